"""`relative_change`: how much an open population grew between two periods or two windows."""

import datetime
import math
from collections.abc import Iterable

import numpy as np

from bayescr.core.checks import interval_level, recorded_seed, whole_number
from bayescr.core.errors import InputError, NotApplicableError, Notice, require_choice
from bayescr.core.estimates import Array, Estimate, normal_score
from bayescr.core.results import Result, announce, estimate_row
from bayescr.recapture.histories import Histories
from bayescr.recapture.open import bootstrap as resampling
from bayescr.recapture.open.population import OPEN_METHODS, Prepared, prepare, require_suitable
from bayescr.recapture.open.solve import JOLLY_SEBER, solve
from bayescr.recapture.periods import Periods, PeriodStatistics, summarise
from bayescr.recapture.results import RelativeChange

Span = int | tuple[int, int]


def relative_change(
    data: Histories | PeriodStatistics,
    occasions: int | Iterable[int] = 1,
    method: str = JOLLY_SEBER,
    *,
    before: Span,
    after: Span,
    start: str | datetime.date | None = None,
    bootstrap: int = 1000,
    level: float = 0.95,
    seed: int | None = None,
    jobs: int = 1,
    progress: bool = True,
) -> Result:
    """N(after)/N(before) − 1, with a bootstrap standard error.

    Parameters
    ----------
    before, after
        Two periods of one fit, numbered from 1; or two windows ``(first, last)`` that do not
        overlap. Each window is then fitted alone, and their middle periods are compared.

    The other arguments are those of `open_population`.
    """
    require_choice("method", method, OPEN_METHODS)
    level, seed = interval_level(level), recorded_seed(seed)
    prepared = prepare(data, occasions, start, [method])
    spans = [
        _checked(name, span, prepared.periods.seen.size)
        for name, span in (("before", before), ("after", after))
    ]
    (a, b), (c, d) = spans
    if (a == b) != (c == d) or (a <= d and c <= b):
        raise InputError("Give two different periods, or two windows that do not overlap.")
    try:
        if a == b:
            sizes, draws = _sizes_with_draws(
                method, prepared.periods, [a, c], bootstrap, [seed], jobs, progress
            )
        else:
            windows = [_window(prepared, method, *span) for span in spans]
            sizes, draws = middles_with_draws(method, windows, bootstrap, seed, jobs, progress)
    except NotApplicableError as reason:
        raise NotApplicableError(
            f"The change cannot be estimated: {reason}. Choose other periods, two windows "
            "FIRST:LAST that leave it out, or another method."
        ) from None
    row = estimate_row(
        prepared.label,
        method,
        ("relative_change", None),
        change_estimate(sizes, draws, a != b, level),
    )
    row |= {
        "from": (a + b) // 2 + 1,
        "to": (c + d) // 2 + 1,
        "N_from": float(sizes[0]),
        "N_to": float(sizes[1]),
    }
    notices = list(prepared.notices)
    if failed := int((~np.isfinite(draws)).any(axis=1).sum()):
        text = (
            f"{failed} of {bootstrap} bootstrap draws had no finite N and were left out. The "
            "interval is too narrow."
        )
        notices.append(Notice("bootstrap-failures", text))
    return announce(RelativeChange(_rows=(row,), warnings=tuple(notices), level=level, seed=seed))


def middles_with_draws(
    method: str,
    windows: list[Periods],
    draws: int,
    seed: int,
    jobs: int = 1,
    progress: bool = False,
) -> tuple[Array, Array]:
    """N in the middle period of each window, fitted alone, and its bootstrap draws."""
    parts = [
        _sizes_with_draws(
            method, each, [(each.seen.size - 1) // 2], draws, [seed, i], jobs, progress
        )
        for i, each in enumerate(windows)
    ]
    sizes, drawn = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    return sizes, drawn


def _sizes_with_draws(
    method: str,
    periods: Periods,
    chosen: list[int],
    draws: int,
    seed: list[int],
    jobs: int,
    progress: bool,
) -> tuple[Array, Array]:
    """N in the chosen periods, and its bootstrap draws."""
    solved = solve(method, periods)
    population = resampling.Population.of(method, periods, solved)
    if not np.isfinite(solved.size[chosen]).all():
        raise NotApplicableError("jolly-seber has no N for the first or last period")
    if "all-seen" in solved.status[chosen]:
        raise NotApplicableError(
            "in one of the two periods the data are so sparse that the fit has everyone seen"
        )
    wanted = np.isin(np.arange(periods.seen.size), chosen)
    return solved.size[chosen], resampling.bootstrap(
        population, draws, seed, jobs, progress, wanted
    )["N"][:, chosen]


def change_estimate(sizes: Array, draws: Array, independent: bool, level: float) -> Estimate:
    logs, ratio = np.log(draws), float(sizes[1] / sizes[0])
    with np.errstate(invalid="ignore"):
        log_sd = (
            math.hypot(*resampling.spread(logs))
            if independent
            else float(resampling.spread(logs[:, 1] - logs[:, 0]))
        )
    half = normal_score(level) * ratio * log_sd
    return Estimate(ratio - 1, None, ratio * log_sd, max(ratio - 1 - half, -1), ratio - 1 + half)


def _checked(name: str, span: Span, periods: int) -> tuple[int, int]:
    ends = list(span) if isinstance(span, tuple | list) else [span, span]
    if len(ends) != 2:
        raise InputError(f"{name}: give one period, or a window (first, last).")
    first = whole_number(name, ends[0], least=1, most=periods)
    return first - 1, whole_number(name, ends[1], least=first, most=periods) - 1


def _window(prepared: Prepared, method: str, first: int, last: int) -> Periods:
    if prepared.captures is None:
        raise InputError(
            "A window cannot be cut from per-period statistics. Give histories, or two periods."
        )
    lengths = prepared.periods.occasions
    captures = prepared.captures.between(int(lengths[:first].sum()), int(lengths[: last + 1].sum()))
    periods = summarise(captures, lengths[first : last + 1])
    require_suitable(method, periods, captures)
    return periods
