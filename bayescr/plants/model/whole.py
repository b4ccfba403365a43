"""A whole count in a PyMC model.

The model holds the plants alone, since the areas say nothing of the chance of being counted. The
areas not walked, the people missed and the dwellings are drawn afterwards, as `direct` draws them.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescr.core.errors import InputError
from bayescr.plants.likelihood import class_counts
from bayescr.plants.model.decoys import add_plants, maybe_tilt
from bayescr.plants.model.distributions import (
    Tensor,
    log_chances,
    log_sum_over_maybes,
    maybe_ways,
    times,
)
from bayescr.plants.model.graph import Notes
from bayescr.plants.model.scope import Scope
from bayescr.plants.model.stated import described
from bayescr.plants.priors import Priors, is_custom, require_usable, stated
from bayescr.plants.survey import Survey
from bayescr.plants.whole.cautions import unknown_rows
from bayescr.plants.whole.count import WholeCount


def add_whole_count(count: WholeCount, priors: Priors, name: str | None) -> pm.Model:
    survey = count._survey
    if priors.size is not None:
        raise InputError("A whole count takes no prior on the size. Leave it out.")
    require_usable(priors, survey)
    if len(unknown_rows(count, priors)) == len(survey._parts.names):
        raise InputError("This count has no plants, so there is nothing to sample. Use fit.")
    scope = Scope.open(survey, name)
    tensors = {k: v for k, v in stated(priors).items() if is_custom(v) and not isinstance(v, dict)}
    texts: dict[str, Any] = {key: described(scope.model, v) for key, v in tensors.items()}
    plants, given = add_plants(scope, survey, priors)
    tilt = scope.derived("maybe_tilt", maybe_tilt(survey, given))
    if survey.people_interviewed is not None:
        density = _log_interviews(survey, tilt, given["p_interview"])
        pm.Potential(scope.unused("interviews"), density.sum(), model=scope.model)
    plants.owner.op.notes = Notes(survey, replace(priors, **texts), scope.free, count)
    return scope.model


def _log_interviews(survey: Survey, tilt: Tensor, chance: Tensor) -> Tensor:
    """log Σ_z Binomial(z | B, c) Binomial(J | U − z, q), up to a constant."""
    classes = class_counts(survey)
    maybes, known, people = np.transpose(
        [(c.maybe, c.people_interviewed, c.unexplained) for c in classes]
    )
    z, ways = maybe_ways(pt.as_tensor(maybes), pt.as_tensor(people - known))
    left = pt.maximum(people[:, None] - z, known[:, None])
    ways += pt.gammaln(left + 1) - pt.gammaln(left - known[:, None] + 1)
    log_interview, log_passed = log_chances(chance)
    density = log_sum_over_maybes(ways - ways[:, :1], z, tilt)
    density -= maybes * pt.softplus(tilt + log_passed)
    return density + times(known, log_interview) + times(people - known, log_passed)
