"""The tables in a text file, a workbook or a DataFrame."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import as_list
from bayescr.core.errors import InputError, listed, quote
from bayescr.core.sources import read_content, source_name
from bayescr.tables import cells
from bayescr.tables.account import LeftOut, TableError
from bayescr.tables.coded import Coded
from bayescr.tables.delimited import read_delimited
from bayescr.tables.header import EARLY_ROWS, Known, Rows, best_header, table_of
from bayescr.tables.ods import ods_sheets
from bayescr.tables.table import Table, require_size
from bayescr.tables.text import decode, doubts_of
from bayescr.tables.workbook import (
    OLD_EXCEL_MARK,
    Sheet,
    is_workbook,
    open_archive,
    reading,
    xlsx_sheets,
)
from bayescr.tables.xls import xls_sheets

Sheets = str | int | Sequence[str | int] | None


class Found(NamedTuple):
    """The tables that may hold data, and the sheets that were passed over."""

    file: str
    tables: list[Table]
    unused: list[LeftOut]

    def only_table(self) -> Table:
        if len(self.tables) > 1:
            raise self.which_sheet("several sheets hold data")
        return self.tables[0]

    def which_sheet(self, problem: str) -> TableError:
        return _which_sheet(self.file, problem, [str(table.sheet) for table in self.tables])


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "iloc")


def find_tables(
    source: Any,
    known: Known,
    sheet: Sheets = None,
    encoding: str | None = None,
    also: Callable[[Rows], bool] = lambda rows: False,
) -> Found:
    """A sheet holds data if it has a header of ``known`` names, or if ``also`` says so."""
    if is_frame(source):
        return Found("the DataFrame", [_from_frame(source)], [])
    name, content = source_name(source), read_content(source, limits.FILE_BYTES)
    if not is_workbook(content):
        content = decode(content, name, encoding)
    return tables_in(content, name, known, sheet, also)


def tables_in(
    content: bytes | str,
    name: str,
    known: Known,
    sheet: Sheets,
    also: Callable[[Rows], bool] = lambda rows: False,
) -> Found:
    """From a workbook's bytes, or from text that has been decoded."""
    wanted = [] if sheet is None else [cells.as_text(each) for each in as_list(sheet)]
    if isinstance(content, bytes):
        return _in_workbook(content, name, known, wanted, also)
    if wanted:
        raise InputError(f"{name}: this is not a workbook, so it has no sheets. Leave --sheet out.")
    table = read_delimited(content, name, known)
    return Found(name, [replace(table, remarks=doubts_of(content))], [])


def _in_workbook(
    raw: bytes, name: str, known: Known, wanted: list[str], also: Callable[[Rows], bool]
) -> Found:
    sheets = _sheets(raw, name)
    if wanted:
        chosen = list({id(s): s for s in (_named(sheets, name, w) for w in wanted)}.values())
        unused = [LeftOut(s.title, "not asked for", False) for s in sheets if s not in chosen]
    else:
        early = {s.title: s.rows(EARLY_ROWS) for s in sheets}
        filled = [s for s in sheets if any(early[s.title])]
        visible = [s for s in filled if not s.hidden]
        if filled and not visible:
            raise _which_sheet(name, "only hidden sheets hold data", [s.title for s in filled])
        headed = [
            s for s in visible if best_header(early[s.title], known)[0] > 1 or also(early[s.title])
        ]
        chosen = headed or visible or sheets[:1]
        unused = [_passed_over(s, early[s.title]) for s in sheets if s not in chosen]
    tables = []
    for each in chosen:
        rows, place = each.rows(), f"{name}, sheet {quote(each.title)}"
        table = table_of(place, rows, range(1, len(rows) + 1), known, unseen=each.unseen())
        tables.append(replace(table, sheet=each.title))
    return Found(name, tables, unused)


def _passed_over(sheet: Sheet, rows: Rows) -> LeftOut:
    if not any(rows):
        return LeftOut(sheet.title, "empty", False)
    if sheet.hidden:
        return LeftOut(sheet.title, "hidden")
    if any(sum(map(bool, row)) > 1 for row in rows):
        return LeftOut(sheet.title, "no known header")
    return LeftOut(sheet.title, "text alone", False)


def _sheets(raw: bytes, name: str) -> list[Sheet]:
    with reading(name):
        if raw.startswith(OLD_EXCEL_MARK):
            sheets = xls_sheets(raw, name)
        elif "content.xml" in (archive := open_archive(raw, name)).namelist():
            sheets = ods_sheets(archive.read("content.xml"), name)
        else:
            sheets = xlsx_sheets(raw, name)
    if not sheets:
        raise InputError(f"{name}: there is no sheet in it. Save the table as .xlsx or CSV.")
    return sheets


def _named(sheets: list[Sheet], name: str, wanted: str) -> Sheet:
    for sheet in sheets:
        if sheet.title.casefold() == wanted.casefold():
            return sheet
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise _which_sheet(name, f"there is no sheet {quote(wanted)}", [s.title for s in sheets])


def _which_sheet(name: str, problem: str, titles: list[str]) -> TableError:
    error = TableError(f"{name}: {problem}. Choose with --sheet from {listed(map(quote, titles))}.")
    error.source, error.sheets = name, titles
    return error


def _from_frame(frame: Any) -> Table:
    require_size("the DataFrame", len(frame), frame.shape[1], frame.size)
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.inferred_type == "string":
        frame = frame.reset_index(names="label", allow_duplicates=True)
    columns, filled = [], np.zeros(len(frame), dtype=bool)
    for index in range(frame.shape[1]):
        codes, values = frame.iloc[:, index].factorize()
        texts = ["", *(cells.as_text(value).strip() for value in values)]  # missing is code −1
        columns.append(coded := Coded.tidied(texts, codes + 1))
        filled |= coded.spread(list(map(bool, coded.texts)), bool)
    header = [
        " ".join(map(cells.as_text, name if isinstance(name, tuple) else [name])).strip()
        for name in frame.columns
    ]
    table = Table("the DataFrame", header, list(columns), range(1, len(frame) + 1), 0)
    return table if filled.all() else table.only(np.flatnonzero(filled))
