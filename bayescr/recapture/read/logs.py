"""A long log of captures: one row for each (unit, occasion) or (unit, date)."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from bayescr.core.errors import FieldError, InputError, Notice, listed, quote
from bayescr.recapture.histories import Captures, require_occasions
from bayescr.recapture.read import history_columns as names
from bayescr.tables import cells
from bayescr.tables.dates import looks_like_date, read_dates
from bayescr.tables.table import Table

_SEEN = ("seen", "captured", "caught", "detected", "present", "value", "count", "n", "freq")
_ABSENT = {"absent", "missed", "noshow", "notseen", "no", "false", "0"}


def read_log(table: Table, date_order: str | None) -> tuple[Captures, list[Notice]]:
    unit, occasion = _columns(table)
    if not table.lines:
        raise table.error(None, None, "there are no rows under the header. Add the captures.")
    for column in (unit, occasion):
        if "" in table.columns[column]:
            raise table.error(
                table.columns[column].index(""),
                column,
                "the cell is empty. Fill it in, or remove the row.",
            )
    if cells.is_total(table.columns[unit][-1], certainly=True) and len(table.lines) > 1:
        table = table.only(range(len(table.lines) - 1))
    texts = list(dict.fromkeys(table.columns[occasion]))
    first_day, notices = None, list[Notice]()
    if any(map(looks_like_date, texts[:50])):
        try:
            dates = read_dates(texts, date_order)
        except FieldError as error:
            raise table.error(
                table.columns[occasion].index(error.field), occasion, error.problem
            ) from None
        first_day = min(dates.values())
        numbers = {text: (date - first_day).days for text, date in dates.items()}
    else:
        numbers, notices = _numbered(table, occasion, texts)
    count = max(numbers.values()) + 1
    try:
        require_occasions(count)
    except InputError as error:
        raise table.error(
            table.columns[occasion].index(max(numbers, key=numbers.__getitem__)),
            occasion,
            str(error),
        ) from None
    units = {text: i for i, text in enumerate(dict.fromkeys(table.columns[unit]))}
    notices += _lookalikes(table, units)
    who, when = _coded(table.columns[unit], units), _coded(table.columns[occasion], numbers)
    # A melted 0/1 table is a log with a row for each miss, too.
    if (seen := table.find(_SEEN)) is not None:
        marks = table.columns[seen]
        flags = (
            _coded(marks, names.BINARY) if names.is_binary(marks) else np.array(table.counts(seen))
        )
        who, when = who[flags > 0], when[flags > 0]
    else:
        notices += _absences(table, (unit, occasion))
    return Captures.of(
        who, when, count, np.ones(len(units), dtype=int), first_day=first_day
    ), notices


def _columns(table: Table) -> tuple[int, int]:
    # The plain names win, so that a log may carry an "id" or a "time" of its own as well.
    unit = next((i for kind in (["unit"], names.UNIT) if (i := table.find(kind)) is not None), None)
    kinds = (["occasion"], ["date"], names.OCCASION)
    occasion = next((i for kind in kinds if (i := table.find(kind)) is not None), None)
    filled = [i for i, name in enumerate(table.header) if name]
    if len(filled) == 2 and not any(
        cells.looks_numeric(n) or looks_like_date(n) for n in table.header
    ):
        rest = [i for i in filled if i not in (unit, occasion)]
        unit = rest.pop(0) if unit is None else unit
        occasion = rest.pop(0) if occasion is None else occasion
    if unit is None or occasion is None:
        raise table.error(
            None,
            None,
            "a log needs a header with 'unit' and 'occasion' (or 'date'). Add or rename them.",
        )
    return unit, occasion


def _absences(table: Table, used: tuple[int, int]) -> list[Notice]:
    for index, column in enumerate(table.columns):
        values = set() if index in used else set(column)
        if len(values) <= 4 and _ABSENT & set(map(cells.column_key, values)):
            text = (
                f"{table.source}: {quote(table.header[index])} was not used, and every row is "
                "taken as a capture. If it says who was seen, call it 'seen' and write 1 and 0."
            )
            return [Notice("unused-column", text)]
    return []


def _lookalikes(table: Table, units: Iterable[str]) -> list[Notice]:
    """One unit typed two ways would be two units, and would inflate the estimate."""
    first: dict[str, str] = {}
    for name in units:
        if (other := first.setdefault(name.casefold().lstrip("0"), name)) != name:
            text = (
                f"{table.source}: {quote(other)} and {quote(name)} were taken as different units. "
                "If they are one, spell every unit in one way: the estimate is too high."
            )
            return [Notice("similar-units", text)]
    return []


def _coded(texts: Sequence[str], codes: dict[str, int]) -> np.ndarray:
    return np.fromiter(map(codes.__getitem__, texts), np.int64, len(texts))


def _numbered(table: Table, column: int, texts: list[str]) -> tuple[dict[str, int], list[Notice]]:
    """Occasions from 0. Numbers keep their gaps; other names are taken in order of appearance."""
    tagged = [re.fullmatch(r"(\D{1,40})([0-9]{1,9})", text) for text in texts]
    if any(map(cells.looks_numeric, texts)):
        rows = {text: row for row, text in reversed(list(enumerate(table.columns[column])))}
        numbers = {text: table.count(rows[text], column) for text in texts}
    elif all(tagged) and len({match[1] for match in tagged if match}) == 1:
        numbers = {match[0]: int(match[2]) for match in tagged if match}
    else:
        text = (
            f"{table.source}: the occasions were taken in the order {listed(map(quote, texts))}. "
            "Number them if that is wrong."
        )
        return {name: i for i, name in enumerate(texts)}, [Notice("occasion-order", text)]
    low, high, distinct = min(numbers.values()), max(numbers.values()), len(set(numbers.values()))
    notices = []
    if low > 1 or distinct <= high - low:
        text = (
            f"{table.source}: the occasions were taken to run from {low} to {high}, of which "
            f"{high - low + 1 - distinct:,} had no capture. Number them 1, 2, 3, ... if that is "
            "wrong."
        )
        notices.append(Notice("occasion-order", text))
    return {text: number - low for text, number in numbers.items()}, notices
