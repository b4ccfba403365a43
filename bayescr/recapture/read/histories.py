"""Read capture histories in whichever layout they come."""

from typing import Any

from bayescr.core import limits
from bayescr.core.errors import InputError, Notice, listed, quote, require_choice
from bayescr.recapture.histories import Histories
from bayescr.recapture.periods import PeriodStatistics
from bayescr.recapture.read import history_columns as names
from bayescr.recapture.read import history_tables, period_statistics
from bayescr.recapture.read.logs import read_log
from bayescr.recapture.read.mark import looks_like_mark, read_mark
from bayescr.tables.table import Table, is_frame, parse_table, read_table
from bayescr.tables.text import decode, read_content, source_name
from bayescr.tables.workbook import OLD_EXCEL_MARK, ZIP_MARK

_READERS = {
    "wide": history_tables.read_wide,
    "ch": history_tables.read_strings,
    "transposed": history_tables.read_transposed,
}


def read_histories(
    source: Any,
    *,
    layout: str | None = None,
    group: str | None = None,
    groups: int | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Histories:
    """Read capture histories. docs/data-formats.md shows each layout.

    Parameters
    ----------
    source, sheet, encoding
        As in `read_surveys`. A MARK file is read too.
    layout
        "wide", "ch", "log", "transposed" or "mark". Needed only when the file leaves doubt.
    group
        Keep one group: a value of the ``group`` column, or a MARK group's number from 1.
    groups
        How many of a MARK file's columns are frequencies. The rest are covariates.
    date_order
        "dmy", "mdy" or "ymd", for dates that can be read two ways.
    """
    return require_histories(
        read_captures(source, layout, group, groups, date_order, sheet, encoding)
    )


def require_histories(data: Histories | PeriodStatistics) -> Histories:
    if isinstance(data, PeriodStatistics):
        raise InputError(
            f"{data._source}: these are per-period statistics, not histories. They serve "
            "'bayescr open', or read_period_statistics."
        )
    return data


def read_captures(
    source: Any,
    layout: str | None,
    group: str | None,
    groups: int | None,
    date_order: str | None,
    sheet: str | None,
    encoding: str | None,
) -> Histories | PeriodStatistics:
    if layout is not None:
        require_choice("layout", layout, names.LAYOUTS)
    found = _table_or_mark(source, layout, sheet, encoding)
    name = source_name(source) if isinstance(found, str) else found.source
    try:
        if isinstance(found, str):
            captures, notices = read_mark(found, name, group, groups)
        elif groups is not None:
            raise InputError("--groups is for MARK files only. Leave it out.")
        elif layout is None and group is None and set(found.keys) >= names.STATISTICS:
            return period_statistics.from_table(found)
        else:
            table, pooled = _one_group(found, group)
            layout = layout or names.layout_of(table)
            captures, notices = (
                read_log(table, date_order) if layout == "log" else _READERS[layout](table)
            )
            notices += pooled + table.hidden_rows()
        label = None if group is None else f"group {group}"
        return Histories(captures, label=label, _notices=tuple(notices))
    except InputError as error:
        raise InputError(
            str(error) if str(error).startswith(name) else f"{name}: {error}"
        ) from None


def _table_or_mark(
    source: Any, layout: str | None, sheet: str | None, encoding: str | None
) -> Table | str:
    if is_frame(source):
        if layout == "mark":
            raise InputError(
                "A DataFrame is no MARK file. Give the file's path, or another layout."
            )
        return read_table(source, names.KNOWN)
    name, content = source_name(source), read_content(source, limits.FILE_BYTES)
    if content[:4] not in (ZIP_MARK, OLD_EXCEL_MARK):
        content = decode(content, name, encoding)
        if layout == "mark" or (
            layout is None and (name.lower().endswith(".inp") or looks_like_mark(content))
        ):
            return content
    elif layout == "mark":
        raise InputError(f"{name}: a workbook is no MARK file. Leave --layout out.")
    return parse_table(content, name, names.KNOWN, sheet, encoding)


def _one_group(table: Table, group: str | None) -> tuple[Table, list[Notice]]:
    column = table.find(names.GROUP)
    values = [] if column is None else list(dict.fromkeys(table.columns[column]))
    if group is None:
        text = (
            f"{table.source}: the groups {listed(map(quote, values))} were pooled. Choose one "
            "with --group."
        )
        return table, [Notice("groups-pooled", text)] * (len(values) > 1)
    if column is None or str(group) not in values:
        remedy = f"Choose from {listed(map(quote, values))}." if values else "Add a 'group' column."
        raise table.error(None, column, f"there is no group {quote(group)}. {remedy}")
    return table.only([i for i, text in enumerate(table.columns[column]) if text == str(group)]), []
