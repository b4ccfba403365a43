"""The parametric bootstrap. It draws each period's statistics, never histories."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import whole_number
from bayescr.core.errors import NotApplicableError, listed
from bayescr.core.estimates import Array
from bayescr.core.parallel import run_all
from bayescr.core.progress import counting
from bayescr.recapture.open.solve import JOLLY_SEBER, Solved, flows, solve
from bayescr.recapture.periods import Periods
from bayescr.recapture.within import limits_of, within

# Each block has its own seed, so the draws do not depend on the number of jobs.
_BLOCK = 100


@dataclass(frozen=True)
class Population:
    """A fit, as the truth from which to draw."""

    method: str
    occasions: Array
    size: float
    p: Array
    survival: Array
    arrivals: Array
    # For each period, the law of `Within`; None where the period said nothing about p.
    laws: list[Array | None]

    @classmethod
    def of(cls, method: str, periods: Periods, solved: Solved) -> "Population":
        if method.startswith("closed-") or (periods.removed is not None and periods.removed.any()):
            raise NotApplicableError(
                "the bootstrap needs an open model, and no units removed on capture"
            )
        laws: list[Array | None] = [None] * solved.p.size
        if method == JOLLY_SEBER:
            # Only the products with p are identified at the two ends, so p = 1 loses nothing.
            solved = replace(solved, p=np.where(solved.status == "edge", 1, solved.p))
        if (bad := np.flatnonzero(~np.isfinite(solved.size))).size:
            raise NotApplicableError(f"period {listed(bad + 1)} has no finite N to draw from")
        if method != JOLLY_SEBER:
            low, high = limits_of(method, periods)
            known = np.flatnonzero(low < high)
            # At p = 1 the law is a limit, which is approached from just inside.
            x = np.maximum(solved.x, low + 1e-6 * (high - low))[known]
            for index, law in zip(
                known, within(method, periods.take(known), x).law if known.size else (), strict=True
            ):
                laws[index] = law
        steps = flows(method, periods, solved)
        return cls(
            method,
            periods.occasions,
            solved.size[0],
            solved.p,
            steps.survival,
            steps.arrivals,
            laws,
        )

    def draw(self, rng: np.random.Generator, count: int) -> Periods:
        p, last = self.p, self.p.size - 1
        never_again = np.ones(p.size)
        for i in reversed(range(last)):
            never_again[i] = 1 - self.survival[i] * (1 - (1 - p[i + 1]) * never_again[i + 1])
        unmarked, at_large, drawn = rng.poisson(self.size, count), np.zeros(count, dtype=int), []
        for i in range(p.size):
            u = rng.binomial(unmarked, p[i])
            # The units at large are known to be seen again, which raises their chance now.
            n = u + rng.binomial(at_large, min(p[i] / (1 - (1 - p[i]) * never_again[i]), 1))
            v = rng.binomial(n, never_again[i])
            drawn.append({"seen": n, "first": u, "last": v, **self._within(rng, i, n)})
            at_large = at_large + u - v
            if i < last:
                unmarked = rng.binomial(unmarked - u, self.survival[i]) + rng.poisson(
                    self.arrivals[i], count
                )
        columns = {
            name: np.stack([each[name] for each in drawn], axis=1).astype(float)
            for name in drawn[0]
        }
        lengths = np.where([law is None for law in self.laws], 1, self.occasions)
        return Periods(np.tile(lengths, (count, 1)), **columns)

    def _within(self, rng: np.random.Generator, period: int, seen: Array) -> dict[str, Array]:
        law, length = self.laws[period], self.occasions[period]
        if self.method == JOLLY_SEBER:
            return {}
        if self.method.startswith("mh-"):
            law = np.eye(3)[0] if law is None else law
            f, k = rng.multinomial(seen, law / law.sum()), np.arange(1, law.size + 1)
            return {"captures": f @ k, "squares": f @ k**2, "once": f[:, 0], "twice": f[:, 1]}
        chances = np.ones(1) if law is None else np.resize(law, length)
        by_occasion, waiting = np.zeros((seen.size, self.occasions.max())), seen
        # The chance of a capture from each occasion on, which a unit still waiting is sure of.
        still = 1 - np.cumprod(1 - chances[::-1])[::-1]
        for j, chance in enumerate(chances):
            first = rng.binomial(waiting, min(chance / still[j], 1) if still[j] else 1)
            by_occasion[:, j] = first + rng.binomial(seen - waiting, chance)
            waiting = waiting - first
        return {"by_occasion": by_occasion, "captures": by_occasion.sum(axis=1)}


def refit(
    population: Population, seed: Any, count: int, wanted: Array | bool = True
) -> dict[str, Array]:
    """Estimates from ``count`` draws, with a row for each draw."""
    periods = population.draw(np.random.default_rng(seed), count)
    solved = solve(population.method, periods, wanted)
    steps = flows(population.method, periods, solved)
    return {
        "N": solved.size,
        "p_capture": solved.p,
        "survival": steps.survival,
        "arrivals": steps.arrivals,
    }


def bootstrap(
    population: Population,
    draws: int,
    seed: list[int],
    jobs: int,
    progress: bool,
    wanted: Array | bool = True,
) -> dict[str, Array]:
    draws = whole_number(
        "bootstrap", draws, least=10, most=limits.BOOTSTRAP_CELLS // population.p.size
    )
    tasks = [
        (population, [*seed, start], min(_BLOCK, draws - start), wanted)
        for start in range(0, draws, _BLOCK)
    ]
    blocks = []
    with counting("Bootstrap", draws, progress) as advance:
        for block in run_all(refit, tasks, jobs):
            blocks.append(block)
            advance(len(block["N"]))
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def spread(values: Array) -> Array:
    """The sd over the draws that are finite."""
    finite = np.isfinite(values)
    count = finite.sum(axis=0)
    with np.errstate(all="ignore"):
        centred = np.where(finite, values - np.where(finite, values, 0).sum(axis=0) / count, 0)
        return np.where(count > 1, np.sqrt((centred**2).sum(axis=0) / (count - 1)), np.nan)
