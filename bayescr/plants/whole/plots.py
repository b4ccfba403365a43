"""Plots of the fit of a whole count."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bayescr.core import style
from bayescr.core.errors import InputError
from bayescr.core.estimates import Curve, Key
from bayescr.core.style import GREY, INK, SHADE, SIZE_AXIS, Canvas, label
from bayescr.core.view import format_value, people, percent, span

if TYPE_CHECKING:
    from bayescr.plants.whole.result import WholeFit


def way(canvas: Canvas, fit: "WholeFit") -> Any:
    """Bars that climb from the raw count to the estimate."""
    raw, (counted, *steps) = int(fit.survey._count.sum()), fit._steps()
    total = fit.estimate(fit._headline)
    bars: list[tuple[str, float, float, str]] = [("Raw count", 0, raw, GREY)]
    if raw != counted.reached:
        bars.append(("Decoys in it", raw, counted.reached - raw, "white"))
    bars += [(s.name, s.reached - s.added.estimate, s.added.estimate, SHADE) for s in steps]
    bars.append(("Estimated" if fit._headline == "H" else "Full count", 0, total.estimate, INK))
    ax, last = canvas.axes(1.5 + 0.42 * len(bars)), len(bars) - 1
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
        line = ax.plot(ends, [last] * 2, "|-", **style.points(1) | {"marker": "|"}, linewidth=2)
        interval = f"{percent(fit.level)} interval {span(total.lower, total.upper, people)}"
        style.legend(ax, line, [interval])
    ax.set_yticks(range(len(bars)), [bar[0] for bar in bars])
    ax.set(ylim=(last + 0.6, -0.6), xlabel="People", ylabel="Step")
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


def sizes(canvas: Canvas, fits: Sequence["WholeFit"], names: Sequence[str] = ()) -> Any:
    """Each named count's total, or else one count's parts, beside the raw count."""
    shown = "full_count" if all(fit._headline != "H" for fit in fits) else "H"
    if by_part := not names:
        (fit,) = fits
        count, names = fit.survey, fit.survey._parts.names
        raw = count._by_part(count._by_stratum(count._count)).tolist()
        estimates = [fit.estimate(shown, name if len(names) > 1 else None) for name in names]
    else:
        raw = [fit.survey._count.sum() for fit in fits]
        estimates = [fit.estimate(shown) for fit in fits]
    ax = canvas.axes(min(1.7 + 0.3 * len(names), 160))
    centres = [e.estimate for e in estimates if math.isfinite(e.estimate)] or [1.0]
    ax.set_xlim(0, 1.05 * max(min(style.crop(estimates, 0)[1], 3 * max(centres)), *raw, 1))
    style.intervals(ax, [label(name) for name in names], estimates)
    handles = ax.plot([], [], **style.points(0))
    handles += ax.plot(raw, range(len(names)), "|", color=GREY, markersize=11, markeredgewidth=2)
    ax.set_xlabel(SIZE_AXIS if shown == "H" else "Full count (people)")
    ax.set_ylabel("Part" if by_part else "Survey")
    style.title(ax, "counted and estimated", fits[0].survey.label if by_part else None)
    style.legend(ax, handles, [f"Estimate and {percent(fits[0].level)} interval", "Raw count"])
    return ax
