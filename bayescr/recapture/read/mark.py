"""Program MARK's encounter files (.inp): a history, a frequency for each group, a semicolon."""

import re

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import InputError, Notice, quote
from bayescr.recapture.histories import Captures, from_matrix, matrix_of

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_STATED_GROUPS = re.compile(r"\bgroups?\s*=\s*(\d{1,4})\b|\b(\d{1,4})\s+groups?\b", re.IGNORECASE)
_FREQUENCY = re.compile(r"-?[0-9]{1,9}")


def looks_like_mark(text: str) -> bool:
    return bool(re.match(r"\s*(/\*|[01]{2,}[ \t]+-?\d[^;,\n]*;)", text))


def read_mark(
    text: str, name: str, group: str | None, groups: int | None
) -> tuple[Captures, list[Notice]]:
    """``groups`` is the number of frequency columns; any after them are covariates."""
    lines, records = _records(text, name)
    count = _group_count(text, name, records, groups)
    for line, record in zip(lines, records, strict=True):
        _check(record, records[0], count, f"{name}, line {line}")
    table = np.array([record[1 : count + 1] for record in records], dtype=np.int64)
    notices = []
    if group is not None:
        if not str(group).isdecimal() or not 1 <= int(group) <= count:
            raise InputError(
                f"{name}: there is no group {quote(group)}. Give a number from 1 to {count}."
            )
        table = table[:, [int(group) - 1]]
    elif count > 1:
        text = (
            f"{name}: its {count} frequency columns were read as groups and pooled. Choose one "
            "with --group; if some are covariates, give the number of groups with --groups."
        )
        notices.append(Notice("groups-pooled", text))
    matrix = matrix_of([record[0] for record in records])
    released, removed = np.maximum(table, 0).sum(axis=1), np.maximum(-table, 0).sum(axis=1)
    if not removed.any():
        return from_matrix(matrix, released), notices
    return from_matrix(
        np.vstack([matrix, matrix]),
        np.append(released, removed),
        removed=np.repeat([False, True], len(matrix)),
        removal_place=f"{name}, line {lines[np.flatnonzero(removed)[0]]}",
    ), notices


def _records(text: str, name: str) -> tuple[list[int], list[list[str]]]:
    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise InputError(f"{name}, line {line}: this comment is never closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    if text.count(";") > limits.ROWS or len(text) > 2 * limits.CELLS:
        raise InputError(
            f"{name}: above the limit of {limits.ROWS:,} records or {limits.CELLS:,} cells. Use a "
            "log."
        )
    *pieces, rest = _COMMENT.sub(blank, text).split(";")
    lines, records, line = [], [], 1
    for piece in (*pieces, rest):
        if words := piece.split():
            lines.append(line + piece.count("\n", 0, piece.index(words[0])))
            records.append(words)
        line += piece.count("\n")
    if rest.strip():
        raise InputError(f"{name}, line {lines[-1]}: the record does not end. Add a semicolon.")
    if not records:
        raise InputError(f"{name}: there are no records. Each looks like: 0101 3;")
    return lines, records


def _group_count(text: str, name: str, records: list[list[str]], groups: int | None) -> int:
    columns = max(len(records[0]) - 1, 1)
    if groups is None and columns > 1 and (opening := _COMMENT.search(text)):
        stated = _STATED_GROUPS.search(opening[0][:5000])
        groups = stated and int(stated[1] or stated[2])
    if groups is not None:
        if not 1 <= groups <= columns:
            raise InputError(
                f"{name}: {groups} groups are stated but there are {columns} columns. Set --groups."
            )
        return groups
    decimals = [i for record in records for i, word in enumerate(record[2:], 2) if "." in word]
    if decimals and min(decimals) > 2:
        raise InputError(
            f"{name}: some of the columns after the history are covariates. Say how many are "
            "group frequencies with --groups."
        )
    return 1 if decimals else columns


def _check(record: list[str], first: list[str], groups: int, place: str) -> None:
    if record[0].strip("01"):
        raise InputError(
            f"{place}, history: {quote(record[0])} is not made of 0 and 1. Missed visits (.) and "
            "states (letters) are not supported; recode them."
        )
    if len(record[0]) != len(first[0]):
        raise InputError(
            f"{place}, history: {len(record[0])} occasions, where the first has {len(first[0])}. "
            "Correct it."
        )
    if len(record) != max(len(first), 2):
        raise InputError(
            f"{place}: {len(record) - 1} values follow the history, not {max(len(first) - 1, 1)}. "
            "Look for a missing frequency or semicolon."
        )
    for number, word in enumerate(record[1 : groups + 1], 1):
        if not _FREQUENCY.fullmatch(word):
            raise InputError(
                f"{place}, frequency {number}: {quote(word)} is not a count. Give a whole number."
            )
