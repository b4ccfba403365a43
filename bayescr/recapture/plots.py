"""Plots of the classical estimators and of simulation studies."""

from typing import Any

import numpy as np

from bayescr.core import style
from bayescr.core.errors import require_choice
from bayescr.core.results import Result, Row, estimate_of, percent
from bayescr.core.solution import normal_score
from bayescr.core.style import GREY, INK, Canvas, label
from bayescr.studies.runner import Study


def estimators(canvas: Canvas, result: Result) -> Any:
    rows = result._table()
    ax, estimates = canvas.axes(1.4 + 0.3 * len(rows)), [estimate_of(row) for row in rows]
    low, high = style.crop(estimates, 0.08)
    centres = [e.estimate for e in estimates if np.isfinite(e.estimate)]
    ax.set_xlim(low, min(high, 4 * max(centres, default=high)))
    style.intervals(ax, [row["method"] for row in rows], estimates)
    ax.set(xlabel=f"Population size N, with {percent(result.level)} intervals", ylabel="Method")
    style.title(ax, "estimators compared", rows[0]["survey"])
    return ax


def over_time(canvas: Canvas, result: Result, parameter: str) -> Any:
    """N after each occasion, or any parameter in each period, with a series for each method."""
    table = result._table()
    require_choice("parameter", parameter, dict.fromkeys(row["parameter"] for row in table))
    rows, time = (
        [row for row in table if row["parameter"] == parameter],
        "period" if "period" in table[0] else "occasion",
    )
    ax, methods, handles = canvas.axes(3.9), list(dict.fromkeys(row["method"] for row in rows)), []
    for index, method in enumerate(methods):
        own = [row for row in rows if row["method"] == method]
        x, centre, lower, upper = (
            _column(own, name) for name in (time, "estimate", "lower", "upper")
        )
        look = style.series(index)
        if len(own) > 30:
            ax.fill_between(x, lower, upper, color=look["color"], alpha=0.18, linewidth=0)
        else:
            x = x + 0.16 * (index - (len(methods) - 1) / 2)
            ax.vlines(x, lower, upper, color=look["color"], linewidth=1, alpha=0.75)
            look |= style.points(index)
        handles += ax.plot(x, centre, linewidth=1.4, **look)
    if parameter == "N":
        handles += ax.plot(
            _column(own, time),
            _column(own, "seen"),
            color=GREY,
            linewidth=2.5,
            alpha=0.6,
            drawstyle="steps-mid",
        )
        methods.append("Seen" if time == "period" else "Seen so far")
        # Early or sparse estimates can be enormous, and are allowed to leave the frame.
        centres = _column(rows, "estimate")
        usual = np.nanquantile(centres, 0.75) if np.isfinite(centres).any() else 0
        ax.set_ylim(0, min(ax.get_ylim()[1], 2.5 * max(usual, _column(rows, "seen").max(), 1)))
        style.counting_axis(ax.yaxis)
    style.counting_axis(ax.xaxis)
    start = f" (the first from {rows[0]['start']})" if "start" in rows[0] else ""
    ax.set(
        xlabel=time.title() + start, ylabel="Population size N" if parameter == "N" else parameter
    )
    what = (
        f"{parameter} in each period" if time == "period" else "predicted total as occasions arrive"
    )
    style.title(ax, f"{what}, with {percent(result.level)} intervals", rows[0]["survey"])
    style.legend(ax, handles, methods, 4 if len(methods) == 4 else 3)
    return ax


def study(canvas: Canvas, result: Study, parameter: str | None, class_: str | None) -> Any:
    table = result._table()
    parameter = parameter or table[0]["parameter"]
    require_choice("parameter", parameter, dict.fromkeys(row["parameter"] for row in table))
    rows = [row for row in table if row["parameter"] == parameter]
    require_choice("class", str(class_), dict.fromkeys(str(row["class"]) for row in rows))
    rows = [row for row in rows if row["class"] == class_]
    left, right = axes = canvas.axes(1.9 + 0.3 * len(rows), 1, 2, sharey=True)
    y = np.arange(len(rows))
    for ax, name in ((left, "coverage"), (right, "length")):
        error = normal_score(0.95) * _column(rows, f"{name}_mcse")
        bars = ax.errorbar(_column(rows, name), y, xerr=error, fmt="o", color=INK, markersize=5)
        bars.lines[0].set_clip_on(False)
        ax.set_yticks(y, [row["method"] for row in rows])
        ax.set_ylim(len(rows) - 0.4, -0.6)
        ax.grid(axis="y", color="#e3e3e3")
    nominal = left.axvline(result.level, color=GREY, linestyle=":")
    (medians,) = right.plot(
        _column(rows, "median_length"), y, "|", color=GREY, markersize=11, markeredgewidth=2
    )
    left.set_xlim(max(left.get_xlim()[0], -0.01), min(left.get_xlim()[1], 1.003))
    left.locator_params(axis="x", nbins=4)
    left.set(
        xlabel=f"Coverage of {parameter}" + ("" if class_ is None else f" in {label(class_)}"),
        ylabel="Method",
    )
    right.set(xlabel="Length of the interval", xlim=(0, 1.08 * right.get_xlim()[1]))
    style.counting_axis(right.xaxis, whole=False)
    right.locator_params(axis="x", nbins=4)
    left.set_title(label(result._outcomes.scenario.name, 48), loc="left", fontsize=11)
    style.legend(
        left,
        [bars, nominal, medians],
        ["Mean, with 95% Monte Carlo limits", f"Nominal {percent(result.level)}", "Median"],
    )
    return axes


def _column(rows: list[Row], name: str) -> Any:
    values = np.array([row[name] for row in rows], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)
