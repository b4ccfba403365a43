"""The doubts about an estimate from linked lists."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from scipy.special import chdtrc

from bayescr.core.errors import Notice, listed, quote
from bayescr.core.estimates import Array, Estimate
from bayescr.core.view import people, span
from bayescr.numerics.grid import SizeDistribution
from bayescr.numerics.size_prior import size_prior
from bayescr.recapture.lists.loglinear import Model, Rival
from bayescr.recapture.lists.overlaps import (
    Overlaps,
    on_all,
    on_several,
    sharing_nobody,
    together,
)

# With fewer people than this on two or more lists, dependence hardly shows.
ENOUGH_OVERLAP = 30
# The biases of m groups add up and their errors do not, so each needs an overlap of this times m.
_OVERLAP_PER_GROUP = 4
_SIGNIFICANCE = 0.01
# Peaks are apart if the density between them falls below this share of the lower one, and each
# must hold this much of the probability.
_VALLEY, _NOTABLE = 0.6, 0.05
# A list of fewer may lie within another by chance.
_LEAST_NESTED = 20


def about_the_lists(overlaps: Overlaps) -> Iterator[Notice]:
    table, names = overlaps.pooled, overlaps.names
    if len(names) == 2:
        yield Notice(
            "two-lists",
            "With two lists, their dependence cannot be checked. If being on one makes the other "
            "more likely, as is usual, the estimate is too low. See the sensitivity, or add a "
            "list.",
        )
    if not (several := on_several(table)):
        yield Notice(
            "no-recaptures",
            "Nobody is on more than one list, so the data put no upper limit on the size, and the "
            "estimate comes from the prior. Do not report it. Check that the lists were linked.",
        )
        return
    if several < ENOUGH_OVERLAP:
        yield Notice(
            "few-recaptures",
            f"The estimate rests on the {several} on more than one list. So few can hardly show "
            "dependence between lists, and a missed or false link moves it far.",
        )
    if apart := [together(overlaps.names_of(pair)) for pair in sharing_nobody(table)]:
        yield Notice(
            "no-overlap",
            f"These lists share nobody: {listed(apart, 5)}. The models allow for that. If one "
            "list rules out the other by its rules, merge the two.",
        )
    for inner, outer in permutations(range(len(names)), 2):
        if on_all(table, 1 << inner | 1 << outer) == on_all(table, 1 << inner) >= _LEAST_NESTED:
            yield Notice(
                "nested-lists",
                f"Everyone on {quote(names[inner])} is also on {quote(names[outer])}. If it was "
                "drawn from that list, it says nothing of who was missed: leave it out.",
            )
            return
    # A trait, such as being a veteran, is recorded only for those who are on some real list.
    for index, name in enumerate(names):
        if table[1 << index] == 0 and (held := on_all(table, 1 << index)) >= _LEAST_NESTED:
            yield Notice(
                "nested-lists",
                f"All {held:,.0f} people on {quote(name)} are on another list too. If it is a "
                "trait and not a list, or was drawn from the others, the estimate is far too low: "
                "leave it out, with --column NAME=ignore.",
            )


def about_the_answer(leading: Model, found: Estimate, method: str, tests: int) -> Iterator[Notice]:
    """``tests`` is the number of groups, each of which could raise a false alarm."""
    yield from _poor_fit(leading, method, tests)
    yield from _unequal_people(leading.with_unequal_people(), found, tests)
    if np.isinf(found.upper):
        yield Notice(
            "no-upper-limit",
            "The overlaps are too few to bound the size from above. Use the lower limit only.",
        )


def _poor_fit(model: Model, method: str, tests: int) -> Iterator[Notice]:
    p_value = chdtrc(model.freedom, model.deviance) if model.freedom > 0 else 1
    if p_value < _SIGNIFICANCE / tests:
        other = "--method log-linear" if method == "average" else "a model with more terms"
        shown = "below 0.001" if p_value < 0.001 else f"{p_value:.3f}"
        yield Notice(
            "poor-fit",
            f"The leading model does not explain the overlaps (p is {shown}), so the interval may "
            f"miss. Compare {other}, or split the people into groups.",
        )


def _unequal_people(rival: Rival, found: Estimate, tests: int) -> Iterator[Notice]:
    if rival.gain > 2 * np.log(tests) and rival.size > found.upper:
        yield Notice(
            "unequal-people",
            "A model in which some people are easier for every list to find fits better, and gives "
            f"{people(rival.size)}. The estimate and its interval may be too low. Split the people "
            "into groups that are more alike, or compare 'bayescr closed --method bayes-mth'.",
        )


def complete_graph(weight: float) -> Iterator[Notice]:
    if weight > _NOTABLE:
        yield Notice(
            "complete-graph",
            f"The model in which all lists depend on each other has {weight:.0%} of the weight. It "
            "says nothing of the size, so that much of the answer is the prior's.",
        )


def about_the_prior(stated: tuple[float, float], vague: Estimate) -> Iterator[Notice]:
    if stated[1] < vague.lower or stated[0] > vague.upper:
        yield Notice(
            "prior-conflict",
            f"Your prior on the size disagrees with the lists, which alone give "
            f"{span(vague.lower, vague.upper)}. The estimate is a compromise: check both.",
        )
    if getattr(size_prior(stated), "widened", False):
        yield Notice(
            "prior-widened",
            "The size range is narrower than a Poisson distribution, and was widened to one.",
        )


def several_peaks(distribution: SizeDistribution) -> Iterator[Notice]:
    if len(found := peaks(distribution)) > 1:
        places = together([f"{people(size)} ({mass:.0%})" for size, mass in found])
        yield Notice(
            "several-peaks",
            f"The posterior has peaks near {places}, because models that fit about as well "
            "disagree. Report the interval and the leading models, not the estimate alone.",
        )


def peaks(distribution: SizeDistribution) -> list[tuple[float, float]]:
    """The place and the probability of each distinct peak."""
    cells = distribution.cells
    # Each peak's own height would hide a long low one, so the density is that of log N.
    height = distribution.mass / cells.widths * cells.centres
    tops, cuts, low = [0], [0], 0
    rising = np.diff(height) > 0
    for i in [*np.flatnonzero(rising[1:] != rising[:-1]) + 1, height.size - 1]:
        now = height[i]
        if height[low] < _VALLEY * min(height[tops[-1]], now):
            tops.append(i)
            cuts.append(low)
            low = i
        elif now > height[tops[-1]]:
            tops[-1] = low = i
        elif now < height[low]:
            low = i
    masses = np.add.reduceat(distribution.mass, cuts).tolist()
    found = zip(cells.centres[tops].tolist(), masses, strict=True)
    return [(size, mass) for size, mass in found if mass >= _NOTABLE]


def small_groups(
    overlaps: Overlaps, estimates: Sequence[Estimate], pooled: Estimate | None
) -> Iterator[Notice]:
    """A small group's estimate leans high, or low if it is too small to show a dependence."""
    several = np.array([on_several(table) for table in overlaps.tables])
    needed = np.maximum(_OVERLAP_PER_GROUP * np.arange(1, several.size + 1), ENOUGH_OVERLAP)
    if not (short := np.flatnonzero(np.sort(several) < needed)).size:
        return
    limit = needed[short[-1]]
    small = several < limit
    names = listed([quote(name) for name in np.array(overlaps.groups)[small]], 5)
    text = (
        f"In {small.sum()} of the {small.size} groups, fewer than {limit} people are on more than "
        f"one list: {names}. "
    )
    if small.sum() == 1:
        yield Notice("small-groups", text + "Its own estimate is rough.")
        return
    unseen: Array = np.array([e.estimate for e in estimates]) - overlaps.tables.sum(axis=1)
    text += (
        f"They hold {unseen[small].sum() / max(unseen.sum(), 1):.0%} of the unseen, and their "
        "biases add up, so the total's interval may miss. Merge them into larger groups, or use "
        "--pool-groups"
    )
    ending = f", which gives {span(pooled.lower, pooled.upper, people)}." if pooled else "."
    yield Notice("small-groups", text + ending)
