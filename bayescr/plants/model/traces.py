"""A trace that the user sampled: what made it, and whether it is of this model."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.core.compat import trace_group
from bayescr.core.errors import InputError
from bayescr.core.estimates import Array
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.model.decoys import answers_of
from bayescr.plants.model.graph import Graph
from bayescr.plants.survey import by_class
from bayescr.sampling.graphs import log_density_at
from bayescr.sampling.nuts import Trace

_COMPARED_DRAWS = 25
# One more person in a count of a million moves the log density by about this much.
_ROUNDING = 5e-4
_MOST_ERRORS = 6


def checked_trace(graphs: list[Graph], sampled: Any) -> Trace:
    """Another survey's trace has the same variables, and would give a plausible wrong answer."""
    posterior = trace_group(sampled, "posterior")
    if posterior is None or not {"chain", "draw"} <= set(posterior.dims):
        raise InputError(
            "This trace lacks the survey's variables. Pass what pm.sample returned for the same "
            "model, with every variable kept."
        )
    trace = Trace(posterior.transpose("chain", "draw", ...), trace_group(sampled, "sample_stats"))
    evidence = [_same_data(graph, sampled) for graph in graphs] + [_same_density(graphs[0], trace)]
    if all(each is None for each in evidence):
        evidence = [_explains_count(graph, trace) for graph in graphs if not graph.whole]
    if False in evidence:
        raise InputError(
            "This trace was sampled from another survey or other priors. Pass the model that "
            "pm.sample ran on, with the data that it had then."
        )
    return trace


def as_sampled(graph: Graph, sampled: Any, trace: Trace) -> Graph:
    """The first release had no pooling, so its traces are of the paper's prior.

    A trace of today that merely left the pooling's variables out has its ``plants`` on record.
    """
    lacking = "pooling_weight" in graph and graph.named("pooling_weight") not in trace.posterior
    observed = trace_group(sampled, "observed_data")
    if lacking and (observed is None or graph.named("plants") not in observed):
        return replace(graph, priors=replace(graph.priors, pooling="none"))
    return graph


def sampler_of(trace: Trace) -> str:
    stats = trace.sample_stats
    if stats is None or not stats.data_vars:
        return "variational" if trace.posterior.sizes["chain"] == 1 else "mcmc"
    return "smc" if "log_marginal_likelihood" in stats else "mcmc"


def _same_data(graph: Graph, sampled: Any) -> bool | None:
    survey, classes = graph.survey, class_counts(graph.survey)
    shared = "interviews", "non_interviews", "maybe", "no", "yes"
    ours: dict[str, Any] = {
        "plants": np.transpose([by_class(survey, name) for name in answers_of(survey)]),
        "count": by_class(survey, "count"),
        "people_interviewed": by_class(survey, "people_interviewed"),
        # The first release kept its data in these two.
        "class_counts": np.transpose([[c.found, c.no + c.maybe, c.unexplained] for c in classes]),
        "shared_counts": [total(classes, name) for name in shared],
    }
    stored = [
        np.array_equal(group[graph.named(name)], values)
        for group in (trace_group(sampled, each) for each in ("observed_data", "constant_data"))
        for name, values in ours.items()
        if group is not None and graph.named(name) in group
    ]
    return all(stored) if stored else None


def _same_density(graph: Graph, trace: Trace) -> bool | None:
    """NUTS records the log density of each draw, which this model must repeat up to a constant."""
    model, (posterior, stats) = graph.model, trace
    recorded = None if stats is None else stats.get("logp", stats.get("lp"))
    if recorded is None or recorded.dims != ("chain", "draw") or model.discrete_value_vars:
        return None
    if any(each.name not in posterior for each in model.free_RVs):
        return None
    chosen = {"chain": posterior["chain"][0], "draw": posterior["draw"][:_COMPARED_DRAWS]}
    try:
        theirs: Array = recorded.sel(chosen).to_numpy()
        ours = log_density_at(model, posterior.sel(chosen))
    except KeyError:  # the draws were relabelled, so their densities cannot be matched to them
        return None
    except (TypeError, ValueError):  # a variable has another shape
        return False
    # Some samplers record the potential energy, which has the other sign.
    gaps = np.array([ours - theirs, ours + theirs])[:, np.isfinite(ours)]
    spread = np.abs(gaps - np.median(gaps, axis=1, keepdims=True)) if gaps.size else None
    return None if spread is None else bool(np.median(spread, axis=1).min() < _ROUNDING)


def _explains_count(graph: Graph, trace: Trace) -> bool:
    """The test for a trace with no record of its data. A stated size may overrule the count."""
    counted = graph.draws(trace.posterior, ["expected_counted"])["expected_counted"].mean((0, 1))
    least, most = np.transpose(
        [(c.least_people, c.unexplained) for c in class_counts(graph.survey)]
    )
    slack = _MOST_ERRORS * np.sqrt(most + 1)
    near = (least - slack <= counted) & (counted <= most + slack)
    return graph.priors.size is not None or bool(near.all())
