"""Results go to standard output or a file, and warnings to standard error."""

import sys
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

from bayescr.cli import options
from bayescr.core import figures
from bayescr.core.atomic import require_writable, write_bytes
from bayescr.core.checks import as_list
from bayescr.core.errors import InputError, Notice, printable, require_choice
from bayescr.core.output import explain_nulls, to_csv, to_json
from bayescr.core.results import Result
from bayescr.core.view import as_text, said_once

# The input file, or all of them.
Sources = str | Sequence[str | None] | None


@dataclass
class Printer:
    output: options.Output = None
    format: options.Format = None

    def prepare(self, source: Sources, *others: str | None) -> None:
        """Refuse a hopeless destination before any work is done."""
        suffix = Path(self.output or "").suffix[1:].lower()
        if suffix in ("xlsx", "xls"):
            raise InputError(
                f"{printable(self.output or '')}: workbooks are not written. Name a .csv file, "
                "which spreadsheets open."
            )
        self.format = self.format or (suffix if suffix in ("csv", "json") else "table")
        require_choice("format", self.format, ("table", "csv", "json"))
        require_destinations(source, self.output, *others)

    def show(self, results: Sequence[Result], extra: Iterable[Notice] = ()) -> None:
        notices = [*warnings_of(results), *extra]
        if self.format == "table":
            runs = (list(own) for _, own in groupby(results, type))
            text = as_text([view for run in runs for view in run[0]._views_of(run)])
        else:
            rows = [row for result in results for row in result._table()]
            notices += explain_nulls(rows)
            text = to_csv(rows) if self.format == "csv" else to_json(rows, notices)
        if self.output not in (None, "-"):
            # Without the byte-order mark, Excel misreads accents.
            marked = self.format == "csv" and not text.isascii()
            write_bytes(str(self.output), text.encode("utf-8-sig" if marked else "utf-8"))
        elif self.format == "csv" and not sys.stdout.isatty() and hasattr(sys.stdout, "buffer"):
            sys.stdout.buffer.write(text.encode())
        else:
            sys.stdout.write(text)
        sys.stdout.flush()
        warn(notices)


@dataclass
class Plotter(Printer):
    plot: options.Plot = None

    def prepare(self, source: Sources, *others: str | None) -> None:
        super().prepare(source, self.plot, *others)
        if self.plot is not None:
            figures.image_format(self.plot)

    def draw(self, subject: Any, label: str | None = None) -> list[Notice]:
        """With a ``label``, which goes into the file's name, this is one plot of several."""
        if self.plot is None:
            return []
        path = Path(self.plot)
        if label is not None:
            path = path.with_stem(
                f"{path.stem}-{''.join(c if c.isalnum() else '-' for c in label[:50])}"
            )
            say(f"Wrote {path}")
        content, missing = figures.render(
            lambda canvas: figures.draw(canvas, subject), figures.image_format(path)
        )
        write_bytes(path, content)
        text = (
            f"{path}: no installed font has every character of the labels. A .svg plot keeps them "
            "as text."
        )
        return [Notice("missing-glyphs", text)] * missing

    def draw_each(self, results: Sequence[Result]) -> list[Notice]:
        labels = [
            f"{i}-{_survey(each)}" if len(results) > 1 else None
            for i, each in enumerate(results, 1)
        ]
        return [
            notice
            for each, label in zip(results, labels, strict=True)
            for notice in self.draw(each, label)
        ]


def require_destinations(source: Sources, *paths: str | None) -> None:
    taken = [Path(each).resolve() for each in as_list(source) if each not in (None, "-")]
    for path in paths:
        if path is not None and path != "-":
            require_writable(path)
            if any(_same_file(Path(path).resolve(), other) for other in taken):
                raise InputError(
                    f"{printable(path)}: this would overwrite the input or another output. Choose "
                    "another name."
                )
            taken.append(Path(path).resolve())


def _same_file(one: Path, other: Path) -> bool:
    """Two names may be one file: by a hard link, or on a disk that ignores case."""
    return one == other or (one.exists() and other.exists() and one.samefile(other))


def warnings_of(results: Sequence[Result]) -> tuple[Notice, ...]:
    """A warning about the file is given once; one about a survey carries its name."""
    if len(results) == 1:
        return results[0].warnings
    about_file = ("unused-column", "total-row", "hidden-rows", "read-as")
    named = (
        (None if notice.code in about_file else _survey(result), [notice])
        for result in results
        for notice in result.warnings
    )
    return tuple(said_once(named))


def warn(notices: Iterable[Notice]) -> None:
    for code, message in notices:
        say(f"{'Note' if code == 'read-as' else 'Warning'} [{code}]: {message}")


def say(message: str) -> None:
    text = printable(message)
    if sys.stderr.isatty():
        text = textwrap.fill(
            text, 88, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False
        )
    print(text, file=sys.stderr)


def _survey(result: Result) -> str | None:
    return result._table()[0].get("survey")
