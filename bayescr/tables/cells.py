"""What one cell says: its text, its number, or its name as a column."""

import datetime
import numbers
import re
import unicodedata
from decimal import Decimal

from bayescr.core.errors import FieldError, quote

_SCIENTIFIC = re.compile(r"(\d(?:[.,](\d{1,20}))?)([eE])\+?(\d{1,2})")
# Thousands separator, and the decimal marks that can go with it.
_GROUPINGS = [
    re.compile(rf"([1-9]\d{{0,2}}(?:{separator}\d{{3}})+)(?:[{marks}](\d+))?")
    for separator, marks in ((",", "."), (" ", ".,"), ("['’]", ".,"), (r"\.", ","))
]
_PLAIN = re.compile(r"(\d+)(?:[.,](\d*))?")
_TOTAL = re.compile(
    r"\b((grand|sub)?totals?|totale|totaal|totaux|sum|summe|gesamt|insgesamt|合計|合计|总计|итого|всего)\b",
    re.IGNORECASE,
)
_PERHAPS_TOTAL = re.compile(r"^\W*(all|overall|combined|citywide|both)\b", re.IGNORECASE)


def as_text(value: object) -> str:
    """A value from a workbook or a DataFrame, spelled as a clean CSV file would have it."""
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        # A spreadsheet shows fifteen figures, which hides a formula's rounding error.
        return f"{float(value):.15g}"
    return str(value)


def column_key(name: str) -> str:
    """A header without its case, spaces and punctuation: M_yes, M.yes and "m yes" are one."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name[:200]).casefold())


def is_total(label: str, *, certainly: bool = False) -> bool:
    """Unless ``certainly``, words such as "all" count too, which may also name a real row."""
    return bool(_TOTAL.search(label) or (not certainly and _PERHAPS_TOTAL.search(label)))


def looks_numeric(text: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?\d[\d.,'’\s]*", text))


def whole(text: str, *, decimal_comma: bool = False) -> int:
    """The whole number in a cell. ``decimal_comma``: the file's comma may be a decimal mark."""
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    if not text:
        raise FieldError("the cell is empty, and empty is not zero. Write 0 if there were none.")
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").removeprefix("+")
    sign, plain = (-1, plain[1:]) if plain.startswith("-") else (1, plain)
    if len(plain) > 40:
        raise FieldError(f"{quote(text)} is too long to be a count. Give a whole number.")
    two_ways = r"[1-9]\d{0,2}(\.\d{3}" + ("|,000)" if decimal_comma else ")")
    if re.fullmatch(two_ways, plain):
        raise FieldError(
            f"{quote(text)} can be read two ways, as {plain[:-4]}{plain[-3:]} or as a decimal. "
            "Write it with digits only."
        )
    if match := _SCIENTIFIC.fullmatch(plain):
        # Spreadsheets write a capital E, and round to what the cell displays.
        if match[3] == "E" and len(match[2] or "") < int(match[4]):
            raise FieldError(f"{quote(text)} has been rounded. Write it out with all its digits.")
        value = Decimal(plain.replace(",", "."))
    elif match := next(filter(None, (p.fullmatch(plain) for p in (*_GROUPINGS, _PLAIN))), None):
        value = Decimal(re.sub(r"\D", "", match[1]) + "." + (match[2] or "0"))
    else:
        raise FieldError(f"{quote(text)} is not a number. Give a whole number, in digits.")
    if value != int(value):
        raise FieldError(f"{quote(text)} is not a whole number. Give the number counted.")
    return sign * int(value)
