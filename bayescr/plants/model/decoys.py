"""The plants' part of a model: the chances, their pooling, and what the plants answered.

It needs no count, so a model of sampled areas can stand on it too.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescr.core.errors import InputError
from bayescr.core.estimates import Array
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews
from bayescr.plants.model.distributions import (
    Plants,
    Tensor,
    Tensors,
    log_chances,
    parameters_of,
)
from bayescr.plants.model.scope import Scope, prefixed
from bayescr.plants.model.scores import CaptureScore
from bayescr.plants.model.stated import is_distribution
from bayescr.plants.priors import (
    ODDS,
    POOLING_SCALE,
    Priors,
    is_custom,
    per_class,
    pooling_of,
)
from bayescr.plants.survey import Survey, by_class
from bayescr.plants.teams import ANSWERS


def answers_of(survey: Survey) -> tuple[str, ...]:
    return ANSWERS[survey.interviewed is None :]


def plant_data(survey: Survey) -> dict[str, Array]:
    """Everything in this part that differs between surveys of one shape."""
    classes = class_counts(survey)
    # The maybes say little about the chance, so the sure plants set its scale.
    found, missed = np.array([[c.found, c.no] for c in classes]).T / survey.design_effect
    return {name: np.array(by_class(survey, name)) for name in answers_of(survey)} | {
        "sure_found": found,
        "sure_missed": missed,
        "design_effect": np.array(survey.design_effect),
    }


def add_plants(scope: Scope, survey: Survey, priors: Priors) -> tuple[Tensor, dict[str, Tensor]]:
    """Returns the observed ``plants``, and the chances and odds by name."""
    data, answers = plant_data(survey), answers_of(survey)
    given = {"p_capture": _capture(scope, survey, priors, data)}
    for name in ["p_interview"] * (survey.interviewed is not None) + ["p_maybe"]:
        given[name] = scope.given(name, _prior(survey, priors, name), name, by_class=False)
    for name in ODDS:
        if is_custom(odds := getattr(priors, name)):
            given[name] = scope.given(name, _prior(survey, priors, name), name, by_class=False)
        elif odds != 1:
            given[name] = pt.constant(odds, dtype="float64")

    columns = [scope.data(name, data[name]) for name in answers]
    scope.model.add_coord(dim := prefixed(scope.name, "answer"), list(answers))
    chances = {name: value for name, value in given.items() if name != "detection_odds"}
    law = Plants.of(placed=pt.add(*columns), **chances)
    plants = scope.observed("plants", law, pt.stack(columns, axis=-1), dim)
    if survey.design_effect != 1:
        power = 1 / scope.setting("design_effect", data["design_effect"])
        excess = (power - 1) * Plants.log_density(plants, parameters_of(plants)).sum()
        pm.Potential(scope.unused("teams"), excess, model=scope.model)
    return plants, given


def maybe_tilt(survey: Survey, given: Tensors) -> Tensor:
    """The log odds that a maybe was counted, less the log(1 − q) that known interviews cancel."""
    log_counted, log_missed = log_chances(given["p_capture"])
    tilt = log_counted - log_missed
    if "maybe_odds" in given:
        tilt += log_chances(given["p_maybe"], given["maybe_odds"])[0] - pt.log(given["p_maybe"])
    if maybes_inform_interviews(survey):
        tilt += log_chances(given["p_interview"])[1]
    # A chance fixed at 0 or 1 would make it infinite.
    return pt.clip(tilt, -700, 700)


def _prior(survey: Survey, priors: Priors, name: str) -> Any:
    prior = getattr(priors, name)
    if not isinstance(prior, dict):
        return prior if is_custom(prior) else pm.Beta.dist(prior.a, prior.b)
    values = per_class(priors, name, survey)
    if name in ODDS:
        return pt.as_tensor(np.array(values, dtype=float))
    return pm.Beta.dist([beta.a for beta in values], [beta.b for beta in values])


def _capture(scope: Scope, survey: Survey, priors: Priors, data: dict[str, Array]) -> Tensor:
    pooling, prior = pooling_of(survey, priors), _prior(survey, priors, "p_capture")
    if pooling == "partial":
        mean = scope.random("pooling_mean", pm.Beta.dist(1, 1), "p_capture")
        weight = scope.random("pooling_weight", pm.Beta.dist(1, 1), "p_capture")
        strength = POOLING_SCALE * pt.exp(pt.sub(*log_chances(weight)))
        a, b = 1 + mean * strength, 1 + (1 - mean) * strength
        found, missed = (scope.setting(name, data[name]) for name in ("sure_found", "sure_missed"))
        prior = pm.Beta.dist(a, b)
        return scope.scored("p_capture", prior, "p_capture", CaptureScore(), a + found, b + missed)
    if pooling == "complete":
        if prior.ndim:
            raise InputError(
                "With complete pooling the classes share one p_capture. Give a scalar for it, or "
                "leave out the pooling."
            )
        if is_distribution(scope.model, prior):
            prior = scope.given("pooling_mean", prior, "p_capture", by_class=False)
    return scope.given("p_capture", prior, "p_capture", by_class=True)
