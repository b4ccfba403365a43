"""One survey's rows of a table: their labels, and their numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from bayescr.core.errors import Notice, quote
from bayescr.plants.read.columns import CountTable, Kind
from bayescr.plants.read.words import NUMBERS, SURVEY_LABELS
from bayescr.tables import cells
from bayescr.tables.account import IGNORE, TableError
from bayescr.tables.roles import Roles
from bayescr.tables.table import Table

_MOST_NOTES = 2000


def spelling(label: str) -> str:
    """Labels that differ only in case or spacing are one."""
    return " ".join(label.casefold().split())


@dataclass
class Rows:
    """``label`` is None if the file does not name the survey."""

    table: Table
    roles: Roles
    kind: Kind
    label: str | None
    notices: list[Notice] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.table.lines)

    def column(self, role: str) -> int | None:
        return self.roles.one(role)

    def texts(self, role: str) -> Sequence[str]:
        column = self.column(role)
        return [""] * len(self) if column is None else self.table.columns[column]

    def unread(self) -> list[int]:
        """The columns with no role, but for those that the user has said to ignore."""
        roles = self.roles
        return [*roles.free(), *(i for i in roles.all(IGNORE) if roles.how(i) != "stated")]

    def prose(self) -> Iterator[str]:
        """The sheet's name, titles, footnotes and notes. A note on one decoy is about that one."""
        yield from filter(None, (self.table.sheet, *self.table.asides))
        for column in self.unread() if self.kind != "decoys" else ():
            yield from self.table.distinct(column)[:_MOST_NOTES]

    def error(self, row: int | None, role: str, problem: str) -> TableError:
        return self.roles.described(self.table.error(row, self.column(role), problem))

    def labels(self, role: str) -> list[str | None]:
        """Each in its first spelling, or None throughout if there is no such column."""
        if (column := self.column(role)) is None:
            return [None] * len(self)
        first: dict[str, str] = {}
        texts, spelt = self.table.columns[column], {}
        for row, text in enumerate(texts):
            if text not in spelt:
                spelt[text] = first.setdefault(spelling(text), self.table.label(row, column))
        if role != "area":
            self.notices += self._lookalikes(column, list(first.values()))
        return [spelt[text] for text in texts]

    def _lookalikes(self, column: int, labels: list[str]) -> Iterator[Notice]:
        first: dict[str, str] = {}
        for label in labels:
            if (other := first.setdefault(cells.loosely(label), label)) != label:
                yield Notice(
                    "similar-units",
                    f"{self.table.source}, column {quote(self.table.names[column])}: "
                    f"{quote(other)} and {quote(label)} were taken as different. If they are one, "
                    "spell them alike.",
                )

    def numbers(self) -> dict[str, list[int]]:
        """The table's counts, with the decoys' as yes, maybe and no wherever that takes a sum."""
        given = {}
        for role in NUMBERS:
            if (column := self.column(role)) is None:
                continue
            filled = [text not in cells.MISSING for text in self.table.columns[column]]
            if role == "people_interviewed" and any(filled) and not all(filled):
                raise self.error(
                    filled.index(False),
                    role,
                    "the cell is empty, but other classes of this survey have a number. Give "
                    "people_interviewed for every class or for none.",
                )
            checked_only = role == "plants" and self.roles.has("yes") and self.roles.has("no")
            # Interviews must be written as 0 if none: an empty cell would drop plants unnoticed.
            if any(filled) or not (checked_only or role == "people_interviewed"):
                given[role] = self.table.counts(column).tolist()
        rows = [self._answers({k: v[i] for k, v in given.items()}, i) for i in range(len(self))]
        return {role: [row[role] for row in rows] for role in rows[0]} if rows else {}

    def _answers(self, given: dict[str, int], row: int) -> dict[str, int]:
        stated, interviewed = given.get("plants"), given.get("interviewed", 0)
        given.setdefault("maybe", 0)
        if (found := given.pop("found", None)) is not None:
            if stated is not None and found > stated:
                problem = (
                    f"{found:,} plants were found but only {stated:,} were placed. Check whether "
                    "'found' and 'plants' are swapped."
                )
                raise self.error(row, "found", problem)
            apart = "no" in given and stated == interviewed + found + given["maybe"] + given["no"]
            given["yes"] = found if apart else found - interviewed
            if given["yes"] < 0:
                problem = f"fewer were found than the {interviewed:,} interviewed. Correct one."
                raise self.error(row, "found", problem)
        parts = [role for role in ("interviewed", "yes", "maybe", "no") if role in given]
        total = sum(given[role] for role in parts)
        if stated is None:
            return given
        if total <= stated and (rest := {"yes", "no"} - set(given)):
            return given | {rest.pop(): stated - total}
        if total != stated:
            raise self.error(
                row,
                "plants",
                f"{stated:,} plants are stated but {' + '.join(parts)} is {total:,}. Each plant "
                "belongs under exactly one of these; correct whichever number is wrong.",
            )
        return given


def by_survey(found: CountTable, sheet_label: str | None) -> list[Rows]:
    """``sheet_label`` names the survey of a sheet that is one of several."""
    table, roles = found.table, found.roles
    columns = [index for role in SURVEY_LABELS if (index := roles.one(role)) is not None]
    groups: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for row in range(len(table.lines)):
        label = " ".join(table.label(row, column) for column in columns)
        if label not in groups and (
            (earlier := spellings.setdefault(spelling(label), label)) != label
        ):
            raise table.error(
                row,
                columns[0],
                f"{quote(label)} is spelt {quote(earlier)} in row {table.lines[groups[earlier][0]]}"
                ". Spell them alike if they are one survey, or else rename one.",
            )
        groups.setdefault(label, []).append(row)
    if roles.has("year", "survey"):
        sheet_label = None
    return [
        Rows(
            table.only(rows),
            roles,
            found.kind,
            " ".join(filter(None, (label, sheet_label))) or None,
            list(found.notices),
        )
        for label, rows in groups.items()
    ]
