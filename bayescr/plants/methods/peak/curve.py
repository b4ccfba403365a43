"""A normal curve on the log sizes and the logits, as a method's answer."""

import numpy as np
from scipy.special import expit

from bayescr.core.errors import NotApplicableError
from bayescr.core.estimates import Array, Solution
from bayescr.numerics import normal
from bayescr.plants import cautions
from bayescr.plants.draws import as_variables, class_keys
from bayescr.plants.survey import Survey

# A centre, and the rows that turn standard normal scores into departures from it.
Linear = tuple[Array, Array]


def normal_solution(
    survey: Survey, curve: dict[str, Linear], scores: Array, level: float
) -> Solution:
    """``curve`` has log "H", then each probability's logit. Sums follow by the delta method."""
    solution, parts = Solution(estimates={}), survey._parts
    sizes, spread = np.exp(curve["H"][0]), curve["H"][1]
    for name, part in parts.every.items():
        rows = list(part.rows)
        size = float(sizes[rows].sum())
        sd = float(np.linalg.norm(sizes[rows] @ spread[rows])) / size
        solution.estimates["H", name] = normal.size_estimate(size, sd, level)
        solution.curves["H", name] = normal.size_curve(size, sd)
    draws = {}
    for name, (centre, spread) in curve.items():
        draws[name] = (np.exp if name == "H" else expit)(centre + scores @ spread.T)
        keys = class_keys(name, parts.names) if centre.size > 1 else [(name, None)]
        for key, theta, sd in zip(keys, centre, np.linalg.norm(spread, axis=1), strict=True):
            if name != "H":
                solution.estimates[key] = normal.probability_estimate(
                    float(theta), float(sd), level
                )
    solution.variables = as_variables(draws)
    solution.notices += cautions.below_counted(survey, solution.estimates)
    return solution


def no_peak(method: str, instead: str) -> NotApplicableError:
    return NotApplicableError(
        f"{method} found no peak that a normal curve can describe: the mode is on a boundary or "
        f"the posterior is flat. Use {instead}."
    )
