"""Surveys of one file that do not list the same ground. A change between them may be only that."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from bayescr.core.errors import Notice, listed, quote
from bayescr.plants.read.areas import area_key, read_areas
from bayescr.plants.read.rows import Rows, spelling
from bayescr.plants.read.words import SAMPLING
from bayescr.plants.whole.count import unlike_areas
from bayescr.tables import cells

# Each place's name, by its key.
_Places = dict[tuple[str, str], str]


def unlike_ground(surveys: Sequence[Rows]) -> dict[str | None, Notice]:
    """A warning by label. Where most surveys agree, only the others have one."""
    series: dict[tuple[bool, str], list[Rows]] = {}
    for rows in surveys:
        year = cells.year_in(rows.label or "")
        place = str(rows.label).replace(year, "") if year else rows.texts("city")[0]
        series.setdefault((bool(year), spelling(place)), []).append(rows)
    notices: dict[str | None, Notice] = {}
    for (dated, _), members in series.items():
        if dated and len(members) > 1:
            notices.update(_unlike_numbers(members))
        for role in ("area", "class", "region") if len(members) > 1 else ():
            places = {rows.label: found for rows in members if (found := _places(rows, role))}
            notices.update(_differences(places, role, dated))
    return notices


def _unlike_numbers(members: list[Rows]) -> Iterator[tuple[str | None, Notice]]:
    """Samples list different areas each year, but should stand for about as many."""
    sampled = [rows for rows in members if rows.roles.has("area") and rows.roles.has(*SAMPLING)]
    sizes = {
        str(rows.label): sum(each.size for each in read_areas(replace(rows, notices=[])).strata)
        for rows in sampled
    }
    for earlier, later in pairwise(sorted(sizes)):
        for notice in unlike_areas({label: sizes[label] for label in (earlier, later)}):
            yield from ((earlier, notice), (later, notice))


def _places(rows: Rows, role: str) -> _Places:
    """Empty where a difference is to be expected, or shows in the results."""
    if not rows.roles.has(role) or (role == "class" and rows.kind == "totals"):
        return {}
    if role != "area":
        return {("", spelling(text)): text for text in rows.texts(role)}
    if rows.roles.has(*SAMPLING) and read_areas(replace(rows, notices=[])).sampled:
        return {}
    pairs = zip(rows.texts("region"), rows.texts("area"), strict=True)
    return {(spelling(region), area_key(name)): name for region, name in pairs}


def _differences(
    places: dict[str | None, _Places], role: str, dated: bool
) -> Iterator[tuple[str | None, Notice]]:
    grounds = {label: frozenset(own) for label, own in places.items()}
    commonest = Counter(grounds.values()).most_common(2)
    if len(commonest) < 2:
        return
    (usual, most), (second, next_most) = commonest
    example = {ground: label for label, ground in grounds.items()}
    for label, own in grounds.items():
        theirs = second if own == usual else usual
        # Without years, surveys that share little are of different cities.
        related = dated or 2 * len(own & theirs) >= len(own | theirs)
        if not related or (own == usual and most > next_most):
            continue
        pair = sorted((label, example[theirs]), key=str)
        only = "; ".join(
            f"only {quote(one)} has {listed(map(quote, names))}"
            for one, other in (pair, pair[::-1])
            if (names := [name for key, name in places[one].items() if key not in places[other]])
        )
        text = (
            f"The surveys do not list the same {'classes' if role == 'class' else role + 's'}: "
            f"{only}. A change between them may come from the ground covered. To compare them, "
            "keep the places that both have."
        )
        yield label, Notice("classes-differ", text)
