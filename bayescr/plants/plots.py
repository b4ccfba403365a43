"""Plots of fits."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from bayescr.core import style
from bayescr.core.errors import InputError
from bayescr.core.estimates import NOT_ESTIMABLE, Curve, Key
from bayescr.core.style import GREY, SIZE_AXIS, Canvas, label
from bayescr.core.view import format_value, people, percent, span
from bayescr.plants.draws import SIZES, TOTAL
from bayescr.plants.sizes import MARKS, MEANINGS, Size, sizes_of

if TYPE_CHECKING:
    from bayescr.plants.result import Fit

# Beyond these, the parts are too many to read, and only the totals are drawn.
_MOST_SERIES, _MOST_LINES = 4, 150
_Lines = Mapping[str, Sequence[Size | None]]


def posterior(canvas: Canvas, fit: "Fit", key: Key | None = None) -> Any:
    """With no ``key``: the total, and in a figure of its own the regions and classes below it."""
    parts = _part_lines([fit]) if key is None and canvas.given is None else {}
    key = key or TOTAL
    size = sizes_of(fit)[key[1]] if key[0] == "H" else None
    curve = fit._curve(key) if size is None or size.usable else None
    if curve is None and size is not None and key != TOTAL:
        return _interval_plot(canvas.axes(2), {str(key[1]): [size]}, [], fit.level, "Part")
    if curve is None and key[0] in SIZES:
        return sizes(canvas, [fit], [fit.survey.label or "Total"])
    if curve is None:
        raise InputError(
            f"This {fit.method} fit has no distribution of {key[0]} to plot. Use exact or mcmc."
        )
    ax, below = _panels(canvas, 3.4, parts)
    estimate, show = fit.estimate(*key), people if key[0] in SIZES else format_value
    if key[0] in SIZES:
        handles = style.distribution(ax, curve, estimate)
    else:
        handles = style.distribution(ax, Curve(curve.x * 1000, curve.cdf), estimate, scale=1000)
    names = [
        f"Estimate {show(estimate.estimate)}{MARKS[size.standing] if size else ''}",
        f"{percent(fit.level)} interval {span(estimate.lower, estimate.upper, show)}",
    ]
    low, high = ax.get_xlim()
    if size is not None and size.counted > low - (high - low):
        ax.set_xlim(min(low, size.counted - (high - low) / 20), high)
        handles.append(ax.axvline(size.counted, color=GREY, linestyle=":"))
        names.append(f"People counted {people(size.counted)}")
    ax.set_xlabel((SIZE_AXIS if key[0] in SIZES else key[0]) + _footnotes([size]))
    where = "" if key[1] is None else f" in {label(key[1])}"
    style.title(
        ax,
        f"{'population' if key[0] == 'H' else key[0]}{where} by the {fit.method} method",
        fit.survey.label,
    )
    if below is None:
        style.legend(ax, handles, names)
    else:
        ax.set_ylim(0, 1.45 * ax.get_ylim()[1])
        ax.legend(handles, names, loc="upper right", frameon=False, fontsize=9)
        _interval_plot(below, parts, [], fit.level, _kind_of_part(fit))
    return ax


def sizes(canvas: Canvas, fits: Sequence["Fit"], names: Sequence[str]) -> Any:
    """Each named survey's total, and below them their parts, on one axis for all the surveys."""
    totals = {name: [sizes_of(fit)[None]] for name, fit in zip(names, fits, strict=True)}
    parts = _part_lines(fits) if canvas.given is None else {}
    ax, below = _panels(canvas, min(1.7 + 0.3 * len(totals), 160), parts)
    _interval_plot(ax, totals, [], fits[0].level, "Survey", legend=below is None)
    style.title(ax, "counted and estimated")
    if below is not None:
        _interval_plot(below, parts, names, fits[0].level, _kind_of_part(fits[0]))
    return ax


def _part_lines(fits: Sequence["Fit"]) -> _Lines:
    """Where rows have both labels, the regions and then the classes stand for them."""
    if len(fits) > _MOST_SERIES:
        return {}
    lines: dict[str, list[Size | None]] = {}
    for index, fit in enumerate(fits):
        parts, found = fit.survey._parts, sizes_of(fit)
        for name in parts.sums or parts.names:
            if name in found:
                lines.setdefault(name, [None] * len(fits))[index] = found[name]
    return lines if len(lines) * len(fits) <= _MOST_LINES else {}


def _kind_of_part(fit: "Fit") -> str:
    parts = fit.survey._parts
    return "Region, then class" if parts.sums else "Region" if parts.regions else "Class"


def _panels(canvas: Canvas, height: float, parts: _Lines) -> tuple[Any, Any]:
    if not parts:
        return canvas.axes(height), None
    ratios = [height - 1.4, 0.2 + sum(0.12 + 0.14 * len(each) for each in parts.values())]
    top, bottom = canvas.axes(2.3 + sum(ratios), 2, height_ratios=ratios)
    style.title(bottom, "the parts")
    return top, bottom


def _interval_plot(
    ax: Any, lines: _Lines, series: Sequence[str], level: float, kind: str, legend: bool = True
) -> Any:
    """A line for each name, with an interval for each of the series."""
    shown = [size for each in lines.values() for size in each if size is not None]
    usable = [size.estimate for size in shown if size.usable]
    counted = [size.counted for size in shown]
    centres = [estimate.estimate for estimate in usable] or [max(*counted, 1)]
    high = max(min(style.crop(usable, 0)[1], 10 * max(centres)), *counted, 1)
    logarithmic = min(*counted, *centres) > 0 and max(centres) > 15 * min(centres)
    ax.set_xscale("log" if logarithmic else "linear")
    ax.set_xlim((min(*counted, *centres) / 1.6, high * 1.3) if logarithmic else (0, high * 1.05))
    count = max(len(series), 1)
    for y, each in enumerate(lines.values()):
        for index, size in enumerate(each):
            if size is not None:
                at = y + 0.7 * (index - (count - 1) / 2) / count
                estimate = size.estimate if size.usable else NOT_ESTIMABLE
                style.interval(ax, at, estimate, index, MARKS[size.standing], size.counted)
                (tick,) = ax.plot(size.counted, at, "|", color=GREY, markeredgewidth=2)
                tick.set_markersize(11 if count == 1 else 7)
    style.named_lines(ax, [label(name) for name in lines])
    axis = "Population size (people, log scale)" if logarithmic else SIZE_AXIS
    ax.set(xlabel=axis + _footnotes(shown), ylabel=kind)
    if legend:
        keys = [ax.plot([], [], **style.points(index))[0] for index in range(count)]
        interval = f"{percent(level)} interval"
        names = [f"{label(name, 14)}, with {interval}" for name in series] if count > 1 else []
        names = names or [f"Estimate and {interval}"]
        style.legend(ax, [*keys, tick], [*names, "People counted"], 3 if count < 3 else 2)
    return ax


def _footnotes(shown: Sequence[Size | None]) -> str:
    weak = any(size is not None and size.standing == "weak" for size in shown)
    return f"\n{MARKS['weak']} {MEANINGS['weak']}" * weak
