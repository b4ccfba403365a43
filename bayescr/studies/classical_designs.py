"""The designs of the classical estimators: two samples, closed and open populations, and change."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import number_between, true_or_false, whole_number
from bayescr.core.errors import FieldError, Notice, require_choice
from bayescr.core.estimates import Key
from bayescr.core.results import estimate_of
from bayescr.core.settings import Settings
from bayescr.recapture import two_sample
from bayescr.recapture.closed import bayes, estimators
from bayescr.recapture.histories import Captures
from bayescr.recapture.hypergeometric import recaught_law
from bayescr.recapture.open import bootstrap as resampling
from bayescr.recapture.open.change import change_estimate, middles_with_draws
from bayescr.recapture.open.population import METHODS, OPEN_METHODS, require_suitable
from bayescr.recapture.open.solve import solve
from bayescr.recapture.open.table import tabulate
from bayescr.recapture.periods import Periods, summarise
from bayescr.recapture.simulator import Turnover
from bayescr.recapture.tallies import Tally, final_tally
from bayescr.studies.design import Design, Estimates, Sample
from bayescr.studies.tables import call_with

_SIZE: Key = ("N", None)
_STUDY_DRAWS = 1000
_CHANGE: Key = ("relative_change", None)


class TwoSamples(Design):
    METHODS = DEFAULT_METHODS = two_sample.METHODS
    DEGENERATE = "nothing recaught"

    def __init__(
        self, truth: Any, *, redraw: bool = False, interval: str = "hypergeometric"
    ) -> None:
        self.size, self.marked, self.caught = call_with(self._checked, truth, "truth")
        require_choice("interval", interval, two_sample.INTERVALS)
        self.interval = interval
        recaught, mass = recaught_law(self.size, self.marked, self.caught)
        kept = (recaught > 0) | (not true_or_false("redraw", redraw))
        self.recaught, self.mass = (
            recaught[kept].astype(int).tolist(),
            mass[kept] / mass[kept].sum(),
        )

    @staticmethod
    def _checked(size: int, marked: int, caught: int) -> tuple[int, ...]:
        size = whole_number("size", size, least=1)
        samples = {"marked": marked, "caught": caught}
        return size, *(whole_number(name, n, least=1, most=size) for name, n in samples.items())

    def parameters(self, method: str) -> list[Key]:
        return [_SIZE]

    def every_sample(self) -> list[tuple[Sample, float]]:
        pairs = zip(self.recaught, self.mass.tolist(), strict=True)
        return [(Sample(s, {_SIZE: self.size}, s == 0), mass) for s, mass in pairs if mass > 1e-12]

    def sample(self, rng: np.random.Generator) -> Sample:
        recaught = int(rng.choice(self.recaught, p=self.mass))
        return Sample(recaught, {_SIZE: self.size}, recaught == 0)

    def estimate(self, method: str, data: int, level: float, seed: int) -> Estimates:
        return {
            _SIZE: two_sample.estimate(method, self.marked, self.caught, data, self.interval, level)
        }, []


class Closed(Design):
    METHODS, DEFAULT_METHODS = (*estimators.ESTIMATORS, *bayes.METHODS), estimators.DEFAULT
    DEGENERATE = "no unit seen twice"

    def __init__(self, truth: Any) -> None:
        self.turnover: Turnover = call_with(self._checked, truth, "truth")

    @staticmethod
    def _checked(size: int, occasions: int, beta: Any, tau: float = 0.0) -> Turnover:
        return Turnover.checked(size=size, occasions=occasions, beta=beta, tau=tau)

    def parameters(self, method: str) -> list[Key]:
        return [_SIZE]

    def sample(self, rng: np.random.Generator) -> Sample:
        captures = self.turnover.draw(rng)[0]
        tally = final_tally(captures) if captures.unit.size else Tally(np.zeros(1))
        return Sample((tally, captures), {_SIZE: self.turnover.size}, tally.f(1) == tally.seen)

    def estimate(
        self, method: str, data: tuple[Tally, Captures], level: float, seed: int
    ) -> Estimates:
        tally, captures = data
        if method in bayes.METHODS and tally.seen:
            settings = Settings(level=level, seed=seed, draws=_STUDY_DRAWS, cores=1)
            sampled = bayes.fit(method, None, captures, tally, (), settings)
            estimate, _, notices = sampled.found
        else:
            estimate, _, notices = estimators.estimate(method, tally, level)
        return {_SIZE: estimate}, notices


class Open(Design):
    """One period's parameters. The truth for N is what the standard errors are about: the expected
    size under the bootstrap, and otherwise the number actually present."""

    METHODS, DEFAULT_METHODS = METHODS, ("mh-darroch",)

    def __init__(self, truth: Any, *, bootstrap: int = 100, period: int | None = None) -> None:
        self.turnover: Turnover = call_with(Turnover.checked, truth, "truth")
        periods = whole_number("periods", self.turnover.periods, least=2)
        self.draws = bootstrap and whole_number(
            "bootstrap", bootstrap, least=10, most=limits.BOOTSTRAP_CELLS // periods
        )
        self.index = (
            whole_number(
                "period",
                (periods + 1) // 2 if period is None else period,
                least=1,
                most=periods - 1,
            )
            - 1
        )

    def parameters(self, method: str) -> list[Key]:
        _require_suitable(method, self.turnover)
        flows = [] if method.startswith("closed-") else ["survival", "arrivals"]
        return [(name, None) for name in ("N", "p_capture", *flows)]

    def sample(self, rng: np.random.Generator) -> Sample:
        turnover, (periods, present) = self.turnover, _drawn(self.turnover, rng)
        truth = {
            "N": (turnover.expected_sizes() if self.draws else present)[self.index],
            "p_capture": turnover.chance_seen(),
            "survival": turnover.survival,
            "arrivals": turnover.arrivals[turnover.burn_in + self.index + 1],
        }
        return Sample(periods, {(name, None): value for name, value in truth.items()})

    def estimate(self, method: str, data: Periods, level: float, seed: int) -> Estimates:
        solved, draws = solve(method, data), None
        if self.draws and not method.startswith("closed-"):
            wanted = np.isin(np.arange(data.seen.size), [self.index, self.index + 1])
            population = resampling.Population.of(method, data, solved)
            draws = resampling.bootstrap(population, self.draws, [seed], 1, False, wanted)
        rows = [
            r
            for r in tabulate(None, method, data, solved, draws, level)[0]
            if r["period"] == self.index + 1
        ]
        notices = [Notice("bootstrap-failures", "")] * bool(rows[0].get("failed_draws"))
        notices += [Notice("clipped", "")] * any(row["clipped"] for row in rows)
        return {(r["parameter"], None): estimate_of(r) for r in rows}, notices


class OpenChange(Design):
    """The middles of two independent windows, the second with ``increase`` more arrivals."""

    METHODS, DEFAULT_METHODS = OPEN_METHODS, ("mh-darroch",)

    def __init__(self, truth: Any, *, increase: float, bootstrap: int = 100) -> None:
        before: Turnover = call_with(Turnover.checked, truth, "truth")
        if not any(before.arrivals):
            raise FieldError(
                "there are none to increase. Give the arrivals in [truth].", "arrivals"
            )
        factor = 1 + number_between("increase", increase, -0.99, 100)
        self.windows = before, replace(before, arrivals=tuple(factor * n for n in before.arrivals))
        self.draws = whole_number(
            "bootstrap", bootstrap, least=10, most=limits.BOOTSTRAP_CELLS // before.periods
        )
        self.middle = (before.periods - 1) // 2

    def parameters(self, method: str) -> list[Key]:
        _require_suitable(method, self.windows[0])
        return [_CHANGE]

    def sample(self, rng: np.random.Generator) -> Sample:
        before, after = (window.expected_sizes()[self.middle] for window in self.windows)
        return Sample(
            [_drawn(window, rng)[0] for window in self.windows], {_CHANGE: after / before - 1}
        )

    def estimate(self, method: str, data: list[Periods], level: float, seed: int) -> Estimates:
        sizes, draws = middles_with_draws(method, data, self.draws, seed)
        notices = [Notice("bootstrap-failures", "")] * (not np.isfinite(draws).all())
        return {_CHANGE: change_estimate(sizes, draws, True, level)}, notices


def _drawn(turnover: Turnover, rng: np.random.Generator) -> tuple[Periods, Any]:
    captures, present = turnover.draw(rng)
    return summarise(captures, np.full(turnover.periods, turnover.occasions)), present


def _require_suitable(method: str, turnover: Turnover) -> None:
    require_suitable(method, Periods(*np.full((4, turnover.periods), turnover.occasions)), None)
