"""Simulate plant-capture surveys from a known truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import as_list, number_between, recorded_seed, true_or_false, whole_number
from bayescr.core.errors import FieldError
from bayescr.core.estimates import Array
from bayescr.plants.parts import Parts
from bayescr.plants.survey import Survey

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
    ) -> "Truth":
        sizes = [whole_number("size", n, least=1, most=limits.COUNT // 2) for n in as_list(size)]
        placed = [whole_number("plants", n, most=limits.PLANTS) for n in as_list(plants)]
        chances = [number_between("p_capture", p, 0.001, 1) for p in as_list(p_capture)]
        chances *= len(sizes) if len(chances) == 1 else 1
        names = Parts.checked(
            classes, None, {"size": sizes, "plants": placed, "p_capture": chances}
        ).names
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
            names,
            number_between("maybe_odds", maybe_odds, 0.001, 1000),
            number_between("detection_odds", detection_odds, 0.001, 1000),
        )

    def counts(self, binomial: Binomial) -> dict[str, Array]:
        """Every count, through ``binomial(trials, chance)``. The fields may be arrays of draws."""
        plants, p, q = np.asarray(self.plants), np.asarray(self.p_capture), self.p_interview
        counted = binomial(plants, p)
        people = binomial(np.asarray(self.size), _with_odds(p, self.detection_odds))
        interviewed = binomial(counted, 0 if q is None else q)
        counted_maybes = binomial(counted - interviewed, _with_odds(self.p_maybe, self.maybe_odds))
        missed_maybes = binomial(plants - counted, self.p_maybe)
        counts = {
            "yes": counted - interviewed - counted_maybes,
            "maybe": counted_maybes + missed_maybes,
            "no": plants - counted - missed_maybes,
            "count": counted + people,
        }
        if q is not None:
            counts["interviewed"] = interviewed
        if self.people_interviewed:
            counts["people_interviewed"] = binomial(people, q)
        return counts

    def survey(self, rng: np.random.Generator, redraw: bool = False) -> Survey:
        counts = self.counts(rng.binomial)
        # Classes are independent, so each can be redrawn on its own.
        while redraw and (again := degenerate(counts)).any():
            fresh = self.counts(rng.binomial)
            counts = {name: np.where(again, fresh[name], kept) for name, kept in counts.items()}
        return self.survey_of(counts)

    def survey_of(self, counts: dict[str, Any]) -> Survey:
        return Survey(**counts, classes=self.classes)

    def chance_found(self) -> Array:
        """A plant's chance of being certainly counted."""
        unsure = (1 - (self.p_interview or 0)) * _with_odds(self.p_maybe, self.maybe_odds)
        return np.asarray(self.p_capture) * (1 - unsure)

    def require_redrawable(self) -> None:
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


def simulate(
    *,
    size: int | Sequence[int],
    plants: int | Sequence[int],
    p_capture: float | Sequence[float],
    p_maybe: float = 0.2,
    p_interview: float | None = None,
    people_interviewed: bool = False,
    classes: Sequence[str] | None = None,
    maybe_odds: float = 1.0,
    detection_odds: float = 1.0,
    redraw: bool = False,
    seed: int | None = None,
) -> Survey:
    """Simulate one night's count.

    Parameters
    ----------
    size, plants, p_capture
        The people, the plants and a plant's chance of being counted; lists for several classes.
    p_maybe, p_interview
        The chance of "maybe" when not interviewed, and of an interview when counted.
    people_interviewed
        Whether the number of people interviewed is recorded.
    maybe_odds, detection_odds
        As in `Priors`.
    redraw
        Draw again until each class has a plant certainly counted and one certainly missed.

    Examples
    --------
    >>> simulate(size=150, plants=15, p_capture=0.7, p_interview=0.8, seed=1).model
    'M_id'
    """
    truth = Truth.checked(
        size=size,
        plants=plants,
        p_capture=p_capture,
        p_maybe=p_maybe,
        p_interview=p_interview,
        people_interviewed=people_interviewed,
        classes=classes,
        maybe_odds=maybe_odds,
        detection_odds=detection_odds,
    )
    if redraw:
        truth.require_redrawable()
    return truth.survey(np.random.default_rng(recorded_seed(seed)), redraw)


def degenerate(counts: dict[str, Array]) -> Array:
    """Which classes have no plant certainly counted, or none certainly missed."""
    return (counts["no"] == 0) | (counts["yes"] + counts.get("interviewed", 0) == 0)


def _with_odds(chance: Any, odds: Any) -> Any:
    return np.minimum(odds * chance / (1 + (odds - 1) * chance), 1)
