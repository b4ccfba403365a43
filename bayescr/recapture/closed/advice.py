"""Which closed estimators the data support, and why.

Four things can make captures unlike those of M0: the occasions differ, the units differ, capture
changes behaviour, or particular occasions depend on each other. Each has a test here.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr, xlogy

from bayescr.core.errors import Notice
from bayescr.core.estimates import Array
from bayescr.core.results import Row
from bayescr.core.view import people, span
from bayescr.numerics.special import normalised
from bayescr.recapture import within
from bayescr.recapture.closed.first_captures import decline
from bayescr.recapture.histories import Captures
from bayescr.recapture.lists.graphs import pairs
from bayescr.recapture.lists.overlaps import MOST_LISTS, together
from bayescr.recapture.lists.poisson import Regression, design_of
from bayescr.recapture.tallies import Tally

_SIGNIFICANCE = 0.05
# Behaviour and dependence overrule the other findings, and so need stronger evidence.
_STRONG = 0.01
# With fewer recaptures than this, the tests can show next to nothing.
_LEAST_RECAPTURES = 10
# For each finding, the methods that allow for it, the best first. Of the formulas for unequal
# units, only those are here that held most of the known sizes in docs/validation.md.
_SUPPORTED = {
    "m0": ("mt-chao", "m0", "mt", "schnabel", "bayes-m0", "bayes-mt"),
    "mt": ("mt-chao", "mt", "schnabel", "bayes-mt"),
    "mh": ("bayes-mh", "mh-chao", "mh-chao-modified", "bayes-mth"),
    "mth": ("mt-chao", "bayes-mth"),
    "mb": ("mb", "bayes-mb"),
}


@dataclass(frozen=True)
class Advice:
    """P-values, which are NaN where the data allow no test."""

    occasions: float = math.nan
    units: float = math.nan
    behaviour: float = math.nan
    dependence: float = math.nan
    # Units differ less than chance would have them, as when a capture keeps them away.
    too_alike: bool = False
    # Whether the Bayesian methods had covariates, which the tests know nothing of.
    covariates: bool = False

    @property
    def model(self) -> str | None:
        """None if no estimator of `closed` is supported."""
        if self.behaviour < _STRONG:
            return "mb"
        if self.dependence < _STRONG or self.too_alike or math.isnan(self.units):
            return None
        effects = "t" * (self.occasions < _SIGNIFICANCE) + "h" * (self.units < _SIGNIFICANCE)
        return f"m{effects or 0}"

    def suits(self, row: Row) -> bool:
        return row["method"] in _SUPPORTED.get(self.model or "", ()) and row["status"] == "ok"

    def text(self, rows: Sequence[Row]) -> str:
        if self.model is None:
            return self._why_none()
        usable = {row["method"]: row for row in rows if row["supported"]}
        if usable:
            names = [name for name in _SUPPORTED[self.model] if name in usable]
            best = usable[names[0]]
            verdict = (
                f"The data support {together(names)}. Start with {names[0]}: "
                f"{people(best['estimate'])} ({span(best['lower'], best['upper'], people)})."
            )
        else:
            others = [m for m in _SUPPORTED[self.model] if all(m != row["method"] for row in rows)]
            verdict = "The data support none of these." + (f" Try {others[0]}." if others else "")
        return f"{self._findings()} {verdict}{self._reservation()}"

    def notices(self, rows: Sequence[Row]) -> Iterator[Notice]:
        if self.model is None and (self.dependence < _STRONG or self.too_alike):
            yield Notice("dependent-occasions", self._why_none())
        elif self.model not in (None, "m0") and not any(self._allows(r["method"]) for r in rows):
            text = f"No method that was run allows for what the data show. {self._findings()}"
            yield Notice("unsupported-method", f"{text} Try {_SUPPORTED[str(self.model)][0]}.")
        bounded = [row for row in rows if row["lower"] <= row["upper"]]
        if len(bounded) > 1:
            low = min(bounded, key=lambda row: row["upper"])
            high = max(bounded, key=lambda row: row["lower"])
            if low["upper"] < high["lower"]:
                remedy = "Go by those that the data support." if self.model else "None is safe."
                both = [
                    f"{r['method']} {span(r['lower'], r['upper'], people)}" for r in (low, high)
                ]
                yield Notice(
                    "estimators-disagree",
                    f"The estimators disagree beyond their intervals: {together(both)}. The choice "
                    f"of model matters more than chance. {remedy}",
                )

    def _allows(self, method: str) -> bool:
        """Whether a method is meant for the finding, even if it is not one that we would choose."""
        own = method.removeprefix("bayes-").split("-")[0]
        if self.covariates and method.startswith("bayes-") and self.model in ("mh", "mth"):
            return self.model == "mh" or "t" in own
        if method in _SUPPORTED[str(self.model)] or (own, self.model) == ("mth", "mt"):
            return True
        return own == self.model or {own, self.model} == {"mh", "mth"}

    def _findings(self) -> str:
        if self.model == "mb":
            return (
                "A unit's chance of being seen changes once it has been seen "
                f"({_shown(self.behaviour)})."
            )
        said = []
        for what, p in (("occasions", self.occasions), ("units", self.units)):
            if not math.isnan(p):
                verb = "differ" if p < _SIGNIFICANCE else "show no difference"
                said.append(f"The {what} {verb} in the chance of capture ({_shown(p)}).")
        return " ".join(said)

    def _reservation(self) -> str:
        if "h" in str(self.model) and self.covariates:
            return " These tests ignore the covariates, which may explain how the units differ."
        if "h" in str(self.model):
            return (
                " When units differ, Chao's figures are lower bounds, and any estimate may be too "
                f"low. bayes-{self.model} models how much they differ."
            )
        return " If units differ in a way that the data cannot show, this is too low."

    def _why_none(self) -> str:
        if self.dependence < _STRONG:
            return (
                "Some occasions depend on each other more than others "
                f"({_shown(self.dependence)}), which no estimator here allows for. If they are "
                "lists, use 'bayescr lists'."
            )
        if self.too_alike:
            return (
                "Units are seen again less often than chance would have it, so every estimate may "
                "be far off. Units may come and go ('bayescr open'), or the occasions may be lists "
                "that exclude each other ('bayescr lists')."
            )
        return (
            "There are too few occasions or recaptures to tell the models apart. If units differ, "
            "as they usually do, mh-chao is a lower bound."
        )


def _shown(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def advise(tally: Tally, captures: Captures | None) -> Advice:
    total, t = float(tally.times @ tally.frequencies), tally.occasions
    if t < 3 or total - tally.seen < _LEAST_RECAPTURES:
        return Advice()
    by_occasion = np.full(t, total / t) if tally.by_occasion is None else tally.by_occasion
    if by_occasion.max() >= tally.seen:
        return Advice()
    period = within.one_period(t, tally.seen, captures=total, by_occasion=by_occasion)
    size = tally.seen / float(within.within("mt", period, period.seen).p[0])
    score = _excess_of_repeats(tally, by_occasion / size, size)
    alike = bool(ndtr(score) < _STRONG)
    if captures is None:
        return Advice(units=float(ndtr(-score)), too_alike=alike)
    occasions, behaviour = _occasions(tally, by_occasion, size, score)
    return Advice(occasions, float(ndtr(-score)), behaviour, _dependence(captures), alike)


def _excess_of_repeats(tally: Tally, chances: Array, size: float) -> float:
    """The score test of Mt against Darroch's Mth: the pairs of captures of one unit, as a z-score.

    Its variance is what remains once the chances and the number unseen have been estimated.
    """

    def over_pairs(values: Array) -> float:
        return float(values.sum() ** 2 - values @ values) / 2

    missed = 1 - tally.seen / size
    unexplained = 1 - missed - missed * float((chances / (1 - chances)).sum())
    variance = over_pairs(chances * (1 - chances)) - missed * over_pairs(chances) ** 2 / unexplained
    repeats = float(tally.times * (tally.times - 1) @ tally.frequencies) / 2
    if not variance > 1e-9 * over_pairs(chances):
        return math.nan
    return (repeats - size * over_pairs(chances)) / math.sqrt(size * variance)


def _occasions(tally: Tally, by_occasion: Array, size: float, score: float) -> tuple[float, float]:
    """Cochran's test that the occasions are alike, and the part of it that is a trend.

    Both hold when units differ. A trend is put down to behaviour only if Mb has a better AIC than
    both Mt and Mth, whose gain over Mt is about the square of the score.
    """
    t, centred = tally.occasions, by_occasion - by_occasion.mean()
    spread = float(tally.times * (t - tally.times) @ tally.frequencies) / (t * (t - 1))
    steps = np.arange(t) - (t - 1) / 2
    alike = float(chdtrc(t - 1, centred @ centred / spread))
    trend = float(chdtrc(1, (steps @ centred) ** 2 / (steps @ steps) / spread))
    mt = _bernoulli(by_occasion, size) - _bernoulli(tally.seen, size) - t
    rival = mt + max(np.nan_to_num(score) ** 2 / 2 - 1, 0)
    return alike, trend if trend < _STRONG and _mb_likelihood(tally) - 2 > rival else math.nan


def _bernoulli(successes: Array | float, trials: float) -> float:
    share = successes / trials
    return float(np.sum(xlogy(successes, share) + xlogy(trials - successes, 1 - share)))


def _mb_likelihood(tally: Tally) -> float:
    first_on = np.asarray(tally.first_on)
    waits = np.arange(first_on.size)
    first = xlogy(first_on, normalised(-min(decline(first_on), 50) * waits)).sum()
    recaptures = tally.times @ tally.frequencies - tally.seen
    return float(first) + _bernoulli(recaptures, waits[::-1] @ first_on)


def _dependence(captures: Captures) -> float:
    """The likelihood ratio of a term for each pair of occasions against one term for all pairs."""
    used = np.flatnonzero(np.bincount(captures.occasion))
    if not 3 <= used.size <= MOST_LISTS["average"]:
        return math.nan
    occasion = np.searchsorted(used, captures.occasion)
    cell = np.bincount(captures.unit, 2.0**occasion, captures.freq.size).astype(int)
    table = np.bincount(cell, captures.freq, 1 << used.size)[None, 1:]
    cells = np.arange(1, 1 << used.size)
    main = design_of([0, *(1 << j for j in range(used.size))], cells)
    each = design_of(pairs(used.size), cells)
    one, several = (
        Regression(np.column_stack([main, terms])).fit(table).deviance[0]
        for terms in (each.sum(axis=1), each)
    )
    return float(chdtrc(each.shape[1] - 1, max(one - several, 0)))
