"""Warnings that depend on the data and priors, whichever method is used."""

import math
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import betaincinv

from bayescr.core.errors import Notice, listed, quote
from bayescr.core.estimates import Estimate, Key
from bayescr.numerics.size_prior import RangeSize, size_prior
from bayescr.plants.draws import class_keys
from bayescr.plants.likelihood import ClassCounts, class_counts, total
from bayescr.plants.priors import UNIFORM, Priors, class_priors, is_custom, pooling_of, user_pooled
from bayescr.plants.survey import Survey

# The usual rule for a normal approximation to a binomial: ten of each outcome.
_ENOUGH_PLANTS = 10


def in_class(name: str | None) -> str:
    return "" if name is None else f" in class {quote(name)}"


def in_classes(names: Sequence[str | None]) -> str:
    """One warning serves many classes."""
    if len(names) == 1:
        return in_class(names[0])
    return f" in {len(names)} classes ({listed(map(quote, names), 4)})"


def classes_where(survey: Survey, test: Callable[[ClassCounts], bool]) -> list[str | None]:
    return [name for name, counts in named_classes(survey) if test(counts)]


def named_classes(survey: Survey) -> Iterator[tuple[str | None, ClassCounts]]:
    keys = class_keys("H", survey._parts.names)
    return zip((name for _, name in keys), class_counts(survey), strict=True)


def unidentified_classes(survey: Survey, priors: Priors) -> list[str | None]:
    """Classes with no plants and no prior to stand in for them."""
    if all(counts.plants for counts in class_counts(survey)):
        return []
    if is_custom(priors.p_capture) or is_custom(priors.size):
        return []
    if pooling_of(survey, priors) != "none" and total(class_counts(survey), "plants"):
        return []
    stated = class_priors(priors, survey)
    return [
        name
        for (name, counts), (capture, size) in zip(named_classes(survey), stated, strict=True)
        if counts.plants == 0 and capture.a <= 1 and size is None
    ]


def thin_data(survey: Survey, priors: Priors) -> Iterator[Notice]:
    """Say when the prior, or the other classes, and not a class's own data decide the answer."""
    classes = class_counts(survey)
    # Most surveys have no thin class. A new warning below must be let through here too.
    if all(counts.found > 1 and counts.least_people for counts in classes):
        return
    unidentified = unidentified_classes(survey, priors)
    unplanted = classes_where(survey, lambda c: c.plants == 0)
    none_found = classes_where(survey, lambda c: c.plants > 0 and c.found == 0)
    one_found = classes_where(survey, lambda c: c.found == 1)
    if user_pooled(priors):
        yield from _borrowing(unplanted, none_found)
        unplanted, none_found, one_found = [], [], []
    elif (pooling := pooling_of(survey, priors)) != "none" and total(classes, "plants"):
        yield from _borrowing(unplanted, none_found if pooling == "partial" else [])
        # Pooled classes stand or fall together.
        found, unplanted = total(classes, "found"), []
        none_found, one_found = [None] * (found == 0), [None] * (found == 1)
    without_estimate = (
        "There is no estimate there, nor for the total. Merge such a class with a similar one, "
        "state an informative prior on its p_capture, or let it borrow with partial pooling."
    )
    for effect, names in (
        (without_estimate, [name for name in unplanted if name in unidentified]),
        (
            "The estimate rests on your prior alone.",
            [n for n in unplanted if n not in unidentified],
        ),
    ):
        if names:
            text = f"No plants were placed{in_classes(names)}, so nothing measures who was missed."
            yield Notice("no-plants", f"{text} {effect}")
    if none_found:
        yield Notice(
            "no-plant-found",
            f"No plant{in_classes(none_found)} was certainly counted, so the data put no upper "
            "limit on the population. Any estimate comes from the prior, not the data: do not "
            "rely on it.",
        )
    if one_found:
        yield Notice(
            "one-plant-found",
            f"Only one plant{in_classes(one_found)} was certainly counted. The upper limit is very "
            "uncertain, and the sd comes from the prior, not the data.",
        )
    empty = classes_where(survey, lambda c: c.least_people == 0)
    if empty := [name for name in empty if name not in unidentified]:
        yield Notice(
            "no-person-certain",
            f"Everyone counted{in_classes(empty)} may have been a plant, so the data do not show "
            "that anyone was there. The prior decides the answer, and the default prior gives "
            "nearly even odds to a population of zero.",
        )


def _borrowing(unplanted: list[str | None], none_found: list[str | None]) -> Iterator[Notice]:
    if unplanted:
        yield Notice(
            "borrowed-chance",
            f"No plants were placed{in_classes(unplanted)}, so the chance of being counted there "
            "is borrowed from the other classes. If people are harder to find there than "
            "elsewhere, the estimate is too low.",
        )
    if none_found:
        yield Notice(
            "borrowed-chance",
            f"No plant{in_classes(none_found)} was certainly counted, so the estimate there leans "
            "on the other classes, and may be too low.",
        )


def prior_conflicts(survey: Survey, priors: Priors) -> Iterator[Notice]:
    """Say when a stated prior lies outside everything that the plants allow."""
    if is_custom(priors.p_capture) or is_custom(priors.size):
        return
    stated = class_priors(priors, survey)
    for (name, counts), (capture, size) in zip(named_classes(survey), stated, strict=True):
        if capture == UNIFORM and size is None:
            continue
        low, high = binomial_interval(counts.found, counts.found + counts.no, 0.95)
        believed = betaincinv(capture.a, capture.b, np.array([0.025, 0.975]))
        conflicts = ["p_capture"] if believed[0] > high or believed[1] < low else []
        if size is not None:
            prior = size_prior(size)
            if isinstance(prior, RangeSize) and prior.widened:
                middle, half = sum(size) / 2, 1.98 * math.sqrt(sum(size) / 2)
                yield Notice(
                    "prior-widened",
                    f"The size range {size[0]:,.0f} to {size[1]:,.0f}{in_class(name)} is narrower "
                    f"than the model can hold. About {max(middle - half, 0):,.0f} to "
                    f"{middle + half:,.0f} was used.",
                )
            if not is_custom(priors.detection_odds):
                odds = priors.detection_odds
                low, high = (odds * p / (1 - p + odds * p) for p in (low, high))
                least, most = counts.least_people, counts.unexplained
                too_small = size[1] * high < least - 2 * math.sqrt(least * (1 - high))
                if too_small or size[0] * low > most + 2 * math.sqrt(most + 1):
                    conflicts.append("the size")
        for subject in conflicts:
            yield Notice(
                "prior-conflict",
                f"Your prior on {subject}{in_class(name)} disagrees with what the plants and the "
                "count show. The estimate is a compromise that neither supports: check both.",
            )


def few_plants(survey: Survey, method: str, together: bool = False) -> Iterator[Notice]:
    """Classes that share one chance count their plants ``together``."""
    classes, names = class_counts(survey), [name for name, _ in named_classes(survey)]
    pairs = [(c.found, c.no) for c in classes]
    if together:
        names, pairs = [None], [(total(classes, "found"), total(classes, "no"))]
    few = {
        name: pair
        for name, pair, counts in zip(names, pairs, classes, strict=False)
        if (together or counts.plants) and min(pair) < _ENOUGH_PLANTS * survey.design_effect
    }
    if few:
        found, missed = min(few.values(), key=min)
        yield Notice(
            "few-plants",
            f"Too few plants{in_classes(list(few))} for the normal approximation of {method}: "
            f"{'as few as ' * (len(few) > 1)}{found} certainly counted and {missed} certainly "
            f"missed, where it needs about {_ENOUGH_PLANTS * survey.design_effect:.0f} of each. "
            "Its estimate and interval may be far off, usually too low. Use the exact method.",
        )


def below_counted(survey: Survey, estimates: dict[Key, Estimate]) -> Iterator[Notice]:
    """Say when an approximate interval includes sizes that the count rules out."""
    classes, below = class_counts(survey), {}
    for name, part in survey._parts.every.items():
        least = sum(classes[row].least_people for row in part.rows)
        if ("H", name) in estimates and estimates["H", name].lower < least - 0.5:
            below[name] = estimates["H", name].lower, least
    if below:
        first, *others = below
        yield Notice(
            "below-counted",
            f"The interval{in_class(first)} reaches down to {below[first][0]:,.0f}, but at least "
            f"{below[first][1]:,} people were counted. "
            + (f"It is too low{in_classes(others)} as well. " if others else "")
            + "The approximation is poor here; the exact method respects that floor.",
        )


def advising_mcmc(notice: Notice) -> Notice:
    """For a fit whose priors exact would refuse."""
    return notice._replace(message=re.sub("the exact method|exact or mcmc", "mcmc", notice.message))


def binomial_interval(successes: int, trials: int, level: float) -> tuple[float, float]:
    """Clopper and Pearson's interval, which has width even at none or all of the trials."""
    tail, failures = (1 - level) / 2, trials - successes
    low = betaincinv(successes, failures + 1, tail) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - tail) if failures else 1.0
    return float(low), float(high)
