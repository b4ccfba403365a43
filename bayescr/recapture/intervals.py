"""Intervals that the classical estimators share."""

import math

from bayescr.core.estimates import Estimate, normal_score


def around_unseen(size: float, variance: float, seen: float, level: float) -> Estimate:
    """Log-normal on the units never seen (Chao, 1987), so that it cannot fall below those seen.

    Where that has no width, there is no sd and no upper limit, rather than a claim of certainty.
    """
    if math.isnan(size):
        return Estimate(size, None, math.nan, math.nan, math.nan)
    if math.isinf(size):
        return Estimate(size, None, math.nan, seen, math.inf)
    unseen = size - seen
    if not (unseen > 1e-9 * seen and variance > 0):
        return Estimate(size, None, math.nan, seen, math.nan)
    stretch = math.exp(normal_score(level) * math.sqrt(math.log1p(variance / unseen**2)))
    return Estimate(
        size, None, math.sqrt(variance), seen + unseen / stretch, seen + unseen * stretch
    )
