"""Read capture histories in whichever layout they come."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import InputError, Notice, listed, quote, require_choice
from bayescr.core.estimates import Array
from bayescr.core.sources import read_content, source_name
from bayescr.recapture.histories import Histories
from bayescr.recapture.periods import PeriodStatistics
from bayescr.recapture.read import history_columns as names
from bayescr.recapture.read import history_tables, period_statistics
from bayescr.recapture.read.history_columns import Reading
from bayescr.recapture.read.log_times import require_filled
from bayescr.recapture.read.logs import read_log
from bayescr.recapture.read.mark import looks_like_mark, read_mark
from bayescr.tables import cells
from bayescr.tables.account import Account
from bayescr.tables.coded import Coded
from bayescr.tables.roles import Naming, Roles
from bayescr.tables.sources import Found, Sheets, find_tables, is_frame, tables_in
from bayescr.tables.text import decode
from bayescr.tables.workbook import is_workbook


@dataclass(frozen=True)
class Choices:
    """What the user says beside the file. `read_histories` describes each."""

    layout: str | None = None
    columns: Mapping[str, str] | None = None
    group: str | None = None
    groups: int | None = None
    period: str | None = None
    date_order: str | None = None
    sheet: Sheets = None
    encoding: str | None = None

    @property
    def label(self) -> str | None:
        parts = {"group": self.group, "period": self.period}
        return ", ".join(f"{k} {v}" for k, v in parts.items() if v is not None) or None


def read_histories(
    source: Any,
    *,
    layout: str | None = None,
    columns: Mapping[str, str] | None = None,
    group: str | None = None,
    groups: int | None = None,
    period: str | None = None,
    date_order: str | None = None,
    sheet: Sheets = None,
    encoding: str | None = None,
) -> Histories:
    """Read capture histories. docs/data-formats.md shows each layout.

    Parameters
    ----------
    source, sheet, encoding
        As in `read_surveys`. A MARK file is read too.
    layout
        "wide", "ch", "log", "transposed" or "mark". Needed only when the file leaves doubt.
    columns
        The role of any column, by its header: ``{"Ring": "unit", "sex": "covariate"}``.
    group
        Keep one group: a value of the ``group`` column, or a MARK group's number from 1.
    groups
        How many of a MARK file's columns are frequencies. The rest are covariates.
    period
        Keep one period of a log: a value of its column of periods.
    date_order
        "dmy", "mdy" or "ymd", for dates that can be read two ways.
    """
    choices = Choices(layout, columns, group, groups, period, date_order, sheet, encoding)
    return require_histories(read_captures(source, choices))


def require_histories(data: Histories | PeriodStatistics) -> Histories:
    if isinstance(data, PeriodStatistics):
        raise InputError(
            f"{data._source}: these are per-period statistics, not histories. They serve "
            "'bayescr open', or read_period_statistics."
        )
    return data


def read_captures(source: Any, choices: Choices) -> Histories | PeriodStatistics:
    if choices.layout is not None:
        require_choice("layout", choices.layout, names.LAYOUTS)
    statistics = period_statistics.VOCABULARY
    naming = Naming.of(
        names.VOCABULARY,
        choices.columns,
        lambda role: role in statistics.roles or period_statistics.is_series(role),
    )
    as_statistics = Naming(statistics, naming.stated)

    def known(text: str) -> bool:
        return naming.knows(text) or cells.column_key(text) in ("u", "v", "m", "r", "z")

    found = _tables_or_mark(source, choices, known)
    name = source_name(source) if isinstance(found, str) else found.only_table().source
    try:
        if isinstance(found, str):
            return _from_mark(found, name, choices)
        if choices.groups is not None:
            raise InputError("--groups is for MARK files only. Leave it out.")
        plain = choices.layout is None and choices.label is None
        if plain and period_statistics.holds_statistics(Roles(found.tables[0], as_statistics)):
            return period_statistics.from_table(found, as_statistics)
        return _from_table(found, Naming.of(names.VOCABULARY, choices.columns), choices)
    except InputError as error:
        if str(error).startswith(name):
            raise
        raise InputError(f"{name}: {error}") from None


def _tables_or_mark(source: Any, choices: Choices, known: Any) -> Found | str:
    layout, encoding = choices.layout, choices.encoding
    if is_frame(source):
        if layout == "mark":
            raise InputError(
                "A DataFrame is no MARK file. Give the file's path, or another layout."
            )
        return find_tables(source, known)
    name, content = source_name(source), read_content(source, limits.FILE_BYTES)
    if not is_workbook(content):
        content = decode(content, name, encoding)
        if layout == "mark" or (
            layout is None and (name.lower().endswith(".inp") or looks_like_mark(content))
        ):
            return content
    elif layout == "mark":
        raise InputError(f"{name}: a workbook is no MARK file. Leave --layout out.")
    return tables_in(content, name, known, choices.sheet)


def _from_mark(text: str, name: str, choices: Choices) -> Histories:
    if choices.columns or choices.period is not None:
        raise InputError("a MARK file has no named columns. Leave --column and --period out.")
    insisted = choices.layout == "mark"
    file = read_mark(text, name, choices.group, choices.groups, insisted)
    account = Account((file.account,), (), {})
    return Histories(
        file.captures,
        label=choices.label,
        _notices=(*account.notices(), *file.notices),
        _groups=file.groups,
        _account=account,
    )


def _from_table(found: Found, naming: Naming, choices: Choices) -> Histories:
    table, layout = found.only_table(), choices.layout
    if history_tables.lacks_header(table, layout):
        table = table.with_header_as_data()
    naming.require_found([table])
    roles = Roles(table, naming)
    with roles.describing():
        pooled = _keep_group(roles, choices.group)
        layout = layout or names.layout_of(roles)
        if choices.period is not None and layout != "log":
            raise roles.refuse(None, "only a log has a column of periods. Leave --period out.")
        reading = _read(roles, layout, choices)
        group = roles.one("group")
        groups = None if group is None else _of_each_unit(roles, group, reading, pooled)
        covariates = {
            table.names[index]: _covariate(roles, index, reading)
            for index in roles.all("covariate")
        }
    account = Account((roles.account(layout),), tuple(found.unused), names.VOCABULARY.roles)
    return Histories(
        reading.captures,
        label=choices.label,
        _notices=(*account.notices(), *reading.notices, *pooled, *roles.table.hidden_rows()),
        _names=reading.names,
        _groups=groups,
        _covariates=covariates,
        _periods=reading.periods,
        _frequencies=reading.frequencies,
        _account=account,
    )


def _read(roles: Roles, layout: str, choices: Choices) -> Reading:
    if layout == "log":
        period = None if choices.period is None else cells.as_text(choices.period)
        return read_log(roles, choices.date_order, period)
    if layout == "ch":
        return history_tables.read_strings(roles, choices.layout == "ch")
    readers = {
        "wide": history_tables.read_wide,
        "transposed": history_tables.read_transposed,
        "frequencies": history_tables.read_frequencies,
    }
    return readers[layout](roles)


def _keep_group(roles: Roles, group: str | None) -> list[Notice]:
    table, column = roles.table, roles.one("group")
    values = [] if column is None else table.distinct(column)
    if group is None:
        text = (
            f"{table.source}: the groups {listed(map(quote, values))} were pooled. Choose one "
            "with --group."
        )
        return [Notice("groups-pooled", text)] * (len(values) > 1)
    wanted = cells.as_text(group)
    if column is None:
        holding = [i for i in roles.free() if wanted in table.distinct(i)][:3]
        remedies = (roles.as_(index, "group")[0] for index in holding)
        raise roles.refuse(
            None, f"there is no group {quote(group)}: no column is called 'group'.", *remedies
        )
    if wanted not in values:
        problem = f"there is no group {quote(group)}. Choose from {listed(map(quote, values))}."
        raise table.error(None, column, problem)
    roles.table = table.only(
        np.flatnonzero(Coded.of(table.columns[column]).codes == values.index(wanted))
    )
    return []


def _first_and_clash(coded: Coded, reading: Reading) -> tuple[Array, int | None]:
    """Each unit's code in its first row, and a row that says otherwise."""
    assert reading.units is not None
    codes = np.zeros(reading.captures.freq.size, dtype=np.int64)
    codes[reading.units[::-1]] = coded.codes[::-1]
    clashes = np.flatnonzero(codes[reading.units] != coded.codes)
    return codes, int(clashes[0]) if clashes.size else None


def _of_each_unit(
    roles: Roles, column: int, reading: Reading, notices: list[Notice]
) -> Array | None:
    if reading.units is None:
        return None
    table = roles.table
    coded = Coded.of(table.columns[column])
    codes, clash = _first_and_clash(coded, reading)
    if clash is not None:
        text = (
            f"{table.source}, row {table.lines[clash]}: this unit is in another group in an "
            "earlier row, and was taken as the same unit. If each group numbers its own units, "
            "choose one with --group."
        )
        notices.append(Notice("similar-units", text))
    return np.array(coded.texts)[codes]


def _covariate(roles: Roles, column: int, reading: Reading) -> Array:
    table = roles.table
    if reading.units is None:
        problem = "a covariate needs a row for each unit, or for each capture."
        raise roles.refuse(column, problem, *roles.as_(column, "ignore"))
    require_filled(table, column)
    coded = Coded.of(table.columns[column])
    codes, clash = _first_and_clash(coded, reading)
    if clash is not None:
        problem = "this unit has another value in an earlier row. Give each unit one value."
        raise table.error(clash, column, problem)
    mark = "," if table.delimiter == ";" else "."
    values, words = [], []
    for text in coded.texts:
        try:
            values.append(float(text.replace(mark, ".")))
        except ValueError:
            words.append(text)
    if not words and np.isfinite(values).all():
        return np.array(values)[codes]
    if len(values) > max(len(words), 5) or all(map(cells.looks_numeric, words)):
        text = words[0] if words else coded.texts[int(np.isfinite(values).argmin())]
        raise table.error(
            coded.index(text), column, f"{quote(text)} is not a number. Write it like 1.5."
        )
    return np.array(coded.texts)[codes]
