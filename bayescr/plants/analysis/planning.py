"""`plan`: how many plants a count needs, and how many areas."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr.core import limits, style
from bayescr.core.checks import as_list, interval_level, is_number, recorded_seed, whole_number
from bayescr.core.errors import InputError, Notice, quote
from bayescr.core.estimates import Array
from bayescr.core.progress import waiting
from bayescr.core.results import Result, Row, announce, quietly, to_frame
from bayescr.core.style import GREY, INK, Canvas
from bayescr.core.view import (
    View,
    people,
    percent,
    share,
    view,
)
from bayescr.plants.analysis import margin as margins
from bayescr.plants.analysis.whole_plan import Aim, plan_count
from bayescr.plants.fitting import fit
from bayescr.plants.priors import Priors, pooling_of
from bayescr.plants.simulator import Truth
from bayescr.plants.sizes import sizes_of
from bayescr.plants.survey import Survey

if TYPE_CHECKING:
    import pandas as pd

_CURVE_STEPS = (0.35, 0.5, 0.7, 1, 1.4, 2, 3)
_GUESSES = (
    "size",
    "p_capture",
    "p_maybe",
    "p_interview",
    "people_interviewed",
    "classes",
    "team_size",
)


@dataclass
class _Planner:
    """Works in teams, which are single plants unless the truth says otherwise."""

    truth: Truth
    priors: Priors
    level: float
    seed: int
    tried: dict[tuple[int, ...], margins.Simulated] = field(default_factory=dict)

    @cached_property
    def order(self) -> Array:
        return margins.useful_order(self.truth)

    @cached_property
    def pooling(self) -> str:
        trial = self.truth.survey(np.random.default_rng(0))
        return pooling_of(trial, self.priors)

    @property
    def totals(self) -> range:
        """From one plant in each class to the number past which the margin widens again."""
        return range(len(self.truth.size), len(self.truth.size) + self.order.size + 1)

    def split(self, total: int) -> Array:
        return margins.split(self.order, len(self.truth.size), total)

    def simulated(self, plants: Array) -> margins.Simulated:
        if (key := tuple(plants.tolist())) not in self.tried:
            counts = margins.counts_needed(self.truth, plants, self.pooling != "none")
            self.tried[key] = margins.simulate_margin(
                self.truth, plants, self.priors, counts, self.level, self.seed
            )
        return self.tried[key]

    def fewest(self, target: float) -> int | None:
        """Close a bracket, guided by the formula rescaled to the latest simulation."""

        def rough(total: int) -> float:
            return margins.rough_margin(self.truth, self.split(total), self.level)

        too_few, enough, scale = self.totals[0] - 1, self.totals[-1] + 1, 1.0
        while enough - too_few > max(1, enough // 500) or (
            enough not in self.totals and too_few < enough - 1
        ):
            between, wanted = range(too_few + 1, enough), target / scale
            guess = between[
                min(bisect_left(between, True, key=lambda n: rough(n) <= wanted), len(between) - 1)
            ]
            found = float(self.simulated(self.split(guess)).margin[0])
            too_few, enough = (too_few, guess) if found <= target else (guess, enough)
            scale = found / rough(guess)
        return enough if enough in self.totals else None

    def rows(self, plants: Array) -> list[Row]:
        names = [None, *self.truth.classes] if plants.size > 1 else [None]
        result = self.simulated(plants)._asdict()
        return [
            {"plants": int(count) * self.truth.team_size, "class": name}
            | {key: float(v[i]) for key, v in result.items()}
            for i, (name, count) in enumerate(zip(names, [plants.sum(), *plants], strict=False))
        ]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Plan(Result):
    """``plants`` is the total to place, or None if no number reaches the margin."""

    plants: int | None
    _target: float | None
    _shown: int
    _planner: _Planner

    def curve(self) -> "pd.DataFrame":
        """The total's margin at a range of numbers of plants, each split in the best way."""
        return to_frame(self._curve())

    def _curve(self) -> list[Row]:
        planner, stretch = self._planner, 1 if self.plants else 1 / max(_CURVE_STEPS) ** 2
        shown, most = (n // planner.truth.team_size for n in (self._shown, limits.PLANTS))
        totals = {round(shown * step * (stretch if step < 1 else 1)) for step in _CURVE_STEPS}
        kept = sorted(n for n in totals if planner.totals[0] <= n <= most)
        return [planner.rows(planner.split(n))[0] for n in kept]

    def _views(self) -> list[View]:
        truth, table = self._planner.truth, self._table()
        sizes = [sum(truth.size), *truth.size]
        rows = [
            {
                "Class": row["class"] or ("(all)" if len(table) > 1 else None),
                "Plants": row["plants"] or "out of reach",
                "Margin": share(row["margin"], ".1%"),
                "In people": people(row["margin"] * size),
                "Coverage (s.e.)": f"{row['coverage']:.0%} ({row['coverage_mcse']:.1%})",
            }
            for row, size in zip(table, sizes, strict=False)
        ]
        interviews = (
            "no interviews" if truth.p_interview is None else f"p_interview {truth.p_interview:g}"
        )
        team = truth.team_size
        placed = (
            f"in teams of {team} that are found or missed as one" if team > 1 else "placed apart"
        )
        note = (
            f"The margin is the mean half-width of the {percent(self.level)} interval over "
            f"simulated counts; one night's may be wider. Assumed: p_maybe {truth.p_maybe:g}, "
            f"{interviews}, and plants {placed}."
        )
        note += f" Pooling of the classes: {self._planner.pooling}." * (len(table) > 1)
        wanted = self._target is not None and self.plants and table[0]["margin"] <= self._target
        title = (
            f"{self.plants:,} plants reach a margin of {percent(self._target or 0)}"
            if wanted
            else "Plants and margin"
        )
        return [view(title, rows, notes=[note])]

    def _plot(self, canvas: Canvas) -> Any:
        from matplotlib.ticker import PercentFormatter

        ax, curve, margin = canvas.axes(3.5), self._curve(), self._table()[0]["margin"]
        handles = ax.plot(
            [row["plants"] for row in curve], [row["margin"] for row in curve], ".-", color=INK
        )
        handles += ax.plot(
            self._shown, margin, linestyle="none", **style.points(1) | {"markersize": 8}
        )
        names = ["Simulated margin", f"{self._shown:,} plants: {margin:.1%}"]
        if self._target is not None:
            handles.append(ax.axhline(self._target, color=GREY, linestyle=":"))
            names.append(f"Wanted: {percent(self._target)}")
        top = min(max(row["margin"] for row in curve), 4 * margin)
        ax.set(
            xlim=(0, None),
            ylim=(0, 1.1 * max(top, self._target or 0)),
            xlabel="Plants",
            ylabel="Margin (share of the size)",
        )
        ax.locator_params(axis="y", steps=[1, 2, 5, 10])
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if top > 0.08 else 1))
        style.counting_axis(ax.xaxis)
        style.title(ax, f"Mean half-width of the {percent(self.level)} interval")
        style.legend(ax, handles, names)
        return ax


def plan(
    *,
    size: int | Sequence[int] | None = None,
    p_capture: float | Sequence[float] | None = None,
    margin: float | None = None,
    plants: int | Sequence[int] | None = None,
    p_maybe: float = 0.2,
    p_interview: float | None = None,
    people_interviewed: bool = False,
    classes: Sequence[str] | None = None,
    pooling: str = "auto",
    team_size: int | None = None,
    areas: Any = None,
    detect: float | None = None,
    power: float = 0.8,
    team_cost: float = 1.0,
    level: float = 0.95,
    seed: int = 0,
    progress: bool = True,
) -> Any:
    """The fewest plants that reach a margin, or the margin of a given number of plants.

    The margin is the mean half-width of the exact interval over simulated counts, as a share of
    the size: 0.15 is "give or take 15%".

    Parameters
    ----------
    size, p_capture, p_maybe, p_interview, people_interviewed, classes
        Your guess at the truth, as in `simulate`. With several classes, the plants are split.
    margin
        The margin wanted for the total.
    plants
        A total to be split in the best way, or a number for each class.
    pooling, team_size
        As in `Priors` and `Survey`. Plants are placed in whole teams, and each acts as one.
    areas
        The last whole count, from `read_surveys`. The plan then has the areas to walk in each
        stratum too, at the least cost, and the count stands in for any guess that you leave out.
        With nothing to aim for, it gives that count's margin, and what would narrow it most.
        A `Survey` gives the guesses alone.
    detect, power
        With ``areas``, in place of a margin: a change to detect between two counts, such as -0.2
        for a fall of a fifth, and the chance of detecting it.
    team_cost
        With ``areas``: how many areas can be walked for the cost of one team of plants.

    Examples
    --------
    >>> 80 < plan(size=1500, p_capture=0.7, margin=0.15).plants < 140
    True
    """
    guesses = {name: value for name, value in locals().items() if name in _GUESSES}
    guesses = {name: value for name, value in guesses.items() if value is not None}
    if margin is not None and not (is_number(margin) and 0 < margin <= 1):
        raise InputError(
            f"margin: {quote(margin)} is out of range. Give a share up to 1, such as 0.15 for 15%."
        )
    priors, level, seed = Priors(pooling=pooling), interval_level(level), recorded_seed(seed)
    if areas is not None:
        # The defaults give way to what the last count showed.
        usual = {"p_maybe": 0.2, "people_interviewed": False}
        guesses = {n: v for n, v in guesses.items() if n not in usual or v != usual[n]}
    if isinstance(areas, Survey):
        guesses = _as_found(areas, priors) | guesses
        if detect is not None:
            raise InputError("A change to detect needs a sample of areas. Give a margin instead.")
    elif areas is not None:
        aim = Aim(margin, detect, power, plants, team_cost)
        with waiting("Simulating counts", progress):
            result = plan_count(areas, guesses, aim, priors, level, seed)
        return announce(result)
    if not {"size", "p_capture"} <= guesses.keys():
        raise InputError("Give your guesses at size and p_capture, or the last count's areas.")
    if (detect, power, team_cost) != (None, 0.8, 1):
        raise InputError("detect, power and team_cost need the last count's areas. Give those.")
    truth = Truth.checked(plants=[1] * len(as_list(guesses["size"])), **guesses)
    if margin is None and plants is None:
        raise InputError("Give the margin that you want, or the plants that you have.")
    planner = _Planner(truth, priors, level, seed)
    notices = []
    with waiting("Simulating counts", progress):
        total = None if plants is not None or margin is None else planner.fewest(margin)
        placed = (
            planner.split(total or planner.totals[-1])
            if plants is None
            else _given(plants, planner)
        )
        rows = planner.rows(placed)
    best, shown = rows[0]["margin"], rows[0]["plants"]
    if plants is None and total is None:
        text = (
            f"No number of plants reaches a margin of {percent(margin or 0)}. The best is about "
            f"{best:.1%}, with {shown:,} plants{' (the limit)' * (shown == limits.PLANTS)}: the "
            "count itself varies by chance. Raise p_capture, or accept a wider margin."
        )
        notices.append(Notice("margin-unreachable", text))
        rows = [row | {"plants": None} for row in rows]
    elif margin is not None and best > margin:
        notices.append(
            Notice(
                "margin-missed",
                f"{shown:,} plants give a margin of {best:.1%}, not the {percent(margin)} wanted.",
            )
        )
    notices += _doubts(planner, placed)
    return announce(
        Plan(
            _rows=tuple(rows),
            plants=rows[0]["plants"],
            _target=margin,
            _shown=shown,
            _planner=planner,
            warnings=tuple(notices),
            level=level,
            seed=planner.seed,
        )
    )


def _doubts(planner: _Planner, placed: Array) -> Iterator[Notice]:
    none_found, alone = (1 - planner.truth.chance_found()) ** placed, planner.pooling == "none"
    if (risk := 1 - math.prod(1 - none_found) if alone else math.prod(none_found)) > 0.01:
        text = (
            f"With a chance of {risk:.0%}, {'a class' if alone else 'the count'} will have no "
            "plant certainly counted, and no usable estimate. Place more plants."
        )
        yield Notice("few-plants", text)
    result = planner.simulated(placed)
    if result.coverage[0] < planner.level - max(0.03, 2 * result.coverage_mcse[0]):
        remedy = "Place more plants" + (
            ""
            if placed.size == 1
            else ", or use partial pooling"
            if planner.pooling != "partial"
            else ", above all in a large class that is unlike the rest"
        )
        text = (
            f"The {percent(planner.level)} interval held the true total in only "
            f"{result.coverage[0]:.0%} of the simulated counts, so this margin understates the "
            f"doubt. {remedy}."
        )
        yield Notice("poor-coverage", text)


def _as_found(survey: Survey, priors: Priors) -> dict[str, Any]:
    """The last survey's estimates, as guesses at the next one."""
    with quietly():
        last = fit(survey, priors=priors)
    if not sizes_of(last)[None].usable:
        raise InputError("That count gives no estimate to plan from. Give your guesses instead.")
    names, known = survey._parts.names, {name for name, _ in last._solution.parameters()}
    each = names if len(names) > 1 else [None]
    return {
        "size": [max(round(last.estimate("H", name).estimate), 1) for name in each],
        "p_capture": [last.estimate("p_capture", name).estimate for name in each],
        "classes": list(names) if len(names) > 1 else None,
        "people_interviewed": survey.people_interviewed is not None,
        "team_size": round(survey.team_size or 1),
    } | {n: round(last.estimate(n).estimate, 2) for n in ("p_maybe", "p_interview") if n in known}


def _given(plants: int | Sequence[int], planner: _Planner) -> Array:
    given, classes = as_list(plants), len(planner.truth.size)
    if len(given) not in (1, classes):
        raise InputError(
            f"plants: there are {len(given)} values for {classes} classes. Give a total, or one "
            "each."
        )
    team = planner.truth.team_size
    counts = [whole_number("plants", n, least=team * classes // len(given)) for n in given]
    total = whole_number("plants", sum(counts), most=limits.PLANTS)
    if any(n % team for n in counts):
        raise InputError(f"plants: these do not make whole teams. Give multiples of {team}.")
    return np.array(counts) // team if len(given) == classes else planner.split(total // team)
