"""Simulate capture histories of a closed or an open population."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from bayescr.core import limits
from bayescr.core.checks import as_list, number_between, recorded_seed, true_or_false, whole_number
from bayescr.core.errors import FieldError
from bayescr.core.estimates import Array
from bayescr.numerics.special import log_choose, normalised
from bayescr.recapture.histories import Captures, Histories


@dataclass(frozen=True)
class Turnover:
    """A population and how it is observed. `simulate_histories` explains the fields."""

    occasions: int
    beta: tuple[float, ...]
    tau: float
    size: int
    periods: int
    burn_in: int
    survival: float
    # One for each period, from the first of the burn-in.
    arrivals: tuple[float, ...]
    arrival_days: int
    poisson: bool

    @classmethod
    def checked(
        cls,
        *,
        occasions: int,
        beta: Any,
        tau: float = 0.0,
        size: int = 0,
        periods: int = 1,
        burn_in: int = 0,
        survival: float = 1.0,
        arrivals: Any = 0,
        arrival_days: int = 1,
        poisson: bool = False,
    ) -> "Turnover":
        occasions = whole_number("occasions", occasions, least=1, most=limits.OCCASIONS)
        periods = whole_number("periods", periods, least=1, most=limits.OCCASIONS // occasions)
        steps = periods + whole_number("burn_in", burn_in, most=limits.OCCASIONS)
        logits = [number_between("beta", each, -50, 50) for each in as_list(beta)]
        entering = [number_between("arrivals", n, 0, limits.COUNT) for n in as_list(arrivals)]
        for name, values, wanted in (("beta", logits, occasions), ("arrivals", entering, steps)):
            if len(values) not in (1, wanted):
                raise FieldError(f"there are {len(values)} values. Give 1, or {wanted}.", name)
            values *= wanted // len(values)
        turnover = cls(
            occasions,
            tuple(logits),
            number_between("tau", tau, 0, 50),
            whole_number("size", size),
            periods,
            steps - periods,
            number_between("survival", survival, 0, 1),
            tuple(entering),
            whole_number("arrival_days", arrival_days, least=1, most=occasions),
            true_or_false("poisson", poisson),
        )
        if not 0 < turnover.expected_sizes().max() * occasions <= limits.CELLS:
            raise FieldError(
                f"the units present times the occasions must be from 1 to {limits.CELLS:,} (the "
                "limit). Change the size or the arrivals.",
                "size",
            )
        return turnover

    def expected_sizes(self) -> Array:
        """The expected number present at some time in each observed period."""
        sizes, present = [], float(self.size)
        for entering in self.arrivals:
            sizes.append(present + entering)
            present = self.survival * sizes[-1]
        return np.array(sizes[self.burn_in :])

    def chance_seen(self) -> float:
        """The chance that a unit present for a whole period is seen in it."""
        return float(1 - self._captures_law()[0])

    def draw(self, rng: np.random.Generator) -> tuple[Captures, Array]:
        """The captures, and the number actually present in each observed period."""
        created = self._count(rng, self.size)
        present, law = np.arange(created), self._captures_law()
        units, occasions, sizes = [], [], []
        for period, expected in enumerate(self.arrivals, -self.burn_in):
            new = np.arange(self._count(rng, expected))
            first_day = np.append(np.zeros(present.size, dtype=int), new % self.arrival_days)
            present, created = np.append(present, created + new), created + new.size
            if period >= 0:
                # This mixture of normals gives the number of captures exactly Darroch's law.
                shift = self.tau * rng.choice(law.size, present.size, p=law)
                chances = expit(rng.normal(shift, self.tau**0.5)[:, None] + self.beta)
                there = np.arange(self.occasions) >= first_day[:, None]
                who, when = np.nonzero((rng.random(chances.shape) < chances) & there)
                units.append(present[who])
                occasions.append(when + period * self.occasions)
                sizes.append(present.size)
            present = present[rng.random(present.size) < self.survival]
        total, freq = self.periods * self.occasions, np.ones(created, dtype=int)
        return Captures.of(np.concatenate(units), np.concatenate(occasions), total, freq), np.array(
            sizes
        )

    def _count(self, rng: np.random.Generator, expected: float) -> int:
        return int(rng.poisson(expected)) if self.poisson else round(expected)

    def _captures_law(self) -> Array:
        k = np.arange(self.occasions + 1.0)
        if len(set(self.beta)) == 1:
            return normalised(
                log_choose(self.occasions, k) + self.beta[0] * k + self.tau * k**2 / 2
            )
        log_ways = np.zeros(1)
        for beta in self.beta:
            log_ways = np.logaddexp(
                np.append(log_ways, -np.inf), np.append(-np.inf, log_ways + beta)
            )
        return normalised(log_ways + self.tau * k**2 / 2)


def simulate_histories(
    *,
    occasions: int,
    beta: float | Sequence[float],
    tau: float = 0.0,
    size: int = 0,
    periods: int = 1,
    burn_in: int = 0,
    survival: float = 1.0,
    arrivals: float | Sequence[float] = 0,
    arrival_days: int = 1,
    poisson: bool = False,
    seed: int | None = None,
) -> Histories:
    """Simulate capture histories. With one period, the population is closed.

    Parameters
    ----------
    occasions, periods
        The occasions in each period, and the periods observed.
    beta, tau
        Darroch's model: k captures in a period have weight C(occasions, k) exp(βk + τk²/2). With
        τ = 0, β is the logit of the chance on one occasion. β may differ between occasions.
    size, burn_in
        The units at the start, and the periods that pass before the first is observed.
    survival, arrivals
        The chance of staying for the next period, and the units that join in each period (one
        number, or one for each period, burn-in included).
    arrival_days
        Arrivals are spread over this many first occasions. Above 1, a period is not closed.
    poisson
        Whether ``size`` and ``arrivals`` are Poisson means rather than exact numbers.

    Examples
    --------
    >>> simulate_histories(size=200, occasions=5, beta=-1.0, seed=1).occasions
    5
    """
    turnover = Turnover.checked(
        occasions=occasions,
        beta=beta,
        tau=tau,
        size=size,
        periods=periods,
        burn_in=burn_in,
        survival=survival,
        arrivals=arrivals,
        arrival_days=arrival_days,
        poisson=poisson,
    )
    return Histories(turnover.draw(np.random.default_rng(recorded_seed(seed)))[0])
