"""`Fit`: one method's answer for one survey."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayescr.core.errors import InputError, listed, quote
from bayescr.core.estimates import Curve, Estimate, Key, curve_of_draws
from bayescr.core.inference import Inference
from bayescr.core.results import Row, estimate_row
from bayescr.core.style import Canvas
from bayescr.core.view import View
from bayescr.plants import plots, views
from bayescr.plants.draws import SIZES, draws_of
from bayescr.plants.priors import Priors, decoded, encoded, stated
from bayescr.plants.survey import COUNT_FIELDS, Survey


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Inference, stored_as="fit"):
    """One method's answer for one survey. Made by `bayescr.fit` and `bayescr.load`.

    Attributes
    ----------
    method, survey, priors
        What was fitted, and how.
    """

    survey: Survey
    priors: Priors

    def estimate(self, parameter: str = "H", class_: str | None = None) -> Estimate:
        """One row of the summary: ``estimate``, ``mean``, ``sd``, ``lower`` and ``upper``."""
        return self._solution.estimate(self._key(parameter, class_))

    def _key(self, parameter: str, class_: str | None) -> Key:
        keys = self._solution.parameters()
        if (parameter, class_) not in keys:
            known = [name if of is None else f"{name} of class {quote(of)}" for name, of in keys]
            wanted = quote(parameter) + ("" if class_ is None else f" of class {quote(class_)}")
            raise InputError(f"This fit has no {wanted}. It has {listed(known, 12)}.")
        return parameter, class_

    def _curve(self, key: Key) -> Curve | None:
        if not math.isfinite(self._solution.estimate(key).estimate):
            return None
        if (curve := self._solution.curve(key)) is not None or not self._solution.draws():
            return curve
        values = draws_of(self._solution.draws(), key, self.survey.classes)
        return curve_of_draws(values) if np.isfinite(values).all() else None

    def _table(self) -> list[Row]:
        return [
            estimate_row(self.survey.label, self.method, key, self._solution.estimate(key))
            for key in self._solution.parameters()
        ]

    def _views(self) -> list[View]:
        return self._views_of([self])

    @classmethod
    def _views_of(cls, results: Sequence[Self]) -> list[View]:
        return [views.fit_view(results)]

    def _plot(self, canvas: Canvas) -> Any:
        return plots.posterior(canvas, self)

    def _plot_part(self, canvas: Canvas, parameter: str | None, class_: str | None) -> Any:
        return plots.posterior(canvas, self, (parameter or "H", class_))

    @classmethod
    def _plot_of(cls, canvas: Canvas, results: Mapping[str, Self]) -> Any:
        return plots.sizes(canvas, list(results.values()), list(map(str, results)))

    def _stored_curve(self, key: Key) -> Curve | None:
        return self._curve(key) if key[0] in SIZES else None

    def _record(self) -> dict[str, Any]:
        return {
            "survey": {n: getattr(self.survey, n) for n in (*COUNT_FIELDS, "classes", "label")},
            "priors": {name: encoded(prior) for name, prior in stated(self.priors).items()},
        }

    @classmethod
    def _fields(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        priors = {name: decoded(prior) for name, prior in record["priors"].items()}
        return {"survey": Survey(**record["survey"]), "priors": Priors(**priors)}
