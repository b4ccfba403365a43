"""Dates in their usual spellings. A whole column is read one way, or refused."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress

from bayescr.core.errors import FieldError, quote, require_choice

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september",
    "october", "november", "december",
]  # fmt: skip
_TIME = re.compile(r"(?:T|,?\s+)\d{1,2}:\d{2}.*", re.DOTALL)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")


def looks_like_date(text: str) -> bool:
    return any(_read(_day_part(text), order) for order in DATE_ORDERS)


def read_dates(texts: Iterable[str], order: str | None = None) -> dict[str, datetime.date]:
    """The date of each distinct text. A `FieldError` carries the faulty text as its field."""
    if order is not None:
        require_choice("date order", order, DATE_ORDERS)
    days = {text: _day_part(text) for text in texts}
    readings: dict[str, dict[str, datetime.date]] = {
        o: {} for o in DATE_ORDERS if order in (None, o)
    }
    examples = {day: text for text, day in reversed(days.items())}
    for day, text in reversed(examples.items()):
        found = {o: date for o in readings if (date := _read(day, o))}
        if not found:
            fault = (
                "does not match the order of the other dates"
                if looks_like_date(text)
                else "is not a date"
            )
            raise FieldError(f"{quote(text)} {fault}. Write dates as 2024-01-31.", text)
        readings = {o: readings[o] for o in found}
        for o, date in found.items():
            readings[o][day] = date
    first, *others = readings.values()
    for other in others:
        for day, date in first.items():
            if other[day] != date:
                raise FieldError(
                    f"{quote(examples[day])} can be read two ways, as {date} or {other[day]}. Say "
                    f"which with --date-order {' or '.join(readings)}.",
                    examples[day],
                )
    return {text: first[day] for text, day in days.items()}


def span_of(texts: Iterable[str]) -> tuple[datetime.date, datetime.date] | None:
    """The first and last of the dates among some texts, read in the order that is shortest."""
    days = set(map(_day_part, texts))
    readings = [[date for day in days if (date := _read(day, order))] for order in DATE_ORDERS]
    most = max(map(len, readings))
    spans = [(min(dates), max(dates)) for dates in readings if dates and len(dates) == most]
    return min(spans, key=lambda span: span[1] - span[0], default=None)


def _day_part(text: str) -> str:
    """The day as written: a time, and any time zone with it, is dropped."""
    return _TIME.sub("", text[:80])


def _read(text: str, order: str) -> datetime.date | None:
    if len(text) == 10 and text[4] == text[7] == "-":
        with suppress(ValueError):
            return datetime.date.fromisoformat(text)
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text.lower()))
    if re.fullmatch(r"(19|20)[0-9]{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^0-9a-z\s./,-]", text):
        return None
    named = [i for i, part in enumerate(parts) if part.isalpha()]
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif named:
        order = "mdy" if named[0] == 0 else "dmy"
    elif text.count(".") == 2 and len(parts[2]) == 4:
        order = "dmy"  # nobody writes the month first with dots
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    months = [i for i, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000
        return datetime.date(century + int(year), months[0] if months else int(month), int(day))
    except (ValueError, OverflowError):
        return None
