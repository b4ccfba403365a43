"""Plots of fits."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bayescr.core import style
from bayescr.core.errors import InputError
from bayescr.core.estimates import Curve, Key
from bayescr.core.style import GREY, SIZE_AXIS, Canvas, label
from bayescr.core.view import format_value, people, percent, span
from bayescr.plants.draws import SIZES, TOTAL
from bayescr.plants.views import people_counted

if TYPE_CHECKING:
    from bayescr.plants.result import Fit


def posterior(canvas: Canvas, fit: "Fit", key: Key = TOTAL) -> Any:
    estimate, curve, is_size = fit.estimate(*key), fit._curve(key), key[0] in SIZES
    if curve is None and is_size:
        return sizes(canvas, [fit], [fit.survey.label or "Total"])
    if curve is None:
        raise InputError(
            f"This {fit.method} fit has no distribution of {key[0]} to plot. Use exact or mcmc."
        )
    ax, show = canvas.axes(3.4), people if is_size else format_value
    if is_size:
        handles = style.distribution(ax, curve, estimate)
    else:
        handles = style.distribution(ax, Curve(curve.x * 1000, curve.cdf), estimate, scale=1000)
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
    ax.set_xlabel(SIZE_AXIS if is_size else key[0])
    where = "" if key[1] is None else f" in {label(key[1])}"
    style.title(
        ax,
        f"{'population' if key[0] == 'H' else key[0]}{where} by the {fit.method} method",
        fit.survey.label,
    )
    style.legend(ax, handles, names)
    return ax


def sizes(canvas: Canvas, fits: Sequence["Fit"], names: Sequence[str] = ()) -> Any:
    """Each named survey's total, or else one survey's classes, beside the people counted."""
    if by_class := not names:
        (fit,) = fits
        names, counted = list(fit.survey._parts.names), people_counted(fit)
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
    ax.set_xlabel("Population size (people, log scale)" if logarithmic else SIZE_AXIS)
    ax.set_ylabel("Class" if by_class else "Survey")
    style.title(ax, "counted and estimated", fits[0].survey.label if by_class else None)
    style.legend(ax, handles, [f"Estimate and {percent(fits[0].level)} interval", "People counted"])
    return ax
