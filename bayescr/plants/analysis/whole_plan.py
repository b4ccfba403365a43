"""`plan` for a whole count: the areas to walk and the teams of plants to send."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from bayescr.core import limits, style
from bayescr.core.checks import as_list, number_between, whole_number
from bayescr.core.errors import FieldError, InputError, Notice
from bayescr.core.estimates import normal_score
from bayescr.core.results import Result, Row
from bayescr.core.style import GREY, Canvas
from bayescr.core.view import View, percent, share, view
from bayescr.plants.analysis.allocation import Allocator, Effort
from bayescr.plants.methods.direct import Direct
from bayescr.plants.priors import PROBABILITIES, Priors
from bayescr.plants.whole.cautions import about_the_areas
from bayescr.plants.whole.city import City
from bayescr.plants.whole.count import WholeCount

# To see which buys more, this share of the last count's cost is spent on each in turn.
_EXTRA = 0.1


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class WholePlan(Result):
    """A row for the total, then for each stratum's areas and each part's plants.

    Attributes
    ----------
    walked, plants
        The areas to walk and the plants to place; None if nothing reaches the aim.
    buys_more
        "plants" or "areas": which narrows the last count's interval more, for the same cost.
    """

    walked: int | None
    plants: int | None
    buys_more: str | None
    _title: str
    _notes: tuple[str, ...]
    _target: float | None
    _allocator: Allocator
    _before: Effort
    _effort: Effort

    def _views(self) -> list[View]:
        others = self._table()[1:]

        def cells(row: Row, *names: str) -> Row:
            labels = {name.title(): row[name] for name in ("region", "class", "stratum")}
            return labels | {
                heading: row[name] for heading, name in zip(names[::2], names[1::2], strict=True)
            }

        summary = [
            {
                "Design": name,
                "Areas walked": effort.walked.sum(),
                "Teams of decoys": effort.teams.sum(),
                "Margin": share(trial.margin, ".1%"),
                "Coverage (s.e.)": f"{trial.coverage:.0%} ({trial.coverage_mcse:.1%})",
            }
            for name, effort in self._designs().items()
            for trial in [self._allocator.trial(effort)]
        ]
        views = [view(self._title, summary, ["Design"], self._notes)]
        if self._effort is self._before:
            return views
        columns = "Areas", "areas", "Last count", "walked_before", "Walk", "walked"
        areas = [cells(row, *columns) for row in others if row["areas"]]
        views.append(view("Areas to walk, chosen at random in each stratum", areas, ["Stratum"]))
        columns = "Last count's decoys", "plants_before", "Teams", "teams", "Decoys", "plants"
        teams = [cells(row, *columns) for row in others if row["teams"]]
        return views + [view("Decoys to place", teams) for _ in teams[:1]]

    def _designs(self) -> dict[str, Effort]:
        """The last count can be compared only if it measured the same total."""
        if self._effort is self._before:
            return {"Last count": self._before}
        alike = self._before.teams.any() == self._effort.teams.any()
        name = "Planned" if self.walked else "Best possible"
        return ({"Last count": self._before} if alike else {}) | {name: self._effort}

    def _plot(self, canvas: Canvas) -> Any:
        from matplotlib.ticker import PercentFormatter

        ax, allocator, designs = canvas.axes(3.9), self._allocator, self._designs()
        start = next(iter(designs.values()))
        trial, spent = allocator.trial(start), allocator.cost(start)
        reach = max(1.3 * allocator.cost(self._effort), 2 * spent)
        ways = {"More areas": (True, False), "More decoys": (False, True), "Both": (True, True)}
        handles = {}
        for index, (name, allowed) in enumerate(
            list(ways.items())[: 3 if start.teams.any() else 1]
        ):
            after, steps = allocator.ladder(start, trial.scales, *allowed)
            efforts = [after(n) for n in np.unique(np.geomspace(1, steps + 1, 200).astype(int)) - 1]
            x, y = zip(
                *((allocator.cost(e), allocator.margin(e, trial.scales)) for e in efforts),
                strict=True,
            )
            (handles[name],) = ax.plot(x, y, **style.series(index))
        for index, (name, effort) in enumerate(designs.items()):
            place = allocator.cost(effort), allocator.trial(effort).margin
            marks = style.points(index + 3) | {"markersize": 8, "linestyle": "none"}
            (handles[f"{name}: {place[1]:.1%}"],) = ax.plot(*place, **marks)
        if self._target is not None:
            handles[f"Wanted: {self._target:.1%}"] = ax.axhline(self._target, color=GREY, lw=0.8)
        top = max(self._target or 0, *(allocator.trial(e).margin for e in designs.values()), 0.001)
        ax.set(xlim=(0, reach), ylim=(0, 1.15 * top), ylabel="Margin (share of the size)")
        ax.set_xlabel(f"Cost in areas walked (a team of decoys costs {allocator.team_cost:g})")
        ax.locator_params(axis="y", steps=[1, 2, 5, 10])
        ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if top > 0.08 else 1))
        style.counting_axis(ax.xaxis)
        style.title(ax, f"What more effort buys: half the {percent(self.level)} interval")
        style.legend(ax, list(handles.values()), handles)
        return ax


class Aim(NamedTuple):
    """As in `plan`."""

    margin: float | None
    detect: float | None
    power: float
    plants: Any
    team_cost: float


def plan_count(
    count: Any, guesses: dict[str, Any], aim: Aim, priors: Priors, level: float, seed: int
) -> WholePlan:
    """``guesses`` are those arguments of `simulate` that the user put in place of the count's."""
    margin, detect, power, plants, team_cost = aim
    if not isinstance(count, WholeCount):
        raise InputError("areas: give one count, as `read_surveys` returns it.")
    if margin is not None and detect is not None:
        raise InputError("Give a margin or a change to detect, not both.")
    if detect is None and power != 0.8:
        raise InputError("The power is that of detecting a change. Give the change to detect.")
    number_between("team_cost", team_cost, 0.001, 1000)
    if detect is not None:
        margin = _margin_to_detect(detect, power, level)
        # An error in a multiplier is the same in both years, and leaves their ratio alone.
        count = replace(
            count, multipliers={n: m._replace(se=0) for n, m in count.multipliers.items()}
        )
    last = Direct(count, priors)
    allocator = _allocator(last, guesses, team_cost, level, seed)
    team, planted = allocator.city.truth.team_size, count._plants.any() or "p_capture" in guesses
    before = Effort(count._walked, _teams_before(count, team))
    start = allocator.least(count._walked, planted)
    if plants is not None:
        if not planted:
            raise FieldError("the last count had no plants. Give a guess at it.", "p_capture")
        start = start._replace(teams=_given_teams(plants, allocator, start))
    if margin is not None:
        effort = allocator.cheapest(start, margin, teams=plants is None)
    elif plants is not None:
        effort = before._replace(teams=start.teams)
    elif planted and not before.teams.any():
        raise InputError("Give the margin that you want, the change to detect, or the plants.")
    else:
        effort = before
    trial = allocator.trial(effort)
    reached = margin is None or trial.margin <= margin
    buys_more, extra, comparison = _what_buys_more(
        allocator, before if before.teams.any() else effort
    )
    rows = list(_rows(count, before, effort, team))
    rows[0] |= dict(zip(trial._fields[:4], trial, strict=False)) | extra
    if detect is not None:
        rows[0]["power"] = _power(detect, level, trial.margin, trial.margin)
    if not reached:
        rows = [row | dict.fromkeys(("walked", "teams", "plants")) for row in rows]
    notes = [comparison, _assumed(allocator, planted)]
    if detect is not None:
        notes.insert(0, _describe_power(allocator, detect, before, effort))
    return WholePlan(
        _rows=tuple(dict.fromkeys(rows[0]) | row for row in rows),
        walked=rows[0]["walked"],
        plants=rows[0]["plants"],
        buys_more=buys_more,
        _title=_title(effort, margin if reached else None, detect),
        _notes=tuple(notes),
        _target=margin,
        _allocator=allocator,
        _before=before,
        _effort=effort,
        warnings=tuple(_doubts(last, allocator, effort, margin, plants is not None)),
        level=level,
        seed=seed,
    )


def _allocator(
    last: Direct, guesses: dict[str, Any], team_cost: float, level: float, seed: int
) -> Allocator:
    """The last count, taken as the truth."""
    count, expansion, survey = last.count, last.totals.expansion, last.count._survey
    draws = last.draw(np.random.default_rng(seed), 4000)
    known: dict[str, Any] = {"p_capture": 1.0}
    if count._plants.any():
        known = {name: np.median(draws[name], axis=-1) for name in PROBABILITIES if name in draws}
        size = round(survey.team_size or 1)
        likeness = (survey.design_effect - 1) / (size - 1) if size > 1 else 1
        known |= {"team_size": size, "together": min(likeness, 1)}
        known["people_interviewed"] = survey.people_interviewed is not None
    known |= guesses
    if np.isnan(np.asarray(known["p_capture"], dtype=float)).any():
        raise FieldError("the last count had a class with no plants. Give a guess.", "p_capture")
    city = City.checked(areas=count, plants=0, **{"size": 1} | known)
    chances = np.array(city.truth.p_capture)[count._part]
    full = expansion.sums * (1 + expansion.others[:, None])
    people = full[:, 0] / chances
    size = city.size if "size" in guesses else max(round(people.sum()), 1)
    factors = size / max(people.sum(), 1) / chances
    # The areas' counts are raised by those missed, so that each part has its estimated share.
    means = [each.mean for each in count.multipliers.values()]
    weights = np.column_stack([factors, np.tile(means, (factors.size, 1))])
    grounds = [
        ground._replace(pattern=ground.pattern * np.append(factor, np.ones(len(means))))
        for ground, factor in zip(city.grounds, factors, strict=True)
    ]
    sizes = np.maximum(count._by_part(full[:, 0] * factors), 1)
    city = replace(city, grounds=grounds, size=size, truth=replace(city.truth, size=sizes))
    spreads = np.einsum("si,sij,sj->s", weights, expansion.covariances(), weights)
    return Allocator(city, spreads, full[:, 1:].sum(axis=0), team_cost, last.priors, level, seed)


def _teams_before(count: WholeCount, team: int) -> Any:
    """Plants that name fewer labels than the areas are spread as the walked areas are."""
    walked = count._by_part(count._walked)
    shares = walked / np.bincount(count._row, walked)[count._row]
    running = np.ceil((count._plants[count._row] * shares).cumsum() / team - 1e-9)
    return np.diff(running, prepend=0).astype(int)


def _given_teams(plants: Any, allocator: Allocator, start: Effort) -> Any:
    given, team, parts = as_list(plants), allocator.city.truth.team_size, start.teams.size
    if len(given) not in (1, parts):
        raise FieldError(f"give a total, or a number for each of the {parts} parts.", "plants")
    counts = np.array([whole_number("plants", n, least=team * parts // len(given)) for n in given])
    whole_number("plants", counts.sum(), most=limits.PLANTS)
    if (counts % team).any():
        raise FieldError(f"these do not make whole teams. Give multiples of {team}.", "plants")
    if len(given) == parts:
        return counts // team
    total = counts[0] // team
    best = allocator.ladder(start, np.ones(3), areas=False)[0](total - parts).teams
    return np.diff(np.round(best.cumsum() * total / best.sum()), prepend=0).astype(int)


def _margin_to_detect(detect: float, power: float, level: float) -> float:
    """On the log scale the ratio of two counts is nearly normal, with twice the variance of one."""
    if not abs(number_between("detect", detect, -0.9, 1)) >= 0.001:
        raise FieldError("give a share, such as -0.2 for a fall of a fifth.", "detect")
    score, wanted = normal_score(level), ndtri(number_between("power", power, 0.5, 0.99))
    return float(score * abs(math.log1p(detect)) / (score + wanted) / math.sqrt(2))


def _power(detect: float, level: float, *margins: float) -> float:
    score, spread = normal_score(level), max(math.hypot(*margins), 1e-12)
    return float(ndtr(score * (abs(math.log1p(detect)) / spread - 1)))


def _what_buys_more(allocator: Allocator, start: Effort) -> tuple[str | None, Row, str]:
    names = ("margin_more_areas", "margin_more_plants")
    if not start.teams.any():
        return None, dict.fromkeys(names), ""
    trial, cost = allocator.trial(start), allocator.team_cost
    teams = max(round(_EXTRA * allocator.cost(start) / cost), math.ceil(1 / cost))
    more_areas = allocator.ladder(start, trial.scales, teams=False)[0](round(teams * cost))
    more_teams = allocator.ladder(start, trial.scales, areas=False)[0](teams)
    margins = [allocator.margin(effort, trial.scales) for effort in (more_areas, more_teams)]
    winner = "plants" if margins[1] < margins[0] else "areas"
    text = (
        f"{'Decoys' if winner == 'plants' else 'Areas'} buy more. From {start.walked.sum():,} "
        f"areas and {start.teams.sum():,} teams, {teams:,} more teams bring the margin from "
        f"{trial.margin:.1%} to {margins[1]:.1%}, and "
        f"{more_areas.walked.sum() - start.walked.sum():,} more areas bring it to "
        f"{margins[0]:.1%}. A team is taken to cost as much as walking {cost:g} area(s)."
    )
    return winner, dict(zip(names, margins, strict=True)), text


def _rows(count: WholeCount, before: Effort, effort: Effort, team: int) -> Iterator[Row]:
    def areas(which: Any) -> Row:
        columns = {"areas": count._sizes, "walked_before": before.walked, "walked": effort.walked}
        return {name: int(values[which].sum()) for name, values in columns.items()}

    def plants(which: Any) -> Row:
        teams = int(effort.teams[which].sum())
        earlier = int(before.teams[which].sum()) * team
        return {"plants_before": earlier, "teams": teams, "plants": teams * team}

    labels = ("region", "class", "stratum")
    yield dict.fromkeys(labels) | areas(...) | plants(...)
    for index, stratum in enumerate(count._strata):
        yield dict(zip(labels, stratum, strict=False)) | areas(index)
    firsts = np.unique(count._part, return_index=True)[1].tolist()
    for index, first in enumerate(firsts if effort.teams.any() else ()):
        yield dict(zip(labels[:2], count._strata[first], strict=False)) | plants(index)


def _title(effort: Effort, margin: float | None, detect: float | None) -> str:
    teams = f" and {effort.teams.sum():,} teams of decoys" * bool(effort.teams.any())
    if margin is None:
        return "Areas, decoys and margin"
    aim = f"reach a margin of {percent(margin)}" if detect is None else f"detect {_change(detect)}"
    return f"{effort.walked.sum():,} areas{teams} {aim}"


def _change(detect: float) -> str:
    return f"a {'fall' if detect < 0 else 'rise'} of {percent(abs(detect))}"


def _describe_power(allocator: Allocator, detect: float, before: Effort, effort: Effort) -> str:
    level, margin = allocator.level, allocator.trial(effort).margin
    text = (
        f"Between two counts of this design, {_change(detect)} gives a {percent(level)} interval "
        f"clear of no change with a chance of about {_power(detect, level, margin, margin):.0%}."
    )
    if before.teams.any() == effort.teams.any():
        since = _power(detect, level, margin, allocator.trial(before).margin)
        text += f" Against the last count, with its own margin, the chance is about {since:.0%}."
    return text + " The multipliers' errors cancel, and are left out." * bool(allocator.housed.size)


def _assumed(allocator: Allocator, planted: bool) -> str:
    truth = allocator.city.truth
    text = (
        f"The margin is the mean half-width of the {percent(allocator.level)} interval over "
        f"simulated counts of {allocator.total:,.0f} people, spread as in the last count"
    )
    if not planted:
        return f"{text}. It is that of the full count: give p_capture to plan for decoys too."
    chances = " to ".join(dict.fromkeys(f"{f(truth.p_capture):.2f}" for f in (min, max)))
    return f"{text}. Assumed: p_capture {chances}, and {truth.team_size} decoy(s) in a team."


def _doubts(
    last: Direct, allocator: Allocator, effort: Effort, margin: float | None, fixed: bool
) -> Iterator[Notice]:
    yield from last.count._notices
    for code, text in about_the_areas(last.count, last.totals.expansion):
        yield Notice(code, f"The plan rests on the last count. {text}")
    trial = allocator.trial(effort)
    if margin is not None and trial.margin > margin:
        remedy = "Place more plants" if fixed else "Raise p_capture, narrow the multipliers"
        yield Notice(
            "margin-unreachable",
            f"No design reaches a margin of {margin:.1%}. The best is about {trial.margin:.1%}, "
            f"with {effort.walked.sum():,} areas and {effort.teams.sum():,} teams. {remedy}, or "
            "ask for less.",
        )
    if trial.coverage < allocator.level - max(0.03, 2 * trial.coverage_mcse):
        yield Notice(
            "poor-coverage",
            f"The {percent(allocator.level)} interval held the true total in only "
            f"{trial.coverage:.0%} of the simulated counts, so this margin understates the doubt. "
            "Walk more areas where a few hold many people, and place more plants.",
        )
