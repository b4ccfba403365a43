"""The fit of a whole count."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from bayescr.core.estimates import Curve, Estimate, Key, Solution, curve_of_draws
from bayescr.core.results import distinct
from bayescr.core.settings import Settings
from bayescr.core.style import Canvas
from bayescr.core.view import View
from bayescr.plants.finishing import _widen
from bayescr.plants.priors import Priors, decoded, encoded, pooling_of, stated
from bayescr.plants.result import Fit
from bayescr.plants.sizes import Size, _standings, reading_order
from bayescr.plants.whole import plots, views
from bayescr.plants.whole.count import WholeCount
from bayescr.plants.whole.totals import SOURCES, STEPS, TOTALS, draws_of_part

_STEP_NAMES = ("People counted", "In areas not walked", "Missed", "In dwellings")


class Step(NamedTuple):
    """``added`` has the step's own interval, and ``reached`` is the sum so far."""

    parameter: str
    name: str
    added: Estimate
    reached: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class WholeFit(Fit, stored_as="whole-count"):
    """The answer for a whole count. docs/whole-count.md lists its parameters."""

    survey: WholeCount  # type: ignore[assignment]

    @property
    def _headline(self) -> str:
        """The total to show: H, unless only the full count is known."""
        known = [name for name in TOTALS if math.isfinite(self.estimate(name).estimate)]
        return known[0] if known else TOTALS[not self.survey._plants.any()]

    def _sizes(self) -> dict[str | None, Size]:
        """``counted`` is the full count, so that the share missed is that of a full walk."""
        count, sizes = self.survey, {}
        raw = count._by_part(count._by_stratum(count._count))
        # How far a figure can be relied on is a matter of the plants that it rests on.
        plants = Fit(
            method=self.method,
            survey=count._survey,
            priors=self.priors,
            pooling=self.pooling,
            _solution=self._solution,
        )
        classes = count._survey._parts.every
        standings = {frozenset(classes[name].rows): s for name, s in _standings(plants).items()}
        for name in reading_order(count._parts):
            rows = list(count._parts.every[name].rows)
            size, full = (self._solution.estimate((total, name)) for total in TOTALS)
            overall = standings[frozenset(classes[None].rows)]
            standing = standings.get(frozenset(count._row[rows].tolist()), overall)
            usable = standing if math.isfinite(size.estimate) else "unusable"
            sizes[name] = Size(float(raw[rows].sum()), full.estimate, size, usable)
        return sizes

    def _steps(self) -> list[Step]:
        """The way to the headline. A step that cannot be estimated is NaN, and adds nothing."""
        steps, reached = [], 0.0
        for parameter, name in zip(STEPS, _STEP_NAMES, strict=True):
            if (parameter, None) in self._solution.parameters():
                added = self.estimate(parameter)
                reached += added.estimate if math.isfinite(added.estimate) else 0
                steps.append(Step(parameter, name, added, reached))
        return steps

    def _shares(self) -> dict[str, float]:
        """The shares of the headline's variance, for the sources that it has."""
        shares = {source: self.estimate(f"share_{source}").estimate for source in SOURCES}
        return {source: share for source, share in shares.items() if share > 0}

    def _answer(self) -> str:
        return views.answer(self)

    def _curve(self, key: Key) -> Curve | None:
        if key[0].startswith("share_") or math.isnan(self._solution.estimate(key).estimate):
            return None
        if (curve := self._solution.curve(key)) is not None:
            return curve
        values = draws_of_part(self._solution.draws(), key, self.survey._parts)
        return curve_of_draws(np.round(values) if key[0] in (*TOTALS, *STEPS) else values)

    def _stored_curve(self, key: Key) -> Curve | None:
        return self._solution.curve(key)

    @classmethod
    def _views_of(cls, results: Sequence[Self]) -> list[View]:
        return [views.fit_view(results), views.way_view(results)]

    def _plot(self, canvas: Canvas) -> Any:
        return plots.overview(canvas, self)

    def _plot_part(self, canvas: Canvas, parameter: str | None, class_: str | None) -> Any:
        return plots.posterior(canvas, self, self._key(parameter or self._headline, class_))

    @classmethod
    def _plot_of(cls, canvas: Canvas, results: Mapping[str, Self]) -> Any:
        return plots.sizes(canvas, list(results.values()), list(map(str, results)))

    def _record(self) -> dict[str, Any]:
        return {
            "count": self.survey._record(),
            "priors": {name: encoded(prior) for name, prior in stated(self.priors).items()},
            "pooling": {"asked": self.priors.pooling, "used": self.pooling},
        }

    @classmethod
    def _fields(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        given = {name: decoded(prior) for name, prior in record["priors"].items()}
        return {
            "survey": WholeCount._from_record(record["count"]),
            "priors": Priors(**given, pooling=record["pooling"]["asked"]),
            "pooling": record["pooling"]["used"],
        }


def finished_count(
    count: WholeCount, method: str, priors: Priors, settings: Settings, solution: Solution
) -> WholeFit:
    return WholeFit(
        method=method,
        survey=count,
        priors=priors,
        pooling=pooling_of(count._survey, priors) if count._plants.any() else "none",
        level=float(settings.level),
        seed=settings.seed,
        warnings=distinct([*count._notices, *solution.notices, *_widen(solution)]),
        _solution=solution,
    )
