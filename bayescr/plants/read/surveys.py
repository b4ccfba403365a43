"""Read plant-capture surveys: from totals, or from a table of counts and a table of decoys."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from bayescr.core.checks import number_between
from bayescr.core.errors import FieldError, InputError, Notice, listed, quote
from bayescr.plants.read import hints
from bayescr.plants.read.areas import read_areas, require_no_sampling
from bayescr.plants.read.decoys import read_decoys, stated_team_size
from bayescr.plants.read.extra_rows import refuse_commentary, totals_among_areas
from bayescr.plants.read.ground import unlike_ground
from bayescr.plants.read.joined import Joined, as_survey, join, with_plants
from bayescr.plants.read.rows import Rows, spelling
from bayescr.plants.read.sheets import Chosen, choose
from bayescr.plants.read.totals import unnamed_totals
from bayescr.plants.read.warning_signs import (
    far_dates,
    refuse_hidden_strata,
    refuse_plants_added_twice,
    refuse_unplaced,
    refuse_unwalked,
    require_plants_in_count,
)
from bayescr.plants.read.whole import as_whole_count, dwellings_of, unread_dwellings
from bayescr.plants.read.words import NUMBERS, PART_LABELS, SAMPLING, SURVEY_LABELS, VOCABULARY
from bayescr.plants.survey import Survey
from bayescr.plants.whole.count import Multiplier, WholeCount, checked_multipliers
from bayescr.tables import cells
from bayescr.tables.account import Account
from bayescr.tables.roles import Naming
from bayescr.tables.sources import Sheets

UNLABELLED = "survey"
# Makes a survey, once the account that goes with it is known.
_Maker = Callable[[tuple[Notice, ...]], Survey | WholeCount]


class Reading(NamedTuple):
    surveys: dict[str, Any]
    account: Account


class _Stated(NamedTuple):
    """What the user says beside the file. ``struck_out``: answers of decoys not in the counts."""

    team_size: float | None
    struck_out: tuple[str, ...]
    multipliers: Mapping[str, Multiplier]


def read_surveys(
    source: Any,
    *,
    decoys: Any = None,
    columns: Mapping[str, str] | None = None,
    team_size: float | None = None,
    sheet: Sheets = None,
    encoding: str | None = None,
    count_excludes_interviewed_plants: bool = False,
    count_excludes_plants: bool = False,
    multipliers: Mapping[str, tuple[float, float]] | None = None,
) -> dict[str, Any]:
    """Read every survey in a file. docs/data-formats.md describes the columns.

    Parameters
    ----------
    source
        The path of a text file or a workbook, "-" for standard input, an open file, bytes or a
        DataFrame.
    decoys
        The table of decoys, in any of those forms, when ``source`` holds only the counts.
    columns
        The role of any column, by its header: ``{"Total seen": "count", "Rain": "ignore"}``.
    team_size
        How many decoys went out together.
    sheet
        The name, or number from 1, of a workbook's sheet; or a list of them.
    encoding
        Needed only for text that is not UTF-8, UTF-16 or Windows-1252.
    count_excludes_interviewed_plants
        The interviewed plants were struck out of ``count``, and are to be added back.
    count_excludes_plants
        No plant is in ``count``.
    multipliers
        For each column that counts dwellings, the people in one and the standard error of that:
        ``{"tents": (1.289, 0.047)}``.

    Returns
    -------
    The surveys by label, in the order of the file. Without a label column the key is "survey".
    Where areas were sampled or there are dwellings, each is a whole count and not a `Survey`.
    """
    return read_counts(**locals()).surveys


def read_counts(
    source: Any,
    *,
    decoys: Any = None,
    columns: Mapping[str, str] | None = None,
    team_size: float | None = None,
    sheet: Sheets = None,
    encoding: str | None = None,
    count_excludes_interviewed_plants: bool = False,
    count_excludes_plants: bool = False,
    multipliers: Mapping[str, tuple[float, float]] | None = None,
) -> Reading:
    """`read_surveys`, with the account of how the file was read."""
    if team_size is not None:
        number_between("team_size", team_size, 1, 100)
    struck_out = ("interviewed",) * count_excludes_interviewed_plants
    stated = _Stated(
        team_size,
        ("interviewed", "yes", "maybe") if count_excludes_plants else struck_out,
        checked_multipliers(multipliers),
    )
    chosen = choose(source, decoys, Naming.of(VOCABULARY, columns), sheet, encoding)
    makers = {}
    for counts, answers in _paired(chosen):
        with counts.roles.describing(), (answers or counts).roles.describing():
            makers[counts.label or UNLABELLED] = _maker(counts, answers, stated)
    tables = tuple(each.roles.account(each.kind) for each in chosen.tables)
    account = Account(tables, tuple(chosen.unused), VOCABULARY.roles)
    told = tuple(account.notices())
    unlike = unlike_ground(chosen.counts)
    surveys = {
        label: make((*told, unlike[label]) if label in unlike else told)
        for label, make in makers.items()
    }
    return Reading(surveys, account)


def _paired(chosen: Chosen) -> list[tuple[Rows, Rows | None]]:
    """Each survey's counts, with its decoys."""
    counts, decoys = chosen.counts, chosen.decoys
    if not decoys:
        return [(each, None) for each in counts]
    if len(counts) == len(decoys) == 1:
        ours, theirs = (set(spelling(rows[0].label or "").split()) for rows in (counts, decoys))
        if ours <= theirs or theirs <= ours:
            return [(replace(counts[0], label=counts[0].label or decoys[0].label), decoys[0])]
    for own, others in ((decoys, counts), (counts, decoys)):
        labels = {spelling(rows.label or "") for rows in others}
        for rows in (rows for rows in own if spelling(rows.label or "") not in labels):
            known = listed(quote(each.label) for each in others if each.label)
            problem = (
                f"the survey is {quote(rows.label) if rows.label else 'not named'}, but "
                f"{others[0].table.source} has {known or 'no names'}. Give both tables the same "
                "'survey', 'city' or 'year' columns, and the same surveys."
            )
            raise rows.error(0, next(filter(rows.roles.has, SURVEY_LABELS), ""), problem)
    by_label = {spelling(rows.label or ""): rows for rows in decoys}
    return [(rows, by_label[spelling(rows.label or "")]) for rows in counts]


def _maker(counts: Rows, answers: Rows | None, stated: _Stated) -> _Maker:
    _heed_signs(counts, answers, stated)
    if counts.kind == "totals" and answers is None and not _is_by_area(counts):
        plain = _from_totals(counts, stated)
        if not stated.multipliers:
            return plain
    if counts.kind == "totals" and _is_by_area(counts):
        counts.notices += totals_among_areas(counts)
    own = _with_decoys(counts) if counts.kind == "totals" else None
    size = stated_team_size(counts, stated.team_size)
    decoys = None if (rows := answers or own) is None else read_decoys(rows, size)
    areas = read_areas(counts)
    refuse_hidden_strata(areas)
    counts.notices += [*hints.citywide_sizes(areas), *hints.remarks_on_empty_areas(areas)]
    counts.notices += hints.remarks_on_missed_decoys(decoys) if decoys else ()
    joined = join(counts.label, areas, decoys, stated.struck_out)
    if own and answers:
        _require_same_decoys(
            joined, join(None, joined.areas, read_decoys(own, size), stated.struck_out)
        )
    _require_addable(counts, stated, bool(decoys and decoys.interviews))
    dwellings = dwellings_of(joined.areas, stated.multipliers)
    notices = (*joined.notices, *unread_dwellings(counts))
    if joined.areas.sampled or dwellings or (decoys is None and counts.roles.has("area")):
        return lambda told: as_whole_count(
            joined, stated.struck_out, stated.multipliers, dwellings, (*told, *notices)
        )
    if decoys is None:
        raise counts.roles.refuse(
            None,
            "these are counts with no decoys. Give the decoys' table with --decoys, or as a "
            "second sheet; or add the columns yes, maybe and no.",
        )
    return lambda told: as_survey(joined, stated.struck_out, (*told, *notices, *joined.summed))


def _is_by_area(rows: Rows) -> bool:
    """Totals by area are summed to their regions and classes, unless each has only one."""
    if not rows.roles.has("area"):
        return False
    parts = set(zip(*map(rows.texts, PART_LABELS), strict=True))
    if rows.roles.has(*SAMPLING) and len(rows) > 1:
        return True
    if not rows.roles.has(*PART_LABELS) and len(rows) > 1:
        rows.roles.remark("The areas were summed; --column can make each a class of its own.")
    return len(parts) < len(rows)


def _with_decoys(rows: Rows) -> Rows:
    """In totals by area, an area that was not walked has no numbers."""
    columns = [rows.texts(role) for role in NUMBERS]
    filled = [r for r in range(len(rows)) if not cells.MISSING.issuperset(c[r] for c in columns)]
    return replace(rows, table=rows.table.only(filled))


def _require_same_decoys(listed_singly: Joined, in_totals: Joined) -> None:
    """A table of totals beside a log of decoys has to agree with it."""
    assert listed_singly.decoys is not None and in_totals.decoys is not None
    sums: dict[Any, list[int]] = {}
    for side, decoys in enumerate((listed_singly.decoys, in_totals.decoys)):
        for decoy in decoys.decoys:
            key = listed_singly.part_of(decoy), decoy.answer
            sums.setdefault(key, [0, 0])[side] += decoy.number
    parts = list(map(listed_singly.part_of, listed_singly.areas.areas))
    for (part, answer), (singly, total) in sums.items():
        if singly != total:
            problem = (
                f"the totals have {total:,} decoys under {quote(answer)}, but "
                f"{listed_singly.decoys.rows.table.source} has {singly:,}. Correct one of them."
            )
            raise listed_singly.areas.rows.error(parts.index(part), answer, problem)


def _heed_signs(counts: Rows, answers: Rows | None, stated: _Stated) -> None:
    """Whatever suggests that the tables are not what their columns say."""
    if not stated.struck_out:
        require_plants_in_count(counts, answers)
    else:
        refuse_plants_added_twice(counts)
    counts.notices += hints.unweighted_sample(counts)
    counts.notices += hints.unstated_teams(counts, answers, stated.team_size)
    refuse_unwalked(counts)
    for rows in filter(None, (counts, answers)):
        refuse_unplaced(rows)
        if rows.kind != "decoys":
            refuse_commentary(rows)
        rows.notices += far_dates(rows)
    if counts.kind == "counts" and counts.roles.has("area"):
        counts.notices += totals_among_areas(counts)


def _require_addable(rows: Rows, stated: _Stated, interviews: bool) -> None:
    if stated.struck_out == ("interviewed",) and not interviews:
        raise rows.error(None, "", "there is no 'interviewed' column to add back to the count.")


def _from_totals(rows: Rows, stated: _Stated) -> _Maker:
    require_no_sampling(rows)
    given: dict[str, Any] = rows.numbers()
    _require_addable(rows, stated, "interviewed" in given)
    given["count"] = with_plants(given, stated.struck_out)
    named = next((rows.column(role) for role in ("class", "region") if rows.roles.has(role)), None)
    rows.notices += unnamed_totals(rows.table, named, rows.roles.all(*NUMBERS))
    given |= _part_labels(rows) | {"team_size": stated_team_size(rows, stated.team_size)}

    def make(told: tuple[Notice, ...]) -> Survey:
        try:
            return Survey(
                **given,
                count_excludes_maybes="maybe" in stated.struck_out,
                label=rows.label,
                _notices=(*told, *rows.notices, *unread_dwellings(rows)),
            )
        except FieldError as error:
            raise rows.error(error.index, error.field, error.problem) from None
        except InputError as error:
            raise rows.error(0, "", str(error)) from None

    return make


def _part_labels(rows: Rows) -> dict[str, Any]:
    if len(rows) == 1:
        return {"classes": rows.labels("class") if rows.texts("class")[0] else None}
    roles = rows.roles
    regions, classes = map(rows.labels, PART_LABELS)
    first: dict[tuple[str | None, str | None], int] = {}
    for row, key in enumerate(zip(regions, classes, strict=True)):
        if (earlier := first.setdefault(key, row)) != row:
            raise _repeated(rows, row, earlier, ", ".join(filter(None, key)))
    return {
        "regions": regions if len(set(regions)) > 1 else None,
        "classes": classes if roles.has("class") else None,
    }


def _repeated(rows: Rows, row: int, earlier: int, name: str) -> InputError:
    roles, table, line = rows.roles, rows.table, rows.table.lines[earlier]
    if name:
        role = "class" if roles.has("class") else "region"
        problem = (
            f"the {role} {quote(name)} of {quote(rows.label or UNLABELLED)} is repeated from row "
            f"{line}. Add the two rows together, or remove or rename one."
        )
    else:
        role = next(filter(roles.has, SURVEY_LABELS), "")
        problem = (
            f"{f'the survey {quote(rows.label)}' if rows.label else 'a survey'} is already in row "
            f"{line}. Tell the rows apart with a 'survey', 'city' or 'year' column, or with a "
            "'class' or 'region' column if they are parts of one survey."
        )
    parts = list(zip(*map(rows.texts, PART_LABELS), strict=True))
    telling = [
        index
        for index in [*roles.free(), *roles.all("ignore", "stratum")]
        if all(table.columns[index])
        and len(set(zip(parts, table.columns[index], strict=True))) == len(rows)
    ]
    telling.sort(key=table.is_numeric)
    unfilled = [each for each in ("survey", "class", "region") if not roles.has(each)]
    if telling and all(map(cells.year_in, table.columns[telling[0]])):
        unfilled = unfilled[:1] if "survey" in unfilled else []  # years must not be added up
    remedies = roles.as_(telling[0], *unfilled) if telling else []
    return roles.refuse(rows.column(role), problem, *remedies, row=row)
