"""Estimates and intervals from the mode and its curvature, for `bna` and `mle` alike.

On a boundary there is no curvature to use. A size then gets a profile interval and a probability
an exact binomial one; neither has an sd.
"""

import math

import numpy as np
from scipy.special import expit, logit

from bayescr.core.errors import Notice, listed
from bayescr.core.estimates import Array, Estimate, Key, Solution, normal_score
from bayescr.core.settings import Settings
from bayescr.numerics import normal
from bayescr.plants import cautions
from bayescr.plants.draws import as_variables, class_keys, keys_of
from bayescr.plants.likelihood import maybes_inform_interviews, total
from bayescr.plants.methods.peak.mode import CONVERGED, Mode, find_mode
from bayescr.plants.methods.peak.surface import ClassSurface
from bayescr.plants.priors import Priors
from bayescr.plants.survey import Survey

_DRAWS = 1000


def solve(
    method: str,
    survey: Survey,
    surfaces: list[ClassSurface],
    priors: Priors | None,
    settings: Settings,
) -> Solution:
    """With ``priors``, a normal approximation to the posterior; without, maximum likelihood."""
    counts, level = [surface.counts for surface in surfaces], settings.level
    interviews = float(total(counts, "interviews")), float(total(counts, "non_interviews"))
    answers = float(total(counts, "maybe")), float(total(counts, "yes") + total(counts, "no"))
    if priors is not None:
        interviews = interviews[0] + priors.p_interview.a, interviews[1] + priors.p_interview.b
        answers = answers[0] + priors.p_maybe.a, answers[1] + priors.p_maybe.b
    mode = find_mode(surfaces, interviews, maybes_inform_interviews(survey))

    # Given logit q the log sizes are independent, and each moves with it at its own slope.
    q_variance = 1 / mode.q_precision if mode.q_precision > 0 else 0.0
    slopes = -mode.coupling / mode.size_precision
    log_variances = 1 / mode.size_precision + slopes**2 * q_variance

    solution = Solution(estimates={}, diagnostics={"converged": mode.remaining < CONVERGED})
    captures = {}
    for i, (_, name) in enumerate(class_keys("H", survey._parts.names)):
        surface, size = surfaces[i], float(mode.sizes[i])
        if mode.regular[i]:
            _add_size(solution, ("H", name), size, math.sqrt(log_variances[i]), level)
            theta, slope, variance = _capture_given_size(surface, size)
            sd = math.sqrt(variance + slope**2 * log_variances[i])
            captures["p_capture", name] = normal.probability_estimate(theta, sd, level)
        else:
            solution.estimates["H", name] = _profile(surface, size, mode.tilt, level)
            counted, missed = surface.capture_powers(size)
            share = counted / (counted + missed) if counted else 0.0
            found, no = surface.counts.found, surface.counts.no
            captures["p_capture", name] = _binomial(min(share, 1), found, no, level)
    parts = survey._parts
    for name in (None, *parts.sums) if len(surfaces) > 1 else ():
        rows = list(parts.every[name].rows)
        if mode.regular[rows].all():
            sizes = mode.sizes[rows]
            own = (sizes**2 / mode.size_precision[rows]).sum()
            sd = math.sqrt(own + (sizes @ slopes[rows]) ** 2 * q_variance) / sizes.sum()
            _add_size(solution, ("H", name), float(sizes.sum()), float(sd), level)
        else:
            summed = [solution.estimates["H", parts.names[row]] for row in rows]
            solution.estimates["H", name] = _combined(summed)
    estimates = {key: solution.estimates[key] for key in keys_of("H", parts)} | captures
    if survey.interviewed is not None:
        estimates["p_interview", None] = _shared(mode.q, mode.q_precision, interviews, level)
    m = answers[0] / sum(answers) if sum(answers) else 0.0
    estimates["p_maybe", None] = _shared(m, m * answers[1], answers, level)

    solution.estimates = estimates
    solution.notices = _notices(method, survey, solution)
    if priors is None:
        solution.estimates = {key: e._replace(mean=None) for key, e in estimates.items()}
    elif mode.regular.all() and not settings.summary_only:
        draws = _draw(surfaces, mode, q_variance, answers, settings)
        names = [name for name in draws if name != "p_interview" or survey.interviewed is not None]
        solution.variables = as_variables({name: draws[name] for name in names})
    return solution


def _add_size(solution: Solution, key: Key, size: float, log_sd: float, level: float) -> None:
    solution.estimates[key] = normal.size_estimate(size, log_sd, level)
    solution.curves[key] = normal.size_curve(size, log_sd)


def _capture_given_size(surface: ClassSurface, size: float) -> tuple[float, float, float]:
    """The best logit p, its slope in log H, and its variance with H fixed."""
    counted, missed = surface.capture_powers(size)
    return math.log(counted / missed), -size / missed, 1 / counted + 1 / missed


def _shared(share: float, precision: float, powers: tuple[float, float], level: float) -> Estimate:
    if precision > 0:
        return normal.probability_estimate(float(logit(share)), precision**-0.5, level)
    return _binomial(share, round(powers[0]), round(powers[1]), level)


def _binomial(share: float, successes: int, failures: int, level: float) -> Estimate:
    low, high = cautions.binomial_interval(successes, successes + failures, level)
    return Estimate(share, math.nan, math.nan, min(low, share), max(high, share))


def _profile(surface: ClassSurface, size: float, tilt: float, level: float) -> Estimate:
    """The whole numbers at which the likelihood is within the χ² cut-off of its maximum."""
    from scipy.optimize import brentq

    # The vague prior's spike at zero would swamp a profile of the posterior.
    likelihood = ClassSurface(surface.counts, surface.tilted)
    least = surface.counts.least_people

    def height(log_excess: float) -> float:
        return likelihood.at(likelihood.floor + math.expm1(log_excess), tilt).value

    grid = np.linspace(0, math.log(likelihood.ceiling), 60)
    heights = np.array([height(x) for x in grid])
    cutoff = heights.max() - normal_score(level) ** 2 / 2
    first, last = np.flatnonzero(heights >= cutoff)[[0, -1]]

    def crossing(index: int) -> float:
        return least + math.expm1(brentq(lambda x: height(x) - cutoff, *grid[index : index + 2]))

    lower = math.floor(crossing(first - 1)) if first else least
    upper = math.ceil(crossing(last)) if last + 1 < grid.size else math.inf
    return Estimate(size, math.nan, math.nan, min(lower, size), max(upper, size))


def _combined(classes: list[Estimate]) -> Estimate:
    """A total whose limits are its classes' distances to theirs, added in quadrature."""
    size = sum(e.estimate for e in classes)
    if math.isinf(size):
        return Estimate(size, math.nan, math.nan, sum(e.lower for e in classes), size)
    below = math.hypot(*(e.estimate - e.lower for e in classes))
    above = math.hypot(*(e.upper - e.estimate for e in classes))
    return Estimate(size, math.nan, math.nan, size - below, size + above)


def _notices(method: str, survey: Survey, solution: Solution) -> list[Notice]:
    notices = list(cautions.few_plants(survey, method))
    if edges := [key for key, e in solution.estimates.items() if math.isnan(e.sd)]:
        notices.append(
            Notice(
                "boundary",
                f"The maximum is on a boundary, or too flat for a normal curve, for "
                f"{listed(name + cautions.in_class(of) for name, of in edges)}. There is no sd or "
                "mean; the interval is a profile or binomial one, and may have no upper limit. "
                "Use the exact method.",
            )
        )
    if not solution.diagnostics["converged"]:
        notices.append(normal.not_converged(method))
    return notices + list(cautions.below_counted(survey, solution.estimates))


def _draw(
    surfaces: list[ClassSurface],
    mode: Mode,
    q_variance: float,
    answers: tuple[float, float],
    settings: Settings,
) -> dict[str, Array]:
    rng, shape = settings.rng(), settings.shape(_DRAWS, len(surfaces))
    q_shift = math.sqrt(q_variance) * rng.standard_normal(shape)
    own = rng.standard_normal((*shape, len(surfaces))) / np.sqrt(mode.size_precision)
    size_shift = own - q_shift[..., None] * mode.coupling / mode.size_precision
    theta, slope, variance = np.array(list(map(_capture_given_size, surfaces, mode.sizes))).T
    m_sd = math.sqrt(1 / answers[0] + 1 / answers[1])
    return {
        "H": mode.sizes * np.exp(size_shift),
        "p_capture": expit(rng.normal(theta + slope * size_shift, np.sqrt(variance))),
        "p_interview": expit(logit(mode.q) + q_shift),
        "p_maybe": expit(rng.normal(math.log(answers[0] / answers[1]), m_sd, shape)),
    }
