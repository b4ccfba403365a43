"""`build_model` and `from_trace`, which serve both surveys and histories."""

from typing import TYPE_CHECKING, Any

from bayescr.core.checks import recorded_seed
from bayescr.core.errors import InputError
from bayescr.core.results import announce, quietly
from bayescr.core.settings import Settings
from bayescr.plants import from_model
from bayescr.plants.model import builders
from bayescr.plants.priors import Priors
from bayescr.plants.survey import Survey
from bayescr.recapture.closed import bayes
from bayescr.recapture.histories import Histories
from bayescr.recapture.model.builder import build_histories

if TYPE_CHECKING:
    import pymc as pm


def build_model(
    survey: Survey | Histories,
    priors: Priors | str | None = None,
    *,
    size: Any = None,
    p_capture: Any = None,
    p_interview: Any = None,
    p_maybe: Any = None,
    maybe_odds: Any = None,
    detection_odds: Any = None,
    name: str | None = None,
    **options: Any,
) -> "pm.Model":
    """Build the model of a survey or of capture histories, as a plain ``pymc.Model``.

    Inside a ``with pm.Model():`` block the data are added to that model, which is returned.

    Parameters
    ----------
    survey, priors
        A `Survey`, and its priors if they are not the defaults. Or `Histories`.
    size, p_capture, p_interview, p_maybe, maybe_odds, detection_odds
        For a survey, each replaces that field of ``priors``. It may be what
        `Priors` takes, a distribution made with ``.dist()``, or a tensor of the enclosing model,
        such as a regression. Each is a scalar or has one value for each class, as ``size`` must
        have. A PyMC prior for ``size`` must be continuous: it is a prior on the expected size.
    pooling
        For a survey: "auto", "none", "partial" or "complete".
    name
        Prefixes the variables with ``name::``, so that one model can hold several sets of data.
    model
        For histories: "m0", "mt", "mb", "mh" or "mth" (the default). It may stand second.
    covariates
        For histories: which covariates to use. By default, all that were read.
    intercept, behaviour, spread, coefficients
        For histories: a ``.dist()``, a tensor or a number, in place of the default prior.
    """
    given = {"size": size, "p_capture": p_capture, "p_interview": p_interview, "p_maybe": p_maybe}
    given |= {"maybe_odds": maybe_odds, "detection_odds": detection_odds}
    if not isinstance(survey, Histories):
        stated: Any = priors
        return builders.build_model(survey, stated, name=name, **given, **options)
    if priors is not None and (not isinstance(priors, str) or "model" in options):
        raise InputError("Priors are for surveys. With histories, name one model, such as 'mh'.")
    options |= {
        key: value for key, value in (given | {"model": priors}).items() if value is not None
    }
    return build_histories(survey, name=name, **options)


def from_trace(
    model: "pm.Model",
    trace: Any,
    *,
    name: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
) -> Any:
    """Get the size back after sampling a model from `build_model` yourself.

    A survey gives a `Fit`, and histories a result like that of `closed_population`.

    Parameters
    ----------
    model, trace
        The model, and what ``pm.sample`` or ``nutpie.sample`` returned for it. For a survey, SMC
        and ADVI serve too. A trace of other data is refused, and for a survey a NUTS trace under
        other priors.
    name
        Which data, in a model that holds several sets.
    level, seed
        As in `fit`.
    """
    if (prefix := bayes.prefix_in(model, name)) is not None:
        settings = Settings(level=level, seed=recorded_seed(seed))
        return announce(bayes.from_trace(model, trace, prefix, settings))
    with quietly():
        fit = from_model.from_trace(model, trace, name=name, level=level, seed=seed)
    return announce(fit)
