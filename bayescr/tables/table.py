"""A table of text cells, which can name the place of any fault in the user's own file."""

from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import whole_number
from bayescr.core.errors import FieldError, InputError, Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.tables import cells
from bayescr.tables.account import LeftOut, TableError
from bayescr.tables.coded import Coded


class Merge(NamedTuple):
    """A merged cell. Rows count from 1 and columns from 0, and both ends are included."""

    top: int
    bottom: int
    left: int
    right: int


class Unseen(NamedTuple):
    """Where a sheet holds something other than it shows."""

    hidden_rows: frozenset[int] = frozenset()
    merged: tuple[Merge, ...] = ()


@dataclass(frozen=True)
class Table:
    """Text cells by column. ``lines`` holds each row's number as the user's program shows it."""

    source: str
    header: list[str]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    header_line: int = 1
    delimiter: str = ""
    sheet: str | None = None
    unseen: Unseen = Unseen()  # noqa: RUF009
    left_out: tuple[LeftOut, ...] = ()
    remarks: tuple[str, ...] = ()
    # The text of the titles above and the notes below.
    asides: tuple[str, ...] = ()
    # In a table that was reshaped: by column and row, the line and header that a cell came from.
    origins: list[list[tuple[int, str]]] | None = None

    @cached_property
    def keys(self) -> list[str]:
        return [cells.column_key(name) for name in self.header]

    @cached_property
    def names(self) -> list[str]:
        """How the user can point at each column: by its header if that will do, or by number."""
        first = {name: i for i, name in reversed(list(enumerate(self.header)))}
        return [
            name if name and name.isprintable() and first[name] == i else f"column {i + 1}"
            for i, name in enumerate(self.header)
        ]

    def error(self, row: int | None, column: int | None, problem: str) -> TableError:
        """``row`` None is the header."""
        line = self.header_line if row is None else int(self.lines[row])
        name = "" if column is None else self.header[column]
        if self.origins and row is not None and column is not None:
            line, name = self.origins[column][row]
        place = [self.source, f"row {line}" if line else "header"]
        if column is not None:
            place.append(f"column {quote(name) if name else column + 1}")
        error = TableError(f"{', '.join(place)}: {problem}")
        error.source, error.row = self.source, line or None
        error.column = None if column is None else self.names[column]
        return error

    def distinct(self, column: int) -> list[str]:
        """A column's different texts, in the order in which they first appear."""
        texts = self.columns[column]
        return texts.texts if isinstance(texts, Coded) else list(dict.fromkeys(texts))

    def is_numeric(self, column: int) -> bool:
        filled = [text for text in self.distinct(column)[:1000] if text not in cells.MISSING]
        numbers = (cells.looks_numeric(t.removesuffix("%")) or cells.fault_of(t) for t in filled)
        return sum(map(bool, numbers)) > len(filled) / 2

    def count(self, row: int, column: int, most: int = limits.COUNT) -> int:
        try:
            return self._whole(self.columns[column][row], most)
        except FieldError as error:
            raise self.error(row, column, error.problem) from None

    def counts(self, column: int, most: int = limits.COUNT) -> Array:
        coded, values = Coded.of(self.columns[column]), []
        for text in coded.texts:
            try:
                values.append(self._whole(text, most))
            except FieldError as error:
                raise self.error(coded.index(text), column, error.problem) from None
        return coded.spread(values, np.int64)

    def _whole(self, text: str, most: int) -> int:
        return whole_number("", cells.whole(text, decimal_comma=self.delimiter == ";"), most=most)

    def label(self, row: int, column: int) -> str:
        text = self.columns[column][row]
        if fault := cells.fault_of(text):
            raise self.error(row, column, fault)
        if not text:
            hint = " (pandas reads a name such as NA as missing unless keep_default_na=False)"
            problem = f"the label is empty{hint * (not self.header_line)}. Fill it in on every row."
            raise self.error(row, column, problem)
        return text

    def refuse_faults(self, column: int) -> None:
        """Refuse a column with a spreadsheet's error in it."""
        texts = self.distinct(column)
        joined = "".join(texts)
        for text in texts if "#" in joined or "Err:" in joined else ():
            if fault := cells.fault_of(text):
                raise self.error(self.columns[column].index(text), column, fault)

    def unmerged(self, labels: Collection[int]) -> "Table":
        """A merged label stands for each of its rows. A merged count would not."""
        columns = list(self.columns)
        for index in {merge.left for merge in self.unseen.merged}.intersection(labels):
            texts, lines = list(columns[index]), np.asarray(self.lines)
            for top, bottom, left, _ in self.unseen.merged:
                first, stop = np.searchsorted(lines, [top, bottom + 1]).tolist()
                if left == index and first < stop:
                    texts[first:stop] = [texts[first]] * (stop - first)
            columns[index] = texts
        return replace(self, columns=columns)

    def hidden_rows(self) -> list[Notice]:
        if not self.unseen.hidden_rows:
            return []
        hidden = sorted(self.unseen.hidden_rows.intersection(self.lines))
        text = (
            f"{self.source}: hidden or filtered rows were read with the rest (row "
            f"{listed(hidden)}). Delete them if they do not belong."
        )
        return [Notice("hidden-rows", text)] * bool(hidden)

    def only(self, rows: Sequence[int] | Array) -> "Table":
        picked = np.asarray(rows, dtype=np.int64)
        columns: list[Sequence[str]] = [
            texts.take(picked) if isinstance(texts, Coded) else [texts[i] for i in rows]
            for texts in self.columns
        ]
        origins = self.origins and [[column[i] for i in rows] for column in self.origins]
        lines = array("q", map(self.lines.__getitem__, picked.tolist()))
        return replace(self, columns=columns, lines=lines, origins=origins)

    def without(self, rows: Iterable[int], why: str, notable: bool = True) -> "Table":
        """Leave rows out, and keep a record of it."""
        if not (dropped := sorted(rows)):
            return self
        kept = np.delete(np.arange(len(self.lines)), dropped)
        return self.noting(dropped, why, notable).only(kept)

    def noting(self, rows: Iterable[int], why: str, notable: bool = True) -> "Table":
        """Record that some rows add nothing to the result."""
        record = dict.fromkeys(LeftOut(int(self.lines[row]), why, notable) for row in rows)
        return replace(self, left_out=(*self.left_out, *record))

    def remarking(self, sentence: str) -> "Table":
        return replace(self, remarks=(*self.remarks, sentence))

    def with_header_as_data(self) -> "Table":
        columns = [(name, *column) for name, column in zip(self.header, self.columns, strict=True)]
        lines = [self.header_line, *self.lines]
        return replace(self, header=[""] * len(columns), columns=list(columns), lines=lines)

    def require_rows(self, remedy: str) -> None:
        if not len(self.lines):
            raise self.error(None, None, f"there are no rows under the header. {remedy}")


def require_size(name: str, rows: int, columns: int, size: int) -> None:
    sizes: Mapping[str, tuple[int, int]] = {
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
