"""Simulate plant-capture surveys from a known truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import expit, logit

from bayescr.core import limits
from bayescr.core.checks import as_list, number_between, true_or_false, whole_number
from bayescr.core.errors import FieldError
from bayescr.core.estimates import Array
from bayescr.plants.parts import Parts
from bayescr.plants.survey import LARGEST_TEAM, Survey
from bayescr.plants.teams import ANSWERS

# Below this chance of an acceptable draw, redrawing would hardly ever end.
_LEAST_ACCEPTANCE = 1e-3
Binomial = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Truth:
    """A city and its count. The first three fields have one entry for each class."""

    size: Any
    plants: Any
    p_capture: Any
    p_maybe: Any
    p_interview: Any
    people_interviewed: bool
    classes: tuple[str, ...]
    maybe_odds: Any = 1.0
    detection_odds: Any = 1.0
    regions: tuple[str, ...] = ()
    team_size: int = 1
    together: float = 1.0
    capture_sd: float = 0.0
    count_excludes_maybes: bool = False

    @classmethod
    def checked(
        cls,
        *,
        size: Any,
        plants: Any,
        p_capture: Any,
        p_maybe: float = 0.2,
        p_interview: float | None = None,
        people_interviewed: bool = False,
        classes: Sequence[str] | None = None,
        maybe_odds: float = 1.0,
        detection_odds: float = 1.0,
        regions: Sequence[str] | None = None,
        team_size: int = 1,
        together: float = 1.0,
        capture_sd: float = 0.0,
    ) -> "Truth":
        sizes = [whole_number("size", n, least=1, most=limits.COUNT // 2) for n in as_list(size)]
        placed = [whole_number("plants", n, most=limits.PLANTS) for n in as_list(plants)]
        chances = [number_between("p_capture", p, 0.001, 1) for p in as_list(p_capture)]
        chances *= len(sizes) if len(chances) == 1 else 1
        parts = Parts.checked(
            classes, regions, {"size": sizes, "plants": placed, "p_capture": chances}
        )
        whole_number("plants", sum(placed), most=limits.PLANTS)
        if true_or_false("people_interviewed", people_interviewed) and p_interview is None:
            raise FieldError("there are no interviews. Give p_interview too.", "people_interviewed")
        return cls(
            tuple(sizes),
            tuple(placed),
            tuple(chances),
            number_between("p_maybe", p_maybe, 0, 0.999),
            None if p_interview is None else number_between("p_interview", p_interview, 0, 1),
            people_interviewed,
            parts.classes,
            number_between("maybe_odds", maybe_odds, 0.001, 1000),
            number_between("detection_odds", detection_odds, 0.001, 1000),
            parts.regions,
            whole_number("team_size", team_size, least=1, most=LARGEST_TEAM),
            number_between("together", together, 0, 1),
            number_between("capture_sd", capture_sd, 0, 3),
        )

    def on_the_night(self, rng: np.random.Generator) -> "Truth":
        """With each class's own chance drawn, where the chances vary."""
        if not self.capture_sd:
            return self
        chances = expit(rng.normal(logit(self.p_capture), self.capture_sd))
        return replace(self, p_capture=tuple(chances.tolist()), capture_sd=0.0)

    def counts(self, binomial: Binomial, weight: Any = 1) -> dict[str, Array]:
        """Every count, through ``binomial(trials, chance)``. The fields may be arrays of draws.

        Each plant stands for ``weight`` of them that act as one.
        """
        plants, p, q = np.asarray(self.plants), np.asarray(self.p_capture), self.p_interview
        counted = binomial(plants, p)
        people = binomial(np.asarray(self.size), _with_odds(p, self.detection_odds))
        interviewed = binomial(counted, 0 if q is None else q)
        counted_maybes = binomial(counted - interviewed, _with_odds(self.p_maybe, self.maybe_odds))
        missed_maybes = binomial(plants - counted, self.p_maybe)
        counts = {
            "yes": weight * (counted - interviewed - counted_maybes),
            "maybe": weight * (counted_maybes + missed_maybes),
            "no": weight * (plants - counted - missed_maybes),
            "count": weight * (counted - counted_maybes * self.count_excludes_maybes) + people,
        }
        if q is not None:
            counts["interviewed"] = weight * interviewed
        if self.people_interviewed:
            counts["people_interviewed"] = binomial(people, q)
        return counts

    def survey(self, rng: np.random.Generator, redraw: bool = False) -> Survey:
        if self.team_size > 1:
            return self._survey_of_teams(rng)
        counts = self.counts(rng.binomial)
        # Classes are independent, so each can be redrawn on its own.
        while redraw and (again := degenerate(counts)).any():
            fresh = self.counts(rng.binomial)
            counts = {name: np.where(again, fresh[name], kept) for name, kept in counts.items()}
        return self.survey_of(counts)

    def survey_of(self, counts: dict[str, Any], **more: Any) -> Survey:
        return Survey(**counts, classes=self.classes, regions=self.regions, **more)

    def _survey_of_teams(self, rng: np.random.Generator) -> Survey:
        """A class's last team may be short."""
        part = np.repeat(np.arange(len(self.plants)), self.plants)
        leads = np.concatenate([np.arange(n) for n in self.plants]) % self.team_size == 0
        team, leaders = leads.cumsum() - 1, np.flatnonzero(leads)
        chances = np.array(self.p_capture)[part]
        each = replace(self, size=0, plants=np.ones_like(part), p_capture=chances).counts(
            rng.binomial
        )
        follows = (rng.random(leaders.size) < self.together)[team]
        each = {name: np.where(follows, own[leaders[team]], own) for name, own in each.items()}
        counts = replace(self, plants=0).counts(rng.binomial)
        for name, own in each.items():
            counts[name] = counts[name] + np.bincount(part, own, len(self.plants)).astype(int)
        answers = [np.bincount(team, each.get(name, 0 * part)).astype(int) for name in ANSWERS]
        return self.survey_of(counts, _teams=np.array([part[leaders], *answers]).T.tolist())

    def chance_found(self) -> Array:
        """A plant's chance of being certainly counted."""
        unsure = (1 - (self.p_interview or 0)) * _with_odds(self.p_maybe, self.maybe_odds)
        return np.asarray(self.p_capture) * (1 - unsure)

    def require_redrawable(self) -> None:
        if self.team_size > 1 or self.capture_sd:
            raise FieldError(
                "this is for plants on their own, at fixed chances. Turn it off.", "redraw"
            )
        found, plants = self.chance_found(), np.asarray(self.plants)
        missed = (1 - np.asarray(self.p_capture)) * (1 - self.p_maybe)
        neither = np.maximum(1 - found - missed, 0)
        accepted = 1 - (1 - found) ** plants - (1 - missed) ** plants + neither**plants
        if accepted.min() < _LEAST_ACCEPTANCE:
            raise FieldError(
                "a class hardly ever has both a plant certainly counted and one certainly missed. "
                "Add plants, or turn the redraw off.",
                "redraw",
            )


def degenerate(counts: dict[str, Array]) -> Array:
    """Which classes have no plant certainly counted, or none certainly missed."""
    return (counts["no"] == 0) | (counts["yes"] + counts.get("interviewed", 0) == 0)


def _with_odds(chance: Any, odds: Any) -> Any:
    return np.minimum(odds * chance / (1 + (odds - 1) * chance), 1)
