"""Rows of totals in a survey file. Counted as a class, one would double the estimate."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.tables import cells
from bayescr.tables.table import Table

# Among more rows than these, some would add up to another by chance.
_MOST_FOR_ANY_ROWS, _MOST_FOR_ANY_RUN = 12, 60


def without_totals(
    table: Table, known: Collection[int], counts: list[int], surveys: Collection[int]
) -> tuple[Table, list[Notice]]:
    """Drop the rows that say they are totals, once they prove to be."""
    # A label may stand in a column that is not ours, but a remark is no label.
    labels = [
        i for i in range(len(table.header)) if i not in counts and (i in known or i < min(counts))
    ]
    rows = range(len(table.lines))
    words = {text for i in labels for text in table.distinct(i) if cells.is_total(text)}
    totals = {row for i in labels for row, text in enumerate(table.columns[i]) if text in words}
    kept = [row for row in rows if row not in totals]
    for row in sorted(totals):
        texts = {i: table.columns[i][row] for i in labels}
        shared = {i: text for i, text in texts.items() if text and not cells.is_total(text)}
        parts = [r for r in kept if all(table.columns[i][r] == text for i, text in shared.items())]
        # A subtotal without its survey's name covers the rows since the total before it.
        start = max((t for t in totals if t < row), default=-1)
        # "North subtotal" covers North's rows, wherever they stand.
        named = [
            r
            for r in parts
            if any(table.columns[i][r] in text for i, text in texts.items() if text in words)
        ]
        runs = (parts, [r for r in kept if start < r < row], named, kept)
        if any(run and _agreement(table, row, run, counts) == 1 for run in runs):
            continue
        says_so = any(cells.is_total(text, certainly=True) for text in texts.values())
        near = any(len(run) > 1 and _agreement(table, row, run, counts) >= 0.5 for run in runs)
        if not kept or not (says_so or near):
            totals.remove(row)  # a class called "all", or a file with nothing else
            continue
        raise table.error(
            row,
            next(i for i, text in texts.items() if cells.is_total(text)),
            "this looks like a row of totals, but it is not the sum of the other rows. Correct "
            "the figures or remove the row; if it is a real class or survey, rename it.",
        )
    lines = listed(sorted({table.lines[row] for row in totals}))
    notice = Notice("total-row", f"{table.source}: the totals in row {lines} were left out.")
    notices = [notice, *_below_total(table, totals, labels, surveys)] if totals else []
    return table.without(totals, "totals", False), notices


def _below_total(
    table: Table, totals: set[int], labels: list[int], surveys: Collection[int]
) -> Iterator[Notice]:
    """What follows a survey's last plain "Total" is seldom a part of it."""
    last = max(totals)
    named = " ".join(table.columns[i][last] for i in labels if i not in surveys)
    if last < 2 or not re.fullmatch(r"(?i)[\W\d]*(grand )?totals?[\W\d]*", named):
        return
    below = [
        table.lines[row]
        for row in range(last + 1, len(table.lines))
        if all(table.columns[i][row] == table.columns[i][last - 1] for i in surveys)
    ]
    if below:
        yield Notice(
            "possible-total",
            f"{table.source}: row {listed(below)} stands below the total, but was added to the "
            "rows above it. Remove it unless it is a part of the same count.",
        )


def _agreement(table: Table, row: int, parts: list[int], counts: list[int]) -> float:
    """The share of a row's numbers that are the sums of ``parts``. Two zeros prove nothing."""
    pairs = [
        (
            table.count(row, i, limits.COUNT**2),
            sum(table.count(r, i) for r in parts if table.columns[i][r] not in cells.MISSING),
        )
        for i in counts
        if table.columns[i][row] not in cells.MISSING
    ]
    agree = [stated == summed for stated, summed in pairs if stated or summed]
    return sum(agree) / len(agree) if agree else 1.0


def unnamed_totals(table: Table, classes: int | None, counts: list[int]) -> Iterator[Notice]:
    """Look among one survey's classes for totals that do not call themselves so."""
    filled = [i for i in counts if cells.MISSING.isdisjoint(table.columns[i])]
    values = np.array([table.counts(i) for i in filled]).T
    # A row of zeros would make a sum of any two rows that are alike.
    table, values = table.only(np.flatnonzero(values.any(axis=1))), values[values.any(axis=1)]
    running = np.vstack([0 * values[:1], values.cumsum(axis=0)])
    ends = {tuple(sums): end for end, sums in enumerate(running.tolist())}
    for row, own in enumerate(values if len(values) > 2 else ()):
        others = running[-1] - own
        if (own == others).all() and row == len(values) - 1:
            raise table.error(
                row,
                classes,
                "every number in this row is the sum of the rows above. If it is a total, remove "
                "it or call it 'Total'; if it is a real class, move it above the others.",
            )
        above = ends.get(tuple((running[row] - own).tolist()), row) < row - 1
        below = ends.get(tuple((running[row + 1] + own).tolist()), row) > row + 2
        nearly = (own != others).sum() < 2 and np.count_nonzero(own) > 2
        if (above or below or nearly or _is_sum_of_some(values, row)) and classes is not None:
            yield Notice(
                "possible-total",
                f"{table.source}, row {table.lines[row]}: {quote(table.columns[classes][row])} "
                "was counted as a class, but looks like the sum of other rows. If it is a total, "
                "remove it: the estimate counts those people twice.",
            )


def _is_sum_of_some(values: Array, row: int) -> bool:
    """Whether a row is the sum of two or more others, that need not stand next to it."""
    own = values[row]
    if len(values) > _MOST_FOR_ANY_RUN or np.count_nonzero(own) < 3 or own.max() < 50:
        return False
    others = np.delete(values, row, axis=0)
    if len(values) <= _MOST_FOR_ANY_ROWS:
        picks = np.arange(2 ** len(others))[:, None] >> np.arange(len(others)) & 1
    else:
        first, last = np.triu_indices(len(others))
        places = np.arange(len(others))
        picks = ((first[:, None] <= places) & (places <= last[:, None])).astype(int)
    return bool((picks[picks.sum(axis=1) > 1] @ others == own).all(axis=1).any())
