"""Normal curves on the log or logit scale, carried back to sizes and probabilities."""

import math

import numpy as np
from scipy.special import expit, ndtri

from bayescr.core.errors import Notice
from bayescr.core.estimates import CURVE_LEVELS, Curve, Estimate, normal_score

_HERMITE_NODES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
_HERMITE_SHARES = _HERMITE_WEIGHTS / _HERMITE_WEIGHTS.sum()
_CURVE_SCORES = ndtri(CURVE_LEVELS)


def size_estimate(size: float, log_sd: float, level: float) -> Estimate:
    """The mode, the log-normal mean, and the sd by the delta method."""
    stretch = math.exp(normal_score(level) * log_sd)
    mean = size * math.exp(log_sd**2 / 2)
    return Estimate(size, mean, size * log_sd, size / stretch, size * stretch)


def size_curve(size: float, log_sd: float) -> Curve:
    return Curve(size * np.exp(log_sd * _CURVE_SCORES), CURVE_LEVELS)


def probability_estimate(theta: float, logit_sd: float, level: float) -> Estimate:
    half = normal_score(level) * logit_sd
    mode, rest, lower, upper = expit((theta, -theta, theta - half, theta + half)).tolist()
    mean = float(expit(theta + logit_sd * _HERMITE_NODES) @ _HERMITE_SHARES)
    return Estimate(mode, mean, mode * rest * logit_sd, lower, upper)


def not_converged(method: str) -> Notice:
    return Notice(
        "not-converged",
        f"The search for the maximum did not converge, so the {method} figures are unreliable or "
        "missing. Use exact or mcmc.",
    )
