"""The likelihood models of one closed period: M0, Mt, Mh Darroch and Mh Chao.

Each gives p, the chance of being seen at all, when the number seen is taken to be x and the other
statistics are kept. A closed fit takes x = n; the robust design solves for x. Everything works on
arrays, with one entry for each period or bootstrap draw.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from bayescr.core.estimates import Array
from bayescr.numerics.special import log_choose, log_sum_exp
from bayescr.recapture.periods import Periods

# The statistics that each model needs, and their column names.
NEEDS = {
    "m0": {"captures": "C"},
    "mt": {"by_occasion": "n1, n2, ..."},
    "mh-darroch": {"captures": "C", "squares": "C2"},
    "mh-chao": {"once": "f1", "twice": "f2"},
}
_MOST_STEPS = 300


class Within(NamedTuple):
    p: Array
    # Q, which is also the slope of x against N.
    slope: Array
    # M0 and Mt: the chance on each occasion. Otherwise, the law of a seen unit's captures.
    law: Array


def limits_of(model: str, periods: Any) -> tuple[Array, Array]:
    """a and b: p is 1 at x = a, and 0 at x = b. They are equal if the period says nothing of p."""
    length, seen = periods.occasions, periods.seen
    if model == "mh-chao":
        low, high = seen - periods.once / 2, seen + periods.twice
    elif model == "mt":
        low, high = periods.by_occasion.max(axis=-1), periods.by_occasion.sum(axis=-1)
    elif model == "m0":
        low, high = periods.captures / length, periods.captures
    else:
        total, squares = periods.captures, periods.squares
        # The bound from k, k + 1 captures is tightest at the whole number below C₂/C.
        k = np.clip(squares // np.maximum(total, 1), 1, np.maximum(length - 1, 1))
        low = ((2 * k + 1) * total - squares) / (k * (k + 1))
        high = ((length + 1) * total - squares) / length
    return np.where(length > 1, low, high), high


def within(model: str, periods: Any, x: Array) -> Within:
    """``periods`` is one-dimensional here, and a ≤ x < b."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if model == "mh-chao":
            return _chao(periods, x)
        if model == "mh-darroch":
            return _darroch(periods, x)
        if model == "mt":
            return _equal_units(periods.by_occasion / x[:, None], np.ones((1, 1)))
        return _equal_units(
            (periods.captures / periods.occasions / x)[:, None], periods.occasions[:, None]
        )


def one_period(occasions: int, seen: float, **statistics: Any) -> Periods:
    """A closed population, as the only period there is."""
    given = {name: np.array([value]) for name, value in statistics.items() if value is not None}
    return Periods(np.array([occasions]), *np.full((3, 1), seen), **given)


def _equal_units(shares: Array, repeats: Array) -> Within:
    """Solve p = 1 − Π(1 − share × p). It is concave, so Newton's steps fall straight from 1."""
    p = np.ones(len(shares))
    for _ in range(_MOST_STEPS):
        chances = np.minimum(shares * p[:, None], 1 - 1e-16)
        log_missed = (repeats * np.log1p(-chances)).sum(axis=1)
        odds = np.exp(log_missed) * (repeats * chances / (1 - chances)).sum(axis=1)
        step = (p + np.expm1(log_missed)) * p / (p - odds)
        if not (step > 1e-13 * p).any():
            break
        p = p - np.where(step > 0, step, 0)
    return Within(p, p - odds, chances)


def _chao(periods: Any, x: Array) -> Within:
    once, twice = periods.once + 2 * (x - periods.seen), periods.twice - (x - periods.seen)
    factor = (periods.occasions - 1) / (2 * periods.occasions) * once / twice
    law = np.stack([once, twice, np.maximum(x - once - twice, 0)], axis=1) / x[:, None]
    return Within(x / (x + factor * once), 1 / (1 + factor * (4 + once / twice)), law)


def _darroch(periods: Any, x: Array) -> Within:
    """Match the two moments of the captures of a seen unit, by damped Newton steps."""
    length, mean = periods.occasions[:, None], (periods.captures / x)[:, None]
    k = np.arange(length.max() + 1.0)
    log_ways = np.where(k <= length, log_choose(length, np.minimum(k, length)), -np.inf)
    # Both statistics are centred on their targets, so that the gradient is their mean.
    first = k - mean
    terms = np.stack([first, (first**2 - (periods.squares / x)[:, None] + mean**2) / 2], axis=1)
    share = np.clip(mean / length, 1e-9, 1 - 1e-9)
    log_law = log_ways + np.log(share / (1 - share)) * first
    log_law -= log_sum_exp(log_law[:, 1:])[:, None]

    distance, active = np.full(x.size, np.nan), np.arange(x.size)
    for _ in range(_MOST_STEPS):
        t, logs = terms[active], log_law[active]
        law = np.exp(logs[:, 1:])
        gradient = np.einsum("nk,nik->ni", law, t[:, :, 1:])
        centred = t - gradient[:, :, None]
        covariance = np.einsum("nk,nik,njk->nij", law, centred[:, :, 1:], centred[:, :, 1:])
        step = -_solve(covariance, gradient)
        decrement = -(step * gradient).sum(axis=1)
        change = np.einsum("ni,nik->nk", step, t)
        trial = logs + change
        height = log_sum_exp(trial[:, 1:])
        for _ in range(80):
            # Near the optimum the gain is below rounding, and the full step is safe.
            if not (worse := ~(height < 1e-13) & (decrement > 0)).any():
                break
            change[worse] /= 2
            trial[worse] = logs[worse] + change[worse]
            height[worse] = log_sum_exp(trial[worse, 1:])
        log_law[active] = trial - height[:, None]
        done = ~(decrement > 1e-17)
        zero = centred[done, :, 0]
        distance[active[done]] = (zero * _solve(covariance[done], zero)).sum(axis=1)
        if not (active := active[~done]).size:
            break
    log_law[active, 0] = np.nan
    p = expit(-log_law[:, 0])
    return Within(p, p / (1 + expit(log_law[:, 0]) * distance), np.exp(log_law[:, 1:]))


def _solve(matrix: Array, vector: Array) -> Array:
    """Many symmetric 2 × 2 systems, with a trace of ridge for those that are singular."""
    a, b, c = (
        matrix[:, 0, 0] * (1 + 1e-13) + 1e-30,
        matrix[:, 0, 1],
        matrix[:, 1, 1] * (1 + 1e-13) + 1e-30,
    )
    x, y = vector.T
    return np.stack([c * x - b * y, a * y - b * x], axis=1) / (a * c - b * b)[:, None]
