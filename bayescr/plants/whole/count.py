"""One night's areas and plants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayescr.core.checks import as_list, number_between
from bayescr.core.errors import InputError, Notice, quote
from bayescr.core.estimates import Array
from bayescr.plants.parts import Parts
from bayescr.plants.survey import Survey, by_class

WHOLE_COUNT = "a whole count (sampled areas, dwellings or no plants)"
MOST_STRATA = 5_000
MOST_AREAS = 10_000_000  # walked or not


class Stratum(NamedTuple):
    """Areas sampled together. ``size`` counts them all; ``row`` is their class in the plants'
    survey, which may have fewer labels."""

    region: str | None
    class_: str | None
    name: str | None
    size: int
    row: int = 0

    def __str__(self) -> str:
        return ", ".join(label for label in self[:3] if isinstance(label, str)) or "all areas"


class Multiplier(NamedTuple):
    """The people in one dwelling."""

    mean: float
    se: float

    def draw(self, rng: np.random.Generator, draws: int) -> Array:
        """From a Gamma distribution, which cannot go below zero."""
        if self.se < 1e-9:
            return np.full(draws, self.mean)
        return rng.gamma((self.mean / self.se) ** 2, self.se**2 / self.mean, draws)


def parts_of(strata: Sequence[Stratum]) -> tuple[Parts, Array]:
    rows: dict[Any, int] = {}
    places = [rows.setdefault(each[:2], len(rows)) for each in strata]
    regions, classes = zip(*rows, strict=True)
    labels = None if classes[0] is None else classes, regions if len(set(regions)) > 1 else None
    return Parts.checked(*labels, {"parts": list(rows)}), np.array(places)


def unlike_areas(sizes: Mapping[str, int]) -> list[Notice]:
    """From two counts' numbers of areas, walked or not, by label."""
    stand_for = " and ".join(f"{size:,} in {quote(label)}" for label, size in sizes.items())
    text = (
        f"The counts stand for different numbers of areas: {stand_for}. A change between them may "
        "come from the ground covered. Check the strata, and the areas that were not walked."
    )
    return [Notice("classes-differ", text)] * (min(sizes.values()) < 0.98 * max(sizes.values()))


def checked_multipliers(given: Any) -> dict[str, Multiplier]:
    example = "{'tents': (1.289, 0.047)}"
    if not isinstance(given, Mapping | None):
        raise InputError(f"multipliers: give a mean and its standard error by column: {example}.")
    checked = {}
    for name, value in (given or {}).items():
        where = f"the multiplier of {quote(name)}"
        if len(pair := as_list(value)) != 2:
            raise InputError(
                f"{where}: give the people in one dwelling and its standard error, as in "
                f"{example}. The error is 0 if the number is known exactly."
            )
        mean = number_between(where, pair[0], 0.001, 1000)
        checked[str(name)] = Multiplier(
            mean, number_between(f"the standard error of {where}", pair[1], 0, mean)
        )
    return checked


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class WholeCount:
    """A count by area, made by `read_surveys` or `simulate`. `fit` answers it by ``direct``.

    Attributes
    ----------
    label
        Its name in tables and plots.
    multipliers
        The people in each kind of dwelling: the mean and its standard error.
    """

    label: str | None = None
    multipliers: Mapping[str, Multiplier] = field(default_factory=dict)
    _strata: Sequence[Stratum]
    # The plants by class, with the sum of the walked areas as its count.
    _survey: Survey
    # The rest have one entry for each area that was walked.
    _names: Sequence[str]
    _stratum: Array
    _count: Array
    # The plants known to be in the area's count, and those there that answered "maybe".
    _certain: Array
    _unsure: Array
    _dwellings: Mapping[str, Array] = field(default_factory=dict)
    _notices: tuple[Notice, ...] = ()
    # Every region and class of the areas, and each stratum's place among them.
    _parts: Parts = field(init=False)
    _part: Array = field(init=False)

    _designs = (WHOLE_COUNT,)

    def __post_init__(self) -> None:
        multipliers = checked_multipliers(self.multipliers)
        settled: dict[str, Any] = {
            name: np.asarray(getattr(self, name), dtype=np.int64) for name in _BY_AREA
        }
        settled |= {
            "multipliers": multipliers,
            "_strata": tuple(Stratum(*each) for each in self._strata),
            "_dwellings": {n: np.asarray(self._dwellings[n], dtype=np.int64) for n in multipliers},
        }
        settled["_parts"], settled["_part"] = parts_of(settled["_strata"])
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        if len(self._strata) > MOST_STRATA:
            raise InputError(
                f"{len(self._strata):,} strata is above the limit of {MOST_STRATA:,}. Merge "
                "similar strata."
            )
        if self._sizes.sum() > MOST_AREAS:
            raise InputError(
                f"The strata hold {self._sizes.sum():,} areas, which is above the limit of "
                f"{MOST_AREAS:,}. Check the weights."
            )
        if not self._count.size:
            raise InputError("No area was walked. Check the column that says which were.")

    @cached_property
    def _row(self) -> Array:
        """Each part's row of `_survey`."""
        rows = np.zeros(len(self._parts.names), dtype=int)
        rows[self._part] = [each.row for each in self._strata]
        return rows

    @cached_property
    def _sizes(self) -> Array:
        return np.array([each.size for each in self._strata], dtype=np.int64)

    @cached_property
    def _walked(self) -> Array:
        return np.bincount(self._stratum, minlength=len(self._strata))

    @property
    def _sampled(self) -> Array:
        return (self._walked > 0) & (self._walked < self._sizes)

    @property
    def _plants(self) -> Array:
        """The plants in each row of `_survey`."""
        answers = ("interviewed", "yes", "maybe", "no")
        return np.sum([by_class(self._survey, name) for name in answers], axis=0)

    def _by_stratum(self, of_areas: Array) -> Array:
        return np.bincount(self._stratum, of_areas, len(self._strata))

    def _by_part(self, of_strata: Array) -> Array:
        return np.bincount(self._part, of_strata, len(self._parts.names))

    def _record(self) -> dict[str, Any]:
        """What makes this count again, as JSON values."""
        return {
            "label": self.label,
            "multipliers": dict(self.multipliers),
            "strata": self._strata,
            "plants": self._survey._arguments() | {"_teams": self._survey._teams},
            "names": list(self._names),
            "dwellings": {name: values.tolist() for name, values in self._dwellings.items()},
        } | {name[1:]: getattr(self, name).tolist() for name in _BY_AREA}

    @classmethod
    def _from_record(cls, record: Mapping[str, Any]) -> "WholeCount":
        hidden = ("_strata", "_names", "_dwellings", *_BY_AREA)
        return cls(
            label=record["label"],
            multipliers=record["multipliers"],
            _survey=Survey(**record["plants"]),
            **{name: record[name[1:]] for name in hidden},
        )

    def __repr__(self) -> str:
        facts = [
            f"{self._count.size:,} of {self._sizes.sum():,} areas walked",
            f"strata: {len(self._strata):,}",
            f"raw count: {self._count.sum():,}",
            f"plants: {self._plants.sum():,}",
            *(f"{quote(name)}: {values.sum():,}" for name, values in self._dwellings.items()),
        ]
        name = "" if self.label is None else f" {quote(self.label)}"
        return f"<Whole count{name}: {'; '.join(facts)}>"


_BY_AREA = ("_stratum", "_count", "_certain", "_unsure")
