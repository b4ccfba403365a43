"""What is believed before a survey, as the user states it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from bayescr.core.checks import is_number, number_between
from bayescr.core.errors import InputError, listed, quote, require_choice
from bayescr.numerics.size_prior import checked_range
from bayescr.plants.survey import Survey

PROBABILITIES = ("p_capture", "p_interview", "p_maybe")
ODDS = ("maybe_odds", "detection_odds")
FIELDS = ("size", *PROBABILITIES, *ODDS)
POOLINGS = ("none", "partial", "complete")
# Under partial pooling p ~ Beta(1 + μκ, 1 + (1 − μ)κ), with μ and κ/(κ + this) uniform.
POOLING_SCALE = 6.0
LEAST_TO_POOL = 3


@dataclass(frozen=True)
class Beta:
    """A Beta(a, b) prior on a probability: as if a − 1 successes and b − 1 failures were seen."""

    a: float
    b: float
    # A uniform prior that the user states is a choice, which pooling does not override.
    _default: bool = field(default=False, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in ("a", "b"):
            value = number_between(f"Beta prior, {name}", getattr(self, name), 0.1, 1e6)
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        return f"Beta({self.a:g}, {self.b:g})"


UNIFORM = Beta(1, 1, _default=True)


@dataclass(frozen=True)
class Described:
    """Stands in for a PyMC prior on a finished fit, which keeps no PyMC object."""

    description: str
    # Whether the model lets classes or surveys learn this from each other.
    pooled: bool = field(default=False, repr=False)

    def __str__(self) -> str:
        return self.description


class ByClass(dict[str, Any]):
    """A value for each class of what classes otherwise share. Only a PyMC model can hold it."""


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Priors, and the two assumptions that the data cannot check.

    Any field may also be a PyMC distribution made with ``.dist()``; ``mcmc``, ``bna`` and ``up``
    then run through PyMC. So they do when ``p_interview``, ``p_maybe`` or one of the odds is given
    as ``{class: value}``, which lets it differ by class. A class left out has the default.

    Parameters
    ----------
    size
        ``(low, high)``: the population lies in this range with probability 0.95. With several
        classes, ``{class: (low, high)}``. The default is round(LogNormal(0, 10)) in each class.
    p_capture
        A `Beta` prior on a plant's chance of being counted, or ``{class: Beta}``.
    p_interview, p_maybe
        `Beta` priors on the chance of an interview once counted, and of answering "maybe".
    maybe_odds
        The odds of "maybe" for a counted plant over those for a missed one.
    detection_odds
        The odds of being counted for a person over those for a plant.
    pooling
        Whether classes learn their ``p_capture`` from each other: "none" (the paper's prior),
        "partial", or "complete" (one chance for all). "auto" is "partial" from three classes up,
        unless ``p_capture`` is stated, and otherwise "none".

    Examples
    --------
    >>> Priors(size=(1200, 2000), p_capture=Beta(8, 4)).size
    (1200.0, 2000.0)
    """

    size: Any = None
    p_capture: Any = UNIFORM
    p_interview: Any = UNIFORM
    p_maybe: Any = UNIFORM
    maybe_odds: Any = 1.0
    detection_odds: Any = 1.0
    pooling: str = "auto"

    def __post_init__(self) -> None:
        require_choice("pooling", self.pooling, ("auto", *POOLINGS))
        stated_capture = "p_capture" in stated(self)
        if stated_capture and (
            self.pooling == "partial"
            or (self.pooling == "complete" and isinstance(self.p_capture, Mapping))
        ):
            raise InputError(
                f"With {self.pooling} pooling the classes take their p_capture from each other, "
                "so your prior on it would not be used. Leave out one of the two."
            )
        for name, value in stated(self).items():
            if isinstance(value, Mapping):
                kind = dict if name in ("size", "p_capture") else ByClass
                value = kind({str(key): _checked(name, each) for key, each in value.items()})
            elif not is_custom(value):
                value = _checked(name, value)
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        names = [*FIELDS, *["pooling"] * (self.pooling != "auto")]
        return f"Priors({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


def is_custom(prior: object) -> bool:
    """Whether this needs a PyMC model, told without importing PyMC."""
    tensor = hasattr(prior, "owner") and hasattr(prior, "type")
    return tensor or isinstance(prior, Described | ByClass)


def stated(priors: Priors) -> dict[str, Any]:
    """The priors and odds that differ from the defaults."""
    return {
        name: value
        for name in FIELDS
        if (value := getattr(priors, name)) is not (default := getattr(Priors, name))
        and not ((isinstance(value, Beta) or is_number(value)) and value == default)
    }


def pooling_of(survey: Survey, priors: Priors) -> str:
    """Either "none", "partial" or "complete". A lone class has nothing to be pooled with."""
    classes = len(survey._parts.names)
    if priors.pooling != "auto":
        return priors.pooling if classes > 1 else "none"
    unstated = isinstance(priors.p_capture, Beta) and priors.p_capture._default
    return "partial" if unstated and classes >= LEAST_TO_POOL else "none"


def user_pooled(priors: Priors) -> bool:
    return isinstance(priors.p_capture, Described) and priors.p_capture.pooled


def is_tied(survey: Survey, priors: Priors) -> bool:
    """Whether a class's chance of being counted draws on other plants than its own."""
    return pooling_of(survey, priors) != "none" or user_pooled(priors)


def custom_names(priors: Priors) -> list[str]:
    return [name for name, value in stated(priors).items() if is_custom(value)]


def overridden(priors: Priors | None, **changes: Any) -> Priors:
    """``priors``, or the defaults, with every change that is not None."""
    if not isinstance(priors, Priors | None):
        raise InputError("priors must be made with bayescr.Priors(...).")
    changes = {name: value for name, value in changes.items() if value is not None}
    return replace(priors or Priors(), **changes) if changes or priors is None else priors


def without_beliefs(priors: Priors) -> Priors:
    """The two assumptions and the pooling. It is the same object if nothing else was stated."""
    odds = {name: getattr(priors, name) for name in ODDS}
    return Priors(**odds, pooling=priors.pooling) if set(stated(priors)) - set(ODDS) else priors


def per_class(priors: Priors, name: str, survey: Survey) -> list[Any]:
    """The built-in prior of one field, for each class."""
    value, classes = getattr(priors, name), survey._parts.names
    if not isinstance(value, Mapping):
        if name == "size" and value is not None and len(classes) > 1:
            raise InputError(
                "A single size range is ambiguous for a survey with classes. Give a range for "
                f"each class that you know about, by name: {listed(map(quote, classes))}."
            )
        return [value] * len(classes)
    if unknown := [key for key in value if key not in classes]:
        raise InputError(
            f"The prior on {name} names the class {quote(unknown[0])}, which the survey does not "
            f"have. Its classes are {listed(map(quote, classes))}."
        )
    return [value.get(key, getattr(Priors, name)) for key in classes]


def class_priors(priors: Priors, survey: Survey) -> list[tuple[Any, Any]]:
    """Each class's built-in priors on ``p_capture`` and on the size."""
    captures, sizes = (per_class(priors, name, survey) for name in ("p_capture", "size"))
    return list(zip(captures, sizes, strict=True))


def require_usable(priors: Priors, survey: Survey) -> None:
    """Refuse priors that do not belong to this survey, since they would be ignored."""
    for name, value in stated(priors).items():
        if isinstance(value, Described):
            raise InputError(
                f"The prior on {name} is only the description of a PyMC prior, kept on an earlier "
                "fit. Pass the PyMC distribution itself."
            )
        if name == "p_interview" and survey.interviewed is None:
            raise InputError(
                "There is a prior on p_interview but the survey has no interviews. Leave the "
                "prior out, or add 'interviewed' to the survey."
            )
        if isinstance(value, Mapping) or not is_custom(value):
            per_class(priors, name, survey)


def _checked(name: str, value: Any) -> Any:
    if name in ODDS:
        return number_between(name, value, 0.001, 1000)
    if name in PROBABILITIES:
        if not isinstance(value, Beta):
            raise InputError(
                f"{name}: {quote(value)} is not a prior. Give bayescr.Beta(a, b) or a PyMC "
                "distribution such as pm.Beta.dist(8, 2)."
            )
        return value
    return checked_range(value)


def encoded(prior: Any) -> Any:
    """One prior as JSON, for a saved fit."""
    if isinstance(prior, Beta):
        return {"beta": [prior.a, prior.b]}
    if isinstance(prior, Described):
        return {"pymc": prior.description, "pooled": prior.pooled}
    if isinstance(prior, dict):
        return {"classes": {name: encoded(each) for name, each in prior.items()}}
    return prior


def decoded(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    if "classes" in stored:
        return {name: decoded(each) for name, each in stored["classes"].items()}
    if "beta" in stored:
        return Beta(*stored["beta"])
    return Described(stored["pymc"], stored.get("pooled", False))
