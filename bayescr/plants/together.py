"""`fit_together`: every survey of one PyMC model, and their total, from the same draws."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr.core.errors import InputError, Notice
from bayescr.core.estimates import NOT_ESTIMABLE, Estimate, Solution, Variable, estimate_of_draws
from bayescr.core.inference import Inference
from bayescr.core.results import Row, announce, distinct, estimate_row, prefixed
from bayescr.core.style import Canvas
from bayescr.core.view import View, people, percent, span, view
from bayescr.plants.draws import TOTAL
from bayescr.plants.fitting import settings_of
from bayescr.plants.from_model import add_sizes, fits_of_model, fits_of_trace
from bayescr.plants.methods import method_named
from bayescr.plants.methods.mcmc import SURVEY_VARIABLES
from bayescr.plants.priors import LEAST_TO_POOL, is_tied
from bayescr.plants.result import Fit

if TYPE_CHECKING:
    import pymc as pm

_ALL = "Total"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Together(Inference, stored_as="together"):
    """``fits`` has each survey's `Fit`, by its name in the model."""

    fits: Mapping[str, Fit] = field(default_factory=dict)

    def estimate(self) -> Estimate:
        """The total population of all the surveys."""
        return self._solution.estimate(TOTAL)

    def _table(self) -> list[Row]:
        blank = {"class": None, "region": None}
        rows = [estimate_row(_ALL, self.method, TOTAL, self.estimate(), blank)]
        return rows + [fit._row(TOTAL) | {"survey": name} for name, fit in self.fits.items()]

    def _views(self) -> list[View]:
        interval = f"{percent(self.level)} interval"
        rows = [
            {
                "Survey": row["survey"],
                "Estimated": people(row["estimate"]),
                interval: span(row["lower"], row["upper"], people),
            }
            for row in self._table()
        ]
        note = "The total is the median of a sum of draws, so the surveys need not add up to it."
        return [view(f"Population size by the {self.method} method", rows, notes=[note])]

    def _plot(self, canvas: Canvas) -> Any:
        return Fit._plot_of(canvas, self.fits)

    def _members(self) -> Mapping[str, Inference]:
        return self.fits

    def _record(self) -> dict[str, Any]:
        return {}

    @classmethod
    def _fields(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        return {"fits": record["members"]}


def fit_together(
    model: "pm.Model", method: str | None = None, *, trace: Any = None, **options: Any
) -> Together:
    """Fit every survey of a model at once, and add them up.

    The result has ``fits``, a `Fit` for each name, and ``estimate()`` of the total, whose interval
    allows for whatever the surveys share.

    Parameters
    ----------
    model, method
        A model that `build_model` has put surveys in, and "mcmc" (the default), "bna" or "up".
    trace
        What ``pm.sample`` returned for the model, if you sampled it yourself.
    level, seed, draws, chains, tune, cores, target_accept, progress
        As in `fit`.
    """
    settings = settings_of(**options)
    if trace is None:
        fits = fits_of_model(model, method_named(method or "mcmc"), settings)
    elif method is not None or options.keys() - {"level", "seed"}:
        raise InputError("A trace is already sampled. Give only level and seed beside it.")
    else:
        fits = fits_of_trace(model, trace, settings)
    named = {fit._origin.name: fit for fit in fits if fit._origin}
    return announce(
        Together(
            method=fits[0].method,
            fits=named,
            level=float(settings.level),
            seed=settings.seed,
            warnings=_warnings(named),
            _solution=_summed(named, settings.level),
            _log_prior=fits[0]._log_prior,
        )
    )


def _summed(fits: Mapping[str, Fit], level: float) -> Solution:
    first = next(iter(fits.values()))._solution
    sizes = np.sum([fit._solution.draws()["H"].values for fit in fits.values()], axis=0)
    estimate = estimate_of_draws(sizes, level) if np.isfinite(sizes).all() else NOT_ESTIMABLE
    one_surveys = {*SURVEY_VARIABLES, *(name for name, _ in first.parameters())}
    own = {n: v for n, v in first.draws().items() if n.removesuffix("_class") not in one_surveys}
    solution = Solution(
        estimates={TOTAL: estimate},
        variables={"H": Variable((), sizes), **own},
        coords=dict(first.coords),
        sample_stats=first.sample_stats,
    )
    for name, fit in fits.items():
        add_sizes(solution, name, fit)
    worst = {"r_hat": max, "ess": min, "divergences": max, "converged": min}
    for key in worst.keys() & first.diagnostics.keys():
        solution.diagnostics[key] = worst[key](fit.diagnostics[key] for fit in fits.values())
    return solution


def _warnings(fits: Mapping[str, Fit]) -> tuple[Notice, ...]:
    """What every survey warns of is said once."""
    shared = [
        n for n in next(iter(fits.values())).warnings if all(n in f.warnings for f in fits.values())
    ]
    notices = list(shared)
    for name, fit in fits.items():
        notices += prefixed(name, (each for each in fit.warnings if each not in shared))
    alone = [f for f in fits.values() if not is_tied(f.survey, f.priors) and f.priors.size is None]
    if len(alone) >= LEAST_TO_POOL:
        text = (
            f"{len(alone)} surveys each have a chance of being counted of their own. What the "
            "prior adds to each mounts up, so with few plants the total is too high. Let them "
            "share a hierarchy, or make them regions of one survey."
        )
        notices.append(Notice("many-classes", text))
    return distinct(notices)
