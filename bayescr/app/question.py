"""What the page asks, as the library's arguments and as the command that repeats them."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayescr.core.errors import InputError, printable, quote, require_choice
from bayescr.core.sources import NamedBytes
from bayescr.examples import HISTORIES, MULTIPLIERS, SURVEYS
from bayescr.plants.priors import ODDS, Priors
from bayescr.tables.account import pasteable

# The columns of the totals that may be typed, with their headings.
TYPED = {
    "survey": "Year or name",
    "region": "Region (optional)",
    "interviewed": "Decoys interviewed",
    "yes": "Decoys: yes",
    "maybe": "Decoys: maybe",
    "no": "Decoys: no",
    "count": "Count, with decoys",
}
TYPED_FILE = "totals.csv"
_EXCLUDES = ("count_excludes_interviewed_plants", "count_excludes_plants")


class Upload(NamedTuple):
    content: bytes
    name: str


@dataclass(frozen=True)
class Question:
    """``form`` has a list of texts for each field of templates/index.html."""

    form: Mapping[str, Sequence[str]]
    files: Mapping[str, Upload]

    def text(self, name: str) -> str:
        return next(iter(self.form.get(name, ())), "").strip()

    def number(self, name: str) -> Any:
        return _number(name, self.text(name))

    def rows(self, *names: str) -> list[Any]:
        """Fields that repeat, side by side."""
        return list(zip(*(self.form.get(name, ()) for name in names), strict=False))

    @property
    def about_lists(self) -> bool:
        return self.text("subject") == "lists"

    def source(self) -> Any:
        if example := self.text("example"):
            examples = HISTORIES if self.about_lists else SURVEYS
            require_choice("example", example, examples)
            return NamedBytes(examples[example].read_bytes(), examples[example].name)
        if self.text("typed"):
            return NamedBytes(self.typed().encode(), TYPED_FILE)
        if "file" not in self.files:
            raise InputError("Choose a file, an example, or type some totals.")
        return NamedBytes(*self.files["file"])

    def typed(self) -> str:
        """The typed totals as a file for the library's reader, less the columns left empty."""
        rows = self.rows(*TYPED)
        used = [i for i in range(len(TYPED)) if any(row[i].strip() for row in rows)]
        if not used:
            raise InputError("Type the totals of at least one count.")
        text = io.StringIO()
        csv.writer(text).writerows([row[i] for i in used] for row in (list(TYPED), *rows))
        return text.getvalue()

    def reading(self) -> dict[str, Any]:
        """The reader's keywords."""
        given: dict[str, Any] = {
            "columns": dict(self.rows("column", "role")),
            "sheet": list(self.form.get("sheet", ())),
            "encoding": self.text("encoding"),
        }
        if not self.about_lists:
            given["team_size"] = self.number("team_size")
            given |= {name: self.text("excludes") == name for name in _EXCLUDES}
            given["multipliers"] = {
                name: (_number(name, mean), _number(name, error) or 0)
                for name, (mean, error) in self.dwellings().items()
            }
            given["decoys"] = "decoys" in self.files and NamedBytes(*self.files["decoys"])
        return {name: value for name, value in given.items() if value}

    def dwellings(self) -> dict[str, tuple[str, str]]:
        """The people in each tent or vehicle and its error, as typed or as the example has them."""
        typed = self.rows("dwelling", "people_in_each", "error_of_each")
        usual = MULTIPLIERS.get(self.text("example"), {})
        given = {name: (mean, error) for name, mean, error in typed if mean}
        return {name: (str(mean), str(error)) for name, (mean, error) in usual.items()} | given

    def assumptions(self) -> dict[str, Any]:
        given = {name: self.number(name) for name in ODDS} | {"pooling": self.text("pooling")}
        return {name: v for name, v in given.items() if v not in (None, "", 1, "auto")}

    def priors(self) -> Priors:
        return Priors(**self.assumptions())

    def source_words(self) -> list[str]:
        """The command line's words for the file, and for how to read it."""
        if example := self.text("example"):
            words = ["--example", example]
        else:
            words = [_path(self.source().name)]
        for name, value in self.reading().items():
            if name == "columns":
                words += flags({"column": [f"{theirs}={ours}" for theirs, ours in value.items()]})
            elif name == "multipliers":
                words += flags({"multiplier": [f"{k}={m}:{e}" for k, (m, e) in value.items()]})
            else:
                words += flags({name: _path(value.name) if name == "decoys" else value})
        return words


def flags(options: Mapping[str, Any]) -> list[str]:
    """Keywords as the command line spells them. A list repeats its flag."""
    words = []
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given]:
            words += [f"--{name.replace('_', '-')}", *[str(value)] * (value is not True)]
    return words


def command(words: Iterable[str]) -> str:
    shown = (word if re.fullmatch(r"[\w./:-]+", word) else pasteable(word) for word in words)
    return " ".join(["bayescr", *map(printable, shown)])


def _path(name: str) -> str:
    return f"./{name}" if name.startswith("-") else name


def _number(name: str, text: str) -> float | None:
    """A browser sends the value of a number field in one form, whatever the user's language."""
    if not text:
        return None
    try:
        value = float(text)
    except ValueError:
        raise InputError(f"{printable(name)}: {quote(text)} is not a number.") from None
    return int(value) if value.is_integer() else value
