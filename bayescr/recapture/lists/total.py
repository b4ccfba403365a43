"""The total of groups that were estimated apart."""

import math
from collections.abc import Sequence

import numpy as np

from bayescr.core.estimates import CURVE_LEVELS, Array, Curve, Estimate, tail_levels
from bayescr.numerics.grid import SizeDistribution

_POINTS = 1 << 13


def of_posteriors(
    parts: Sequence[SizeDistribution], estimates: Sequence[Estimate], level: float
) -> tuple[Estimate, Curve]:
    sizes = _quantiles(parts, np.append(tail_levels(level), CURVE_LEVELS))
    median, lower, upper = (np.ceil(sizes[:3]) - 1).tolist()
    mean, sd = sum(e.mean or 0 for e in estimates), math.hypot(*(e.sd for e in estimates))
    return Estimate(median, mean, sd, lower, upper), Curve(sizes[3:] - 0.5, CURVE_LEVELS)


def _quantiles(parts: Sequence[SizeDistribution], levels: Array) -> Array:
    """Where P(N < x) reaches each level, on the finest of ever longer lattices that holds it.

    A sum below the lattice's end has every part below it too, so the cut loses nothing.
    """
    floors = [float(part.quantile(np.array([1e-12]))[0]) for part in parts]
    found, step = np.full(levels.size, np.nan), 1.0
    while np.isnan(found).any():
        edges, mass = (np.arange(_POINTS + 1) - 0.5) * step + 0.5, np.ones(1)
        for part, floor in zip(parts, floors, strict=True):
            own = np.diff(part.below(floor + edges))
            spectra = np.fft.rfft(mass, 2 * _POINTS) * np.fft.rfft(own, 2 * _POINTS)
            mass = np.fft.irfft(spectra)[:_POINTS]
        cumulative = np.maximum.accumulate(np.append(0, mass.cumsum()))
        reached = np.isnan(found) & (levels < cumulative[-1])
        found[reached] = sum(floors) + np.interp(levels[reached], cumulative, edges)
        # An odd step keeps each point at the centre of its whole numbers.
        step *= 5
    return np.maximum(found, sum(floors) + 1e-3)


def of_intervals(estimates: Sequence[Estimate]) -> Estimate:
    """Each side's distances add in squares, which keeps their skew."""
    size = sum(e.estimate for e in estimates)
    below = math.hypot(*(e.estimate - e.lower for e in estimates))
    above = math.hypot(*(e.upper - e.estimate for e in estimates))
    return Estimate(size, None, math.hypot(*(e.sd for e in estimates)), size - below, size + above)
