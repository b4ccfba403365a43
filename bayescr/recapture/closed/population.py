"""`closed_population` and `running_estimate`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bayescr.core.checks import chosen_methods, interval_level
from bayescr.core.errors import InputError, Notice, listed
from bayescr.core.results import Result, Row, announce, distinct, estimate_row
from bayescr.recapture.closed.estimators import DEFAULT, ESTIMATORS, estimate
from bayescr.recapture.histories import Captures, Histories
from bayescr.recapture.occasions import unequal_occasions
from bayescr.recapture.results import ClosedEstimate, RunningEstimate
from bayescr.recapture.tallies import Tally, final_tally, from_frequencies, running_tallies

_FREE_OF_OCCASIONS = ("mh-chao",)
# Below this sample coverage, most of what is estimated is extrapolation.
_LEAST_COVERAGE = 0.3


def closed_population(
    histories: Histories | None = None,
    methods: str | Iterable[str] | None = None,
    *,
    frequencies: Sequence[int] | None = None,
    occasions: int | None = None,
    level: float = 0.95,
) -> Result:
    """Estimate a population that nobody joined or left, from several occasions.

    Parameters
    ----------
    histories
        From `read_histories` or `Histories`.
    methods
        By default "mth", "mh-jackknife", "mh-chao", "mh-chao-modified", "mt-chao", "m0-split",
        "m0", "mt" and "mh-darroch". Also "mh-jackknife-interpolated", and "mh-jackknife-1" to "-5".
    frequencies, occasions
        In place of histories: how many units were seen once, twice, ..., and the number of
        occasions if it is more than the length of that list.

    Examples
    --------
    >>> float(closed_population(frequencies=[10, 5, 2], methods="mh-chao").summary().estimate[0])
    27.0
    """
    chosen, level = chosen_methods(methods, ESTIMATORS, DEFAULT), interval_level(level)
    if (histories is None) == (frequencies is None) or (
        histories is not None and occasions is not None
    ):
        raise InputError("Give either histories, or frequencies with their number of occasions.")
    if frequencies is None:
        captures, notices = _closed_captures(histories)
        tally = final_tally(captures)
    else:
        tally, notices = from_frequencies(list(frequencies), occasions), []
        if occasions is None and set(chosen) - set(_FREE_OF_OCCASIONS):
            text = (
                f"The number of occasions was taken to be {tally.occasions}, the length of the "
                "frequencies. If there were more, say so: all but mh-chao depend on it."
            )
            notices.append(Notice("occasions-assumed", text))
    rows, more = _rows(histories.label if histories else None, tally, chosen, level)
    rows = [row | {"occasions": tally.occasions} for row in rows]
    more += _about_the_data(tally, chosen)
    return announce(
        ClosedEstimate(_rows=tuple(rows), warnings=distinct(notices + more), level=level)
    )


def running_estimate(
    histories: Histories, methods: str | Iterable[str] | None = None, *, level: float = 0.95
) -> Result:
    """The estimate as it stood after each occasion, beside the number seen so far.

    The methods are those of `closed_population`; the default is "mth". The table adds the columns
    ``occasion``, ``seen``, ``remaining`` and ``status``, the code of any warning at that point.
    """
    chosen, level = chosen_methods(methods, ESTIMATORS, ["mth"]), interval_level(level)
    captures, notices = _closed_captures(histories)
    rows: list[Row] = []
    for tally in running_tallies(captures):
        latest, more = _rows(histories.label, tally, chosen, level)
        rows += [
            row | {"occasion": tally.occasions, "remaining": row["estimate"] - row["seen"]}
            for row in latest
        ]
    more += _about_the_data(tally, chosen)
    if early := sorted(
        {row["occasion"] for row in rows[len(chosen) : -len(chosen)] if row["status"] != "ok"}
    ):
        text = (
            f"The estimate is missing or doubtful after occasion {listed(early)}. The status "
            "column says why."
        )
        notices.append(Notice("early-occasions", text))
    return announce(
        RunningEstimate(_rows=tuple(rows), warnings=distinct(notices + more), level=level)
    )


def _rows(
    label: str | None, tally: Tally, methods: Iterable[str], level: float
) -> tuple[list[Row], list[Notice]]:
    rows, notices = [], []
    for method in methods:
        result, variant, more = estimate(method, tally, level)
        extra = {
            "seen": int(tally.seen),
            "variant": variant,
            "status": more[0].code if more else "ok",
        }
        rows.append(estimate_row(label, method, ("N", None), result) | extra)
        notices += more
    return rows, notices


def _about_the_data(tally: Tally, methods: Iterable[str]) -> list[Notice]:
    notices: list[Notice] = []
    if tally.by_occasion is not None:
        notices += unequal_occasions(methods, tally.by_occasion[None], np.array([tally.occasions]))
    coverage = 1 - tally.f(1) / max(float(tally.times @ tally.frequencies), 1)
    if 0 < coverage < _LEAST_COVERAGE:
        text = (
            f"Only {coverage:.0%} of the captures are of units seen more than once. On such "
            "sparse data the estimators disagree and tend to be too low."
        )
        notices.append(Notice("few-recaptures", text))
    return notices


def _closed_captures(histories: Histories | None) -> tuple[Captures, list[Notice]]:
    if not isinstance(histories, Histories):
        raise InputError(
            "Give histories made by bayescr.read_histories or bayescr.Histories, or "
            "frequencies=[...]."
        )
    captures, notices = histories._captures, list(histories._notices)
    if captures.removed is not None:
        early = captures.is_last & (captures.occasion < captures.occasions - 1)
        if captures.removed[captures.unit[early]].any():
            raise InputError(
                f"{captures.removal_place}: a negative frequency marks units removed on capture, "
                "so the population is not closed. Use jolly-seber, which allows for removals."
            )
    days, numbers = np.unique(captures.occasion, return_inverse=True)
    if captures.first_day is not None and days.size < captures.occasions:
        # A date with no capture is far more often a day without a survey.
        text = (
            f"Each of the {days.size} dates with a capture is one occasion. The "
            f"{captures.occasions - days.size} days between them are not."
        )
        notices.append(Notice("occasion-order", text))
        captures = replace(captures, occasion=numbers, occasions=days.size)
    return captures, notices
