"""Give each column of a table a role, and keep the account of it. Every reader does it here."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayescr.core.errors import InputError, Notice, closest, listed, quote, require_choice
from bayescr.tables import cells
from bayescr.tables.account import IGNORE, ColumnUse, How, TableAccount, TableError, as_options
from bayescr.tables.table import Table
from bayescr.tables.vocabulary import Vocabulary

ROW_NAMES = "row names"
# What R, pandas and people put over a column that only numbers the rows.
_ROW_NAME_KEYS = ("", "x", "1", "unnamed0", "index", "row", "rowname", "rownames", "#", "nr", "num")
_STRENGTH: dict[How, int] = {"stated": 3, "plain": 2, "contents": 1, "word": 1, "unused": 0}


@dataclass(frozen=True)
class Naming:
    """The words that a reader knows, and the roles that the user has stated."""

    vocabulary: Vocabulary
    stated: Mapping[str, str]

    @classmethod
    def of(
        cls, vocabulary: Vocabulary, columns: Any, is_role: Callable[[str], Any] = lambda _: False
    ) -> "Naming":
        """``is_role`` admits roles beyond the vocabulary's, such as a numbered series."""
        if columns is not None and not isinstance(columns, Mapping):
            raise InputError('columns: give a dict, such as {"Total seen": "count"}.')
        stated = {}
        for theirs, given in (columns or {}).items():
            ours = str(given).strip()
            if ours not in vocabulary.roles and not is_role(ours):
                ours = vocabulary.plain.get(cells.column_key(ours), ours)
                require_choice("role of a column", ours, vocabulary.roles)
            stated[cells.as_text(theirs).strip()] = ours
        return cls(vocabulary, stated)

    @cached_property
    def _stated_keys(self) -> set[str]:
        return set(map(cells.column_key, self.stated)) - {""}

    def knows(self, text: str) -> bool:
        """Whether a cell reads like the name of a column."""
        if self.stated and cells.column_key(text) in self._stated_keys:
            return not cells.looks_numeric(text)
        return self.vocabulary.meanings(text) not in ((), (IGNORE,))

    def positions(self, table: Table, theirs: str) -> list[int]:
        """By the exact name if there is one, since "No." and "no" may stand side by side."""
        key = cells.column_key(theirs)
        for names, name in ((table.names, theirs), (table.keys, key)):
            if name and (matches := [i for i, each in enumerate(names) if each == name]):
                return matches
        number = key.removeprefix("column")
        return [i for i in range(len(table.header)) if key != number == str(i + 1)]

    def require_found(self, tables: Sequence[Table]) -> None:
        """A mistyped --column must not pass unnoticed."""
        for theirs in self.stated:
            if not any(self.positions(table, theirs) for table in tables):
                names = list(dict.fromkeys(name for table in tables for name in table.names))
                guess = closest(theirs, names, 0.6)
                error = tables[0].error(
                    None,
                    None,
                    f"--column names {quote(theirs)}, but there is no such column."
                    f"{f' Did you mean {quote(guess)}?' if guess else ''} The header has "
                    f"{listed(map(quote, names), 20)}.",
                )
                raise Roles(tables[0], self).described(error)


class Roles:
    """The role of each column. A reader refines what the names say, and replaces ``table``."""

    def __init__(self, table: Table, naming: Naming) -> None:
        self.table, self.vocabulary = table, naming.vocabulary
        self._uses: dict[int, tuple[str, How]] = {}
        # The columns whose names have several meanings.
        self.questions: dict[int, tuple[str, ...]] = {}
        for index, header in enumerate(table.header):
            meanings = self.vocabulary.meanings(header)
            if len(meanings) == 1:
                plain = table.keys[index] in self.vocabulary.plain
                self.give(index, meanings[0], "plain" if plain else "word")
            elif meanings:
                self.questions[index] = meanings
        if table.header and any(table.header[1:]) and self._has_row_names():
            self.give(0, ROW_NAMES, "plain")
        for theirs, ours in naming.stated.items():
            for index in naming.positions(table, theirs):
                self.give(index, ours, "stated")

    def _has_row_names(self) -> bool:
        table = self.table
        return table.keys[0] in _ROW_NAME_KEYS and cells.are_row_numbers(table.columns[0])

    def give(self, index: int, role: str, how: How = "contents") -> None:
        self._uses[index] = role, how
        self.questions.pop(index, None)

    def remark(self, sentence: str) -> None:
        if sentence not in self.table.remarks:
            self.table = self.table.remarking(sentence)

    def release(self, index: int) -> None:
        self._uses.pop(index, None)

    def rename(self, role: str, other: str) -> None:
        for index in self.all(role):
            self.give(index, other, self.how(index))

    def role(self, index: int) -> str | None:
        return self._uses[index][0] if index in self._uses else None

    def how(self, index: int) -> How:
        return self._uses[index][1] if index in self._uses else "unused"

    def all(self, *roles: str) -> list[int]:
        return sorted(index for index, (role, _) in self._uses.items() if role in roles)

    def has(self, *roles: str) -> bool:
        return bool(self.all(*roles))

    def one(self, role: str) -> int | None:
        """The column with this role. A stated role beats a plain name, and that a word."""
        if not (found := self.all(role)):
            return None
        strongest = max(_STRENGTH[self.how(index)] for index in found)
        first, *others = (index for index in found if _STRENGTH[self.how(index)] == strongest)
        if others:
            problem = (
                f"this says the same as column {quote(self.table.names[first])}: both were taken "
                f"as {quote(role)}. Keep one, or give the other its role."
            )
            both = (others, [first, *others[1:]])
            names = self.table.names
            raise self.refuse(others[0], problem, *({names[i]: IGNORE for i in o} for o in both))
        for index in set(found) - {first}:
            self.release(index)
        return first

    def free(self) -> list[int]:
        """The columns that hold something and have no role yet."""
        table = self.table
        return [
            index
            for index, header in enumerate(table.header)
            if index not in self._uses and (header or any(table.distinct(index)))
        ]

    def as_(self, index: int, *roles: str) -> list[dict[str, str]]:
        """The remedies that give a column one or another of these roles."""
        return [{self.table.names[index]: role} for role in roles]

    def refuse(
        self, column: int | None, problem: str, *remedies: dict[str, str], row: int | None = None
    ) -> TableError:
        options = f" Use {' or '.join(map(as_options, remedies))}." if remedies else ""
        error = self.described(self.table.error(row, column, problem + options))
        error.remedies = remedies
        return error

    def ask(self, index: int, meanings: Iterable[str]) -> TableError:
        choices = list(meanings)
        said = "; or ".join(f"{self.vocabulary.roles[role]} ({role})" for role in choices)
        problem = f"this may be {said}. Say which it is."
        return self.refuse(index, problem, *self.as_(index, *choices, IGNORE))

    def described(self, error: TableError) -> TableError:
        error.columns, error.roles = self.uses(), self.vocabulary.roles
        return error

    @contextmanager
    def describing(self) -> Iterator[None]:
        """Add the columns and roles to any refusal of this table that lacks them."""
        try:
            yield
        except TableError as error:
            if not error.columns and error.source == self.table.source:
                self.described(error)
            raise

    def unused_numbers(self, columns: Sequence[int], advice: str = "") -> list[Notice]:
        names = listed(quote(self.table.names[index]) for index in columns)
        text = f"{self.table.source}: the numbers under {names} were not used. {advice}"
        return [Notice("unused-column", text.strip())] * bool(columns)

    def uses(self) -> tuple[ColumnUse, ...]:
        return tuple(
            ColumnUse(self.table.names[index], self.role(index) or IGNORE, self.how(index))
            for index in sorted([*self._uses, *self.free()])
        )

    def account(self, kind: str) -> TableAccount:
        table = self.table
        return TableAccount(
            table.source,
            table.sheet,
            kind,
            self.uses(),
            len(table.lines),
            table.left_out,
            table.remarks,
        )
