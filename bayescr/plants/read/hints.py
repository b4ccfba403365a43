"""Signs, too weak for a refusal, that a count was not run as its columns say."""

from collections import Counter
from collections.abc import Iterator

from bayescr.core.errors import Notice, listed, quote
from bayescr.plants.read.areas import Areas
from bayescr.plants.read.decoys import Decoys
from bayescr.plants.read.rows import Rows, spelling
from bayescr.plants.read.words import SAMPLING, says


def _saying(sign: str, rows: Rows) -> str | None:
    texts = (*rows.prose(), *dict.fromkeys(rows.texts("stratum")))
    return next((text for text in texts if says(sign, text)), None)


def unweighted_sample(counts: Rows) -> Iterator[Notice]:
    if counts.roles.has(*SAMPLING):
        return
    if text := _saying("sampled", counts):
        sign = f"the file says {quote(text)}"
    elif counts.roles.has("area") and len(set(counts.texts("stratum"))) > 1:
        sign = "the areas have strata"
    else:
        return
    yield Notice(
        "doubtful-reading",
        f"{counts.table.source}: {sign}, but these were taken as all the areas there are. If they "
        "are a sample, the estimate is far too low: give a row for each area, with its 'weight'.",
    )


def citywide_sizes(areas: Areas) -> Iterator[Notice]:
    """A stratum lies within its region and class, so a size for the city is taken many times."""
    if not areas.rows.roles.has("areas_in_stratum"):
        return
    sizes: dict[str | None, list[int]] = {}
    walked = Counter[str | None]()
    for stratum in areas.strata:
        sizes.setdefault(stratum.name, []).append(stratum.size)
        walked[stratum.name] += len(stratum.walked)
    repeated = [name for name, own in sizes.items() if len(own) > 1]
    if repeated and all(len(set(sizes[n])) == 1 and walked[n] <= sizes[n][0] for n in repeated):
        own = sizes[repeated[0]]
        yield Notice(
            "doubtful-reading",
            f"{areas.rows.table.source}: {quote(repeated[0] or 'the stratum')} was taken to have "
            f"{own[0]:,} areas in each of {len(own)} regions or classes, {sum(own):,} in all. If "
            f"{own[0]:,} is for the whole city, the estimate is far too high: give each its own.",
        )


def unstated_teams(counts: Rows, answers: Rows | None, team_size: float | None) -> Iterator[Notice]:
    tables = list(filter(None, (counts, answers)))
    if team_size or any(rows.roles.has("team", "team_size") for rows in tables):
        return
    for rows in tables:
        if text := _saying("in_teams", rows):
            yield Notice(
                "doubtful-reading",
                f"{rows.table.source}: the file says {quote(text)}, but each decoy was taken to "
                "be alone. If they went together, the interval is too narrow: give --team-size.",
            )


def remarks_on_empty_areas(areas: Areas) -> Iterator[Notice]:
    counts = {row: area.count for row, area in enumerate(areas.areas) if area.count is not None}
    if areas.rows.roles.has("area"):
        yield from _remarks_on(
            areas.rows,
            {row: count == 0 for row, count in counts.items()},
            "taken as walked, with nobody there. If not walked, say so in a column 'visited'",
        )


def remarks_on_missed_decoys(decoys: Decoys) -> Iterator[Notice]:
    if decoys.rows.kind == "decoys":
        yield from _remarks_on(
            decoys.rows,
            {each.row: each.answer == "no" for each in decoys.decoys},
            "taken as missed. Remove any decoy that was not in place for the count",
        )


def _remarks_on(rows: Rows, singled: dict[int, bool], reading: str) -> Iterator[Notice]:
    """Whatever its words, a rare entry that stands only on the singled rows may explain them."""
    table = rows.table
    for column in rows.unread():
        if table.is_numeric(column):
            continue
        entries = {row: spelling(table.columns[column][row]) for row in singled}
        usual, times = next(iter(Counter(entries.values()).most_common(1)), ("", 0))
        elsewhere = {text for row, text in entries.items() if not singled[row]}
        odd = [row for row, text in entries.items() if text and text not in elsewhere]
        unusual = sum(text != usual for text in entries.values())
        # Among many remarks, some stand on such rows by chance.
        if odd and usual in elsewhere and 2 * times >= len(entries) and 2 * len(odd) >= unusual:
            yield Notice(
                "doubtful-reading",
                f"{table.source}, column {quote(table.names[column])}: row "
                f"{listed(table.lines[row] for row in odd)} has a remark such as "
                f"{quote(table.columns[column][odd[0]])}, and was {reading}.",
            )
