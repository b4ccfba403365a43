"""The log posterior, or log likelihood, of real-valued sizes: what `bna` and `mle` maximise.

Given H, the best p is known in closed form, and m does not depend on the rest. That leaves the
log sizes and the logit of q. Classes meet only through q, so the cost is linear in their number.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescr.numerics.size_prior import SizePrior
from bayescr.plants.likelihood import ClassCounts


class Slopes(NamedTuple):
    """One class's term, with derivatives in its log size h and in the tilt t = log(1 − q)."""

    value: float
    h: float
    t: float
    hh: float
    ht: float
    tt: float


@dataclass(frozen=True)
class ClassSurface:
    """One class, with p at its best.

    ``prior_successes`` and ``prior_failures`` are what the prior and the logit's Jacobian add to
    the powers of p and 1 − p. For maximum likelihood they are 0, and there is no size prior.
    Unless q has ``tilted`` the counted maybes, they sum out and the slopes in t may be left at 0.
    """

    counts: ClassCounts
    tilted: bool
    prior_successes: float = 0.0
    prior_failures: float = 0.0
    size_prior: SizePrior | None = None
    size_jacobian: bool = False

    @cached_property
    def floor(self) -> float:
        """The least H searched, just inside the region where every logarithm is finite."""
        counts = self.counts
        if self.size_prior is None:
            return counts.least_people + 1e-9 * (1 + counts.least_people**0.5)
        none_missed = counts.count - counts.plants - self.prior_failures
        return max(counts.least_people - 1, none_missed, 0) + 1e-3

    @property
    def ceiling(self) -> float:
        return 1e9 * (self.counts.count + 1) * (self.counts.plants + 1)

    def capture_powers(self, size: float) -> tuple[float, float]:
        missed = size - (self.counts.count - self.counts.plants)
        return self.counts.count + self.prior_successes, missed + self.prior_failures

    def at(self, size: float, tilt: float) -> Slopes:
        value, h, t, hh, ht, tt = self.without_capture(size, tilt)
        counted, missed = self.capture_powers(size)
        log_miss = -math.log1p(counted / missed)
        value += missed * log_miss - (counted * math.log1p(missed / counted) if counted else 0)
        bend = size**2 * counted / missed / (counted + missed)
        return Slopes(value, h + size * log_miss, t, hh + size * log_miss + bend, ht, tt)

    def without_capture(self, size: float, tilt: float) -> Slopes:
        """The arrangements and the size's prior, which do not involve p."""
        if self.tilted or size < self.counts.unexplained:
            value, first, second, mean_z, with_z, z_spread = self._term_by_term(size, tilt)
        else:
            value, first, second = self.counts.summed_with_derivatives(size)
            mean_z = with_z = z_spread = 0.0
        if self.size_prior is not None:
            prior = self.size_prior.log_density(size)
            value, first, second = value + prior[0], first + prior[1], second + prior[2]
        value += self.size_jacobian * math.log(size)
        slope, bend = size * first + self.size_jacobian, size * (first + size * second)
        return Slopes(value, slope, mean_z, bend, size * with_z, z_spread)

    def _term_by_term(self, size: float, tilt: float) -> tuple[float, ...]:
        z = self.counts.z
        terms = self.counts.log_arrangements(np.array([size]))[0] + tilt * z
        top = terms.max()
        weights = np.exp(terms - top)
        value = top + math.log(weights.sum())
        weights /= weights.sum()
        slopes, bends = self.counts.arrangement_derivatives(size)
        first, mean_z = weights @ slopes, weights @ z
        slopes, z = slopes - first, z - mean_z
        second = weights @ (bends + slopes**2)
        return value, first, second, mean_z, weights @ (slopes * z), weights @ z**2
