"""Cut capture histories into periods: by a count of occasions, or by the calendar."""

import datetime
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import as_list
from bayescr.core.errors import InputError, Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures, Histories
from bayescr.recapture.periods import period_lengths

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# With this many captures on a usual weekday, an open day has none once in a thousand logs.
_ENOUGH_CAPTURES = 7


class Cut(NamedTuple):
    """The captures that fall in periods, with each period's occasions and any first date."""

    captures: Captures
    lengths: Array
    starts: list[datetime.date]
    notices: list[Notice]


def cut_histories(
    histories: Histories, occasions: int | Iterable[int], start: str | datetime.date | None
) -> Cut:
    """By the periods of the file, if it has them."""
    if (filed := histories._periods) is None:
        return cut(histories._captures, occasions, start)
    given, lengths = as_list(occasions), list(filed.lengths)
    if start is not None or not (given == [1] or lengths in (given, given * len(lengths))):
        raise InputError(
            f"{filed.place}: this already gives the periods, of {listed(lengths)} occasions. Leave "
            f"out --occasions and --start, or give {filed.ignoring}."
        )
    numbered = list(filed.names) == [str(number + 1) for number in range(len(lengths))]
    text = f"{filed.place}: periods 1 to {len(lengths)} are {listed(map(quote, filed.names), 20)}."
    notices = [] if numbered else [Notice("read-as", text)]
    return Cut(histories._all_captures, np.array(lengths), [], notices)


def cut(
    captures: Captures, occasions: int | Iterable[int], start: str | datetime.date | None
) -> Cut:
    if captures.first_day is None:
        if start is not None:
            raise InputError("start: these data have no dates. Leave it out.")
        return Cut(captures, period_lengths(occasions, captures.occasions), [], [])
    offset = _offset(captures.first_day, start)
    days = captures.occasions - offset
    if days < 1 or days > limits.OCCASIONS:
        raise InputError(
            f"start: {quote(start)} is far from the dates, which begin on {captures.first_day}."
        )
    given = as_list(occasions)
    lengths, notices = period_lengths(given, None, len(given)).tolist(), []
    if len(lengths) == 1:
        whole, rest = divmod(days, lengths[0])
        lengths = lengths * whole + [rest] * bool(rest)
        if rest:
            text = (
                f"The log ends {rest} day(s) into period {whole + 1}, which is fitted as a "
                "shorter period."
            )
            notices.append(Notice("short-period", text))
    kept = captures.between(offset, offset + sum(lengths))
    if lost := int(captures.weight.sum() - kept.weight.sum()):
        text = (
            f"{lost:,} captures lie outside the {len(lengths)} periods from {kept.first_day}, and "
            "were not used."
        )
        notices.append(Notice("outside-periods", text))
    elapsed = np.cumsum([offset, *lengths[:-1]]).tolist()
    starts = [captures.first_day + datetime.timedelta(days) for days in elapsed]
    return _without_closed_days(Cut(kept, np.array(lengths), starts, notices))


def _without_closed_days(whole: Cut) -> Cut:
    """A weekday on which nobody is ever seen is a day off, and no occasion."""
    captures, lengths = whole.captures, whole.lengths
    weekday = (np.arange(captures.occasions) + whole.starts[0].weekday()) % 7
    totals = np.bincount(weekday[captures.occasion], captures.weight, 7)
    is_open, period = totals[weekday] > 0, np.repeat(np.arange(lengths.size), lengths)
    # A period with no open day stays as it is, and is reported as empty.
    is_open |= np.bincount(period, is_open)[period] == 0
    if is_open.all() or totals.sum() < _ENOUGH_CAPTURES * np.count_nonzero(totals):
        return whole
    days = [_WEEKDAYS[day].title() for day in np.unique(weekday[~is_open])]
    text = f"Nobody was ever seen on a {listed(days)}, so those days were not taken as occasions."
    return Cut(
        replace(
            captures,
            occasion=(is_open.cumsum() - 1)[captures.occasion],
            occasions=int(is_open.sum()),
            first_day=None,
        ),
        np.bincount(period, is_open).astype(int),
        whole.starts,
        [*whole.notices, Notice("closed-days", text)],
    )


def _offset(first_day: datetime.date, start: str | datetime.date | None) -> int:
    if start is None:
        return 0
    text = str(start).strip().lower()
    for number, weekday in enumerate(_WEEKDAYS):
        if len(text) > 2 and weekday.startswith(text):
            return (number - first_day.weekday()) % 7
    try:
        return (datetime.date.fromisoformat(text[:10]) - first_day).days
    except ValueError:
        raise InputError(
            f"start: {quote(start)} is not a day. Give 2024-01-31, or monday."
        ) from None
