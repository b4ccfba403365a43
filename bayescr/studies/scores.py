"""Reduce one method's replicates to the paper's columns, with Monte Carlo errors."""

import math

import numpy as np

from bayescr.core.estimates import Array
from bayescr.core.results import Row


def score(values: Array, weights: Array | None) -> Row:
    """``values`` has a row of (truth, estimate, sd, lower, upper) for each replicate.

    With ``weights``, the rows are all possible data: counts become probabilities, and there is no
    Monte Carlo error.
    """
    truth, estimate, sd, lower, upper = values.T
    mass = np.ones(len(values)) if weights is None else weights

    def mean(numbers: Array) -> tuple[float, float]:
        kept = np.isfinite(numbers)
        if not kept.any():
            return math.nan, math.nan
        centre = float(np.average(numbers[kept], weights=mass[kept]))
        if weights is not None or kept.sum() < 2:
            return centre, math.nan if weights is None else 0.0
        return centre, float(numbers[kept].std(ddof=1) / math.sqrt(kept.sum()))

    def count(which: Array) -> float:
        return int(which.sum()) if weights is None else float(weights[which].sum())

    with np.errstate(invalid="ignore", over="ignore"):
        target = float(truth[0]) if (truth == truth[0]).all() else mean(truth)[0]
        relative, length = (estimate - truth) / (target or math.nan), upper - lower
        square, square_error = mean(relative**2)
        scores = {
            "estimate": mean(estimate),
            "sd": mean(sd),
            "rbias": mean(relative),
            "rrmse": (math.sqrt(square), square_error / (2 * math.sqrt(square)) if square else 0.0),
            # A replicate with no interval has not covered the truth.
            "coverage": mean(((lower <= truth) & (truth <= upper)).astype(float)),
            "length": mean(length),
        }
    known = ~np.isnan(length)
    median = (
        np.quantile(length[known], 0.5, weights=mass[known], method="inverted_cdf")
        if known.any()
        else math.nan
    )
    return {
        "truth": target,
        **{name: value for name, (value, _) in scores.items()},
        "failures": count(~np.isfinite(estimate)),
        **{f"{name}_mcse": error for name, (_, error) in scores.items()},
        "median_length": float(median),
        "unbounded": count(np.isfinite(estimate) & ~np.isfinite(length)),
        "without_sd": count(np.isfinite(estimate) & ~np.isfinite(sd)),
    }
