"""A table of finished text, which the terminal and the HTML page both show."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bayescr.core.checks import is_finite
from bayescr.core.errors import Notice, listed, printable


class View(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    # Which columns hold words, and so stand to the left.
    words: list[bool]
    notes: Sequence[str] = ()
    # The positions of the rows that sum those above them.
    totals: Sequence[int] = ()


def view(
    title: str,
    rows: Iterable[Mapping[str, Any]],
    words: Iterable[str] = (),
    notes: Iterable[str] = (),
    totals: Iterable[int] = (),
) -> View:
    """Each row maps a heading to a value. A column of nothing but None is left out."""
    given, left = list(rows), {"Survey", "Region", "Class", "Method", "Parameter", *words}
    header = [name for name in given[0] if any(row[name] is not None for row in given)]
    cells = [
        ["" if row[name] is None else format_value(row[name]) for name in header] for row in given
    ]
    return View(
        printable(title),
        header,
        cells,
        [name in left for name in header],
        [printable(n) for n in notes if n],
        tuple(totals),
    )


def format_value(value: Any, missing: str = "n/a") -> str:
    """A table cell for people: large numbers whole and grouped, small ones to three figures."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return missing if value is None else printable(str(value))
    if math.isnan(value := float(value)):
        return missing
    if math.isinf(value):
        return "no limit"
    if abs(value) >= 1e13:
        return f"{value:.2e}"
    if abs(value) >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.{2 if abs(value) >= 1 else 3}f}"


def people(value: float | None) -> str:
    """A number of people, whole."""
    if value is not None and math.isinf(value):
        return "infinite"
    return format_value(round(value) if value is not None and math.isfinite(value) else value)


def span(lower: float | None, upper: float | None, show: Any = format_value) -> str:
    if not is_finite(lower):
        return "n/a"
    return f"{show(lower)} to {show(upper)}" if is_finite(upper) else f"{show(lower)} or more"


def share(value: float | None, spec: str = ".0%") -> str | None:
    if value is None or not math.isfinite(value):
        return None if value is None else "n/a"
    text = format(value, spec)
    return text.lstrip("+-") if not text.strip("+-0.%") else text


def as_text(views: Iterable[View]) -> str:
    """Plain ASCII rules at the table's own width, so that no number is ever cut or wrapped."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rule = box.Box("    \n    \n -  \n    \n -  \n    \n    \n    \n", ascii=True)
    buffer = io.StringIO()
    console = Console(
        file=buffer, width=100_000, color_system=None, force_jupyter=False, legacy_windows=False
    )
    for each in views:
        table = Table(box=rule, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for name, left in zip(each.header, each.words, strict=True):
            table.add_column(Text(name), justify="left" if left else "right", no_wrap=True)
        for index, row in enumerate(each.rows):
            if index - 1 in each.totals:
                table.add_row()
            table.add_row(*map(Text, row), end_section=index + 1 in each.totals)
        notes = [line for note in each.notes for line in Text(note).wrap(console, 88)]
        for part in (Text(each.title), "", table, *[""] * bool(notes), *notes, ""):
            console.print(part)
    return "\n".join(line.rstrip() for line in buffer.getvalue().rstrip().split("\n")) + "\n"


def percent(share: float) -> str:
    """A level such as 0.95 or 0.995 as a percentage, without rounding it."""
    return f"{100 * share:.6g}%"


def probability(value: float) -> str:
    """Never a flat 0% or 100%, which draws cannot show."""
    return (
        "over 99.9%"
        if value > 0.999
        else "under 0.1%"
        if value < 0.001
        else share(value, ".1%") or ""
    )


def titled(title: str, survey: str | None) -> str:
    return title if survey is None else f"{title}: {survey}"


def said_once(by_survey: Iterable[tuple[str | None, Iterable[Notice]]]) -> list[Notice]:
    """Each warning once, after the names of the surveys that gave it, and beside its like."""
    sources: dict[str, dict[str, list[str | None]]] = {}
    for name, notices in by_survey:
        for code, message in notices:
            sources.setdefault(code, {}).setdefault(message, []).append(name)
    return [
        Notice(code, f"{named}: {message}" if named else message)
        for code, messages in sources.items()
        for message, names in messages.items()
        for named in [listed(dict.fromkeys(filter(None, names)), len(names))]
    ]
