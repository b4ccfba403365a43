"""`build_model` for histories."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from bayescr.core.checks import as_list
from bayescr.core.compat import import_arviz
from bayescr.core.errors import InputError, NotApplicableError, require_choice
from bayescr.recapture.closed.captures import closed_captures
from bayescr.recapture.histories import Histories
from bayescr.recapture.model.data import MODELS, Patterns, patterns_of

if TYPE_CHECKING:
    import pymc as pm

# Up to here a row for each unit costs next to nothing. With covariates there is no other form.
_MOST_BY_UNIT, _MOST_WITH_COVARIATES = 10_000, 1_000_000
# Each kind's chance of being seen is kept for every draw.
_MOST_KINDS = 10_000


def build_histories(
    histories: Histories,
    model: str = "mth",
    *,
    covariates: str | Sequence[str] | None = None,
    name: str | None = None,
    **priors: Any,
) -> "pm.Model":
    """`bayescr.build_model` describes the arguments."""
    model = str(model).lower().removeprefix("bayes-")
    require_choice("model", model, MODELS)
    patterns = patterns_of(
        histories, closed_captures(histories)[0], covariate_names(histories, covariates)
    )
    has = {"behaviour": "b" in model, "spread": "h" in model}
    has |= {"intercept": True, "coefficients": bool(patterns.covariate_names)}
    if foreign := [key for key in priors if not has.get(key)]:
        known = ", ".join(sorted(key for key in has if has[key]))
        raise InputError(
            f"{foreign[0]}: the model {model} of histories has no such prior. It takes {known}, "
            "and has the prior 1/N on the size."
        )
    try:
        require_suitable(patterns)
    except NotApplicableError as reason:
        raise NotApplicableError(f"The model {model} does not apply: {reason}.") from None
    import_arviz()  # before PyMC does, which would let its notice through
    from bayescr.recapture.model.graph import add_histories

    by_unit = bool(patterns.covariate_names) or patterns.seen <= _MOST_BY_UNIT
    return add_histories(patterns, model, priors, name, by_unit)


def covariate_names(histories: Histories | None, chosen: str | Sequence[str] | None) -> list[str]:
    """By default, every column that was read as a covariate."""
    if chosen is None:
        return list(histories._covariates) if histories else []
    return list(dict.fromkeys(as_list(chosen)))


def require_suitable(patterns: Patterns) -> None:
    if len(patterns.occasion_names) < 2:
        raise NotApplicableError("it needs at least 2 occasions")
    if patterns.covariate_names and patterns.seen > _MOST_WITH_COVARIATES:
        raise NotApplicableError(f"with covariates it takes up to {_MOST_WITH_COVARIATES:,} units")
    if len(patterns.covariates) > _MOST_KINDS:
        raise NotApplicableError(
            f"the covariates take over {_MOST_KINDS:,} combinations of values, so round them"
        )
