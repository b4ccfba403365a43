"""A rough posterior of logit p, which says where the grid must be fine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit

from bayescr.core.estimates import Array
from bayescr.numerics.quadrature import ends_of, spread_nodes, zoom
from bayescr.numerics.size_prior import RangeSize, SizePrior
from bayescr.numerics.special import normalised
from bayescr.plants.likelihood import ClassCounts
from bayescr.plants.priors import Beta

# The trapezoid rule is good to 1e-5 on a normal curve with nodes this many sds apart.
STEP = 1.3
_DEPTH, _REACH = 40.0, 30.0


@dataclass(frozen=True)
class Site:
    """One class, with rough values of what the classes share. ``power`` is 1/d."""

    counts: ClassCounts
    size_prior: SizePrior
    detection_odds: float
    power: float
    unsure_odds: float
    # The weight of one more counted maybe, on the log scale.
    tilt: float

    @cached_property
    def people(self) -> float:
        """The people counted."""
        return self.counts.unexplained - self.counts.rough_maybes_counted(self.unsure_odds)

    @property
    def gamma(self) -> tuple[float, float]:
        """The shape and rate of the prior on the expected size. The vague one is nearly 1/H."""
        prior = self.size_prior
        return (prior.shape, prior.rate) if isinstance(prior, RangeSize) else (0.0, 0.0)

    def person_logit(self, theta: Array) -> Array:
        return theta + math.log(self.detection_odds)

    def log_likelihood(self, theta: Array) -> Array:
        value, (shape, rate) = (
            self.power * self.counts.log_answers(theta, self.unsure_odds),
            self.gamma,
        )
        if shape:
            r = expit(self.person_logit(theta))
            value = value - shape * np.log1p(r / rate) - self.people * np.log1p(rate / r)
        return value


class Grid(NamedTuple):
    """Nodes of logit p. ``density`` is the nodes to a unit, and ``depth`` how far below its peak
    the rough log posterior is."""

    theta: Array
    density: Array
    depth: Array
    log_prior: Array


class Pilot:
    """For the classes that share one p: usually a single one."""

    def __init__(self, sites: Sequence[Site], prior: Beta) -> None:
        self.sites, self.prior = sites, prior
        ends = np.array(-_REACH), np.array(_REACH)
        self.theta, values = zoom(self._log_density, *ends, _DEPTH, 300)
        self.peak, self.mass = values.max(), normalised(values)

    def as_beta(self) -> tuple[float, float]:
        p = expit(self.theta)
        mean = self.mass @ p
        size = mean * (1 - mean) / (self.mass @ (p - mean) ** 2) - 1
        return mean * size, (1 - mean) * size

    def grid(self, sharpest_prior: float = 0.0) -> Grid:
        """Fine enough for the plants, the prior and, up to a point, p given the size."""
        theta = np.linspace(*ends_of(self.theta), 1500)
        p, depth = expit(theta), np.maximum(self.peak - self._log_density(theta), 0)
        fading = 1 / (1 + (depth / 8) ** 2)
        sd = math.sqrt(self.mass @ (self.theta - self.mass @ self.theta) ** 2)
        plants = sum(site.counts.plants for site in self.sites) + self.prior.a + self.prior.b
        people = sum(site.people for site in self.sites) * expit(-self.sites[0].person_logit(theta))
        given_size = np.minimum(np.sqrt(people) / STEP, max(30, 12 / sd) * fading)
        squares = (9 * plants + sharpest_prior / STEP**2) * p * (1 - p) + (3 / sd * fading) ** 2
        density = np.sqrt(1 + squares + given_size**2)
        nodes = spread_nodes(theta, density)[:-1]
        along = (np.interp(nodes, theta, each) for each in (density, depth))
        return Grid(nodes, next(along), next(along), self._log_prior(nodes))

    def _log_prior(self, theta: Array) -> Array:
        return self.prior.a * log_expit(theta) + self.prior.b * log_expit(-theta)

    def _log_density(self, theta: Array) -> Array:
        return sum((site.log_likelihood(theta) for site in self.sites), self._log_prior(theta))
