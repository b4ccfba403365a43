"""The Bayesian normal approximation: a normal curve at the mode of log H and the logits."""

from dataclasses import replace
from functools import partial

from bayescr.core.estimates import Solution
from bayescr.core.settings import Settings
from bayescr.numerics.size_prior import size_prior
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews
from bayescr.plants.methods.contract import Method
from bayescr.plants.methods.peak import around_mode, tied
from bayescr.plants.methods.peak.surface import ClassSurface
from bayescr.plants.priors import PROBABILITIES, Priors, class_priors, pooling_of
from bayescr.plants.survey import DESIGNS, Survey


def solve(survey: Survey, priors: Priors, settings: Settings, *, full: bool = False) -> Solution:
    """The paper's version leaves out the Jacobian of log H; ``full`` puts it in."""
    method = "bna-full" if full else "bna"
    stated = class_priors(priors, survey)
    surfaces = [
        ClassSurface(
            counts,
            maybes_inform_interviews(survey),
            capture.a,
            capture.b,
            size_prior(size),
            size_jacobian=full,
        )
        for counts, (capture, size) in zip(class_counts(survey), stated, strict=True)
    ]
    closed_form = pooling_of(survey, priors) == "none" and survey.design_effect == 1
    return (around_mode if closed_form else tied).solve(method, survey, surfaces, priors, settings)


BNA = Method(
    name="bna",
    solve=solve,
    priors=("size", *PROBABILITIES),
    pymc_priors=("size", *PROBABILITIES),
    # The joint mode of a hierarchy is at complete pooling, where a normal curve says nothing of κ.
    poolings=("none", "complete"),
    designs=DESIGNS,
    through_pymc=f"{__package__}.through_pymc:solve",
)
BNA_FULL = replace(
    BNA,
    name="bna-full",
    solve=partial(solve, full=True),
    through_pymc=f"{__package__}.through_pymc:solve_full",
    variant=True,
)
