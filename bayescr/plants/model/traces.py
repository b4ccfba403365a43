"""Whether a trace that the user sampled is of this model's surveys."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.core.compat import trace_group
from bayescr.core.errors import InputError
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.model.graph import Graph
from bayescr.sampling.nuts import Trace
from bayescr.sampling.traces import data_of, same_data, same_density, trace_of

_MOST_ERRORS = 6


def checked_trace(graphs: list[Graph], sampled: Any) -> Trace:
    """Another survey's trace has the same variables, and would give a plausible wrong answer."""
    model, trace = graphs[0].model, trace_of(sampled)
    evidence = [same_data(data_of(model), sampled), same_density(model, trace)]
    evidence += [same_data(_first_release_data(graph), sampled) for graph in graphs]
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


def _first_release_data(graph: Graph) -> dict[str, Any]:
    classes = class_counts(graph.survey)
    by_class = [[c.found, c.no + c.maybe, c.unexplained] for c in classes]
    shared = "interviews", "non_interviews", "maybe", "no", "yes"
    return {
        graph.named("class_counts"): np.transpose(by_class),
        graph.named("shared_counts"): [total(classes, name) for name in shared],
    }


def _explains_count(graph: Graph, trace: Trace) -> bool:
    """The test for a trace with no record of its data. A stated size may overrule the count."""
    counted = graph.draws(trace.posterior, ["expected_counted"])["expected_counted"].mean((0, 1))
    least, most = np.transpose(
        [(c.least_people, c.unexplained) for c in class_counts(graph.survey)]
    )
    slack = _MOST_ERRORS * np.sqrt(most + 1)
    near = (least - slack <= counted) & (counted <= most + slack)
    return graph.priors.size is not None or bool(near.all())
