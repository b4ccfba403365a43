"""Capture histories as a table: a row for each unit, a row for each occasion, or strings."""

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import Notice, quote
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures, from_matrix, matrix_of
from bayescr.recapture.read import history_columns as names
from bayescr.recapture.read.history_columns import Reading
from bayescr.recapture.read.mark import LIVE_DEAD, looks_live_dead, other_format
from bayescr.recapture.read.occasion_columns import occasion_columns, refuse_unnamed_freq
from bayescr.recapture.read.occasion_order import in_time_order
from bayescr.tables import cells
from bayescr.tables.coded import Coded
from bayescr.tables.roles import Roles
from bayescr.tables.table import Table


def lacks_header(table: Table, layout: str | None) -> bool:
    if not table.header_line:
        return False
    first, *rest = filled = [name for name in table.header if name]
    if layout in ("wide", "transposed"):
        return names.is_binary(filled) or (len(rest) > 2 and names.is_binary(rest))
    return not first.strip("01") and (len(first) > 1 or not rest)


def read_wide(roles: Roles) -> Reading:
    for index in roles.all("occasion"):
        if roles.how(index) != "stated":
            roles.release(index)
    names.keep_only(roles, "unit", "freq", "occasion")
    _leave_out_totals(roles)
    _tell_list_from_freq(roles)
    columns, notices = occasion_columns(roles)
    table = roles.table
    _refuse_repeats(table, roles.one("unit"))
    order, reordered = in_time_order([table.header[i] for i in columns], table.source)
    columns = [columns[i] for i in order]
    matrix = _matrix(roles, columns)
    captures = from_matrix(matrix, _frequencies(roles, matrix))
    headers = [table.header[i] for i in columns]
    units = np.arange(len(matrix))
    return Reading(captures, notices + reordered, headers if all(headers) else (), units)


def read_transposed(roles: Roles) -> Reading:
    for index in roles.all("unit"):
        if roles.how(index) != "stated":
            roles.release(index)
    names.keep_only(roles, "occasion", "unit")
    _leave_out_totals(roles)
    label, table = roles.one("occasion"), roles.table
    columns, notices = occasion_columns(roles, "unit")
    _refuse_repeats(table, label)
    matrix, occasions = _matrix(roles, columns), []
    if label is not None or 0 not in columns:
        order, reordered = in_time_order(table.columns[label or 0], table.source)
        matrix, notices = matrix[order], notices + reordered
        occasions = [table.columns[label or 0][i] for i in order]
        if roles.role(label or 0) is None:
            roles.give(label or 0, "occasion")
    captures = from_matrix(matrix.T, np.ones(len(columns), dtype=int))
    return Reading(captures, notices, occasions if all(occasions) else ())


def read_strings(roles: Roles, insisted: bool) -> Reading:
    names.keep_only(roles, "ch", "unit", "freq")
    if not roles.has("ch") and (len(roles.free()) == 1 or names.unnamed_strings(roles) is not None):
        roles.give(roles.free()[0], "ch")
    if (column := roles.one("ch")) is None:
        problem = "no column is called 'ch'. Give the histories that name."
        raise roles.refuse(None, problem, *names.likely_roles(roles))
    _leave_out_totals(roles)
    table = roles.table
    strings = [text.lstrip("'") for text in table.columns[column]]
    # Were these once numbers, none would begin with a zero.
    as_numbers = not any(text.startswith("0") and len(text) > 1 for text in strings)
    _require_histories(table, column, strings, as_numbers)
    _refuse_repeats(table, roles.one("unit"))
    numeric = [i for i in roles.free() if table.is_numeric(i)]
    refuse_unnamed_freq(roles, numeric, [column])
    notices = [] if roles.has("freq") else roles.unused_numbers(numeric)
    if as_numbers and all(text.startswith("1") for text in strings):
        text = (
            f"{table.source}: every history begins with 1. Check that leading zeros were not "
            "dropped."
        )
        notices.append(Notice("leading-zeros", text))
    matrix = matrix_of(strings)
    if not insisted and looks_live_dead(matrix):
        raise table.error(
            None, column, f"{LIVE_DEAD} If each digit is an occasion, say --layout ch."
        )
    captures = from_matrix(matrix, _frequencies(roles, matrix))
    return Reading(captures, notices, units=np.arange(len(matrix)))


def read_frequencies(roles: Roles) -> Reading:
    """How many units were seen once, twice, ..."""
    names.keep_only(roles, "times", "freq")
    _leave_out_totals(roles)
    column, freq = roles.all("times")[0], roles.one("freq")
    assert freq is not None and roles.one("times") is not None
    unseen = [row for row, text in enumerate(roles.table.columns[column]) if text == "0"]
    table = roles.table = roles.table.without(unseen, "never seen")
    table.require_rows("Add the frequencies.")
    if not roles.has("group"):
        _refuse_repeats(table, column)
    times, units = table.counts(column, limits.OCCASIONS), table.counts(freq)
    counts = np.bincount(times, units, 2)[1:].astype(int)
    # These captures serve only to say how many were seen, and how often at most.
    each = np.arange(counts.size)
    return Reading(Captures.of(each, each, each.size, counts), [], frequencies=(*counts.tolist(),))


def _require_histories(table: Table, column: int, strings: list[str], as_numbers: bool) -> None:
    longest = max(map(len, strings))
    for row, text in enumerate(strings):
        if not text or text.strip("01"):
            hint = other_format(text)
            if "e+" in text.lower():
                hint = "A spreadsheet has turned it into a number; format the column as text."
            problem = f"{quote(text)} is not a history. Use only 0 and 1. {hint}".strip()
            raise table.error(row, column, cells.fault_of(text) or problem)
        if len(text) < longest:
            cause = (
                "A spreadsheet or pandas has probably dropped the leading zeros. Format the column "
                "as text (dtype=str) and restore them."
                if as_numbers
                else "Give every history one digit for each occasion."
            )
            problem = f"{quote(text)} is shorter than the longest history, of {longest}. {cause}"
            raise table.error(row, column, problem)


def _leave_out_totals(roles: Roles) -> None:
    table = roles.table
    first = [use for use in range(len(table.header)) if any(table.distinct(use))][:1]
    labels = {*first, *roles.all("unit", "ch")}
    words = {t for i in labels for t in table.distinct(i) if cells.is_total(t, certainly=True)}
    if words:
        rows = {row for i in labels for row, text in enumerate(table.columns[i]) if text in words}
        roles.table = table.without(rows, "totals")
    roles.table.require_rows("Add the histories.")


def _tell_list_from_freq(roles: Roles) -> None:
    """A column of 0 and 1 called N or "count" may be a list."""
    table = roles.table
    for index in roles.all("freq"):
        texts = table.distinct(index)
        sure = roles.how(index) == "stated" or table.keys[index] not in ("n", "count")
        if sure or not names.is_binary(texts) or len(texts) < 2:
            continue
        if len(roles.all("freq")) == 1 and not roles.has("unit"):
            raise roles.ask(index, ["freq", "occasion"])
        roles.give(index, "occasion")


def _matrix(roles: Roles, columns: list[int]) -> Array:
    table = roles.table
    matrix = np.empty((len(columns), len(table.lines)), dtype=np.uint8)
    for target, index in zip(matrix, columns, strict=True):
        coded = Coded.of(table.columns[index])
        ticked = any(coded.texts) and set(coded.texts) <= names.TICKS.keys()
        marks = names.TICKS if ticked else names.BINARY | names.YES_NO
        for text in (text for text in coded.texts if text not in marks):
            if fault := cells.fault_of(text):
                raise table.error(coded.index(text), index, fault)
            fault = (
                f"{quote(text)} is neither 0 nor 1"
                if text
                else "the cell is empty, and empty is not 0"
            )
            problem = f"{fault}. Write 1 if seen and 0 if not, unless this column is no occasion."
            whole = all(map(str.isdigit, coded.texts)) and not roles.has("freq")
            others = ["freq"] * (whole and roles.role(index) == "occasion") + ["ignore"]
            raise roles.refuse(index, problem, *roles.as_(index, *others), row=coded.index(text))
        target[:] = coded.spread([marks[text] for text in coded.texts])
    return matrix.T


def _frequencies(roles: Roles, matrix: Array) -> Array:
    """A table of overlaps often has a row for those on no list, whose number nobody knows."""
    table, column = roles.table, roles.one("freq")
    seen = matrix.any(axis=1)
    freq = seen.astype(np.int64)
    if column is not None:
        freq[seen] = (table if seen.all() else table.only(np.flatnonzero(seen))).counts(column)
    unseen = np.flatnonzero(~seen).tolist()
    notable = column is None or any(
        table.columns[column][r] not in ("0", *cells.MISSING) for r in unseen
    )
    roles.table = table.noting(unseen, "never seen", notable)
    return freq


def _refuse_repeats(table: Table, column: int | None) -> None:
    if column is None:
        return
    first: dict[str, int] = {}
    table.refuse_faults(column)
    for row, text in enumerate(table.columns[column]):
        if text not in cells.MISSING and first.setdefault(text, row) != row:
            remedy = cells.ROUNDED if cells.is_rounded(text) else "Merge the two rows."
            problem = f"{quote(text)} is repeated from row {table.lines[first[text]]}. {remedy}"
            raise table.error(row, column, problem)
