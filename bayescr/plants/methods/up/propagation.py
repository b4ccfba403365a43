"""Uncertainty propagation: learn p from the plants alone, then scale up the people counted.

H0 = (U − z)/p, and H ~ Normal(H0, H0 (1 − p)/p). Under Beta priors the draws are independent.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import betaln

from bayescr.core.errors import Notice
from bayescr.core.estimates import Array, Solution
from bayescr.core.settings import Settings
from bayescr.numerics.special import normalised
from bayescr.plants import cautions
from bayescr.plants.draws import SIZES, TOTAL, as_variables, class_keys, summarise_draws
from bayescr.plants.likelihood import ClassCounts, class_counts
from bayescr.plants.methods.contract import Method
from bayescr.plants.methods.exact.shared import Shared, running_totals
from bayescr.plants.methods.grid.joint import Joint, needs_grid
from bayescr.plants.priors import POOLINGS, PROBABILITIES, Beta, Priors, per_class
from bayescr.plants.survey import DESIGNS, WITHOUT_MAYBES, Survey

_DRAWS = 10_000


def solve(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    if needs_grid(survey, priors):
        return _solve_on_grid(survey, priors, settings)
    classes, capture_priors = class_counts(survey), per_class(priors, "p_capture", survey)
    rng, shape = settings.rng(), settings.shape(_DRAWS, len(classes))
    pairs = list(zip(classes, capture_priors, strict=True))
    evidence = [c.log_ways + betaln(*_capture_given(c, prior, c.z)) for c, prior in pairs]
    shared = Shared.of(survey, classes, priors, sum(c.z.size - 1 for c in classes))
    z_mass = normalised(running_totals(evidence)[-1] + shared.log_weights)
    drawn, by_class = shared.draw(rng, evidence, z_mass, shape[0] * shape[1])

    z = np.stack(by_class, axis=1, dtype=float).reshape(*shape, -1)
    counted, missed = zip(*(_capture_given(c, prior, 0) for c, prior in pairs), strict=True)
    draws = {"p_capture": rng.beta(_tiled(counted, z) + z, _tiled(missed, z) - z)}
    draws |= {name: values.reshape(shape) for name, values in drawn.items()}
    solution = propagate(survey, z, draws, rng, settings.level)
    # The tail of 1/p is set by the smallest power of p that leaves someone to scale up.
    tails = np.array([c.found + prior.a if c.unexplained else np.inf for c, prior in pairs])
    _set_moments(solution, survey, pairs, by_class)
    _mark_infinite(solution, survey, lambda rows: tails[list(rows)].min())
    return solution


def _solve_on_grid(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    joint, rng = Joint(survey, priors, plants_only=True), settings.rng()
    shape = settings.shape(_DRAWS, len(joint.sites))
    z, flat = joint.draw(rng, shape[0] * shape[1])
    draws = {name: values.reshape(shape + values.shape[1:]) for name, values in flat.items()}
    solution = propagate(survey, z.reshape(*shape, -1), draws, rng, settings.level)
    _mark_infinite(solution, survey, joint.tail_power)
    return solution


def propagate(
    survey: Survey, z: Array, draws: dict[str, Array], rng: np.random.Generator, level: float
) -> Solution:
    """Add H and H0 to draws of the probabilities and of the counted maybes ``z``."""
    classes = class_counts(survey)
    capture = np.maximum(draws["p_capture"], 1e-70)
    scaled = (_tiled([c.unexplained for c in classes], z) - z) / capture
    noise = np.sqrt(scaled * (1 - capture) / capture) * rng.standard_normal(scaled.shape)
    size = np.maximum(scaled + noise, 0)
    variables = as_variables({"H": size, "H0": scaled, **draws})
    solution = Solution(estimates=summarise_draws(variables, survey._parts, level))
    solution.variables = variables
    solution.notices += cautions.below_counted(survey, solution.estimates)
    for (name, of), estimate in solution.estimates.items():
        if name in SIZES and estimate.upper == 0:
            # Zero counted scales up to zero. Allow as many as could all have been missed.
            lowest = min(
                solution.estimates[k].lower for k in class_keys("p_capture", survey._parts.names)
            )
            upper = math.log((1 - level) / 2) / math.log1p(-min(max(lowest, 1e-70), 0.999))
            solution.estimates[name, of] = estimate._replace(upper=float(math.ceil(upper)))
            solution.notices.append(
                Notice(
                    "no-width",
                    f"Nobody{cautions.in_class(of)} was counted for up to scale up, so its "
                    "interval has no width. The upper limit shown is the most people who could "
                    "plausibly all be missed.",
                )
            )
    return solution


def _tiled(by_class: Sequence[float], draws: Array) -> Array:
    """A row for each draw of a chain, since NumPy broadcasts a short last axis slowly."""
    return np.array([by_class], dtype=float).repeat(draws.shape[1], axis=0)


def _capture_given(counts: ClassCounts, prior: Beta, z: Any) -> tuple[Any, Any]:
    return counts.found + z + prior.a, counts.no + counts.maybe - z + prior.b


def _set_moments(
    solution: Solution, survey: Survey, pairs: list[tuple[ClassCounts, Beta]], z: list[Array]
) -> None:
    """Replace the sample moments of H and H0, which 1/p makes erratic, by those given z."""
    means, variances = [], []
    for (counts, prior), drawn in zip(pairs, z, strict=True):
        (a, b), people = _capture_given(counts, prior, counts.z), counts.unexplained - counts.z
        inverse = (a + b - 1) / np.where(a > 1, a - 1, 1)
        inverse_square = inverse * (a + b - 2) / np.where(a > 2, a - 2, 1)
        shares = np.bincount(drawn, minlength=a.size) / drawn.size
        scaled = shares @ (people**2 * (inverse_square - inverse**2))
        variances.append(
            {"H0": scaled, "H": scaled + shares @ (people * (inverse_square - inverse))}
        )
        means.append((people * inverse)[drawn])
    for of, part in survey._parts.every.items():
        given_z = reduce(np.add, (means[row] for row in part.rows))
        mean, between = float(given_z.mean()), given_z.var()
        for name in SIZES:
            sd = math.sqrt(max(between + sum(variances[row][name] for row in part.rows), 0))
            solution.estimates[name, of] = solution.estimates[name, of]._replace(mean=mean, sd=sd)


def _mark_infinite(
    solution: Solution, survey: Survey, tail_power: Callable[[tuple[int, ...]], float]
) -> None:
    for (name, of), size in solution.estimates.items():
        if name in SIZES and (power := tail_power(survey._parts.every[of].rows)) <= 2:
            mean = math.inf if power <= 1 else size.mean
            solution.estimates[name, of] = size._replace(mean=mean, sd=math.inf)
    if math.isinf(solution.estimates[TOTAL].sd):
        which = "mean and sd are" if math.isinf(solution.estimates[TOTAL].mean or 0) else "sd is"
        solution.notices.append(
            Notice(
                "infinite-moment",
                f"So few plants were certainly counted that under up the {which} infinite for H "
                "and H0. The median and interval still hold.",
            )
        )


# It has no place for a size prior, since it never forms a likelihood for H.
UP = Method(
    name="up",
    solve=solve,
    priors=PROBABILITIES,
    pymc_priors=PROBABILITIES,
    poolings=POOLINGS,
    designs=(*DESIGNS, WITHOUT_MAYBES),
    through_pymc=f"{__package__}.through_pymc:solve",
    parameters=(*SIZES, *PROBABILITIES),
    study_draws=2000,
)
