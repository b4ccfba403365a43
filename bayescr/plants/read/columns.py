"""What a table of a count holds, and which column is which.

A column whose loss would change the answer is used or refused.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from bayescr.core.errors import Notice, closest, listed, quote
from bayescr.plants.read.words import (
    DECOY_NUMBERS,
    NUMBERS,
    PART_LABELS,
    SAMPLING,
    SURVEY_LABELS,
    VOCABULARY,
    answer_in,
    holds_answers,
    is_dwellings,
    says,
)
from bayescr.tables import cells
from bayescr.tables.account import IGNORE
from bayescr.tables.roles import ROW_NAMES, Naming, Roles
from bayescr.tables.table import Table

Kind = Literal["totals", "counts", "decoy totals", "decoys"]
_LABELS = (*SURVEY_LABELS, *PART_LABELS, "stratum", "area")
_ROLES_OF: dict[Kind, tuple[str, ...]] = {
    "totals": (*_LABELS, *NUMBERS, *SAMPLING, "team_size"),
    "counts": (*_LABELS, "count", "people_interviewed", *SAMPLING, "team_size"),
    "decoy totals": (*_LABELS, *DECOY_NUMBERS, "team", "team_size"),
    "decoys": (*_LABELS, "answer", "interviewed", "plants", "decoy", "team", "team_size"),
}
# Words of their own, which only look like one of ours.
_OTHER_WORDS = ("county", "country", "interviewer", "interviewers", "surveyor", "round", "height")
# Beside one decoy's answer, these may be columns of yes and no.
_MARKS = ("maybe", "no")
_IF_NO_DECOYS = " A count includes the decoys; if yours does not, add --count-excludes-plants."
_MOST_COLUMNS = 1000


@dataclass
class CountTable:
    """A table whose columns have been given their roles."""

    roles: Roles
    kind: Kind
    notices: list[Notice] = field(default_factory=list)

    @property
    def table(self) -> Table:
        return self.roles.table


def classified(table: Table, naming: Naming) -> CountTable:
    """Tell the kind of a table. Its faults are left to `settle`, since it may not be needed."""
    if len(table.header) > _MOST_COLUMNS:
        raise table.error(None, None, f"over {_MOST_COLUMNS:,} columns. Keep the survey's own.")
    roles = Roles(table, naming)
    for index in roles.free() if not roles.has("count") else ():
        if _is_count_without_decoys(table.header[index]) and table.is_numeric(index):
            roles.give(index, "count", "word")
    if not roles.has("answer") and not (roles.has("count") and roles.has("plants", "no")):
        for index in [*roles.all("found", "yes"), *roles.questions]:
            asks = "found" in roles.questions.get(index, ("found",))
            if asks and (holds_answers(table, index) or _is_one_decoy_a_row(roles, index)):
                roles.give(index, "answer")
    answers = roles.has("yes", "maybe", "no", "found", "plants", "interviewed")
    if roles.has("answer") and not (roles.has("count") and len(roles.all(*DECOY_NUMBERS)) > 1):
        return CountTable(roles, "decoys")
    if not roles.has("count") and _has_unnamed_answers(roles):
        return CountTable(roles, "decoys")
    if not answers:
        return CountTable(roles, "counts")
    return CountTable(roles, "totals" if roles.has("count") else "decoy totals")


def _is_count_without_decoys(header: str) -> bool:
    counts = VOCABULARY.words(header) & {"count", "counted", "people", "total"}
    return bool(counts) and (says("without_decoys", header) or says("decoys_removed", header))


def _has_unnamed_answers(roles: Roles) -> bool:
    """Whether the rows are decoys, though no column is called their answer."""
    table, numbers = roles.table, roles.all(*DECOY_NUMBERS)
    if any(map(table.is_numeric, numbers)):
        return False
    if any(holds_answers(table, index) for index in numbers):
        return True
    worded = [index for index in roles.free() if holds_answers(table, index)]
    named = any(VOCABULARY.words(table.header[i]) & {"decoys", "answer"} for i in worded)
    return bool(worded) and (named or roles.has("decoy")) and not _unread_numbers(roles)


def _is_mark(roles: Roles, index: int) -> bool:
    ticks = set(roles.table.distinct(index)) <= {"0", "1", ""} and len(roles.table.lines) > 2
    return roles.role(index) in _MARKS and (ticks or holds_answers(roles.table, index))


def _is_one_decoy_a_row(roles: Roles, index: int) -> bool:
    marks = set(roles.table.distinct(index)) <= {"0", "1"}
    return marks and not roles.has("count", "plants", "no") and roles.has("decoy", "team")


def is_complete(found: CountTable) -> bool:
    return not _lacking(found.roles, found.kind)


def settle(found: CountTable) -> None:
    """Leave each role with one column at most, or refuse the table."""
    roles, kind = found.roles, found.kind
    _find_row_numbers(roles)
    _nest_regions(roles)
    if kind == "decoys":
        _settle_decoy_rows(roles)
    # In totals "stratum" is a plain name for the class, which a mere word does not displace.
    if kind == "totals" and "plain" in map(roles.how, roles.all("stratum")):
        for index in roles.all("class"):
            if roles.how(index) == "word" and not roles.has("area"):
                roles.release(index)
    for index in range(len(roles.table.header)):
        role, blank = roles.role(index), not any(roles.table.distinct(index))
        foreign = role not in (*_ROLES_OF[kind], IGNORE, ROW_NAMES)
        foreign = foreign and not (kind == "decoys" and _is_mark(roles, index))
        optional = blank and role in (*_LABELS, *SAMPLING, "team", "team_size", "decoy")
        if role and foreign and roles.how(index) == "stated" and kind == "totals":
            problem = f"a table of totals has no use for {quote(role)}."
            raise roles.refuse(index, problem, *roles.as_(index, IGNORE))
        if foreign:
            roles.release(index)
        elif optional and len(roles.table.lines):
            roles.give(index, IGNORE, "plain")
    for role in _ROLES_OF[kind]:
        roles.one(role)
    lacking = _lacking(roles, kind)
    for index in range(len(roles.table.header)):
        _refuse_spill(roles, index)
    for index in roles.free():
        _refuse_doubt(roles, index, kind, lacking)
    if lacking:
        raise _missing(roles, kind, lacking)
    if "totals" in kind:
        _settle_found(roles)
    if kind != "decoys":
        advice = (
            "If they are interviews, unsure decoys or weights, they would change the answer: give "
            "the column its role with --column."
        )
        found.notices += roles.unused_numbers(_unread_numbers(roles), advice)


def _unread_numbers(roles: Roles) -> list[int]:
    table = roles.table
    return [
        index
        for index in roles.free()
        if table.is_numeric(index)
        and not (_is_share(table, index) or is_dwellings(table.header[index]))
        and not re.fullmatch("unnamed[0-9]+", table.keys[index])
        and not (index == 0 and cells.are_row_numbers(table.columns[0]))
    ]


def _is_share(table: Table, index: int) -> bool:
    return cells.is_share(table.header[index]) or any(t[-1:] == "%" for t in table.distinct(index))


def _lacking(roles: Roles, kind: Kind) -> list[str]:
    """The roles without which the table says too little. One answer can be had by subtraction."""
    if kind == "counts":
        return ["count"] * (not roles.has("count"))
    if kind == "decoys":
        missed = any(holds_answers(roles.table, index) for index in roles.all("no"))
        return ["answer"] * (not (roles.has("answer") or missed))
    needed = ["yes", "maybe", "no"]
    if roles.has("found"):
        needed = [] if roles.has("plants", "no") else ["plants"]
    elif roles.has("plants") and roles.has("yes", "no"):
        needed = ["yes"] * bool(_unread_numbers(roles))
    elif roles.has("plants") and not roles.has("maybe", "interviewed"):
        needed = ["found"]
    return [role for role in needed + ["count"] * (kind == "totals") if not roles.has(role)]


def _missing(roles: Roles, kind: Kind, lacking: list[str]) -> Exception:
    table = roles.table
    if (shares := [i for i in roles.free() if _is_share(table, i)]) and lacking != ["count"]:
        problem = (
            "this is a percentage or a share, and not a number of decoys. Give the numbers "
            f"themselves, under {listed(map(quote, lacking))}."
        )
        return roles.refuse(shares[0], problem)
    wanted = {
        "decoys": "Give each decoy's answer.",
        "counts": "Give everyone counted, by class or by area.",
    }.get(
        kind, "Give yes, maybe, no and count (0 where there were none), or plants, found and count."
    )
    if lacking == ["no"]:
        wanted = "Nothing says how many decoys were missed: add a column 'no', or 'plants'."
    names = listed(map(quote, filter(None, table.header)), 12)
    problem = f"Missing {listed(map(quote, lacking))}. {wanted} The header has {names}."
    problem += _IF_NO_DECOYS * ("count" in lacking)
    spare = _unread_numbers(roles)
    if kind == "decoys":
        spare = [index for index in roles.free() if holds_answers(table, index)]
    if len(lacking) == 1 and 0 < len(spare) < 4:
        return roles.refuse(None, problem, *(roles.as_(i, lacking[0])[0] for i in spare))
    if len(spare) == len(lacking):
        in_order = dict(zip((table.names[i] for i in spare), lacking, strict=True))
        return roles.refuse(None, f"{problem} They may stand in that order: check it.", in_order)
    how = f' Give a column its role as in --column "ITS NAME={lacking[0]}".'
    return roles.refuse(None, problem + how * bool(spare))


def _find_row_numbers(roles: Roles) -> None:
    """ "No." is as often the number of the row as an answer."""
    table = roles.table
    for index in roles.all("no"):
        if table.keys[index] != "no" or roles.how(index) == "stated":
            continue
        beside = {roles.role(index - 1), roles.role(index + 1)} & {"yes", "maybe"}
        abbreviated = not table.header[index].isascii() or table.header[index].endswith(".")
        counting = cells.are_row_numbers([text for text in table.columns[index] if text])
        if counting and (abbreviated or len(roles.all("no")) > 1) and (index == 0 or not beside):
            roles.give(index, ROW_NAMES)
            continue
        signs = (abbreviated, not beside, index == 0, len(table.lines) > 2)
        if (abbreviated and not beside) or (counting and (abbreviated or sum(signs) > 1)):
            problem = "this may be the decoys who said no, or the number of the row."
            raise roles.refuse(index, problem, *roles.as_(index, "no", IGNORE))


def _nest_regions(roles: Roles) -> None:
    """Beside its borough, a ward is an area."""
    regions = sorted(roles.all("region"), key=lambda index: len(roles.table.distinct(index)))
    if len(regions) == 2 and not roles.has("area") and roles.how(regions[1]) == "word":
        pairs = set(zip(*(roles.table.columns[index] for index in regions), strict=True))
        if len(pairs) == len(roles.table.distinct(regions[1])):
            roles.give(regions[1], "area")


def _settle_decoy_rows(roles: Roles) -> None:
    table = roles.table
    _refuse_answers_across(roles)
    for index in roles.all("answer"):
        plain = {"yes", "no"} <= set(map(cells.loosely, table.distinct(index)))
        if plain and VOCABULARY.words(table.header[index]) - {"decoys"} == {"missed"}:
            problem = "as an answer, yes would mean that the decoy was counted."
            raise roles.refuse(index, problem, *roles.as_(index, "no"))
    for index in roles.all("plants"):
        if roles.how(index) == "word" and holds_answers(table, index):
            roles.release(index)
        elif roles.how(index) == "word" and not table.is_numeric(index):
            roles.give(index, "decoy")
        elif roles.how(index) == "word" and 2 < len(table.lines) == len(table.distinct(index)):
            raise roles.ask(index, ["plants", "decoy"])
    for index in roles.all("count"):
        problem = "beside answers, this may be how many decoys gave each."
        raise roles.refuse(index, problem, *roles.as_(index, "plants", IGNORE))


def _refuse_answers_across(roles: Roles) -> None:
    """ "Decoy 1" and "Decoy 2": to read either would lose half of the decoys."""
    table, first = roles.table, dict[frozenset[str], int]()
    for index in sorted([*roles.all("answer"), *roles.free()]):
        words = VOCABULARY.words(table.header[index])
        stem = frozenset(word for word in words if len(word) > 1)
        about_decoys = stem & {"decoys", "answer", "found", "counted", "seen"}
        if about_decoys and holds_answers(table, index) and first.setdefault(stem, index) != index:
            problem = (
                f"this and {quote(table.names[first[stem]])} seem to be the answers of two decoys. "
                "Give each decoy a row, with its answer under 'answer' and its pair under 'team'."
            )
            raise roles.refuse(index, problem)


def _settle_found(roles: Roles) -> None:
    found, interviewed = roles.one("found"), roles.one("interviewed")
    if found is None:
        return
    if roles.has("yes"):
        problem = "'found' and 'yes' may be the same decoys, or different ones. Keep one."
        raise roles.refuse(found, problem, *roles.as_(found, IGNORE))
    summed = roles.has("plants") and roles.has("no")
    if interviewed is not None and roles.how(found) != "stated" and not summed:
        problem = "these may include the decoys interviewed (found), or leave them out (yes)."
        raise roles.refuse(found, problem, *roles.as_(found, "found", "yes"))


def _refuse_doubt(roles: Roles, index: int, kind: Kind, lacking: list[str]) -> None:
    """Refuse a column with no role that looks as if it should have one."""
    table = roles.table
    key, numeric = table.keys[index], table.is_numeric(index)
    unfilled = [role for role in _ROLES_OF[kind] if not roles.has(role)]
    meanings = [role for role in roles.questions.get(index, ()) if role in _ROLES_OF[kind]]
    needed = {*lacking, *["found"] * ("yes" in lacking), "interviewed", "people_interviewed"}
    if kind != "totals" and not roles.has("area", "class"):
        needed.add("area")
    if needed.intersection(meanings, unfilled) and (numeric or "area" in meanings):
        raise roles.ask(index, roles.questions[index])
    if kind in ("totals", "counts") and roles.has(*SAMPLING):
        unfilled = [role for role in unfilled if role not in SAMPLING]
    words = VOCABULARY.words(table.header[index])
    if "weight" in unfilled and _is_sampling_rate(table, index):
        problem = (
            "only some areas seem to have been walked, which would change the answer. Give a row "
            "for each walked area, with its 'weight' (2 for a rate of 50%), or leave this unread."
        )
        raise roles.refuse(index, problem, *roles.as_(index, IGNORE))
    if kind == "decoys" and not roles.has("maybe") and holds_answers(table, index):
        unfilled.append("maybe")
    # A share of the answers is harmless beside their numbers; a share of the areas is not.
    for role in (role for role in unfilled if role in SAMPLING or not _is_share(table, index)):
        if words.intersection(VOCABULARY.data["roles"][role].get("hints", ())) and (
            numeric or holds_answers(table, index)
        ):
            problem = f"this looks like {quote(role)}, which would change the answer."
            usable = [role] * (not _is_share(table, index))
            how = f" Give {VOCABULARY.roles[role]}, or leave it unread." * (not usable)
            raise roles.refuse(index, problem + how, *roles.as_(index, *usable, IGNORE))
    for role, seems in (("visited", _marks_empty_areas), ("team", _pairs_decoys)):
        if role in unfilled and seems(roles, index):
            problem = f"this may say {VOCABULARY.roles[role]}, which would change the answer."
            raise roles.refuse(index, problem, *roles.as_(index, role, IGNORE))
    if not (meanings or _is_share(table, index)) and (guess := _misspelt(key, numeric, unfilled)):
        problem = f"this is not a known column. Did you mean {quote(guess)}?"
        problem += _IF_NO_DECOYS * (guess == "count")
        raise roles.refuse(index, problem, *roles.as_(index, guess, IGNORE))


def _is_sampling_rate(table: Table, index: int) -> bool:
    words = VOCABULARY.words(table.header[index])
    rate = _is_share(table, index) or bool(words & {"probability", "prob", "coverage"})
    partial = not set(table.distinct(index)) <= {"1", "100", "100%", ""}
    named = not words.isdisjoint(VOCABULARY.data["sampling"])
    return named and rate and partial and table.is_numeric(index)


def _marks_empty_areas(roles: Roles, index: int) -> bool:
    """Whether a column of yes and no says no only where nobody was counted."""
    table = roles.table
    if not (roles.has("area") and roles.has("count") and len(table.distinct(index)) < 6):
        return False
    marks, counts = list(map(answer_in, table.columns[index])), table.columns[roles.all("count")[0]]
    without = {count for mark, count in zip(marks, counts, strict=True) if mark == "no"}
    return "yes" in marks and bool(without) and without <= {"0", *cells.MISSING}


def _pairs_decoys(roles: Roles, index: int) -> bool:
    """Whether a column puts nearly every decoy in a small group of one size."""
    sizes = Counter(Counter(filter(None, roles.table.columns[index])).values())
    size, groups = next(iter(sizes.most_common(1)), (0, 0))
    pairs = 2 <= size <= 5 and groups > 3 and size * groups > 0.8 * len(roles.table.lines)
    return pairs and roles.has("answer")


def _misspelt(key: str, numeric: bool, unfilled: list[str]) -> str | None:
    risky = {*SURVEY_LABELS, "class", *NUMBERS, *["weight"] * numeric}
    plain = VOCABULARY.plain
    names = [name for name, role in plain.items() if role in risky.intersection(unfilled)]
    guess = plain.get(closest(key, [name for name in names if len(name) > 2]) or "")
    if key in _OTHER_WORDS:
        return guess if numeric and guess == "interviewed" else None
    if guess is None and numeric and re.search("int[er]{0,2}v", key):
        guess = next((n for n in ("interviewed", "people_interviewed") if n in unfilled), None)
    return None if numeric and key.startswith("surveye") else guess  # people surveyed


def _refuse_spill(roles: Roles, index: int) -> None:
    """An unquoted 1,240 between commas is two cells, and pushes a number out of place."""
    table = roles.table
    remark = roles.role(index) == IGNORE or re.fullmatch("|unnamed[0-9]+", table.keys[index])
    if table.delimiter != "," or not remark or roles.how(index) == "stated":
        return
    if roles.role(index - 1) in (None, IGNORE):
        return
    for row, text in enumerate(table.columns[index]):
        if not text.isdigit():
            continue
        cut = ",".join(column[row] for column in table.columns[: index + 1]) + ","
        if re.search(r"(^|,)[1-9]\d{0,2},\d{3},", cut):
            raise table.error(
                row,
                index - 1,
                "a number with a comma, such as 1,240, seems to be split over two cells. Write it "
                'as 1240, or in quotes as "1,240".',
            )
