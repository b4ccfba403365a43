"""What an inference method hands back: estimates, and where it has them curves and draws."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayescr.core.errors import Notice

Array = np.ndarray[Any, Any]
# A parameter and its class; the class is None for a total or a shared parameter.
Key = tuple[str, str | None]
TOTAL: Key = ("H", None)
SIZES = ("H", "H0")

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


def tail_levels(level: float) -> Array:
    """The probabilities of the median and of the two ends of an equal-tailed interval."""
    return np.array([0.5, (1 - level) / 2, (1 + level) / 2])


def normal_score(level: float) -> float:
    return float(ndtri((1 + level) / 2))


def class_keys(parameter: str, classes: tuple[str, ...]) -> list[Key]:
    """Keys of a parameter that each class has. A lone class goes unnamed."""
    return [(parameter, name if len(classes) > 1 else None) for name in classes]


def as_variables(draws: Mapping[str, Array]) -> dict[str, Variable]:
    """Label draws of shape (chain, draw[, class]), adding the total of each size."""
    variables = {}
    for name, values in draws.items():
        if values.ndim == 2 or values.shape[2] == 1:
            variables[name] = Variable((), values.reshape(values.shape[:2]))
        elif name in SIZES:
            variables[name] = Variable((), values.sum(axis=2))
            variables[f"{name}_class"] = Variable(("class",), values)
        else:
            variables[name] = Variable(("class",), values)
    return variables


def draws_of(variables: Mapping[str, Variable], key: Key, classes: tuple[str, ...]) -> Array:
    """The (chain, draw) array of one parameter."""
    parameter, name = key
    if name is None:
        return variables[parameter].values
    by_class = variables[f"{parameter}_class" if parameter in SIZES else parameter]
    return by_class.values[:, :, classes.index(name)]


def summarise_draws(
    variables: Mapping[str, Variable], classes: tuple[str, ...], level: float
) -> dict[Key, Estimate]:
    """The median, moments and interval of every variable."""
    estimates = {}
    for name, variable in variables.items():
        parameter = name.removesuffix("_class")
        for key in class_keys(parameter, classes) if variable.dims else [(parameter, None)]:
            ordered = np.sort(draws_of(variables, key, classes), axis=None)
            ranks = np.ceil(tail_levels(level) * ordered.size - 1e-9).astype(int) - 1
            median, lower, upper = ordered[ranks].tolist()
            moments = float(ordered.mean()), float(ordered.std(ddof=1))
            estimates[key] = Estimate(median, *moments, lower, upper)
    return estimates


def curve_of_draws(values: Array) -> Curve:
    ordered = np.sort(values, axis=None)
    x = np.unique(ordered[(CURVE_LEVELS * ordered.size).astype(int)])
    if np.array_equal(x, np.round(x)):
        x = np.union1d(x - 0.5, x + 0.5)
    return Curve(x, np.searchsorted(ordered, x, side="right") / ordered.size)
