"""Each method's answer for one table of overlaps, with what it found on the way."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bayescr.core.errors import NotApplicableError, Notice, listed
from bayescr.core.estimates import Array, Curve, Estimate, curve_of_draws
from bayescr.core.progress import counting
from bayescr.core.view import people
from bayescr.numerics.grid import SizeDistribution
from bayescr.recapture.lists import cautions
from bayescr.recapture.lists.graphs import members, pairs
from bayescr.recapture.lists.loglinear import Model, Search, after_search
from bayescr.recapture.lists.overlaps import Overlaps, sharing_nobody
from bayescr.recapture.lists.posterior import Posterior, averaged

_MOST_MODELS, _LEAST_WEIGHT = 5, 0.01
_RESAMPLES_AT_ONCE = 100


@dataclass(frozen=True, kw_only=True)
class Options:
    """`linked_lists` explains the fields."""

    method: str
    level: float
    with_complete_graph: bool = False
    size: tuple[float, float] | None = None
    model: str | None = None
    criterion: str | None = None
    bootstrap: int | None = None


class Candidate(NamedTuple):
    """A leading model. It has a weight in an average, and lies behind the best in a search."""

    generators: list[int]
    estimate: Estimate
    weight: float | None = None
    behind: float | None = None


class Link(NamedTuple):
    """Two lists, with the probability that they depend on each other if the method gives one."""

    pair: int
    odds_ratio: float
    weight: float | None = None


@dataclass(kw_only=True)
class Answer:
    seen: int
    estimate: Estimate
    candidates: list[Candidate]
    links: list[Link]
    leading: Model
    curve: Curve | None = None
    distribution: SizeDistribution | None = None
    notices: list[Notice] = field(default_factory=list)


def average(overlaps: Overlaps, table: Array, options: Options) -> Answer:
    chosen = slice(None if options.with_complete_graph else -1)
    posterior, level = averaged(table, chosen, options.size), options.level
    graphs, order = posterior.graphs, np.argsort(-posterior.weights, kind="stable")
    ranked, weights = posterior.kept[order], posterior.weights[order]
    shown = np.clip((weights >= _LEAST_WEIGHT).sum(), 1, _MOST_MODELS)
    candidates = [
        Candidate(graphs.cliques(graph), posterior.under(graph).estimate(level), weight)
        for graph, weight in zip(ranked[:shown], weights[:shown].tolist(), strict=True)
    ]
    estimate, distribution = posterior.estimate(level), posterior.distribution
    notices = list(cautions.several_peaks(distribution))
    if options.size is not None:
        notices += cautions.about_the_prior(options.size, averaged(table, chosen).estimate(0.95))
    complete = float(weights[ranked == len(graphs.edges) - 1].sum())
    notices += cautions.complete_graph(complete) if options.size is None else []
    return Answer(
        seen=int(table.sum()),
        estimate=estimate,
        candidates=candidates,
        links=list(_links(table, posterior, ranked, weights)) if len(overlaps.names) > 2 else [],
        leading=Model.fitted(table, candidates[0].generators),
        curve=distribution.curve(),
        distribution=distribution,
        notices=notices,
    )


def _links(table: Array, posterior: Posterior, ranked: Array, weights: Array) -> Iterator[Link]:
    """Each pair's odds ratio is taken under the most probable graph that joins it."""
    edges = posterior.graphs.edges[ranked]
    for pair, joined in zip(pairs(table.size.bit_length() - 1), edges.T, strict=True):
        size = posterior.under(ranked[joined.argmax()]).estimate(0.5).estimate
        weight = min(float(weights @ joined), 1.0)
        yield Link(pair, _odds_ratio(table, size - table.sum(), pair), weight)


def _odds_ratio(table: Array, unseen: float, pair: int) -> float:
    """Mantel and Haenszel's, among people alike on the other lists, with the unseen filled in."""
    full, (first, second) = np.append(unseen, table[1:]), members(pair)
    rest = np.flatnonzero(np.arange(table.size) & pair == 0)
    neither, one, other, both = (full[rest | c] for c in (0, 1 << first, 1 << second, pair))
    totals = np.maximum(neither + one + other + both, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float((neither * both / totals).sum() / (one * other / totals).sum())


def log_linear(
    overlaps: Overlaps, table: Array, options: Options, rng: np.random.Generator, progress: bool
) -> Answer:
    seen, level = int(table.sum()), options.level
    if options.model is not None:
        model = _with_estimate(overlaps, Model.fitted(table, overlaps.parse(options.model)))
        estimate = model.estimate(level)
        return _of_model(model, estimate, [Candidate(model.generators, estimate)])

    search = Search(table, str(options.criterion))
    model = _with_estimate(overlaps, search.model(0))
    behind = search.scores - search.scores[0]
    candidates = [
        Candidate(each.generators, each.estimate(level), behind=float(behind[rank]))
        for rank in range(min(_MOST_MODELS, search.fits.has_estimate.sum()))
        if (each := search.model(rank)).has_estimate
    ]
    answer = _of_model(model, candidates[0].estimate, candidates)
    if behind.min() < -1e-6:
        better = overlaps.formula(search.model(int(behind.argmin())).generators)
        text = (
            f"The model {better} scores better than the one chosen, but has no estimate: the "
            "overlaps that would fix it are empty. The size may lie well outside the interval."
        )
        answer.notices.append(Notice("model-without-estimate", text))
    if len(search.models) > 1:
        count, batches = options.bootstrap or 0, []
        with counting("Repeating the search", count, progress) as advance:
            for start in range(0, count, _RESAMPLES_AT_ONCE):
                batches.append(search.resampled(rng, min(_RESAMPLES_AT_ONCE, count - start)))
                advance(batches[-1].size)
        unseen = np.concatenate(batches)
        answer.estimate = after_search(answer.estimate, seen, unseen, level)
        answer.curve = curve_of_draws(seen + np.minimum(unseen, 1e15))
    return answer


def _of_model(model: Model, estimate: Estimate, candidates: list[Candidate]) -> Answer:
    links = [
        Link(term, _odds_ratio(model.table, model.unseen, term))
        for term in model.terms
        if term.bit_count() == 2
    ]
    seen = int(model.table.sum())
    return Answer(seen=seen, estimate=estimate, candidates=candidates, links=links, leading=model)


def _with_estimate(overlaps: Overlaps, model: Model) -> Model:
    """Refuse a model that has none, and name the terms without which it would."""
    if model.has_estimate:
        return model
    table, tops = model.table, [term for term in model.generators if term.bit_count() > 1]
    remedies = [
        overlaps.formula([term])
        for term in tops
        if Model.fitted(table, [t for t in model.terms if t != term]).has_estimate
    ]
    apart = [" and ".join(overlaps.names_of(p)) for p in sharing_nobody(table)]
    cause = f"these lists share nobody: {listed(apart)}" if apart else "too many overlaps are empty"
    remedy = f"Leave out the term {' or '.join(remedies)}, merge" if remedies else "Merge"
    raise NotApplicableError(
        f"The model {overlaps.formula(model.generators)} has no estimate from these "
        f"{people(table.sum())} people: the number unseen is infinite, zero or not identified, "
        f"because {cause}. {remedy} lists, or use --method average."
    )
