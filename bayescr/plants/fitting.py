"""`fit`: hand a survey or a PyMC model to a method."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bayescr.core.checks import number_between, recorded_seed
from bayescr.core.errors import InputError, Notice, listed
from bayescr.core.results import announce
from bayescr.core.settings import Settings
from bayescr.plants.finishing import finished
from bayescr.plants.from_model import run_model, run_with_pymc_priors
from bayescr.plants.methods import METHODS, default_method, method_named
from bayescr.plants.priors import Priors, custom_names, overridden, require_usable
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey
from bayescr.plants.whole.count import WholeCount
from bayescr.plants.whole.result import finished_count

if TYPE_CHECKING:
    import pymc as pm


def fit(
    survey: "Survey | WholeCount | pm.Model",
    method: str | None = None,
    *,
    priors: Priors | None = None,
    maybe_odds: Any = None,
    detection_odds: Any = None,
    pooling: str | None = None,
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
        A `Survey`, a whole count from `read_surveys`, or a model from `build_model`.
    method
        "exact" (the default for a survey), "mcmc" (the default for a model), "bna", "bna-full",
        "up", "mle", "mle-closed-form", "chapman-bailey-seen" or "chapman-bailey-unseen". A whole
        count is answered by "direct".
    priors
        `Priors`, if not the defaults. A method that cannot use one refuses it.
    maybe_odds, detection_odds, pooling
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
    given: dict[str, Any] = {"tune": tune, "cores": cores, "target_accept": target_accept}
    settings = settings_of(
        level=level, seed=seed, draws=draws, chains=chains, progress=progress, **given
    )
    chosen = overridden(
        priors, maybe_odds=maybe_odds, detection_odds=detection_odds, pooling=pooling
    )
    if not hasattr(survey, "potentials"):  # told without importing PyMC
        result = run(survey, method or default_method(survey), chosen, settings)
        unused = [option for option, value in given.items() if value is not None]
        if unused and "r_hat" not in result.diagnostics:
            text = f"{result.method} ran no sampler, so it had no use for {listed(unused)}."
            result = replace(result, warnings=(*result.warnings, Notice("option-unused", text)))
        return announce(result)
    if any(option is not None for option in (priors, maybe_odds, detection_odds, pooling)):
        raise InputError("A PyMC model already holds its priors. Pass them to build_model instead.")
    return announce(run_model(survey, name, method_named(method or "mcmc"), settings))


def settings_of(
    *, seed: int | None = None, tune: int | None = None, progress: bool = True, **options: Any
) -> Settings:
    """The options of `fit` that steer a method."""
    if options.get("target_accept") is not None:
        number_between("target_accept", options["target_accept"], 0, 1, ends=False)
    tune = Settings.tune if tune is None else tune
    return Settings(seed=recorded_seed(seed), tune=tune, progress=progress, **options)


def require_survey(survey: object) -> None:
    if not isinstance(survey, Survey | WholeCount):
        raise InputError(
            f"Expected one bayescr.Survey, not {type(survey).__name__}. read_surveys returns a "
            "dict of them: pick one, as in surveys['New York']."
        )


def run(survey: Any, name: str, priors: Priors, settings: Settings) -> Fit:
    """`fit` for the package's own use: the warnings are kept but not raised."""
    require_survey(survey)
    method = method_named(name)
    if isinstance(survey, Survey):
        require_usable(priors, survey)
    method.require(survey, priors, METHODS.values())
    if not isinstance(survey, Survey):
        solution = method.solve(survey, priors, settings)
        return finished_count(survey, name, priors, settings, solution)
    used = method.settled(survey, priors)
    if custom_names(used):
        result = run_with_pymc_priors(survey, method, used, settings)
    else:
        result = finished(survey, name, used, settings, method.solve(survey, used, settings))
    if used is priors or not method.bayesian:
        return result
    text = (
        f"{name} cannot pool the classes, and used the paper's prior for each. Its total is too "
        "high when the classes are many and their plants few. Use exact."
    )
    return replace(result, warnings=(Notice("paper-prior", text), *result.warnings))


def posterior_of(source: Any, priors: Priors | None, settings: Settings) -> Fit:
    """A Bayesian fit as it is, or a survey fitted exactly."""
    if not isinstance(source, Fit):
        return run(source, default_method(source), overridden(priors), settings)
    if priors is not None:
        raise InputError("A fit already holds its priors. Leave them out, or pass the survey.")
    # A user's own trace may be of a sampler that is no method of ours.
    if source.method in METHODS and not METHODS[source.method].bayesian:
        raise InputError(f"{source.method} gives no posterior. Fit with exact, mcmc, bna or up.")
    return source
