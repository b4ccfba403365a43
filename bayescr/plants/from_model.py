"""Fit a PyMC model that holds a survey, or finish a trace of one."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from bayescr.core.checks import recorded_seed
from bayescr.core.errors import NotApplicableError
from bayescr.core.results import announce
from bayescr.core.settings import Settings
from bayescr.plants.finishing import finished
from bayescr.plants.methods import METHODS, mcmc
from bayescr.plants.methods.contract import Method, either
from bayescr.plants.model.builders import build_model
from bayescr.plants.priors import Described, Priors, custom_names
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey

if TYPE_CHECKING:
    import pymc as pm


def from_trace(
    model: "pm.Model",
    trace: Any,
    *,
    name: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
) -> Fit:
    """Get H back after sampling a model from `build_model` yourself.

    Parameters
    ----------
    model, trace
        The model, and what ``pm.sample`` returned for it. A trace of other data is refused, but
        one that differs only in a prior cannot be told apart.
    name
        Which survey, in a model that holds several.
    level, seed
        As in `fit`.
    """
    from bayescr.plants.model.graph import graph_of

    graph, settings = graph_of(model, name), Settings(level=level, seed=recorded_seed(seed))
    mcmc.require_sampled_from(model, graph, trace)
    solution = mcmc.from_trace(graph.survey, graph.name, trace, settings)
    return announce(finished(graph.survey, "mcmc", _described(graph.priors), settings, solution))


def run_model(model: "pm.Model", name: str | None, method: Method, settings: Settings) -> Fit:
    from bayescr.plants.model.graph import graph_of, graphs_of

    graph, able = graph_of(model, name), [m for m in METHODS.values() if m.through_pymc]
    if method.through_pymc is None:
        raise NotApplicableError(
            f"{method.name} cannot handle a PyMC model. Use "
            f"{either(m.name for m in able if not m.variant)}, or pass the Survey itself."
        )
    for each in graphs_of(model):
        method.require(each.survey, each.priors, able)
    solution = resolve_name(method.through_pymc)(model, graph, settings)
    return finished(graph.survey, method.name, _described(graph.priors), settings, solution)


def run_with_pymc_priors(survey: Survey, method: Method, priors: Priors, settings: Settings) -> Fit:
    import pymc as pm

    with pm.Model(model=None) as model:
        build_model(survey, priors)
    return run_model(model, None, method, settings)


def _described(priors: Priors) -> Priors:
    """A fit keeps no PyMC object."""
    texts: dict[str, Any] = {
        name: Described(_describe(getattr(priors, name))) for name in custom_names(priors)
    }
    return replace(priors, **texts) if texts else priors


def _describe(prior: Any) -> str:
    from pymc.printing import str_for_dist

    if prior.name is None and hasattr(prior.owner.op, "ndim_supp"):
        return f"PyMC {str_for_dist(prior).rpartition('~ ')[2]}"
    return f"PyMC tensor {prior.name or ''}".strip()
