"""The design of a whole count: sampled areas, plants and dwellings."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescr.core.errors import FieldError
from bayescr.core.estimates import Key
from bayescr.core.settings import Settings
from bayescr.plants import fitting
from bayescr.plants.methods.direct import DIRECT
from bayescr.plants.priors import Priors, overridden
from bayescr.plants.simulator import Truth
from bayescr.plants.whole.city import City
from bayescr.studies.design import Design, Estimates, Sample
from bayescr.studies.plant_design import _with_betas
from bayescr.studies.tables import call_with


class WholeCounts(Design):
    METHODS = DEFAULT_METHODS = (DIRECT.name,)

    def __init__(
        self,
        truth: Any,
        areas: Any,
        *,
        draws: int | None = None,
        priors: Any = None,
        pooling: str | None = None,
    ) -> None:
        if not isinstance(truth, Mapping):
            raise FieldError("this must be a table. Begin it with [truth].", "truth")
        # The keys are those of a survey's truth, and are checked as such.
        lone = {key: 1 for key in ("size", "plants", "p_capture") if key in truth}
        call_with(Truth.checked, {**truth, **lone}, "truth")
        self.city = City.checked(areas=areas, **truth)
        self.draws = Settings(draws=draws).draws or DIRECT.study_draws
        stated = call_with(Priors, _with_betas({} if priors is None else priors), "priors")
        self.priors = overridden(stated, pooling=pooling)
        # What direct would refuse in every replicate is refused now.
        trial = self.sample(np.random.default_rng(0))
        self.estimate(DIRECT.name, trial.data, 0.95, 0)
        self._keys = [key for key in trial.truth if key[0] != "H" or any(self.city.truth.plants)]

    def labels(self, name: str | None) -> dict[str, str | None]:
        return self.city.parts.columns(name)

    def parameters(self, method: str) -> list[Key]:
        return self._keys

    def sample(self, rng: np.random.Generator) -> Sample:
        return Sample(*self.city.count(rng))

    def estimate(self, method: str, data: Any, level: float, seed: int) -> Estimates:
        settings = Settings(level=level, seed=seed, draws=self.draws)
        fit = fitting.run(data, method, self.priors, settings)
        return fit._solution.estimates, fit.warnings
