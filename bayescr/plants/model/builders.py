"""PyMC models of M_basic, M_id and M_class.

NUTS cannot move on an integer H. So the size prior is put on an expected size λ with
H ~ Poisson(λ), the counted maybes are summed out, and H is drawn afterwards from its conditional
distribution. `bayescr.fit` and `bayescr.from_trace` do that last step.
"""

from typing import TYPE_CHECKING, Any

from bayescr.core.errors import InputError, NotApplicableError
from bayescr.plants.priors import Priors, overridden, require_usable
from bayescr.plants.survey import WITHOUT_MAYBES, Survey
from bayescr.plants.whole.count import WholeCount

if TYPE_CHECKING:
    import pymc as pm


def build_model(
    survey: Survey | WholeCount,
    priors: Priors | None = None,
    *,
    size: Any = None,
    p_capture: Any = None,
    p_interview: Any = None,
    p_maybe: Any = None,
    maybe_odds: Any = None,
    detection_odds: Any = None,
    pooling: str | None = None,
    name: str | None = None,
) -> "pm.Model":
    """Build the model that the survey calls for, as a plain ``pymc.Model``.

    Inside a ``with pm.Model():`` block the survey is added to that model, which is returned.

    Parameters
    ----------
    survey, priors
        The data, and the priors if they are not the defaults.
    size, p_capture, p_interview, p_maybe, maybe_odds, detection_odds
        Each replaces that field of ``priors``. It may be what `Priors` takes, a distribution
        made with ``.dist()``, or a tensor of the enclosing model, such as a regression.
        Each is a scalar or has one value for each class, as ``size`` must have. A PyMC prior for
        ``size`` must be continuous: it is a prior on the expected size.
    pooling
        Replaces that field of ``priors``: "auto", "none", "partial" or "complete".
    name
        Prefixes the variables with ``name::``, so that one model can hold several surveys.
    """
    if not isinstance(survey, Survey | WholeCount):
        raise InputError("Give one bayescr.Survey, such as read_surveys(...)['New York'].")
    priors = overridden(
        priors,
        size=size,
        p_capture=p_capture,
        p_interview=p_interview,
        p_maybe=p_maybe,
        maybe_odds=maybe_odds,
        detection_odds=detection_odds,
        pooling=pooling,
    )
    if (survey._survey if isinstance(survey, WholeCount) else survey).count_excludes_maybes:
        raise NotApplicableError(
            f"The PyMC model cannot handle {WITHOUT_MAYBES}. Use fit with its default method."
        )
    if isinstance(survey, WholeCount):
        from bayescr.plants.model.whole import add_whole_count

        return add_whole_count(survey, priors, name)
    require_usable(priors, survey)
    from bayescr.plants.model.graph import add_survey

    return add_survey(survey, priors, name)


def build_basic(survey: Survey, priors: Priors | None = None, **options: Any) -> "pm.Model":
    """M_basic: one class and no interviews. The options are those of `build_model`."""
    return build_model(_require("M_basic", survey), priors, **options)


def build_id(survey: Survey, priors: Priors | None = None, **options: Any) -> "pm.Model":
    """M_id: one class, with interviews. The options are those of `build_model`."""
    return build_model(_require("M_id", survey), priors, **options)


def build_class(survey: Survey, priors: Priors | None = None, **options: Any) -> "pm.Model":
    """M_class: several classes of site. The options are those of `build_model`."""
    return build_model(_require("M_class", survey), priors, **options)


def _require(model: str, survey: Survey) -> Survey:
    own = survey._survey if isinstance(survey, WholeCount) else survey
    if isinstance(own, Survey) and own.model != model:
        raise InputError(
            f"This survey calls for {own.model}, not {model}. Use build_model, which chooses "
            "the model from the data."
        )
    return survey
