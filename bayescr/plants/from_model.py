"""Fit a PyMC model that holds surveys, or finish a trace of one."""

from dataclasses import replace
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from bayescr.core.checks import recorded_seed
from bayescr.core.errors import InputError, NotApplicableError, quote
from bayescr.core.estimates import Solution, Variable
from bayescr.core.inference import Origin
from bayescr.core.results import announce
from bayescr.core.settings import Settings
from bayescr.plants.draws import SIZES
from bayescr.plants.finishing import finished
from bayescr.plants.methods import METHODS, mcmc
from bayescr.plants.methods.contract import Method, either
from bayescr.plants.model.builders import build_model
from bayescr.plants.priors import Priors, pooling_of
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey
from bayescr.plants.whole.result import finished_count

if TYPE_CHECKING:
    import pymc as pm

    from bayescr.plants.model.graph import Graph

_RESERVED = (*SIZES, *(f"{name}_class" for name in SIZES))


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
        The model, and what ``pm.sample``, ``nutpie.sample``, ``pm.sample_smc`` or an
        approximation's ``sample`` returned for it. A trace of other data is refused.
    name
        Which survey, in a model that holds several.
    level, seed
        As in `fit`.
    """
    from bayescr.plants.model.graph import graph_of

    settings = Settings(level=level, seed=recorded_seed(seed))
    return announce(fits_of_trace(model, trace, settings, [graph_of(model, name).name])[0])


def run_model(model: "pm.Model", name: str | None, method: Method, settings: Settings) -> Fit:
    from bayescr.plants.model.graph import graph_of

    return fits_of_model(model, method, settings, [graph_of(model, name).name])[0]


def run_with_pymc_priors(survey: Survey, method: Method, priors: Priors, settings: Settings) -> Fit:
    import pymc as pm

    with pm.Model(model=None) as model:
        build_model(survey, priors)
    return run_model(model, None, method, settings)


def fits_of_model(
    model: "pm.Model", method: Method, settings: Settings, names: list[str | None] | None = None
) -> list[Fit]:
    """The fits of the surveys with these whole names, or else of all."""
    graphs, able = _graphs(model), [m for m in METHODS.values() if m.through_pymc]
    if method.through_pymc is None:
        raise NotApplicableError(
            f"{method.name} cannot handle a PyMC model. Use "
            f"{either(m.name for m in able if not m.variant)}, or pass the Survey itself."
        )
    for graph in graphs:
        if graph.whole and method is not mcmc.MCMC:
            raise NotApplicableError(
                f"{method.name} cannot handle {graph.whole._designs[0]}. Use mcmc."
            )
        # The pooling is built in by now, so no method can fall back to another.
        pooling = pooling_of(graph.survey, graph.priors)
        if pooling not in method.poolings:
            others = either(m.name for m in able if pooling in m.poolings and not m.variant)
            raise NotApplicableError(
                f"{method.name} cannot do {pooling} pooling, which this model has. Use {others}, "
                "or build the model with pooling='none'."
            )
        method.require(graph.survey, graph.priors, able)
    solved = resolve_name(method.through_pymc)(graphs, settings)
    return _fits(graphs, solved, method.name, settings, names)


def fits_of_trace(
    model: "pm.Model", sampled: Any, settings: Settings, names: list[str | None] | None = None
) -> list[Fit]:
    from bayescr.plants.model.traces import as_sampled, checked_trace
    from bayescr.sampling.traces import sampler_of

    graphs = _graphs(model)
    trace = checked_trace(graphs, sampled)
    graphs = [as_sampled(graph, sampled, trace) for graph in graphs]
    solved = mcmc.solve_trace(graphs, trace, settings)
    return _fits(graphs, solved, sampler_of(trace), settings, names)


def _graphs(model: "pm.Model") -> list["Graph"]:
    from bayescr.plants.model.graph import graphs_of

    graphs = graphs_of(model)
    sizes = {*_RESERVED, *(graph.named(name) for graph in graphs for name in _RESERVED)}
    if taken := sizes & {each.name for each in graphs[0].model.unobserved_RVs}:
        raise InputError(
            f"The model has a variable called {quote(min(taken))}, which is the name that a fit "
            "gives the population. Rename it."
        )
    return graphs


def _fits(
    graphs: list["Graph"],
    solved: mcmc.Solved,
    method: str,
    settings: Settings,
    names: list[str | None] | None,
) -> list[Fit]:
    from bayescr.sampling.graphs import fingerprint, log_priors
    from bayescr.sampling.traces import judge

    model, trace = graphs[0].model, solved.trace
    ours = {graph.named(name) for graph in graphs for name in mcmc.SURVEY_VARIABLES}
    own = [n for n in map(str, trace.posterior.data_vars) if n not in ours and n[-2:] != "__"]
    wanted = [names is None or graph.name in names for graph in graphs]
    fits = []
    for graph, solution, is_wanted in zip(graphs, solved.solutions, wanted, strict=True):
        if is_wanted:
            _add_own(solution, graph, trace.posterior[own])
            judge(solution, trace, method)
        finish: Any = finished_count if graph.whole else finished
        fits.append(finish(graph.whole or graph.survey, method, graph.priors, settings, solution))
    priors, digest = log_priors(model, trace.posterior), fingerprint(model)
    labels = [graph.name or "unnamed" for graph in graphs]
    for fit, label in zip(fits, labels, strict=True):
        for other in (
            each for each, on in zip(fits, wanted, strict=True) if on and each is not fit
        ):
            add_sizes(other._solution, label, fit)
    return [
        replace(fit, _origin=Origin(digest, label), _log_prior=priors)
        for fit, label, is_wanted in zip(fits, labels, wanted, strict=True)
        if is_wanted
    ]


def add_sizes(solution: Solution, label: str, fit: Fit) -> None:
    """Keep another survey's sizes from the same draws, so that the two can be compared."""
    draws = fit._solution.draws()
    solution.variables[f"{label}::H"] = draws["H"]
    if "H_class" in draws:
        solution.variables[f"{label}::H_class"] = draws["H_class"]._replace(
            dims=(f"{label}::class",)
        )
        solution.coords[f"{label}::class"] = list(fit.survey._parts.names)


def _add_own(solution: Solution, graph: "Graph", own: Any) -> None:
    """Add the user's variables, such as regression coefficients, with their own labels."""
    classes = list((graph.whole or graph.survey)._parts.names)
    if "class" in own.dims and list(map(str, own["class"].to_numpy())) != classes:
        own = own.rename({"class": "model::class"})
    for name, values in own.data_vars.items():
        label = f"model::{name}" if name in (*solution.variables, *mcmc.SURVEY_VARIABLES) else name
        solution.variables[label] = Variable(values.dims[2:], values.to_numpy())
        solution.coords |= {dim: own.indexes[dim] for dim in values.dims[2:] if dim in own.indexes}
