"""What ArviZ needs beside the posterior, to check a fit and to compare it with another.

All of it follows from the draws, the survey and the priors, so none of it is saved, and each array
is computed only when it is read.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import betaln, xlog1py, xlogy

from bayescr.core.estimates import Array, Variable
from bayescr.numerics.size_prior import RangeSize, size_prior
from bayescr.plants.priors import ODDS, PROBABILITIES, Priors, is_custom, per_class, pooling_of
from bayescr.plants.simulator import Truth
from bayescr.plants.survey import Survey, by_class
from bayescr.plants.teams import ANSWERS

if TYPE_CHECKING:
    import xarray as xr

_LARGEST_SIZE = 1e15
_AXES = ("chain", "draw")


@dataclass
class Workflow:
    survey: Survey
    priors: Priors
    variables: Mapping[str, Variable]
    seed: int | None = None

    def groups(self, *, with_prior: bool) -> "dict[str, xr.Dataset]":
        import xarray as xr

        from bayescr.core.lazy import later

        shape, names = self.variables["H"].values.shape, list(self.survey._parts.names)
        axes = {axis: np.arange(length) for axis, length in zip(_AXES, shape, strict=True)}
        labels = {"class": names, "answer": list(self._answers)}
        counts = {name: np.array(by_class(self.survey, name)) for name in self._recorded}
        observed = {n: (("class", "answer")[: v.ndim], v) for n, v in self._packed(counts).items()}
        predicted = {
            name: (_AXES + dims, later(partial(self._predicted, name), shape + values.shape))
            for name, (dims, values) in observed.items()
        }
        groups = {
            "observed_data": xr.Dataset(observed, labels),
            "posterior_predictive": xr.Dataset(predicted, axes | labels),
        }
        if points := len(self._points[0]):
            dim = "plant" if self.survey.design_effect == 1 and not self.survey._teams else "team"
            groups["log_likelihood"] = xr.Dataset(
                {"answers": ((*_AXES, dim), later(self._log_likelihood, (*shape, points)))},
                axes | {dim: np.arange(points)},
            ).assign_coords({f"{dim}_class": (dim, np.array(names)[self._points[0]])})
        if with_prior:
            terms = {n: (_AXES, later(partial(self._log_prior, n), shape)) for n in self._believed}
            groups["log_prior"] = xr.Dataset(terms, axes)
        return groups

    def replicate(self, rng: np.random.Generator) -> dict[str, Array]:
        """The counts of the same plants on other nights: a row for each draw, NaN for a class
        that has no estimate."""
        survey, sizes = self.survey, self._draws("H_class" if "H_class" in self.variables else "H")
        known = np.isfinite(sizes)
        plants = np.sum([by_class(survey, name) for name in ANSWERS], axis=0)
        # Teams are replayed as fewer plants that each weigh more.
        alone = np.where(plants, np.maximum(np.round(plants / survey.design_effect), 1), 0)
        truth = Truth(
            size=np.minimum(np.where(known, sizes, 0), _LARGEST_SIZE).round().astype(np.int64),
            plants=alone.astype(np.int64),
            p_capture=np.where(known, self._draws("p_capture"), 0.5),
            p_maybe=self._draws("p_maybe"),
            p_interview=None if survey.interviewed is None else self._draws("p_interview"),
            people_interviewed=survey.people_interviewed is not None,
            classes=survey._parts.names,
            count_excludes_maybes=survey.count_excludes_maybes,
            **{name: self._odds(name) for name in ODDS},
        )
        counts = truth.counts(rng.binomial, plants / np.maximum(alone, 1))
        return {name: np.where(known, values, np.nan) for name, values in counts.items()}

    @property
    def _answers(self) -> tuple[str, ...]:
        return ANSWERS[self.survey.interviewed is None :]

    @property
    def _recorded(self) -> list[str]:
        known = self.survey.people_interviewed is not None
        return [*self._answers, "count", *["people_interviewed"] * known]

    def _draws(self, name: str) -> Array:
        values = self.variables[name].values
        return values.reshape(values.shape[0] * values.shape[1], -1)

    def _odds(self, name: str) -> Any:
        return self._draws(name) if is_custom(odds := getattr(self.priors, name)) else odds

    def _packed(self, counts: Mapping[str, Array]) -> dict[str, Array]:
        """As the PyMC model observes them."""
        plants = np.stack([counts[name] for name in self._answers], axis=-1)
        return {"plants": plants} | {n: v for n, v in counts.items() if n not in ANSWERS}

    @cached_property
    def _replicated(self) -> dict[str, Array]:
        # A stream of its own, since the seed's first one made the posterior draws.
        return self._packed(self.replicate(np.random.default_rng([self.seed or 0, 1])))

    def _predicted(self, name: str) -> Array:
        values = self._replicated[name]
        return values.reshape(self.variables["H"].values.shape + values.shape[1:])

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        """For each plant or team: its class, and the power in it of each answer's chance.

        Teams known only by their size are taken to have answered as one.
        """
        survey, effect = self.survey, self.survey.design_effect
        if survey._teams:
            table = np.array(survey._teams)
            return table[:, 0], table[:, 1:] / effect
        rows, powers = [], []
        for column, name in enumerate(ANSWERS):
            for row, plants in enumerate(by_class(survey, name)):
                weights = np.minimum(plants / effect - np.arange(math.ceil(plants / effect)), 1)
                rows += [row] * weights.size
                powers += list(weights[:, None] * np.eye(len(ANSWERS))[column])
        order = np.argsort(rows, kind="stable")
        return np.array(rows, dtype=int)[order], np.reshape(powers, (-1, len(ANSWERS)))[order]

    def _log_likelihood(self) -> Array:
        """Of the plants' answers. A count alone fixes its size, so it cannot be left out."""
        p, m, odds = self._draws("p_capture"), self._draws("p_maybe"), self._odds("maybe_odds")
        q = 0 if self.survey.interviewed is None else self._draws("p_interview")
        unsure = odds * m / (1 + (odds - 1) * m)
        passed = p * (1 - q)
        chances = p * q, passed * (1 - unsure), passed * unsure + (1 - p) * m, (1 - p) * (1 - m)
        rows, powers = self._points
        result = np.zeros((len(p), rows.size))
        for chance, power in zip(chances, powers.T, strict=True):
            logs = np.log(np.maximum(chance, np.finfo(float).tiny))
            result[:, power > 0] += logs[:, rows[power > 0]] * power[power > 0]
        return result.reshape(*self.variables["H"].values.shape, -1)

    @property
    def _believed(self) -> list[str]:
        """Partly pooled chances have no prior of their own, and that of their pool is uniform."""
        pooled = pooling_of(self.survey, self.priors) == "partial"
        # Only up has H0, and it has no prior on the size.
        names = ["H"] * ("H0" not in self.variables) + list(PROBABILITIES[pooled:])
        stated = {name: getattr(self.priors, "size" if name == "H" else name) for name in names}
        return [n for n in names if n in self.variables and not is_custom(stated[n])]

    def _log_prior(self, name: str) -> Array:
        if name == "H":
            sizes = self._draws("H_class" if "H_class" in self.variables else "H").T
            pairs = zip(per_class(self.priors, "size", self.survey), sizes, strict=True)
            terms = [_log_size_prior(stated, size.astype(float)) for stated, size in pairs]
        else:
            shared = name == "p_capture" and pooling_of(self.survey, self.priors) == "complete"
            chances = self._draws(name).T[: 1 if shared else None]
            terms = [
                xlogy(beta.a - 1, p) + xlog1py(beta.b - 1, -p) - betaln(beta.a, beta.b)
                for beta, p in zip(per_class(self.priors, name, self.survey), chances, strict=False)
            ]
        return np.sum(terms, axis=0).reshape(self.variables["H"].values.shape)


def _log_size_prior(stated: tuple[float, float] | None, size: Array) -> Array:
    prior = size_prior(stated)
    if not isinstance(prior, RangeSize):
        return prior.log_mass(size)
    constant = prior.shape * math.log(prior.rate / (1 + prior.rate)) - math.lgamma(prior.shape)
    return prior.log_mass(size) + constant
