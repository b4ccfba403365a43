"""The joint posterior of one class's size H and counted maybes z, with p integrated out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, gammaln

from bayescr.core.estimates import Array
from bayescr.numerics.grid import Cells, SizeDistribution, resolve
from bayescr.numerics.size_prior import TABULATED, SizePrior, tabulated
from bayescr.numerics.special import log_sum_exp, normalised, row_blocks
from bayescr.plants.likelihood import ClassCounts
from bayescr.plants.methods.exact.beta import Betas
from bayescr.plants.priors import Beta

# A tail that falls as H to minus this power leaves nothing of the variance past a hundred times.
_STEEP, _BEYOND, _TAIL_STEP = 5, 1e-7, 0.05
_TAIL = np.exp(np.arange(0, 4.7, _TAIL_STEP))
_SIGNS = np.array([1.0, 1, 1, -1, -1, -1])


@dataclass(frozen=True)
class OneClass:
    """A table with a row for each H and a column for each z, never held whole in memory.

    Unless ``keeps_z``, nothing else depends on z, and the table has one column: its row sums.
    The shared probabilities q and m weight the columns; those weights are passed in as ``log_z``.
    """

    counts: ClassCounts
    size_prior: SizePrior
    capture_prior: Beta
    detection_odds: float
    keeps_z: bool

    @property
    def z(self) -> Array:
        return self.counts.z if self.keeps_z else np.zeros(1)

    def capture_given(self, size: Array) -> Betas:
        prior = self.capture_prior
        plants = np.full(size.size, self.counts.plants + prior.a + prior.b)
        return Betas(self.counts.count + prior.a, plants, size, self.detection_odds)

    def size(self, log_z: Array, cells: Cells, tolerance: float) -> SizeDistribution:
        if not self.keeps_z and (direct := self._integer_by_integer()) is not None:
            return direct

        def log_mass(size: Array) -> Array:
            return np.concatenate([log_sum_exp(rows + log_z) for _, rows in self._blocks(size)])

        return resolve(log_mass, cells, tolerance)

    def _integer_by_integer(self) -> SizeDistribution | None:
        """The mass of each H is a simple ratio to the last. Where a few thousand integers and a
        short tail hold everything, that is quicker than finding cells."""
        counts, prior, least = self.counts, self.capture_prior, self.counts.least_people
        if counts.found + prior.a < _STEEP:
            return None
        rarest = betaincinv(counts.found + prior.a, counts.no + prior.b, _BEYOND)
        end = 10 + int((counts.unexplained + 3 * math.sqrt(counts.unexplained) + 10) / rarest)
        if end >= TABULATED:
            return None
        # Arguments of gamma functions, less H: the first three multiply, and the rest divide.
        people, spare = counts.people_interviewed, counts.plants - counts.count + prior.b
        shifts = [counts.maybe - people + 1, 1, spare, counts.maybe - counts.unexplained + 1]
        shifts += [1 - people, counts.plants + prior.a + prior.b]
        edges = np.concatenate([np.arange(least, end), np.round(end * _TAIL)])
        cells, x = Cells(edges), edges[: end - least] + np.array(shifts)[:, None]
        body = np.zeros(end - least + 1)
        np.log(x[0] * x[1] * x[2] / (x[3] * x[4] * x[5])).cumsum(out=body[1:])
        tail = cells.centres[end - least :]
        gammas = _SIGNS @ gammaln(np.append(end, tail) + np.array(shifts)[:, None])
        tail = body[-1] + gammas[1:] - gammas[0] + self.size_prior.log_mass(tail)
        body = body[:-1] + tabulated(self.size_prior)[least:end]
        mass = normalised(np.concatenate([body, tail + np.log(cells.widths[body.size :])]))
        beyond = float(mass[body.size :].sum())
        error = beyond * ((counts.found + prior.a + 1) * _TAIL_STEP) ** 2 / 24
        return SizeDistribution(cells, mass, error) if beyond < 10 * _BEYOND else None

    def log_z_evidence(self, cells: Cells) -> Array:
        """The table's column sums: this class's own weight for each z."""
        log_widths = np.log(cells.widths)[:, None]
        sums = [
            log_sum_exp(rows + log_widths[block], axis=0)
            for block, rows in self._blocks(cells.centres)
        ]
        return log_sum_exp(np.array(sums), axis=0)

    def sizes_given_tilts(
        self, cells: Cells, log_evidence: Array, tilts: Array
    ) -> list[SizeDistribution]:
        """The distribution of H when the shared probabilities weight z by exp(z × tilt)."""
        z_given_tilt = normalised(log_evidence[:, None] + self.z[:, None] * tilts, axis=0)
        log_widths = np.log(cells.widths)[:, None]
        mass = np.concatenate(
            [
                np.exp(rows + log_widths[block] - log_evidence) @ z_given_tilt
                for block, rows in self._blocks(cells.centres)
            ]
        )
        return [SizeDistribution(cells, column) for column in mass.T]

    def draw_sizes(self, rng: np.random.Generator, cells: Cells, z: Array) -> Array:
        """One H for each drawn z."""
        sizes, levels = np.empty(z.size), rng.random(z.size)
        values = np.unique(z)
        for part in row_blocks(values.size, cells.widths.size // 16):
            table = np.concatenate(
                [rows[:, values[part]] for _, rows in self._blocks(cells.centres)]
            )
            for value, column in zip(values[part], table.T, strict=True):
                given_z = SizeDistribution(cells, normalised(column + np.log(cells.widths)))
                sizes[z == value] = given_z.quantile(levels[z == value])
        return sizes

    def _blocks(self, size: Array) -> Iterator[tuple[slice, Array]]:
        for block in row_blocks(size.size, self.z.size):
            part = size[block]
            rest = self.size_prior.log_mass(part) + self.capture_given(part).log_integral()
            if self.keeps_z:
                rows = self.counts.log_arrangements(part) - self.z * math.log(self.detection_odds)
            else:
                rows = self.counts.log_arrangements_summed(part)[:, None]
            yield block, rows + rest[:, None]
