"""The sheets of an OpenDocument workbook.

The fast libraries for this format report neither hidden rows, merged cells nor error values.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

from bayescr.core import limits
from bayescr.tables.cells import UNCALCULATED, as_text
from bayescr.tables.table import Merge, Unseen
from bayescr.tables.workbook import Sheet, too_large

_TABLE, _OFFICE, _STYLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "text")
)


def ods_sheets(content: bytes, name: str) -> list[Sheet]:
    from defusedxml.ElementTree import fromstring

    root = fromstring(content)
    hidden = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    return [
        Sheet(
            name,
            as_text(sheet.get(f"{_TABLE}name")),
            sheet.get(f"{_TABLE}style-name") in hidden,
            partial(_rows, sheet, name),
            partial(_unseen, sheet, name),
        )
        for sheet in root.iter(f"{_TABLE}table")
    ]


def _number(element: Any, name: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{name}", 1)), 1)


def _filled_rows(sheet: Any, name: str) -> Iterator[tuple[int, Any, dict[int, Any]]]:
    """Each row's line and element, and its cells by column. Runs of blanks are only counted."""
    line = 1
    for row in sheet.iter(f"{_TABLE}table-row"):
        filled: dict[int, Any] = {}
        column = 0
        for cell in row:
            stop = column + _number(cell, "columns-repeated")
            if cell.tag == f"{_TABLE}table-cell" and _text(cell):
                if stop > limits.COLUMNS:
                    raise too_large(name)
                filled |= dict.fromkeys(range(column, stop), cell)
            column = stop
        stop = line + _number(row, "rows-repeated")
        if filled:
            if stop > limits.SHEET_ROWS:
                raise too_large(name)
            yield from ((each, row, filled) for each in range(line, stop))
        line = stop


def _rows(sheet: Any, name: str) -> Iterator[list[str]]:
    done = 0
    for line, _, filled in _filled_rows(sheet, name):
        yield from ([] for _ in range(line - done - 1))
        yield [_text(filled[i]) if i in filled else "" for i in range(max(filled) + 1)]
        done = line


def _unseen(sheet: Any, name: str) -> Unseen:
    hidden, merged = set(), []
    for line, row, filled in _filled_rows(sheet, name):
        if row.get(f"{_TABLE}visibility", "visible") != "visible":
            hidden.add(line)
        for column, cell in filled.items():
            down, across = (_number(cell, f"{way}-spanned") - 1 for way in ("rows", "columns"))
            if down or across:
                merged.append(Merge(line, line + down, column, column + across))
    return Unseen(frozenset(hidden), tuple(merged))


def _text(cell: Any) -> str:
    kind, value = cell.get(f"{_OFFICE}value-type"), cell.get(f"{_OFFICE}value")
    paragraphs = cell.findall(f"{_TEXT}p")
    shown = as_text("\n".join(map(_words, paragraphs))).strip()
    if shown.startswith(("#", "Err:")) or (
        shown.isdigit() and shown.startswith("0") and shown.lstrip("0") == value
    ):
        return shown
    if kind == "percentage":
        return f"{as_text(100 * float(value))}%"
    if kind in ("float", "currency") and value is not None:
        return as_text(float(value))
    if kind in ("date", "boolean"):
        return cell.get(f"{_OFFICE}{kind}-value", shown).removesuffix("T00:00:00")
    if cell.get(f"{_TABLE}formula") and not paragraphs and kind != "string":
        return UNCALCULATED
    return shown


def _words(element: Any) -> str:
    inner = (" " * (part.tag == f"{_TEXT}s") + _words(part) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)
