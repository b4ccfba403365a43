"""The occasions of a log, and the periods that hold them."""

import datetime
import re
from typing import NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import FieldError, InputError, Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.recapture.histories import FiledPeriods, require_occasions
from bayescr.recapture.read.history_columns import VOCABULARY
from bayescr.tables import cells
from bayescr.tables.account import as_options
from bayescr.tables.coded import Coded
from bayescr.tables.dates import looks_like_date, read_dates
from bayescr.tables.roles import Roles
from bayescr.tables.table import Table


class Times(NamedTuple):
    """``when`` holds each row's occasion, from 0, and ``names`` each occasion's name."""

    when: Array
    names: list[str]
    notices: list[Notice]
    first_day: datetime.date | None = None
    periods: FiledPeriods | None = None


def require_filled(table: Table, column: int) -> None:
    texts = table.distinct(column)
    if not cells.MISSING.isdisjoint(texts):
        text = next(text for text in texts if text in cells.MISSING)
        fault = f"{quote(text)} marks a missing value" if text else "the cell is empty"
        row = table.columns[column].index(text)
        raise table.error(row, column, f"{fault}. Fill it in, or remove the row.")
    table.refuse_faults(column)


def time_columns(roles: Roles) -> None:
    """Leave one column of occasions, and one of periods if there are any."""
    table, longest_first = roles.table, VOCABULARY.data["long_occasions"]
    words = {index: cells.loosely(table.keys[index]) for index in roles.all("occasion")}
    long = sorted(
        (i for i in words if words[i] in longest_first and roles.how(i) != "stated"),
        key=lambda index: longest_first.index(words[index]),
    )
    if not words:
        roles.rename("period", "occasion")
    if len(long) == len(words):
        long = long[:-1]
    short = [index for index in roles.all("occasion") if index not in long]
    # The plain names win, so that a log may carry a "time" of its own as well.
    for name in ("occasion", "date"):
        if "stated" not in map(roles.how, short) and name in map(words.get, short):
            long += [i for i in short if words[i] != name]
            short = [i for i in short if words[i] == name]
    for index in long:
        roles.release(index)
    occasion = roles.one("occasion")
    assert occasion is not None
    dated = any(map(looks_like_date, table.distinct(occasion)[:50]))
    if not roles.has("period"):
        for index in (i for i in long if words[i] in longest_first):
            repeats_the_date = dated and words[index] in VOCABULARY.data["calendar"]
            if not repeats_the_date and _may_be_periods(table, index, occasion):
                roles.give(index, "period", "word")
    roles.one("period")


def _pairs(first: Coded, second: Coded) -> tuple[Array, Array]:
    """The pairs of codes that occur."""
    size = len(second.texts)
    return np.divmod(np.unique(first.codes.astype(np.int64) * size + second.codes), size)


def _may_be_periods(table: Table, column: int, occasion: int) -> bool:
    """Not if the column has one value, or only gives each occasion another name."""
    periods, occasions = (Coded.of(table.columns[i]) for i in (column, occasion))
    return 1 < len(periods.texts) < _pairs(periods, occasions)[0].size


def keep_period(roles: Roles, period: str) -> None:
    table, column = roles.table, roles.one("period")
    if column is None:
        raise roles.refuse(None, "there is no column of periods. Leave --period out.")
    coded = Coded.of(table.columns[column])
    if period not in coded:
        known = listed(map(quote, coded.texts))
        raise table.error(None, column, f"there is no period {quote(period)}. Choose from {known}.")
    roles.table = table.only(np.flatnonzero(coded.codes == coded.texts.index(period)))


def times_of(roles: Roles, date_order: str | None) -> Times:
    table, column, period = roles.table, roles.all("occasion")[0], roles.one("period")
    coded = Coded.of(table.columns[column])
    numbers, first_day, notices = _positions(table, column, date_order)
    if period is not None:
        require_filled(table, period)
        if len(table.distinct(period)) > 1:
            return _in_periods(roles, numbers, date_order, first_day is not None, notices)
    if first_day is None and not roles.has("period"):
        notices += _unnamed_periods(roles, coded.spread(numbers, np.int32))
    _require_occasions(table, column, int(numbers.max()) + 1, coded.texts[numbers.argmax()])
    # An occasion with no capture has no name in the file.
    named = dict(zip(numbers.tolist(), coded.texts, strict=True))
    names = [named.get(number, f"({number + 1})") for number in range(numbers.max() + 1)]
    return Times(coded.spread(numbers, np.int32), names, notices, first_day)


def _unnamed_periods(roles: Roles, when: Array) -> list[Notice]:
    """Warn of an unread column by which the occasions seem to start again."""
    table = roles.table
    units = Coded.of(table.columns[roles.all("unit")[0]])
    for index in roles.free():
        coded = Coded.of(table.columns[index])
        if not 1 < len(coded.texts) <= limits.OCCASIONS:
            continue
        if all(map(looks_like_date, coded.texts[:50])):
            restarts = _interleaved(coded, when)
            remedy = "add a column 'period', or read the dates with " + as_options(
                roles.as_(roles.all("occasion")[0], "ignore")[0]
            )
        else:
            # Periods stand in blocks, each with its own first occasion, and share their units.
            firsts = np.unique(coded.codes[when == 0]).size
            restarts = firsts == len(coded.texts) and bool((np.diff(coded.codes) >= 0).all())
            restarts = restarts and _pairs(units, coded)[0].size > len(units.texts)
            remedy = f"give {as_options(roles.as_(index, 'period')[0])}"
        if restarts:
            text = (
                f"{table.source}: {quote(table.names[index])} was not used, but the occasions seem "
                f"to start again with it. If there are several periods, {remedy}."
            )
            return [Notice("unused-column", text)]
    return []


def _interleaved(dates: Coded, when: Array) -> bool:
    """Whether the first occasion has a date after one of the last occasion."""
    try:
        days = read_dates(dates.texts)
    except FieldError:
        return False
    day = dates.spread([days[text].toordinal() for text in dates.texts])
    return bool(when.max() and day[when == 0].max() > day[when == when.max()].min())


def _require_occasions(table: Table, column: int, count: int, last: str) -> None:
    try:
        require_occasions(count)
    except InputError as error:
        raise table.error(table.columns[column].index(last), column, str(error)) from None


def _in_periods(
    roles: Roles, numbers: Array, date_order: str | None, dated: bool, notices: list[Notice]
) -> Times:
    """Each period has the occasions on which anyone was seen in it, and those numbered between."""
    table, column, of_periods = roles.table, roles.all("occasion")[0], roles.all("period")[0]
    occasions, periods = (Coded.of(table.columns[i]) for i in (column, of_periods))
    positions, _, unsure = _positions(table, of_periods, date_order, "periods")
    order, ranks = np.unique(positions, return_inverse=True)
    _require_occasions(table, of_periods, order.size, periods.texts[-1])
    period_of, occasion_of = _pairs(periods, occasions)
    numbered = not dated and all(map(cells.looks_numeric, occasions.texts))
    spans = [np.unique(numbers[occasion_of[ranks[period_of] == p]]) for p in range(order.size)]
    restart = sum(span.size for span in spans) > np.unique(numbers).size
    ignoring = as_options(roles.as_(of_periods, "ignore")[0])
    if dated and restart:
        problem = "one date lies in two periods. Correct it, unless this column holds no periods."
        raise roles.refuse(of_periods, problem, *roles.as_(of_periods, "ignore"))
    if numbered:
        ranges = [range(0 if restart else span[0], span[-1] + 1) for span in spans]
        _require_occasions(table, column, sum(map(len, ranges)), occasions.texts[numbers.argmax()])
        gaps = sum(map(len, ranges)) > sum(map(len, spans))
        notices, spans = notices * gaps, [np.array(each) for each in ranges]
    _require_occasions(table, column, sum(map(len, spans)), occasions.texts[-1])
    width = int(numbers.max()) + 1
    cells_in_order = np.concatenate([p * width + span for p, span in enumerate(spans)])
    when = np.searchsorted(
        cells_in_order, periods.spread(ranks) * width + occasions.spread(numbers)
    )
    names = tuple(periods.texts[i] for i in np.unique(positions, return_index=True)[1])
    place = f"{table.source}, column {quote(table.names[of_periods])}"
    filed = FiledPeriods(names, tuple(map(len, spans)), place, ignoring)
    labels = [
        f"{name}.{j + 1}" for name, n in zip(names, filed.lengths, strict=True) for j in range(n)
    ]
    return Times(when, labels, notices + unsure, None, filed)


def _positions(
    table: Table, column: int, date_order: str | None, what: str = "occasions"
) -> tuple[Array, datetime.date | None, list[Notice]]:
    """Each distinct text's place in time, from 0. Numbers and dates keep their gaps."""
    require_filled(table, column)
    texts = table.distinct(column)
    if any(map(looks_like_date, texts[:50])):
        try:
            dates = read_dates(texts, date_order)
        except FieldError as error:
            raise table.error(
                table.columns[column].index(error.field), column, error.problem
            ) from None
        first_day = min(dates.values())
        return np.array([(dates[text] - first_day).days for text in texts]), first_day, []
    tagged = [re.fullmatch(r"(\D{1,40})([0-9]{1,9})", text) for text in texts]
    if any(map(cells.looks_numeric, texts)):
        numbers = np.zeros(len(texts), dtype=np.int64)
        numbers[Coded.of(table.columns[column]).codes] = table.counts(column)
    elif all(tagged) and len({match[1] for match in tagged if match}) == 1:
        numbers = np.array([int(match[2]) for match in tagged if match])
    else:
        text = (
            f"{table.source}: the {what} were taken in the order {listed(map(quote, texts))}. "
            "Number them if that is wrong."
        )
        return np.arange(len(texts)), None, [Notice("occasion-order", text)]
    low, high = int(numbers.min()), int(numbers.max())
    empty = high - low + 1 - np.unique(numbers).size
    if what == "periods":
        text = (
            f"{table.source}: {empty:,} of the periods from {low} to {high} have no capture and "
            "were passed over, so survival across a gap is for the whole gap."
        )
        return numbers - low, None, [Notice("occasion-order", text)] * bool(empty)
    text = (
        f"{table.source}: the occasions were taken to run from {low} to {high}, of which "
        f"{empty:,} had no capture. Number them 1, 2, 3, ... if that is wrong."
    )
    return numbers - low, None, [Notice("occasion-order", text)] * bool(low > 1 or empty)
