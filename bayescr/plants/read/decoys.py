"""A table of decoys: a row for each decoy or team, or totals by area or class."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from bayescr.core.errors import quote
from bayescr.plants.read.rows import Rows, spelling
from bayescr.plants.read.words import PART_LABELS, VOCABULARY, answer_at, answer_in, says
from bayescr.plants.teams import ANSWERS
from bayescr.tables import cells


class Decoy(NamedTuple):
    """``number`` decoys that gave one answer in one place. ``row`` indexes `Decoys.rows`.

    Those that share a ``team`` were together; it is None if the table does not say who was.
    ``area`` indexes `Areas.areas`, once the two tables have been joined.
    """

    answer: str
    number: int
    team: int | None
    region: str | None
    class_: str | None
    row: int
    area: int | None = None


@dataclass(frozen=True)
class Decoys:
    """``team_size`` is for decoys whose teams are not known one by one."""

    decoys: tuple[Decoy, ...]
    interviews: bool
    team_size: float | None
    rows: Rows


def read_decoys(rows: Rows, team_size: float | None) -> Decoys:
    regions, classes = map(rows.labels, PART_LABELS)
    if rows.kind == "decoys":
        return _from_answers(rows, regions, classes, team_size)
    numbers = rows.numbers()
    teams = _teams(rows) if rows.roles.has("team") else [None] * len(rows)
    if not rows.roles.has("team") and rows.kind == "decoy totals":
        _refuse_repeated_totals(rows, regions, classes)
    decoys = tuple(
        Decoy(answer, numbers[answer][row], teams[row], regions[row], classes[row], row)
        for row in range(len(rows))
        for answer in ANSWERS
        if answer in numbers and numbers[answer][row]
    )
    size = None if rows.roles.has("team") else stated_team_size(rows, team_size)
    return Decoys(decoys, "interviewed" in numbers, size, rows)


def stated_team_size(rows: Rows, option: float | None) -> float | None:
    """Beside totals. Where classes differ the largest is taken, which errs on the safe side."""
    column = rows.column("team_size")
    if column is None or cells.MISSING.issuperset(rows.texts("team_size")):
        return option
    sizes = _sizes(rows, column, option)
    if len(set(sizes)) > 1:
        rows.roles.remark(f"The teams differ in size; the largest, {max(sizes)}, was used.")
    return max(sizes)


def _sizes(rows: Rows, column: int, option: float | None) -> list[int]:
    sizes = rows.table.counts(column).tolist()
    for row, size in enumerate(sizes):
        if size < 1:
            raise rows.error(row, "team_size", "a team has one decoy at least. Correct it.")
        if option not in (None, size):
            problem = f"this is {size}, but --team-size is {option:g}. Leave the option out."
            raise rows.error(row, "team_size", problem)
    return sizes


def _refuse_repeated_totals(rows: Rows, *labels: list[str | None]) -> None:
    first: dict[tuple[str | None, ...], int] = {}
    for row, key in enumerate(
        zip(rows.labels("area"), rows.labels("stratum"), *labels, strict=True)
    ):
        if (earlier := first.setdefault(key, row)) != row:
            problem = (
                f"these decoys have the same labels as row {rows.table.lines[earlier]}. Add the "
                "two rows together, or tell them apart in a column 'team', 'class' or 'year'."
            )
            raise rows.error(row, "class", problem)


def _teams(rows: Rows) -> list[int | None]:
    """The first row of each row's team. A decoy with no team was alone."""
    if (column := rows.column("team")) is not None:
        rows.table.refuse_faults(column)
    names = [None if _is_alone(text) else spelling(text) for text in rows.texts("team")]
    places = list(zip(names, *map(rows.texts, ("area", *PART_LABELS)), strict=True))
    # Teams may be numbered afresh in each area. A pair with an area for each decoy is still one.
    apart = {place[0] for place, size in Counter(places).items() if size == 1}
    keys = [place[0] if place[0] in apart else place for place in places]
    first: dict[Any, int] = {}
    return [row if names[row] is None else first.setdefault(k, row) for row, k in enumerate(keys)]


def _is_alone(team: str) -> bool:
    return team in cells.MISSING or says("alone", team)


def _from_answers(
    rows: Rows, regions: list[str | None], classes: list[str | None], team_size: float | None
) -> Decoys:
    _refuse_repeated_decoys(rows)
    answers = _answers(rows)
    interviews = rows.roles.has("interviewed") or "interviewed" in answers
    teams: list[int | None] = [None] * len(rows)
    numbers, plants = [1] * len(rows), rows.column("plants")
    if plants is not None:
        numbers = rows.table.counts(plants).tolist()
    if rows.roles.has("team") or (rows.roles.has("team_size") and plants is None):
        teams = _teams(rows)
        numbers = numbers if plants is not None else _stood_for(rows, teams, team_size)
        team_size = None
    elif (team_size := stated_team_size(rows, team_size)) and plants is None:
        rows.roles.remark(
            "Each row was taken as one decoy. If it is a whole team, give a column 'team_size'."
        )
    decoys = map(Decoy, answers, numbers, teams, regions, classes, range(len(rows)))
    return Decoys(tuple(each for each in decoys if each.number), interviews, team_size, rows)


def _stood_for(rows: Rows, teams: list[int | None], option: float | None) -> list[int]:
    """How many decoys each row is. A team's size may stand on each member's row, too."""
    members, column = Counter(teams), rows.column("team_size")
    one_row_each = len(members) == len(rows)
    if column is None and option is None:
        if one_row_each:
            rows.roles.remark(
                "No two rows share a team, so each was taken as one decoy. If a row is a whole "
                "team, give --team-size."
            )
        return [1] * len(rows)
    sizes = [round(option or 1)] * len(rows) if column is None else _sizes(rows, column, option)
    if one_row_each:
        if column is None:
            rows.roles.remark(f"Each row was taken as a team of {sizes[0]} with one answer.")
        return sizes
    listed_whole = [members[team] == size for team, size in zip(teams, sizes, strict=True)]
    if column is None and option in members.values():
        return [1] * len(rows)
    if all(listed_whole):
        return [1] * len(rows)
    if column is not None and not any(
        w and s > 1 for w, s in zip(listed_whole, sizes, strict=True)
    ):
        return sizes
    row = listed_whole.index(False)
    problem = f"this team has {members[teams[row]]} row(s), but its size is given as {sizes[row]}."
    if column is None:
        raise rows.error(row, "team", f"{problem} Leave --team-size out.")
    problem += " A row may be one decoy (ignore the sizes), or as many as it says (plants)."
    raise rows.roles.refuse(column, problem, *rows.roles.as_(column, "ignore", "plants"), row=row)


def _answers(rows: Rows) -> list[str]:
    table, interviewed = rows.table, rows.column("interviewed")
    columns = {
        role: i for role in ("answer", "maybe", "no") if (i := rows.column(role)) is not None
    }
    # A column that only ticks those interviewed leaves the others blank.
    ticks = "no" not in map(answer_in, rows.texts("interviewed"))
    answers = []
    for row, mark in enumerate(rows.texts("interviewed")):
        asked = interviewed is not None and (mark or not ticks)
        if asked and answer_at(table, row, interviewed or 0, ("yes", "no", "interviewed")) != "no":
            answers.append("interviewed")
            continue
        answers.append(_answer(rows, row, columns))
        if asked and answers[-1] == "interviewed":
            problem = "this says no, but the answer is 'interviewed'. Correct one of them."
            raise rows.error(row, "interviewed", problem)
    return answers


def _answer(rows: Rows, row: int, columns: dict[str, int]) -> str:
    """From a column of answers, and any that say whether the decoy was unsure or missed."""
    table = rows.table
    texts = {role: table.columns[column][row] for role, column in columns.items()}
    marked = [role for role in ("maybe", "no") if texts.get(role) and _marked(rows, row, role)]
    if not marked and "answer" not in columns:
        # Blank is "not missed" only in a column of ticks.
        if not texts["no"] and "no" in map(answer_in, table.distinct(columns["no"])):
            answer_at(table, row, columns["no"], ("yes", "no"))
        return "yes"
    if marked and not texts.get("answer"):
        return marked[0]
    answer = answer_at(table, row, columns["answer"], ANSWERS)
    if marked and answer not in ("no", *marked):
        problem = f"this contradicts the answer {quote(texts['answer'])}. Correct one of them."
        raise rows.error(row, marked[0], problem)
    return marked[0] if marked else answer


def _marked(rows: Rows, row: int, role: str) -> bool:
    column = rows.column(role)
    assert column is not None
    text = rows.table.columns[column][row]
    if VOCABULARY.words(text) & {"missed", "maybe", "found", "counted", "seen"}:
        if answer_in(text) == "maybe" != role:
            raise rows.error(row, role, "write yes or no, and mark the unsure in a column 'maybe'.")
        return answer_at(rows.table, row, column, ANSWERS) == role
    return answer_at(rows.table, row, column, ("yes", "no")) == "yes"


def _refuse_repeated_decoys(rows: Rows) -> None:
    first: dict[tuple[str, ...], int] = {}
    places = map(rows.texts, ("decoy", "team", "area", *PART_LABELS))
    for row, key in enumerate(zip(*places, strict=True)):
        if key[0] not in cells.MISSING and (earlier := first.setdefault(key, row)) != row:
            column = rows.column("decoy")
            assert column is not None
            problem = (
                f"the decoy {quote(key[0])} is repeated from row {rows.table.lines[earlier]}. "
                "Remove one row, unless they are two decoys."
            )
            raise rows.roles.refuse(column, problem, *rows.roles.as_(column, "ignore"), row=row)
