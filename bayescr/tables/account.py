"""What was made of each sheet, column and row of a file, or why the file was refused.

Both are plain data, so that a page can show them and offer each column's other roles.
"""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from bayescr.core.errors import InputError, Notice, listed, quote

IGNORE = "ignore"
# By bayescr's own name for it, by a word of the field, by the user, by its cells, or not at all.
How = Literal["plain", "word", "stated", "contents", "unused"]


class ColumnUse(NamedTuple):
    """``name`` is the key by which ``columns=`` gives this column another role."""

    name: str
    role: str
    how: How


class LeftOut(NamedTuple):
    """A row or a sheet that was not read. What could be nothing else is not ``notable``."""

    which: int | str
    why: str
    notable: bool = True


@dataclass(frozen=True)
class TableAccount:
    source: str
    sheet: str | None
    kind: str
    columns: tuple[ColumnUse, ...]
    rows_read: int
    rows_left_out: tuple[LeftOut, ...]
    remarks: tuple[str, ...]

    def sentences(self) -> list[str]:
        """Whatever was other than plain."""
        renamed: dict[str, list[str]] = {}
        for name, role, how in self.columns:
            if how != "plain":
                renamed.setdefault(role, []).append(quote(name))
        unused = renamed.pop(IGNORE, [])
        rows: dict[str, list[int | str]] = {}
        for line, why, notable in self.rows_left_out:
            if notable:
                rows.setdefault(why, []).append(line)
        parts = {
            "Read": "; ".join(f"{listed(names)} as {role}" for role, names in renamed.items()),
            "Not used:": listed(unused, 12),
            "Left out:": "; ".join(f"row {listed(lines)} ({why})" for why, lines in rows.items()),
        }
        return [f"{start} {rest}." for start, rest in parts.items() if rest] + list(self.remarks)


@dataclass(frozen=True)
class Account:
    """``roles`` holds every role that a column could be given, with its meaning."""

    tables: tuple[TableAccount, ...]
    unused_sheets: tuple[LeftOut, ...]
    roles: Mapping[str, str]

    def notices(self) -> list[Notice]:
        alike: dict[str, list[str]] = {}
        for table in self.tables:
            if text := " ".join(table.sentences()):
                alike.setdefault(text, []).append(table.source)
        lines = [f"{listed(sources, 3)}: {text}" for text, sources in alike.items()]
        if sheets := [f"{quote(n)} ({why})" for n, why, notable in self.unused_sheets if notable]:
            lines.append(f"Sheets not read: {listed(sheets)}.")
        return [Notice("read-as", " ".join(lines))] if lines else []


class TableError(InputError):
    """A refusal of a table.

    Attributes
    ----------
    source, row, column
        The place at fault; ``row`` and ``column`` may be None.
    columns, roles
        The columns as they were understood when reading stopped, and the roles on offer.
    remedies
        The alternatives that the message offers, each as entries for ``columns=``.
    sheets
        The sheets to choose from, when that is the question.
    """

    source: str = ""
    row: int | None = None
    column: str | None = None
    columns: Sequence[ColumnUse] = ()
    roles: Mapping[str, str] = {}
    remedies: Sequence[Mapping[str, str]] = ()
    sheets: Sequence[str] = ()


def pasteable(text: str) -> str:
    """Quoted so that a shell passes it on unchanged."""
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def as_options(columns: Mapping[str, str]) -> str:
    return " ".join(f"--column {pasteable(f'{name}={role}')}" for name, role in columns.items())
