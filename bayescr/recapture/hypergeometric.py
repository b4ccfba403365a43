"""The law of the number recaught, and the interval for N that inverts it."""

import math
from bisect import bisect_left
from functools import lru_cache

import numpy as np

from bayescr.core.estimates import Array
from bayescr.numerics.special import normalised


def recaught_law(size: int, marked: int, caught: int) -> tuple[Array, Array]:
    """Every number recaught that has any probability to speak of, and those probabilities.

    Built from the ratios of neighbours, which stay exact where factorials of N would cancel.
    """
    mean = marked * caught / size
    reach = 9 * math.sqrt(mean * (1 - marked / size) * (1 - caught / size)) + 25
    low = max(0, marked + caught - size, math.floor(mean - reach))
    s = np.arange(low, min(marked, caught, math.ceil(mean + reach)) + 1.0)
    ratios = (marked - s[:-1]) * (caught - s[:-1]) / s[1:] / (float(size - marked - caught) + s[1:])
    return s, normalised(np.append(0, np.log(ratios).cumsum()))


@lru_cache(maxsize=4096)
def size_interval(marked: int, caught: int, recaught: int, level: float) -> tuple[float, float]:
    """Every N under which the number recaught lies in neither tail."""
    tail, seen = (1 - level) / 2, marked + caught - recaught

    def at_most(size: int, most: int) -> float:
        s, mass = recaught_law(size, marked, caught)
        return float(mass[s <= most].sum())

    def first_size(most: int, probability: float) -> int:
        # By Markov's inequality, the probability is reached by this size.
        top = seen + math.ceil(marked * caught / (most + 1) / (1 - probability))
        step = 1 + top // 2**62
        sizes = range(seen, top + step, step)
        return seen + step * bisect_left(
            sizes, True, key=lambda size: at_most(size, most) > probability
        )

    upper = max(first_size(recaught - 1, 1 - tail) - 1, seen) if recaught else math.inf
    return float(first_size(recaught, tail)), float(upper)
