"""`check`: do the data look like what the fitted model would produce?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bayescr.core.checks import recorded_seed
from bayescr.core.errors import Notice
from bayescr.core.estimates import Array
from bayescr.core.results import Result, announce
from bayescr.core.settings import Settings
from bayescr.core.view import View, percent, share, span, titled, view
from bayescr.plants.fitting import posterior_of
from bayescr.plants.priors import Priors
from bayescr.plants.result import Fit
from bayescr.plants.survey import COUNT_FIELDS, Survey, by_class
from bayescr.plants.whole.count import WholeCount
from bayescr.plants.workflow import Workflow

_DRAWS = 4000
_NONE_APPLIES = "No check applies: each needs an estimate, and classes or people_interviewed."
Counts = dict[str, Array]


def _interview_gap(counts: Counts) -> Array:
    """The share of counted plants interviewed, less that share of counted people."""
    c = {name: values.sum(axis=-1) for name, values in counts.items()}
    maybes = counts["maybe"] * (counts["yes"] + 0.5) / (counts["yes"] + counts["no"] + 1)
    plants = np.maximum(c["interviewed"] + c["yes"] + maybes.sum(axis=-1), 1)
    people = np.maximum(c["count"] - plants, np.maximum(c["people_interviewed"], 1))
    return c["interviewed"] / plants - c["people_interviewed"] / people


def _interview_spread(counts: Counts) -> Array:
    if "people_interviewed" in counts:
        return _chi_square(counts["interviewed"] + counts["people_interviewed"], counts["count"])
    return _chi_square(counts["interviewed"], counts["interviewed"] + counts["yes"])


def _maybe_spread(counts: Counts) -> Array:
    return _chi_square(counts["maybe"], counts["yes"] + counts["maybe"] + counts["no"])


def _found_spread(counts: Counts) -> Array:
    found = counts["yes"] + counts.get("interviewed", 0)
    return _chi_square(found, found + counts["no"])


def _chi_square(successes: Array, trials: Array) -> Array:
    share = successes.sum(axis=-1, keepdims=True) / np.maximum(
        trials.sum(axis=-1, keepdims=True), 1
    )
    return ((successes - trials * share) ** 2 / np.maximum(trials * share * (1 - share), 1e-9)).sum(
        axis=-1
    )


class _Check(NamedTuple):
    statistic: Callable[[Counts], Array]
    # The column that it needs. A check across classes needs several, and is one-sided.
    column: str
    across_classes: bool
    meaning: str


CHECKS = {
    "interviews-plants-people": _Check(
        _interview_gap,
        "people_interviewed",
        False,
        "Plants and people were interviewed at different rates, which biases the estimate. Fit "
        "again without people_interviewed, and ask whether the plants stood out in other ways.",
    ),
    "interviews-classes": _Check(
        _interview_spread,
        "interviewed",
        True,
        "The classes differ in how often those counted were interviewed, which the model has "
        "them share. Fit each class as its own survey and compare.",
    ),
    "maybes-classes": _Check(
        _maybe_spread,
        "maybe",
        True,
        "The classes differ in how often plants answered 'maybe', which the model has them "
        "share. Fit each class as its own survey and compare.",
    ),
    "found-classes": _Check(
        _found_spread,
        "yes",
        True,
        "The classes differ more in how many of their plants were found than the model allows. "
        "Give them more freedom in p_capture: pool less, or add a term for each class.",
    ),
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Checks(Result):
    """A row for each check."""

    def _views(self) -> list[View]:
        table = self._table()
        rows: list[dict[str, Any]] = [
            {
                "Check": row["check"],
                "Observed": row["observed"],
                f"Expected ({percent(self.level)})": span(row["lower"], row["upper"]),
                "p-value": share(row["p_value"], ".3f"),
                "Result": row["status"],
            }
            for row in table
            if row["p_value"] is not None
        ] or [{"Result": _NONE_APPLIES}]
        return [view(titled("Checks of the model", table[0]["survey"]), rows, ["Check", "Result"])]


def check(
    survey: Survey | Fit, *, priors: Priors | None = None, level: float = 0.95, seed: int = 0
) -> Result:
    """Posterior predictive checks of a survey (fitted exactly) or of a Bayesian fit.

    Each row has the ``observed`` statistic, the range (``lower``, ``upper``) that holds it with
    probability ``level`` under the model, a ``p_value`` and a ``status``. A check that fails warns.

    Examples
    --------
    >>> odd = Survey(interviewed=60, yes=8, maybe=4, no=28, count=1120, people_interviewed=300)
    >>> check(odd).summary().status[0]
    'fails'
    """
    settings = Settings(level=level, seed=recorded_seed(seed))
    if isinstance(whole := getattr(survey, "survey", survey), WholeCount):
        # Its plants are checked, beside the count of the areas that were walked.
        priors = survey.priors if isinstance(survey, Fit) else priors
        survey = replace(whole._survey, label=whole.label)
    fit = posterior_of(survey, priors, settings)
    survey, rows, notices = fit.survey, [], list(fit.warnings)
    observed = {
        n: np.array(by_class(survey, n)) for n in COUNT_FIELDS if getattr(survey, n) is not None
    }
    replicated = _replicate(fit, settings.rng())
    for name, each in CHECKS.items():
        row: dict[str, Any] = {"survey": survey.label, "check": name}
        row |= dict.fromkeys(("observed", "lower", "upper", "p_value"))
        if each.across_classes and len(survey._parts.names) == 1:
            row["status"] = "needs classes"
        elif each.column not in observed or replicated is None:
            row["status"] = "needs an estimate" if replicated is None else f"needs {each.column}"
        else:
            value, values = float(each.statistic(observed)), each.statistic(replicated)
            above, below = (
                ((values * sign >= value * sign - 1e-12).sum() + 1) / (_DRAWS + 1)
                for sign in (1, -1)
            )
            p_value = float(above if each.across_classes else min(2 * above, 2 * below, 1))
            ends = (0, level) if each.across_classes else ((1 - level) / 2, (1 + level) / 2)
            lower, upper = np.quantile(values, ends).tolist()
            row |= {"observed": value, "lower": lower, "upper": upper, "p_value": p_value}
            row["status"] = "fails" if p_value < 1 - level else "passes"
            if p_value < 1 - level:
                notices.append(Notice("check-failed", f"{each.meaning} (p = {p_value:.2g})"))
        rows.append(row)
    return announce(
        Checks(_rows=tuple(rows), warnings=tuple(notices), level=level, seed=settings.seed)
    )


def _replicate(fit: Fit, rng: np.random.Generator) -> Counts | None:
    counts = Workflow(fit.survey, fit.priors, fit._solution.resampled(rng, _DRAWS)).replicate(rng)
    return counts if np.isfinite(counts["count"]).all() else None
