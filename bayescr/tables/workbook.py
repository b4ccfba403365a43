"""The cells of an .xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from bayescr.core import limits
from bayescr.core.errors import InputError, listed, quote
from bayescr.tables.cells import as_text

Rows = Sequence[Sequence[str]]
ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PREVIEW_ROWS = 200


class Unseen(NamedTuple):
    """Where a sheet holds something other than it shows. Rows count from 1, columns from 0."""

    hidden_rows: frozenset[int] = frozenset()
    # The column, first row and last row of each merged cell.
    merged: tuple[tuple[int, int, int], ...] = ()
    uncalculated: frozenset[tuple[int, int]] = frozenset()


def read_sheet(
    raw: bytes, name: str, sheet: str | None, has_header: Callable[[Rows], bool]
) -> tuple[str, Rows, Unseen]:
    """The name and rows of the sheet asked for, or of the only one that holds such a table."""
    from openpyxl.reader.excel import ExcelReader

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
                raise InputError(
                    f"{name}: unpacked, the workbook is above the limit of "
                    f"{limits.WORKBOOK_BYTES / 1e6:g} MB. Save the one sheet as CSV."
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            reader = ExcelReader(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
            reader.read()
            chosen = _choose(reader.wb.worksheets, name, sheet, has_header)
            parts = {each.name: link.target for each, link in reader.parser.find_sheets()}
            rows = list(_rows(chosen, name))
            return chosen.title, rows, _unseen(reader.archive.read(parts[chosen.title]))
    except InputError:
        raise
    except Exception:  # a damaged workbook raises whatever its zip or XML parser met first
        raise InputError(
            f"{name}: this is not a readable .xlsx workbook. Open it in a spreadsheet and save it "
            "again as .xlsx or CSV."
        ) from None


def _choose(
    sheets: list[Any], name: str, wanted: str | None, has_header: Callable[[Rows], bool]
) -> Any:
    if wanted is not None:
        matches = [s for s in sheets if s.title.casefold() == str(wanted).casefold()]
        if not matches and str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
            matches = [sheets[int(wanted) - 1]]
        problem = f"there is no sheet {quote(wanted)}"
    else:
        previews = [(s, list(islice(_rows(s, name), _PREVIEW_ROWS))) for s in sheets]
        filled = [s for s, rows in previews if any(rows)]
        matches = [s for s, rows in previews if has_header(rows)] or filled or sheets[:1]
        problem = "several sheets hold data"
    if len(matches) != 1:
        titles = listed(quote(s.title) for s in matches or sheets)
        raise InputError(f"{name}: {problem}. Choose with --sheet from {titles}.")
    return matches[0]


def _rows(sheet: Any, name: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write a wrong extent, which would hide rows
    cells = 0
    for number, row in enumerate(sheet.iter_rows()):
        cells += len(row)
        if cells > limits.CELLS or number > limits.ROWS:
            raise InputError(
                f"{name}: the sheet is above the limit of {limits.CELLS:,} cells or "
                f"{limits.ROWS:,} rows. Copy the table to a new sheet."
            )
        texts = ["" if cell.value is None else _shown(cell).strip() for cell in row]
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _unseen(xml: bytes) -> Unseen:
    """From the sheet's XML, because openpyxl passes over these when it streams."""
    from openpyxl.utils import column_index_from_string

    def found(pattern: str) -> list[Any]:
        return re.findall(pattern, text)

    text, cell = xml.decode(errors="replace"), "([A-Z]{1,3})([0-9]{1,9})"
    hidden = found(r'<row (?=[^<>]*\bhidden="(?:1|true)")[^<>]*?\br="([0-9]{1,9})"')
    merged = found(f'<mergeCell ref="{cell}:{cell}"')
    formulas = found(f'<c r="{cell}"[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>')
    return Unseen(
        frozenset(map(int, hidden)),
        tuple((column_index_from_string(c) - 1, int(top), int(end)) for c, top, _, end in merged),
        frozenset((int(row), column_index_from_string(c) - 1) for c, row in formulas),
    )


def _shown(cell: Any) -> str:
    """A number formatted as 0000 is shown, and meant, with its leading zeros."""
    text = as_text(cell.value)
    if cell.data_type == "n" and text.isdigit() and re.fullmatch("0{2,200}", cell.number_format):
        return text.zfill(len(cell.number_format))
    return text
