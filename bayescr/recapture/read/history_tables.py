"""Capture histories as a table: a row for each unit, a row for each occasion, or strings."""

from collections import Counter
from dataclasses import replace

import numpy as np

from bayescr.core.errors import Notice, closest, listed, quote
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures, from_matrix, matrix_of
from bayescr.recapture.read import history_columns as names
from bayescr.recapture.read.occasion_order import in_time_order
from bayescr.tables import cells
from bayescr.tables.table import Table

Reading = tuple[Captures, list[Notice]]


def read_wide(table: Table) -> Reading:
    table = _as_data(table)
    used = [table.find(kind) for kind in (names.UNIT, names.FREQ, names.GROUP)]
    table, columns, notices = _binary_block(table, used)
    _refuse_repeats(table, used[0])
    order, reordered = in_time_order([table.header[i] for i in columns], table.source)
    matrix = _matrix(table, [columns[i] for i in order])
    return from_matrix(matrix, _frequencies(table, used[1])), notices + reordered


def read_transposed(table: Table) -> Reading:
    table = _as_data(table)
    label = table.find(names.OCCASION)
    table, columns, notices = _binary_block(table, [label])
    _refuse_repeats(table, label)
    order, reordered = in_time_order(table.columns[label or 0], table.source)
    matrix = _matrix(table, columns)
    if label is not None or 0 not in columns:
        matrix, notices = matrix[order], notices + reordered
    return from_matrix(matrix.T, np.ones(len(columns), dtype=int)), notices


def read_strings(table: Table) -> Reading:
    column, freq, unit = (table.find(kind) for kind in (names.HISTORY, names.FREQ, names.UNIT))
    if column is None and len(table.header) == 1:
        table, column = _as_data(table, not table.header[0].strip("01")), 0
    if column is None:
        raise table.error(None, None, "no column is called 'ch'. Give the histories that name.")
    table = _without_totals(table, [i for i in (column, unit) if i is not None])
    strings = [text.lstrip("'") for text in table.columns[column]]
    longest = max(map(len, strings))
    # Were these once numbers, none would begin with a zero.
    as_numbers = not any(text.startswith("0") and len(text) > 1 for text in strings)
    for row, text in enumerate(strings):
        if not text or text.strip("01"):
            hint = " A spreadsheet has turned it into a number; format the column as text." * (
                "e+" in text.lower()
            )
            raise table.error(
                row, column, f"{quote(text)} is not a history. Use only 0 and 1.{hint}"
            )
        if len(text) < longest:
            cause = (
                "A spreadsheet or pandas has probably dropped the leading zeros. Format the column "
                "as text (dtype=str) and restore them."
                if as_numbers
                else "Give every history one digit for each occasion."
            )
            raise table.error(
                row,
                column,
                f"{quote(text)} is shorter than the longest history, of {longest}. {cause}",
            )
    _refuse_repeats(table, unit)
    unread = [
        i for i, key in enumerate(table.keys) if key and key not in names.KNOWN and i != column
    ]
    for index in unread:
        _refuse_misspelt_freq(table, index, freq)
    numeric = [i for i in unread if cells.looks_numeric(table.columns[i][0])]
    notices = _unused(table, numeric) if freq is None else []
    if as_numbers and all(text.startswith("1") for text in strings):
        text = (
            f"{table.source}: every history begins with 1. Check that leading zeros were not "
            "dropped."
        )
        notices.append(Notice("leading-zeros", text))
    return from_matrix(matrix_of(strings), _frequencies(table, freq)), notices


def _as_data(table: Table, headerless: bool | None = None) -> Table:
    """Without a header, the first row is data too."""
    if not table.header_line or not (_lacks_header(table) if headerless is None else headerless):
        return table
    columns = [(name, *column) for name, column in zip(table.header, table.columns, strict=True)]
    lines = [table.header_line, *table.lines]
    return replace(table, header=[""] * len(columns), columns=list(columns), lines=lines)


def _lacks_header(table: Table) -> bool:
    filled = [name for name in table.header if name]
    return names.is_headerless(table) or (len(filled) > 3 and names.is_binary(filled[1:]))


def _without_totals(table: Table, labels: list[int]) -> Table:
    totals = {
        text
        for i in labels
        for text in set(table.columns[i])
        if cells.is_total(text, certainly=True)
    }
    if totals:
        table = table.only(
            [
                r
                for r in range(len(table.lines))
                if not any(table.columns[i][r] in totals for i in labels)
            ]
        )
    if not table.lines:
        raise table.error(None, None, "there are no rows under the header. Add the histories.")
    return table


def _binary_block(table: Table, used: list[int | None]) -> tuple[Table, list[int], list[Notice]]:
    """The table without totals, and the columns that hold captures."""
    filled = [i for i, column in enumerate(table.columns) if table.header[i] or any(column)]
    table = _without_totals(table, filled[:1] + [i for i in used[:1] if i is not None])
    columns, unused = [], []
    stems = Counter(key.rstrip("0123456789") for key in table.keys if key[-1:].isdigit())
    stem, alike = next(iter(stems.most_common(1)), ("", 0))
    for index in (i for i in filled if i not in used):
        key, values = table.keys[index], set(table.columns[index]) - {""}
        in_series = alike > 1 and key[-1:].isdigit() and key.rstrip("0123456789") == stem
        has_captures = bool(values & names.BINARY.keys())
        if names.NOT_OCCASIONS.fullmatch(key):
            unused += [index] * (has_captures and key not in ("total", "sum"))
            continue
        if not names.is_binary(values) and not in_series:
            _refuse_misspelt_freq(table, index, table.find(names.FREQ))
            distinct = len(values) == len(table.lines)
            if (index == filled[0] and distinct) or not (
                has_captures or any(map(cells.looks_numeric, values))
            ):
                continue  # labels
        elif not in_series and alike >= max(3, len(filled) - 3) and not key[-1:].isdigit():
            raise table.error(
                None,
                index,
                "this holds 0 and 1 but is not named like the other occasions. Number it like "
                "them, or call it 'notes' if it is no occasion.",
            )
        columns.append(index)
    if not columns:
        raise table.error(None, None, "no column holds 0 and 1. Give one for each occasion.")
    return table, columns, _unused(table, unused)


def _unused(table: Table, columns: list[int]) -> list[Notice]:
    text = (
        f"{table.source}: the numbers under {listed(quote(table.header[i]) for i in columns)} "
        "were not used."
    )
    return [Notice("unused-column", text)] * bool(columns)


def _refuse_misspelt_freq(table: Table, index: int, freq: int | None) -> None:
    if freq is None and closest(table.keys[index], ("freq", "frequency")):
        raise table.error(
            None, index, "this is not a known column. Did you mean 'freq'? Correct it."
        )


def _matrix(table: Table, columns: list[int]) -> Array:
    matrix = np.empty((len(columns), len(table.lines)), dtype=np.uint8)
    for target, index in zip(matrix, columns, strict=True):
        try:
            target[:] = [names.BINARY[text] for text in table.columns[index]]
        except KeyError as error:
            text = error.args[0]
            fault = (
                f"{quote(text)} is neither 0 nor 1"
                if text
                else "the cell is empty, and empty is not 0"
            )
            remedy = "Write 1 if seen and 0 if not. A column of frequencies must be called 'freq'."
            raise table.error(
                table.columns[index].index(text), index, f"{fault}. {remedy}"
            ) from None
    return matrix.T


def _frequencies(table: Table, column: int | None) -> Array:
    return (
        np.ones(len(table.lines), dtype=int) if column is None else np.array(table.counts(column))
    )


def _refuse_repeats(table: Table, column: int | None) -> None:
    first: dict[str, int] = {}
    for row, text in enumerate(table.columns[column] if column is not None else ()):
        if text and first.setdefault(text, row) != row:
            raise table.error(
                row,
                column,
                f"{quote(text)} is repeated from row {table.lines[first[text]]}. Merge the two "
                "rows.",
            )
