"""`fit`: hand a survey or a PyMC model to a method, and wrap the answer with its warnings."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr.core.checks import number_between, recorded_seed
from bayescr.core.errors import InputError, NotApplicableError, Notice, require_choice
from bayescr.core.results import Fit, announce, distinct
from bayescr.core.settings import Settings
from bayescr.core.solution import NOT_ESTIMABLE, SIZES, Solution, Variable, as_variables
from bayescr.plants import cautions
from bayescr.plants.methods import chapman_bailey, up
from bayescr.plants.methods.exact import posterior as exact
from bayescr.plants.methods.peak import bna, mle
from bayescr.plants.priors import Described, Priors, custom_names, overridden, require_usable
from bayescr.plants.survey import Survey

if TYPE_CHECKING:
    import pymc as pm


def _solve_mcmc(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    from bayescr.plants.methods import mcmc

    return mcmc.solve(survey, priors, settings)


METHODS: dict[str, Any] = {
    "exact": exact.solve,
    "mcmc": _solve_mcmc,
    "bna": bna.solve,
    "bna-full": partial(bna.solve, full=True),
    "up": up.solve,
    "mle": mle.solve,
    "mle-closed-form": mle.solve_closed_form,
    "chapman-bailey-seen": partial(chapman_bailey.solve, maybes_seen=True),
    "chapman-bailey-unseen": partial(chapman_bailey.solve, maybes_seen=False),
}
PYMC_METHODS = ("mcmc", "bna", "bna-full", "up")
BAYESIAN_METHODS = ("exact", *PYMC_METHODS)


def fit(
    survey: "Survey | pm.Model",
    method: str | None = None,
    *,
    priors: Priors | None = None,
    maybe_odds: Any = None,
    detection_odds: Any = None,
    level: float = 0.95,
    seed: int | None = None,
    draws: int | None = None,
    chains: int = 4,
    tune: int | None = None,
    cores: int | None = None,
    target_accept: float | None = None,
    progress: bool = True,
    name: str | None = None,
) -> Fit:
    """Estimate the population of one survey.

    Parameters
    ----------
    survey
        A `Survey`, or a model from `build_model`.
    method
        "exact" (the default for a survey), "mcmc" (the default for a model), "bna", "bna-full",
        "up", "mle", "mle-closed-form", "chapman-bailey-seen" or "chapman-bailey-unseen".
    priors
        `Priors`, if not the defaults. A method that cannot use one refuses it.
    maybe_odds, detection_odds
        Shorthand for those fields of ``priors``.
    level
        The probability of the equal-tailed intervals.
    seed
        Makes the draws repeatable. One is chosen and kept on the fit if none is given.
    draws, chains
        Draws in each chain, and the number of chains.
    tune, cores, target_accept, progress
        For methods that run NUTS.
    name
        Which survey, in a model that holds several.

    Examples
    --------
    >>> survey = Survey(interviewed=40, yes=19, maybe=13, no=22, count=1240)
    >>> size = fit(survey).estimate("H")
    >>> size.estimate, size.lower, size.upper
    (1705.0, 1491.0, 2024.0)
    """
    if target_accept is not None:
        number_between("target_accept", target_accept, 0, 1, ends=False)
    settings = Settings(
        level=level,
        seed=recorded_seed(seed),
        draws=draws,
        chains=chains,
        tune=Settings.tune if tune is None else tune,
        cores=cores,
        target_accept=target_accept,
        progress=progress,
    )
    chosen = overridden(priors, maybe_odds=maybe_odds, detection_odds=detection_odds)
    if not hasattr(survey, "potentials"):  # told without importing PyMC
        return announce(run(survey, method or "exact", chosen, settings))
    if any(option is not None for option in (priors, maybe_odds, detection_odds)):
        raise InputError("A PyMC model already holds its priors. Pass them to build_model instead.")
    return announce(_run_model(survey, name, method or "mcmc", settings))


def from_trace(
    model: "pm.Model",
    trace: Any,
    *,
    name: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
) -> Fit:
    """Get H back after sampling a model from `build_model` yourself.

    Parameters
    ----------
    model, trace
        The model, and what ``pm.sample`` returned for it. A trace of other data is refused, but
        one that differs only in a prior cannot be told apart.
    name
        Which survey, in a model that holds several.
    level, seed
        As in `fit`.
    """
    from bayescr.plants.methods import mcmc
    from bayescr.plants.model.graph import graph_of

    graph, settings = graph_of(model, name), Settings(level=level, seed=recorded_seed(seed))
    mcmc.require_sampled_from(model, graph, trace)
    solution = mcmc.from_trace(graph.survey, graph.name, trace, settings)
    return announce(_finished(graph.survey, "mcmc", graph.priors, settings, solution))


def require_survey(survey: object) -> None:
    if not isinstance(survey, Survey):
        raise InputError(
            f"Expected one bayescr.Survey, not {type(survey).__name__}. read_surveys returns a "
            "dict of them: pick one, as in surveys['New York']."
        )


def run(survey: Survey, method: str, priors: Priors, settings: Settings) -> Fit:
    """`fit` for the package's own use: the warnings are kept but not raised."""
    require_survey(survey)
    require_choice("method", method, METHODS)
    require_usable(priors, survey)
    if method in PYMC_METHODS and custom_names(priors):
        import pymc as pm

        from bayescr.plants.model.graph import add_survey

        with pm.Model(model=None) as model:
            add_survey(survey, priors, None)
        return _run_model(model, None, method, settings)
    return _finished(survey, method, priors, settings, METHODS[method](survey, priors, settings))


def posterior_of(source: Survey | Fit, priors: Priors | None, settings: Settings) -> Fit:
    """A Bayesian fit as it is, or a survey fitted exactly."""
    if not isinstance(source, Fit):
        return run(source, "exact", overridden(priors), settings)
    if priors is not None:
        raise InputError("A fit already holds its priors. Leave them out, or pass the survey.")
    if source.method not in BAYESIAN_METHODS:
        raise InputError(f"{source.method} gives no posterior. Fit with exact, mcmc, bna or up.")
    return source


def joint_draws(fit: Fit, rng: np.random.Generator, count: int) -> dict[str, Variable]:
    """One chain of ``count`` draws: fresh ones if the fit can make them, or else resampled."""
    solution = fit._solution
    if isinstance(solution, exact.ExactSolution) and not math.isnan(fit.estimate().estimate):
        return as_variables({k: v[None] for k, v in solution.posterior.draw(rng, count).items()})
    chains, draws = solution.draws()["H"].values.shape
    chosen = rng.integers(chains, size=(1, count)), rng.integers(draws, size=(1, count))
    return {name: v._replace(values=v.values[chosen]) for name, v in solution.draws().items()}


def _run_model(model: "pm.Model", name: str | None, method: str, settings: Settings) -> Fit:
    from bayescr.plants.methods import mcmc, through_pymc
    from bayescr.plants.model.graph import graph_of

    require_choice("method", method, METHODS)
    graph = graph_of(model, name)
    if method == "mcmc":
        solution = mcmc.solve_model(model, graph.survey, graph.name, settings)
    elif method == "up":
        solution = through_pymc.solve_up(model, graph, settings)
    elif method in PYMC_METHODS:
        solution = through_pymc.solve_bna(model, graph, settings, full=method == "bna-full")
    else:
        raise NotApplicableError(
            f"{method} cannot handle a PyMC model. Use mcmc, bna or up, or pass the Survey itself."
        )
    return _finished(graph.survey, method, graph.priors, settings, solution)


def _finished(
    survey: Survey, method: str, priors: Priors, settings: Settings, solution: Solution
) -> Fit:
    notices = [*survey._notices, *cautions.thin_data(survey, priors)]
    notices += cautions.prior_conflicts(survey, priors)
    if unidentified := cautions.unidentified_classes(survey, priors):
        _withhold(solution, survey, unidentified)
    notices += solution.notices
    for key in solution.parameters():
        # A whole number can hold the entire interval. That is no claim of certainty.
        if key[0] in SIZES and (size := solution.estimate(key)).lower == size.upper:
            solution.estimates[key] = size._replace(upper=size.upper + 1)
            notices.append(
                Notice(
                    "no-width",
                    f"Nearly all the probability{cautions.in_class(key[1])} is on exactly "
                    f"{size.lower:,.0f} people. The upper limit is raised by one, since that is "
                    "still not certain.",
                )
            )
    described = {name: Described(_describe(getattr(priors, name))) for name in custom_names(priors)}
    return Fit(
        method=method,
        survey=survey,
        priors=replace(priors, **described) if described else priors,
        level=float(settings.level),
        seed=settings.seed,
        warnings=distinct(notices),
        _solution=solution,
    )


def _withhold(solution: Solution, survey: Survey, classes: list[str | None]) -> None:
    """Blank the numbers that would be the vague prior's alone."""
    for key in solution.parameters():
        own = key[1] in classes and key[0] in (*SIZES, "p_capture")
        if own or (key[0] in SIZES and key[1] is None):
            solution.estimates[key] = NOT_ESTIMABLE
    columns = [0 if name is None else survey.classes.index(name) for name in classes]
    for name, variable in solution.draws().items():
        if name.removesuffix("_class") in (*SIZES, "p_capture"):
            values = variable.values.astype(float)
            values[..., columns if variable.dims else slice(None)] = math.nan
            solution.variables[name] = variable._replace(values=values)


def _describe(prior: Any) -> str:
    from pymc.printing import str_for_dist

    if prior.name is None and hasattr(prior.owner.op, "ndim_supp"):
        return f"PyMC {str_for_dist(prior).rpartition('~ ')[2]}"
    return f"PyMC tensor {prior.name or ''}".strip()
