"""Assemble the exact posterior. Sizes are computed at once, and everything else on demand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescr.core.estimates import Array, Curve, Estimate, Key, Solution, Variable
from bayescr.core.settings import Settings
from bayescr.numerics.grid import PRECISE, Cells, SizeDistribution
from bayescr.numerics.size_prior import size_prior
from bayescr.numerics.special import normalised
from bayescr.plants.draws import TOTAL, as_variables, class_keys
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews
from bayescr.plants.methods.contract import Method
from bayescr.plants.methods.exact.beta import BetaMixture
from bayescr.plants.methods.exact.one_class import OneClass
from bayescr.plants.methods.exact.shared import Shared, messages, running_totals
from bayescr.plants.methods.exact.total import LATTICE, Total
from bayescr.plants.priors import FIELDS, Priors, class_priors
from bayescr.plants.survey import Survey

_DRAWS = 1000
_ROUGH = 1e-6


class Posterior:
    """The joint posterior of a survey.

    ``rough`` trades the fourth figure for speed, for callers that average over many surveys.
    """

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

    def _resolve_sizes(self, tolerance: float) -> list[SizeDistribution]:
        cells = [Cells.pilot(c.counts.least_people) for c in self.classes]
        log_weights = self.shared.log_weights()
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
        log_weights = self.shared.log_weights()
        return normalised(self.log_total + log_weights) if log_weights.size > 1 else np.ones(1)

    @cached_property
    def total(self) -> SizeDistribution | Total:
        if len(self.sizes) == 1:
            return self.sizes[0]
        lattice = LATTICE // 8 if self.rough else LATTICE
        if not self.shared.ties_classes or self.z_mass.size == 1:
            return Total(self.sizes, [self.sizes], np.ones(1), lattice)
        tilts, weights = self.shared.tilt_rule(self.log_total, self.z_mass)
        by_class = [
            c.sizes_given_tilts(size.cells, evidence, tilts)
            for c, size, evidence in zip(self.classes, self.sizes, self.log_evidence, strict=True)
        ]
        return Total(self.sizes, [list(p) for p in zip(*by_class, strict=True)], weights, lattice)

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


@dataclass(kw_only=True)
class ExactSolution(Solution):
    posterior: Posterior
    classes: tuple[str, ...]
    settings: Settings
    shape: tuple[int, int]

    def parameters(self) -> list[Key]:
        shared: list[Key] = [(name, None) for name in self.posterior.shared.given_z]
        sizes = dict.fromkeys([TOTAL, *class_keys("H", self.classes)])
        return [*sizes, *class_keys("p_capture", self.classes), *shared]

    def estimate(self, key: Key) -> Estimate:
        if key not in self.estimates:
            self.estimates[key] = self._marginal(key).estimate(self.settings.level)
        return self.estimates[key]

    def curve(self, key: Key) -> Curve | None:
        if key not in self.curves and not isinstance(size := self._marginal(key), BetaMixture):
            self.curves[key] = size.curve()
        return self.curves.get(key)

    def draws(self) -> dict[str, Variable]:
        if not self.variables:
            flat = self.posterior.draw(self.settings.rng(), self.shape[0] * self.shape[1])
            shaped = {name: v.reshape(self.shape + v.shape[1:]) for name, v in flat.items()}
            self.variables = as_variables(shaped)
        return self.variables

    def resampled(self, rng: np.random.Generator, count: int) -> dict[str, Variable]:
        return as_variables({k: v[None] for k, v in self.posterior.draw(rng, count).items()})

    def _marginal(self, key: Key) -> SizeDistribution | Total | BetaMixture:
        index = 0 if key[1] is None else self.classes.index(key[1])
        if key[0] != "H":
            return self.posterior.probability(key[0], index)
        return self.posterior.total if key == TOTAL else self.posterior.sizes[index]


def solve(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    posterior = Posterior(survey, priors)
    return ExactSolution(
        estimates={},
        diagnostics={"integration_error": sum(size.error for size in posterior.sizes)},
        posterior=posterior,
        classes=survey._parts.names,
        settings=settings,
        shape=settings.shape(_DRAWS, len(survey._parts.names)),
    )


EXACT = Method(name="exact", solve=solve, priors=FIELDS)
