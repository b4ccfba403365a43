"""The size of several classes together, from its generating function.

Given a node the classes are independent, so their generating functions multiply. The distribution
function comes back by a damped Fourier series (Abate and Whitt, 1992), whose cost does not depend
on the count.
"""

import math
from dataclasses import dataclass

import numpy as np

from bayescr.core.estimates import CURVE_LEVELS, Array, Curve, Estimate, tail_levels
from bayescr.plants.methods.grid.joint import Joint

# What is left, after one period, of the tail that wraps around.
_DAMPING = 1e-4
_TERMS, _MOST_TERMS = 64, 512


@dataclass(frozen=True)
class Sum:
    joint: Joint
    rows: tuple[int, ...]
    tolerance: float = 1e-3

    def estimate(self, level: float) -> Estimate:
        mean, variance = self._moments()
        median, lower, upper = self.quantile(tail_levels(level)).tolist()
        return Estimate(median, mean, math.sqrt(variance), lower, upper)

    def quantile(self, levels: Array) -> Array:
        return np.ceil(self._crossings(levels, self.tolerance) - 1e-6)

    def curve(self) -> Curve:
        return Curve(np.maximum.accumulate(self._crossings(CURVE_LEVELS, 0.01)) + 0.5, CURVE_LEVELS)

    def _moments(self) -> tuple[float, float]:
        mass, means, variances = self.joint.mass.T, [], []
        for index in self.rows:
            size = self.joint.marginals(index)[1]
            offsets = size.cells.centres - size.mean
            own = np.array([node @ (p @ offsets) for node, p in self.joint.layers(index)])
            means.append(own)
            variances.append(size.variance - (mass * own**2).sum())
        mean = sum(self.joint.marginals(index)[1].mean for index in self.rows)
        return mean, max(sum(variances) + (mass * np.sum(means, axis=0) ** 2).sum(), 0)

    def _crossings(self, levels: Array, tolerance: float) -> Array:
        """Where the distribution function, joined up between whole numbers, meets each level.

        A crossing near the window's start gets a smaller window, and one that moves when the
        series is cut shorter gets more terms.
        """
        sizes = [self.joint.marginals(index)[1] for index in self.rows]
        starts, ends = np.array([s.quantile(np.array([1e-8, levels.max()])) for s in sizes]).T
        span = 1.2 * (ends - starts).sum() + 1
        while (window := self._window(starts, span, _TERMS))[1][-1] < levels.max():
            span *= 2
        result, pending, terms = np.empty(levels.size), np.arange(levels.size), _TERMS
        while True:
            (x, cdf, shorter), wanted = window, levels[pending]
            result[pending] = found = np.interp(wanted, cdf, x)
            # Ripples pass through zero, so the largest gap over a wavelength is taken.
            nearby = found + np.linspace(-1, 1, 9)[:, None] * span / terms
            moved = np.interp(nearby, x, np.abs(cdf - shorter)).max(axis=0)
            low = (found < span / 8) & (span > terms)
            unsettled = ~low & (moved > tolerance * np.sqrt(wanted * (1 - wanted)))
            if unsettled.any() and terms < _MOST_TERMS:
                pending, terms = pending[unsettled | low], 2 * terms
            elif low.any():
                pending, span, terms = pending[low], span / 4, _TERMS
            else:
                break
            window = self._window(starts, span, terms)
        return starts.sum() + result

    def _window(self, starts: Array, span: float, terms: int) -> tuple[Array, Array, Array]:
        """Sizes above the sum of the starts, the distribution function, and a rougher one."""
        period = 2 * max(math.ceil(span), terms)
        exponents = (math.log(_DAMPING) - 2j * math.pi * np.arange(terms + 1)) / period
        steps, product = -np.expm1(exponents), self.joint.mass.T[..., None] + 0j * exponents
        for index, start in zip(self.rows, starts, strict=True):
            cells = self.joint.tables[index].cells
            first, last = np.searchsorted(cells.edges, [start, start + period], side="right") - 1
            offsets = cells.edges[first : last + 2] - start
            kept = slice(first, first + offsets.size - 1)
            powers = np.empty((offsets.size, terms + 1), dtype=complex)
            powers[:, 0] = _DAMPING ** (offsets / period)
            powers[:, 1:] = np.exp(-2j * math.pi * offsets / period)[:, None]
            np.cumprod(powers, axis=1, out=powers)
            of_cells = ((powers[:-1] - powers[1:]) / steps).view(float) / cells.widths[kept, None]
            for layer, (given_node, given_p) in zip(product, self.joint.layers(index), strict=True):
                layer *= (given_node @ (given_p[:, kept] @ of_cells)).view(complex)
        series, whole = product.sum(axis=(0, 1)) / steps, period == 2 * terms
        points = period if whole else 32 * terms
        x = np.arange(points // 2 + 1) * (period / points)

        def inverted(share: float) -> Array:
            taper = 1 if whole else np.exp(-30 * (np.arange(terms + 1) / (share * terms)) ** 12)
            damped = np.fft.irfft(series * taper, points)[: x.size] * points / period
            cdf = damped / _DAMPING ** (x / period) - _DAMPING / (1 - _DAMPING)
            return np.maximum.accumulate(np.append(0, cdf))

        return np.append(-1, x), inverted(1), inverted(0.8)
