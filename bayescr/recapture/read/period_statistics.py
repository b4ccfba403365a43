"""An open population given as statistics, with one row for each period."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.estimates import Array
from bayescr.recapture.periods import Periods, PeriodStatistics
from bayescr.recapture.read.history_columns import is_binary
from bayescr.tables import cells
from bayescr.tables.account import Account
from bayescr.tables.roles import Naming, Roles
from bayescr.tables.sources import Found, Sheets, find_tables
from bayescr.tables.vocabulary import Vocabulary

VOCABULARY = Vocabulary(Path(__file__).with_name("statistics.toml"))
is_series = re.compile("[fn][1-9][0-9]{0,4}").fullmatch
_MOST = limits.COUNT * limits.OCCASIONS


def read_period_statistics(
    source: Any,
    *,
    columns: Mapping[str, str] | None = None,
    sheet: Sheets = None,
    encoding: str | None = None,
) -> PeriodStatistics:
    """Read per-period statistics, for `open_population`.

    Every method needs the columns ``n``, ``u`` and ``v``, or a textbook's ``n``, ``m``, ``R``,
    ``r`` and ``z``. ``m0`` also needs ``C``; ``mh-darroch`` ``C`` and ``C2``; ``mh-chao`` ``f1``
    and ``f2``; and ``mt`` ``n1``, ``n2``, ... The arguments are those of `read_surveys`.
    """
    naming = Naming.of(VOCABULARY, columns, is_series)
    return from_table(find_tables(source, naming.knows, sheet, encoding), naming)


def holds_statistics(roles: Roles) -> bool:
    """Lists may be called U, V and N too."""
    enough = roles.has("n") and roles.has("u", "m") and roles.has("v", "r", "z")
    return enough and not all(is_binary(roles.table.distinct(i)) for i in roles.all("n", "u", "m"))


def from_table(found: Found, naming: Naming) -> PeriodStatistics:
    naming.require_found(found.tables)
    roles = Roles(found.only_table(), naming)
    with roles.describing():
        periods = _Statistics(roles).periods()
    account = Account((roles.account("statistics"),), tuple(found.unused), VOCABULARY.roles)
    notices = (*account.notices(), *roles.table.hidden_rows())
    return PeriodStatistics(periods, roles.table.source, notices, account)


class _Statistics:
    def __init__(self, roles: Roles) -> None:
        table = roles.table
        totals = [
            row
            for row, text in enumerate(table.columns[0] if table.columns else ())
            if cells.is_total(text, certainly=True)
        ]
        self.roles, self.table = roles, table.without(totals, "totals")
        roles.table, self.size = self.table, len(self.table.lines)
        if not 1 < self.size <= limits.OCCASIONS:
            problem = f"give from 2 to {limits.OCCASIONS:,} rows, one for each period."
            raise table.error(None, None, problem)
        for index in roles.free():
            if is_series(table.keys[index]):
                roles.give(index, table.keys[index], "plain")
        # Capitals matter in a textbook: R is released beside r, and N and M are the estimates.
        for role in ("r", "n", "m"):
            both = [i for i in roles.all(role) if roles.how(i) != "stated"]
            for index in (i for i in both if len(both) > 1 and table.header[i][0].isupper()):
                roles.give(index, "R", "plain") if role == "r" else roles.release(index)
        if roles.has("u") and roles.has("v"):
            for index in roles.all("m", "r", "z"):
                roles.release(index)

    def column(self, role: str, blank: Mapping[int, float] | None = None) -> Any:
        """``blank`` gives the rows whose value is fixed by definition, and may be left out."""
        if (index := self.roles.one(role)) is None:
            return None
        fixed = {row % self.size: value for row, value in (blank or {}).items()}
        return np.array(
            [
                fixed[row]
                if row in fixed and (text in cells.MISSING or not text.strip("-–—"))
                else self.table.count(row, index, _MOST)
                for row, text in enumerate(self.table.columns[index])
            ],
            float,
        )

    def series(self, letter: str) -> list[Array]:
        found: list[Array] = []
        while (values := self.column(f"{letter}{len(found) + 1}")) is not None:
            found.append(values)
        return found

    def require(self, roles: str, holds: Array, problem: str) -> None:
        """``roles`` are the columns that may be at fault, separated by spaces."""
        if not holds.all():
            column = next((i for role in roles.split() for i in self.roles.all(role)), None)
            raise self.table.error(int(holds.argmin()), column, f"{problem} Correct the figures.")

    def first_and_last(self, n: Array) -> tuple[Array, Array]:
        """u and v, as given or from a textbook's m, r and z."""
        u, v = self.column("u", {0: n[0]}), self.column("v", {-1: n[-1]})
        m, r, z = (
            self.column("m", {0: 0}),
            self.column("r", {-1: 0}),
            self.column("z", {0: 0, -1: 0}),
        )
        if m is None:
            m = n - u
        self.require("m", m <= n, "more units were marked (m) than were seen (n).")
        if u is not None:
            self.require("u", u + m == n, "u and m must add up to n.")
        if z is not None:
            # Those at large after a period are seen in the next, or are passed over by it.
            implied = np.append((m + z)[1:], 0) - z
            capital = r is not None and self.table.header[self.roles.all("r")[0]][0] == "R"
            if capital and not self.roles.has("R") and (r >= implied).all() and r.sum() > m.sum():
                self.roles.give(self.roles.all("r")[0], "R")
            elif r is not None:
                fits = np.append(True, (r == implied)[:-1])
                self.require(
                    "z", fits, "z must be the z and r of the row above, less this row's m."
                )
            r = implied
            self.require("z", r >= 0, "z is more than the next row's m and z together.")
        if v is None:
            self.require("r z", r <= n, "more units were seen again (r) than were seen (n).")
        return n - m, n - r if v is None else v

    def removed(self, n: Array, v: Array) -> Array | None:
        released, removed = self.column("R", {-1: n[-1]}), self.column("removed", {-1: 0})
        if released is not None:
            self.require("R", released <= n, "more units were released than were seen (n).")
            if removed is not None:
                agree = np.append((released + removed == n)[:-1], True)
                self.require("R", agree, "those released and those removed must add up to n.")
            removed = n - released
        if removed is None or not removed[:-1].any():
            return None
        self.require("R removed", removed <= v, "more units were seen again than were released.")
        return removed

    def require_consecutive(self) -> None:
        for index in self.roles.all("period"):
            texts = self.table.columns[index]
            if self.roles.how(index) != "word" and all(map(str.isdecimal, texts)):
                numbers = self.table.counts(index, _MOST)
                # Calendar weeks start again from 1.
                if not (follows := (np.diff(numbers) == 1) | (numbers[1:] == 1)).all():
                    problem = "periods must follow one another, with none left out."
                    raise self.table.error(int(follows.argmin()) + 1, index, problem)

    def periods(self) -> Periods:
        roles, require = self.roles, self.require
        if not (roles.has("n") and roles.has("u", "m") and roles.has("v", "r", "z")):
            raise roles.refuse(
                None,
                "per-period statistics need the columns n, u and v, or n, m and r. Add them, or "
                'name yours as in --column "ITS NAME=n".',
            )
        n, captures, squares = map(self.column, ("n", "C", "C2"))
        u, v = self.first_and_last(n)
        self.require_consecutive()
        f, by_occasion = self.series("f"), np.array(self.series("n")).T
        if len(f) > 1 and (sum(f) == n).all():
            captures = (
                sum(k * each for k, each in enumerate(f, 1)) if captures is None else captures
            )
            squares = (
                sum(k * k * each for k, each in enumerate(f, 1)) if squares is None else squares
            )
        if by_occasion.size:
            captures = by_occasion.sum(axis=1) if captures is None else captures
            fits = (by_occasion.max(axis=1) <= n) & (by_occasion.sum(axis=1) == captures)
            require("n1", fits, "n1, n2, ... must be at most n, and add up to C.")
        once, twice = f[:2] if len(f) > 1 else (None, None)
        require("u", u <= n, "more units were new (u) than were seen (n).")
        require("v", v <= n, "more units were last seen (v) than were seen (n).")
        periods = Periods(
            np.ones(n.size, dtype=int), n, u, v, captures, squares, once, twice,
            by_occasion if by_occasion.size else None, self.removed(n, v),
        )  # fmt: skip
        require(
            "m n",
            n - u <= periods.at_large,
            "more units were seen again (n − u) than earlier rows leave to be seen.",
        )
        require(
            "v r",
            np.append(np.ones(n.size - 1, dtype=bool), u.sum() == v.sum()),
            "u and v must have the same total, as must m and r, since each unit is seen first once "
            "and last once.",
        )
        if captures is not None:
            require("C", captures >= n, "there are fewer captures (C) than units (n).")
        if f:
            require("f1", sum(f) <= n, "f1, f2, ... add up to more than n.")
        return periods
