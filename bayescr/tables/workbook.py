"""The sheets of a workbook, whatever its format, and the cells of an .xlsx one."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

from bayescr.core import limits
from bayescr.core.errors import InputError
from bayescr.tables.cells import UNCALCULATED, as_text
from bayescr.tables.table import Merge, Unseen

ZIP_MARK, OLD_EXCEL_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_CELL = "([A-Z]{1,3})([0-9]{1,9})"
_TAG = r"<(?:\w+:)?"


@dataclass(frozen=True)
class Sheet:
    """Its cells are read only when asked for."""

    file: str
    title: str
    hidden: bool
    read_rows: Callable[[], Iterable[list[str]]]
    read_unseen: Callable[[], Unseen]

    def rows(self, most: int | None = None) -> list[list[str]]:
        rows: list[list[str]] = []
        size = 0
        with reading(self.file):
            for row in islice(self.read_rows(), most):
                size += len(row)
                if size > limits.CELLS or len(rows) > limits.SHEET_ROWS:
                    raise too_large(self.file)
                while row and not row[-1]:
                    row.pop()
                rows.append(row)
        return rows

    def unseen(self) -> Unseen:
        with reading(self.file):
            return self.read_unseen()


def is_workbook(content: bytes | str) -> bool:
    return content[:4] in (ZIP_MARK, OLD_EXCEL_MARK)


def too_large(name: str) -> InputError:
    return InputError(
        f"{name}: the sheet is above the limit of {limits.CELLS:,} cells or "
        f"{limits.SHEET_ROWS:,} rows. Copy the table to a new sheet."
    )


@contextmanager
def reading(name: str) -> Iterator[None]:
    try:
        # The warnings are about styles and extensions, which are not read.
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged workbook raises whatever its parser met first
        raise InputError(
            f"{name}: this is not a readable .xlsx, .xls or .ods workbook, or it has a password. "
            "Open it in a spreadsheet and save it again as .xlsx or CSV."
        ) from None


def open_archive(raw: bytes, name: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(raw))
    if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
        raise InputError(
            f"{name}: unpacked, the workbook is above the limit of "
            f"{limits.WORKBOOK_BYTES / 1e6:g} MB. Save the one sheet as CSV."
        )
    return archive


def shown(value: Any, number_format: str) -> str:
    """A number formatted as 0000 is meant with its leading zeros, and one as 0% as a share."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if number_format.endswith("%") and not number_format.endswith("\\%"):
            return f"{as_text(100 * value)}%"
        if re.fullmatch("0{2,200}", number_format) and as_text(value).isdigit():
            return as_text(value).zfill(len(number_format))
    return as_text(value).strip()


def xlsx_sheets(raw: bytes, name: str) -> list[Sheet]:
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False)
    reader.read()
    parts = {each.name: link.target for each, link in reader.parser.find_sheets()}
    settings = reader.archive.read(reader.parser.workbook_part_name)
    stale = bool(re.search(rb'\bfullCalcOnLoad="(1|true)"', settings))

    def xml(title: str) -> str:
        return reader.archive.read(parts[title]).decode(errors="replace")

    return [
        Sheet(
            name,
            as_text(sheet.title),
            sheet.sheet_state != "visible",
            partial(_rows, sheet, partial(xml, sheet.title), stale),
            partial(_unseen, partial(xml, sheet.title)),
        )
        for sheet in reader.wb.worksheets
    ]


def _rows(sheet: Any, xml: Callable[[], str], stale: bool) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs write a wrong extent, which would hide rows
    uncalculated = _uncalculated(xml(), stale)
    for line, row in enumerate(sheet.iter_rows(), 1):
        texts = [
            ""
            if cell.value is None
            else shown(cell.value, cell.number_format if cell.data_type == "n" else "")
            for cell in row
        ]
        for column in uncalculated.get(line, ()):
            texts[column] = UNCALCULATED
        yield texts


def _uncalculated(xml: str, stale: bool) -> dict[int, list[int]]:
    """A program that cannot calculate stores nothing, or stores 0 and asks for recalculation."""
    formula = rf"{_TAG}f\b[^<>]*(?:/>|>[^<>]*</(?:\w+:)?f>)"
    value = rf"(?:{_TAG}v ?/>|{_TAG}v>{'0?' if stale else ''}</(?:\w+:)?v>)?"
    # A text formula may rightly come to nothing, as =IF(A1="", "", ...) does.
    kind = "" if stale else r'(?![^<>]*\bt="str")'
    pattern = rf'{_TAG}c {kind}[^<>]*?\br="{_CELL}"[^<>]*>\s*{formula}\s*{value}\s*</(?:\w+:)?c>'
    found: dict[int, list[int]] = {}
    for letters, line in re.findall(pattern, xml) if re.search(rf"{_TAG}f\b", xml) else ():
        found.setdefault(int(line), []).append(_column(letters))
    return found


def _unseen(xml: Callable[[], str]) -> Unseen:
    """From the sheet's XML, because openpyxl passes over these when it streams."""
    text = xml()
    hidden = re.findall(rf'{_TAG}row (?=[^<>]*\bhidden="(?:1|true)")[^<>]*?\br="(\d{{1,9}})"', text)
    merged = re.findall(f'{_TAG}mergeCell ref="{_CELL}:{_CELL}"', text)
    return Unseen(
        frozenset(map(int, hidden)),
        tuple(Merge(int(top), int(end), _column(a), _column(b)) for a, top, b, end in merged),
    )


def _column(letters: str) -> int:
    from openpyxl.utils import column_index_from_string

    return column_index_from_string(letters) - 1
