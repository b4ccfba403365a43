"""The jackknife of Burnham and Overton (1978, 1979)."""

from fractions import Fraction
from functools import lru_cache
from math import comb, factorial

import numpy as np
from scipy.special import ndtr

from bayescr.core.errors import NotApplicableError, Notice
from bayescr.core.estimates import Array, normal_score
from bayescr.recapture.closed.answer import Answer
from bayescr.recapture.tallies import Tally

ORDERS = range(1, 6)
# χ² on one degree of freedom at 5%, to the figures that CAPTURE and secr interpolate with.
_CRITICAL = 3.84


def of_order(tally: Tally, order: int) -> Answer:
    if order > tally.occasions:
        raise NotApplicableError(f"order {order} needs at least {order} occasions")
    weights = _weights(tally.occasions, order)
    size = float(weights @ tally.frequencies)
    return Answer(size, float(weights**2 @ tally.frequencies - size), f"order {order}")


def selected(tally: Tally) -> Answer:
    """The lowest order that does not differ significantly from the next."""
    tests = sequential_tests(tally)
    order = _first_accepted(tests)
    notice = Notice(
        "highest-order",
        "mh-jackknife: the sequential test rejected every lower order. The data are too sparse or "
        "the units too unequal for it, and it may well be too low.",
    )
    doubtful = 1 < order == len(tests)
    return of_order(tally, order)._replace(
        variant=f"order {order}, by sequential test", notice=notice if doubtful else None
    )


def interpolated(tally: Tally) -> Answer:
    """Between the selected order and the one before, by their test statistics, as CAPTURE does.

    Its variance averages over the orders that the test might have chosen.
    """
    tests = sequential_tests(tally)
    order = _first_accepted(tests)
    answers = [of_order(tally, k) for k in range(1, len(tests) + 1)]
    sizes = np.array([tally.seen, *(answer.size for answer in answers)])
    f1 = tally.f(1)
    before = tests[order - 2] if order > 1 else sizes[1] * f1 / max(sizes[1] - f1, 1e-300)
    share = (
        1 - (_CRITICAL - tests[order - 1]) / (before - tests[order - 1])
        if before > _CRITICAL
        else 1.0
    )
    size = sizes[order - 1] + share * (sizes[order] - sizes[order - 1])

    shift, edge = np.sqrt(np.maximum(tests - 1, 0)), normal_score(0.95)
    accepted = ndtr(edge - shift) - ndtr(-edge - shift)
    chances = accepted * np.append(1, np.cumprod(1 - accepted)[:-1])
    chances /= chances.sum()
    variances = np.array([answer.variance for answer in answers])
    variance = chances @ (variances + (sizes[1:] - chances @ sizes[1:]) ** 2)
    return Answer(
        float(size),
        float(variance),
        f"between orders {order - 1} and {order}",
        selected(tally).notice,
    )


def sequential_tests(tally: Tally) -> Array:
    """The χ² of each order against the next. The last order has no next, and gets 0."""
    t, f, seen = tally.occasions, tally.frequencies, tally.seen
    tests = np.zeros(min(max(ORDERS), t - 1))
    for order in range(1, tests.size):
        gap = _weights(t, order + 1) - _weights(t, order)
        change = gap @ f
        variance = seen / max(seen - 1, 1) * ((gap - change / seen) ** 2 @ f)
        tests[order - 1] = change**2 / max(variance, 1e-12)
    return tests


def _first_accepted(tests: Array) -> int:
    return int(np.argmax(tests < _CRITICAL)) + 1


def _weights(t: int, order: int) -> Array:
    return np.append(_leading_weights(t, order), np.ones(t - order))


@lru_cache(maxsize=64)
def _leading_weights(t: int, k: int) -> tuple[float, ...]:
    """In exact fractions, because the terms cancel when t is large."""

    def weight(i: int) -> float:
        terms = (
            (-1) ** j * comb(k, j) * (t - j) ** k * (1 - Fraction(comb(j, i), comb(t, i)))
            for j in range(k + 1)
        )
        return float(sum(terms) / factorial(k))

    return tuple(weight(i) for i in range(1, k + 1))
