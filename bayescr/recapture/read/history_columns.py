"""The column names of capture files, and how the layout is told from them."""

import re
from collections.abc import Iterable, Sequence

from bayescr.core.errors import InputError
from bayescr.tables import cells
from bayescr.tables.table import Table

_UNIT_WORDS = [
    "unit", "animal", "user", "person", "client", "bug", "defect", "individual", "tag", "device",
    "patient", "subject",
]  # fmt: skip
_OCCASION_WORDS = [
    "occasion", "occ", "date", "day", "night", "time", "timestamp", "datetime", "week", "session",
    "visit", "batch", "sample",
]  # fmt: skip
UNIT = {"id", *_UNIT_WORDS, *(f"{word}id" for word in _UNIT_WORDS)}
OCCASION = {*_OCCASION_WORDS, "year", "month", "list", "capture"}
HISTORY = {"ch", "history", "capturehistory", "encounterhistory"}
FREQ = {"freq", "frequency", "count", "n"}
GROUP = {"group"}
STATISTICS = {"n", "u", "v"}
KNOWN = UNIT | OCCASION | HISTORY | FREQ | GROUP | STATISTICS
# Columns that may hold 0 and 1 and are still no occasion.
NOT_OCCASIONS = re.compile(
    "notes?|comments?|remarks?|name|label|sex|gender|male|female|age|adult|juvenile|weight|mass"
    "|length|species|site|dead|removed|total|sum|unnamed[0-9]+"
)
LAYOUTS = ("wide", "ch", "log", "transposed", "mark")
BINARY = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "0,0": 0, "1,0": 1}
BINARY |= {
    form: value
    for word, value in (("false", 0), ("true", 1))
    for form in (word, word.upper(), word.title())
}


def is_binary(texts: Iterable[str]) -> bool:
    return set(texts) <= BINARY.keys()


def is_headerless(table: Table) -> bool:
    return all(name in BINARY for name in table.header if name)


def layout_of(table: Table) -> str:
    """The layout, when the names or contents leave no doubt."""
    keys = set(table.keys)
    if keys & HISTORY:
        return "ch"
    known = [i for i, key in enumerate(table.keys) if key in KNOWN]
    others = [i for i, column in enumerate(table.columns) if i not in known and any(column)]
    binary = [i for i in others if _nearly_binary(table.columns[i])]
    if keys & UNIT and keys & OCCASION and len(binary) < 2:
        return "log"
    labels = [i for i in others[:1] if i == min(others + known) and i not in binary]
    if len(others) - len(labels) > 1 and binary and not is_headerless(table):
        across = _named_as([table.header[i] for i in binary])
        down = _named_as(list(table.columns[labels[0]][:50])) if labels else None
        if keys & UNIT:
            return "wide"
        if keys & OCCASION or (down == "occasions" and across != "occasions"):
            return "transposed"
        if across != "units" and (
            not labels or keys & FREQ or across == "occasions" or down == "units"
        ):
            return "wide"
        if across == "units" and labels and down != "units":
            return "transposed"
    if binary:
        raise InputError(
            f"{table.source}: cannot tell whether the rows are units or occasions. Say --layout "
            "wide if each row is a unit, or --layout transposed if each row is an occasion."
        )
    raise table.error(
        None,
        None,
        "these columns fit no layout. Use a 0/1 column for each occasion, a 'ch' column of "
        "histories, or 'unit' and 'occasion' (or 'date'); or name the layout with --layout.",
    )


def _nearly_binary(texts: Sequence[str]) -> bool:
    """One cell may be something else, such as a total or a slip that is named later."""
    values = set(texts) - {""}
    odd = values - BINARY.keys()
    lone = len(odd) == 1 and len(values) > 1 and len(texts) > 2
    return not odd or (lone and texts.count(odd.pop()) == 1)


def _named_as(names: list[str]) -> str | None:
    stems = {
        cells.column_key(name).rstrip("0123456789") for name in names if not cells.is_total(name)
    }
    if stems <= OCCASION | {"c", "t", "p", "o"}:
        return "occasions"
    return "units" if stems <= UNIT else None
