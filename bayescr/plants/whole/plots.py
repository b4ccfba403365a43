"""Plots of the fit of a whole count."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bayescr.core import style
from bayescr.core.errors import InputError
from bayescr.core.estimates import NOT_ESTIMABLE, Curve, Key
from bayescr.core.style import GREY, INK, SHADE, SIZE_AXIS, Canvas, label
from bayescr.core.view import format_value, people, percent, span

if TYPE_CHECKING:
    from bayescr.plants.whole.result import WholeFit


# Beyond this, the parts are too many to read.
_MOST_LINES = 40


def overview(canvas: Canvas, fit: "WholeFit") -> Any:
    """The way to the total, and in a figure of its own the regions and classes below it."""
    parts = fit.survey._parts
    names = list(parts.sums or parts.names)
    if canvas.given is not None or not 1 < len(names) <= _MOST_LINES:
        return way(canvas.axes(3.6), fit)
    ratios = [2.6, 0.2 + 0.26 * len(names)]
    top, below = canvas.axes(2.3 + sum(ratios), 2, height_ratios=ratios)
    _beside_raw(below, [(fit, name) for name in names], names, "Part")
    style.title(below, "the parts")
    return way(top, fit)


def way(ax: Any, fit: "WholeFit") -> Any:
    """Bars that climb from the raw count to the estimate."""
    raw, (counted, *steps) = int(fit.survey._count.sum()), fit._steps()
    total = fit.estimate(fit._headline)
    bars: list[tuple[str, float, float, str]] = [("Raw count", 0, raw, GREY)]
    if raw != counted.reached:
        bars.append(("Decoys in it", raw, counted.reached - raw, "white"))
    bars += [(s.name, s.reached - s.added.estimate, s.added.estimate, SHADE) for s in steps]
    bars.append(("Estimated" if fit._headline == "H" else "Full count", 0, total.estimate, INK))
    last = len(bars) - 1
    reach = min(total.upper, 3 * total.estimate) if math.isfinite(total.upper) else 0
    ax.set_xlim(0, 1.16 * max(reach, raw, steps[-1].reached, 1))
    for y, (_, start, length, colour) in enumerate(bars):
        if math.isnan(length):
            ax.text(0.02, y, "no estimate", transform=ax.get_yaxis_transform(), va="center")
            continue
        ax.barh(y, length, 0.6, start, color=colour, edgecolor=INK, linewidth=0.7)
        text = f"{length:+,.0f}".replace("-", "−") if 0 < y < last else people(length)
        place: dict[str, Any] = {"xytext": (4, 0), "textcoords": "offset points", "va": "center"}
        if y == last:
            ax.annotate(text, (0, y), color="white", fontweight="bold", **place)
        else:
            ax.annotate(text, (max(start, start + length), y), **place)
            ax.plot([start + length] * 2, [y + 0.3, y + 0.7], color=GREY, linewidth=0.7)
    if math.isfinite(total.lower):
        ends = [total.lower, total.upper]
        line = ax.plot(ends, [last] * 2, **style.points(1) | {"marker": "|"}, linewidth=2)
        interval = f"{percent(fit.level)} interval {span(total.lower, total.upper, people)}"
        ax.legend(line, [interval], loc="lower right", borderaxespad=0, frameon=False, fontsize=9)
    ax.set_yticks(range(len(bars)), [bar[0] for bar in bars])
    ax.set(ylim=(last + 1.1, -0.6), xlabel="People", ylabel="Step")
    style.counting_axis(ax.xaxis)
    style.title(ax, "from the raw count to the estimate", fit.survey.label)
    return ax


def posterior(canvas: Canvas, fit: "WholeFit", key: Key) -> Any:
    estimate, curve = fit._solution.estimate(key), fit._curve(key)
    if curve is None:
        raise InputError(f"This fit has no distribution of {key[0]} to plot.")
    ax, scale = canvas.axes(3.4), 1000 if key[0].startswith("p_") else 1
    handles = style.distribution(ax, Curve(curve.x * scale, curve.cdf), estimate, scale=scale)
    show = people if scale == 1 else format_value
    interval = f"{percent(fit.level)} interval {span(estimate.lower, estimate.upper, show)}"
    ax.set_xlabel(SIZE_AXIS if key[0] == "H" else key[0])
    where = "" if key[1] is None else f" in {label(key[1])}"
    name = "population" if key[0] == "H" else key[0]
    style.title(ax, f"{name}{where} by the {fit.method} method", fit.survey.label)
    style.legend(ax, handles, [f"Estimate {show(estimate.estimate)}", interval])
    return ax


def sizes(canvas: Canvas, fits: Sequence["WholeFit"], names: Sequence[str]) -> Any:
    """Each named count's total."""
    ax = canvas.axes(min(1.7 + 0.3 * len(names), 160))
    _beside_raw(ax, [(fit, None) for fit in fits], names, "Survey")
    style.title(ax, "counted and estimated")
    return ax


def _beside_raw(
    ax: Any, parts: Sequence[tuple["WholeFit", str | None]], names: Sequence[str], kind: str
) -> None:
    shown = "full_count" if all(fit._headline != "H" for fit, _ in parts) else "H"
    own = [fit._sizes()[name] for fit, name in parts]
    estimates = [
        fit._solution.estimate((shown, name)) if size.usable or shown != "H" else NOT_ESTIMABLE
        for (fit, name), size in zip(parts, own, strict=True)
    ]
    raw = [size.raw for size in own]
    centres = [e.estimate for e in estimates if math.isfinite(e.estimate)] or [1.0]
    ax.set_xlim(0, 1.05 * max(min(style.crop(estimates, 0)[1], 3 * max(centres)), *raw, 1))
    style.intervals(ax, [label(name) for name in names], estimates)
    handles = ax.plot([], [], **style.points(0))
    handles += ax.plot(raw, range(len(names)), "|", color=GREY, markersize=11, markeredgewidth=2)
    ax.set(xlabel=SIZE_AXIS if shown == "H" else "Full count (people)", ylabel=kind)
    style.legend(ax, handles, [f"Estimate and {percent(parts[0][0].level)} interval", "Raw count"])
