"""Program MARK's encounter files (.inp): a history, a frequency for each group, a semicolon."""

import re
from typing import NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import InputError, Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures, from_matrix, matrix_of
from bayescr.tables.account import ColumnUse, LeftOut, TableAccount

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_STATEMENT = re.compile(r"(proc|glabel|time +interval|title)\b", re.IGNORECASE)
_LABEL = re.compile(r"\bglabel\s*\(\s*(\d{1,4})\s*\)\s*=\s*([^;]*)", re.IGNORECASE)
_OTHER_FORMATS = re.compile(
    r"^\s*(nest survival|known fate|recovery matrix) +group\s*=", re.IGNORECASE | re.MULTILINE
)
_FREQUENCY = re.compile(r"-?[0-9]{1,9}")
LIVE_DEAD = (
    "these look like MARK's live-dead (LDLD) histories, which have two digits for each occasion. "
    "Known fates and dead recoveries are not supported."
)


class MarkFile(NamedTuple):
    """``groups`` holds the group of each row of the captures, if there are several."""

    captures: Captures
    groups: Array | None
    notices: list[Notice]
    account: TableAccount


def looks_like_mark(text: str) -> bool:
    start = r"\s*(/\*|[01]{2,}[ \t]+-?\d[^;,\n]*;|(glabel\s*\(|proc +(title|chmatrix)))"
    return bool(re.match(start, text, re.IGNORECASE))


def other_format(history: str) -> str:
    """The name of the format to which a history that is not 0s and 1s belongs, if any."""
    if re.fullmatch(r"[01.]{2,}", history):
        return "Missed visits (.) are not supported."
    if re.fullmatch(r"[0-9A-Za-z.]{2,}", history) and "0" in history:
        return "Multi-state histories are not supported; write 1 for every state to pool them."
    return ""


def looks_live_dead(matrix: Array) -> bool:
    """In pairs (live, dead), nobody is first seen dead, or seen again after it."""
    if matrix.shape[1] % 2 or matrix.shape[1] < 6:
        return False
    seen = matrix[matrix.any(axis=1)]
    before = seen.cumsum(axis=1, dtype=np.int16)
    dead = seen[:, 1::2] > 0
    first_or_not_last = (before[:, 1::2] == 1) | (before[:, 1::2] < before[:, -1:])
    if (dead & first_or_not_last).any():
        return False
    return bool(dead.any(axis=0).sum() > 2 and len(np.unique(seen, axis=0)) > 5)


def read_mark(
    text: str, name: str, group: str | None, groups: int | None, insisted: bool
) -> MarkFile:
    """``groups`` is the number of frequency columns; any after them are covariates."""
    lines, records, statements = _records(text, name)
    opening = _COMMENT.search(text)
    preamble = " ; ".join([opening[0][:5000] if opening else "", *statements.values()])
    labels = {
        int(n): label.strip(" '\"") for n, label in _LABEL.findall(";".join(statements.values()))
    }
    count, remarks = _group_count(preamble, name, records, groups, labels)
    for line, record in zip(lines, records, strict=True):
        _check(record, records[0], count, f"{name}, line {line}")
    matrix = matrix_of([record[0] for record in records])
    remarks += _require_live_histories(matrix, preamble, name, insisted)
    table = np.array([record[1 : count + 1] for record in records], dtype=np.int64)
    names = [labels.get(number) or str(number) for number in range(1, count + 1)]
    chosen = list(range(count)) if group is None else [_chosen(str(group), names, name)]
    text = (
        f"{name}: its {count} frequency columns were read as groups and pooled. Choose one "
        "with --group; if some are covariates, give the number of groups with --groups."
    )
    notices = [Notice("groups-pooled", text)] * (len(chosen) > 1)
    rows, columns = np.nonzero(table[:, chosen])
    freq = table[:, chosen][rows, columns]
    removals = (
        {"removed": freq < 0, "removal_place": f"{name}, line {lines[rows[freq.argmin()]]}"}
        if (freq < 0).any()
        else {}
    )
    uses = [ColumnUse("history", "ch", "plain")] + [
        ColumnUse(f"column {i + 2}", "freq", "plain")
        if i in chosen
        else ColumnUse(f"column {i + 2}", "ignore", "plain" if i < count else "unused")
        for i in range(len(records[0]) - 1)
    ]
    skipped = tuple(LeftOut(line, "a statement", False) for line in statements)
    return MarkFile(
        from_matrix(matrix[rows], np.abs(freq), **removals),
        np.array(names)[columns] if len(chosen) > 1 else None,
        notices,
        TableAccount(name, None, "mark", tuple(uses), len(records), skipped, tuple(remarks)),
    )


def _chosen(group: str, names: list[str], name: str) -> int:
    if group.isdecimal() and 1 <= int(group[:9]) <= len(names):
        return int(group) - 1
    if group in names:
        return names.index(group)
    labels = [quote(each) for each in names if not each.isdecimal()]
    raise InputError(
        f"{name}: there is no group {quote(group)}. Give a number from 1 to {len(names)}"
        f"{f', or one of {listed(labels)}' if labels else ''}."
    )


def _records(text: str, name: str) -> tuple[list[int], list[list[str]], dict[int, str]]:
    """Each record's line and words, and the statements of MARK's older programs by line."""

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
    statements: dict[int, str] = {}
    for piece in (*pieces, rest):
        if words := piece.split():
            start = line + piece.count("\n", 0, piece.index(words[0]))
            if other := words[0].isalpha() and _OTHER_FORMATS.search(piece):
                raise InputError(
                    f"{name}, line {start}: this is MARK's {other[1].lower()} format, which holds "
                    "no capture histories. It is not supported."
                )
            if _STATEMENT.match(piece.lstrip()):
                statements[start] = f"{statements.get(start, '')};{piece}"
            else:
                lines.append(start)
                records.append(words)
        line += piece.count("\n")
    if rest.strip():
        raise InputError(f"{name}, line {start}: the record does not end. Add a semicolon.")
    if not records:
        raise InputError(f"{name}: there are no records. Each looks like: 0101 3;")
    return lines, records, statements


def _stated(word: str, preamble: str) -> set[int]:
    """The numbers given as "groups=2" or as "2 groups", but not as in "occasions=3 groups"."""
    assigned = re.findall(rf"\b{word}s\s*=\s*(\d{{1,5}})\b", preamble, re.IGNORECASE)
    rest = re.sub(r"=\s*\d+", ";", preamble)
    counted = re.findall(rf"(?<![\w.])(\d{{1,5}})[ \t]+{word}s?\b(?!\s*[;\d])", rest, re.IGNORECASE)
    return set(map(int, assigned + counted))


def _group_count(
    preamble: str, name: str, records: list[list[str]], groups: int | None, labels: dict[int, str]
) -> tuple[int, list[str]]:
    columns = max(len(records[0]) - 1, 1)
    if groups is not None:
        if not 1 <= groups <= columns:
            raise InputError(
                f"{name}: {groups} groups are stated but there are {columns} columns. Set --groups."
            )
        return groups, []
    if columns == 1:
        return 1, []
    named = [*labels, *map(int, re.findall(r"\bgroup\s*=?\s*(\d{1,4})\b", preamble, re.IGNORECASE))]
    # "group=2" may be one group's number, and so says only that there are at least so many.
    counts = _stated("group", preamble) or ({max(labels)} if labels else set())
    stated = counts or ({max(named)} if named else set())
    decimals = [i for record in records for i, word in enumerate(record[2:], 2) if "." in word]
    if stated == {columns} or not (stated or decimals):
        return columns, []
    if len(counts) == 1 and max(named, default=1) <= (count := max(counts)) < columns:
        return count, [
            f"The file states {count} group(s), so the later columns were taken as covariates; "
            "if that is wrong, give --groups."
        ]
    if decimals and min(decimals) == 2:
        return 1, []
    doubt = (
        f"its comment mentions {listed(sorted(stated))} group(s)"
        if stated
        else "some are covariates"
    )
    raise InputError(
        f"{name}: {columns} columns follow the history, but {doubt}. Say how many are group "
        "frequencies with --groups."
    )


def _require_live_histories(matrix: Array, preamble: str, name: str, insisted: bool) -> list[str]:
    digits, stated = matrix.shape[1], _stated("occasion", preamble)
    paired = stated == {digits / 2}
    if not insisted and (paired or (digits not in stated and looks_live_dead(matrix))):
        evidence = f" The comment states {digits // 2} occasions, for {digits} digits." * paired
        raise InputError(
            f"{name}: {LIVE_DEAD}{evidence} If each digit is an occasion, say --layout mark."
        )
    remark = f"The comment mentions {listed(sorted(stated))} occasions; all {digits} were read."
    return [remark] * bool(stated and digits not in stated)


def _check(record: list[str], first: list[str], groups: int, place: str) -> None:
    if record[0].strip("01"):
        raise InputError(
            f"{place}, history: {quote(record[0])} is not made of 0 and 1. "
            f"{other_format(record[0]) or 'Correct it, or put it in a /* comment */.'}"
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
