"""The total size: a mixture, over the shared probabilities, of sums of independent classes."""

import math
from dataclasses import dataclass

import numpy as np

from bayescr.core.estimates import CURVE_LEVELS, Array, Curve, Estimate, tail_levels
from bayescr.numerics.grid import SizeDistribution

# Quantiles are exact integers while the total spans fewer values than this.
LATTICE = 2**15


@dataclass(frozen=True)
class Total:
    """``parts[i]`` holds the classes' sizes at the quadrature node with weight ``weights[i]``."""

    marginals: list[SizeDistribution]
    parts: list[list[SizeDistribution]]
    weights: Array
    lattice: int = LATTICE

    def estimate(self, level: float) -> Estimate:
        # The law of total variance, applied so that each class keeps its own exact variance.
        means = np.array([[size.mean for size in part] for part in self.parts])
        shifts = means - self.weights @ means
        covariance = self.weights @ (shifts.sum(axis=1) ** 2 - (shifts**2).sum(axis=1))
        variance = sum(size.variance for size in self.marginals) + covariance
        median, lower, upper = self.quantile(tail_levels(level)).tolist()
        mean = sum(size.mean for size in self.marginals)
        return Estimate(median, mean, math.sqrt(max(variance, 0)), lower, upper)

    def quantile(self, levels: Array) -> Array:
        return self._quantiles(levels)[0]

    def curve(self) -> Curve:
        sizes, steps, below, upto = self._quantiles(CURVE_LEVELS)
        x, first = np.unique(np.append(sizes - steps / 2, sizes + steps / 2), return_index=True)
        return Curve(x, np.maximum.accumulate(np.append(below, upto)[first]))

    def _quantiles(self, levels: Array) -> Array:
        """Rows: each quantile, its lattice step, and the probability below and through it.

        Sizes are positive, so the sum's distribution up to any point needs the classes only up to
        that point. Heavy tails are cut off exactly, and low quantiles get a finer lattice.
        """
        starts = np.array([size.quantile(np.array([1e-11]))[0] for size in self.marginals])
        # Bonferroni: the sum is below the sum of these quantiles with the largest probability.
        safe = np.array([1 - (1 - levels.max()) / (2 * len(starts))])
        span = sum(size.quantile(safe)[0] for size in self.marginals) - starts.sum() + 1
        result, pending = np.empty((4, levels.size)), np.arange(levels.size)
        while pending.size:
            step = float(math.ceil(span / self.lattice))
            cdf = self._on_lattice(starts, step, math.ceil(span / step) + 1)
            index = np.minimum(np.searchsorted(cdf, levels[pending]), cdf.size - 1)
            below, upto = np.append(0, cdf)[index], cdf[index]
            centre = starts.sum() + index * step + len(starts) * (step - 1) / 2
            share = np.clip((levels[pending] - below) / np.maximum(upto - below, 1e-300), 0, 1)
            sizes = np.ceil(centre + (share - 0.5) * step - 0.5) if step > 1 else centre
            result[:, pending] = sizes, np.full(index.size, step), below, upto
            reach = index + len(starts) + 1
            coarse = (reach < self.lattice / 4) & (step > 1)
            pending, span = pending[coarse], reach[coarse].max(initial=0) * step
        return result

    def _on_lattice(self, starts: Array, step: float, points: int) -> Array:
        edges, padded = step * np.arange(points + 1), 1 << (2 * points - 1).bit_length()
        mixed = np.zeros(points)
        for weight, part in zip(self.weights, self.parts, strict=True):
            masses = (
                np.diff(s.below(start + edges)) for s, start in zip(part, starts, strict=True)
            )
            running = next(masses)
            for mass in masses:
                product = np.fft.rfft(running, padded) * np.fft.rfft(mass, padded)
                running = np.fft.irfft(product, padded)[:points]
            mixed += weight * running
        return np.maximum(mixed, 0).cumsum()
