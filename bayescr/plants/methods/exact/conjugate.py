"""The posterior under Beta priors, which integrate out. Sizes are computed at once."""

from functools import cached_property

import numpy as np

from bayescr.core.estimates import Array, Estimate
from bayescr.numerics.grid import PRECISE, Cells, SizeDistribution
from bayescr.numerics.size_prior import size_prior
from bayescr.numerics.special import normalised
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews
from bayescr.plants.methods.exact.beta import BetaMixture
from bayescr.plants.methods.exact.one_class import OneClass
from bayescr.plants.methods.exact.shared import Shared, messages, running_totals
from bayescr.plants.methods.exact.total import LATTICE, Total
from bayescr.plants.priors import Priors, class_priors
from bayescr.plants.survey import Survey

_ROUGH = 1e-6


class Conjugate:
    """The joint posterior of a survey with no pooling and no teams."""

    def __init__(self, survey: Survey, priors: Priors, *, rough: bool = False) -> None:
        counts = class_counts(survey)
        odds = priors.maybe_odds, priors.detection_odds
        keeps_z = maybes_inform_interviews(survey) or odds != (1, 1)
        self.classes = [
            OneClass(each, size_prior(size), capture, priors.detection_odds, keeps_z)
            for each, (capture, size) in zip(counts, class_priors(priors, survey), strict=True)
        ]
        self.shared = Shared.of(survey, counts, priors, sum(c.z.size - 1 for c in self.classes))
        self.rough = rough
        self.sizes = self._resolve_sizes(_ROUGH if rough else PRECISE)
        self.error = sum(size.error for size in self.sizes)

    def _resolve_sizes(self, tolerance: float) -> list[SizeDistribution]:
        cells = [Cells.pilot(c.counts.least_people) for c in self.classes]
        log_weights = self.shared.log_weights
        log_z = [log_weights[: c.z.size] for c in self.classes]
        tied, informed = len(cells) > 1 and self.shared.ties_classes, False
        while True:
            sizes = [
                one.size(weights, grid, tolerance)
                for one, weights, grid in zip(self.classes, log_z, cells, strict=True)
            ]
            settled = all(size.cells is old for size, old in zip(sizes, cells, strict=True))
            if not tied or (settled and informed):
                return sizes
            # Each class's weights for z depend on the others' cells, so repeat until none splits.
            cells, informed = [size.cells for size in sizes], True
            self.log_evidence = self._evidence(cells)
            log_z = messages(self.log_evidence, running_totals(self.log_evidence), log_weights)

    def _evidence(self, cells: list[Cells]) -> list[Array]:
        return [c.log_z_evidence(grid) for c, grid in zip(self.classes, cells, strict=True)]

    @cached_property
    def log_evidence(self) -> list[Array]:
        return self._evidence([size.cells for size in self.sizes])

    @cached_property
    def log_total(self) -> Array:
        return running_totals(self.log_evidence)[-1]

    @cached_property
    def z_mass(self) -> Array:
        log_weights = self.shared.log_weights
        return normalised(self.log_total + log_weights) if log_weights.size > 1 else np.ones(1)

    @cached_property
    def _given_shared(self) -> tuple[list[list[SizeDistribution]], Array]:
        """Each class's size at each node of q and m, and the nodes' weights."""
        if not self.shared.ties_classes or self.z_mass.size == 1:
            return [[size] for size in self.sizes], np.ones(1)
        tilts, weights = self.shared.tilt_rule(self.log_total, self.z_mass)
        parts = zip(self.classes, self.sizes, self.log_evidence, strict=True)
        return [c.sizes_given_tilts(size.cells, each, tilts) for c, size, each in parts], weights

    def size(self, rows: tuple[int, ...]) -> SizeDistribution | Total:
        if len(rows) == 1:
            return self.sizes[rows[0]]
        by_class, weights = self._given_shared
        parts = [list(part) for part in zip(*(by_class[i] for i in rows), strict=True)]
        lattice = LATTICE // 8 if self.rough else LATTICE
        return Total([self.sizes[i] for i in rows], parts, weights, lattice)

    def size_estimate(self, rows: tuple[int, ...], level: float) -> Estimate:
        return self.size(rows).estimate(level)

    def probability(self, name: str, index: int) -> BetaMixture:
        if name != "p_capture":
            return BetaMixture(self.shared.given_z[name], self.z_mass)
        size = self.sizes[index]
        return BetaMixture(self.classes[index].capture_given(size.cells.centres), size.mass)

    def draw(self, rng: np.random.Generator, count: int) -> dict[str, Array]:
        """Independent joint draws, with classes on the last axis."""
        shared, z = self.shared.draw(rng, self.log_evidence, self.z_mass, count)
        sizes, captures = [], []
        for one, size, maybes in zip(self.classes, self.sizes, z, strict=True):
            sizes.append(one.draw_sizes(rng, size.cells, maybes))
            captures.append(one.capture_given(sizes[-1]).draw(rng))
        return {"H": np.stack(sizes, axis=1), "p_capture": np.stack(captures, axis=1), **shared}
