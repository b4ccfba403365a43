"""Poisson regression on many tables at once, each with its own choice of the design's columns.

In a sparse table the likelihood may be highest where some empty cells have a mean of 0 and some
coefficients are infinite. The fit then goes that way until nothing more is gained. The intercept,
which is the log of the number unseen, has an estimate only if the remaining cells pin it down
(Chan, Silverman and Vincent, 2021); otherwise its variance grows without limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from bayescr.core.estimates import Array
from bayescr.numerics.special import row_blocks

_MOST_STEPS = 200
_CONVERGED = 1e-8
# A trace of ridge, for models that are not identified.
_RIDGE = 1e-14


class Fits(NamedTuple):
    deviance: Array
    intercept: Array
    # Of the intercept: infinite if it has no estimate.
    variance: Array

    @property
    def has_estimate(self) -> Array:
        return np.isfinite(self.variance)


def design_of(terms: list[int], cells: Array) -> Array:
    """A column for each term, which is 1 in the cells of people on all of its lists."""
    return (cells[:, None] & terms == terms).astype(float)


class Regression:
    """The design has a row for each cell, nothing negative, and the intercept first."""

    def __init__(self, design: Array) -> None:
        self.design, width = design, design.shape[1]
        # Most products of two columns are alike, and each distinct one is summed once.
        products = (design.T[:, None] * design.T).reshape(width**2, -1)
        known: dict[bytes, int] = {}
        firsts = [known.setdefault(row.tobytes(), i) for i, row in enumerate(products)]
        distinct, place = np.unique(firsts, return_inverse=True)
        self.products, self.place = products[distinct].T, place.reshape(width, width)

    def fit(self, tables: Array, used: Array | None = None) -> Fits:
        """``used`` says for each table which columns its model has; by default all."""
        used = np.ones((len(tables), len(self.place)), dtype=bool) if used is None else used
        # A term that nobody has is −∞: its cells drop out, and it needs no fitting.
        absent = used & (tables @ self.design == 0)
        possible, used = absent @ self.design.T == 0, used & ~absent
        found, widths = np.zeros((3, len(tables))), used.sum(axis=1)
        for width in np.unique(widths):
            alike = np.flatnonzero(widths == width)
            for block in row_blocks(alike.size, max(width**2, len(self.design))):
                rows = alike[block]
                columns = np.nonzero(used[rows])[1].reshape(-1, width)
                found[:, rows] = self._newton(tables[rows], possible[rows], columns)
        # With an estimate, the variance is about 1/count. Without one, only the end of the steps
        # or the ridge has held it back.
        found[2, found[2] > 0.01 / np.maximum(_CONVERGED, _RIDGE * tables.sum(axis=1))] = np.inf
        return Fits(*found)

    def _newton(self, tables: Array, possible: Array, columns: Array) -> Array:
        found, left = np.zeros((3, len(tables))), np.arange(len(tables))
        start = (tables + 0.5) * possible
        beta = self._solve(start, start * np.log(tables + 0.5) - 0.5 * possible, columns)[0]
        for steps in range(_MOST_STEPS + 1):
            means = np.exp(np.minimum(beta @ self.design.T, 100)) * possible
            step, variance = self._solve(means, tables - means, columns)
            change = step @ self.design.T * possible
            done = (((tables - means) * change).sum(axis=1) < _CONVERGED) | (steps == _MOST_STEPS)
            counts, fitted = tables[done], np.maximum(means[done], 1e-300)
            deviance = 2 * (xlogy(counts, counts / fitted) - counts + fitted).sum(axis=1)
            found[:, left[done]] = deviance, (beta + step)[done, 0], variance[done]
            # No cell that matters may grow by more than e² in one step, which would overshoot.
            room = np.maximum(-np.log(np.maximum(means, 1e-300)), 0) + 2
            beta = beta + step / np.maximum((change / room).max(axis=1), 1)[:, None]
            left, tables, possible, columns, beta = (
                each[~done] for each in (left, tables, possible, columns, beta)
            )
            if not left.size:
                break
        return found

    def _solve(self, weights: Array, residuals: Array, columns: Array) -> tuple[Array, Array]:
        """Weighted least squares: the coefficients, and the variance of the intercept."""
        rows, diagonal = np.arange(len(columns))[:, None], np.arange(columns.shape[1])
        places = self.place[columns[:, :, None], columns[:, None, :]]
        information = (weights @ self.products)[rows[:, :, None], places]
        information[:, diagonal, diagonal] *= 1 + _RIDGE
        information[:, diagonal, diagonal] += 1e-11
        sides = np.zeros((*columns.shape, 2))
        sides[:, :, 0], sides[:, 0, 1] = (residuals @ self.design)[rows, columns], 1
        solved = np.linalg.solve(information, sides)
        coefficients = np.zeros((len(columns), len(self.place)))
        coefficients[rows, columns] = solved[:, :, 0]
        return coefficients, np.abs(solved[:, 0, 1])
