"""Warnings about a whole count."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayescr.core.errors import Notice, listed, quote
from bayescr.core.estimates import Array, Solution
from bayescr.plants import cautions
from bayescr.plants.draws import as_variables, summarise_draws
from bayescr.plants.many_classes import about_the_sum
from bayescr.plants.priors import Priors
from bayescr.plants.survey import by_class
from bayescr.plants.whole.count import WholeCount
from bayescr.plants.whole.expansion import Expansion, unplaced_plants
from bayescr.plants.whole.totals import Draws, Totals

# What the largest few sampled areas hold above their strata's means may add this share.
_FEW, _CARRIED = 3, 0.08


def unknown_rows(count: WholeCount, priors: Priors) -> list[int]:
    """The classes of plants in which nothing measures who was missed."""
    names = cautions.unidentified_classes(count._survey, priors)
    return [count._survey._parts.every[name].rows[0] for name in names]


def about_the_count(totals: Totals, priors: Priors, draws: Draws, level: float) -> Iterator[Notice]:
    yield from _about_the_plants(totals.count, priors)
    yield from about_the_areas(totals.count, totals.expansion)
    yield from _about_pooling(totals.count, priors, draws, level)


def _about_the_plants(count: WholeCount, priors: Priors) -> Iterator[Notice]:
    survey = count._survey
    if not count._plants.any() and unknown_rows(count, priors):
        yield Notice(
            "no-plants",
            "There were no plants (decoys), so nothing measures who was missed. The full count is "
            "what a walk of every area would have found. It leaves out everyone whom the "
            "enumerators pass by, and its interval does not allow for them.",
        )
        return
    for notice in (*cautions.thin_data(survey, priors), *cautions.prior_conflicts(survey, priors)):
        if notice.code == "no-person-certain":
            where = notice.message.partition(", so ")[0]
            notice = Notice(
                notice.code,
                f"{where}. Those missed are reckoned from those counted, so the estimate there is "
                "near zero, and may be too low.",
            )
        yield notice


def _about_pooling(
    count: WholeCount, priors: Priors, draws: Draws, level: float
) -> Iterator[Notice]:
    """What a survey would be told, if it had the full count."""
    survey = count._survey
    member = count._row == np.arange(len(survey._parts.names))[:, None]
    on_foot = draws["counted"] + draws["not_walked"]
    if len(member) == 1 or not np.isfinite(on_foot + draws["missed"]).all():
        return
    sizes = (member @ (on_foot + draws["missed"])).T[None]
    variables = as_variables({"H": sizes, "p_maybe": np.zeros(sizes.shape[:2])})
    solution = Solution(estimates=summarise_draws(variables, survey._parts, level))
    added = np.round(member @ draws["not_walked"].mean(axis=1))
    full = np.minimum(by_class(survey, "count") + added, 1e9)
    as_walked = replace(survey, count=full.tolist(), people_interviewed=None)
    for code, text in about_the_sum(as_walked, priors, solution, level):
        yield Notice(code, text.replace("Use exact with", "Use"))


def about_the_areas(count: WholeCount, expansion: Expansion) -> Iterator[Notice]:
    if (unwalked := count._walked == 0).any():
        yield Notice(
            "stratum-not-walked",
            f"No area was walked in {_named(count, unwalked)}, so there is no estimate there, nor "
            "for the total. Merge such a stratum with a similar one of its region and class.",
        )
    if (lone := count._sampled & (count._walked == 1)).any():
        yield Notice(
            "one-area-walked",
            f"Only one area was walked in {_named(count, lone)}. How much its areas differ is "
            "borrowed from the other strata, and the interval may be too narrow. Merge similar "
            "strata, and walk two areas or more in each.",
        )
    weights = np.array([1, *(each.mean for each in count.multipliers.values())])
    full = (expansion.sums @ weights) @ (1 + expansion.others)
    yield from _few_areas(count, expansion, weights, full)
    yield from _unplaced(count, expansion, full)


def _few_areas(
    count: WholeCount, expansion: Expansion, weights: Array, full: float
) -> Iterator[Notice]:
    others = expansion.others[count._stratum]
    stood_for, excess = (own @ weights * others for own in (expansion.values, expansion.deviations))
    largest = [i for i in np.argsort(-excess, kind="stable")[:_FEW] if excess[i] > 0]
    if count._sampled.any() and stood_for.max() <= 0:
        yield Notice(
            "few-areas",
            "Nobody was found in any sampled area, so the sample cannot tell how many people an "
            "occupied one holds, and the upper limit may be far too low.",
        )
    elif excess[largest].sum() > _CARRIED * full > 0:
        share = stood_for[largest].sum() / full
        names = listed(quote(count._names[index]) for index in largest)
        yield Notice(
            "few-areas",
            f"{share:.0%} of the full count is what {len(largest)} sampled area(s) ({names}) add "
            "for areas that were not walked. Where so few carry the estimate, a sample easily "
            "misses others like them, and the interval may be too low. Next time, walk every "
            "area in which many people are expected.",
        )


def _unplaced(count: WholeCount, expansion: Expansion, full: float) -> Iterator[Notice]:
    """Plants that name no area may have been in the stratum of the least weight, or the most."""
    certain, unsure = unplaced_plants(count)
    plants, rows, reach = certain + unsure / 2, count._row[count._part], 0.0
    for row in np.unique(rows[plants > 0]):
        own = (rows == row) & (count._walked > 0)
        reach += plants[own].sum() * np.ptp(expansion.others[own])
    if reach > 0.005 * full:
        yield Notice(
            "plants-unplaced",
            "The plants do not name their areas, so they were taken out of the walked areas "
            "evenly. A plant left in a sampled area is multiplied by its weight: where they really "
            f"were could move the full count by up to {reach:,.0f}, and the interval does not "
            "allow for that. Give each plant's area.",
        )


def _named(count: WholeCount, which: Array) -> str:
    names = [quote(count._strata[index]) for index in np.flatnonzero(which).tolist()]
    return (
        f"the stratum {names[0]}"
        if len(names) == 1
        else f"{len(names)} strata ({listed(names, 4)})"
    )
