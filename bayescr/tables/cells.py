"""What one cell says: its text, its number, or its name as a column."""

import datetime
import numbers
import re
import unicodedata
from collections.abc import Sequence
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
    r"\b((grand|sub)?total(s|e|es)?|totaal|totaux|sum|suma|somme|summe|gesamt|insgesamt"
    r"|合計|合计|总计|итого|всего)\b",
    re.IGNORECASE,
)
_PERHAPS_TOTAL = re.compile(r"^\W*(all|overall|combined|citywide|both|ensemble)\b", re.IGNORECASE)
_SHARE = re.compile(
    r"[%‰]|(?<![a-z])(pct|per ?cent(age)?|share|rate|proportion|fraction|ratio|pourcentage|taux"
    r"|porcentaje|tasa)s?(?![a-z])"
)
# Accents, soft hyphens and characters of no width.
_UNSEEN_MARKS = re.compile("[\u0300-\u036f\u00ad\u200b-\u200f\ufeff]")
_YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}(?:[-/–](?:19|20)?[0-9]{2})?(?![0-9])")
_ERROR = re.compile(r"#(N/A|[A-Z/0_¡]{3,14}[!?])|Err:[0-9]{3}")
# What a workbook's reader gives for a formula that was saved without its value.
UNCALCULATED = "#UNCALCULATED!"
ROUNDED = (
    "A spreadsheet has rounded the long numbers, so that different ones look alike. Go back to the "
    "original, and keep the column as text."
)
# How R, pandas, databases and people write that there is no value.
MISSING = frozenset(
    [
        "",
        "NA",
        "<NA>",
        "N/A",
        "n/a",
        "NaN",
        "nan",
        "NaT",
        "NULL",
        "null",
        "None",
        "-",
        "–",
        "?",
        ".",
    ]
)


def as_text(value: object) -> str:
    """A value from a workbook or a DataFrame, spelled as a clean CSV file would have it."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value)
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        # A spreadsheet shows fifteen figures, which hides a formula's rounding error.
        return f"{float(value):.15g}"
    return str(value)


def column_key(name: str) -> str:
    """A header without its case, spaces and punctuation: M_yes, M.yes and "m yes" are one.

    The signs % and # stay, since they change what a name means.
    """
    return re.sub(r"[^\w%‰#]+|_", "", unicodedata.normalize("NFKC", name[:200]).casefold())


def loosely(label: str) -> str:
    """What is left of a label when the ways of mistyping it are set aside."""
    if not label.isascii():
        label = _UNSEEN_MARKS.sub("", unicodedata.normalize("NFKD", label))
    return " ".join(label.casefold().split()).strip(".,; ")


def is_share(name: str) -> bool:
    return bool(_SHARE.search(loosely(name[:200])))


def year_in(text: str) -> str | None:
    """The one year, or winter such as 2025/26, that a name mentions."""
    years = _YEAR.findall(text[:200])
    return years[0] if len(years) == 1 else None


def fault_of(text: str) -> str | None:
    """Why a spreadsheet's cell holds no value at all, if it does not."""
    if text == UNCALCULATED:
        return "the formula was never calculated. Open the workbook, recalculate it, and save it."
    if _ERROR.fullmatch(text):
        return f"{quote(text)} is a spreadsheet's error, not a value. Correct its formula."
    return None


def is_rounded(text: str) -> bool:
    return bool(re.fullmatch(r"\d([.,]\d+)?[eE]\+\d\d", text))


def are_row_numbers(texts: Sequence[str]) -> bool:
    """1, 2, 3, ... as people and R number rows, or 0, 1, 2, ... as pandas does."""
    if not texts or texts[0] not in ("0", "1"):
        return False
    return all(text == str(i) for i, text in enumerate(texts, int(texts[0])))


def is_total(label: str, *, certainly: bool = False) -> bool:
    """Unless ``certainly``, words such as "all" count too, which may also name a real row."""
    return bool(_TOTAL.search(label) or (not certainly and _PERHAPS_TOTAL.search(label)))


def looks_numeric(text: str) -> bool:
    return bool(re.fullmatch(r"[-+−]?\d[\d.,'’\s]*([eE][-+]\d+)?", text))


def whole(text: str, *, decimal_comma: bool = False) -> int:
    """The whole number in a cell. ``decimal_comma``: the file's comma may be a decimal mark."""
    if text.isascii() and text.isdigit() and len(text) < 19:
        return int(text)
    if not text:
        raise FieldError("the cell is empty, and empty is not zero. Write 0 if there were none.")
    if fault := fault_of(text):
        raise FieldError(fault)
    if text.endswith("%"):
        raise FieldError(f"{quote(text)} is a percentage. Give the number counted.")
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
