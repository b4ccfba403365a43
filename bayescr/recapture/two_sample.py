"""Two samples: m units are marked, then n are caught, of which s carry a mark."""

import math
from collections.abc import Iterable

from bayescr.core.checks import chosen_methods, interval_level, whole_number
from bayescr.core.errors import InputError, Notice, require_choice
from bayescr.core.estimates import Array, Estimate, normal_score
from bayescr.core.results import Result, announce, distinct, estimate_row
from bayescr.numerics.grid import Cells, resolve
from bayescr.numerics.size_prior import checked_range, size_prior
from bayescr.numerics.special import log_rising
from bayescr.recapture.hypergeometric import size_interval
from bayescr.recapture.results import ClosedEstimate

METHODS = ("lincoln-petersen", "chapman", "bailey", "mingoti", "bayes")
INTERVALS = ("hypergeometric", "wald")
# Robson and Regier (1964): with fewer recaught than this, the bias is not negligible.
_ENOUGH_RECAUGHT = 7


def two_sample(
    marked: int,
    caught: int,
    recaught: int,
    methods: str | Iterable[str] | None = None,
    *,
    interval: str = "hypergeometric",
    size: tuple[float, float] | None = None,
    level: float = 0.95,
) -> Result:
    """Estimate a closed population from two samples.

    Parameters
    ----------
    marked, caught, recaught
        The units in the first sample, in the second, and in both.
    methods
        Any of "lincoln-petersen", "chapman", "bailey", "mingoti" and "bayes"; all by default.
    interval
        "hypergeometric" or "wald". ``bayes`` always has its posterior interval.
    size
        A prior range for ``bayes``, as in `Priors`.

    Examples
    --------
    >>> round(float(two_sample(55, 99, 17, "chapman").summary().estimate[0]), 2)
    310.11
    """
    m, n = whole_number("marked", marked, least=1), whole_number("caught", caught, least=1)
    s, level = whole_number("recaught", recaught), interval_level(level)
    size = None if size is None else checked_range(size)
    require_choice("interval", interval, INTERVALS)
    chosen = chosen_methods(methods, METHODS, METHODS)
    if s > min(m, n):
        raise InputError(
            f"More were recaught ({s:,}) than were {'marked' if s > m else 'caught'} "
            f"({min(m, n):,}). Give the numbers in the order marked, caught, recaught."
        )
    if size is not None and "bayes" not in chosen:
        raise InputError("Only bayes can use a size range. Ask for it, or leave the range out.")
    estimates = {name: estimate(name, m, n, s, interval, level, size) for name in chosen}
    rows = [
        estimate_row(None, name, ("N", None), each)
        | {
            "variant": "posterior median and interval"
            if name == "bayes"
            else f"{interval} interval"
        }
        for name, each in estimates.items()
    ]
    notices = list(_notices(m, n, s, estimates, interval))
    if size is not None:
        low, high = size_interval(m, n, s, 0.95)
        if size[1] < low or size[0] > high:
            text = (
                "Your prior on the size disagrees with what the samples show. The bayes estimate "
                "is a compromise that neither supports: check both."
            )
            notices.append(Notice("prior-conflict", text))
    return announce(ClosedEstimate(_rows=tuple(rows), warnings=distinct(notices), level=level))


def estimate(
    method: str,
    m: int,
    n: int,
    s: int,
    interval: str,
    level: float,
    prior: tuple[float, float] | None = None,
) -> Estimate:
    if method == "bayes":
        result = _posterior(m, n, s, prior, level)
    else:
        size, variance = point_and_variance(method, m, n, s)
        sd = math.sqrt(variance) if variance > 0 else math.nan
        seen, half = m + n - s, normal_score(level) * sd
        if interval == "wald" and s and size + half > seen:
            result = Estimate(size, None, sd, max(size - half, seen), size + half)
        else:
            result = Estimate(size, None, sd, *size_interval(m, n, s, level))
    return result._replace(upper=result.upper + 1) if result.lower == result.upper else result


def point_and_variance(method: str, m: int, n: int, s: int) -> tuple[float, float]:
    """Python's integers keep the products exact. The variances are Seber's (1982) or Mingoti's."""
    if method == "chapman":
        return (m + 1) * (n + 1) / (s + 1) - 1, (m + 1) * (n + 1) * (m - s) * (n - s) / (
            (s + 1) ** 2 * (s + 2)
        )
    if method == "bailey":
        return m * (n + 1) / (s + 1), m**2 * (n + 1) * (n - s) / ((s + 1) ** 2 * (s + 2))
    if s == 0:
        return math.inf, math.nan
    if method == "lincoln-petersen":
        return m * n / s, m**2 * n * (n - s) / s**3
    size = n + (m - s) * (n - s + 1) / s
    return size, mingoti_variance(size, m, n)


def mingoti_variance(size: float, m: int, n: int) -> float:
    """Equations 4.6 and 4.8 of Mingoti's report RTP-02/2002."""
    return (
        (size - m) * (size**2 / (m * n) * (1 + 1 / n) ** 2 + m * n / size**2 - 2)
        if size > m
        else math.nan
    )


def _posterior(
    m: int, n: int, s: int, stated: tuple[float, float] | None, level: float
) -> Estimate:
    seen, prior = m + n - s, size_prior(stated)

    def log_mass(size: Array) -> Array:
        return (
            prior.log_mass(size) + log_rising(size - seen + 1, n - s) - log_rising(size - n + 1, n)
        )

    return resolve(log_mass, Cells.pilot(seen)).estimate(level)


def _notices(
    m: int, n: int, s: int, estimates: dict[str, Estimate], interval: str
) -> Iterable[Notice]:
    seen = m + n - s
    if s == 0:
        yield Notice(
            "no-recaptures",
            "Nothing was recaught, so the data put no upper limit on N. lincoln-petersen and "
            "mingoti are infinite, chapman and bailey are rough lower bounds, and bayes is its "
            "prior's.",
        )
    elif s < _ENOUGH_RECAUGHT and s < min(m, n):
        yield Notice(
            "few-recaptures",
            f"Only {s} recaught. Below about {_ENOUGH_RECAUGHT} the estimates are biased and the "
            "standard errors unreliable; go by the hypergeometric or posterior interval."
            + " The sd of bayes comes from its prior."
            * (s < 3 and "bayes" in estimates),
        )
    for name, each in estimates.items():
        if s and math.isnan(each.sd):
            yield Notice(
                "no-width",
                f"The variance formula of {name} gives nothing above zero here, which is not "
                "certainty. It has no sd, and its interval is the hypergeometric one.",
            )
        if each.estimate < seen:
            yield Notice(
                "below-seen",
                f"{name} is below the {seen:,} units that were seen. Do not use it here.",
            )
        elif s and not each.lower <= each.estimate <= each.upper:
            yield Notice(
                "outside-interval",
                f"{name} lies outside the {interval} interval. It is biased when the samples are a "
                "large part of the population; use chapman.",
            )
