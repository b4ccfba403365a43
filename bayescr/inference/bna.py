"""The Bayesian normal approximation: a normal curve at the mode of log H and the logits."""

from bayescr.data.priors import ODDS, Priors, class_priors, refuse
from bayescr.data.survey import Survey
from bayescr.inference import around_mode
from bayescr.inference.settings import Settings
from bayescr.inference.surface import ClassSurface
from bayescr.models.likelihood import class_counts
from bayescr.models.size_prior import size_prior
from bayescr.solution import Solution


def solve(survey: Survey, priors: Priors, settings: Settings, *, full: bool = False) -> Solution:
    """The paper's version leaves out the Jacobian of log H; ``full`` puts it in."""
    method = "bna-full" if full else "bna"
    refuse(method, priors, ODDS, "exact or mcmc")
    stated = class_priors(priors, survey)
    surfaces = [
        ClassSurface(counts, capture.a, capture.b, size_prior(size), size_jacobian=full)
        for counts, (capture, size) in zip(class_counts(survey), stated, strict=True)
    ]
    return around_mode.solve(method, survey, surfaces, priors, settings)
