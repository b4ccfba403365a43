"""The order of a table's occasions. A pivot table sorts their names as text: t1, t10, t2."""

import re
from collections.abc import Sequence
from typing import Any

from bayescr.core.errors import FieldError, Notice, listed, quote
from bayescr.tables.dates import looks_like_date, read_dates


def in_time_order(names: Sequence[str], source: str) -> tuple[list[int], list[Notice]]:
    """The names' positions in time. The file's order stands unless the names settle another."""
    as_filed = list(range(len(names)))
    times, certain = _times(names)
    order = sorted(as_filed, key=times.__getitem__) if times else as_filed
    if order == as_filed:
        return order, []
    used = order if certain else as_filed
    text = (
        f"{source}: the occasions do not stand in the order of their names. They were taken as "
        f"{listed(quote(names[i]) for i in used)}. Number them 1, 2, 3, ... if that is wrong."
    )
    return used, [Notice("occasion-order", text)]


def _times(names: Sequence[str]) -> tuple[list[Any], bool]:
    """A sort key for each name, if they have one, and whether it can be relied on."""
    if all(map(looks_like_date, names)):
        try:
            dates = read_dates(names)
        except FieldError:
            return [], False
        return [dates[name] for name in names], True
    if len({re.sub("[0-9]+", "0", name.casefold()) for name in names}) > 1:
        return [], False
    numbers = [[int(part) for part in re.findall("[0-9]{1,18}", name)] for name in names]
    # Other numbers may rightly fall, as weeks do from 52 to 1.
    counted = (sorted(numbers) == [[start + i] for i in range(len(names))] for start in (0, 1))
    return numbers, any(counted)
