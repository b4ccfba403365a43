"""Which column of a survey file is which. A column whose loss would change the model is caught."""

import re

from bayescr.core.errors import InputError, Notice, closest, listed, quote
from bayescr.plants.survey import require_design
from bayescr.tables import cells
from bayescr.tables.table import Table

LABELS = ("survey", "city", "year")
# Each column's names, as `column_key` leaves them. The short ones are the paper's notation.
_NAMES = {
    "survey": ("survey", "label"),
    "city": ("city",),
    "year": ("year",),
    "class": ("class", "siteclass", "stratum"),
    "interviewed": ("interviewed", "plantsinterviewed", "interviewedplants", "mi"),
    "yes": ("yes", "myes", "plantsyes"),
    "maybe": ("maybe", "mmaybe", "mmb", "plantsmaybe"),
    "no": ("no", "mno", "plantsno"),
    "count": ("count", "y"),
    "people_interviewed": ("peopleinterviewed", "interviewedpeople", "hi"),
    "plants": ("plants", "m", "totalplants"),
    "found": ("found", "plantsfound"),
}
KNOWN = {key: name for name, keys in _NAMES.items() for key in keys}
_REMARKS = re.compile("notes?|comments?|remarks?|sources?|description|date|unnamed[0-9]+|")
# Words of their own, which only look like one of ours.
_OTHER_WORDS = ("county", "country", "interviewer", "interviewers", "surveyor", "round")
_MOST_COLUMNS = 1000


def identify(table: Table) -> tuple[dict[str, int], list[Notice]]:
    """The position of each known column, and a notice of any numbers that were left unread."""
    if len(table.header) > _MOST_COLUMNS:
        raise table.error(None, None, f"over {_MOST_COLUMNS:,} columns. Keep the survey's own.")
    found = {name: i for name, keys in _NAMES.items() if (i := table.find(keys)) is not None}
    unread = []
    for index, key in enumerate(table.keys):
        if index in found.values():
            continue
        _refuse_spill(table, index, found)
        filled = [text for text in table.columns[index] if text]
        numeric = sum(map(cells.looks_numeric, filled)) > len(filled) / 2
        if not _REMARKS.fullmatch(key):
            _refuse_misspelling(table, index, found, numeric)
        row_numbers = filled in ([str(i + start) for i in range(len(filled))] for start in (0, 1))
        if (
            numeric
            and not (index == 0 and row_numbers)
            and (not key or not _REMARKS.fullmatch(key))
        ):
            unread.append(quote(table.header[index]) if key else f"column {index + 1}")
    try:
        require_design(found)
    except InputError as error:
        names = listed(map(quote, filter(None, table.header)), 12)
        raise table.error(None, None, f"{error} The header has {names}.") from None
    message = (
        f"{table.source}: the numbers under {listed(unread)} were not used. If they are "
        "interviews, name the column 'interviewed' (plants) or 'people_interviewed'."
    )
    return found, [Notice("unused-column", message)] * bool(unread)


def _refuse_misspelling(table: Table, index: int, found: dict[str, int], numeric: bool) -> None:
    key = cells.column_key(table.header[index])
    missing = [known for known, name in KNOWN.items() if name not in found and len(known) > 2]
    guess = None if key in _OTHER_WORDS else KNOWN.get(closest(key, missing) or "")
    if key in _OTHER_WORDS and numeric and closest(key, missing) == "interviewed":
        guess = "interviewed"
    if guess is None and numeric and key not in _OTHER_WORDS and re.search("int[er]{0,2}v", key):
        guess = next((n for n in ("interviewed", "people_interviewed") if n not in found), None)
    if guess is not None and not (numeric and key.startswith("surveye")):  # people surveyed
        raise table.error(
            None,
            index,
            f"this is not a known column. Did you mean {quote(guess)}? Correct it, or call it "
            "'notes' if it is to be ignored.",
        )


def _refuse_spill(table: Table, index: int, found: dict[str, int]) -> None:
    """An unquoted 1,240 between commas is two cells, and pushes a number out of place."""
    beside = index > 0 and index - 1 in found.values()
    if table.delimiter != "," or not beside or not _REMARKS.fullmatch(table.keys[index]):
        return
    for row, text in enumerate(table.columns[index]):
        cut = ",".join(column[row] for column in table.columns[: index + 1]) + ","
        if text.isdigit() and re.search(r"(^|,)[1-9]\d{0,2},\d{3},", cut):
            raise table.error(
                row,
                index - 1,
                "a number with a comma, such as 1,240, seems to be split over two cells. Write it "
                'as 1240, or in quotes as "1,240".',
            )
