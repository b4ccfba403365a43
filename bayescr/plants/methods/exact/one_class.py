"""The joint posterior of one class's size H and counted maybes z, with p integrated out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayescr.core.estimates import Array
from bayescr.numerics.grid import Cells, SizeDistribution, resolve
from bayescr.numerics.size_prior import SizePrior
from bayescr.numerics.special import log_sum_exp, normalised, row_blocks
from bayescr.plants.likelihood import ClassCounts
from bayescr.plants.methods.exact.beta import Betas
from bayescr.plants.priors import Beta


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
        def log_mass(size: Array) -> Array:
            return np.concatenate([log_sum_exp(rows + log_z) for _, rows in self._blocks(size)])

        return resolve(log_mass, cells, tolerance)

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
