"""What titles, notes and unread columns say that would change the answer."""

from collections.abc import Iterator

from bayescr.core.errors import Notice, quote
from bayescr.plants.read.rows import Rows
from bayescr.plants.read.words import VOCABULARY, answer_in, says, walked_in
from bayescr.tables import cells
from bayescr.tables.account import IGNORE
from bayescr.tables.dates import span_of

_EXCLUDES = (
    "Say --count-excludes-plants if all the decoys were taken out of it, or "
    "--count-excludes-interviewed-plants if only those interviewed were."
)
_LONGEST_COUNT_DAYS = 180


def _unread(rows: Rows) -> list[int]:
    """But for the columns that the user has said to ignore."""
    roles = rows.roles
    return [*roles.free(), *(i for i in roles.all(IGNORE) if roles.how(i) != "stated")]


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
        # A note on one decoy is about that decoy.
        notes = [] if rows.kind == "decoys" else map(rows.table.distinct, _unread(rows))
        for texts in (rows.table.asides, *notes):
            if text := next((text for text in texts if says("decoys_removed", text)), None):
                problem = (
                    f"this is taken to include the decoys, but the file says {quote(text)}. "
                    f"{_EXCLUDES} If it does include them, confirm that."
                )
                raise roles.refuse(column, problem, *roles.as_(column, "count"))
    if words >= {"people", "counted"} and (answers or counts.kind == "totals"):
        roles.remark(
            f"{quote(header)} was taken to include the decoys, unlike the people counted in the "
            "results. If it does not, say --count-excludes-plants."
        )


def refuse_unwalked(rows: Rows) -> None:
    """An area that was not walked is not an area with nobody in it."""
    table, roles = rows.table, rows.roles
    counts, visited = rows.texts("count"), rows.texts("visited")
    for column in _unread(rows) if roles.has("area") else ():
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
    for column in _unread(rows) if rows.kind == "decoys" else ():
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
    for column in _unread(rows):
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
