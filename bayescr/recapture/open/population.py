"""`open_population`: size, capture, survival and arrivals for each period."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from bayescr.core.checks import chosen_methods, interval_level, recorded_seed
from bayescr.core.errors import InputError, NotApplicableError, Notice, listed
from bayescr.core.results import Result, announce, distinct, prefixed
from bayescr.recapture.cutting import cut_histories
from bayescr.recapture.histories import Captures, Histories
from bayescr.recapture.occasions import unequal_occasions
from bayescr.recapture.open import bootstrap as resampling
from bayescr.recapture.open.solve import JOLLY_SEBER, solve
from bayescr.recapture.open.table import tabulate
from bayescr.recapture.periods import Periods, PeriodStatistics, period_lengths, summarise
from bayescr.recapture.results import OpenEstimate
from bayescr.recapture.within import NEEDS, limits_of

OPEN_METHODS = (JOLLY_SEBER, *NEEDS)
METHODS = (*OPEN_METHODS, *(f"closed-{model}" for model in NEEDS))


@dataclass(frozen=True)
class Prepared:
    periods: Periods
    captures: Captures | None
    label: str | None
    starts: list[datetime.date]
    notices: list[Notice]


def open_population(
    data: Histories | PeriodStatistics,
    occasions: int | Iterable[int] = 1,
    method: str | Iterable[str] = JOLLY_SEBER,
    *,
    start: str | datetime.date | None = None,
    bootstrap: int = 0,
    level: float = 0.95,
    seed: int | None = None,
    jobs: int = 1,
    progress: bool = True,
) -> Result:
    """Estimate a population that units join and leave between periods.

    Parameters
    ----------
    data
        From `read_histories`, `Histories` or `read_period_statistics`.
    occasions
        The occasions (for a dated log, days) in each period: one number, or one for each period.
        A log with a column of periods needs none.
    method
        "jolly-seber", or the robust design with "m0", "mt", "mh-darroch" or "mh-chao" within
        periods. "closed-m0" and so on fit each period alone. Give several to compare them.
    start
        For a dated log, the first period's first day: a date, or a weekday such as "monday".
    bootstrap
        The number of parametric bootstrap draws. With 0, standard errors are large-sample ones,
        and arrivals have none.
    seed, jobs, progress
        For the bootstrap.

    Returns
    -------
    Rows for ``N``, ``p_capture``, ``survival`` and ``arrivals``. The last two, under period i,
    describe the step to period i + 1.
    """
    methods, level = chosen_methods(method, METHODS, [JOLLY_SEBER]), interval_level(level)
    prepared = prepare(data, occasions, start, methods)
    periods, rows, notices = prepared.periods, [], list(prepared.notices)
    seed = recorded_seed(seed) if bootstrap else None
    for name in methods:
        solved, draws, own = solve(name, periods), None, []
        if seed is not None:
            try:
                population = resampling.Population.of(name, periods, solved)
                draws = resampling.bootstrap(population, bootstrap, [seed], jobs, progress)
            except NotApplicableError as reason:
                own.append(
                    Notice(
                        "no-bootstrap",
                        f"The standard errors are large-sample ones, because {reason}.",
                    )
                )
        table, more = tabulate(prepared.label, name, periods, solved, draws, level)
        rows += table
        notices += prefixed(name if len(methods) > 1 else None, own + more)
    if prepared.starts:
        rows = [row | {"start": str(prepared.starts[row["period"] - 1])} for row in rows]
    return announce(
        OpenEstimate(_rows=tuple(rows), warnings=distinct(notices), level=level, seed=seed)
    )


def prepare(
    data: Histories | PeriodStatistics,
    occasions: int | Iterable[int],
    start: str | datetime.date | None,
    methods: Iterable[str],
) -> Prepared:
    if isinstance(data, Histories):
        captures, lengths, starts, notices = cut_histories(data, occasions, start)
        prepared = Prepared(
            summarise(captures, lengths), captures, data.label, starts, [*data._notices, *notices]
        )
    elif isinstance(data, PeriodStatistics) and start is None:
        lengths = period_lengths(occasions, None, data._periods.seen.size)
        periods = replace(data._periods, occasions=lengths)
        prepared = Prepared(periods, None, None, [], list(data._notices))
    else:
        raise InputError(
            "Give what read_histories or read_period_statistics returns; start needs a dated log."
        )
    for method in methods:
        require_suitable(method, prepared.periods, prepared.captures)
        if isinstance(data, PeriodStatistics) and method != JOLLY_SEBER:
            _require_statistics(method.removeprefix("closed-"), prepared.periods, data._source)
    prepared.notices.extend(
        unequal_occasions(methods, prepared.periods.by_occasion, prepared.periods.occasions)
    )
    return prepared


def require_suitable(method: str, periods: Periods, captures: Captures | None) -> None:
    least = 3 if method == JOLLY_SEBER else 2
    if periods.seen.size < least:
        raise InputError(
            f"{method} needs at least {least} periods, not {periods.seen.size}. Use "
            "shorter periods, or 'bayescr closed' for a single one."
        )
    if method == JOLLY_SEBER:
        return
    needed = 3 if method.endswith("darroch") else 2
    if periods.occasions.max() < needed:
        raise InputError(
            f"{method} needs periods of at least {needed} occasions. Set --occasions, or use "
            "jolly-seber."
        )
    if periods.removed is not None and periods.removed.any():
        sign = f"{captures.removal_place}: a negative frequency marks" if captures else "There are"
        raise InputError(
            f"{sign} units removed on capture, which {method} does not allow for. Use jolly-seber."
        )


def _require_statistics(model: str, periods: Periods, source: str) -> None:
    if missing := [
        column for name, column in NEEDS[model].items() if getattr(periods, name) is None
    ]:
        raise InputError(
            f"{source}: {model} needs the column {listed(missing)}. Add it, or use another method."
        )
    low, high = limits_of(model, periods)
    if (
        impossible := np.flatnonzero((periods.seen < low - 1e-6) | (periods.seen > high + 1e-6))
    ).size:
        raise InputError(
            f"{source}, period {impossible[0] + 1}: {listed(NEEDS[model].values())} cannot arise "
            f"from {periods.seen[impossible[0]]:.0f} units on {periods.occasions[impossible[0]]} "
            "occasions. Check the figures, and --occasions."
        )
