"""What an inference method hands back: estimates, and where it has them curves and draws."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayescr.core.errors import Notice

Array = np.ndarray[Any, Any]
# A parameter and its class; the class is None for a total or a shared parameter.
Key = tuple[str, str | None]

# Probabilities at which a curve is tabulated: evenly spaced normal scores resolve the tails.
CURVE_LEVELS = ndtr(np.linspace(-3.6, 3.6, 361))


class Estimate(NamedTuple):
    """One parameter. NaN is "not estimable"; None is "this method has no such quantity"."""

    estimate: float
    mean: float | None
    sd: float
    lower: float
    upper: float


NOT_ESTIMABLE = Estimate(math.nan, math.nan, math.nan, math.nan, math.nan)


class Curve(NamedTuple):
    """A distribution function. For whole numbers, ``x`` lies halfway between them."""

    x: Array
    cdf: Array

    def at(self, x: Array) -> Array:
        return np.interp(x, self.x, self.cdf, left=0.0, right=1.0)


class Variable(NamedTuple):
    """Draws of one variable. ``dims`` names the axes after chain and draw."""

    dims: tuple[str, ...]
    values: Array


@dataclass(kw_only=True)
class Solution:
    """A method's answer. The exact method subclasses this to compute each part on demand."""

    estimates: dict[Key, Estimate]
    curves: dict[Key, Curve] = field(default_factory=dict)
    variables: dict[str, Variable] = field(default_factory=dict)
    coords: dict[str, Any] = field(default_factory=dict)
    sample_stats: dict[str, Array] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def parameters(self) -> list[Key]:
        return list(self.estimates)

    def estimate(self, key: Key) -> Estimate:
        return self.estimates[key]

    def curve(self, key: Key) -> Curve | None:
        """The distribution function, where it is known better than the draws would tell."""
        return self.curves.get(key)

    def draws(self) -> dict[str, Variable]:
        return self.variables

    def resampled(self, rng: np.random.Generator, count: int) -> dict[str, Variable]:
        """One chain of ``count`` joint draws. A method that can make fresh ones does so."""
        chains, draws = next(iter(self.draws().values())).values.shape[:2]
        chosen = rng.integers(chains, size=(1, count)), rng.integers(draws, size=(1, count))
        return {name: v._replace(values=v.values[chosen]) for name, v in self.draws().items()}


def tail_levels(level: float) -> Array:
    """The probabilities of the median and of the two ends of an equal-tailed interval."""
    return np.array([0.5, (1 - level) / 2, (1 + level) / 2])


@cache
def normal_score(level: float) -> float:
    return float(ndtri((1 + level) / 2))


def curve_of_draws(values: Array) -> Curve:
    ordered = np.sort(values, axis=None)
    x = np.unique(ordered[(CURVE_LEVELS * ordered.size).astype(int)])
    if np.array_equal(x, np.round(x)):
        x = np.union1d(x - 0.5, x + 0.5)
    return Curve(x, np.searchsorted(ordered, x, side="right") / ordered.size)


def estimate_of_draws(values: Array, level: float) -> Estimate:
    ordered, shares = np.sort(values, axis=None), (0.5, (1 - level) / 2, (1 + level) / 2)
    median, lower, upper = (ordered.item(math.ceil(u * ordered.size - 1e-9) - 1) for u in shares)
    mean = float(ordered.sum(dtype=float)) / ordered.size
    offsets = ordered - mean
    return Estimate(
        median,
        mean,
        math.sqrt(np.einsum("i,i", offsets, offsets) / (ordered.size - 1)),
        lower,
        upper,
    )
