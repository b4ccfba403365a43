"""The Bayesian normal approximation: a normal curve at the mode of log H and the logits."""

from bayescr.core.settings import Settings
from bayescr.core.solution import Solution
from bayescr.numerics.size_prior import size_prior
from bayescr.plants.likelihood import class_counts
from bayescr.plants.methods.peak import around_mode
from bayescr.plants.methods.peak.surface import ClassSurface
from bayescr.plants.priors import ODDS, Priors, class_priors, refuse
from bayescr.plants.survey import Survey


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
