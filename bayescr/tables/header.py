"""Tell a table's header, which may have two rows, from the titles above and the notes below."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress, islice, zip_longest
from operator import itemgetter

from bayescr.core.errors import InputError
from bayescr.tables import cells
from bayescr.tables.account import LeftOut
from bayescr.tables.table import Table, Unseen, require_size

Rows = Sequence[Sequence[str]]
# Whether a text is the name of a column.
Known = Callable[[str], bool]
EARLY_ROWS = 200
_TITLE_ROWS = 50
_FOOTNOTE = re.compile(
    r"#\s|[*†‡]|((data )?(sources?|notes?)|fuentes?|notas?|remarques?)\b", re.IGNORECASE
)
_SIGNED = re.compile(r"(prepared|compiled|updated|printed|generated|exported|data as of|©) ", re.I)


def best_header(rows: Rows, known: Known) -> tuple[int, int]:
    """The most known names in any early row, and the first row that has so many."""
    early = list(islice(((i, row[:500]) for i, row in enumerate(rows) if any(row)), _TITLE_ROWS))
    # An answer such as "No" is a known name too, but it comes again and again in its column.
    times = Counter(cell for _, row in early for cell in enumerate(row))
    scores: list[tuple[int, int]] = []
    for position, row in early:
        single = [text for i, text in enumerate(row) if times[i, text] == 1]
        named = [text for text in (row if not scores or len(single) > 1 else ()) if known(text)]
        is_answer = bool(scores) and not any(map(known, single))
        years = len(_years(row)) if not any(map(cells.looks_numeric, row[:1])) else 0
        score = 0 if is_answer else len(set(map(cells.column_key, named))) + min(years, 2)
        scores.append((score, -position))
    score, position = max(scores, default=(0, 0))
    return score, -position


def table_of(
    name: str,
    rows: Rows,
    lines: Sequence[int],
    known: Known,
    delimiter: str = "",
    unseen: Unseen = Unseen(),  # noqa: B008
) -> Table:
    kept = list(map(any, rows))
    if not any(kept):
        raise InputError(f"{name}: the file is empty. It needs a header and at least one row.")
    rows, lines = list(compress(rows, kept)), list(compress(lines, kept))
    top = last = _header_row(rows, known)
    header = list(rows[top])
    for upper in (top, top - 1):
        if 0 <= upper < len(rows) - 2 and lines[upper + 1] == lines[upper] + 1:
            spans = {m.left: m.right for m in unseen.merged if m.top == lines[upper]}
            if joined := _joined(rows[upper : upper + _TITLE_ROWS], spans, known, upper == top):
                top, last, header = upper, upper + 1, joined
                break
    for row, line in zip(rows[:top], lines, strict=False):
        if _is_data(row):
            raise InputError(
                f"{name}, row {line}: these numbers stand above the header, in row {lines[top]}. "
                "Move them under it, or remove them."
            )
    left_out = [LeftOut(line, "a title", False) for line in lines[:top]]
    end = len(rows)
    while end > last + 2 and (note := _footnote(rows, lines, last + 1, end - 1)):
        left_out.append(note)
        end -= 1
    if end == last + 2 and _says_it_is_a_note(rows[end - 1]):
        end -= 1
    body = rows[last + 1 : end]
    width = max(len(header), max(map(len, body), default=0))
    require_size(name, end - top, width, (end - top) * width)
    body = [row if len(row) == width else (*row, *[""] * (width - len(row))) for row in body]
    return Table(
        name,
        header + [""] * (width - len(header)),
        [list(map(itemgetter(i), body)) for i in range(width)],
        lines[last + 1 : end],
        lines[last],
        delimiter,
        unseen=unseen,
        left_out=tuple(sorted(left_out)),
        asides=tuple(" ".join(filter(None, row)) for row in (*rows[:top], *rows[end:])),
    )


def _header_row(rows: Rows, known: Known) -> int:
    filled = [sum(map(bool, row)) for row in rows[:EARLY_ROWS]]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    score, position = best_header(rows, known)
    if score > 1 or (score and filled[position] >= usual and _is_text(rows[position])):
        return position
    first_full = next(i for i, n in enumerate(filled) if n >= min(usual, max(usual - 1, 2)))
    # R and pandas leave the row numbers without a header, so that one name may stand alone.
    numbered = cells.are_row_numbers([row[0] for row in rows[first_full : first_full + 5]])
    return first_full - (first_full > 0 and usual == 2 and numbered)


def _is_text(row: Sequence[str]) -> bool:
    return not _is_data(row) and not (len(row) == 2 and cells.looks_numeric(row[1]))


def _is_data(row: Sequence[str]) -> bool:
    numbers = sum(map(cells.looks_numeric, row))
    return numbers > max(1, sum(map(bool, row)) / 2) and not _years(row)


def _years(row: Sequence[str]) -> list[str]:
    """The row's years, if it has several and no other number."""
    numbers = [text for text in row if cells.looks_numeric(text) or cells.year_in(text) == text]
    if len(set(numbers)) < 2 or not all(cells.year_in(text) == text for text in numbers):
        return []
    return numbers if int(max(numbers)[:4]) - int(min(numbers)[:4]) <= 10 * len(numbers) else []


def _joined(rows: Rows, spans: dict[int, int], known: Known, upper_is_sure: bool) -> list[str]:
    """One name for each column, if the first two of ``rows`` are one header."""
    upper, lower = map(list, zip(*zip_longest(*rows[:2], fillvalue=""), strict=True))
    recurring = any(a and a == b for row in rows[2:] for a, b in zip(lower, row, strict=False))
    if (
        any(map(cells.looks_numeric, lower if not _years(lower) else ()))
        or _is_data(upper)
        or recurring
        or any(text.endswith(":") for text in upper)
        or sum(map(bool, lower)) < 2
        or (upper_is_sure and sum(map(known, lower)) < 2 and not _years(lower))
    ):
        return []
    if (
        sum(map(bool, upper)) == 1
        and upper[0]
        and lower[0]
        and spans.get(0, 0) in (0, len(upper) - 1)
    ):
        return []  # a title
    over, reach = list(upper), -1
    for i, text in enumerate(upper):
        if text:
            reach = spans.get(i, i if spans else len(upper))
        elif lower[i] and i <= reach:
            over[i] = over[i - 1]
    repeated = Counter(filter(None, lower))
    several_years = len({cells.year_in(text) for text in upper} - {None}) > 1
    names, telling = [], False
    for above, below in zip(over, lower, strict=True):
        both = " ".join(dict.fromkeys(filter(None, (above, below))))
        needed = bool(above) and (
            not below
            or repeated[below] > 1
            or cells.is_share(above)
            or (several_years and bool(cells.year_in(above)))
            or (known(both) and not cells.year_in(above))
        )
        telling |= needed
        names.append(both if needed or not known(below) else below)
    return names if telling or upper_is_sure else []


def _says_it_is_a_note(row: Sequence[str]) -> bool:
    first, *rest = filter(None, row)
    return bool(_FOOTNOTE.match(first)) and sum(map(cells.looks_numeric, rest)) < 2


def _footnote(rows: Rows, lines: Sequence[int], start: int, last: int) -> LeftOut | None:
    """Text alone under the table is a note only if it cannot be a row that lacks its counts."""
    if _says_it_is_a_note(rows[last]):
        return LeftOut(lines[last], "a note", False)
    (column, text), *rest = ((i, text) for i, text in enumerate(rows[last]) if text)
    above = [row for row in rows[start : min(last, start + EARLY_ROWS)] if sum(map(bool, row)) > 1]
    if rest or not above:
        return None
    words = len(text.split())
    under_numbers = all(cells.looks_numeric(row[column]) for row in above if row[column:])
    if (
        (words > 2 and (under_numbers or text.endswith((".", "!")) or _SIGNED.match(text)))
        or (words > 3 and lines[last] > lines[last - 1] + 1)
        or words > 7
    ):
        return LeftOut(lines[last], "taken as a note")
    return None
