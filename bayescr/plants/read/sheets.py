"""Which tables of a file hold the counts, and which the decoys."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from bayescr.core import limits
from bayescr.core.errors import quote
from bayescr.plants.read.columns import CountTable, classified, is_complete, settle
from bayescr.plants.read.extra_rows import without_namesakes
from bayescr.plants.read.reshape import has_names_down, upright
from bayescr.plants.read.rows import Rows, by_survey, spelling
from bayescr.plants.read.totals import without_totals
from bayescr.plants.read.words import NUMBERS, PART_LABELS, SURVEY_LABELS, VOCABULARY, answer_in
from bayescr.tables import cells
from bayescr.tables.account import IGNORE, LeftOut, as_options
from bayescr.tables.roles import Naming, Roles
from bayescr.tables.sources import Found, Sheets, find_tables
from bayescr.tables.table import Table

_LABELS = (*SURVEY_LABELS, *PART_LABELS, "stratum", "area", "team")


class Chosen(NamedTuple):
    """The tables, and their rows for each survey."""

    tables: list[CountTable]
    counts: list[Rows]
    decoys: list[Rows]
    unused: list[LeftOut]


def choose(source: Any, decoys: Any, naming: Naming, sheet: Sheets, encoding: str | None) -> Chosen:
    seen: list[Table] = []

    def tables_in(file: Any, sheets: Sheets) -> tuple[Found, list[CountTable]]:
        found = find_tables(
            file, naming.knows, sheets, encoding, lambda r: has_names_down(r, naming)
        )
        turned = [upright(table, naming) for table in found.tables]
        seen.extend(found.tables + turned)
        return found, [classified(table, naming) for table in turned]

    found, tables = tables_in(source, sheet)
    other, others = (found, []) if decoys is None else tables_in(decoys, None)
    naming.require_found(seen)
    count_tables, decoy_tables = _cast(found, tables, sheet is not None, decoys is not None)
    unused = list(found.unused)
    if decoys is not None:
        decoy_tables = _complete([each for each in others if "decoy" in each.kind]) or others[:1]
        if decoy_tables[0].kind == "counts":
            decoy_tables[0].kind = "decoys"
        unused += other.unused + _spare(others, decoy_tables)
    unused += _spare(tables, count_tables + decoy_tables)
    used = {each.table.source for each in count_tables + decoy_tables}
    unused = [s for s in unused if f"{found.file}, sheet {quote(s.which)}" not in used]
    for each in decoy_tables:
        if each.kind == "totals":
            each.kind = "decoy totals"
    for each in count_tables + decoy_tables:
        with each.roles.describing():
            _tidy(each)
    _require_stated_used(naming, count_tables + decoy_tables, tables + others)
    if not decoy_tables and count_tables[0].kind == "counts":
        _refuse_unread_decoys(found, unused)
    _read_strata_as_classes(count_tables, decoy_tables)
    for each in count_tables if not decoy_tables else ():
        _leave_descriptive_regions(each.roles)
    return Chosen(
        count_tables + decoy_tables,
        _surveys(found, count_tables, sheet is not None),
        _surveys(other, decoy_tables, sheet is not None and decoys is None),
        list(dict.fromkeys(unused)),
    )


def _require_stated_used(naming: Naming, used: list[CountTable], read: list[CountTable]) -> None:
    """One table that uses a column is enough, since two may share a header."""
    for theirs, ours in naming.stated.items():
        places = [(each, i) for each in used + read for i in naming.positions(each.table, theirs)]
        in_use = [(each, i) for each, i in places if any(each is other for other in used)]
        if ours == IGNORE or not places or any(each.roles.role(i) for each, i in in_use):
            continue
        each, index = places[0]
        problem = f"a table of {each.kind} has no use for this column as {quote(ours)}."
        if not in_use:
            problem = "this sheet is not read, so the column has no use. Choose it with --sheet."
        raise each.roles.refuse(index, problem, *each.roles.as_(index, IGNORE))


def _refuse_unread_decoys(found: Found, unused: list[LeftOut]) -> None:
    """The result would say that there were no decoys."""
    for name, why, notable in unused:
        if notable and why != "hidden" and "decoys" in VOCABULARY.words(str(name)):
            raise found.which_sheet(
                f"the sheet {quote(name)} could not be read as decoys. Give it a row for each "
                "decoy, with a column 'answer'; or read the counts alone"
            )


def _complete(tables: list[CountTable]) -> list[CountTable]:
    return [each for each in tables if is_complete(each)] or tables


def _spare(tables: list[CountTable], used: list[CountTable]) -> list[LeftOut]:
    spare = (each for each in tables if not any(each is other for other in used))
    return [LeftOut(str(each.table.sheet), f"looks like {each.kind}") for each in spare]


def _cast(
    found: Found, tables: list[CountTable], asked: bool, decoys_apart: bool
) -> tuple[list[CountTable], list[CountTable]]:
    """The tables of counts, and those of decoys."""
    if len(tables) == 1:
        if "decoy" in tables[0].kind or not (decoys_apart or tables[0].roles.has("area")):
            _stand_alone(tables[0])
        return tables, []
    totals, counts = ([t for t in tables if t.kind == kind] for kind in ("totals", "counts"))
    decoys = [each for each in tables if "decoy" in each.kind and not decoys_apart]
    if asked:
        return totals + counts or tables, decoys if totals + counts else []
    # A sheet that lacks a column may be a faulty year, and is then refused rather than dropped.
    counts = [each for each in counts if is_complete(each) or len(counts) == 1]
    if totals and not (decoys and any(map(is_complete, counts))):
        dated = [each for each in decoys if cells.year_in(str(each.table.sheet))]
        for each in dated if all(cells.year_in(str(t.table.sheet)) for t in totals) else ():
            if each.kind == "decoy totals":
                _stand_alone(each)
                totals.append(each)
        return totals, []
    if totals or not counts:
        raise found.which_sheet("several sheets hold data")
    return counts, decoys


def _stand_alone(each: CountTable) -> None:
    """With no table of decoys beside it, a table has to hold everything."""
    if each.kind == "decoys":
        raise each.roles.refuse(
            None,
            "these are the decoys alone. Give the file of counts as FILE, and this one with "
            "--decoys; or put both in one workbook.",
        )
    each.kind = "totals"


def _tidy(each: CountTable) -> None:
    """Settle the columns, fill in merged labels, and leave out the rows of totals."""
    roles = each.roles
    most = limits.SURVEY_ROWS if each.kind == "totals" else limits.AREA_ROWS
    if len(each.table.lines) > most:
        raise each.table.error(most, None, f"the limit is {most:,} rows. Split the file.")
    settle(each)
    labels = roles.all(*_LABELS)
    table = each.table.unmerged([*labels, *roles.all("areas_in_stratum", "weight", "team_size")])
    if each.kind == "decoys":
        answers = table.columns[(roles.all("answer") or roles.all("no"))[0]]
        sums = (
            row
            for row, text in enumerate(answers)
            if (not answer_in(text) or text.isdigit())
            and any(cells.is_total(column[row], certainly=True) for column in table.columns)
        )
        roles.table = table.without(sums, "totals")
    else:
        roles.table = table
        each.notices += without_namesakes(roles)
        surveys = roles.all(*SURVEY_LABELS)
        roles.table, notices = without_totals(roles.table, labels, roles.all(*NUMBERS), surveys)
        each.notices += notices
    each.notices += each.table.hidden_rows()
    each.table.require_rows(f"Add the {'counts' if each.kind == 'totals' else each.kind}.")


def _read_strata_as_classes(counts: Sequence[CountTable], decoys: Sequence[CountTable]) -> None:
    """Where no area is named, a stratum is what the decoys' chance differs by."""
    if all(each.roles.has("stratum") and not each.roles.has("area") for each in decoys or counts):
        for each in (*counts, *decoys):
            if not each.roles.has("class"):
                each.roles.rename("stratum", "class")
    for each in counts if not decoys else ():
        plain = (
            each.roles.has("stratum") and each.roles.how(each.roles.all("stratum")[0]) == "plain"
        )
        if plain and not each.roles.has("class", "visited", "areas_in_stratum", "weight"):
            each.roles.rename("stratum", "class")


def _leave_descriptive_regions(roles: Roles) -> None:
    """Where a plain ``class`` tells the rows apart by itself, a borough only describes them."""
    region, class_ = roles.one("region"), roles.one("class")
    if (
        region is None
        or class_ is None
        or (roles.how(region), roles.how(class_)) != ("word", "plain")
    ):
        return
    labels = (roles.table.columns[index] for index in (class_, *roles.all(*SURVEY_LABELS)))
    if len(set(zip(*labels, strict=True))) == len(roles.table.lines):
        roles.release(region)
        roles.remark(f"For sums by region, give {as_options(roles.as_(region, 'region')[0])}.")


def _surveys(found: Found, tables: list[CountTable], asked: bool) -> list[Rows]:
    """Several sheets are several surveys if they were asked for, or are named after years."""
    titles: list[str | None] = [None] * len(tables)
    if len(tables) > 1:
        titles = [cells.year_in(str(each.table.sheet)) for each in tables]
        if None in titles or len(set(titles)) < len(titles):
            if not asked:
                raise found.which_sheet("several sheets hold data")
            titles = [each.table.sheet for each in tables]
    surveys: dict[str, Rows] = {}
    for each, title in zip(tables, titles, strict=True):
        with each.roles.describing():
            for rows in by_survey(each, title):
                if (other := surveys.setdefault(spelling(rows.label or ""), rows)) is not rows:
                    problem = f"the survey {quote(rows.label)} is also in {other.table.source}."
                    raise rows.error(0, "year", f"{problem} Rename one, or choose with --sheet.")
    return list(surveys.values())
