"""The counts of one plant-capture survey."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bayescr.core import limits
from bayescr.core.checks import as_list, number_between, true_or_false, whole_number
from bayescr.core.errors import FieldError, InputError, Notice, listed, quote
from bayescr.plants.parts import Parts, ordered
from bayescr.plants.teams import ANSWERS, Team, design_effect_of

Counts = int | Sequence[int]
COUNT_FIELDS = ("interviewed", "yes", "maybe", "no", "count", "people_interviewed")
MODELS = ("M_basic", "M_id", "M_class")
TEAMS = "plants in teams"
DESIGNS = (*MODELS, TEAMS)
WITHOUT_MAYBES = "a count that excludes the unsure plants"
LARGEST_TEAM = 100


@dataclass(frozen=True, init=False, repr=False)
class Survey:
    """One night's count, with what the plants (decoys) reported.

    Give one number for each argument, or a list with one number for each class of site.

    Parameters
    ----------
    yes, maybe, no
        Plants that were not interviewed, by their answer to "were you counted?".
    count
        Everyone the enumerators counted, plants included.
    interviewed
        Plants that an enumerator interviewed. Leave it out if there were no interviews.
    people_interviewed
        People interviewed who were not plants, if known.
    plants
        All the plants. Optional; checked against the sum of the answers.
    found
        For the classic design, in which no plant is unsure: give ``plants``, ``found`` and
        ``count`` alone.
    classes
        A name for each class of site. The default is "1", "2", ...
    regions
        A region for each entry. A class may then recur, once in each region.
    team_size
        How many plants went out together. They are taken to be found or missed as one.
    design_effect
        How many plants tell as much as one on its own, if you know that better than
        ``team_size`` does. `read_surveys` estimates it from a row for each plant.
    count_excludes_maybes
        No plant that answered "maybe" is in ``count``, though those certainly counted are.
    label
        The survey's name in tables and plots.

    Examples
    --------
    >>> Survey(interviewed=40, yes=19, maybe=13, no=22, count=1240).model
    'M_id'
    >>> Survey(plants=[30, 20], found=[27, 9], count=[410, 95], classes=["easy", "hard"]).model
    'M_class'
    """

    interviewed: int | tuple[int, ...] | None
    yes: int | tuple[int, ...]
    maybe: int | tuple[int, ...]
    no: int | tuple[int, ...]
    count: int | tuple[int, ...]
    people_interviewed: int | tuple[int, ...] | None
    classes: tuple[str, ...]
    regions: tuple[str, ...]
    team_size: float | None
    count_excludes_maybes: bool
    label: str | None = field(compare=False)
    # Only where it is not the team size, so that a copy with another size gets another effect.
    _effect: float | None
    _teams: tuple[Team, ...] = field(compare=False)
    # What the file reader noticed. Every result made from this survey repeats it.
    _notices: tuple[Notice, ...] = field(compare=False)

    def __init__(
        self,
        *,
        count: Counts,
        yes: Counts | None = None,
        maybe: Counts | None = None,
        no: Counts | None = None,
        interviewed: Counts | None = None,
        people_interviewed: Counts | None = None,
        plants: Counts | None = None,
        found: Counts | None = None,
        classes: Sequence[str] | None = None,
        regions: Sequence[str] | None = None,
        team_size: float | None = None,
        design_effect: float | None = None,
        count_excludes_maybes: bool = False,
        label: str | None = None,
        _effect: float | None = None,
        _teams: Sequence[Sequence[int]] = (),
        _notices: tuple[Notice, ...] = (),
    ) -> None:
        given: dict[str, Any] = {
            "count": count,
            "yes": yes,
            "maybe": maybe,
            "no": no,
            "interviewed": interviewed,
            "people_interviewed": people_interviewed,
            "plants": plants,
            "found": found,
        }
        if regions is None or not len(regions):
            given, classes = _aligned(given, classes)
        else:
            given = _aligned(given | {"classes": classes, "regions": regions}, None)[0]
            classes, regions = given.pop("classes"), given.pop("regions")
        columns = {name: ordered(name, v) for name, v in given.items() if v is not None}
        require_design(columns)
        parts = Parts.checked(classes, regions, columns)
        names, rows = parts.names, []
        for index, name in enumerate(names):
            try:
                rows.append(_checked_class({key: v[index] for key, v in columns.items()}))
            except FieldError as error:
                where = f"{error.field} of class {quote(name)}" if len(names) > 1 else ""
                raise FieldError(error.problem, error.field, index, where) from None
        for name in COUNT_FIELDS:
            values = tuple(row[name] for row in rows if name in row)
            object.__setattr__(self, name, values[0] if len(values) == 1 else values or None)
        effect = _effect if design_effect is None else design_effect
        rest = _checked_teams(rows, team_size, effect, tuple(Team(*t) for t in _teams))
        rest |= {"classes": parts.classes, "regions": parts.regions, "_notices": tuple(_notices)}
        excludes = true_or_false("count_excludes_maybes", count_excludes_maybes)
        rest["count_excludes_maybes"] = excludes and any(row["maybe"] for row in rows)
        for name, value in (rest | {"label": None if label is None else str(label)}).items():
            object.__setattr__(self, name, value)
        if (total := sum(row["plants"] for row in rows)) > limits.PLANTS:
            raise InputError(
                f"{total:,} plants in one survey is above the limit of {limits.PLANTS:,}. "
                "Check that the columns of plants and people are not swapped."
            )

    @property
    def model(self) -> str:
        """The model that these data call for: M_basic, M_id or M_class."""
        if len(self._parts.names) > 1:
            return "M_class"
        return "M_basic" if self.interviewed is None else "M_id"

    @property
    def design_effect(self) -> float:
        """How many of these plants tell as much as one on its own."""
        return self._effect or float(self.team_size or 1)

    @property
    def _designs(self) -> list[str]:
        """What a method must declare to answer this survey."""
        teams = [TEAMS] * (self.design_effect > 1)
        return [self.model, *teams, *[WITHOUT_MAYBES] * self.count_excludes_maybes]

    @cached_property
    def _parts(self) -> Parts:
        return Parts(self.classes, self.regions)

    def _arguments(self) -> dict[str, Any]:
        """What makes this survey again, without the defaults."""
        given = {name: getattr(self, name) for name in COUNT_FIELDS}
        given |= {"classes": self.classes or None, "regions": self.regions or None}
        given["team_size"] = self.team_size
        given["count_excludes_maybes"] = self.count_excludes_maybes or None
        given["design_effect"] = self._effect
        return {k: v for k, v in (given | {"label": self.label}).items() if v is not None}

    def __repr__(self) -> str:
        shown = self._arguments()
        if len(self.classes) == 1 and not self.regions:
            del shown["classes"]
        return f"Survey({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


def by_class(survey: Survey, name: str) -> list[int]:
    """One of the survey's counts for each class; zeros if it was not recorded."""
    value = getattr(survey, name)
    return list(value) if isinstance(value, tuple) else [value or 0] * len(survey._parts.names)


def require_design(names: Iterable[str]) -> None:
    """Refuse a set of counts that belongs to no design."""
    given = set(names)
    if "found" in given:
        if mixed := given & {"yes", "maybe", "no", "interviewed", "people_interviewed"}:
            raise InputError(
                f"'found' belongs to the classic design and cannot go with {listed(sorted(mixed))}."
                " Give either plants, found and count, or yes, maybe, no and count."
            )
        needed = ["plants", "count"]
    else:
        needed = ["yes", "maybe", "no", "count"]
    if missing := [name for name in needed if name not in given]:
        raise InputError(
            f"Missing {listed(map(quote, missing))}. Give yes, maybe, no and count (0 where there "
            "were none), or plants, found and count."
        )
    if "people_interviewed" in given and "interviewed" not in given:
        raise InputError(
            "'people_interviewed' needs 'interviewed', the number of plants that were "
            "interviewed. Add it, with 0 if none was."
        )


def _aligned(given: dict[str, Any], classes: Any) -> tuple[dict[str, Any], Any]:
    """pandas Series are matched by their labels, which also name the classes."""
    series = {name: v for name, v in given.items() if hasattr(v, "reindex") and v.ndim == 1}
    labels = [v.index.tolist() for v in series.values()]
    if not labels:
        return given, classes
    order = labels[0]
    if classes is None:
        classes = order if all(isinstance(label, str) for label in order) else None
    elif set(map(str, as_list(classes))) == set(map(str, order)):
        order = sorted(order, key=lambda label: [*map(str, as_list(classes))].index(str(label)))
    if all(each == order for each in labels):
        return given, classes
    if any(set(each) != set(order) or len(set(each)) < len(each) for each in labels):
        raise InputError("The Series have different labels. Give each the same classes, once.")
    return given | {name: v.reindex(order) for name, v in series.items()}, classes


def _checked_class(given: dict[str, Any]) -> dict[str, int]:
    row = {name: whole_number(name, value) for name, value in given.items()}
    if "found" in row:
        if row["found"] > row["plants"]:
            raise FieldError(
                f"{row['found']:,} plants were found but only {row['plants']:,} were placed. "
                "Check whether 'found' and 'plants' are swapped.",
                "found",
            )
        row |= {"yes": row["found"], "maybe": 0, "no": row["plants"] - row["found"]}
    certain = row.get("interviewed", 0) + row["yes"]
    total = certain + row["maybe"] + row["no"]
    if row.setdefault("plants", total) != total:
        parts = " + ".join(name for name in COUNT_FIELDS[:4] if name in row)
        raise FieldError(
            f"{row['plants']:,} plants are stated but {parts} is {total:,}. Each plant belongs "
            "under exactly one of these; correct whichever number is wrong.",
            "plants",
        )
    if row["count"] < certain:
        raise FieldError(
            f"the count of {row['count']:,} is below the {certain:,} plants that were certainly "
            "counted. Give the count with the plants included.",
            "count",
        )
    if row.get("people_interviewed", 0) > row["count"] - certain:
        raise FieldError(
            f"{row['people_interviewed']:,} people were interviewed but at most "
            f"{row['count'] - certain:,} were counted (the count less the plants certainly "
            "counted). Leave plants out of people_interviewed, and keep them in the count.",
            "people_interviewed",
        )
    return row


def _checked_teams(
    rows: list[dict[str, int]], size: Any, effect: Any, teams: tuple[Team, ...]
) -> dict[str, Any]:
    if teams:
        for index, row in enumerate(rows):
            for name in ANSWERS:
                if sum(getattr(t, name) for t in teams if t.part == index) != row.get(name, 0):
                    raise FieldError("the teams' answers do not add up to this.", name, index)
        size = sum(team.size for team in teams) / len(teams)
        effect = design_effect_of(teams, "interviewed" in rows[0])
    if size is not None:
        size = number_between("team_size", size, 1, LARGEST_TEAM)
        size = int(size) if size.is_integer() else size
    effect = (size or 1) if effect is None else effect
    effect = number_between("design_effect", effect, 1, limits.PLANTS)
    effect = None if effect == (size or 1) else effect
    return {"team_size": None if size == 1 else size, "_effect": effect, "_teams": teams}
