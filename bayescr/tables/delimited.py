"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import InputError
from bayescr.tables import cells
from bayescr.tables.coded import Coded
from bayescr.tables.header import EARLY_ROWS, Known, Rows, best_header, table_of
from bayescr.tables.table import Table, require_size

# Below this many rows, loading Arrow would take longer than it saves.
LONG_FILE = 50_000
_SAMPLE = 200_000


def read_delimited(text: str, name: str, known: Known) -> Table:
    if stated := re.match(r'"?sep=([^\n"])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[stated.end() :]
    delimiter = stated[1] if stated else _delimiter(text[:_SAMPLE], known)
    if delimiter == " ":
        text = re.sub(r"(?<! ) +$", "", text, flags=re.MULTILINE)
    count = text.count("\n")
    size = text.count(delimiter) if delimiter != " " and len(text) > limits.CELLS else 0
    require_size(name, count, 0, size)
    table = _long_table(text, count, name, known, delimiter) if count > LONG_FILE else None
    table = table or table_of(name, *_rows(text, name, delimiter), known, delimiter)
    return _with_row_names(table, text[:_SAMPLE].split("\n"))


def _rows(text: str, name: str, delimiter: str) -> tuple[Rows, list[int]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, lines, line = [], [], 1
    # A log repeats its names many times. The cache keeps one copy of each.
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
    return rows, lines


def _delimiter(text: str, known: Known) -> str:
    fits = {delimiter: _fit_of(text, delimiter, known) for delimiter in ",;\t|"}
    best = max(fits, key=fits.__getitem__)
    # Labels have spaces in them too, so spaces are the last resort.
    return " " if fits[best][1] == 0 and _fit_of(text, " ", known)[:2] > (0, 1) else best


def _fit_of(text: str, delimiter: str, known: Known) -> tuple[int, int, int]:
    """How well a delimiter cuts the text: known names, then rows of one width, then that width."""
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        rows = list(islice(filter(any, reader), EARLY_ROWS))
    except csv.Error:
        return 0, 0, 0
    widths = Counter(len(row) for row in reversed(rows))
    width, alike = next(iter(widths.most_common(1)), (0, 0))
    names = best_header(rows, known)[0]
    names *= names > 1
    return names, max(alike * (width > 1), bool(names)), width


def _long_table(text: str, newlines: int, name: str, known: Known, delimiter: str) -> Table | None:
    """The usual reader finds the header and notes at a long file's ends, and Arrow reads its body.

    None if the body is not regular, in which case the usual reader can say what is wrong.
    """
    starts, stops = [0], [len(text)]
    for _ in range(EARLY_ROWS):
        starts.append(text.index("\n", starts[-1]) + 1)
        stops.append(text.rindex("\n", 0, stops[-1] - 1) + 1)
    head, tail = text[: starts[-1]], text[stops[-1] :]
    if head.count('"') % 2 or tail.count('"') % 2 or not delimiter.isascii():
        return None
    between = newlines - head.count("\n") - tail.count("\n")
    try:
        rows, lines = _rows(head + tail, name, delimiter)
        lines = [line + between * (line > EARLY_ROWS) for line in lines]
        ends = table_of(name, rows, lines, known, delimiter)
    except InputError:
        return None
    if not (ends.lines and ends.lines[0] <= EARLY_ROWS < ends.lines[-1]):
        return None
    first, last, width = ends.lines[0], ends.lines[-1], len(ends.header)
    count = last - first + 1
    require_size(name, count, width, count * width)
    body = slice(starts[first - 1], stops[2 * EARLY_ROWS + between - last])
    columns = _by_arrow(text[body].encode(errors="replace"), delimiter, width)
    if columns is None or len(columns[0]) != count:
        return None
    table = replace(ends, columns=list(columns), lines=range(first, last + 1))
    if not all("" in column for column in columns):
        return table
    filled = [column.codes != column.texts.index("") for column in columns]
    return table.only(np.flatnonzero(np.any(filled, axis=0)))


def _by_arrow(raw: bytes, delimiter: str, width: int) -> list[Coded] | None:
    import pyarrow as pa
    from pyarrow import compute
    from pyarrow import csv as arrow_csv

    # Arrow's own pool would keep the memory for the rest of the run.
    names, pool = [str(i) for i in range(width)], pa.system_memory_pool()
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(raw),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            memory_pool=pool,
        )
    except pa.ArrowInvalid:
        return None
    columns = []
    for column in table.columns:
        # The chunks share one dictionary, which is in the order of first appearance.
        chunks = compute.dictionary_encode(column, memory_pool=pool).chunks
        # Arrow's own conversion to NumPy would import pandas.
        codes = np.concatenate([np.from_dlpack(chunk.indices) for chunk in chunks])
        texts = chunks[-1].dictionary.to_pylist()
        if (stripped := list(map(str.strip, texts))) == texts:
            columns.append(Coded(texts, codes))
        elif any(text.startswith('"') for text in stripped):
            return None  # Arrow sees no quotation that follows a space
        else:
            columns.append(Coded.tidied(stripped, codes))
    return columns


def _with_row_names(table: Table, lines: list[str]) -> Table:
    """R's write.table gives the rows names, and their column no header."""
    if table.header[-1] or len(table.header) < 2 or not len(table.lines):
        return table
    if not all(table.header[:-1]) or "" in table.columns[-1] or table.lines[0] > len(lines):
        return table
    header, first = lines[table.header_line - 1], lines[table.lines[0] - 1]
    if header.endswith(table.delimiter) or len(table.distinct(0)) < len(table.lines):
        return table
    quoted = header.startswith('"') and first.startswith('"')
    spaced = table.delimiter in " \t"
    if quoted or (spaced and cells.are_row_numbers(table.columns[0])):
        return replace(table, header=["", *table.header[:-1]])
    if spaced and any(map(str.isdigit, table.columns[-1][0])):
        raise table.error(
            None,
            None,
            "the header is one name short of the rows. If the first column holds R's row names, "
            "write the file with row.names = FALSE; otherwise name the last column.",
        )
    return table
