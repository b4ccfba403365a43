"""`simulate`: one night's count from a known truth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescr.core.checks import recorded_seed
from bayescr.core.errors import FieldError
from bayescr.plants.simulator import Truth
from bayescr.plants.whole.city import City

# The arguments that are no part of the truth.
_OWN = ("areas", "redraw", "seed")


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
    regions: Sequence[str] | None = None,
    team_size: int = 1,
    together: float = 1.0,
    capture_sd: float = 0.0,
    areas: Any = None,
    redraw: bool = False,
    seed: int | None = None,
) -> Any:
    """Simulate one night's count: a `Survey`, or with ``areas`` a whole count.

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
    classes, regions
        As in `Survey`.
    team_size, together
        Plants go out in teams of this size, of which this share gives one answer. The rest act
        independently. The survey knows each team's answers, and estimates the design effect.
    capture_sd
        The sd with which each class's logit of ``p_capture`` is drawn around that given.
    areas
        A whole count, whose strata, sample sizes and spread of people and dwellings are used
        again, or a dict of ``strata`` (docs/whole-count.md). The result is then a whole count, and
        ``size`` the total of people on foot. A total of ``plants`` is spread over the walked areas.
    redraw
        Draw again until each class has a plant certainly counted and one certainly missed.

    Examples
    --------
    >>> simulate(size=150, plants=15, p_capture=0.7, p_interview=0.8, seed=1).model
    'M_id'
    """
    given = {name: value for name, value in locals().items() if name not in _OWN}
    rng = np.random.default_rng(recorded_seed(seed))
    if areas is not None:
        if redraw:
            raise FieldError("a count by area is never drawn again. Turn it off.", "redraw")
        return City.checked(areas=areas, **given).count(rng)[0]
    truth = Truth.checked(**given)
    if redraw:
        truth.require_redrawable()
    return truth.on_the_night(rng).survey(rng, redraw)
