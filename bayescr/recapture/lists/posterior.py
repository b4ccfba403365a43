"""The exact posterior of the size, averaged over decomposable graphs (Madigan and York, 1997).

With n seen, and a set C of lists whose marginal table has the cells x_c, α = 2^−|C| and

    g(C) = Π_c [Γ(x_c + α) / Γ(α)] / Γ(N + 1)
    P(N, graph | data) ∝ prior(N) · N!/(N − n)! · Π g(cliques) / Π g(separators)

All graphs share the 2^k functions g, so their log posteriors are one matrix product.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from bayescr.core.estimates import Array, Estimate
from bayescr.numerics.grid import Cells, SizeDistribution, resolve
from bayescr.numerics.size_prior import size_prior
from bayescr.numerics.special import log_rising, normalised, row_blocks
from bayescr.recapture.lists.graphs import Graphs, decomposable

# A graph this far below the best in log probability is left out: all together hold under 1e-7.
_NEGLIGIBLE = 26.0
_FOR_WEIGHTS = 1e-8
# A peak is found once the log posterior falls by less than this from one cell to the next.
_GENTLE = 2.0


class Margins:
    """The logarithm of g for every set of lists, as a function of N."""

    def __init__(self, table: Array, size: tuple[float, float] | None) -> None:
        cells = np.arange(table.size)
        self.seen, self.size = int(table.sum()), size
        self.alpha = 0.5 ** np.bitwise_count(cells)
        self.constant, self.on_none = np.zeros((2, table.size))
        for subset, alpha in enumerate(self.alpha):
            margin = np.bincount(cells & subset, table)
            filled = margin[1:][margin[1:] > 0]
            self.on_none[subset] = margin[0]
            self.constant[subset] = gammaln(filled + alpha).sum()
            self.constant[subset] -= (filled.size + 1) * gammaln(alpha)
        # g(C) falls like N to this power.
        self.decay = self.seen - self.on_none + 1 - self.alpha

    def at(self, sizes: Array) -> tuple[Array, Array]:
        """The part that all graphs share, and log g with a row for each set."""
        unseen = sizes - self.seen
        prior = -np.log(sizes) if self.size is None else size_prior(self.size).log_mass(sizes)
        parts = zip(self.constant, self.on_none + self.alpha, self.decay, strict=True)
        log_g = [constant - log_rising(unseen + start, n) for constant, start, n in parts]
        return prior + log_rising(unseen + 1, self.seen), np.array(log_g)

    def tail(self, powers: Array) -> float:
        """The heaviest of these graphs' posteriors falls like N^−tail."""
        return math.inf if self.size else 1 + float((powers @ self.decay).min()) - self.seen


@dataclass(frozen=True)
class Posterior:
    """The posterior of N under some of the graphs, each equally likely beforehand."""

    margins: Margins
    graphs: Graphs
    # The numbers of the graphs that have any weight.
    kept: Array
    log_evidence: Array
    distribution: SizeDistribution
    tail: float

    @cached_property
    def weights(self) -> Array:
        return normalised(self.log_evidence)

    def estimate(self, level: float) -> Estimate:
        """A moment that does not exist is infinite, not what the cells happen to add up to."""
        found = self.distribution.estimate(level)
        return found._replace(
            mean=found.mean if self.tail > 2 else math.inf,
            sd=found.sd if self.tail > 3 else math.inf,
        )

    def under(self, graph: int) -> "Posterior":
        """What one of the graphs kept would answer alone."""
        cells, powers = self.distribution.cells, self.graphs.powers[[graph]]
        shared, log_g = self._on_cells
        alone = SizeDistribution(cells, normalised(powers[0] @ log_g + shared))
        tail = self.margins.tail(powers)
        return Posterior(self.margins, self.graphs, np.array([graph]), np.zeros(1), alone, tail)

    @cached_property
    def _on_cells(self) -> tuple[Array, Array]:
        cells = self.distribution.cells
        shared, log_g = self.margins.at(cells.centres)
        return shared + np.log(cells.widths), log_g


def averaged(
    table: Array, chosen: slice = slice(-1), size: tuple[float, float] | None = None
) -> Posterior:
    """By default over all graphs but the complete one, which says nothing about N."""
    graphs, margins = decomposable(table.size.bit_length() - 1), Margins(table, size)
    numbers = np.arange(len(graphs.powers))[chosen]
    tail = margins.tail(graphs.powers[numbers])
    cells, found = _find_peaks(margins, graphs.powers[numbers].astype(float))
    kept = numbers[found]

    def log_mass(sizes: Array) -> Array:
        shared, log_g = margins.at(sizes)
        return shared + _log_sums(log_g.T, graphs.powers[kept].T.astype(float))

    # The weights need far fewer cells than the quantiles, and rule out many more graphs.
    cells = resolve(log_mass, cells, _FOR_WEIGHTS).cells
    shared, log_g = margins.at(cells.centres)
    powers = np.column_stack([graphs.powers[kept], np.ones(kept.size)])
    evidence = _log_sums(powers, np.vstack([log_g, shared + np.log(cells.widths)]))
    matters = evidence > evidence.max() - _NEGLIGIBLE
    kept, evidence = kept[matters], evidence[matters]
    return Posterior(margins, graphs, kept, evidence, resolve(log_mass, cells), tail)


def _log_sums(left: Array, right: Array) -> Array:
    """log Σ exp over each row of a matrix product, which is never held whole."""
    sums = np.zeros(len(left))
    for rows in row_blocks(len(left), 4 * right.shape[1]):
        terms = left[rows] @ right
        top = terms.max(axis=1)
        terms -= top[:, None]
        # An exponential that underflows takes several times as long.
        np.exp(np.maximum(terms, -100, out=terms), out=terms)
        sums[rows] = top + np.log(terms.sum(axis=1))
    return sums


def _find_peaks(margins: Margins, powers: Array) -> tuple[Cells, Array]:
    """Cells that show every graph's own peak, and the graphs that have any weight.

    In large tables each graph has a narrow peak of its own. Refining on the average alone would
    find the peak that happens to lie nearest a cell's centre, and could miss a higher one.
    """
    cells, kept = Cells.pilot(margins.seen), np.arange(len(powers))
    while True:
        shared, log_g = margins.at(cells.centres)
        around, heights = np.zeros((kept.size, 3), dtype=int), np.zeros((kept.size, 3))
        for rows in row_blocks(kept.size, shared.size):
            # On the scale of log(unseen), so that a long low tail counts for what it holds.
            values = powers[kept[rows]] @ log_g + shared + np.log1p(cells.centres - margins.seen)
            around[rows] = np.clip(values.argmax(axis=1)[:, None] + [-1, 0, 1], 0, shared.size - 1)
            heights[rows] = np.take_along_axis(values, around[rows], axis=1)
        top, widths = heights[:, 1], cells.widths[around]
        fall = (top - heights.min(axis=1)) * (widths.max(axis=1) > 1)
        # Between cells of unequal width, a peak can stand higher above them.
        hidden = fall * widths.max(axis=1) / widths.min(axis=1)
        matters = top + hidden > top.max() - _NEGLIGIBLE
        kept, rough = kept[matters], around[matters & (fall > _GENTLE)]
        if not rough.size:
            return cells, kept
        pieces = np.ones(shared.size, dtype=int)
        pieces[rough] = np.minimum(cells.widths[rough], 8)
        cells = cells.split(pieces)
