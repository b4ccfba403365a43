"""Rows that are no place of their own, though they do not call themselves totals.

Among many small counts some are the sum of their neighbours by chance, so a sum alone proves
little. It takes a telling name, or a pattern that runs through the whole survey.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from bayescr.core.errors import Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.plants.read.rows import Rows, spelling
from bayescr.plants.read.words import NUMBERS, PART_LABELS, SURVEY_LABELS, says
from bayescr.tables import cells
from bayescr.tables.roles import Roles
from bayescr.tables.table import Table

# A sum below this is too often chance.
_TELLING_SUM = 20


def _numbers(table: Table, columns: Iterable[int], rows: Sequence[int]) -> Array:
    """By row and column. An area that was not walked adds nothing."""
    return np.array(
        [
            [0 if table.columns[i][r] in cells.MISSING else table.count(r, i) for r in rows]
            for i in columns
        ]
    ).T


def without_namesakes(roles: Roles) -> list[Notice]:
    """Leave out each row that bears the name of its region, or the like, and is its sum."""
    table, names = roles.table, roles.all("area") or roles.all("class")
    if not names:
        return []
    own = list(map(spelling, table.columns[names[0]]))
    surveys = [table.columns[i] for i in roles.all(*SURVEY_LABELS)]
    sums: set[int] = set()
    for column in roles.all("stratum", "class", "region", "city", "survey"):
        groups: dict[tuple[str, ...], list[int]] = {}
        for row, key in enumerate(zip(table.columns[column], *surveys, strict=True)):
            if row not in sums and not cells.is_total(own[row], certainly=True):
                groups.setdefault(tuple(map(spelling, key)), []).append(row)
        for (label, *_), members in groups.items():
            # Area 1 of district 1 is no namesake.
            named = [r for r in members if own[r] == label and not label.isdecimal()]
            if named and column != names[0]:
                total, rest = (
                    _numbers(table, roles.all(*NUMBERS), each).sum(axis=0)
                    for each in (named, [r for r in members if own[r] != label])
                )
                sums.update(named if total.any() and (total == rest).all() else ())
    text = (
        f"{table.source}: row {listed(table.lines[row] for row in sorted(sums))} was left out as "
        "a subtotal: it has the name of a group of rows, and is their sum. If it is a place of "
        "its own, rename it."
    )
    roles.table = table.without(sums, "totals", False)
    return [Notice("total-row", text)] * bool(sums)


def refuse_commentary(rows: Rows) -> None:
    """An average, an "of which" or last year's figure would be added to the rest."""
    table = rows.table
    for role in ("area", *PART_LABELS) if len(rows) > 1 else ():
        texts = rows.texts(role)
        known = set(map(spelling, texts))
        years = [text for text in set(texts) if cells.year_in(text) == text]
        for text in dict.fromkeys(texts):
            lone_year = role == "region" and years == [text] and len(set(texts)) > 1
            lone_year = lone_year and sum(map(cells.looks_numeric, set(texts))) == 1
            average = says("average", text)
            if average and role == "class":  # as in low, average and high
                values = _numbers(table, rows.roles.all(*NUMBERS), range(len(rows)))
                average = bool((abs(values[texts.index(text)] - values.mean(axis=0)) < 1).all())
            again = (
                says("again", text) and "(" in text and spelling(text.partition("(")[0]) in known
            )
            dated_sum = (year := cells.year_in(text)) and cells.is_total(text.replace(year, ""))
            if lone_year or average or again or dated_sum or says("commentary", text):
                problem = (
                    f"{quote(text)} seems to comment on the other rows, and would be added to "
                    "them. Remove the row; if it is a place of its own, rename it."
                )
                raise rows.error(texts.index(text), role, problem)


def totals_among_areas(rows: Rows) -> Iterator[Notice]:
    """Refuse what is nearly certainly a total, and warn of what may be."""
    names = rows.texts("area")
    counts = _numbers(rows.table, rows.roles.all("count"), range(len(rows)))[:, 0].tolist()
    shapes = [re.sub(r"\w*\d\w*", "0", name) for name in names]
    usual, times = Counter(shapes).most_common(1)[0]
    # A total is not numbered as the areas are.
    coded = [shape == usual and "0" in usual and 2 * times >= len(rows) for shape in shapes]
    order = range(len(rows))
    for sums in (_closing_sums(counts, order), _closing_sums(counts, order[::-1])):
        parts = sum(map(bool, counts)) - len(sums)
        large = parts > 2 and sum(counts[row] for row in sums) >= _TELLING_SUM
        if sums and not any(coded[row] for row in sums) and (large or any(coded)):
            also = f", as is row {listed(rows.table.lines[r] for r in sums[1:])}" * (len(sums) > 1)
            problem = (
                f"{quote(names[sums[0]])} is the sum of the areas next to it{also}. If it is a "
                "total, remove it or call it 'Total'; if it is a real area, move it between others."
            )
            raise rows.error(sums[0], "area", problem)
    suspects = {*_sums_of_groups(rows, counts, coded), *_sums_of_blocks(counts, coded)}
    for row in sorted(suspects):
        yield Notice(
            "possible-total",
            f"{rows.table.source}, row {rows.table.lines[row]}: {quote(names[row])} was counted as "
            "an area, but looks like the sum of other areas. If it is a total, remove it: the "
            "estimate counts those people twice.",
        )


def _closing_sums(counts: list[int], order: Sequence[int]) -> list[int]:
    """The sums, if the rows fall wholly into runs that each end in theirs."""
    sums: list[int] = []
    running = parts = closed = 0
    for row in order:
        if parts > 1 and counts[row] == running:
            sums.append(row)
            running, parts, closed = 0, 0, closed + running
        elif len(sums) > 1 and not parts and counts[row] == closed:  # the sum of the sums
            sums.append(row)
        else:
            running, parts = running + counts[row], parts + bool(counts[row])
    return [] if running else sums


def _sums_of_groups(rows: Rows, counts: list[int], coded: list[bool]) -> Iterator[int]:
    """The rows that hold half of their survey or region, or about half under its name."""
    names = rows.texts("area")
    for labels in ([""] * len(rows), *map(rows.texts, (*PART_LABELS, "city"))):
        groups: dict[str, list[int]] = {}
        for row in (row for row, count in enumerate(counts) if count):
            groups.setdefault(spelling(labels[row]), []).append(row)
        for label, members in groups.items():
            row = max(members, key=lambda r: (counts[r], not coded[r]))
            rest = sum(counts[r] for r in members) - counts[row]
            named = bool(label) and label in spelling(names[row]) and not coded[row]
            near = named and abs(counts[row] - rest) <= 0.1 * rest
            enough = len(members) > (4 if coded[row] else 2) and not (coded[row] and label)
            if rest >= _TELLING_SUM and (near or (enough and counts[row] == rest)):
                yield row


def _sums_of_blocks(counts: list[int], coded: list[bool]) -> Iterator[int]:
    """The rows with a name, that are the sum of all the numbered areas up to the next name."""
    for is_coded, members in groupby(range(len(counts)), coded.__getitem__):
        block = list(members)
        total = sum(counts[row] for row in block)
        if is_coded and total >= _TELLING_SUM:
            ends = (block[0] - 1, block[-1] + 1)
            yield from (row for row in ends if 0 <= row < len(counts) and counts[row] == total)
