"""A long log of captures: one row for each (unit, occasion) or (unit, date)."""

import re
from dataclasses import replace

import numpy as np

from bayescr.core.errors import Notice, quote
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures
from bayescr.recapture.read import history_columns as names
from bayescr.recapture.read.history_columns import Reading
from bayescr.recapture.read.log_times import keep_period, require_filled, time_columns, times_of
from bayescr.tables import cells
from bayescr.tables.account import as_options
from bayescr.tables.coded import Coded
from bayescr.tables.dates import looks_like_date
from bayescr.tables.roles import Roles

_ABSENT = {"absent", "missed", "noshow", "notseen", "no", "false", "0"}
_MARKS = names.BINARY | names.YES_NO
_MARKS |= {form: value for value, w in enumerate(("absent", "present")) for form in (w, w.title())}
# Between two numbers a dash matters: 1-12 is not 11-2.
_JOINT = re.compile(r"(?<=[a-z])[-_ ](?=\d)")
_WORD = re.compile(r"^[^\d\n]+$", re.MULTILINE)


def read_log(roles: Roles, date_order: str | None, period: str | None) -> Reading:
    roles.rename("freq", "seen")
    names.keep_only(roles, "unit", "occasion", "period", "seen")
    table = roles.table
    table.require_rows("Add the captures.")
    roles.table = replace(table, columns=[Coded.of(column) for column in table.columns])
    unit = _unit_column(roles)
    if cells.is_total(table.columns[unit][-1], certainly=True) and len(table.lines) > 1:
        roles.table = roles.table.without([len(table.lines) - 1], "totals")
    time_columns(roles)
    if period is not None:
        keep_period(roles, period)
    units = Coded.of(roles.table.columns[unit])
    notices = _require_identities(roles, unit, units)
    times = times_of(roles, date_order)
    who, when = units.codes, times.when
    # A melted 0/1 table is a log with a row for each miss, too.
    if (seen := roles.one("seen")) is not None:
        flags = _flags(roles, seen)
        who, when = who[flags], when[flags]
    else:
        notices += _absences(roles)
    freq = np.ones(len(units.texts), dtype=int)
    captures = Captures.of(who, when, len(times.names), freq, first_day=times.first_day)
    return Reading(captures, times.notices + notices, times.names, units.codes, times.periods)


def _unit_column(roles: Roles) -> int:
    table = roles.table
    free = [index for index in roles.free() if table.header[index]]
    wanted = ["unit"] * (not roles.has("unit")) + ["occasion"] * (
        not roles.has("occasion", "period")
    )
    if len(free) == len(wanted) and not any(
        cells.looks_numeric(name) or looks_like_date(name) for name in table.header
    ):
        for index, role in zip(free, wanted, strict=True):
            roles.give(index, role)
    if not (roles.has("unit") and roles.has("occasion", "period")):
        problem = "a log needs a header with 'unit' and 'occasion' (or 'date')."
        raise roles.refuse(None, problem, *names.likely_roles(roles))
    # The plain name wins, so that a log may carry an "id" of its own as well.
    candidates = roles.all("unit")
    if "stated" not in map(roles.how, candidates) and "unit" in (table.keys[i] for i in candidates):
        for index in (i for i in candidates if table.keys[i] != "unit"):
            roles.release(index)
    unit = roles.one("unit")
    assert unit is not None
    return unit


def _require_identities(roles: Roles, column: int, units: Coded) -> list[Notice]:
    """A name shared by several units makes false recaptures; one typed two ways hides true ones."""
    table = roles.table
    require_filled(table, column)
    joined = "\n".join(units.texts)
    if "+" in joined and (text := next(filter(cells.is_rounded, units.texts), None)):
        raise table.error(units.index(text), column, f"{quote(text)} is no tag. {cells.ROUNDED}")
    folded = joined.casefold()
    for word in names.VOCABULARY.data["no_name"]:
        if word in folded and (
            text := next((t for t in units.texts if t.casefold() == word), None)
        ):
            problem = (
                f"{quote(text)} would be taken as one unit, seen again and again. Remove the rows "
                "whose unit is not known, or give each its own name."
            )
            raise table.error(units.index(text), column, problem)
    # Among codes, the odd word is seldom a unit. Codes of one length may lack digits by chance.
    padded = len(set(map(len, units.texts))) == 1
    words = _WORD.findall(joined) if len(units.texts) > 20 and not padded else []
    if 0 < len(words) <= len(units.texts) / 20:
        for word in words[:20]:
            if (rows := table.columns[column].count(word)) > 2:
                text = (
                    f"{table.source}: {quote(word)}, in {rows:,} rows, was taken as one unit, "
                    "though the others have codes. If it stands for several, remove those rows or "
                    "give each its own name: the estimate is too low."
                )
                return [Notice("similar-units", text)]
    # Most logs have tidy names, which need not be compared one by one.
    tidy = joined.isascii() and not any(mark in joined for mark in " \t.,;")
    # Dashes that every name has, as in a UUID, hide nothing.
    tidy = tidy and not any(joined.count(mark) % len(units.texts) for mark in "-_")
    if (
        tidy
        and joined in (folded, joined.upper())
        and (padded or not re.search("\n0.", f"\n{joined}"))
    ):
        return []
    first: dict[str, str] = {}
    for name in units.texts:
        key = _JOINT.sub("", cells.loosely(name)).lstrip("0")
        if (other := first.setdefault(key, name)) != name:
            text = (
                f"{table.source}: {quote(other)} and {quote(name)} were taken as different units. "
                "If they are one, spell every unit in one way: the estimate is too high."
            )
            return [Notice("similar-units", text)]
    return []


def _flags(roles: Roles, column: int) -> Array:
    marks = Coded.of(roles.table.columns[column])
    if all(text in _MARKS for text in marks.texts):
        return marks.spread([_MARKS[text] for text in marks.texts], bool)
    return roles.table.counts(column) > 0


def _absences(roles: Roles) -> list[Notice]:
    table = roles.table
    for index in roles.free():
        values = table.distinct(index)
        if len(values) <= 4 and _ABSENT & set(map(cells.column_key, values)):
            option = as_options(roles.as_(index, "seen")[0])
            usable = all(text in _MARKS for text in values)
            text = (
                f"{table.source}: {quote(table.names[index])} was not used, and every row is "
                "taken as a capture. If it says who was seen, "
                f"{'give' if usable else 'write 1 and 0 in it and give'} {option}."
            )
            return [Notice("unused-column", text)]
    return []
