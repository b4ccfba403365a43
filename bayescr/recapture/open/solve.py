"""Fit each period alone, then derive survival and arrivals. Leading axes are bootstrap draws."""

from dataclasses import dataclass

import numpy as np

from bayescr.core.estimates import Array
from bayescr.recapture.periods import Periods
from bayescr.recapture.within import limits_of, within

JOLLY_SEBER = "jolly-seber"
_MOST_STEPS = 100


@dataclass(frozen=True)
class Solved:
    """x is the expected number seen, p the chance of being seen, and ``slope`` is Q."""

    x: Array
    p: Array
    slope: Array
    status: Array

    @property
    def size(self) -> Array:
        with np.errstate(divide="ignore"):
            return self.x / self.p


@dataclass(frozen=True)
class Flows:
    """Entry i of survival and arrivals is the step from period i to i + 1."""

    marked: Array
    raw_survival: Array
    raw_arrivals: Array
    survival: Array
    arrivals: Array


def solve(method: str, periods: Periods, wanted: Array | bool = True) -> Solved:
    """``method`` may also be "closed-" and a model, to ignore recaptures between periods."""
    n, u, v, w = periods.seen, periods.first, periods.last, periods.at_large
    model, closed = method.removeprefix("closed-"), method.startswith("closed-")
    low, high = (n, n) if method == JOLLY_SEBER else limits_of(model, periods)
    informative, linked = low < high, (u + w > np.maximum(u, v)) & (not closed)
    lo, hi = np.maximum(np.maximum(u, v), low), np.minimum(u + w, high)
    stuck = np.where(linked, lo >= hi, (n <= low) | (n >= high))
    status = np.select(
        [n == 0, ~informative & ~linked, ~informative, stuck & (n >= high), stuck, ~linked],
        ["no-captures", "no-information", JOLLY_SEBER, "unbounded", "all-seen", "closed-fit"],
        "ok",
    ).astype(object)
    x, p, slope = n.astype(float), np.full(n.shape, np.nan), np.zeros(n.shape)
    p[status == "unbounded"], p[status == "all-seen"] = 0, 1

    if (between := status == JOLLY_SEBER).any():
        released = n if periods.removed is None else n - periods.removed
        with np.errstate(invalid="ignore"):
            p[between] = ((n - u) * (n - v) / ((n - u) * (n - v) + released * (u + w - n)))[between]
        status[between & (method == JOLLY_SEBER)] = "ok"
        status[between & np.isnan(p)] = "no-information"
    if (edge := (status == "closed-fit") & wanted).any():
        p[edge], slope[edge], _ = within(model, periods.take(edge), x[edge])
    if (joint := (status == "ok") & informative & wanted).any():
        x[joint], p[joint], slope[joint] = _meet(
            model, periods.take(joint), w[joint], lo[joint], hi[joint]
        )
    status[(edge | joint) & np.isnan(p)] = "not-converged"
    status[p == 0], status[(p == 1) & between] = "unbounded", "all-seen"
    if method == JOLLY_SEBER:
        status[..., [0, -1]] = np.where(n[..., [0, -1]] > 0, "edge", "no-captures")
    return Solved(x, p, slope, status)


def _meet(
    model: str, periods: Periods, w: Array, lo: Array, hi: Array
) -> tuple[Array, Array, Array]:
    """Where the chance within a period equals that between periods.

    Newton's steps inside a shrinking bracket. The slope comes free with Q, which makes this
    several times faster than SciPy's derivative-free solver for arrays.
    """
    x = np.clip(periods.seen, lo + (hi - lo) / 50, hi - (hi - lo) / 50)
    p, slope, active = np.empty(x.size), np.empty(x.size), np.arange(x.size)
    for _ in range(_MOST_STEPS):
        part, at = periods.take(active), x[active]
        u, v, pool = part.first, part.last, part.first + w[active]
        inner, q, _ = within(model, part, at)
        p[active], slope[active] = inner, q
        with np.errstate(all="ignore"):
            outer = (at - u) * (at - v) / ((at - u) * (at - v) + at * (pool - at))
            rise = outer * (1 - outer) * (1 / (at - u) + 1 / (at - v) - 1 / at + 1 / (pool - at))
            gap = inner - outer
            step = gap / (rise + inner * (inner / q - 1) / at)
        lo[active], hi[active] = (
            np.where(gap > 0, at, lo[active]),
            np.where(gap > 0, hi[active], at),
        )
        done = (
            (np.abs(step) < 1e-11 * at) | (hi[active] - lo[active] < 1e-13 * at) | np.isnan(inner)
        )
        inside = (at + step > lo[active]) & (at + step < hi[active])
        x[active] = np.where(done, at, np.where(inside, at + step, (lo[active] + hi[active]) / 2))
        if not (active := active[~done]).size:
            break
    p[active] = np.nan
    return x, p, slope


def flows(method: str, periods: Periods, solved: Solved) -> Flows:
    removed = 0 if periods.removed is None else periods.removed[..., :-1]
    with np.errstate(all="ignore"):
        size = np.where(np.isfinite(solved.size), solved.size, np.nan)
        marked = (solved.x - periods.first) * size / solved.x
        if method == JOLLY_SEBER:
            marked[..., 0] = 0
        survival = marked[..., 1:] / (marked[..., :-1] + periods.first[..., :-1] - removed)
        clipped, present = np.clip(survival, 0, 1), size[..., :-1] - removed
        arrivals = np.maximum(size[..., 1:] - clipped * present, 0)
        return Flows(marked, survival, size[..., 1:] - survival * present, clipped, arrivals)
