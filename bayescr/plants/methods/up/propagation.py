"""Uncertainty propagation: learn p from the plants alone, then scale up the people counted.

H0 = (U − z)/p, and H ~ Normal(H0, H0 (1 − p)/p). Under Beta priors the draws are independent.
"""

import math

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
from bayescr.plants.priors import PROBABILITIES, Beta, Priors, per_class
from bayescr.plants.survey import Survey

_DRAWS = 10_000


def solve(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    classes, capture_priors = class_counts(survey), per_class(priors, "p_capture", survey)
    rng, shape = settings.rng(), settings.shape(_DRAWS, len(classes))
    pairs = list(zip(classes, capture_priors, strict=True))
    evidence = [c.log_ways + betaln(*_capture_given(c, prior, c.z)) for c, prior in pairs]
    shared = Shared.of(survey, classes, priors, sum(c.z.size - 1 for c in classes))
    z_mass = normalised(running_totals(evidence)[-1] + shared.log_weights())
    drawn, by_class = shared.draw(rng, evidence, z_mass, shape[0] * shape[1])

    z = np.stack(by_class, axis=1).reshape(*shape, -1)
    powers = [_capture_given(c, prior, z[..., i]) for i, (c, prior) in enumerate(pairs)]
    counted, missed = (np.stack(power, axis=-1) for power in zip(*powers, strict=True))
    draws = {"p_capture": rng.beta(counted, missed)}
    draws |= {name: values.reshape(shape) for name, values in drawn.items()}
    solution = propagate(survey, z, draws, rng, settings.level)
    people = np.array([c.unexplained for c in classes]) - z
    # The tail of 1/p is set by the smallest power of p that leaves someone to scale up.
    tails = np.array([c.found + prior.a if c.unexplained else np.inf for c, prior in pairs])
    _set_moments(solution, survey, people, counted, missed, tails)
    return solution


def propagate(
    survey: Survey, z: Array, draws: dict[str, Array], rng: np.random.Generator, level: float
) -> Solution:
    """Add H and H0 to draws of the probabilities and of the counted maybes ``z``."""
    classes = class_counts(survey)
    capture = np.maximum(draws["p_capture"], 1e-70)
    scaled = (np.array([c.unexplained for c in classes]) - z) / capture
    size = np.maximum(rng.normal(scaled, np.sqrt(scaled * (1 - capture) / capture)), 0)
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


def _capture_given(counts: ClassCounts, prior: Beta, z: Array) -> tuple[Array, Array]:
    return counts.found + z + prior.a, counts.no + counts.maybe - z + prior.b


def _set_moments(
    solution: Solution, survey: Survey, people: Array, a: Array, b: Array, tails: Array
) -> None:
    """Replace the sample moments of H and H0, which 1/p makes erratic, by those given z."""
    inverse = (a + b - 1) / np.where(a > 1, a - 1, 1)
    inverse_square = inverse * (a + b - 2) / np.where(a > 2, a - 2, 1)
    means = people * inverse
    variances = {"H0": people**2 * inverse_square - means**2}
    variances["H"] = variances["H0"] + people * (inverse_square - inverse)
    everything = slice(None)
    parts = {of: slice(i, i + 1) for i, (_, of) in enumerate(class_keys("H", survey._parts.names))}
    for of, part in {**parts, None: everything}.items():
        tail, given_z = tails[part].min(), means[..., part].sum(axis=-1)
        mean = float(given_z.mean()) if tail > 1 else math.inf
        for name, variance in variances.items():
            spread = variance[..., part].sum(axis=-1).mean() + given_z.var()
            sd = math.sqrt(max(spread, 0)) if tail > 2 else math.inf
            solution.estimates[name, of] = solution.estimates[name, of]._replace(mean=mean, sd=sd)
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
    through_pymc=f"{__package__}.through_pymc:solve",
    parameters=(*SIZES, *PROBABILITIES),
    study_draws=2000,
)
