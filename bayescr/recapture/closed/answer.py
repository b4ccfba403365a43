"""What each closed estimator returns."""

from typing import NamedTuple

from bayescr.core.errors import NotApplicableError, Notice
from bayescr.core.estimates import Array


class Answer(NamedTuple):
    size: float
    variance: float
    # Packages mean different things by one name, so each answer says which formula it used.
    variant: str
    notice: Notice | None = None


def needing_histories(statistic: Array | None) -> Array:
    if statistic is None:
        raise NotApplicableError("it needs the captures by occasion, not the frequencies alone")
    return statistic


def delta_variance(counts: Array, slopes: Array, size: float) -> float:
    """The variance of a function of multinomial counts, from its slope in each."""
    return float(counts @ slopes**2 - (counts @ slopes) ** 2 / size)
