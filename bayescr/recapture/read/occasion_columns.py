"""Which columns of a 0/1 table are its occasions. A covariate among them would pass for one."""

import calendar
import re
from collections import Counter

from bayescr.core.errors import Notice, closest, quote
from bayescr.recapture.read.history_columns import (
    BINARY,
    TICKS,
    VOCABULARY,
    YES_NO,
    is_binary,
    is_worded,
)
from bayescr.tables import cells
from bayescr.tables.account import as_options
from bayescr.tables.dates import looks_like_date
from bayescr.tables.roles import Roles

_CALENDAR = {
    name.lower(): kind
    for kind, lists in (
        ("a day", (calendar.day_name, calendar.day_abbr)),
        ("a month", (calendar.month_name, calendar.month_abbr)),
    )
    for names in lists
    for name in names
    if name
}
_SUMS = ("total", "sum")


def occasion_columns(roles: Roles, role: str = "occasion") -> tuple[list[int], list[Notice]]:
    """Give ``role`` to the columns that hold captures."""
    table = roles.table
    for index in roles.all("ignore"):
        if roles.how(index) != "stated" and is_binary(table.distinct(index)):
            roles.release(index)  # so that it is reported
    free = roles.free()
    stems = {index: _stem(table.header[index]) for index in free}
    stem, alike = next(iter(Counter(filter(None, stems.values())).most_common(1)), ("", 0))
    series = [index for index in free if alike > 1 and stems[index] == stem]
    values = {index: set(table.distinct(index)) - {""} for index in free}
    in_words = not any(each and is_binary(each) for each in values.values())
    marks = YES_NO | TICKS if in_words and any(map(is_worded, values.values())) else BINARY
    columns, unused, doubtful = list(series), list[int](), list[int]()
    for index in sorted(set(free) - set(series)):
        key = table.keys[index]
        labels = index == free[0] and len(table.distinct(index)) == len(table.columns[index])
        if key in VOCABULARY.data["not_occasions"] or re.fullmatch("unnamed[0-9]+", key):
            unused += [index] * bool(values[index] & BINARY.keys() and key not in _SUMS)
        elif values[index] <= marks.keys():
            (columns if stems[index] or not series else doubtful).append(index)
        elif labels:
            continue
        elif _is_faulty_occasion(roles, index, role):
            columns.append(index)
        elif table.is_numeric(index):
            unused.append(index)
    notices = []
    for index in doubtful:
        between = range(*sorted((index, min(series, key=lambda i: abs(i - index)))))
        if alike > 2 and set(between[1:]) - {*columns, *doubtful}:
            unused.append(index)
        elif alike > 2 and alike >= len(doubtful) and role == "occasion":
            problem = "this holds 0 and 1 but is not named like the other occasions."
            raise roles.refuse(index, problem, *roles.as_(index, role, "covariate", "ignore"))
        else:
            columns.append(index)
            notices += _taken_as_occasion(roles, index, role)
    columns.sort()
    if not series:
        # Occasions stand side by side, and covariates after them.
        gap = next((i for i in free if columns and i > columns[0] and i not in columns), None)
        for index in (i for i in columns if gap is not None and i > gap):
            notices += _taken_as_occasion(roles, index, role)
    for index in columns:
        roles.give(index, role, "plain")
    if not (columns := roles.all(role)):
        raise roles.refuse(None, "no column holds 0 and 1. Give one for each occasion.")
    refuse_unnamed_freq(roles, unused, columns)
    _refuse_worded_occasion(roles, columns, role)
    advice = "If one is an occasion or a covariate, say so with --column."
    return columns, notices + roles.unused_numbers(sorted(unused), advice)


def _refuse_worded_occasion(roles: Roles, columns: list[int], role: str) -> None:
    """Yes and no beside 0 and 1 is a covariate, unless it explains why some rows are there."""
    table = roles.table
    worded = [index for index in roles.free() if is_worded(table.distinct(index))]
    rows = zip(*(table.columns[index] for index in columns), strict=True) if worded else ()
    unseen = [row for row, marks in enumerate(rows) if not any(map(BINARY.get, marks))]
    if len(unseen) < 5 or not all(is_binary(table.distinct(index)) for index in columns):
        return
    for index in worded:
        if all((YES_NO | TICKS)[table.columns[index][row]] for row in unseen):
            problem = f"this marks all {len(unseen):,} rows that have no 1, so it may be a list."
            raise roles.refuse(index, problem, *roles.as_(index, role, "ignore"))


def _stem(header: str) -> str:
    """What the names of a series of occasions share."""
    key = cells.column_key(header)
    if looks_like_date(header):
        return "a date"
    return _CALENDAR.get(key) or (re.sub("[0-9]+$", "#", key) if key[-1:].isdigit() else "")


def _taken_as_occasion(roles: Roles, index: int, role: str) -> list[Notice]:
    text = (
        f"{roles.table.source}: {quote(roles.table.names[index])} was taken as an occasion, but "
        f"may be a covariate. If it is, give {as_options(roles.as_(index, 'ignore')[0])}."
    )
    return [Notice("doubtful-occasion", text)] * (role == "occasion")


def _is_faulty_occasion(roles: Roles, index: int, role: str) -> bool:
    """Whether a column that is not all 0 and 1 was meant to be. The fault is named later."""
    table = roles.table
    texts = table.columns[index]
    values = set(table.distinct(index)) - cells.MISSING
    if any(map(cells.fault_of, values)) or is_binary(values):
        return True
    ones_and_zeros = sum(text in BINARY for text in texts)
    filled = sum(map(bool, texts))
    return (
        ones_and_zeros >= 0.8 * filled
        or ("0" in texts and table.is_numeric(index) and ones_and_zeros >= filled / 2)
        or (role != "occasion" and table.is_numeric(index))
    )


def refuse_unnamed_freq(roles: Roles, unused: list[int], histories: list[int]) -> None:
    """Whole numbers beside histories that never repeat may say how many units had each."""
    table = roles.table
    if roles.has("freq"):
        return
    for index in roles.free():
        if closest(table.keys[index], ("freq", "frequency")):
            problem = "this is not a known column. Did you mean 'freq'?"
            raise roles.refuse(index, problem, *roles.as_(index, "freq", "ignore"))
    whole = [
        index
        for index in unused
        if table.keys[index] not in VOCABULARY.data["not_occasions"]
        and all(text.isdigit() or text in cells.MISSING for text in table.distinct(index))
        and not is_binary(table.distinct(index))
    ]
    if not whole:
        return
    described = {*histories, *roles.all("group", "covariate"), *roles.free()} - {*whole}
    if len(set(zip(*(table.columns[i] for i in described), strict=True))) == len(table.lines):
        problem = "this may be how many units had each history."
        raise roles.refuse(whole[0], problem, *roles.as_(whole[0], "freq", "covariate", "ignore"))
