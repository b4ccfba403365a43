"""The two estimators that rest on when each unit was first seen: Zippin's and Schnabel's."""

import math

import numpy as np

from bayescr.core.errors import Notice
from bayescr.core.estimates import Array
from bayescr.numerics.special import normalised
from bayescr.recapture.closed.answer import Answer, needing_histories
from bayescr.recapture.tallies import Tally


def mb(tally: Tally) -> Answer:
    """Recaptures say nothing once capture changes behaviour. New units grow rarer by 1 − p."""
    first_on, variant = (
        needing_histories(tally.first_on),
        "conditional likelihood of first captures",
    )
    rate, t = decline(first_on), tally.occasions
    if rate == 0:
        text = "mb is infinite: new units did not grow rarer from one occasion to the next."
        return Answer(math.inf, math.nan, variant, Notice("no-upper-limit", text))
    if math.isinf(rate):
        return Answer(tally.seen, math.nan, variant)
    missed, found = math.exp(-rate * t), -math.expm1(-rate * t)
    size, law = tally.seen / found, normalised(-rate * np.arange(t))
    information = tally.seen * law @ (np.arange(t) - law @ np.arange(t)) ** 2
    variance = size * missed / found + (size * t * missed / found) ** 2 / information
    return Answer(size, float(variance), variant)


def decline(first_on: Array) -> float:
    """−log(1 − p), at which the mean wait for a first capture is the one seen."""
    from scipy.optimize import brentq

    waits = np.arange(first_on.size)
    mean = float(waits @ first_on / first_on.sum())
    if not 0 < mean < waits.mean() * (1 - 1e-12):
        return 0.0 if mean else math.inf
    return float(brentq(lambda rate: normalised(-rate * waits) @ waits - mean, 0, 50, xtol=1e-15))


def schnabel(tally: Tally) -> Answer:
    """Σ C·M / (ΣR + 1), where C units are caught, M were marked before, and R are both."""
    caught, first_on = needing_histories(tally.by_occasion), needing_histories(tally.first_on)
    marked, recaught = first_on.cumsum() - first_on, float(caught.sum() - tally.seen)
    size = float(caught @ marked) / (recaught + 1)
    # Each R is hypergeometric, which varies less than the Poisson count of the textbooks.
    whole = max(size, tally.seen)
    spread = (caught * marked / whole) @ ((1 - marked / whole) * (1 - caught / whole))
    return Answer(size, float(size**2 * spread / (recaught + 1) ** 2), "Chapman's, with ΣR + 1")
