"""`compare`: every method on one survey, measured against the exact posterior."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayescr.core import style
from bayescr.core.checks import chosen_methods, recorded_seed
from bayescr.core.errors import NotApplicableError, Notice, listed
from bayescr.core.estimates import NOT_ESTIMABLE, Key
from bayescr.core.results import Result, Row, announce, distinct, estimate_of, estimate_row
from bayescr.core.settings import Settings
from bayescr.core.style import SHADE, SIZE_AXIS, Canvas
from bayescr.core.view import (
    View,
    percent,
    share,
    titled,
    view,
)
from bayescr.plants.draws import SIZES, TOTAL
from bayescr.plants.fitting import require_survey, run
from bayescr.plants.methods import METHODS
from bayescr.plants.priors import Priors, overridden, require_usable, without_beliefs
from bayescr.plants.result import Fit
from bayescr.plants.sizes import Standing, sizes_of
from bayescr.plants.survey import Survey
from bayescr.plants.views import explain_marks, figure_cells


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    """``fits`` holds the `Fit` of each method that applied."""

    fits: Mapping[str, Fit]

    def _views(self, totals_only: bool = False) -> list[View]:
        several = any(len(fit.survey._parts.names) > 1 for fit in self.fits.values())
        table = [row for row in self._table() if not totals_only or _is_total(row)]
        standings = self._standings(table)
        rows = [
            {
                "Method": row["method"] + " (H0)" * (row["parameter"] == "H0"),
                "Region": row.get("region"),
                "Class": row["class"],
                "Pooling": row["pooling"] or "no prior" if several else None,
                **figure_cells(estimate_of(row), standing, self.level),
                "vs exact": share(row["estimate_error"], "+.1%"),
                "Distance": share(row["distance"], ".3f"),
                "Seconds": None if totals_only else share(row["seconds"], ".3f"),
            }
            | dict.fromkeys(["vs exact", "Distance"] * (standing == "unusable"))
            for row, standing in zip(table, standings, strict=True)
        ]
        notes = ["Distance is the largest gap from the exact distribution function, from 0 to 1."]
        notes += explain_marks(standings)
        if several:
            notes.append("With no pooling, each class has its own prior, by default the paper's.")
        if not totals_only:
            notes.append(f"Seconds include any compiling. Seed {self.seed}.")
        return [view(titled("Methods compared", table[0]["survey"]), rows, ["Pooling"], notes)]

    def _standings(self, table: list[Row]) -> list[Standing]:
        known = {
            (method, *fit.survey._parts.columns(name).values()): size.standing
            for method, fit in self.fits.items()
            for name, size in sizes_of(fit).items()
        }
        labels = [name for name in table[0] if name in ("method", "region", "class")]
        return [known.get(tuple(row[name] for name in labels), "sound") for row in table]

    def _plot(self, canvas: Canvas) -> Any:
        rows = [row for row in self._table() if _is_total(row)]
        names, estimates = [row["method"] for row in rows], [estimate_of(row) for row in rows]
        ratios = [2.4, 0.27 * len(rows) + 0.2]
        top, bottom = axes = canvas.axes(1.5 + sum(ratios), 2, sharex=True, height_ratios=ratios)
        # One wild interval must not flatten the rest.
        widths = [e.upper - e.lower for e in estimates if math.isfinite(e.upper - e.lower)]
        low, high = style.crop(
            [e for e in estimates if e.upper - e.lower <= 3 * np.median(widths or [0])]
            or estimates,
            0.15,
        )
        handles = {}
        for index, name in enumerate(names):
            if name in self.fits and (curve := self.fits[name]._curve(TOTAL)) is not None:
                x, y = style.density(curve, low, high)
                if name == "exact":
                    top.fill_between(x, y, color=SHADE, linewidth=0)
                (handles[name],) = top.plot(x, y, linewidth=1.5, **style.series(index))
        top.set(xlim=(low, high), ylim=(0, None), yticks=[], ylabel="Probability density")
        bottom.set(
            xlim=(low, high),
            xlabel=f"{SIZE_AXIS}, with {percent(self.level)} intervals",
            ylabel="Method",
        )
        style.intervals(bottom, names, estimates, range(len(names)))
        style.title(top, "methods compared", rows[0]["survey"])
        if handles:
            style.legend(top, list(handles.values()), handles, 6)
        return axes


def compare(
    survey: Survey,
    methods: str | Iterable[str] | None = None,
    *,
    priors: Priors | None = None,
    level: float = 0.95,
    seed: int | None = None,
    draws: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Fit one survey by several methods; by default all of them, MCMC included.

    The arguments are those of `fit`. The table has the sizes, with five more columns:
    ``seconds``; ``estimate_error`` and ``length_error``, the estimate and the interval's length
    over the exact ones, less 1; ``distance``, the largest gap between the method's
    distribution function and the exact one; and ``pooling``, that of the method's prior.

    Examples
    --------
    >>> chicago = Survey(interviewed=2, yes=0, maybe=5, no=6, count=11)
    >>> compare(chicago, ["exact", "bna"]).summary().estimate.round().tolist()
    [37.0, 24.0]
    """
    require_survey(survey)
    if not isinstance(survey, Survey):
        raise NotApplicableError(
            f"compare cannot handle {survey._designs[0]}, which only direct answers. Use fit."
        )
    priors = overridden(priors)
    require_usable(priors, survey)
    settings = Settings(level=level, seed=recorded_seed(seed), draws=draws, progress=progress)
    usual = [name for name, method in METHODS.items() if {*survey._designs} <= {*method.designs}]
    names = chosen_methods(methods, METHODS, usual)
    fits, seconds, notices = {}, {}, []
    for name in dict.fromkeys(["exact", *names]):
        # A method with no place for beliefs is still a fair baseline, but not with other odds.
        baseline = replace(without_beliefs(priors), pooling="auto")
        own = priors if METHODS[name].bayesian else baseline
        started = time.perf_counter()
        try:
            fits[name] = run(survey, name, own, settings)
        except NotApplicableError as reason:
            notices.append(Notice("not-applicable", str(reason)))
            continue
        fits[name]._table()
        seconds[name] = time.perf_counter() - started
        if own is baseline and without_beliefs(priors) is not priors:
            notices.append(
                Notice("prior-unused", f"{name} is not Bayesian, and did not use your priors.")
            )
    exact, fits = fits.get("exact"), {name: fits[name] for name in names if name in fits}
    rows = []
    for name in names:
        keys = (
            [k for k in fits[name]._solution.parameters() if k[0] in SIZES]
            if name in fits
            else [TOTAL]
        )
        for key in keys:
            estimate = fits[name].estimate(*key) if name in fits else NOT_ESTIMABLE
            row = estimate_row(survey.label, name, key, estimate, survey._parts.columns(key[1]))
            row |= {"seconds": seconds.get(name)} | _gaps(fits.get(name), exact, key)
            used = name in fits and METHODS[name].bayesian
            rows.append(row | {"pooling": fits[name].pooling if used else None})
    warnings = distinct([*_merged(fits), *notices])
    return announce(
        Comparison(_rows=tuple(rows), fits=fits, warnings=warnings, level=level, seed=settings.seed)
    )


def _is_total(row: Row) -> bool:
    return (row["parameter"], row["class"], row.get("region")) == ("H", None, None)


def _gaps(fit: Fit | None, exact: Fit | None, key: Key) -> Row:
    gaps: Row = dict.fromkeys(("estimate_error", "length_error", "distance"))
    if fit is None or exact is None or math.isnan((right := exact.estimate("H", key[1])).estimate):
        return gaps
    own, curves = fit.estimate(*key), (fit._curve(key), exact._curve(("H", key[1])))
    gaps["estimate_error"] = own.estimate / right.estimate - 1 if right.estimate else None
    gaps["length_error"] = (own.upper - own.lower) / (right.upper - right.lower) - 1
    if curves[0] is not None and curves[1] is not None:
        # Halfway between whole numbers, where a continuous curve can be fair to a discrete one.
        x = np.floor(np.append(curves[0].x, curves[1].x)) + 0.5
        gaps["distance"] = float(np.abs(curves[0].at(x) - curves[1].at(x)).max())
    return gaps


def _merged(fits: Mapping[str, Fit]) -> Iterable[Notice]:
    """Each warning once, with the methods that gave it unless all did."""
    sources: dict[Notice, list[str]] = {}
    for name, fit in fits.items():
        for notice in fit.warnings:
            sources.setdefault(notice, []).append(name)
    for (code, message), names in sources.items():
        plain = len(names) == len(fits) or (
            len(names) == 1 and (f" {names[0]}:" in message or message.startswith(f"{names[0]} "))
        )
        yield Notice(code, message if plain else f"{listed(names)}: {message}")
