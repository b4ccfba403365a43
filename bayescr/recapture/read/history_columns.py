"""The columns of capture files, and how the layout is told from them."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from bayescr.core.errors import Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures, FiledPeriods
from bayescr.tables import cells
from bayescr.tables.roles import Roles
from bayescr.tables.table import Table
from bayescr.tables.vocabulary import Vocabulary

VOCABULARY = Vocabulary(Path(__file__).with_name("words.toml"))
LAYOUTS = ("wide", "ch", "log", "transposed", "mark")
BINARY = {"0": 0, "1": 1, "0.0": 0, "1.0": 1, "0,0": 0, "1,0": 1}
BINARY |= {f"{value:.18e}": value for value in (0, 1)}  # as numpy.savetxt writes them
BINARY |= {
    form: value
    for word, value in (("false", 0), ("true", 1))
    for form in (word, word.upper(), word.title())
}
# These mark captures only in a table that has no 0 and 1, since a covariate may be yes or no.
YES_NO = {
    form: value
    for value, words in enumerate((("no", "n", "non"), ("yes", "y", "oui", "sí", "si")))
    for word in words
    for form in (word, word.upper(), word.title())
}
# In a column of these alone, a blank is a no.
TICKS = dict.fromkeys("xX✓✔", 1) | {"": 0}


class Reading(NamedTuple):
    """``units`` gives the unit of each of the table's rows, if that is not the row itself."""

    captures: Captures
    notices: list[Notice]
    names: Sequence[str] = ()
    units: Array | None = None
    periods: FiledPeriods | None = None
    frequencies: tuple[int, ...] | None = None


def is_binary(texts: Iterable[str]) -> bool:
    return all(text in BINARY for text in texts)


def is_worded(texts: Iterable[str]) -> bool:
    """Whether a column marks captures with yes and no, or with ticks."""
    found = set(texts) - {""}
    return bool(found) and (found <= YES_NO.keys() or found <= TICKS.keys())


def is_headerless(table: Table) -> bool:
    return is_binary(filter(None, table.header))


def is_strings(texts: Sequence[str]) -> bool:
    return len(set(map(len, texts))) == 1 and len(texts[0]) > 1 and not "".join(texts).strip("01")


def keep_only(roles: Roles, *wanted: str) -> None:
    """Take back the roles that names suggested, but that this layout does not have."""
    for index in roles.all(*(set(VOCABULARY.roles) - {*wanted, "group", "covariate", "ignore"})):
        if roles.how(index) == "stated":
            problem = f"this layout has no use for {quote(roles.role(index))}. Check --layout."
            raise roles.refuse(index, problem, *roles.as_(index, "ignore"))
        roles.release(index)


def layout_of(roles: Roles) -> str:
    """The layout, when the names or contents leave no doubt."""
    table = roles.table
    table.require_rows("Add the captures.")
    # A list may happen to be called "source" or "night".
    flags = [i for i in roles.all("occasion", "period") if set(table.distinct(i)) == {"0", "1"}]
    no_repeats = all(len(table.distinct(i)) == len(table.lines) for i in roles.all("unit"))
    for index in flags:
        if roles.how(index) != "stated" and no_repeats and len(flags + roles.free()) > 1:
            roles.release(index)
    others = [i for i in roles.free() if any(table.distinct(i))]
    binary = [i for i in others if _nearly_binary(table, i)]
    if roles.has("ch") or unnamed_strings(roles) is not None:
        return "ch"
    if roles.has("times") and roles.has("freq") and not binary and not roles.has("unit"):
        return "frequencies"
    stated = [i for i in roles.all("occasion") if roles.how(i) == "stated"]
    marked = all(set(table.distinct(i)) <= {*BINARY, *YES_NO, *TICKS} for i in stated)
    if stated and marked and len(stated + binary) > 1:
        return "wide"
    if roles.has("unit") and roles.has("occasion", "period") and len(binary) < 2:
        return "log"
    marks = binary or [i for i in others if is_worded(table.distinct(i))]
    if layout := _of_zeros_and_ones(roles, others, marks):
        return layout
    if len(marks) > 1:
        raise roles.described(
            table.error(
                None,
                None,
                "cannot tell whether the rows are units or occasions. Say --layout wide if each "
                "row is a unit, or --layout transposed if each row is an occasion.",
            )
        )
    problem = (
        f"the columns {listed(map(quote, table.names))} fit no layout. Use a 0/1 column for each "
        "occasion, a 'ch' column of histories, or 'unit' and 'occasion' (or 'date')."
    )
    raise roles.refuse(None, problem, *likely_roles(roles))


def unnamed_strings(roles: Roles) -> int | None:
    """A column of histories that stands alone, or first in a file with no header."""
    table, free = roles.table, roles.free()
    alone = len(free) == 1 and not roles.has("unit", "occasion", "period")
    if free and (alone or not any(table.header)) and is_strings(table.distinct(free[0])):
        return free[0]
    return None


def likely_roles(roles: Roles) -> list[dict[str, str]]:
    """What would make a table of strings, or a log, of columns whose names are not known."""
    table = roles.table
    if any(map(cells.looks_numeric, table.header)):
        return []  # the header is missing, and naming its cells would lose a row
    free = [index for index in roles.free() if len(table.distinct(index)) > 1]
    if strings := [index for index in free if is_strings(table.distinct(index))]:
        return roles.as_(strings[0], "ch")
    # A log has more units than occasions.
    free.sort(key=lambda index: (len(table.distinct(index)), -index))
    if roles.has("unit"):
        return [roles.as_(index, "occasion")[0] for index in free[:3]]
    if roles.has("occasion", "period"):
        return [roles.as_(index, "unit")[0] for index in free[::-1][:3]]
    return [{table.names[free[-1]]: "unit", table.names[i]: "occasion"} for i in free[:-1][:3]]


def _of_zeros_and_ones(roles: Roles, others: list[int], binary: list[int]) -> str | None:
    table = roles.table
    first = min((i for i, _ in enumerate(table.header) if any(table.distinct(i))), default=0)
    labels = [i for i in others[:1] if i == first and i not in binary]
    named = [i for i in roles.all("freq", "seen") if is_binary(table.distinct(i))]
    if len(others + named) - len(labels) < 2 or not binary or is_headerless(table):
        return None
    across = _named_as([table.header[i] for i in binary])
    down = _named_as(list(table.columns[labels[0]][:50])) if labels else None
    if roles.has("unit") or (labels and across != "units" and _are_people(table, labels[0])):
        return "wide"
    times = [i for i in roles.all("occasion") if not is_binary(table.distinct(i))]
    times = [i for i in times if roles.how(i) != "word" or not roles.has("freq")]
    if times or (down == "occasions" and across != "occasions"):
        return "transposed"
    if across != "units" and (
        not labels or roles.has("freq") or across == "occasions" or down == "units"
    ):
        return "wide"
    return (
        "transposed"
        if across == "units" and down != "units" and (labels or roles.has("row names"))
        else None
    )


def _are_people(table: Table, column: int) -> bool:
    """P1 or C1 may be a period or a capture, but under "Client ref" is a person."""
    stems = {cells.column_key(text).rstrip("0123456789") for text in table.columns[column][:50]}
    words = VOCABULARY.words(table.header[column])
    return stems <= {"p", "c"} and not set(words).isdisjoint(VOCABULARY.data["naming"])


def _nearly_binary(table: Table, column: int) -> bool:
    """One cell may be something else, such as a total or a slip that is named later."""
    values, texts = set(table.distinct(column)) - {""}, table.columns[column]
    odd = values - BINARY.keys()
    lone = len(odd) == 1 and len(values) > 1 and len(texts) > 2
    return not odd or (lone and texts.count(odd.pop()) == 1)


def _named_as(names: list[str]) -> str | None:
    stems = {
        cells.column_key(name).rstrip("0123456789") for name in names if not cells.is_total(name)
    }
    kinds = {VOCABULARY.plain.get(stem) for stem in stems - {"c", "t", "p", "o"}}
    if kinds <= {"occasion"}:
        return "occasions"
    return "units" if kinds == {"unit"} and stems.isdisjoint("ctpo") else None
