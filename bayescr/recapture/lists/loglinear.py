"""Log-linear models of the seen cells: one that is named, or the best with two-way terms."""

import math
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from bayescr.core.estimates import Array, Estimate, normal_score, tail_levels
from bayescr.recapture.lists.graphs import every_choice, pairs
from bayescr.recapture.lists.poisson import Fits, Regression, design_of

CRITERIA = ("aic", "bic")
# Up to here every model is fitted to the data: 32,768 of them. Beyond, the search is stepwise.
_MOST_FOR_ALL_MODELS = 6
# Repeating a stepwise search on more lists than this would take minutes.
MOST_SEARCHED = 8
# A resampled table tries all models if there are at most 64. Otherwise it tries the data's best
# few, and goes on stepwise from the best of those.
_FEW_MODELS, _STARTS = 64, 16
_MOST_UNSEEN = 1e13


class Rival(NamedTuple):
    """Another model's estimate, and how much better its AIC is."""

    size: float
    gain: float


class Model(NamedTuple):
    """One model fitted to one table."""

    table: Array
    terms: list[int]
    deviance: float
    unseen: float
    # Of the log of the unseen.
    variance: float
    has_estimate: bool

    @classmethod
    def fitted(cls, table: Array, interactions: Iterable[int]) -> "Model":
        """Every list has its own term, and an interaction brings all those within it."""
        tops = [*interactions, *_singles(table)]
        terms = [term for term in range(table.size) if any(term & ~top == 0 for top in tops)]
        fits = Regression(design_of(terms, np.arange(1, table.size))).fit(table[None, 1:])
        deviance, intercept, variance = (float(each[0]) for each in fits)
        unseen = math.exp(min(intercept, 200))
        return cls(table, terms, max(deviance, 0), unseen, variance, bool(fits.has_estimate[0]))

    @property
    def generators(self) -> list[int]:
        """The terms that lie within no other."""
        return [a for a in self.terms if not any(a != b and a & ~b == 0 for b in self.terms)]

    @property
    def freedom(self) -> int:
        """The cells that can hold anybody, less the finite coefficients."""
        design = design_of(self.terms, np.arange(1, self.table.size))
        absent = self.table[1:] @ design == 0
        return int((design @ absent == 0).sum() - (~absent).sum())

    def with_unequal_people(self) -> Rival:
        """Darroch's term, which all pairs share, in place of the interactions or beside them.

        People who differ make every pair of lists depend a little. That can hide from a choice of
        separate terms, each too weak to be worth its place.
        """
        cells = np.arange(1, self.table.size)
        shared = np.bitwise_count(cells) * (np.bitwise_count(cells) - 1.0) / 2
        design = np.column_stack([design_of(self.terms, cells), shared])
        used = np.array([[t.bit_count() < 2 for t in self.terms] + [True], [True] * len(design.T)])
        fits = Regression(design).fit(np.tile(self.table[1:], (2, 1)), used)
        gains = self.deviance - fits.deviance + 2 * (len(self.terms) - used.sum(axis=1))
        gains = np.where(fits.has_estimate, gains, -np.inf)
        return Rival(float(self.table.sum() + _unseen(fits)[gains.argmax()]), float(gains.max()))

    def estimate(self, level: float) -> Estimate:
        """With Cormack's (1992) interval, from the profile of the multinomial likelihood of N."""
        from scipy.optimize import brentq, minimize_scalar

        seen, profile = float(self.table.sum()), self._profile()
        centre, width = math.log1p(self.unseen), math.sqrt(self.variance + 1 / (1 + self.unseen))
        bounds = max(centre - 3 * width, 0), centre + width
        options = {"xatol": 1e-3 * width}
        best = minimize_scalar(profile, bounds=bounds, method="bounded", options=options)

        def excess(log_unseen: float) -> float:
            return profile(log_unseen) - best.fun - normal_score(level) ** 2

        def end(limit: float) -> float:
            reach = math.copysign(3 * width, limit - best.x)
            while (
                excess(trial := best.x + reach if abs(reach) < abs(limit - best.x) else limit) < 0
            ):
                if trial == limit:
                    return math.inf if limit else 0.0
                reach *= 2
            return math.expm1(brentq(excess, best.x, trial, xtol=1e-5 * width))

        sd = math.sqrt(self.unseen + self.unseen**2 * self.variance)
        lower = min(end(0.0), self.unseen)
        upper = max(end(max(math.log(_MOST_UNSEEN), centre + 20 * width)), self.unseen)
        return Estimate(seen + self.unseen, None, sd, seen + lower, seen + upper)

    def _profile(self) -> Callable[[float], float]:
        """−2 log likelihood up to a constant, as a function of log(1 + unseen)."""
        regression = Regression(design_of(self.terms, np.arange(self.table.size)))
        seen = float(self.table.sum())

        def profile(log_unseen: float) -> float:
            unseen = math.expm1(log_unseen)
            deviance = regression.fit(np.append(unseen, self.table[1:])[None]).deviance[0]
            return float(deviance) - 2 * (_stirling_gap(seen + unseen) - _stirling_gap(unseen))

        return profile


def _stirling_gap(n: float) -> float:
    """log n! − n log n + n, which is all that N!/(N − n)! leaves in the saturated likelihood."""
    if n > 1e4:
        return math.log(math.tau * n) / 2 + 1 / (12 * n)
    return float(gammaln(n + 1) - xlogy(n, n) + n)


def _singles(table: Array) -> list[int]:
    return [1 << j for j in range(table.size.bit_length() - 1)]


@cache
def _two_way(lists: int) -> Regression:
    terms = [0, *(1 << j for j in range(lists)), *pairs(lists)]
    return Regression(design_of(terms, np.arange(1, 1 << lists)))


class Search:
    """The models with two-way terms, ranked on one table. A model is a row of booleans over pairs.

    Attributes
    ----------
    models, scores, fits
        Every model tried, the best first. Those without an estimate come last.
    """

    def __init__(self, table: Array, criterion: str) -> None:
        self.table, self.criterion, self.lists = table, criterion, table.size.bit_length() - 1
        # With two lists, their term would be the one of highest order.
        self.pairs = pairs(self.lists) if self.lists > 2 else []
        tables = table[None, 1:].astype(float)
        if self.lists <= _MOST_FOR_ALL_MODELS:
            models = every_choice(len(self.pairs))
        else:
            alone = np.zeros((1, len(self.pairs)), dtype=bool)
            best = self._climb(tables, alone)[0]
            models = np.unique(np.vstack([alone, best, *self._neighbours(best)]), axis=0)
        scores, fits = self._score(np.broadcast_to(tables, (len(models), table.size - 1)), models)
        order = np.lexsort((scores.round(6), ~fits.has_estimate))
        self.models, self.scores = models[order], scores[order]
        self.fits = Fits(*(each[order] for each in fits))

    def model(self, rank: int) -> Model:
        return Model.fitted(self.table, np.array(self.pairs, dtype=int)[self.models[rank]].tolist())

    def resampled(self, rng: np.random.Generator, count: int) -> Array:
        """The number unseen, when the search is repeated on each of so many resampled tables.

        The cells are resampled as Poisson counts and the unseen are drawn about each fit, since
        neither the number seen nor the number missed is fixed.
        """
        tables = rng.poisson(self.table[1:], (count, self.table.size - 1)).astype(float)
        empty = ~tables.any(axis=1)
        tables[empty] = self.table[1:]
        expected = self._climb(tables, self.starts())[1]
        drawn = rng.poisson(np.minimum(expected, _MOST_UNSEEN))
        return np.where(expected < _MOST_UNSEEN, drawn, np.inf)

    def starts(self) -> Array:
        alone = np.zeros((1, len(self.pairs)), dtype=bool)
        best = self.models if len(self.models) <= _FEW_MODELS else self.models[:_STARTS]
        return np.unique(np.vstack([alone, best]), axis=0)

    def _climb(self, tables: Array, starts: Array) -> tuple[Array, Array]:
        """Each table's best model, and its unseen: add or drop one term while that helps."""
        models = np.zeros((len(tables), len(self.pairs)), dtype=bool)
        best, unseen = np.full(len(tables), np.inf), np.zeros(len(tables))
        moving, trials = (
            np.arange(len(tables)),
            np.broadcast_to(starts, (len(tables), *starts.shape)),
        )
        while moving.size:
            count = trials.shape[1]
            scores, fits = self._score(tables[moving].repeat(count, axis=0), np.vstack([*trials]))
            # A model without an estimate is taken only if there is no other, and the simplest then.
            size = trials.sum(axis=2).ravel()
            scores = np.where(fits.has_estimate, scores, 1e12 + size).reshape(-1, count)
            choice = scores.argmin(axis=1)
            better = scores.min(axis=1) < best[moving] - 1e-6
            rows, moving = np.flatnonzero(better), moving[better]
            models[moving], best[moving] = trials[rows, choice[rows]], scores[rows, choice[rows]]
            unseen[moving] = _unseen(fits)[rows * count + choice[rows]]
            if len(starts) == 1 << len(self.pairs):
                break
            trials = self._neighbours(models[moving])
        return models, unseen

    def _neighbours(self, models: Array) -> Array:
        return models[:, None, :] ^ np.eye(len(self.pairs), dtype=bool)

    def _score(self, tables: Array, models: Array) -> tuple[Array, Fits]:
        regression = _two_way(self.lists)
        used = np.zeros((len(models), regression.design.shape[1]), dtype=bool)
        used[:, : self.lists + 1] = True
        used[:, self.lists + 1 :][:, : len(self.pairs)] = models
        fits = regression.fit(tables, used)
        penalty = 2 if self.criterion == "aic" else np.log(tables.sum(axis=1))
        return fits.deviance + penalty * models.sum(axis=1), fits


def _unseen(fits: Fits) -> Array:
    """Without an estimate, the fit was on its way to nobody unseen, or nothing bounds them."""
    expected = np.exp(np.minimum(fits.intercept, 200))
    return np.where(fits.has_estimate, expected, np.where(expected < 1e-3, 0, np.inf))


def after_search(own: Estimate, seen: float, unseen: Array, level: float) -> Estimate:
    """The bootstrap's percentiles, but never inside the chosen model's own interval.

    Resampling leaves an empty cell empty, so in a sparse table it can vary too little.
    """
    lower, upper = seen + np.quantile(unseen, tail_levels(level)[1:], method="inverted_cdf")
    sd = float(unseen.std(ddof=1)) if np.isfinite(unseen).all() else math.inf
    return Estimate(own.estimate, None, sd, min(lower, own.lower), max(upper, own.upper))
