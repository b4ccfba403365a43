"""`Fit`: one method's answer for one survey."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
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
from bayescr.plants.priors import Priors, decoded, encoded, pooling_of, stated
from bayescr.plants.survey import Survey
from bayescr.plants.workflow import Workflow


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Inference, stored_as="fit"):
    """One method's answer for one survey. Made by `bayescr.fit` and `bayescr.load`.

    Attributes
    ----------
    method, survey, priors
        What was fitted, and how.
    pooling
        The pooling that was used: "none", "partial" or "complete".
    """

    survey: Survey
    priors: Priors
    pooling: str = "none"

    def estimate(
        self, parameter: str = "H", class_: str | None = None, region: str | None = None
    ) -> Estimate:
        """One row of the summary: ``estimate``, ``mean``, ``sd``, ``lower`` and ``upper``."""
        return self._solution.estimate(self._key(parameter, class_, region))

    def _key(self, parameter: str, class_: str | None, region: str | None = None) -> Key:
        """A part may be given by its labels, or as ``class_`` by its whole name."""
        keys, parts = self._solution.parameters(), self.survey._parts.every
        labelled = (name for name, part in parts.items() if part[:2] == (region, class_))
        key = parameter, next(labelled, class_ if region is None else "")
        if key not in keys:
            known = [name if of is None else f"{name} of class {quote(of)}" for name, of in keys]
            wanted = quote(parameter) + ("" if class_ is None else f" of class {quote(class_)}")
            wanted += "" if region is None else f" in region {quote(region)}"
            raise InputError(f"This fit has no {wanted}. It has {listed(known, 12)}.")
        return key

    def _curve(self, key: Key) -> Curve | None:
        if not math.isfinite(self._solution.estimate(key).estimate):
            return None
        if (curve := self._solution.curve(key)) is not None or not self._solution.draws():
            return curve
        values = draws_of(self._solution.draws(), key, self.survey._parts)
        return curve_of_draws(values) if np.isfinite(values).all() else None

    def _row(self, key: Key, estimate: Estimate | None = None) -> Row:
        estimate, labels = (
            estimate or self._solution.estimate(key),
            self.survey._parts.columns(key[1]),
        )
        return estimate_row(self.survey.label, self.method, key, estimate, labels)

    def _table(self) -> list[Row]:
        return [self._row(key) for key in self._solution.parameters()]

    def _views(self) -> list[View]:
        return self._views_of([self])

    @classmethod
    def _views_of(cls, results: Sequence[Self]) -> list[View]:
        return [views.fit_view(results)]

    def _plot(self, canvas: Canvas) -> Any:
        return plots.posterior(canvas, self)

    def _plot_part(self, canvas: Canvas, parameter: str | None, class_: str | None) -> Any:
        return plots.posterior(canvas, self, self._key(parameter or "H", class_))

    @classmethod
    def _plot_of(cls, canvas: Canvas, results: Mapping[str, Self]) -> Any:
        return plots.sizes(canvas, list(results.values()), list(map(str, results)))

    def _derived_groups(self) -> dict[str, Any]:
        if not isinstance(self.survey, Survey):
            return {}
        workflow = Workflow(self.survey, self.priors, self._solution.draws(), self.seed)
        return workflow.groups(with_prior=not self._log_prior)

    def _stored_curve(self, key: Key) -> Curve | None:
        return self._curve(key) if key[0] in SIZES else None

    def _record(self) -> dict[str, Any]:
        return {
            "survey": self.survey._arguments() | {"_teams": self.survey._teams},
            "priors": {name: encoded(prior) for name, prior in stated(self.priors).items()},
            "pooling": {"asked": self.priors.pooling, "used": self.pooling},
        }

    @classmethod
    def _fields(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        # Format 1 knew only the paper's prior.
        pooling = record.get("pooling", {"asked": "auto", "used": "none"})
        survey = Survey(**record["survey"])
        given = {name: decoded(prior) for name, prior in record["priors"].items()}
        priors = Priors(**given, pooling=pooling["asked"])
        if pooling_of(survey, priors) != pooling["used"]:
            priors = replace(priors, pooling=pooling["used"])
        return {"survey": survey, "priors": priors, "pooling": pooling["used"]}
