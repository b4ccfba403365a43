"""Tables with the years across the columns, turned so that each year has its own rows."""

import re
from dataclasses import replace

from bayescr.core import limits
from bayescr.core.errors import listed, quote
from bayescr.plants.read.words import NUMBERS, PART_LABELS, SURVEY_LABELS
from bayescr.tables import cells
from bayescr.tables.account import IGNORE
from bayescr.tables.header import Rows
from bayescr.tables.roles import Naming, Roles
from bayescr.tables.table import Table, require_size

# A cell's text, with the line and header that it came from.
_Cell = tuple[str, tuple[int, str]]
_LABEL_COLUMNS = 4


def upright(table: Table, naming: Naming) -> Table:
    if not 0 < len(table.lines) <= limits.AREA_ROWS:
        return table
    roles = Roles(table, naming)
    if len(roles.all(*NUMBERS)) < 2 and (column := _names_down(table, naming)) is not None:
        return _turned(roles, column, naming)
    return _stacked(roles)


def has_names_down(rows: Rows, naming: Naming) -> bool:
    """Whether the names of the counts stand one under another, and not as a legend of them."""
    rows = [row for row in rows if any(map(cells.looks_numeric, row[1:]))]
    columns = ([row[i] for row in rows if row[i:]] for i in range(_LABEL_COLUMNS))
    return any(_names_counts(texts, naming) for texts in columns)


def _role(text: str, naming: Naming) -> str | None:
    meanings = naming.vocabulary.meanings(text)
    return naming.stated.get(text) or (meanings[0] if len(meanings) == 1 else None)


def _names_counts(texts: list[str], naming: Naming) -> bool:
    """Three of them, and not just the answers that a log of decoys has."""
    found = {_role(text, naming) for text in dict.fromkeys(texts[:200])}.intersection(NUMBERS)
    return len(found) > 2 and bool(found & {"count", "plants"})


def _names_down(table: Table, naming: Naming) -> int | None:
    for index in range(min(len(table.header) - 1, _LABEL_COLUMNS)):
        if _names_counts([table.header[index], *table.distinct(index)], naming):
            return index
    return None


def _turned(roles: Roles, column: int, naming: Naming) -> Table:
    """From a row for each count and a column for each year."""
    table = roles.table
    labels = [i for i in roles.all(*SURVEY_LABELS, *PART_LABELS) if i < column]
    if _role(table.header[column], naming) in NUMBERS:
        table = table.with_header_as_data()
    table = table.unmerged(labels)
    across = [
        i
        for i in range(column + 1, len(table.header))
        if any(table.columns[i]) and roles.role(i) != IGNORE
    ]
    headings = [table.header[i] for i in across]
    corner = table.names[column]
    if roles.role(column) in (*SURVEY_LABELS, *PART_LABELS):
        kind = [corner]
    elif all(cells.year_in(text) or cells.is_total(text) for text in headings):
        kind = ["year"] * any(map(cells.year_in, headings))
    elif len(across) == 1:
        kind = []
    else:
        problem = f"the columns {listed(map(quote, headings))} may be surveys, or parts of one."
        raise roles.refuse(column, problem, *roles.as_(column, "survey", *PART_LABELS))
    names = table.distinct(column)
    blocks: dict[tuple[str, ...], dict[str, int]] = {}
    for row, name in enumerate(table.columns[column]):
        block = blocks.setdefault(tuple(table.label(row, i) for i in labels), {})
        if block.setdefault(name, row) != row:
            problem = f"{quote(name)} is repeated from row {table.lines[block[name]]}."
            raise table.error(row, column, f"{problem} Remove or rename one.")
    require_size(table.source, 0, len(names), len(blocks) * len(across) * len(names))
    records = []
    for block in blocks.values():
        first = min(block.values())
        for index in across:
            heading = table.header[index], (table.header_line, table.header[index])
            record = [_cell(table, first, i) for i in labels] + [heading] * len(kind)
            absent = "", (table.lines[first], table.header[index])
            record += [_cell(table, block[n], index) if n in block else absent for n in names]
            records.append(record)
    header = [*(table.header[i] for i in labels), *kind, *names]
    return _rebuilt(table, header, records).remarking("Each column was read as a row.")


def _stacked(roles: Roles) -> Table:
    """From columns such as "Count 2025" and "Count 2026"."""
    table = roles.table
    dated: dict[str, dict[str, int]] = {}
    for index in roles.all(*NUMBERS):
        if (year := cells.year_in(table.header[index])) and roles.how(index) == "word":
            dated.setdefault(year, {}).setdefault(str(roles.role(index)), index)
    moved = {index for by_role in dated.values() for index in by_role.values()}
    if len(dated) < 2 or roles.has("year") or set(roles.all(*NUMBERS)) - moved:
        return table
    table = table.unmerged(roles.all(*SURVEY_LABELS, *PART_LABELS))
    kept = [i for i in range(len(table.header)) if i not in moved]
    measures = {role: i for by_role in dated.values() for role, i in by_role.items()}
    for year, by_role in dated.items():
        if lacking := [role for role in measures if role not in by_role]:
            problem = f"{year} has no such column. Give every year the same columns."
            raise roles.refuse(measures[lacking[0]], problem)
    records = [
        [_cell(table, row, i) for i in kept]
        + [(year, (table.lines[row], year))]
        + [_cell(table, row, by_role[role]) for role in measures]
        for year, by_role in dated.items()
        for row in range(len(table.lines))
    ]
    undated = (
        re.sub(r"[\W_]*[0-9][0-9/–-]*[\W_]*", " ", table.header[i]) for i in measures.values()
    )
    header = [*(table.header[i] for i in kept), "year", *map(str.strip, undated)]
    remark = f"The columns of {listed(dated)} were read as a survey for each year."
    return _rebuilt(table, header, records).remarking(remark)


def _cell(table: Table, row: int, column: int) -> _Cell:
    return table.columns[column][row], (table.lines[row], table.header[column])


def _rebuilt(table: Table, header: list[str], records: list[list[_Cell]]) -> Table:
    return replace(
        table,
        header=header,
        columns=[[record[i][0] for record in records] for i in range(len(header))],
        origins=[[record[i][1] for record in records] for i in range(len(header))],
        lines=[record[-1][1][0] for record in records],
        unseen=table.unseen._replace(merged=()),
        delimiter=table.delimiter.strip(","),  # a cell's neighbours are no longer the file's
    )
