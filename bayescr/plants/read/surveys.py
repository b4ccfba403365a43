"""Read plant-capture surveys: one row for each survey and class."""

from typing import Any

from bayescr.core import limits
from bayescr.core.errors import FieldError, InputError, Notice, quote
from bayescr.plants.read.columns import KNOWN, LABELS, identify
from bayescr.plants.read.totals import unnamed_totals, without_totals
from bayescr.plants.survey import Survey
from bayescr.tables.table import Table, read_table

UNLABELLED = "survey"


def read_surveys(
    source: Any,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    count_excludes_interviewed_plants: bool = False,
) -> dict[str, Survey]:
    """Read every survey in a file. docs/data-formats.md describes the columns.

    Parameters
    ----------
    source
        The path of a CSV, TSV or xlsx file, "-" for standard input, an open file or a DataFrame.
    sheet
        The name, or number from 1, of a workbook's sheet.
    encoding
        Needed only for text that is not UTF-8, UTF-16 or Windows-1252.
    count_excludes_interviewed_plants
        The interviewed plants were struck out of ``count``, and are to be added back.

    Returns
    -------
    The surveys by label, in the order of the file. Without a label column the key is "survey".
    """
    table = read_table(source, KNOWN, sheet=sheet, encoding=encoding)
    columns, notices = identify(table)
    if count_excludes_interviewed_plants and "interviewed" not in columns:
        raise table.error(None, None, "there is no 'interviewed' column to add back to the count.")
    if len(table.lines) > limits.SURVEY_ROWS:
        raise table.error(
            limits.SURVEY_ROWS, None, f"the limit is {limits.SURVEY_ROWS:,} rows. Split the file."
        )
    labels = [columns[name] for name in LABELS if name in columns]
    counts = list(_count_columns(columns).values())
    table = table.unmerged(set(columns.values()) - set(counts))
    table, skipped = without_totals(table, columns.values(), counts)
    skipped += table.hidden_rows()
    if not table.lines:
        raise table.error(
            None, None, "there are no rows under the header. Add one for each survey."
        )
    groups: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for row in range(len(table.lines)):
        label = " ".join(_label(table, row, column) for column in labels) or UNLABELLED
        if (earlier := spellings.setdefault(" ".join(label.casefold().split()), label)) != label:
            raise table.error(
                row,
                labels[0],
                f"{quote(label)} is spelt {quote(earlier)} in row {table.lines[groups[earlier][0]]}"
                ". Spell them alike if they are one survey, or else rename one.",
            )
        groups.setdefault(label, []).append(row)
    return {
        label: _survey(
            table.only(rows),
            columns,
            label,
            count_excludes_interviewed_plants,
            (*notices, *skipped),
        )
        for label, rows in groups.items()
    }


def _label(table: Table, row: int, column: int) -> str:
    if not (text := table.columns[column][row]):
        hint = " (pandas reads a name such as NA as missing unless keep_default_na=False)"
        raise table.error(
            row,
            column,
            f"the label is empty{hint * (not table.header_line)}. Fill it in on every row.",
        )
    return text


def _count_columns(columns: dict[str, int]) -> dict[str, int]:
    return {name: i for name, i in columns.items() if name not in (*LABELS, "class")}


def _survey(
    table: Table,
    columns: dict[str, int],
    label: str,
    add_interviewed: bool,
    notices: tuple[Notice, ...],
) -> Survey:
    """``table`` holds this survey's rows alone."""
    counts = _count_columns(columns)
    given: dict[str, Any] = {}
    for name, column in counts.items():
        filled = [bool(text) for text in table.columns[column]]
        if name == "people_interviewed" and any(filled) and not all(filled):
            raise table.error(
                filled.index(False),
                column,
                "the cell is empty, but other classes of this survey have a number. Give "
                "people_interviewed for every class or for none.",
            )
        # Interviews must be written as 0 if none: an empty cell would drop plants unnoticed.
        if any(filled) or name not in ("people_interviewed", "plants"):
            given[name] = table.counts(column)
    if add_interviewed:
        given["count"] = [a + b for a, b in zip(given["count"], given["interviewed"], strict=True)]
    notices += tuple(unnamed_totals(table, columns.get("class"), list(counts.values())))
    classes = _class_names(table, columns, label)
    try:
        named = label if any(name in columns for name in LABELS) else None
        return Survey(**given, classes=classes, label=named, _notices=notices)
    except FieldError as error:
        raise table.error(error.index, columns.get(error.field), error.problem) from None
    except InputError as error:
        raise table.error(0, None, str(error)) from None


def _class_names(table: Table, columns: dict[str, int], label: str) -> list[str] | None:
    column = columns.get("class")
    if len(table.lines) == 1 and (column is None or not table.columns[column][0]):
        return None
    if column is None:
        which = f"the survey {quote(label)} is" if label != UNLABELLED else "a survey is"
        raise table.error(
            1,
            next((columns[name] for name in LABELS if name in columns), None),
            f"{which} already in row {table.lines[0]}. Tell the rows apart with a 'survey', "
            "'city' or 'year' column, or with a 'class' column if they are parts of one survey.",
        )
    seen: dict[str, int] = {}
    for row in range(len(table.lines)):
        name = _label(table, row, column)
        if (first := seen.setdefault(name.casefold(), row)) != row:
            raise table.error(
                row,
                column,
                f"the class {quote(name)} of {quote(label)} is repeated from row "
                f"{table.lines[first]}. Add the two rows together, or remove or rename one.",
            )
    return list(table.columns[column])
