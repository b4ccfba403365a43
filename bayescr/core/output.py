"""Rows of results as strict JSON, or as CSV that a spreadsheet will not execute."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from bayescr.core.errors import Notice, listed, printable
from bayescr.core.results import Row

_IDENTIFYING = ("survey", "method", "parameter", "region", "class")


def to_json(rows: list[Row], notices: Sequence[Notice]) -> str:
    document = {
        "rows": [{name: _finite(value) for name, value in row.items()} for row in rows],
        "warnings": [notice._asdict() for notice in notices],
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def storable(value: float | None) -> float | str | None:
    """For stored JSON, which has no infinity or NaN: those become text that ``float`` reads."""
    return value if value is None or math.isfinite(value) else str(value)


def to_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    write_csv(text, list(dict.fromkeys(name for row in rows for name in row)), rows)
    return text.getvalue()


def write_csv(file: TextIO, names: list[str], rows: Iterable[Row]) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(names)
    writer.writerows([_cell(row.get(name)) for name in names] for row in rows)


def explain_nulls(rows: list[Row]) -> list[Notice]:
    """JSON and CSV have one blank for both the infinite and the not estimable, so say which."""
    notices = []
    for code, test, phrase in (
        ("infinite", math.isinf, "infinite"),
        ("not-estimable", math.isnan, "not estimable"),
    ):
        places = [
            f"{'/'.join(names)} of {_described(row)}"
            for row in rows
            if (names := [n for n, v in row.items() if isinstance(v, float) and test(v)])
        ]
        if places:
            notices.append(Notice(code, f"Left blank because {phrase}: {listed(places, 40)}."))
    return notices


def _described(row: Row) -> str:
    words = [str(row[name]) for name in _IDENTIFYING if row.get(name) is not None]
    words += [
        f"{name} {row[name]}"
        for name in ("period", "occasion", "replicate", "plants")
        if name in row
    ]
    return " ".join(words)


def _finite(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return (
        (int(value) if value == int(value) and abs(value) < 2**53 else value)
        if math.isfinite(value)
        else None
    )


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return _finite(value)
    # A leading apostrophe is how spreadsheets mark text. Some split cells at a semicolon too.
    pieces = printable(value).split(";")
    return ";".join("'" * p.lstrip(' "').startswith(("=", "+", "-", "@")) + p for p in pieces)
