"""Find the table in a CSV file, a workbook or a DataFrame, and name the place of any fault."""

import csv
import io
import re
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import compress, islice
from operator import itemgetter
from typing import Any

from bayescr.core import limits
from bayescr.core.checks import whole_number
from bayescr.core.errors import FieldError, InputError, Notice, listed, quote
from bayescr.tables import cells
from bayescr.tables.text import decode, read_content, source_name
from bayescr.tables.workbook import OLD_EXCEL_MARK, ZIP_MARK, Rows, Unseen, read_sheet

_TITLE_ROWS = 50
_FOOTNOTE = re.compile(r"#\s|\*|(data )?(sources?|notes?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Text cells by column. ``lines`` holds each row's number as the user's program shows it."""

    source: str
    header: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    header_line: int = 1
    delimiter: str = ""
    unseen: Unseen = Unseen()  # noqa: RUF009

    @cached_property
    def keys(self) -> list[str]:
        return [cells.column_key(name) for name in self.header]

    def error(self, row: int | None, column: int | None, problem: str) -> InputError:
        """``row`` None is the header."""
        line = self.header_line if row is None else self.lines[row]
        place = [self.source, f"row {line}" if line else "header"]
        if column is not None:
            name = self.header[column]
            place.append(f"column {quote(name) if name else column + 1}")
        return InputError(f"{', '.join(place)}: {problem}")

    def count(self, row: int, column: int, most: int = limits.COUNT) -> int:
        try:
            value = cells.whole(self.columns[column][row], decimal_comma=self.delimiter == ";")
            return whole_number("", value, most=most)
        except FieldError as error:
            problem = error.problem
            if (self.lines[row], column) in self.unseen.uncalculated:
                problem = "the formula has no value. Open the workbook, check it, and save it."
            raise self.error(row, column, problem) from None

    def counts(self, column: int, most: int = limits.COUNT) -> list[int]:
        known: dict[str, int] = {}
        for row, text in enumerate(self.columns[column]):
            if text not in known:
                known[text] = self.count(row, column, most)
        return [known[text] for text in self.columns[column]]

    def find(self, names: Collection[str]) -> int | None:
        """The one column that goes by any of these names."""
        matches = [i for i, key in enumerate(self.keys) if key in names]
        if len(matches) > 1:
            problem = f"this says the same as column {quote(self.header[matches[0]])}."
            raise self.error(None, matches[1], f"{problem} Keep one, or rename the other.")
        return matches[0] if matches else None

    def unmerged(self, labels: Collection[int]) -> "Table":
        """A merged label stands for each of its rows. A merged count would not."""
        columns = [list(column) for column in self.columns]
        for index, top, end in self.unseen.merged:
            first, stop = bisect_left(self.lines, top), bisect_right(self.lines, end)
            if index in labels and first < stop:
                columns[index][first:stop] = [columns[index][first]] * (stop - first)
        return replace(self, columns=list(columns))

    def hidden_rows(self) -> list[Notice]:
        if not (hidden := sorted(self.unseen.hidden_rows.intersection(self.lines))):
            return []
        text = (
            f"{self.source}: hidden or filtered rows were read with the rest (row "
            f"{listed(hidden)}). Delete them if they do not belong."
        )
        return [Notice("hidden-rows", text)]

    def only(self, rows: Sequence[int]) -> "Table":
        columns: list[Sequence[str]] = [[column[i] for i in rows] for column in self.columns]
        return replace(self, columns=columns, lines=[self.lines[i] for i in rows])


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "iloc")


def read_table(
    source: Any, known: Collection[str], *, sheet: str | None = None, encoding: str | None = None
) -> Table:
    """``known`` holds the column names by which the header is told from a title."""
    if is_frame(source):
        return _from_frame(source)
    return parse_table(
        read_content(source, limits.FILE_BYTES), source_name(source), known, sheet, encoding
    )


def parse_table(
    content: bytes | str, name: str, known: Collection[str], sheet: str | None, encoding: str | None
) -> Table:
    if content[:4] == OLD_EXCEL_MARK:
        raise InputError(f"{name}: this is an .xls or a locked workbook. Save it as .xlsx or CSV.")
    if isinstance(content, bytes) and content.startswith(ZIP_MARK):
        title, rows, unseen = read_sheet(
            content, name, sheet, lambda rows: _best_header(rows, known)[0] > 1
        )
        place, numbers = f"{name}, sheet {quote(title)}", range(1, len(rows) + 1)
        return replace(_from_rows(place, rows, numbers, known, ""), unseen=unseen)
    if sheet is not None:
        raise InputError(f"{name}: this is not a workbook, so it has no sheets. Leave --sheet out.")
    text = decode(content, name, encoding)
    if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[stated.end() :]
    delimiter = (
        stated[1] if stated else max(",;\t|", key=lambda d: _fit_of(text[:200_000], d, known))
    )
    _require_size(name, text.count("\n"), 0, text.count(delimiter))
    reader = csv.reader(
        io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True
    )
    rows, lines, line = [], array("q"), 1
    # A log repeats its names millions of times. The cache keeps one copy of each.
    stripped = cache(str.strip)
    try:
        for row in reader:
            if row:
                rows.append(tuple(map(stripped, row)))
                lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{name}, row {line}: a quotation mark is not closed, or a cell is far too long. "
            "Correct it, or save the file again from a spreadsheet."
        ) from None
    return _from_rows(name, rows, lines, known, delimiter)


def _fit_of(text: str, delimiter: str, known: Collection[str]) -> tuple[int, int, int]:
    """How well a delimiter cuts the text: known names, then rows of one width, then that width."""
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = list(islice(filter(any, reader), 200))
    except csv.Error:
        return 0, 0, 0
    width, alike = next(iter(Counter(len(row) for row in rows).most_common(1)), (0, 0))
    names = _best_header(rows, known)[0]
    return names * (names > 1), alike * (width > 1), width


def _best_header(rows: Rows, known: Collection[str]) -> tuple[int, int]:
    """The most known names in any early row, and the first row that has so many."""
    early = list(islice(((i, row) for i, row in enumerate(rows) if any(row)), _TITLE_ROWS))
    scores = [(len({cells.column_key(c) for c in row[:500]} & set(known)), -i) for i, row in early]
    score, position = max(scores, default=(0, 0))
    return score, -position


def _header_row(rows: Rows, known: Collection[str]) -> int:
    filled = [sum(map(bool, row)) for row in rows[: 4 * _TITLE_ROWS]]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    score, position = _best_header(rows, known)
    if score > 1 or (score == 1 and filled[position] >= usual and not _is_data(rows[position])):
        return position
    return next(i for i, count in enumerate(filled) if count >= min(usual, max(usual - 1, 2)))


def _is_data(row: Sequence[str]) -> bool:
    return sum(map(cells.looks_numeric, row)) > max(1, sum(map(bool, row)) / 2)


def _from_rows(
    name: str, rows: Rows, lines: Sequence[int], known: Collection[str], delimiter: str
) -> Table:
    kept = list(map(any, rows))
    if not any(kept):
        raise InputError(f"{name}: the file is empty. It needs a header and at least one row.")
    rows, lines = list(compress(rows, kept)), array("q", compress(lines, kept))
    top, end = _header_row(rows, known), len(rows)
    for row, line in zip(rows[:top], lines, strict=False):
        if _is_data(row):
            raise InputError(
                f"{name}, row {line}: these numbers stand above the header, in row {lines[top]}. "
                "Move them under it, or remove them."
            )
    while end > top + 1 and _is_footnote(rows[end - 1]):
        end -= 1
    width = max(map(len, rows[top:end]))
    _require_size(name, end - top, width, (end - top) * width)
    header, *body = (
        row if len(row) == width else (*row, *[""] * (width - len(row))) for row in rows[top:end]
    )
    columns: list[Sequence[str]] = [list(map(itemgetter(i), body)) for i in range(width)]
    return Table(name, list(header), columns, lines[top + 1 : end], lines[top], delimiter)


def _is_footnote(row: Sequence[str]) -> bool:
    first, *rest = filter(None, row)
    return bool(_FOOTNOTE.match(first)) and sum(map(cells.looks_numeric, rest)) < 2


def _from_frame(frame: Any) -> Table:
    _require_size("the DataFrame", len(frame), frame.shape[1], frame.size)
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.inferred_type == "string":
        frame = frame.reset_index(names="label", allow_duplicates=True)
    columns: list[Sequence[str]] = []
    for index in range(frame.shape[1]):
        codes, values = frame.iloc[:, index].factorize()
        texts = [*(cells.as_text(value).strip() for value in values), ""]  # missing is code −1
        columns.append([texts[code] for code in codes.tolist()])
    table = Table(
        "the DataFrame",
        [str(c).strip() for c in frame.columns],
        columns,
        range(1, len(frame) + 1),
        0,
    )
    return table.only([i for i, row in enumerate(zip(*columns, strict=True)) if any(row)])


def _require_size(name: str, rows: int, columns: int, size: int) -> None:
    sizes = {
        "rows": (rows, limits.ROWS),
        "columns": (columns, limits.COLUMNS),
        "cells": (size, limits.CELLS),
    }
    for what, (found, limit) in sizes.items():
        if found > limit:
            raise InputError(
                f"{name}: {found:,} {what} is above the limit of {limit:,}. Remove what is not "
                "needed; for captures, a log of (unit, occasion) is far smaller than a 0/1 table."
            )
