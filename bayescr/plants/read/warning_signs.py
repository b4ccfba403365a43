"""What titles, notes and unread columns say that would change the answer."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from bayescr.core.errors import Notice, quote
from bayescr.core.estimates import Array
from bayescr.plants.read.areas import Areas
from bayescr.plants.read.rows import Rows
from bayescr.plants.read.words import VOCABULARY, answer_in, says, walked_in
from bayescr.tables import cells
from bayescr.tables.account import IGNORE
from bayescr.tables.coded import Coded
from bayescr.tables.dates import span_of

_EXCLUDES = (
    "Say --count-excludes-plants if all the decoys were taken out of it, or "
    "--count-excludes-interviewed-plants if only those interviewed were."
)
_ALL_SURVEYS = " Either applies to every survey: if only some leave decoys out, split the file."
_LONGEST_COUNT_DAYS = 180
_MOST_GROUPS = 30
_CHANCE = 0.001


def require_plants_in_count(counts: Rows, answers: Rows | None) -> None:
    """Decoys that are already out of the count would be taken out twice."""
    roles, column = counts.roles, counts.roles.all("count")[0]
    header = counts.table.header[column]
    if says("without_decoys", header) or says("decoys_removed", header):
        problem = f"this count leaves decoys out. {_EXCLUDES} If it holds them, rename the column."
        raise roles.refuse(column, problem)
    words = VOCABULARY.words(header)
    if roles.how(column) == "stated" or "including" in words:
        return
    for rows in filter(None, (counts, answers)):
        if text := next((text for text in rows.prose() if says("decoys_removed", text)), None):
            problem = (
                f"this is taken to include the decoys, but the file says {quote(text)}. "
                f"{_EXCLUDES}{_ALL_SURVEYS * bool(counts.label)} If it does include them, confirm "
                "that."
            )
            raise roles.refuse(column, problem, *roles.as_(column, "count"))
    if words >= {"people", "counted"} and (answers or counts.kind == "totals"):
        roles.remark(
            f"{quote(header)} was taken to include the decoys, unlike the people counted in the "
            "results. If it does not, say --count-excludes-plants."
        )


def refuse_plants_added_twice(counts: Rows) -> None:
    column = counts.roles.all("count")[0]
    words = VOCABULARY.words(counts.table.header[column])
    if words >= {"including", "decoys"} and not words & {"not", "excluding"}:
        problem = "this count includes the decoys. Leave out the option that says it does not."
        raise counts.roles.refuse(column, problem)


def refuse_hidden_strata(areas: Areas) -> None:
    """Within a stratum, chance alone decides which areas are walked, so no column foretells it."""
    rows = areas.rows
    walked = np.array([area.count is not None for area in areas.areas])
    strata = Coded.of([repr((a.region, a.class_, a.stratum)) for a in areas.areas]).codes
    for column in rows.roles.free() if not walked.all() else ():
        groups = Coded.of(rows.table.columns[column])
        few = len(groups.texts) <= _MOST_GROUPS
        if few and _chance_of_unevenness(walked, strata, groups) < _CHANCE:
            problem = (
                "the share of areas that were walked differs with this column, so it may be what "
                "they were sampled by. Without it the estimate would be far off."
            )
            usable = ["stratum"] * (not rows.roles.has("stratum"))
            problem += " Make it part of the column of strata, or leave it unread." * (not usable)
            raise rows.roles.refuse(column, problem, *rows.roles.as_(column, *usable, IGNORE))


def _chance_of_unevenness(walked: Array, strata: Array, groups: Coded) -> float:
    """By χ² within the strata."""
    shape = strata.max() + 1, len(groups.texts)
    places = np.ravel_multi_index((strata, groups.codes), shape)
    areas, seen = (
        np.bincount(places, each, np.prod(shape)).reshape(shape) for each in (None, walked)
    )
    # What is written down on the night, such as the weather, is blank or the like in the others.
    if areas[:, seen.sum(axis=0) == 0].sum() > (~walked).sum() / 2:
        return 1.0
    share = seen.sum(axis=1, keepdims=True) / areas.sum(axis=1, keepdims=True)
    spread = areas * share * (1 - share)
    used = spread > 0.5
    freedom = np.maximum(used.sum(axis=1) - 1, 0).sum()
    gaps = (seen - areas * share)[used] ** 2 / spread[used]
    return float(chdtrc(freedom, gaps.sum())) if freedom else 1.0


def refuse_unwalked(rows: Rows) -> None:
    """An area that was not walked is not an area with nobody in it."""
    table, roles = rows.table, rows.roles
    counts, visited = rows.texts("count"), rows.texts("visited")
    for column in rows.unread() if roles.has("area") else ():
        signs = {text for text in table.distinct(column) if says("not_walked", text)}
        usable = not roles.has("visited") and all(map(walked_in, table.distinct(column)))
        for row, text in enumerate(table.columns[column] if signs else ()):
            empty = counts[row] == "0" or counts[row] in cells.MISSING
            if text in signs and (empty or usable) and walked_in(visited[row]) != "no":
                problem = f"this says {quote(text)}, but the area would be taken as walked."
                how = " Mark each area yes or no in a column 'visited', or leave this one unread."
                remedies = roles.as_(column, *["visited"] * usable, IGNORE)
                raise roles.refuse(column, problem + how * (not usable), *remedies, row=row)


def refuse_unplaced(rows: Rows) -> None:
    """A decoy that never went out was not missed."""
    table, roles = rows.table, rows.roles
    for column in rows.unread() if rows.kind == "decoys" else ():
        asks = says("asks_if_placed", table.header[column])
        for text in table.distinct(column):
            if says("not_placed", text) or (asks and answer_in(text) == "no"):
                problem = (
                    f"{quote(text)} suggests that this decoy never went out, but its answer would "
                    "be used. Remove the rows of such decoys, or leave the column unread."
                )
                row = table.columns[column].index(text)
                raise roles.refuse(column, problem, *roles.as_(column, IGNORE), row=row)


def far_dates(rows: Rows) -> Iterator[Notice]:
    """Rows that are months apart belong to different surveys."""
    table, roles = rows.table, rows.roles
    for column in rows.unread():
        words = VOCABULARY.words(table.header[column])
        if not words or not words.issubset(VOCABULARY.data["dates"]):
            continue
        span = span_of(table.distinct(column))
        if span and (span[1] - span[0]).days > _LONGEST_COUNT_DAYS:
            problem = (
                f"the dates run from {span[0]} to {span[1]}, but the rows are taken as one survey. "
                "Tell the surveys apart in a column 'year', or leave the dates unread."
            )
            error = roles.refuse(column, problem, *roles.as_(column, IGNORE))
            if rows.kind != "totals":
                raise error
            yield Notice("unused-column", str(error))
