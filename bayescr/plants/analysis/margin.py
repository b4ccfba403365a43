"""The margin that a number of plants buys: by a large-sample formula, and by simulation."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.estimates import Array, normal_score, tail_levels
from bayescr.plants.methods.exact.posterior import exact_posterior
from bayescr.plants.priors import Priors
from bayescr.plants.simulator import Truth

# Independent scramblings of the Sobol' points, whose spread gives the Monte Carlo error.
_BATCHES = 4
_BINOMIALS = 6
_LEAST_COUNTS, _MOST_COUNTS = 32, 1024
# Enough to notice a coverage of 0.9.
_POOLED_COUNTS = 128


class Simulated(NamedTuple):
    """Each field has the total first, then the classes if there are several."""

    margin: Array
    coverage: Array
    margin_mcse: Array
    coverage_mcse: Array


def rough_variances(truth: Truth, plants: Array) -> Array:
    """Each class's variance by the delta method, with the allowance that few plants need."""
    size, p, m = np.array(truth.size, dtype=float), np.array(truth.p_capture), truth.p_maybe
    q = truth.p_interview or 0
    # What not knowing the fate of its maybes adds to the variance of one plant's capture.
    unsure = p * (1 - q) * (1 - p) / np.maximum(1 - p * q, 1e-12) * m / (1 - m)
    # A plant that is sure to be counted still cannot prove it.
    spread = p * (1 - p) + 2 * p / (plants + 2)
    variance = size * spread + size**2 * spread / plants + unsure * (plants + size) ** 2 / plants
    return variance / p**2 * (1 + 2 * (1 - p) / (plants * truth.chance_found())) ** 2


def rough_margin(truth: Truth, plants: Array, level: float) -> float:
    return normal_score(level) * math.sqrt(rough_variances(truth, plants).sum()) / sum(truth.size)


def useful_order(truth: Truth) -> Array:
    """The class that gains most from each further plant, after one in every class.

    It ends where no class gains: the maybes of too many plants blur the count.
    """
    plants = np.arange(1.0, limits.PLANTS // truth.team_size + 1)[:, None]
    gains = -np.diff(rough_variances(truth, plants), axis=0).ravel()
    best = np.argsort(-gains, kind="stable")[: plants.size - len(truth.size)]
    return best[gains[best] > 0] % len(truth.size)


def split(order: Array, classes: int, total: int) -> Array:
    """The best split of ``total`` plants. Those past the useful number keep its proportions."""
    plants = 1 + np.bincount(order[: total - classes], minlength=classes)
    return np.diff(np.round(plants.cumsum() * total / plants.sum()), prepend=0).astype(int)


def counts_needed(truth: Truth, plants: Array, pooled: bool) -> int:
    """Widths vary less as plants are added, while each fit costs more."""
    if pooled:
        return _POOLED_COUNTS
    cost = len(plants) ** 1.5 * (1 + plants.mean() / 150) * (2 if truth.p_interview else 1)
    return int(np.clip(2 ** round(math.log2(_MOST_COUNTS / cost)), _LEAST_COUNTS, _MOST_COUNTS))


def simulate_margin(
    truth: Truth, plants: Array, priors: Priors, counts: int, level: float, seed: int
) -> Simulated:
    """The mean half-width over the size, and the coverage, with no redraw.

    Every number of plants meets the same quasi-random points, so that the curve is smooth.
    With teams, ``plants`` counts those, and each acts as one.
    """
    from scipy.stats import binom, qmc

    truth, classes, rng = replace(truth, plants=plants), len(plants), np.random.default_rng(seed)
    batches = [
        qmc.Sobol(_BINOMIALS * classes, rng=rng).random(counts // _BATCHES) for _ in range(_BATCHES)
    ]
    uniforms = iter(
        np.clip(np.vstack(batches), 1e-12, 1 - 1e-12)
        .reshape(counts, _BINOMIALS, classes)
        .swapaxes(0, 1)
    )

    def binomial(trials: Any, chance: Any) -> Array:
        return binom.ppf(next(uniforms), trials, chance).astype(np.int64)

    drawn, tails, ends = truth.counts(binomial, truth.team_size), tail_levels(level)[1:], []
    for index in range(counts):
        night = {name: values[index] for name, values in drawn.items()}
        survey = truth.survey_of(night, team_size=truth.team_size)
        posterior = exact_posterior(survey, priors, rough=True)
        sizes = [posterior.size(part.rows) for part in survey._parts.every.values()]
        ends.append([size.quantile(tails) for size in sizes])
    true = np.array([sum(truth.size), *truth.size] if classes > 1 else truth.size)
    lower, upper = np.moveaxis(np.array(ends), -1, 0)
    margins = (
        (np.maximum(upper - lower, 1) / 2 / true).reshape(_BATCHES, -1, true.size).mean(axis=1)
    )
    covered = ((lower <= true) & (true <= upper)).mean(axis=0)
    coverage_error = np.full(true.size, math.sqrt(level * (1 - level) / counts))
    return Simulated(
        margins.mean(axis=0), covered, margins.std(axis=0, ddof=1) / _BATCHES**0.5, coverage_error
    )
