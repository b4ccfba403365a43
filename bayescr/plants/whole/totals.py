"""From draws of the plants' chances to the city's total, whichever method drew them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayescr.core.estimates import (
    NOT_ESTIMABLE,
    Array,
    Estimate,
    Key,
    Solution,
    Variable,
    curve_of_draws,
    estimate_of_draws,
)
from bayescr.plants.draws import class_keys
from bayescr.plants.parts import Parts
from bayescr.plants.priors import PROBABILITIES
from bayescr.plants.survey import by_class
from bayescr.plants.whole.count import WholeCount
from bayescr.plants.whole.expansion import Expansion

TOTALS = ("H", "full_count")
STEPS = ("counted", "not_walked", "missed", "in_dwellings")
SOURCES = ("decoys", "sampling", "multipliers")
# NumPy's Poisson stops a little above this.
_MOST_MISSED = 1e15
# Draws by name. The last axis is the draw; before it come the part and the kind of dwelling.
Draws = dict[str, Array]


@dataclass(frozen=True)
class Totals:
    """``maybe_counted`` is, for each class of plants, the mean share of its maybes that were
    counted. The classes in ``unknown`` have nothing to say who was missed."""

    count: WholeCount
    maybe_counted: Array
    unknown: Sequence[int] = ()

    @cached_property
    def expansion(self) -> Expansion:
        return Expansion(self.count, self.maybe_counted)

    def draw(
        self, rng: np.random.Generator, capture: Array, maybes: Array, detection_odds: Any
    ) -> Draws:
        """``capture`` and ``maybes``, those counted, are by draw and class of plants."""
        count, expansion, draws = self.count, self.expansion, len(capture)
        unsure = np.maximum(by_class(count._survey, "maybe"), 1)
        more = (maybes / unsure - self.maybe_counted).T[count._row]
        walked, others = (
            expansion.by_part(expansion.sums)[..., None],
            expansion.unwalked(rng, draws),
        )
        here, elsewhere = (
            count._by_part(expansion.unsure * weight)[:, None] for weight in (1, expansion.others)
        )
        counted = np.maximum(walked[:, 0] - more * here, 0)
        not_walked = np.maximum(others[:, 0] - more * elsewhere, 0)
        chance = capture.T[count._row]
        odds = ((1 / np.maximum(capture, 1e-12) - 1) / detection_odds).T[count._row]
        expected = np.minimum(rng.gamma(counted + not_walked) * odds, _MOST_MISSED)
        multipliers = [each.draw(rng, draws) for each in count.multipliers.values()]
        result = {
            "counted": counted,
            "not_walked": not_walked,
            "missed": rng.poisson(expected).astype(float),
            "dwellings": walked[:, 1:] + others[:, 1:],
            "multiplier": np.reshape(multipliers, (-1, draws)),
            "p_capture": chance,
            "sampled": others[:, 0],
            "odds": odds,
        }
        for name in ("missed", "p_capture"):
            result[name][np.isin(count._row, self.unknown)] = math.nan
        result["not_walked"][count._part[count._walked == 0]] = math.nan
        return result

    def variables(self, draws: Draws, chains: int = 1) -> dict[str, Variable]:
        """Labelled for ArviZ."""
        several = len(self.count._parts.names) > 1

        def shaped(values: Array, *dims: str) -> Variable:
            moved = np.moveaxis(values, -1, 0)
            return Variable(dims, moved.reshape(chains, len(moved) // chains, *moved.shape[1:]))

        result, sizes = {}, _sizes(draws)
        for name in (*TOTALS, *self._steps):
            result[name] = shaped(sizes[name].sum(axis=0))
            if several and name in TOTALS:
                result[f"{name}_class"] = shaped(sizes[name], "class")
        for name in (name for name in PROBABILITIES if name in draws):
            by_part = np.atleast_2d(draws[name])
            result[name] = shaped(by_part, "class") if len(by_part) > 1 else shaped(by_part[0])
        if self.count.multipliers:
            result["dwellings"] = shaped(draws["dwellings"], "class", "dwelling")
            result["multiplier"] = shaped(draws["multiplier"], "dwelling")
        return result

    def solution(self, draws: Draws, level: float, chains: int, kept: int) -> Solution:
        """Summaries of all the draws, and the first ``kept`` of them."""
        parts, sizes = self.count._parts, _sizes(draws)
        solution = Solution(estimates={}, coords={"class": list(parts.names)})
        for name in TOTALS:
            for label, part in parts.every.items():
                values = sizes[name][list(part.rows)].sum(axis=0)
                solution.estimates[name, label] = _people(values, level)
                if label is None and np.isfinite(values).all():
                    solution.curves[name, label] = curve_of_draws(values.round())
        solution.estimates |= self._way(sizes, level)
        for name in (name for name in PROBABILITIES if name in draws):
            by_part = np.atleast_2d(draws[name])
            keys = class_keys(name, parts.names) if len(by_part) > 1 else [(name, None)]
            solution.estimates |= {
                k: _summary(v, level) for k, v in zip(keys, by_part, strict=True)
            }
        for source, share in zip(SOURCES, variance_shares(draws), strict=True):
            blank: Any = dict.fromkeys(("mean", "sd", "lower", "upper"))
            solution.estimates[f"share_{source}", None] = Estimate(share, **blank)
        first = {name: values[..., :kept].copy() for name, values in draws.items()}
        solution.variables = self.variables(first, chains)
        if self.count.multipliers:
            solution.coords["dwelling"] = list(self.count.multipliers)
        return solution

    @property
    def _steps(self) -> tuple[str, ...]:
        return STEPS if self.count.multipliers else STEPS[:-1]

    def _way(self, sizes: Draws, level: float) -> dict[Key, Estimate]:
        """Medians do not add up. So each step's estimate is how far it moves the median."""
        steps: dict[Key, Estimate] = {}
        running, before = np.zeros(sizes["counted"].shape[1]), 0.0
        for name in self._steps:
            values = sizes[name].sum(axis=0)
            steps[name, None] = own = _people(values, level)
            if math.isfinite(own.estimate):
                running += values
                after = _people(running, level).estimate
                steps[name, None], before = own._replace(estimate=after - before), after
        return steps


def headline(draws: Draws) -> Array:
    """Draws of the total, without the people missed if those are not known."""
    sizes = _sizes(draws)
    return sizes["H" if np.isfinite(draws["missed"]).all() else "full_count"].sum(axis=0)


def draws_of_part(variables: Mapping[str, Variable], key: Key, parts: Parts) -> Array:
    """The (chain, draw) array of one parameter."""
    parameter, name = key
    if name is None:
        return variables[parameter].values
    by_part = variables[f"{parameter}_class" if parameter in TOTALS else parameter]
    return by_part.values[:, :, list(parts.every[name].rows)].sum(axis=2)


def share_multipliers(counts: Sequence[Any], draws: Sequence[dict[str, Variable]]) -> bool:
    """Give the second of two counts the first's draws of each multiplier that both have."""
    first, second = ([*getattr(count, "multipliers", {}).items()] for count in counts)
    shared = [(first.index(each), index) for index, each in enumerate(second) if each in first]
    before, after = draws
    for theirs, own in shared:
        gap = before["multiplier"].values[..., [theirs]] - after["multiplier"].values[..., [own]]
        added = after["dwellings"].values[..., own] * gap
        for name in after.keys() & {*TOTALS, *(f"{total}_class" for total in TOTALS)}:
            dims, values = after[name]
            after[name] = Variable(dims, values + (added if dims else added.sum(axis=-1)))
    return bool(shared)


def _sizes(draws: Draws) -> Draws:
    housed = (draws["dwellings"] * draws["multiplier"]).sum(axis=1)
    full = draws["counted"] + draws["not_walked"] + housed
    return draws | {"in_dwellings": housed, "full_count": full, "H": full + draws["missed"]}


def _summary(values: Array, level: float) -> Estimate:
    return estimate_of_draws(values, level) if np.isfinite(values).all() else NOT_ESTIMABLE


def _people(values: Array, level: float) -> Estimate:
    found = _summary(values, level)
    median, lower, upper = np.round([found.estimate, found.lower, found.upper]).tolist()
    return found._replace(estimate=median, lower=lower, upper=upper)


def variance_shares(draws: Draws) -> list[float]:
    """The variance that each source gives the total while the others stay at their centres.

    Each loses its outermost 1%, where a few draws of a long tail would otherwise decide it.
    """
    if not np.isfinite(draws["not_walked"]).all():
        return [math.nan] * len(SOURCES)
    known = np.isfinite(draws["missed"]).all()
    odds, missed = (draws[name] if known else 0 * draws["counted"] for name in ("odds", "missed"))
    on_foot, dwellings = draws["counted"] + draws["not_walked"], draws["dwellings"].sum(axis=0)
    sampled = draws["sampled"] - np.median(draws["sampled"], axis=1, keepdims=True)
    effects = (
        (on_foot + missed - sampled * (1 + odds)).sum(axis=0),
        (1 + np.median(odds, axis=1)) @ sampled + draws["multiplier"].mean(axis=1) @ dwellings,
        dwellings.mean(axis=1) @ draws["multiplier"],
    )
    variances = np.array([np.clip(e, *np.quantile(e, [0.005, 0.995])).var() for e in effects])
    variances[variances < 1e-9] = 0
    return (variances / (variances.sum() or math.nan)).tolist()
