"""An open population given as statistics, with one row for each period."""

from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.estimates import Array
from bayescr.recapture.periods import Periods, PeriodStatistics
from bayescr.recapture.read.history_columns import KNOWN
from bayescr.tables.table import Table, read_table


def read_period_statistics(
    source: Any, *, sheet: str | None = None, encoding: str | None = None
) -> PeriodStatistics:
    """Read per-period statistics, for `open_population`.

    Every method needs the columns ``n``, ``u`` and ``v``. ``m0`` also needs ``C``; ``mh-darroch``
    ``C`` and ``C2``; ``mh-chao`` ``f1`` and ``f2``; and ``mt`` ``n1``, ``n2``, ...
    The arguments are those of `read_surveys`.
    """
    return from_table(read_table(source, KNOWN, sheet=sheet, encoding=encoding))


def from_table(table: Table) -> PeriodStatistics:
    if not 1 < len(table.lines) <= limits.OCCASIONS:
        raise table.error(
            None, None, f"give from 2 to {limits.OCCASIONS:,} rows, one for each period."
        )

    def column(name: str) -> Any:
        index = table.find([name])
        return (
            None
            if index is None
            else np.array(table.counts(index, limits.COUNT * limits.OCCASIONS), float)
        )

    def series(letter: str) -> list[Array]:
        found: list[Array] = []
        while (values := column(f"{letter}{len(found) + 1}")) is not None:
            found.append(values)
        return found

    def require(name: str, holds: Array, problem: str) -> None:
        if not holds.all():
            raise table.error(
                int(holds.argmin()), table.find([name]), f"{problem} Correct the figures."
            )

    n, u, v, captures, squares = map(column, ("n", "u", "v", "c", "c2"))
    if n is None or u is None or v is None:
        raise table.error(
            None, None, "per-period statistics need the columns n, u and v. Add them."
        )
    for name, texts in zip(table.keys, table.columns, strict=True):
        if name in ("period", "week") and all(text.isdecimal() for text in texts):
            # Calendar weeks start again from 1.
            follows = np.append(True, (np.diff(column(name)) == 1) | (column(name)[1:] == 1))
            require(name, follows, "periods must follow one another, with none left out.")
    f, by_occasion = series("f"), np.array(series("n")).T
    if len(f) > 1 and (sum(f) == n).all():
        captures = sum(k * each for k, each in enumerate(f, 1)) if captures is None else captures
        squares = sum(k * k * each for k, each in enumerate(f, 1)) if squares is None else squares
    if by_occasion.size:
        captures = by_occasion.sum(axis=1) if captures is None else captures
        require(
            "n1",
            (by_occasion.max(axis=1) <= n) & (by_occasion.sum(axis=1) == captures),
            "n1, n2, ... must be at most n, and add up to C.",
        )
    once, twice = f[:2] if len(f) > 1 else (None, None)
    periods = Periods(
        np.ones(n.size, dtype=int),
        n,
        u,
        v,
        captures,
        squares,
        once,
        twice,
        by_occasion if by_occasion.size else None,
    )
    require("u", u <= n, "more units were new (u) than were seen (n).")
    require("v", v <= n, "more units were last seen (v) than were seen (n).")
    require(
        "n",
        n - u <= periods.at_large,
        "more units were seen again (n − u) than earlier rows leave to be seen.",
    )
    require(
        "v",
        np.append(np.ones(n.size - 1, dtype=bool), u.sum() == v.sum()),
        "u and v must have the same total, since each unit is seen first once and last once.",
    )
    if captures is not None:
        require("c", captures >= n, "there are fewer captures (C) than units (n).")
    if f:
        require("f1", sum(f) <= n, "f1, f2, ... add up to more than n.")
    return PeriodStatistics(periods, table.source)
