"""A built model's log density with the likelihood that BNA or UP uses, and the user's priors."""

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from bayescr.core.errors import NotApplicableError, quote
from bayescr.core.estimates import Array
from bayescr.plants.likelihood import class_counts
from bayescr.plants.model.distributions import (
    IMPOSSIBLE,
    Count,
    Tensor,
    log_chances,
    log_sum_over_maybes,
    parameters_of,
    times,
)
from bayescr.plants.model.graph import OBSERVED, Graph
from bayescr.plants.model.people import gamma_parameters, log_people_counted
from bayescr.plants.priors import is_custom, is_tied


def binomial_view(graphs: list[Graph], *, size_jacobian: bool) -> Tensor:
    """The expected size stands for a real-valued H, of which the people counted are binomial."""
    terms = []
    for graph in graphs:
        classes, size = class_counts(graph.survey), graph["expected_size"]
        unexplained = np.array([c.unexplained for c in classes], dtype=float)
        z, ways = _table([c.log_ways_poisson for c in classes])
        room = (size - unexplained + 1)[:, None] + z
        choices = pt.switch(room > 0, -pt.gammaln(pt.switch(room > 0, room, 1)), IMPOSSIBLE)
        log_counted, log_missed = log_people_counted(graph.parameters)
        tilt = graph["maybe_tilt"] - log_counted + log_missed
        people = pt.gammaln(size + 1) + unexplained * log_counted
        people += (size - unexplained) * log_missed + log_sum_over_maybes(ways + choices, z, tilt)
        if not size_jacobian:
            people -= pt.log(size)
        terms += [people, _free_of_z(graph), _range_as_negative_binomial(graph)]
    return _log_density(graphs, OBSERVED[1:], [*terms, *_untilting(graphs, size_jacobian)])


def _untilting(graphs: list[Graph], size_jacobian: bool) -> list[Tensor]:
    """At a joint mode each vague size tilts its chance: by its width, which goes as sqrt(1 − p),
    and without the Jacobian by its 1/H. Tied chances add that up: undo all but one share."""
    tied = [g for g in graphs if is_tied(g.survey, g.priors) and not is_custom(g.priors.size)]
    vague = [gamma_parameters(graph.survey, graph.priors)[2] for graph in tied]
    further, terms = 1 - 1 / max(sum(each.sum() for each in vague), 1), []
    for graph, weights in zip(tied, vague, strict=True):
        log_counted, log_missed = log_people_counted(graph.parameters)
        terms.append(further * weights * (log_missed / 2 - float(not size_jacobian) * log_counted))
    return terms


def plants_only_view(graphs: list[Graph]) -> Tensor:
    """The people's factor is left out, so the plants alone inform the probabilities."""
    model, terms = graphs[0].model, []
    for graph in graphs:
        z, ways = _table([c.log_ways for c in class_counts(graph.survey)])
        terms += [log_sum_over_maybes(ways, z, graph["maybe_tilt"]), _free_of_z(graph)]
        # Nothing depends on the size now, but the sampler needs a proper density for it.
        terms.append(-pt.square(model.rvs_to_values[graph["expected_size"]]) / 2)
    ours = {graph.named(name) for graph in graphs for name in OBSERVED[1:]}
    factors = {each.name for each in (*model.basic_RVs, *model.potentials)} - ours
    if used := factors & standing_on_size(graphs) - {g.named("expected_size") for g in graphs}:
        raise NotApplicableError(
            f"up has no expected size, on which {quote(min(used))} depends. Use mcmc or bna."
        )
    return _log_density(graphs, ("expected_size", *OBSERVED[1:]), terms)


def standing_on_size(graphs: list[Graph]) -> set[str]:
    """The names of the expected sizes, and of every variable that depends on one."""
    sizes = {graph["expected_size"] for graph in graphs}
    named = graphs[0].model.named_vars.items()
    return {name for name, variable in named if not sizes.isdisjoint(ancestors([variable]))}


def _table(rows: list[Array]) -> tuple[Array, Tensor]:
    table = np.full((len(rows), max(2, *map(len, rows))), IMPOSSIBLE)
    for padded, row in zip(table, rows, strict=True):
        padded[: row.size] = row
    return np.arange(table.shape[1], dtype=float), pt.constant(table)


def _free_of_z(graph: Graph) -> Tensor:
    """The factors of Binomial(z | B, c) and Binomial(J | U − z, q) that do not vary with z."""
    classes = class_counts(graph.survey)
    log_odds = Count.parts(parameters_of(graph["count"]))[2]
    term = -np.array([c.maybe for c in classes], dtype=float) * pt.softplus(log_odds)
    if graph.survey.people_interviewed is None:
        return term
    known, rest = np.array(
        [(c.people_interviewed, c.unexplained - c.people_interviewed) for c in classes], dtype=float
    ).T
    log_interview, log_passed = log_chances(graph.parameters["p_interview"])
    return term + times(known, log_interview) + times(rest, log_passed)


def _range_as_negative_binomial(graph: Graph) -> Tensor:
    """Turns a range's Gamma on λ into the negative binomial on H that it stands for."""
    if graph.priors.size is None or is_custom(graph.priors.size):
        return pt.zeros(())
    shape, rate, vague = gamma_parameters(graph.survey, graph.priors)
    size = graph["expected_size"]
    wanted = pt.gammaln(size + shape + vague) - pt.gammaln(size + 1) - size * np.log1p(rate)
    return (1 - vague) * (wanted - (shape - 1) * pt.log(size) + rate * size)


def _log_density(graphs: list[Graph], dropped: tuple[str, ...], terms: list[Tensor]) -> Tensor:
    model, names = graphs[0].model, {graph.named(name) for graph in graphs for name in dropped}
    kept = [each for each in (*model.basic_RVs, *model.potentials) if each.name not in names]
    every = [*model.logp(kept, sum=False), *model.replace_rvs_by_values(terms)]
    # Stacked, since one sum of them all may have more operands than NumPy allows.
    return pt.stack(
        [pt.as_tensor(term, allow_xtensor_conversion=True).sum() for term in every]
    ).sum()
