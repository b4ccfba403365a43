"""BNA for teams and for one shared p, where the best p given H has no closed form."""

import math

import numpy as np
from scipy.special import expit, log_expit, logit

from bayescr.core.estimates import Array, Solution
from bayescr.core.settings import Settings
from bayescr.numerics.size_prior import VagueSize
from bayescr.plants import cautions
from bayescr.plants.likelihood import maybes_inform_interviews, total
from bayescr.plants.methods.peak.curve import no_peak, normal_solution
from bayescr.plants.methods.peak.mode import FLAT
from bayescr.plants.methods.peak.surface import ClassSurface
from bayescr.plants.priors import Priors, pooling_of
from bayescr.plants.survey import Survey

_DRAWS = 1000


class _Surface:
    """The log posterior of the log sizes, the logit of each distinct p, and those of q and m."""

    def __init__(self, survey: Survey, classes: list[ClassSurface], priors: Priors) -> None:
        self.classes, self.power, size = classes, 1 / survey.design_effect, len(classes)
        self.interviews, self.q_tilts = (
            survey.interviewed is not None,
            maybes_inform_interviews(survey),
        )
        self.shared = pooling_of(survey, priors) == "complete"
        self.captures = size + np.arange(size) * (not self.shared)
        counts = [each.counts for each in classes]
        done, maybe, yes, no = (
            self.power * total(counts, n) for n in ("interviewed", "maybe", "yes", "no")
        )
        undone = total(counts, "non_interviews") - total(counts, "yes") + yes
        done += total(counts, "people_interviewed")
        # Powers of each probability and of its complement that are in no class's own term.
        pairs = [
            (c.prior_successes, c.prior_failures) for c in classes[: 1 if self.shared else size]
        ]
        if self.shared:
            # At a joint mode each further vague size tilts p: by its width, which goes as
            # sqrt(1 − p), and without the Jacobian by its 1/H. Over many classes that adds up.
            further = max(sum(isinstance(c.size_prior, VagueSize) for c in classes) - 1, 0)
            without_jacobian = further * (not classes[0].size_jacobian)
            pairs = [(pairs[0][0] - without_jacobian, pairs[0][1] + further / 2)]
        pairs += [(done + priors.p_interview.a, undone + priors.p_interview.b)]
        self.powers = np.array([*pairs, (maybe + priors.p_maybe.a, yes + no + priors.p_maybe.b)]).T

    def start(self) -> Array:
        counts = [each.counts for each in self.classes]
        found, no = np.array([[c.found, c.no] for c in counts]).T
        found, no = (
            (found.sum(keepdims=True), no.sum(keepdims=True)) if self.shared else (found, no)
        )
        p, (yes, others) = (found + 1) / (found + no + 2), self.powers
        sizes = np.array([c.rough_people_counted() for c in counts]) / p
        return np.concatenate([np.log(sizes), logit(p), np.log(yes[-2:] / others[-2:])])

    def at(self, point: Array) -> tuple[float, Array, Array]:
        """The value, gradient and Hessian. Outside the domain the value is −∞."""
        size, (yes, no) = len(self.classes), self.powers
        logits, x = point[size:], expit(point[size:])
        value = float(yes @ log_expit(logits) + no @ log_expit(-logits))
        gradient = np.append(np.zeros(size), yes * (1 - x) - no * x)
        hessian = np.diag(np.append(np.zeros(size), -(yes + no) * x * (1 - x)))
        for index, (each, capture) in enumerate(zip(self.classes, self.captures, strict=True)):
            own = [index, int(capture), point.size - 2]
            if not math.log(max(each.counts.least_people - 1, 0) + 1e-3) < point[index] < 60:
                return -math.inf, gradient, hessian
            term = self._class_term(each, *point[own])
            value += term[0]
            gradient[own] += term[1]
            hessian[np.ix_(own, own)] += term[2]
        return value, gradient, hessian

    def _class_term(
        self, surface: ClassSurface, log_size: float, theta: float, q_logit: float
    ) -> tuple[float, Array, Array]:
        counts, size, p = surface.counts, math.exp(log_size), expit(theta)
        q, tilts = expit(q_logit) * self.interviews, self.q_tilts
        base = surface.without_capture(size, tilts * float(log_expit(-q_logit)))
        counted = self.power * counts.found + counts.unexplained
        missed = self.power * counts.no + counts.maybe + size - counts.unexplained
        log_miss, untempered = float(log_expit(-theta)), (1 - self.power) * counts.maybe
        value = base.value + counted * log_expit(theta) + missed * log_miss
        value -= untempered * math.log1p(-p * q)
        # The derivatives of −log(1 − pq) in the two logits are ratio × (1 − p, 1 − q).
        ratio, rest = p * q / (1 - p * q), np.array([0, 1 - p, 1 - q])
        gradient = np.array(
            [base.h + size * log_miss, counted * (1 - p) - missed * p, -tilts * q * base.t]
        )
        hessian = np.array(
            [
                [base.hh + size * log_miss, -size * p, -tilts * q * base.ht],
                [-size * p, -(counted + missed) * p * (1 - p), 0],
                [-tilts * q * base.ht, 0, tilts * q * (q * base.tt - (1 - q) * base.t)],
            ]
        )
        bend = (1 + ratio) * np.outer(rest, rest) - np.diag(rest * (1 - rest))
        return (
            float(value),
            gradient + untempered * ratio * rest,
            hessian + untempered * ratio * bend,
        )


def solve(
    method: str, survey: Survey, classes: list[ClassSurface], priors: Priors, settings: Settings
) -> Solution:
    surface, size = _Surface(survey, classes, priors), len(classes)
    peak = _climb(surface)
    if peak is None or np.linalg.norm(peak[1][:size], axis=1).max() > FLAT:
        raise no_peak(method, "exact")
    centre, root = peak
    places = {"H": range(size), "p_capture": surface.captures, "p_interview": [-2], "p_maybe": [-1]}
    curve = {
        name: (centre[list(place)], root[list(place)])
        for name, place in places.items()
        if name != "p_interview" or surface.interviews
    }
    scores = settings.rng().standard_normal((*settings.shape(_DRAWS, size), centre.size))
    solution = normal_solution(survey, curve, scores, settings.level)
    solution.diagnostics["converged"] = True
    solution.notices += cautions.few_plants(survey, method, surface.shared)
    return solution


def _climb(surface: _Surface) -> tuple[Array, Array] | None:
    """Newton's method, always uphill. Returns the mode and a square root of the covariance."""
    point = surface.start()
    value, gradient, hessian = surface.at(point)
    for _ in range(200):
        curvatures, axes = np.linalg.eigh(-hessian)
        root = axes / np.sqrt(np.maximum(np.abs(curvatures), 1e-9))
        step = root @ (gradient @ root)
        if gradient @ step < 1e-8 + 1e-13 * abs(value):
            return (point, root) if curvatures.min() > 0 else None
        step /= max(np.abs(step).max(), 1)
        while (trial := surface.at(point + step))[0] < value:
            if np.abs(step := step / 2).max() < 1e-10:
                return None
        point, (value, gradient, hessian) = point + step, trial
    return None
