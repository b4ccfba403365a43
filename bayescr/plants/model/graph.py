"""The likelihood of `bayescr.plants.likelihood` as a PyTensor graph, with its priors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayescr.core.errors import InputError, listed, quote
from bayescr.core.estimates import Array
from bayescr.numerics.size_prior import LOG_SD, RangeSize, size_prior
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews, total
from bayescr.plants.priors import ODDS, Priors, is_custom, per_class
from bayescr.plants.survey import Survey

Tensor = Any
# The log of zero, kept finite so that gradients stay finite too.
IMPOSSIBLE = -1e30


@dataclass(frozen=True)
class Graph:
    """The pieces of one survey in a model. It is kept on the tag of the survey's likelihood."""

    survey: Survey
    priors: Priors
    name: str | None
    parameters: dict[str, Tensor]
    size: Tensor
    # The free variable behind the size and its prior term; None when the user supplied the size.
    size_score: Tensor | None
    size_term: Tensor | None
    likelihood: Tensor
    # The likelihood without the people's factor, and the weight exp(z × tilt) it gives each z.
    plants: Tensor
    tilt: Tensor
    data: dict[str, Tensor]

    def named(self, variable: str) -> str:
        return variable if self.name is None else f"{self.name}::{variable}"


def graphs_of(model: pm.Model) -> list[Graph]:
    return [term.tag.bayescr for term in model.potentials if hasattr(term.tag, "bayescr")]


def graph_of(model: Any, name: str | None) -> Graph:
    graphs = graphs_of(model) if isinstance(model, pm.Model) else []
    if not graphs:
        raise InputError(
            "Give one bayescr.Survey, or the PyMC model that bayescr.build_model returned for one."
        )
    chosen = [graph for graph in graphs if name in (None, graph.name)]
    if len(chosen) != 1:
        names = listed(quote(graph.name) for graph in graphs)
        raise InputError(f"Say which of the model's surveys you mean with name=. It has {names}.")
    return chosen[0]


def model_data(survey: Survey, priors: Priors) -> dict[str, Array]:
    """Everything that differs between surveys of one shape, so that it can be swapped in."""
    classes = class_counts(survey)
    ways = np.full((len(classes), max(2, *(c.z.size for c in classes))), IMPOSSIBLE)
    for row, counts in zip(ways, classes, strict=True):
        row[: counts.z.size] = counts.log_ways_poisson

    # NUTS moves on log λ + weight × log p. The count fixes λp and a tight prior fixes λ, and
    # weighting the two by their precisions leaves a direction nearly independent of p.
    counted = np.array([c.rough_people_counted() for c in classes])
    prior_centre, prior_precision = _rough_size_prior(survey, priors)
    precision = counted + prior_precision
    weight = counted / precision
    centre = weight * np.log(counted) + (1 - weight) * prior_centre
    unsure = np.array([c.z.size for c in classes]) / 4 / counted**2
    by_class = [[c.found, c.no + c.maybe, c.unexplained] for c in classes]
    shared = ["interviews", "non_interviews", "maybe", "no", "yes"]
    return {
        "class_counts": np.array(by_class, dtype=float).T,
        "shared_counts": np.array([total(classes, name) for name in shared], dtype=float),
        "log_ways": ways,
        "size_scaling": np.array([centre, np.sqrt(1 / precision + weight**2 * unsure), weight]),
    }


def add_survey(survey: Survey, priors: Priors, name: str | None) -> pm.Model:
    model = pm.Model.get_context(error_if_none=False)
    model = pm.Model() if model is None else model.root
    if any(graph.name == name for graph in graphs_of(model)):
        raise InputError("This model already holds a survey by that name. Give each its own name=.")
    prefix = "" if name is None else f"{name}::"
    dim, classes = f"{prefix}class", len(survey._parts.names)
    if dim in model.coords and tuple(map(str, model.coords[dim])) != survey._parts.names:
        raise InputError(
            f"The model's {dim!r} coordinate must be {survey._parts.names}, in that order."
        )
    with model:
        if dim not in model.coords:
            model.add_coord(dim, list(survey._parts.names))
        data = {}
        for key, value in model_data(survey, priors).items():
            shape = (classes, None) if key == "log_ways" else value.shape
            data[key] = pt.specify_shape(pm.Data(prefix + key, value), shape)
        parameters = _parameters(model, survey, priors, prefix)
        plants, tilt = _plant_terms(survey, parameters, data)
        log_counted_share = log_people_counted(parameters)[0]
        size, log_size, score, size_term = _size(
            model, survey, priors, prefix, data, log_counted_share
        )

        # With H ~ Poisson(λ), the people counted are Poisson too.
        log_counted = log_size + log_counted_share
        counted = pm.Deterministic(f"{prefix}expected_counted", pt.exp(log_counted), dims=dim)
        pm.Deterministic(f"{prefix}maybe_tilt", tilt, dims=dim)
        people = data["class_counts"][2] * log_counted - counted
        people += sum_over_maybes(data["log_ways"], tilt - log_counted)
        likelihood = pm.Potential(f"{prefix}likelihood", plants + people.sum())
    likelihood.tag.bayescr = Graph(
        survey, priors, name, parameters, size, score, size_term, likelihood, plants, tilt, data
    )
    return model


def sum_over_maybes(log_terms: Tensor, tilt: Tensor) -> Tensor:
    terms = log_terms + tilt[:, None] * pt.arange(log_terms.shape[1])
    top = disconnected_grad(terms.max(axis=1))
    return top + pt.log(pt.exp(terms - top[:, None]).sum(axis=1))


def log_people_counted(parameters: dict[str, Tensor]) -> tuple[Tensor, Tensor]:
    """log r and log(1 − r), where r is a person's chance of being counted."""
    return _shifted(parameters["p_capture"], parameters.get("detection_odds"))


def _shifted(probability: Tensor, odds: Tensor | None) -> tuple[Tensor, Tensor]:
    """The logs of a probability and its complement, after multiplying its odds."""
    log_yes, log_no = pt.log(probability), pt.log1p(-probability)
    if odds is None:
        return log_yes, log_no
    log_sum = pt.log1p((odds - 1) * probability)
    return log_yes + pt.log(odds) - log_sum, log_no - log_sum


def _plant_terms(
    survey: Survey, parameters: dict[str, Tensor], data: dict[str, Tensor]
) -> tuple[Tensor, Tensor]:
    found, not_found = data["class_counts"][0], data["class_counts"][1]
    interviews, non_interviews, maybe, no, yes = (data["shared_counts"][i] for i in range(5))
    log_p, log_miss = _shifted(parameters["p_capture"], None)
    log_m, log_sure = _shifted(parameters["p_maybe"], None)
    log_m_counted, log_sure_counted = _shifted(parameters["p_maybe"], parameters.get("maybe_odds"))
    value = (found * log_p + not_found * log_miss).sum()
    value += maybe * log_m + no * log_sure + yes * log_sure_counted
    tilt = log_p - log_miss
    if "maybe_odds" in parameters:
        tilt += log_m_counted - log_m
    if "p_interview" in parameters:
        log_q, log_not_q = _shifted(parameters["p_interview"], None)
        value += interviews * log_q + non_interviews * log_not_q
        if maybes_inform_interviews(survey):
            tilt += log_not_q
    return value, tilt


def _parameters(model: pm.Model, survey: Survey, priors: Priors, prefix: str) -> dict[str, Tensor]:
    capture, dim = priors.p_capture, f"{prefix}class"
    if not is_custom(capture):
        betas = per_class(priors, "p_capture", survey)
        capture = pm.Beta.dist([beta.a for beta in betas], [beta.b for beta in betas])
    parameters = {"p_capture": _register(model, f"{prefix}p_capture", capture, dim)}
    for name in ["p_interview"] * (survey.interviewed is not None) + ["p_maybe"]:
        prior = getattr(priors, name)
        prior = prior if is_custom(prior) else pm.Beta.dist(prior.a, prior.b)
        parameters[name] = _register(model, prefix + name, prior, None)
    for name in ODDS:
        if is_custom(odds := getattr(priors, name)):
            parameters[name] = _register(model, prefix + name, odds, None)
        elif odds != 1:
            parameters[name] = pt.constant(odds, dtype="float64")
    return parameters


def _is_unnamed_distribution(model: pm.Model, value: Tensor) -> bool:
    kinds = (pm.Distribution, pm.SymbolicRandomVariable, pt.random.op.RandomVariable)
    return (
        value.owner is not None
        and isinstance(value.owner.op, kinds)
        and value not in model.basic_RVs
    )


def _register(model: pm.Model, name: str, value: Tensor, dim: str | None) -> Tensor:
    """Give a distribution or tensor its name in the model, and one value for each class."""
    size = len(model.coords[dim]) if dim else 1
    if value.ndim > bool(dim) or (value.ndim and value.type.shape[0] not in (None, 1, size)):
        wanted = f"a scalar or one value for each of the {size} classes" if dim else "a scalar"
        raise InputError(f"{name} has shape {value.type.shape}. Give {wanted}.")
    if not value.dtype.startswith("float"):
        raise InputError(
            f"{name} needs a continuous prior. For the size it is a prior on the expected size, "
            "such as pm.Gamma.dist or pm.LogNormal.dist."
        )
    if name in model.named_vars and model[name] is not value:
        raise InputError(f"The model already has a different variable called {name!r}. Rename it.")
    if _is_unnamed_distribution(model, value):
        # Resizing makes a copy, so one distribution can serve several models.
        value = pm.distributions.shape_utils.change_dist_size(value, (size,) if dim else ())
        return model.register_rv(value, name, dims=(dim,) if dim else None)
    spread = pt.zeros(size) + value if dim else value
    return spread if name in model.named_vars else pm.Deterministic(name, spread, dims=dim)


def _is_positive_distribution(prior: Any) -> bool:
    """Whether this is a distribution on all of (0, ∞), which PyMC samples on the log scale."""
    if not _is_unnamed_distribution(pm.modelcontext(None), prior) or prior.ndim > 1:
        return False
    scratch = pm.Model(model=None)
    copy = pm.distributions.shape_utils.change_dist_size(prior, (), expand=True)
    transform = scratch.rvs_to_transforms[scratch.register_rv(copy, "size")]
    return transform is pm.distributions.transforms.log


def _rough_size_prior(survey: Survey, priors: Priors) -> tuple[Array, Array]:
    """The centre and precision of the prior on log λ. They affect speed, never the answer."""
    if not is_custom(priors.size):
        built = [size_prior(stated) for stated in per_class(priors, "size", survey)]
        pairs = [
            (math.log(prior.shape / prior.rate), prior.shape)
            if isinstance(prior, RangeSize)
            else (0.0, LOG_SD**-2)
            for prior in built
        ]
        return np.array(pairs)[:, 0], np.array(pairs)[:, 1]
    if not _is_positive_distribution(priors.size):
        return np.zeros(1), np.ones(1)
    draws = pm.draw(priors.size, 200, random_seed=0, mode="FAST_COMPILE")
    logs = np.log(np.clip(draws, 1e-30, 1e30))
    return logs.mean(axis=0), 1 / (logs.var(axis=0) + 1e-12)


def _size(
    model: pm.Model,
    survey: Survey,
    priors: Priors,
    prefix: str,
    data: dict[str, Tensor],
    log_counted_share: Tensor,
) -> tuple[Tensor, Tensor, Tensor | None, Tensor | None]:
    """λ, its log, and the free variable and prior term behind it."""
    dim, name = f"{prefix}class", f"{prefix}expected_size"
    if is_custom(priors.size) and not _is_positive_distribution(priors.size):
        size = _register(model, name, priors.size, dim)
        return size, pt.log(size), None, None
    centre, scale, weight = (data["size_scaling"][i] for i in range(3))
    score = pm.Flat(f"{prefix}size_score", shape=len(survey._parts.names), dims=dim)
    log_size = centre + scale * score - weight * log_counted_share
    size = pm.Deterministic(name, pt.exp(log_size), dims=dim)
    if is_custom(priors.size):
        density = pm.logp(priors.size, size) + log_size
    else:
        shape, rate, vague = gamma_parameters(survey, priors)
        density = shape * log_size - rate * size - vague * log_size**2 / (2 * LOG_SD**2)
    return size, log_size, score, pm.Potential(f"{prefix}size_prior", density.sum())


def gamma_parameters(survey: Survey, priors: Priors) -> Array:
    """Rows: each class's Gamma shape and rate, and 1 where it has the vague prior instead."""
    built = [size_prior(stated) for stated in per_class(priors, "size", survey)]
    rows = [(p.shape, p.rate, 0.0) if isinstance(p, RangeSize) else (0.0, 0.0, 1.0) for p in built]
    return np.array(rows).T
