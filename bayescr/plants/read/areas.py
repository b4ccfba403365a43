"""A table of counts: a row for each area, or for each region and class."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayescr.core.errors import quote
from bayescr.plants.read.rows import Rows, spelling
from bayescr.plants.read.words import PART_LABELS, SAMPLING, answer_at, holds_answers, walked_in
from bayescr.tables import cells
from bayescr.tables.roles import Naming


@dataclass(frozen=True, slots=True)
class Area:
    """A label is None where the table has no such column. ``count`` is None if not walked."""

    name: str | None
    region: str | None
    class_: str | None
    stratum: str | None
    count: int | None
    people_interviewed: int | None


class Stratum(NamedTuple):
    """The areas sampled together. ``walked`` indexes `Areas.areas`; ``size`` counts all areas."""

    region: str | None
    class_: str | None
    name: str | None
    walked: tuple[int, ...]
    size: int


@dataclass(frozen=True)
class Areas:
    """One survey's areas, in the order of ``rows``, through which a fault can name its cell."""

    areas: tuple[Area, ...]
    strata: tuple[Stratum, ...]
    rows: Rows

    @property
    def sampled(self) -> bool:
        return any(len(stratum.walked) < stratum.size for stratum in self.strata)

    def numbers(self, name: str) -> list[int | None]:
        """A further column by its header, such as the tents of each area that was walked."""
        table, roles = self.rows.table, self.rows.roles
        matches = Naming(roles.vocabulary, {}).positions(table, name)
        if len(matches) != 1 or roles.role(matches[0]) not in (None, "ignore", "dwellings"):
            spare = ", ".join(quote(table.names[i]) for i in roles.free() if table.is_numeric(i))
            problem = f"there is no further column of numbers called {quote(name)}."
            raise roles.refuse(None, f"{problem} The table has {spare or 'none'}.")
        roles.give(matches[0], "dwellings", "stated")
        return _where_walked(self.rows, matches[0], [a.count is not None for a in self.areas])


def area_key(name: str) -> str:
    """A spreadsheet may drop the leading zeros in one sheet and keep them in another."""
    return (name.lstrip("0") or "0") if name.isdecimal() else spelling(name)


def read_areas(rows: Rows) -> Areas:
    names, regions, classes, strata = map(rows.labels, ("area", *PART_LABELS, "stratum"))
    _refuse_repeats(rows, names, regions, classes, strata)
    if not rows.roles.has("area"):
        require_no_sampling(rows)
    walked = _walked(rows) if rows.roles.has("area") else [True] * len(rows)
    counts = _where_walked(rows, rows.column("count"), walked)
    interviews: Sequence[int | None] = [None] * len(rows)
    if not cells.MISSING.issuperset(rows.texts("people_interviewed")):
        interviews = _where_walked(rows, rows.column("people_interviewed"), walked)
    members: dict[tuple[str | None, str | None, str | None], list[int]] = {}
    for row, key in enumerate(zip(regions, classes, strata, strict=True)):
        members.setdefault(key, []).append(row)
    return Areas(
        tuple(map(Area, names, regions, classes, strata, counts, interviews)),
        tuple(
            Stratum(*key, tuple(r for r in own if walked[r]), _size(rows, own, walked))
            for key, own in members.items()
        ),
        rows,
    )


def require_no_sampling(rows: Rows) -> None:
    """Totals cannot be weighted: their sampling error needs the count of each area."""
    visited, sizes, weights = map(rows.texts, SAMPLING)
    for row in range(len(rows)):
        if weights[row] and _decimal(rows, row)[0] != 1:
            role = "weight"
        elif sizes[row] != visited[row] and (sizes[row] or not _says_yes(rows, row)):
            role = "areas_in_stratum" if sizes[row] else "visited"
        else:
            continue
        problem = (
            "only some areas seem to have been walked, and sampling needs a row for each area. "
            "Give a table with 'area', 'stratum', 'visited' and 'count', and the decoys with "
            "--decoys. If the counts are already for the whole city, leave these columns unread."
        )
        unread = {rows.table.names[index]: "ignore" for index in rows.roles.all(*SAMPLING)}
        raise rows.roles.refuse(rows.column(role), problem, unread, row=row)


def _says_yes(rows: Rows, row: int) -> bool:
    column = rows.column("visited")
    words = column is not None and holds_answers(rows.table, column)
    return words and answer_at(rows.table, row, column or 0, ("yes", "no")) == "yes"


def _refuse_repeats(rows: Rows, names: list[str | None], *labels: list[str | None]) -> None:
    first: dict[tuple[str | None, ...], int] = {}
    for row, (name, region, class_, stratum) in enumerate(zip(names, *labels, strict=True)):
        key = (area_key(name) if name else stratum, region, class_)
        if (earlier := first.setdefault(key, row)) == row:
            continue
        line = rows.table.lines[earlier]
        if name:
            problem = f"the area {quote(name)} is repeated from row {line}. Keep one row for it."
            raise rows.error(row, "area", problem)
        roles = rows.roles
        spare = [i for i in roles.free() if len(rows.table.distinct(i)) == len(rows)]
        problem = (
            f"nothing tells this row from row {line}. Name each row's area in a column 'area'."
        )
        raise roles.refuse(None, problem, *(roles.as_(i, "area")[0] for i in spare[:2]), row=row)


def _walked(rows: Rows) -> list[bool]:
    table, column = rows.table, rows.column("visited")
    if column is not None:
        return [
            (walked_in(text) or answer_at(table, row, column, ("yes", "no"))) == "yes"
            for row, text in enumerate(table.columns[column])
        ]
    if (row := next((r for r, t in enumerate(rows.texts("count")) if not t), None)) is not None:
        problem = (
            "the cell is empty, and empty is not zero. Write 0 if nobody was there; if the area "
            "was not walked, say so in a column 'visited' of yes and no."
        )
        marks = [index for index in rows.roles.free() if holds_answers(table, index)]
        remedies = (rows.roles.as_(index, "visited")[0] for index in marks[:2])
        raise rows.roles.refuse(rows.column("count"), problem, *remedies, row=row)
    return [True] * len(rows)


def _where_walked(rows: Rows, column: int | None, walked: list[bool]) -> list[int | None]:
    assert column is not None
    table = rows.table
    for row, text in enumerate(table.columns[column]):
        if not walked[row] and text not in cells.MISSING and table.count(row, column):
            problem = "this area is marked as not walked, but has a number. Correct one of them."
            raise table.error(row, column, problem)
    values = iter(table.only([r for r, was in enumerate(walked) if was]).counts(column).tolist())
    return [next(values) if was else None for was in walked]


def _size(rows: Rows, members: list[int], walked: list[bool]) -> int:
    """How many areas a stratum has. Whatever columns say so must agree."""
    table, listed = rows.table, len(members)
    seen = [row for row in members if walked[row]]
    if not rows.roles.has("area"):
        return listed
    size = listed if len(seen) < listed else None
    if (column := rows.column("areas_in_stratum")) is not None and seen:
        if table.columns[column][seen[0]] in cells.MISSING:
            raise table.error(seen[0], column, "the cell is empty. Give the stratum's areas.")
        stated = table.count(seen[0], column)
        for row in seen:
            if table.columns[column][row] != table.columns[column][seen[0]]:
                raise _unlike(rows, row, seen[0], "areas_in_stratum")
        if stated < listed:
            problem = f"the stratum is said to have {stated:,} areas, but {listed:,} are listed."
            raise table.error(seen[0], column, f"{problem} Correct it, or the strata.")
        if size not in (None, stated):
            problem = f"the stratum is said to have {stated:,} areas, but {listed:,} are listed,"
            raise table.error(seen[0], column, f"{problem} walked or not. List them all.")
        size = stated
    if rows.roles.has("weight") and seen:
        weight, rounding = _decimal(rows, seen[0])
        texts = rows.texts("weight")
        for row in seen:
            if texts[row] != texts[seen[0]] and not math.isclose(_decimal(rows, row)[0], weight):
                raise _unlike(rows, row, seen[0], "weight")
        if size is not None and abs(weight - size / len(seen)) > rounding:
            problem = (
                f"the weight is {weight:g}, but {len(seen):,} of the stratum's {size:,} areas were "
                f"walked, which makes it {size / len(seen):.4g}. Correct whichever is wrong."
            )
            raise rows.error(seen[0], "weight", problem)
        size = size or _size_by_weight(rows, seen, weight, rounding)
    return size or listed


def _size_by_weight(rows: Rows, seen: list[int], weight: float, rounding: float) -> int:
    """A stratum has a whole number of areas, which not every weight allows."""
    size = round(weight * len(seen))
    moved = abs(size / len(seen) - weight)
    if moved > max(rounding, 0.01 * weight):
        problem = (
            f"a weight of {weight:g} on {len(seen):,} walked area(s) makes a stratum of "
            f"{weight * len(seen):.6g} areas, and rounding that would change the answer. Strata "
            "lie within each region and class: give the number of areas in each under "
            "'areas_in_stratum', in place of the weights."
        )
        raise rows.error(seen[0], "weight", problem)
    if moved > rounding:
        rows.roles.remark("Weights were moved by up to 1%, to give each stratum whole areas.")
    return size


def _unlike(rows: Rows, row: int, first: int, role: str) -> Exception:
    return rows.error(
        row,
        role,
        f"this differs from row {rows.table.lines[first]}, which has the same region, class and "
        "stratum. Correct it, or tell the strata apart in a column 'stratum'.",
    )


def _decimal(rows: Rows, row: int) -> tuple[float, float]:
    """A weight, and how far its rounding may have moved it."""
    text = rows.texts("weight")[row].replace(",", ".")
    try:
        weight = float(text)
    except ValueError:
        weight = math.nan
    if not 1 <= weight <= 1e6:
        problem = f"{quote(text)} is not a weight. Give how many areas this stands for: 1 or more."
        raise rows.error(row, "weight", cells.fault_of(text) or problem)
    return weight, 0.51 * 10.0 ** -max(len(text.partition(".")[2]), 1) + 1e-9
