"""`direct`: independent draws for a whole count, from its plants, sample and multipliers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayescr.core.errors import InputError, Notice
from bayescr.core.estimates import Array, Solution, Variable, tail_levels
from bayescr.core.settings import Settings
from bayescr.plants.methods.contract import Method
from bayescr.plants.methods.grid.joint import Joint
from bayescr.plants.priors import ODDS, POOLINGS, PROBABILITIES, Priors, require_usable, stated
from bayescr.plants.survey import by_class
from bayescr.plants.whole import cautions
from bayescr.plants.whole.count import WHOLE_COUNT, WholeCount
from bayescr.plants.whole.totals import Draws, Totals, headline

# Draws are added until the Monte Carlo errors of the total and its limits are under this share.
TOLERANCE = 0.003
_KEPT, _FIRST, _MOST, _MOST_FRESH = 1000, 16_000, 1_000_000, 100_000
# A bound on memory and time: draws times parts, times one more than the kinds of dwelling.
_MOST_HELD = 4_000_000


class Direct:
    def __init__(self, count: WholeCount, priors: Priors, *, rough: bool = False) -> None:
        survey, unknown = count._survey, cautions.unknown_rows(count, priors)
        self.count, self.priors, self.joint = count, priors, None
        maybes = np.maximum(by_class(survey, "maybe"), 1)
        counted = np.zeros(maybes.size)
        if len(unknown) < maybes.size:
            self.joint = joint = Joint(survey, priors, plants_only=True, rough=rough)
            counted = np.array([joint.marginals(row)[1].mean for row in range(maybes.size)])
        self.totals = Totals(count, counted / maybes, unknown)

    def draw(self, rng: np.random.Generator, draws: int) -> Draws:
        if self.joint is None:
            maybes = np.zeros((draws, self.totals.maybe_counted.size))
            return self.totals.draw(rng, maybes + 1, maybes, 1)
        maybes, chances = self.joint.draw(rng, draws)
        capture = chances.pop("p_capture")
        return self.totals.draw(rng, capture, maybes, self.priors.detection_odds) | chances

    @property
    def most_draws(self) -> int:
        count, columns = self.count, 1 + len(self.count.multipliers)
        held = _MOST_HELD // (len(count._parts.names) * columns)
        return max(min(held, _MOST), 4 * _KEPT)

    def precise_draws(self, rng: np.random.Generator, level: float, least: int) -> Draws:
        draws = self.draw(rng, max(min(_FIRST, self.most_draws), least))
        while (made := draws["counted"].shape[1]) < self.most_draws:
            error = monte_carlo_errors(headline(draws), level).max()
            if not error > 0.9 * TOLERANCE:
                break
            wanted = min(int(made * (error / (0.8 * TOLERANCE)) ** 2), self.most_draws)
            more = self.draw(rng, wanted - made)
            draws = {name: np.concatenate([v, more[name]], axis=-1) for name, v in draws.items()}
        return draws


@dataclass(kw_only=True)
class DirectSolution(Solution):
    direct: Direct = field(repr=False)

    def resampled(self, rng: np.random.Generator, count: int) -> dict[str, Variable]:
        fresh = self.direct.draw(rng, min(count, _MOST_FRESH, self.direct.most_draws))
        kept = np.resize(np.arange(fresh["counted"].shape[1]), count)
        variables = self.direct.totals.variables(fresh)
        return {name: v._replace(values=v.values[:, kept]) for name, v in variables.items()}


def monte_carlo_errors(values: Array, level: float) -> Array:
    """Of the median and the two limits, as shares of the median; from the order statistics."""
    levels = tail_levels(level)
    spread = np.sqrt(levels * (1 - levels) / values.size)
    around = np.clip(levels + 2 * np.outer([-1, 0, 1], spread), 0, 1)
    below, centre, above = np.quantile(values, around)
    return (above - below) / 4 / max(centre[0], 1)


def solve(count: Any, priors: Priors, settings: Settings) -> Solution:
    require_usable(priors, count._survey)
    direct, rng, level = Direct(count, priors), settings.rng(), settings.level
    if direct.joint is None and (unused := stated(priors)):
        raise InputError(
            f"There are no plants, so what was stated for {next(iter(unused))} would not be used. "
            "Leave it out, or state an informative prior on p_capture to stand in for them."
        )
    chains, each = settings.shape(_KEPT, len(count._parts.names))
    kept = chains * each
    draws = direct.draw(rng, kept) if settings.draws else direct.precise_draws(rng, level, kept)
    solution = DirectSolution(
        **vars(direct.totals.solution(draws, level, chains, kept)), direct=direct
    )
    median, *limits = monte_carlo_errors(headline(draws), level).tolist()
    made = draws["counted"].shape[1]
    solution.diagnostics = {"draws": made, "mcse": median, "mcse_limits": max(limits)}
    first = {name: values[..., :kept] for name, values in draws.items()}
    solution.notices = [
        *cautions.about_the_count(direct.totals, priors, first, level),
        *_without_infinite_moments(solution),
    ]
    if settings.draws is None and max(median, *limits) > TOLERANCE:
        text = (
            f"After {made:,} draws the Monte Carlo error is {median:.2%} of the total in the "
            f"estimate, and {max(limits):.2%} in its limits. Another seed would move them by "
            "about that much."
        )
        solution.notices.append(Notice("monte-carlo-error", text))
    return solution


def _without_infinite_moments(solution: DirectSolution) -> Iterator[Notice]:
    """The draws always have a mean and an sd, even where the posterior has not."""
    joint, count, changed = solution.direct.joint, solution.direct.count, False
    for key, estimate in solution.estimates.items():
        if joint is not None and key[0] in ("H", "missed") and math.isfinite(estimate.sd):
            power = joint.tail_power(count._row[list(count._parts.every[key[1]].rows)].tolist())
            if power < 2:
                mean = math.inf if power < 1 else estimate.mean
                solution.estimates[key], changed = estimate._replace(mean=mean, sd=math.inf), True
    if changed:
        yield Notice(
            "infinite-moment",
            "Where so few plants were certainly counted, a very large size cannot be ruled out, "
            "and there is no sd. The median and interval still hold.",
        )


DIRECT = Method(
    name="direct",
    solve=solve,
    priors=(*PROBABILITIES, *ODDS),
    poolings=POOLINGS,
    designs=(WHOLE_COUNT,),
    parameters=("H", "full_count"),
    study_draws=500,
)
