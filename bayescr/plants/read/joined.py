"""The counts and the decoys of one survey, checked against each other and summed."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescr.core.errors import FieldError, InputError, Notice, listed, quote
from bayescr.plants.read.areas import Area, Areas, area_key
from bayescr.plants.read.decoys import Decoy, Decoys
from bayescr.plants.read.rows import Rows, spelling
from bayescr.plants.read.words import PART_LABELS
from bayescr.plants.survey import Survey
from bayescr.plants.teams import ANSWERS, Team

PartKey = tuple[str | None, str | None]


@dataclass(frozen=True)
class Joined:
    """Every decoy has its labels as the counts spell them, and its area if it names one.

    ``labels`` are those of region and class that both tables have, by which the chance of being
    counted may differ. ``decoys`` is None if there is no such table.
    """

    label: str | None
    areas: Areas
    decoys: Decoys | None
    labels: tuple[str, ...]
    notices: tuple[Notice, ...]
    # What a `Survey` loses, having no part finer than its decoys'.
    summed: tuple[Notice, ...] = ()

    def part_of(self, each: Area | Decoy) -> PartKey:
        return (
            each.region if "region" in self.labels else None,
            each.class_ if "class" in self.labels else None,
        )

    @property
    def parts(self) -> list[PartKey]:
        return list(dict.fromkeys(map(self.part_of, self.areas.areas)))


def join(
    label: str | None, areas: Areas, decoys: Decoys | None, struck_out: tuple[str, ...]
) -> Joined:
    """``struck_out`` holds the answers whose decoys are not in the counts."""
    own = tuple(role for role in PART_LABELS if areas.rows.roles.has(role))
    if decoys is None:
        return Joined(label, areas, None, own, tuple(areas.rows.notices))
    rows = decoys.rows
    by_area = rows.roles.has("area") and areas.rows.roles.has("area")
    shared = tuple(role for role in own if by_area or rows.roles.has(role))
    placed = _in_areas(areas, decoys) if by_area else _in_parts(areas, decoys, shared)
    lost = _summed(rows, areas.rows, shared, "decoys")
    summed = _summed(areas.rows, rows, shared, "counts")
    notices = tuple(dict.fromkeys([*areas.rows.notices, *rows.notices, *lost]))
    joined = Joined(label, areas, replace(decoys, decoys=tuple(placed)), shared, notices, summed)
    _require_room(joined, [d for d in placed if d.answer in {"interviewed", "yes"} - {*struck_out}])
    return joined


def _summed(has: Rows, lacks: Rows, shared: tuple[str, ...], what: str) -> tuple[Notice, ...]:
    return tuple(
        Notice(
            "labels-summed",
            f"{lacks.table.source} does not give the {role}, so the {what} were summed over it, "
            f"and one chance of being counted serves every {role}. Add the column for an estimate "
            "of each.",
        )
        for role in PART_LABELS
        if role not in shared and len(set(has.labels(role))) > 1
    )


def _same(one: str | None, other: str | None) -> bool:
    return one is None or other is None or spelling(one) == spelling(other)


def _in_areas(areas: Areas, decoys: Decoys) -> list[Decoy]:
    rows, there = decoys.rows, areas.rows.table
    named: dict[str, list[int]] = {}
    for index, area in enumerate(areas.areas):
        named.setdefault(area_key(str(area.name)), []).append(index)
    names, strata, placed = rows.labels("area"), rows.labels("stratum"), []
    for decoy in decoys.decoys:
        name = str(names[decoy.row])
        if not (matches := named.get(area_key(name), [])):
            problem = f"there is no area {quote(name)} in {there.source}. Correct it, or add it."
            raise rows.error(decoy.row, "area", problem)
        given = {"region": decoy.region, "class_": decoy.class_, "stratum": strata[decoy.row]}
        for label, own in given.items():
            first, theirs = matches[0], {i: getattr(areas.areas[i], label) for i in matches}
            if not (matches := [i for i in matches if _same(own, theirs[i])]):
                problem = (
                    f"area {quote(name)} is in {quote(own)} here, but in {quote(theirs[first])} in "
                    f"{there.source}, row {there.lines[first]}. Correct one of them."
                )
                raise rows.error(decoy.row, label.rstrip("_"), problem)
        if len(matches) > 1:
            problem = (
                f"{quote(name)} may be any of rows {listed(there.lines[i] for i in matches)} of "
                f"{there.source}. Give each decoy's region and class too."
            )
            raise rows.error(decoy.row, "area", problem)
        area = areas.areas[matches[0]]
        if area.count is None:
            problem = (
                f"area {quote(name)} was not walked ({there.source}, row {there.lines[matches[0]]})"
                ", so a decoy there says nothing of being missed. Remove it, or correct the area."
            )
            raise rows.error(decoy.row, "area", problem)
        placed.append(decoy._replace(region=area.region, class_=area.class_, area=matches[0]))
    return placed


def _in_parts(areas: Areas, decoys: Decoys, shared: tuple[str, ...]) -> list[Decoy]:
    def labels(each: Area | Decoy) -> dict[str, Any]:
        both = {"region": each.region, "class": each.class_}
        return {role: both[role] if role in shared else None for role in PART_LABELS}

    def key(each: Area | Decoy) -> tuple[str, ...]:
        return tuple(spelling(labels(each)[role]) for role in shared)

    counted = {key(area): labels(area) for area in reversed(areas.areas)}
    placed = []
    for decoy in decoys.decoys:
        if (found := counted.get(key(decoy))) is None:
            known = listed(quote(", ".join(each[r] for r in shared)) for each in counted.values())
            problem = (
                f"{areas.rows.table.source} has no count for "
                f"{quote(', '.join(labels(decoy)[r] for r in shared))}, only for {known}. "
                "Spell the labels alike, or add the count."
            )
            regions = {each[0] for each in counted}
            raise decoys.rows.error(decoy.row, shared[-(key(decoy)[0] in regions)], problem)
        placed.append(decoy._replace(region=found["region"], class_=found["class"]))
    return placed


def _require_room(joined: Joined, certain: list[Decoy]) -> None:
    """An area's count holds the decoys certainly counted there, and so does a part's."""
    assert joined.decoys is not None
    areas, there = joined.areas.areas, joined.areas.rows.table
    room: Counter[Any] = Counter()
    for index, area in enumerate(areas):
        room[index] = area.count or 0
        room[joined.part_of(area)] += area.count or 0
    used: Counter[Any] = Counter()
    for decoy in certain:
        place = joined.part_of(decoy) if decoy.area is None else decoy.area
        used[place] += decoy.number
        if used[place] > room[place]:
            where = there.source + (
                "" if decoy.area is None else f", row {there.lines[decoy.area]}"
            )
            raise joined.decoys.rows.error(
                decoy.row,
                "answer",
                f"with this row, {used[place]:,} decoys were certainly counted where the count is "
                f"only {room[place]:,} ({where}). Give the count with the decoys included, or "
                "say --count-excludes-plants.",
            )


def with_plants(numbers: Mapping[str, list[int]], struck_out: tuple[str, ...]) -> list[int]:
    """The counts with the decoys certainly counted put back, for the model to take out again."""
    counts = np.array(numbers["count"])
    for answer in {*struck_out} - {"maybe"}:
        counts += np.array(numbers.get(answer, 0))
    return counts.tolist()


def as_survey(joined: Joined, struck_out: tuple[str, ...], notices: tuple[Notice, ...]) -> Survey:
    """For areas that were all walked."""
    assert joined.decoys is not None
    parts = {part: index for index, part in enumerate(joined.parts)}
    sums = {name: [0] * len(parts) for name in (*ANSWERS, "count", "people_interviewed")}
    for area in joined.areas.areas:
        sums["count"][parts[joined.part_of(area)]] += area.count or 0
        sums["people_interviewed"][parts[joined.part_of(area)]] += area.people_interviewed or 0
    for decoy in joined.decoys.decoys:
        sums[decoy.answer][parts[joined.part_of(decoy)]] += decoy.number
    sums["count"] = with_plants(sums, struck_out)
    if all(area.people_interviewed is None for area in joined.areas.areas):
        del sums["people_interviewed"]
    if not joined.decoys.interviews:
        del sums["interviewed"]
    regions, classes = zip(*parts, strict=True)
    given: dict[str, Any] = sums | {
        "regions": regions if len(set(regions)) > 1 else None,
        "classes": classes if "class" in joined.labels else None,
    }
    try:
        return Survey(
            **given,
            team_size=joined.decoys.team_size,
            count_excludes_maybes="maybe" in struck_out,
            label=joined.label,
            _teams=teams_of(joined),
            _notices=notices,
        )
    except FieldError as error:
        row = [parts[joined.part_of(area)] for area in joined.areas.areas].index(error.index)
        if error.field == "team_size":
            raise InputError(f"{joined.decoys.rows.table.source}: {error}") from None
        raise joined.areas.rows.error(row, error.field, error.problem) from None
    except InputError as error:
        raise joined.areas.rows.error(None, "", str(error)) from None


def teams_of(joined: Joined) -> list[Team]:
    """A team whose decoys lie in two parts is one team in each."""
    parts = {part: index for index, part in enumerate(joined.parts)}
    answers: dict[tuple[int, int], Counter[str]] = {}
    for decoy in joined.decoys.decoys if joined.decoys else ():
        if decoy.team is not None:
            key = parts[joined.part_of(decoy)], decoy.team
            answers.setdefault(key, Counter())[decoy.answer] += decoy.number
    return [Team(part, **counted) for (part, _), counted in answers.items()]
