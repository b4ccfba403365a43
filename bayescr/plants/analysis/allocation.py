"""Which areas to walk and where to send plants: by a formula that simulation keeps honest."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.estimates import Array, normal_score, tail_levels
from bayescr.plants.analysis.margin import rough_variances
from bayescr.plants.methods.direct import Direct
from bayescr.plants.priors import Priors
from bayescr.plants.whole.city import City
from bayescr.plants.whole.totals import headline, variance_shares

_COUNTS, _DRAWS, _ROUNDS = 128, 1000, 6
# A design is kept once its margin is this close under the target.
_CLOSE = 0.96
# Fewer areas than these say too little of how much the areas of a stratum differ.
_LEAST_AREAS, _LEAST_SHARE, _ENOUGH_AREAS = 3, 0.05, 30


class Effort(NamedTuple):
    """The areas walked in each stratum, and the teams of plants in each part."""

    walked: Array
    teams: Array


class Trial(NamedTuple):
    """``scales`` bring the formula's variances for plants and sampling to the simulated ones."""

    margin: float
    coverage: float
    margin_mcse: float
    coverage_mcse: float
    scales: Array


@dataclass
class Allocator:
    """``spreads`` is the variance of one area's people in each stratum, and ``housed`` the number
    of each kind of dwelling. A team costs as much as walking ``team_cost`` areas."""

    city: City
    spreads: Array
    housed: Array
    team_cost: float
    priors: Priors
    level: float
    seed: int
    _tried: dict[bytes, Trial] = field(default_factory=dict)

    @cached_property
    def sizes(self) -> Array:
        return np.array([ground.stratum.size for ground in self.city.grounds])

    @property
    def total(self) -> float:
        return self.city.size + self.housed @ [m.mean for m in self.city.multipliers.values()]

    def cost(self, effort: Effort) -> float:
        return float(effort.walked.sum() + self.team_cost * effort.teams.sum())

    def least(self, walked: Array, planted: bool) -> Effort:
        """Strata that were walked in full, while others were sampled, stay so."""
        floor = np.clip(np.ceil(_LEAST_SHARE * self.sizes), _LEAST_AREAS, _ENOUGH_AREAS)
        whole = (walked == self.sizes) & (walked < self.sizes).any()
        areas = np.where(whole, self.sizes, np.minimum(floor, self.sizes)).astype(int)
        return Effort(areas, np.full(len(self.city.truth.size), int(planted)))

    def variances(self, effort: Effort) -> Array:
        """By the formula: from the plants, from sampling and from the multipliers."""
        truth, teams = self.city.truth, np.maximum(effort.teams, 1)
        plants = rough_variances(truth, teams).sum() if effort.teams.any() else 0
        sampling = (self.sizes * (self.sizes / effort.walked - 1)) @ self.spreads
        errors = self.housed * [each.se for each in self.city.multipliers.values()]
        return np.array([plants, sampling, errors @ errors])

    def margin(self, effort: Effort, scales: Array) -> float:
        return normal_score(self.level) * math.sqrt(self.variances(effort) @ scales) / self.total

    def ladder(
        self, start: Effort, scales: Array, areas: bool = True, teams: bool = True
    ) -> tuple[Callable[[int], Effort], int]:
        """The design after any number of steps, each of which buys the most for its cost, and
        how many steps there are."""
        strata, owners, gains = self.sizes.size, [np.zeros(0, int)], [np.zeros(0)]
        for index in range(strata if areas else 0):
            walked = np.arange(start.walked[index], self.sizes[index], dtype=float)
            weight = scales[1] * self.sizes[index] ** 2 * self.spreads[index]
            gains.append(weight / (walked * (walked + 1)))
            owners.append(np.full(walked.size, index))
        if teams and start.teams.any():
            room = limits.PLANTS // self.city.truth.team_size - start.teams.sum()
            numbers = np.maximum(start.teams, 1) + np.arange(max(room, 0) + 1.0)[:, None]
            own = -np.diff(rough_variances(self.city.truth, numbers), axis=0).ravel()
            best = np.argsort(-own, kind="stable")[: max(room, 0)]
            gains.append(own[best] * scales[0] / self.team_cost)
            owners.append(strata + best % start.teams.size)
        gain = np.concatenate(gains)
        order = np.concatenate(owners)[np.argsort(-gain, kind="stable")[: (gain > 0).sum()]]

        def after(steps: int) -> Effort:
            added = np.bincount(order[:steps], minlength=strata + start.teams.size)
            return Effort(start.walked + added[:strata], start.teams + added[strata:])

        return after, order.size

    def cheapest(self, start: Effort, target: float, teams: bool) -> Effort:
        """The cheapest design tried that reaches the target, or else the best there is."""
        scales, tried = np.ones(3), []
        for attempt in range(2 * _ROUNDS):
            after, steps = self.ladder(start, scales, teams=teams)
            # Each attempt aims a little lower, so that noise cannot keep all of them short.
            step = self._first(after, steps, scales, target * (0.99 - 0.005 * attempt))
            tried.append(effort := after(step))
            margin, scales = self.trial(effort).margin, self.trial(effort).scales
            enough = [each for each in tried if self.trial(each).margin <= target]
            at_an_end = step == (0 if margin <= target else steps)
            if at_an_end or _CLOSE * target <= margin <= target or (enough and attempt >= _ROUNDS):
                break
        return min(enough, key=self.cost) if enough else effort

    def _first(
        self, after: Callable[[int], Effort], steps: int, scales: Array, target: float
    ) -> int:
        return bisect_left(
            range(steps), True, key=lambda n: self.margin(after(n), scales) <= target
        )

    def trial(self, effort: Effort) -> Trial:
        if (key := np.concatenate(effort).tobytes()) not in self._tried:
            self._tried[key] = self._simulated(effort)
        return self._tried[key]

    def _simulated(self, effort: Effort) -> Trial:
        city, rows = self.city, []
        grounds = [g._replace(walked=n) for g, n in zip(city.grounds, effort.walked, strict=True)]
        plants = tuple((effort.teams * city.truth.team_size).tolist())
        city = replace(city, grounds=grounds, truth=replace(city.truth, plants=plants))
        for number in range(_COUNTS):
            rng = np.random.default_rng([self.seed, number])
            count, truth = city.count(rng)
            draws = Direct(count, self.priors, rough=True).draw(rng, _DRAWS)
            lower, upper = np.quantile(headline(draws), tail_levels(self.level)[1:])
            true = truth["H" if any(plants) else "full_count", None]
            covered = lower - 0.5 <= true <= upper + 0.5
            rows.append([(upper - lower) / 2 / self.total, covered, *variance_shares(draws)])
        table = np.nan_to_num(rows)
        margin, coverage, *shares = table.mean(axis=0).tolist()
        simulated = (margin * self.total / normal_score(self.level)) ** 2 * np.array(shares)
        formula = self.variances(effort)
        scales = np.divide(simulated, formula, out=np.ones(3), where=formula * simulated > 0)
        spreads = table[:, 0].var(ddof=1), self.level * (1 - self.level)
        margin_error, coverage_error = (math.sqrt(each / _COUNTS) for each in spreads)
        return Trial(margin, coverage, margin_error, coverage_error, scales)
