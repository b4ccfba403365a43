"""The people's part of a model: the expected size, and the count that it gives."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayescr.core.errors import InputError
from bayescr.core.estimates import Array
from bayescr.numerics.size_prior import LOG_SD, RangeSize, size_prior
from bayescr.plants.likelihood import class_counts
from bayescr.plants.model import stated
from bayescr.plants.model.decoys import maybe_tilt
from bayescr.plants.model.distributions import (
    Count,
    Interviews,
    Tensor,
    Tensors,
    log_chances,
)
from bayescr.plants.model.scope import Scope
from bayescr.plants.model.scores import SizeScore
from bayescr.plants.priors import Priors, is_custom, per_class
from bayescr.plants.survey import Survey, by_class


def people_data(survey: Survey, priors: Priors) -> dict[str, Array]:
    """Everything in this part that differs between surveys of one shape, under built-in priors."""
    return _counts(survey) | _scaling(survey, *_built_in_moments(survey, priors))


def add_count(
    scope: Scope, survey: Survey, priors: Priors, plants: Tensor, given: Tensors
) -> Tensor:
    """Returns the observed ``count``. With H ~ Poisson(λ), the people counted are Poisson too."""
    data = {name: scope.data(name, values) for name, values in _counts(survey).items()}
    log_share = log_people_counted(given)[0]
    size = _size(scope, survey, priors, log_share)
    counted = scope.derived("expected_counted", pt.exp(pt.log(size) + log_share))
    tilt = scope.derived("maybe_tilt", maybe_tilt(survey, given))
    parameters = {"plants": plants, "maybe_tilt": tilt, "expected_counted": counted}
    if survey.people_interviewed is not None:
        parameters["p_interview"] = given["p_interview"]
        parameters["people_interviewed"] = scope.observed(
            "people_interviewed",
            Interviews.of(expected_counted=counted, p_interview=given["p_interview"]),
            data["people_interviewed_data"],
        )
    return scope.observed("count", Count.of(**parameters), data["count_data"])


def log_people_counted(given: Tensors) -> tuple[Tensor, Tensor]:
    """log r and log(1 − r), where r is a person's chance of being counted."""
    return log_chances(given["p_capture"], given.get("detection_odds"))


def gamma_parameters(survey: Survey, priors: Priors) -> Array:
    """Rows: each class's Gamma shape and rate, and 1 where it has the vague prior instead."""
    built = [size_prior(each) for each in per_class(priors, "size", survey)]
    rows = [(p.shape, p.rate, 0.0) if isinstance(p, RangeSize) else (0.0, 0.0, 1.0) for p in built]
    return np.array(rows).T


def _counts(survey: Survey) -> dict[str, Array]:
    names = ["count"] + ["people_interviewed"] * (survey.people_interviewed is not None)
    return {f"{name}_data": np.array(by_class(survey, name)) for name in names}


def _size(scope: Scope, survey: Survey, priors: Priors, log_share: Tensor) -> Tensor:
    if not is_custom(priors.size):
        prior, moments = _built_in(survey, priors), _built_in_moments(survey, priors)
    else:
        prior = stated.checked(scope.model, "size", priors.size, scope.dim)
        if scope.classes > 1 and stated.is_single(prior):
            raise InputError(
                "A single prior on the size is ambiguous for a survey with classes: it may be "
                "meant for the total. Give one value for each class, as in "
                f"pm.Gamma.dist(..., shape={scope.classes})."
            )
        if not (stated.is_distribution(scope.model, prior) and stated.is_positive(prior)):
            return scope.given("expected_size", priors.size, "size", by_class=True)
        moments = _log_moments(prior)
    inputs = log_share, *(scope.setting(*pair) for pair in _scaling(survey, *moments).items())
    size = scope.scored("expected_size", prior, "size", SizeScore(), *inputs)
    scope.derived("size_score", SizeScore().forward(size, prior, *inputs))
    return size


def _built_in(survey: Survey, priors: Priors) -> Tensor:
    shape, rate, vague = gamma_parameters(survey, priors)
    if vague.all():
        return pm.LogNormal.dist(0, LOG_SD)
    ranged = pm.Gamma.dist(shape + vague, rate + vague)
    if not vague.any():
        return ranged
    either = [ranged, pm.LogNormal.dist(0, LOG_SD, size=vague.size)]
    return pm.Mixture.dist(np.stack([1 - vague, vague], axis=-1), either)


def _built_in_moments(survey: Survey, priors: Priors) -> tuple[Array, Array]:
    shape, rate, vague = gamma_parameters(survey, priors)
    return np.log((shape + vague) / (rate + vague)), shape + vague / LOG_SD**2


def _log_moments(prior: Tensor) -> tuple[Array, Array]:
    """The rough centre and precision of log λ under a PyMC prior."""
    try:
        draws = pm.draw(prior, 200, random_seed=0, mode="FAST_COMPILE")
    except NotImplementedError:  # an improper prior has no draws, and no precision
        return np.zeros(1), np.zeros(1)
    logs = np.log(np.clip(draws, 1e-30, 1e30))
    return logs.mean(axis=0), 1 / (logs.var(axis=0) + 1e-12)


def _scaling(survey: Survey, prior_centre: Array, prior_precision: Array) -> dict[str, Array]:
    """The centre, scale and weight of `SizeScore`."""
    classes = class_counts(survey)
    counted = np.array([c.rough_people_counted() for c in classes])
    precision = counted + prior_precision
    weight = counted / precision
    centre = weight * np.log(counted) + (1 - weight) * prior_centre
    unsure = np.array([c.z.size for c in classes]) / 4 / counted**2
    scale = np.sqrt(1 / precision + weight**2 * unsure)
    return {"size_centre": centre, "size_scale": scale, "size_weight": weight}
