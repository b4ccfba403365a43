"""Warnings that depend on the data and priors, whichever method is used."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import betaincinv

from bayescr.core.errors import Notice, quote
from bayescr.core.estimates import Estimate, Key
from bayescr.numerics.size_prior import RangeSize, size_prior
from bayescr.plants.draws import TOTAL, class_keys
from bayescr.plants.likelihood import ClassCounts, class_counts, total
from bayescr.plants.priors import UNIFORM, Priors, class_priors, is_custom
from bayescr.plants.survey import Survey

# The usual rule for a normal approximation to a binomial: ten of each outcome.
_ENOUGH_PLANTS = 10


def in_class(name: str | None) -> str:
    return "" if name is None else f" in class {quote(name)}"


def named_classes(survey: Survey) -> Iterator[tuple[str | None, ClassCounts]]:
    keys = class_keys("H", survey._parts.names)
    return zip((name for _, name in keys), class_counts(survey), strict=True)


def unidentified_classes(survey: Survey, priors: Priors) -> list[str | None]:
    """Classes with no plants and no prior to stand in for them."""
    if is_custom(priors.p_capture) or is_custom(priors.size):
        return []
    stated = class_priors(priors, survey)
    return [
        name
        for (name, counts), (capture, size) in zip(named_classes(survey), stated, strict=True)
        if counts.plants == 0 and capture.a <= 1 and size is None
    ]


def thin_data(survey: Survey, priors: Priors) -> Iterator[Notice]:
    """Say when the prior, not the data, decides the answer."""
    unidentified = unidentified_classes(survey, priors)
    for name, counts in named_classes(survey):
        where = in_class(name)
        if counts.plants == 0:
            effect = (
                "There is no estimate for it, nor for a total that includes it. Merge it with a "
                "similar class, or state an informative prior on its p_capture."
                if name in unidentified
                else "Its estimate rests on your prior alone."
            )
            yield Notice(
                "no-plants",
                f"No plants were placed{where}, so nothing measures who was missed. {effect}",
            )
        elif counts.found == 0:
            yield Notice(
                "no-plant-found",
                f"No plant{where} was certainly counted, so the data put no upper limit on the "
                "population. Any estimate comes from the prior, not the data: do not rely on it.",
            )
        elif counts.found == 1:
            yield Notice(
                "one-plant-found",
                f"Only one plant{where} was certainly counted. The upper limit is very uncertain, "
                "and the sd comes from the prior, not the data.",
            )
        if counts.least_people == 0 and name not in unidentified:
            yield Notice(
                "no-person-certain",
                f"Everyone counted{where} may have been a plant, so the data do not show that "
                "anyone was there. The prior decides the answer, and the default prior gives "
                "nearly even odds to a population of zero.",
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


def few_plants(survey: Survey, method: str) -> Iterator[Notice]:
    for name, counts in named_classes(survey):
        if counts.plants and min(counts.found, counts.no) < _ENOUGH_PLANTS:
            yield Notice(
                "few-plants",
                f"Too few plants{in_class(name)} for the normal approximation of {method}: "
                f"{counts.found} certainly counted and {counts.no} certainly missed, where it "
                f"needs about {_ENOUGH_PLANTS} of each. Its estimate and interval may be far off, "
                "usually too low. Use the exact method.",
            )


def below_counted(survey: Survey, estimates: dict[Key, Estimate]) -> Iterator[Notice]:
    """Say when an approximate interval includes sizes that the count rules out."""
    least = {("H", name): counts.least_people for name, counts in named_classes(survey)}
    least[TOTAL] = total(class_counts(survey), "least_people")
    for key, estimate in estimates.items():
        if key in least and estimate.lower < least[key] - 0.5:
            yield Notice(
                "below-counted",
                f"The interval{in_class(key[1])} reaches down to {estimate.lower:,.0f}, but at "
                f"least {least[key]:,} people were counted. The approximation is poor here; the "
                "exact method respects that floor.",
            )


def binomial_interval(successes: int, trials: int, level: float) -> tuple[float, float]:
    """Clopper and Pearson's interval, which has width even at none or all of the trials."""
    tail, failures = (1 - level) / 2, trials - successes
    low = betaincinv(successes, failures + 1, tail) if successes else 0.0
    high = betaincinv(successes + 1, failures, 1 - tail) if failures else 1.0
    return float(low), float(high)
