"""The sheets of an Excel 97-2003 workbook."""

import io
from collections.abc import Iterator
from functools import partial
from typing import Any

from bayescr.tables.cells import as_text
from bayescr.tables.table import Merge, Unseen
from bayescr.tables.workbook import Sheet, shown


def xls_sheets(raw: bytes, name: str) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(
            name,
            as_text(sheet.name),
            bool(sheet.visibility),
            partial(_rows, book, sheet),
            partial(_unseen, sheet),
        )
        for sheet in book.sheets()
    ]


def _rows(book: Any, sheet: Any) -> Iterator[list[str]]:
    import xlrd

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return shown(cell.value, (style and style.format_str) or "")

    return ([text(cell) for cell in row] for row in sheet.get_rows())


def _unseen(sheet: Any) -> Unseen:
    return Unseen(
        frozenset(row + 1 for row, about in sheet.rowinfo_map.items() if about.hidden),
        tuple(Merge(top + 1, end, left, stop - 1) for top, end, left, stop in sheet.merged_cells),
    )
