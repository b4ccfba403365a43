"""`change`: did the population fall between two surveys?"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayescr.core import style
from bayescr.core.checks import recorded_seed
from bayescr.core.errors import InputError, Notice, listed, quote
from bayescr.core.estimates import (
    NOT_ESTIMABLE,
    Array,
    Curve,
    Estimate,
    Variable,
    curve_of_draws,
    tail_levels,
)
from bayescr.core.results import Result, announce, distinct, estimate_of, estimate_row
from bayescr.core.settings import Settings
from bayescr.core.style import GREY, Canvas
from bayescr.core.view import (
    View,
    people,
    percent,
    probability,
    said_once,
    share,
    span,
    view,
)
from bayescr.plants.cautions import in_class
from bayescr.plants.fitting import posterior_of
from bayescr.plants.parts import Parts
from bayescr.plants.priors import Priors
from bayescr.plants.result import Fit
from bayescr.plants.sizes import MARKS, Standing, sizes_of, worst
from bayescr.plants.survey import Survey
from bayescr.plants.views import explain_marks
from bayescr.plants.whole.count import WholeCount, unlike_areas
from bayescr.plants.whole.result import WholeFit
from bayescr.plants.whole.totals import draws_of_part, share_multipliers

# The Monte Carlo error of the probability of a fall is then below 0.001.
_DRAWS = 400_000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Change(Result):
    """``p_fall`` is the probability that the total fell."""

    p_fall: float
    _difference: Curve | None
    # By (region, class): the less reliable of the two surveys' figures.
    _standings: Mapping[tuple[Any, Any], Standing] = field(default_factory=dict)
    _link: str = "The surveys are taken to be independent."

    @property
    def _subject(self) -> str:
        return "population" if self._rows[0]["parameter"] == "H" else "full count"

    def _views(self) -> list[View]:
        table, rows = self._table(), []
        labels = [name for name in ("region", "class") if any(row.get(name) for row in table)]
        for row in table:
            show = {"ratio": lambda v: share(v, ".2f"), "p_fall": probability}.get(
                row["parameter"], people
            )
            names = {
                "H": row["survey"],
                "full_count": row["survey"],
                "difference": "Difference",
                "ratio": "Ratio",
                "p_fall": "Probability of a fall",
            }
            mark = MARKS[self._standings[row.get("region"), row["class"]]]
            rows.append(
                {
                    **{name.title(): row.get(name) or "(all)" for name in labels},
                    "Quantity": names[row["parameter"]],
                    "Estimate": f"{show(row['estimate'])}{mark}",
                    f"{percent(self.level)} interval": None
                    if row["lower"] is None
                    else f"{span(row['lower'], row['upper'], show)}{mark}",
                }
            )
        fall = f"{probability(self.p_fall)}{MARKS[self._standings[None, None]]}"
        note = f"The probability that the {self._subject} fell is {fall}. {self._link}"
        title = f"Change from {table[0]['from']} to {table[0]['to']}"
        return [view(title, rows, ["Quantity"], [note, *explain_marks(self._standings.values())])]

    def _plot(self, canvas: Canvas) -> Any:
        if self._difference is None:
            raise InputError("There is no estimate of the change to plot. The warnings say why.")
        row = next(row for row in self._table() if row["parameter"] == "difference")
        ax, estimate = canvas.axes(3.4), estimate_of(row)
        handles = [
            *style.distribution(ax, self._difference, estimate),
            ax.axvline(0, color=GREY, linestyle=":"),
        ]
        ax.set_xlabel(
            f"Change from {style.label(row['from'])} to {style.label(row['to'])} (people)"
        )
        style.title(ax, f"The probability of a fall is {probability(self.p_fall)}")
        interval = f"{percent(self.level)} interval {span(estimate.lower, estimate.upper, people)}"
        style.legend(ax, handles, [f"Estimate {people(estimate.estimate)}", interval, "No change"])
        return ax


def change(
    before: Survey | WholeCount | Fit,
    after: Survey | WholeCount | Fit,
    *,
    priors: Priors | None = None,
    level: float | None = None,
    seed: int = 0,
) -> Change:
    """The posterior of the change between two surveys.

    Surveys are fitted exactly under ``priors``. Pass two fits to give each its own priors or
    method. The rows are each survey's ``H``, then ``difference`` (after − before), ``ratio``
    (after / before) and ``p_fall``: for the total, and for each region and class that both
    have. The surveys are taken to be independent, unless they are fits of one PyMC model. The
    ``level`` is that of the first fit, or else 0.95.

    Whole counts are fitted by ``direct``, and a multiplier that both have is drawn once. Where one
    of two has no plants, their ``full_count`` is compared in place of ``H``.

    Examples
    --------
    >>> last_year = Survey(plants=100, found=70, count=1470)
    >>> round(change(last_year, Survey(plants=100, found=70, count=1190)).p_fall, 1)
    1.0
    """
    if level is None:
        level = next((each.level for each in (before, after) if isinstance(each, Fit)), 0.95)
    settings = Settings(level=level, seed=recorded_seed(seed))
    fits = [posterior_of(each, priors, settings) for each in (before, after)]
    labels = [
        fit.survey.label or default for fit, default in zip(fits, ("before", "after"), strict=True)
    ]
    notices = said_once((label, fit.warnings) for fit, label in zip(fits, labels, strict=True))
    first, second = (fit.survey._parts for fit in fits)
    if set(first.names) != set(second.names) and len(first.names) + len(second.names) > 2:
        text = (
            "The two surveys have different classes, so only their totals and the parts that both "
            "have are compared. Check that the totals cover the same sites."
        )
        notices.append(Notice("classes-differ", text))
    draws = _paired_draws(*fits)
    paired, rng = draws is not None, settings.rng()
    count = _DRAWS // max(len(first.names) // 5, len(second.names) // 5, 1)
    draws = draws or [fit._solution.resampled(rng, count) for fit in fits]
    link = "The surveys are in one model, so their draws are paired." if paired else Change._link
    whole = [fit._headline for fit in fits if isinstance(fit, WholeFit)]
    parameter = "full_count" if len(whole) == 2 and "full_count" in whole and not paired else "H"
    counts: Any = zip(labels, (fit.survey for fit in fits), strict=True)
    areas = {k: int(each._sizes.sum()) for k, each in counts if isinstance(each, WholeCount)}
    if len(areas) == 2 and "classes-differ" not in dict(notices):
        notices += unlike_areas(areas)
    notices += _unlike_dwellings(*(fit.survey for fit in fits))
    if not paired and share_multipliers([fit.survey for fit in fits], draws):
        paired, link = True, "The counts are taken to be independent, but for their multipliers."
    method = " and ".join(dict.fromkeys(fit.method for fit in fits))
    rows, ends = [], {"from": labels[0], "to": labels[1]}
    shown, standings = [sizes_of(fit) for fit in fits], {}
    for name in _shared_parts(first, second):
        part = first.columns(name)
        standing = worst(each[name].standing for each in shown) if parameter == "H" else "sound"
        standings[part.get("region"), part["class"]] = standing
        key = parameter, name
        sizes = [fit._solution.estimate(key) for fit in fits]
        old, new = (
            draws_of_part(d, key, f.survey._parts).ravel() for d, f in zip(draws, fits, strict=True)
        )
        for fit, label, size, values in zip(fits, labels, sizes, (old, new), strict=True):
            if fit.level != level:
                size = _summary(values, size.mean, size.sd, level)
            rows.append(estimate_row(label, fit.method, key, size, part) | ends)
        estimates = _contrasts(old, new, sizes[0], sizes[1], level, paired=paired)
        rows += [
            estimate_row(" to ".join(labels), method, (k, name), e, part) | ends
            for k, e in estimates.items()
        ]
        if (old == 0).any():
            text = (
                f"The earlier population{in_class(name)} may have been zero, so the ratio has no "
                "mean or sd. Go by the difference."
            )
            notices.append(Notice("infinite-moment", text))
        if name is None:
            p_fall = estimates["p_fall"].estimate
            curve = None if math.isnan(p_fall) else curve_of_draws(new - old)
    return announce(
        Change(
            _rows=tuple(rows),
            p_fall=p_fall,
            _difference=curve,
            _standings=standings,
            _link=link,
            warnings=distinct(notices),
            level=level,
            seed=settings.seed,
        )
    )


def _unlike_dwellings(*counts: Survey | WholeCount) -> list[Notice]:
    """A column of zeros may be a year in which nobody was asked to count them."""
    first, second = (
        {name for name, found in getattr(each, "_dwellings", {}).items() if found.any()}
        for each in counts
    )
    lone = listed(map(quote, sorted(first ^ second)))
    text = f"Only one of the two counts has any {lone}, so they may not count the same people."
    return [Notice("classes-differ", text)] * bool(lone)


def _shared_parts(first: Parts, second: Parts) -> list[str | None]:
    """The total, and each part that is made of the same rows in both."""

    def rows(parts: Parts, name: str) -> set[str]:
        return {parts.names[row] for row in parts.every[name].rows}

    named = (name for name in first.every if name is not None and name in second.every)
    return [None, *(name for name in named if rows(first, name) == rows(second, name))]


def _paired_draws(before: Fit, after: Fit) -> list[dict[str, Variable]] | None:
    """Surveys of one model may share their doubts, and each one's fit holds the other's sizes."""
    first, second = before._origin, after._origin
    if first is None or second is None or first.model != second.model or first == second:
        return None
    own, prefix = before._solution.draws(), f"{second.name}::"
    return [
        own,
        {name.removeprefix(prefix): v for name, v in own.items() if name.startswith(prefix)},
    ]


def _contrasts(
    old: Array, new: Array, before: Estimate, after: Estimate, level: float, *, paired: bool
) -> dict[str, Estimate]:
    """Moments come from each fit's own, since draws are unreliable for a heavy tail."""
    blank: dict = dict.fromkeys(("mean", "sd", "lower", "upper"))
    if np.isnan(old).any() or np.isnan(new).any():
        return {
            "difference": NOT_ESTIMABLE,
            "ratio": NOT_ESTIMABLE,
            "p_fall": Estimate(math.nan, **blank),
        }
    means = [
        float(v.mean()) if e.mean is None else e.mean for v, e in ((old, before), (new, after))
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios, inverse = np.where(new == old, 1, new / old), 1 / old
        mean = float(means[1] * inverse.mean())
        variance = float(after.sd**2 * (inverse**2).mean() + means[1] ** 2 * inverse.var())
        sd = math.hypot(before.sd, after.sd)
        if paired and math.isfinite(sd):
            mean, variance = float(ratios.mean()), float(ratios.var(ddof=1))
            means, sd = [float(old.mean()), float(new.mean())], float((new - old).std(ddof=1))
    return {
        "difference": _summary(new - old, means[1] - means[0], sd, level),
        "ratio": _summary(ratios, mean, math.sqrt(variance), level),
        "p_fall": Estimate(float((new < old).mean()), **blank),
    }


def _summary(values: Array, mean: float | None, sd: float, level: float) -> Estimate:
    median, lower, upper = np.quantile(values, tail_levels(level), method="inverted_cdf").tolist()
    return Estimate(median, mean, sd, lower, upper)
