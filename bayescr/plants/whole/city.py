"""Simulate whole counts of a city whose people are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import as_list, number_between, whole_number
from bayescr.core.errors import FieldError, InputError, listed, quote
from bayescr.core.estimates import Array, Key
from bayescr.plants.parts import Parts
from bayescr.plants.simulator import Truth
from bayescr.plants.teams import ANSWERS
from bayescr.plants.whole.count import (
    Multiplier,
    Stratum,
    WholeCount,
    checked_multipliers,
    parts_of,
)
from bayescr.plants.whole.expansion import Expansion

_STRATUM_KEYS = ("region", "class", "stratum", "areas", "walked", "people")
# The shape of the Gamma by which areas of one stratum differ. It gives a variance of m + 2m².
_EVENNESS = 0.5


class Ground(NamedTuple):
    """A stratum. ``pattern`` has a row for each of some of its areas, or else is the mean of all;
    its columns are the people on foot, then each kind of dwelling."""

    stratum: Stratum
    walked: int
    pattern: Array

    def filled(self, rng: np.random.Generator) -> Array:
        size = self.stratum.size
        if self.pattern.ndim == 1:
            return rng.poisson(rng.gamma(_EVENNESS, 1 / _EVENNESS, (size, 1)) * self.pattern)
        if len(self.pattern) == size:
            return self.pattern
        # Every known area is used as often as the others, so that the stratum keeps its share.
        return np.resize(rng.permutation(self.pattern), (size, self.pattern.shape[1]))


@dataclass(frozen=True)
class City:
    """``truth`` has the plants and chances of each part. Only a plan uses its sizes."""

    grounds: Sequence[Ground]
    multipliers: Mapping[str, Multiplier]
    size: int
    truth: Truth

    @classmethod
    def checked(cls, *, areas: Any, size: Any, plants: Any, **others: Any) -> "City":
        """The arguments are those of `simulate`."""
        for name in ("classes", "regions"):
            if others.pop(name, None) is not None:
                raise FieldError("the areas have their own labels. Leave this out.", name)
        grounds, multipliers = (
            _from_count(areas) if isinstance(areas, WholeCount) else _stated(areas)
        )
        if (number := sum(ground.stratum.size for ground in grounds)) > limits.AREA_ROWS:
            raise InputError(
                f"{number:,} areas is above the limit of {limits.AREA_ROWS:,} for a simulation."
            )
        if len(as_list(size)) != 1:
            raise FieldError("the areas say where the people are. Give only their total.", "size")
        parts, part = parts_of([ground.stratum for ground in grounds])
        grounds = [
            p._replace(stratum=p.stratum._replace(row=int(k)))
            for p, k in zip(grounds, part, strict=True)
        ]
        ones, placed = [1] * len(parts.names), as_list(plants)
        truth = Truth.checked(
            size=ones,
            plants=ones if len(placed) == 1 else placed,
            classes=parts.classes or None,
            regions=parts.regions,
            **others,
        )
        if len(placed) == 1:
            total = whole_number("plants", placed[0], most=limits.PLANTS)
            walked = np.bincount(part, [ground.walked for ground in grounds])
            ends = np.round(walked.cumsum() / walked.sum() * np.ceil(total / truth.team_size))
            split = np.diff(np.minimum(ends * truth.team_size, total), prepend=0)
            truth = replace(truth, plants=tuple(split.astype(int).tolist()))
        people = whole_number("size", as_list(size)[0], least=1, most=limits.COUNT // 2)
        return cls(grounds, multipliers, people, truth)

    @cached_property
    def parts(self) -> Parts:
        return Parts(self.truth.classes, self.truth.regions)

    def count(self, rng: np.random.Generator) -> tuple[WholeCount, dict[Key, float]]:
        """One night's count, and the true H and full count of every part."""
        truth, strata = self.truth.on_the_night(rng), [ground.stratum for ground in self.grounds]
        sizes = np.array([each.size for each in strata])
        stratum = np.repeat(np.arange(sizes.size), sizes)
        part = np.array([each.row for each in strata])[stratum]
        pattern = np.vstack([ground.filled(rng) for ground in self.grounds])
        people, dwellings = _shared_out(rng, self.size, pattern[:, 0]), pattern[:, 1:].astype(int)
        chances = np.array(truth.p_capture)
        found = replace(truth, size=people, plants=0, p_capture=chances[part]).counts(rng.binomial)
        starts = zip(sizes.cumsum() - sizes, self.grounds, strict=True)
        walked = np.concatenate(
            [start + np.sort(rng.choice(p.stratum.size, p.walked, False)) for start, p in starts]
        )
        area, team, answers = _plants(rng, truth, part[walked])
        by_area = {name: found[name][walked] for name in found}
        for name, own in answers.items():
            by_area[name] = by_area[name] + np.bincount(area, own, walked.size).astype(int)
        by_class = {
            name: np.bincount(part[walked], own, chances.size) for name, own in by_area.items()
        }
        firsts = np.unique(team, return_index=True)[1]
        by_team = [np.bincount(team, answers.get(name, 0 * team)) for name in ANSWERS]
        teams = np.array([part[walked][area[firsts]], *by_team], dtype=int).T.tolist()
        count = WholeCount(
            multipliers=self.multipliers,
            _strata=strata,
            _survey=truth.survey_of(by_class, _teams=teams if truth.team_size > 1 else ()),
            _names=[str(index + 1) for index in walked.tolist()],
            _stratum=stratum[walked],
            _count=by_area["count"],
            _certain=by_area["yes"] + by_area.get("interviewed", 0),
            _unsure=by_area["maybe"],
            _dwellings=dict(zip(self.multipliers, dwellings[walked].T, strict=True)),
        )
        # The true multipliers are as far from the stated ones as their errors say.
        housed = dwellings @ np.array([each.draw(rng, 1)[0] for each in self.multipliers.values()])
        values: dict[Key, float] = {}
        for parameter, on_foot in (("H", people), ("full_count", found["count"])):
            sums = np.bincount(part, on_foot + housed)
            for label, each in self.parts.every.items():
                values[parameter, label] = float(sums[list(each.rows)].sum().round())
        return count, values


def _plants(
    rng: np.random.Generator, truth: Truth, parts: Array
) -> tuple[Array, Array, dict[str, Array]]:
    """Each plant's place among the walked areas, whose ``parts`` are given; its team; and what it
    adds to each count. A team goes to one area of its part."""
    part = np.repeat(np.arange(len(truth.plants)), truth.plants)
    leads = np.concatenate([np.arange(n) for n in truth.plants]) % truth.team_size == 0
    team, leaders = leads.cumsum() - 1, np.flatnonzero(leads)
    number = np.bincount(parts)
    place = (number.cumsum() - number)[part[leaders]] + rng.integers(number[part[leaders]])
    alone = replace(truth, size=0, plants=0 * part + 1, p_capture=np.array(truth.p_capture)[part])
    follows = (rng.random(leaders.size) < truth.together)[team]
    answers = {
        name: np.where(follows, own[leaders[team]], own)
        for name, own in alone.counts(rng.binomial).items()
    }
    return np.argsort(parts, kind="stable")[place][team], team, answers


def _shared_out(rng: np.random.Generator, total: int, weights: Array) -> Array:
    """Whole numbers in proportion, by systematic rounding. Weights that already fit are kept."""
    running = (weights if weights.any() else weights + 1).cumsum()
    ends = np.floor(running * (total / running[-1]) + rng.uniform(1e-6, 1 - 1e-6))
    return np.diff(ends, prepend=0).astype(np.int64)


def _from_count(count: WholeCount) -> tuple[list[Ground], Mapping[str, Multiplier]]:
    if not count._walked.all():
        raise InputError(
            f"No area was walked in the stratum {quote(count._strata[int(count._walked.argmin())])}"
            ", so nothing says what it holds. Merge it with a similar one."
        )
    values = Expansion(count, np.full(len(count._plants), 0.5)).values.clip(0)
    patterns = np.split(
        values[np.argsort(count._stratum, kind="stable")], count._walked.cumsum()[:-1]
    )
    return list(map(Ground, count._strata, count._walked.tolist(), patterns)), count.multipliers


def _stated(areas: Any) -> tuple[list[Ground], Mapping[str, Multiplier]]:
    tables = areas.get("strata") if isinstance(areas, Mapping) else None
    if (
        not isinstance(tables, list | tuple)
        or not tables
        or not all(isinstance(each, Mapping) for each in tables)
        or set(areas) - {"strata", "multipliers"}
    ):
        raise FieldError(
            "give a whole count from read_surveys, or a table with a list of 'strata' and perhaps "
            "'multipliers'. docs/whole-count.md has an example.",
            "areas",
        )
    multipliers = checked_multipliers(areas.get("multipliers"))
    grounds = [_ground(table, ("people", *multipliers)) for table in tables]
    labelled = {tuple(label is None for label in ground.stratum[:2]) for ground in grounds}
    if len(labelled) > 1 or len({ground.stratum[:3] for ground in grounds}) < len(grounds):
        raise FieldError("give each the same kinds of label, and labels of its own.", "strata")
    return grounds, multipliers


def _ground(table: Mapping[str, Any], columns: Sequence[str]) -> Ground:
    known = list(dict.fromkeys([*_STRATUM_KEYS, *columns]))
    for key in table.keys() - known:
        raise FieldError(f"this is not a key of a stratum. Choose from {listed(known, 20)}.", key)
    size = whole_number("areas", table.get("areas"), least=1, most=limits.AREA_ROWS)
    walked = whole_number("walked", table.get("walked", size), least=1, most=size)
    given = {name: as_list(table.get(name, int(name == "people"))) for name in columns}
    pattern = [[number_between(name, v, 0, 1e6) for v in own] for name, own in given.items()]
    if len({len(own) for own in pattern}) > 1 or len(pattern[0]) not in (1, size):
        raise FieldError(
            f"give {listed(columns)} as a mean each, or each as a list of all {size:,} areas.",
            "people",
        )
    region, class_, name = (str(table[k]) if k in table else None for k in _STRATUM_KEYS[:3])
    by_area = np.array(pattern).T
    means = not isinstance(table.get("people"), list | tuple | np.ndarray)
    return Ground(Stratum(region, class_, name, size), walked, by_area[0] if means else by_area)
