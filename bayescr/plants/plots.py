"""Plots of plant-capture results."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bayescr.core import style
from bayescr.core.errors import InputError
from bayescr.core.results import Fit, Result, estimate_of, format_value, percent
from bayescr.core.solution import SIZES, TOTAL, Curve, Estimate, Key
from bayescr.core.style import GREY, INK, SHADE, Canvas, label
from bayescr.core.view import people, span
from bayescr.plants.analysis.change import Change
from bayescr.plants.analysis.comparison import Comparison
from bayescr.plants.analysis.planning import Plan
from bayescr.plants.views import people_counted, probability

_SIZE = "Population size (people)"


def posterior(canvas: Canvas, fit: Fit, key: Key = TOTAL) -> Any:
    estimate, curve, is_size = fit.estimate(*key), fit._curve(key), key[0] in SIZES
    if curve is None and is_size:
        return sizes(canvas, [fit], [fit.survey.label or "Total"])
    if curve is None:
        raise InputError(
            f"This {fit.method} fit has no distribution of {key[0]} to plot. Use exact or mcmc."
        )
    ax, show = canvas.axes(3.4), people if is_size else format_value
    if is_size:
        handles = _distribution(ax, curve, estimate)
    else:
        handles = _distribution(ax, Curve(curve.x * 1000, curve.cdf), estimate, scale=1000)
    names = [
        f"Estimate {show(estimate.estimate)}",
        f"{percent(fit.level)} interval {span(estimate.lower, estimate.upper, show)}",
    ]
    if key == TOTAL:
        counted, (low, high) = sum(people_counted(fit)), ax.get_xlim()
        if counted > low - (high - low):
            ax.set_xlim(min(low, counted - (high - low) / 20), high)
            handles.append(ax.axvline(counted, color=GREY, linestyle=":"))
            names.append(f"People counted {people(counted)}")
    ax.set_xlabel(_SIZE if is_size else key[0])
    where = "" if key[1] is None else f" in {label(key[1])}"
    style.title(
        ax,
        f"{'population' if key[0] == 'H' else key[0]}{where} by the {fit.method} method",
        fit.survey.label,
    )
    style.legend(ax, handles, names)
    return ax


def sizes(canvas: Canvas, fits: Sequence[Fit], names: Sequence[str] = ()) -> Any:
    """Each named survey's total, or else one survey's classes, beside the people counted."""
    if by_class := not names:
        (fit,) = fits
        names, counted = list(fit.survey.classes), people_counted(fit)
        estimates = [fit.estimate("H", name) for name in names]
    else:
        counted, estimates = (
            [sum(people_counted(fit)) for fit in fits],
            [fit.estimate() for fit in fits],
        )
    ax = canvas.axes(min(1.7 + 0.3 * len(names), 160))
    centres = [e.estimate for e in estimates if math.isfinite(e.estimate)] or [1.0]
    high = max(min(style.crop(estimates, 0)[1], 10 * max(centres)), *counted, 1)
    logarithmic = min(*counted, *centres) > 0 and max(centres) > 15 * min(centres)
    ax.set_xscale("log" if logarithmic else "linear")
    ax.set_xlim((min(*counted, *centres) / 1.6, high * 1.3) if logarithmic else (0, high * 1.05))
    style.intervals(ax, [label(name) for name in names], estimates)
    handles = ax.plot([], [], **style.points(0)) + ax.plot(
        counted, range(len(names)), "|", color=GREY, markersize=11, markeredgewidth=2
    )
    ax.set_xlabel("Population size (people, log scale)" if logarithmic else _SIZE)
    ax.set_ylabel("Class" if by_class else "Survey")
    style.title(ax, "counted and estimated", fits[0].survey.label if by_class else None)
    style.legend(ax, handles, [f"Estimate and {percent(fits[0].level)} interval", "People counted"])
    return ax


def comparison(canvas: Canvas, result: Comparison) -> Any:
    rows = [row for row in result._table() if (row["parameter"], row["class"]) == TOTAL]
    names, estimates = [row["method"] for row in rows], [estimate_of(row) for row in rows]
    ratios = [2.4, 0.27 * len(rows) + 0.2]
    top, bottom = axes = canvas.axes(1.5 + sum(ratios), 2, sharex=True, height_ratios=ratios)
    # One wild interval must not flatten the rest.
    widths = [e.upper - e.lower for e in estimates if math.isfinite(e.upper - e.lower)]
    low, high = style.crop(
        [e for e in estimates if e.upper - e.lower <= 3 * np.median(widths or [0])] or estimates,
        0.15,
    )
    handles = {}
    for index, name in enumerate(names):
        if name in result.fits and (curve := result.fits[name]._curve(TOTAL)) is not None:
            x, y = style.density(curve, low, high)
            if name == "exact":
                top.fill_between(x, y, color=SHADE, linewidth=0)
            (handles[name],) = top.plot(x, y, linewidth=1.5, **style.series(index))
    top.set(xlim=(low, high), ylim=(0, None), yticks=[], ylabel="Probability density")
    bottom.set(
        xlim=(low, high), xlabel=f"{_SIZE}, with {percent(result.level)} intervals", ylabel="Method"
    )
    style.intervals(bottom, names, estimates, range(len(names)))
    style.title(top, "methods compared", rows[0]["survey"])
    if handles:
        style.legend(top, list(handles.values()), handles, 6)
    return axes


def sensitivity(canvas: Canvas, result: Result) -> Any:
    table = result._table()
    grid = [row for row in table if row["prior"] == table[0]["prior"]]
    priors = [row for row in grid if row["shift"] == 0][:1] + table[len(grid) :] or grid[:1]
    ratios = [2.6, 0.27 * len(priors) + 0.2]
    top, bottom = axes = canvas.axes(2.1 + sum(ratios), 2, height_ratios=ratios)
    detection, maybe = (
        sorted({row[name] for row in grid}) for name in ("detection_odds", "maybe_odds")
    )
    handles = []
    for index, odds in enumerate(maybe):
        x = np.arange(len(detection)) + 0.5 * (index - (len(maybe) - 1) / 2) / len(maybe)
        centre, lower, upper = (
            [row[n] for row in grid if row["maybe_odds"] == odds]
            for n in ("estimate", "lower", "upper")
        )
        top.vlines(x, lower, upper, color=style.series(index)["color"], linewidth=1.3)
        handles += top.plot(x, centre, linestyle="none", **style.points(index))
    top.set_xticks(range(len(detection)), [f"{odds:.3g}" for odds in detection])
    top.set(
        xlabel="Detection odds (below 1: people are harder to count than plants)",
        ylabel="Population size",
    )
    top.grid(axis="y", color="#e3e3e3")
    style.counting_axis(top.yaxis)
    estimates = [estimate_of(row) for row in priors]
    bottom.set(xlim=style.crop(estimates, 0.1), xlabel=_SIZE, ylabel="Prior")
    style.intervals(
        bottom,
        [
            label(row["prior"]).replace(" on ", "\non ").replace(" times ", " times\n")
            for row in priors
        ],
        estimates,
    )
    bottom.tick_params(axis="y", labelsize=8)
    style.title(top, f"sensitivity, with {percent(result.level)} intervals", table[0]["survey"])
    names = [f"Maybe odds {odds:.3g}" for odds in maybe]
    top.legend(handles, names, frameon=False, fontsize=9, loc="upper right")
    return axes


def change(canvas: Canvas, result: Change) -> Any:
    if result._difference is None:
        raise InputError("There is no estimate of the change to plot. The warnings say why.")
    row = next(row for row in result._table() if row["parameter"] == "difference")
    ax, estimate = canvas.axes(3.4), estimate_of(row)
    handles = [
        *_distribution(ax, result._difference, estimate),
        ax.axvline(0, color=GREY, linestyle=":"),
    ]
    ax.set_xlabel(f"Change from {label(row['from'])} to {label(row['to'])} (people)")
    style.title(ax, f"The probability of a fall is {probability(result.p_fall)}")
    interval = f"{percent(result.level)} interval {span(estimate.lower, estimate.upper, people)}"
    style.legend(ax, handles, [f"Estimate {people(estimate.estimate)}", interval, "No change"])
    return ax


def plan(canvas: Canvas, result: Plan) -> Any:
    from matplotlib.ticker import PercentFormatter

    ax, curve, margin = canvas.axes(3.5), result._curve(), result._table()[0]["margin"]
    handles = ax.plot(
        [row["plants"] for row in curve], [row["margin"] for row in curve], ".-", color=INK
    )
    handles += ax.plot(
        result._shown, margin, linestyle="none", **style.points(1) | {"markersize": 8}
    )
    names = ["Simulated margin", f"{result._shown:,} plants: {margin:.1%}"]
    if result._target is not None:
        handles.append(ax.axhline(result._target, color=GREY, linestyle=":"))
        names.append(f"Wanted: {percent(result._target)}")
    top = min(max(row["margin"] for row in curve), 4 * margin)
    ax.set(
        xlim=(0, None),
        ylim=(0, 1.1 * max(top, result._target or 0)),
        xlabel="Plants",
        ylabel="Margin (share of the size)",
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0 if top > 0.08 else 1))
    style.counting_axis(ax.xaxis)
    style.title(ax, f"Mean half-width of the {percent(result.level)} interval")
    style.legend(ax, handles, names)
    return ax


def _distribution(ax: Any, curve: Curve, estimate: Estimate, scale: int = 1) -> list[Any]:
    """A density with its interval shaded. The curve's x is ``scale`` times the quantity."""
    low, high = style.crop([estimate])
    low, high = (low, high) if scale == 1 else (max(low, 0), min(high, 1))
    x, y = style.density(curve, low * scale, high * scale)
    inside = np.linspace(estimate.lower, min(estimate.upper, high), 300)
    shade = ax.fill_between(inside, np.interp(inside, x / scale, y), color=SHADE, linewidth=0)
    ax.plot(x / scale, y, color=INK)
    line = ax.vlines(
        estimate.estimate, 0, np.interp(estimate.estimate, x / scale, y), color=INK, linestyle="--"
    )
    ax.set(xlim=(low, high), ylim=(0, None), yticks=[], ylabel="Probability density")
    style.counting_axis(ax.xaxis, whole=scale == 1)
    return [line, shade]
