"""`sensitivity`: the estimate as the assumptions and the priors are changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from bayescr.core import style
from bayescr.core.checks import as_list, is_number, number_between, recorded_seed
from bayescr.core.errors import InputError, NotApplicableError, require_choice
from bayescr.core.progress import counting
from bayescr.core.results import Result, announce, distinct, estimate_of, estimate_row, prefixed
from bayescr.core.settings import Settings
from bayescr.core.style import SIZE_AXIS, Canvas
from bayescr.core.view import View, format_value, percent, share, titled, view
from bayescr.plants.draws import TOTAL
from bayescr.plants.fitting import require_survey, run
from bayescr.plants.methods import default_method
from bayescr.plants.priors import (
    ODDS,
    POOLINGS,
    PROBABILITIES,
    Beta,
    Priors,
    overridden,
    pooling_of,
    stated,
    without_beliefs,
)
from bayescr.plants.sizes import BLANK, Standing, sizes_of
from bayescr.plants.survey import Survey, by_class
from bayescr.plants.views import explain_marks, figure_cells
from bayescr.plants.whole.count import WholeCount

MAYBE_ODDS = (1 / 3, 1.0, 3.0)
DETECTION_ODDS = (0.5, 0.75, 1.0, 1.5, 2.0)
_OF_POOLING = ("many-classes", "pooling-conflict")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity(Result):
    """The first rows vary the two odds under one prior, and the rest vary the prior."""

    _standings: tuple[Standing, ...] = ()

    def _views(self) -> list[View]:
        table = self._table()
        figures = [
            figure_cells(estimate_of(row), standing, self.level)
            for row, standing in zip(table, self._standings, strict=True)
        ]
        grid = [row for row in table if row["prior"] == table[0]["prior"]]
        by_detection: dict[float, dict[str, str]] = {}
        for row, figure in zip(grid, figures, strict=False):
            cells = by_detection.setdefault(
                row["detection_odds"], {"Detection odds": f"{row['detection_odds']:.3g}"}
            )
            estimate, limits = figure.values()
            text = f"{estimate} ({limits.rstrip('*')})" if limits else estimate
            cells[f"Maybe odds {row['maybe_odds']:.3g}"] = text
        notes = [
            f"Each cell is the estimate with its {percent(self.level)} interval. Detection odds "
            "below 1 mean that people are harder to count than plants. Maybe odds above 1 mean "
            "that a counted plant is more often unsure than a missed one. The data cannot tell "
            "these values apart.",
            *explain_marks(self._standings),
        ]
        views = [
            view(
                titled("If the assumptions fail", table[0]["survey"]),
                by_detection.values(),
                notes=notes,
            )
        ]
        measured = "unusable" not in self._standings[: len(grid)]
        priors = [
            {"Prior": row["prior"], **figure, "Shift": share(row["shift"], "+.1%")}
            | ({} if measured and figure["Estimated"] != BLANK else {"Shift": None})
            for row, figure in zip(table[len(grid) :], figures[len(grid) :], strict=True)
        ]
        return views + [
            view(titled("Under other priors", table[0]["survey"]), priors, ["Prior"])
            for _ in priors[:1]
        ]

    def _plot(self, canvas: Canvas) -> Any:
        table = self._table()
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
        bottom.set(xlim=style.crop(estimates, 0.1), xlabel=SIZE_AXIS, ylabel="Prior")
        style.intervals(
            bottom,
            [
                style.label(row["prior"], 36)
                .replace(" on ", "\non ")
                .replace(" times ", " times\n")
                for row in priors
            ],
            estimates,
        )
        bottom.tick_params(axis="y", labelsize=8)
        style.title(top, f"sensitivity, with {percent(self.level)} intervals", table[0]["survey"])
        names = [f"Maybe odds {odds:.3g}" for odds in maybe]
        top.legend(handles, names, frameon=False, fontsize=9, loc="upper right")
        return axes


def sensitivity(
    survey: Survey | WholeCount,
    *,
    maybe_odds: float | Iterable[float] = MAYBE_ODDS,
    detection_odds: float | Iterable[float] = DETECTION_ODDS,
    priors: Priors | None = None,
    alternatives: Mapping[str, Priors] | None = None,
    method: str = "exact",
    level: float = 0.95,
    seed: int | None = None,
    progress: bool = True,
) -> Sensitivity:
    """The total H for every pair of odds, and then under other priors.

    Parameters
    ----------
    maybe_odds, detection_odds
        The values to try. Those of ``priors``, 1 by default, are always among them.
    alternatives
        Other priors by name. By default: Jeffreys' and Beta(2, 2) on every probability, a size
        of 1 to 10 times the count, the other poolings, and the default priors if you
        stated others.
    method
        "exact" or "mcmc". For a whole count, "exact" stands for "direct".

    The table adds ``maybe_odds``, ``detection_odds``, ``prior``, ``pooling`` and ``shift``, the
    estimate over that under ``priors``, less 1.

    Examples
    --------
    >>> survey = Survey(interviewed=40, yes=19, maybe=13, no=22, count=1240)
    >>> sensitivity(survey, maybe_odds=3, detection_odds=1).summary().estimate[:2].tolist()
    [1705.0, 1620.0]
    """
    require_survey(survey)
    require_choice("method for sensitivity", method, ("exact", "mcmc", "direct"))
    method, base = default_method(survey) if method == "exact" else method, overridden(priors)
    if isinstance(survey, WholeCount) and not survey._plants.any():
        raise NotApplicableError(
            "sensitivity varies what is assumed of the plants, and this count has none. Use fit."
        )
    if not all(is_number(getattr(base, name)) for name in ODDS):
        raise InputError("sensitivity tries fixed odds. Fit a prior on the odds with fit instead.")
    settings = Settings(level=level, seed=recorded_seed(seed))
    grids = [
        sorted(
            {getattr(base, name), *(number_between(name, v, 0.001, 1000) for v in as_list(values))}
        )
        for name, values in zip(ODDS, (maybe_odds, detection_odds), strict=True)
    ]
    label = "default" if without_beliefs(base) is base else "stated"
    cases = [(label, replace(base, maybe_odds=m, detection_odds=d)) for m, d in product(*grids)]
    others = _usual_alternatives(survey, base) if alternatives is None else alternatives
    cases += [(str(name), overridden(each)) for name, each in others.items()]

    reference = run(survey, method, base, settings)
    centre, rows, notices = reference.estimate().estimate, [], list(reference.warnings)
    standings = []
    with counting("Sensitivity", len(cases), progress) as advance:
        for name, each in cases:
            fit = reference if each == base else run(survey, method, each, settings)
            row = estimate_row(survey.label, method, TOTAL, fit.estimate())
            row |= {key: getattr(each, key) for key in ODDS} | {"prior": name}
            shift = row["estimate"] / centre - 1 if centre else None
            rows.append(row | {"shift": shift, "pooling": fit.pooling})
            standings.append(sizes_of(fit)[None].standing)
            # Another pooling is tried to see what it does, so its drawbacks are no news.
            expected = _OF_POOLING if fit.pooling != reference.pooling else ()
            known = {*dict(notices), *expected, "monte-carlo-error"}
            new = {n.code: n for n in fit.warnings if n.code not in known}
            odds = " and ".join(f"{key} {format_value(row[key])}" for key in ODDS)
            where = odds if name == label else f"the prior '{name}'"
            notices += prefixed(f"With {where}", new.values())
            advance(1)
    used_seed = settings.seed if method != "exact" else None
    return announce(
        Sensitivity(
            _rows=tuple(rows),
            _standings=tuple(standings),
            warnings=distinct(notices),
            level=level,
            seed=used_seed,
        )
    )


def _usual_alternatives(source: Survey | WholeCount, base: Priors) -> dict[str, Priors]:
    plain, survey = without_beliefs(base), source if isinstance(source, Survey) else source._survey
    names = [n for n in PROBABILITIES if n != "p_interview" or survey.interviewed is not None]
    counts = zip(survey._parts.names, by_class(survey, "count"), strict=True)
    options = {"default": plain} if set(stated(base)) - set(ODDS) else {}
    pooled = pooling_of(survey, plain) != "none"
    for label, beta in (("Jeffreys", Beta(0.5, 0.5)), ("Beta(2, 2)", Beta(2, 2))):
        # Pooled classes take their p_capture from each other.
        changes = dict.fromkeys(names[pooled:], beta)
        options[f"{label} on {'other ' * pooled}probabilities"] = overridden(plain, **changes)
    ranges = {name: (max(count, 1), 10 * max(count, 1)) for name, count in counts}
    if source is survey:
        options["size 1 to 10 times the count"] = replace(plain, size=ranges)
    others = [each for each in POOLINGS if each != pooling_of(survey, base) and len(ranges) > 1]
    return options | {
        f"{each.replace('none', 'no')} pooling": replace(plain, pooling=each) for each in others
    }
