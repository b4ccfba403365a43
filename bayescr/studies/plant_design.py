"""The plant-capture design."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.core.checks import true_or_false
from bayescr.core.errors import FieldError, Notice, require_choice
from bayescr.core.estimates import Key
from bayescr.core.settings import Settings
from bayescr.plants import fitting
from bayescr.plants.draws import TOTAL, class_keys, draws_of
from bayescr.plants.methods import METHODS
from bayescr.plants.parts import Parts
from bayescr.plants.priors import (
    PROBABILITIES,
    Beta,
    Priors,
    overridden,
    pooling_of,
    require_usable,
)
from bayescr.plants.simulator import Truth, degenerate
from bayescr.plants.survey import Survey, by_class
from bayescr.studies.design import Design, Estimates, Sample
from bayescr.studies.tables import call_with


class PlantCapture(Design):
    METHODS = tuple(METHODS)
    DEFAULT_METHODS = ("exact", "bna", "up", "mle")
    DEGENERATE = "a class with no plant certainly counted, or none certainly missed"

    def __init__(
        self,
        truth: Any,
        *,
        redraw: bool = False,
        draws: int | None = None,
        priors: Any = None,
        pooling: str | None = None,
        teams: str = "rows",
    ) -> None:
        self.truth: Truth = call_with(Truth.checked, truth, "truth")
        self.redraw, self.draws = true_or_false("redraw", redraw), Settings(draws=draws).draws
        stated = call_with(Priors, _with_betas({} if priors is None else priors), "priors")
        self.priors, self.teams = overridden(stated, pooling=pooling), teams
        require_choice("teams", teams, ("rows", "totals", "ignored"))
        if redraw:
            self.truth.require_redrawable()
        self._trial, self._values, _ = self.sample(np.random.default_rng(0))
        require_usable(self.priors, self._trial)
        self._usable = {"exact", "mcmc"}

    @classmethod
    def read(cls, keys: dict[str, Any], version: int, also: Collection[str]) -> Design:
        design: Any = super().read(keys, version, also)
        asked = "pooling" in keys or "pooling" in (keys.get("priors") or ())
        if version == 1 and not asked and pooling_of(design._trial, design.priors) != "none":
            design.priors = replace(design.priors, pooling="none")
            text = (
                "A scenario of format 1, or with no format_version, keeps the paper's prior for "
                "each class. Write format_version = 2 to pool the classes, as fit does."
            )
            design.notices = [Notice("paper-prior", text)]
        return design

    def labels(self, name: str | None) -> dict[str, str | None]:
        return self._trial._parts.columns(name)

    def parameters(self, method: str) -> list[Key]:
        if method not in self._usable:
            # A method that refuses these priors or this model would refuse every replicate.
            self.estimate(method, self._trial, 0.95, 0)
            self._usable.add(method)
        return [key for key in self._values if key == TOTAL or key[0] in METHODS[method].parameters]

    def sample(self, rng: np.random.Generator) -> Sample:
        city = self.truth.on_the_night(rng)
        survey = city.survey(rng, self.redraw)
        if survey._teams and self.teams != "rows":
            size = city.team_size if self.teams == "totals" else None
            survey = replace(survey, _teams=(), team_size=size, _effect=None)
        counts = {name: np.array(by_class(survey, name)) for name in ("interviewed", "yes", "no")}
        return Sample(survey, _true_values(city, survey._parts), bool(degenerate(counts).any()))

    def estimate(self, method: str, data: Survey, level: float, seed: int) -> Estimates:
        # Methods that need no draws for their summary are given the fewest.
        usual = METHODS[method].study_draws
        draws = (self.draws or usual) if usual else 10
        fit = fitting.run(
            data,
            method,
            self.priors,
            Settings(level=level, seed=seed, draws=draws, cores=1, summary_only=True),
        )
        estimates = {key: fit._solution.estimate(key) for key in fit._solution.parameters()}
        for key, estimate in estimates.items():
            if method == "up" and math.isinf(estimate.sd):
                # The paper's column is the sd of the draws, which is finite when UP's own is not.
                values = draws_of(fit._solution.draws(), key, data._parts)
                estimates[key] = estimate._replace(sd=float(values.std(ddof=1)))
        return estimates, fit.warnings


def _true_values(city: Truth, parts: Parts) -> dict[Key, float]:
    sizes = {name: sum(city.size[row] for row in part.rows) for name, part in parts.every.items()}
    values: dict[Key, float] = {("H", name): size for name, size in sizes.items()}
    values |= dict(zip(class_keys("p_capture", parts.names), city.p_capture, strict=True))
    if city.p_interview is not None:
        values["p_interview", None] = city.p_interview
    values["p_maybe", None] = city.p_maybe
    return values | {("H0", name): size for name, size in sizes.items()}


def _with_betas(priors: Any) -> Any:
    """In a scenario, a Beta prior is written [a, b]."""

    def beta(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: beta(name, each) for key, each in value.items()}
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise FieldError("write a Beta prior as [a, b].", name)
        return Beta(*value)

    if not isinstance(priors, Mapping):
        return priors
    return {
        name: beta(name, value) if name in PROBABILITIES else value
        for name, value in priors.items()
    }
