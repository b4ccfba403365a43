"""Warnings about what the prior does to a sum of classes, with pooling and without."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import chdtrc

from bayescr.core.errors import Notice, quote
from bayescr.core.estimates import Array, Solution, normal_score
from bayescr.plants.draws import TOTAL
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.priors import LEAST_TO_POOL, Priors, is_custom, pooling_of, user_pooled
from bayescr.plants.survey import Survey

# Shifts are in standard errors of the total. One of this size costs about 3 points of coverage.
_MATERIAL = 0.5
_LARGE_SHARE = 0.25
# Chosen by simulation: lower limits warn of many pooled totals that cover well.
_MANY, _MATERIAL_POOLED = 15, 0.75


def about_the_sum(
    survey: Survey, priors: Priors, solution: Solution, level: float
) -> Iterator[Notice]:
    pooling = pooling_of(survey, priors)
    if pooling == "none" and len(survey._parts.names) < LEAST_TO_POOL:
        return
    odds = priors.detection_odds, priors.maybe_odds
    if user_pooled(priors) or any(map(is_custom, odds)):
        return
    # A stated size is meant to move the total. A PyMC one is as often there only to be proper.
    if priors.size is not None and (pooling != "none" or not is_custom(priors.size)):
        return
    size = solution.estimate(TOTAL)
    error = (size.estimate - size.lower) / normal_score(level)
    if not (math.isfinite(error) and "p_maybe" in dict(solution.parameters())):
        return
    people, found, plants = _as_if_sure(survey, priors)
    # Chapman's ratio is nearly unbiased in each class, and so in their sum.
    unbiased = _sizes(people, (found + 1) / (plants + 1), priors)
    if pooling != "none":
        whole, names = size.estimate, survey._parts.names
        pooled = np.array([solution.estimate(("H", name)).estimate for name in names])
        own = _sizes(people, (found + 0.5) / (plants + 1), priors)
        # A class with no plants has only its pooled size.
        yield from _pulled(names, whole, pooled, np.where(plants > 0, own, pooled), error)
        if pooling == "complete":
            yield from _unalike(survey)
        elif len(names) >= _MANY:
            yield from _still_high(whole, np.where(plants > 0, unbiased, pooled), error)
    elif plants.all() and not isinstance(priors.p_capture, Mapping):
        plain = unbiased.sum()
        if plain > 0 and abs(size.estimate - plain) > max(_MATERIAL * error, 0.01 * plain):
            yield Notice(
                "many-classes",
                f"Each of the {len(people)} classes is estimated on its own, and what the prior or "
                f"the method adds to each mounts up: the total is {size.estimate / plain - 1:+.0%} "
                f"from the {plain:,.0f} that the plants alone suggest, and its interval does not "
                "allow for that. Use exact with partial pooling.",
            )


def _as_if_sure(survey: Survey, priors: Priors) -> Array:
    """Rows: the people counted, and the plants found and placed that would tell as much alone."""
    classes = class_counts(survey)
    interviews = total(classes, "interviews")
    q = interviews / max(interviews + total(classes, "non_interviews"), 1)
    m = total(classes, "maybe") / max(total(classes, "plants") - total(classes, "interviewed"), 1)
    unsure_odds = (1 - q) * priors.maybe_odds / (1 + (priors.maybe_odds - 1) * m)
    rows = []
    for c in classes:
        # A counted plant is less often unsure than a missed one, so the sure ones are reweighted.
        found = c.interviewed + c.yes / max(1 - m * unsure_odds / max(1 - q, 1e-9), 0.05)
        missed = c.no / max(1 - m, 0.05)
        chance = found / (found + missed) if found + missed else 0
        sure = (c.found + c.no) / survey.design_effect
        rows.append([c.unexplained - c.rough_maybes_counted(unsure_odds), chance * sure, sure])
    return np.array(rows).T


def _sizes(people: Array, chance: Array, priors: Priors) -> Array:
    return people * (1 + (1 / chance - 1) / priors.detection_odds)


def _pulled(
    names: Sequence[str], whole: float, sizes: Array, own: Array, error: float
) -> Iterator[Notice]:
    """Pooling's own weakness: one large class that is unlike the rest."""
    shifts = {}
    for name, pooled, alone in zip(names, sizes, own, strict=True):
        if pooled >= _LARGE_SHARE * whole > 0 and abs(alone - pooled) > _MATERIAL * error:
            shifts[name] = pooled, alone
    if shifts:
        name, (pooled, alone) = max(shifts.items(), key=lambda pair: abs(pair[1][0] - pair[1][1]))
        yield Notice(
            "pooling-conflict",
            f"Class {quote(name)} holds {pooled / whole:.0%} of the total, and pooling moves it "
            f"from about {alone:,.0f}, by its own plants, to {pooled:,.0f}. If it really is unlike "
            f"the rest, the total is too {'low' if alone > pooled else 'high'}. Compare with "
            "pooling 'none', and place more plants there next time.",
        )


def _still_high(whole: float, own: Array, error: float) -> Iterator[Notice]:
    """Classes that differ are pooled only a little, so some of the prior's additions remain."""
    plain = own.sum()
    if plain > 0 and whole - plain > max(_MATERIAL_POOLED * error, 0.01 * plain):
        yield Notice(
            "many-classes",
            f"Even with pooling, what the prior adds to each of the {len(own)} classes mounts up: "
            f"the total is {whole / plain - 1:+.0%} from the {plain:,.0f} that the plants alone "
            "suggest, and its lower limit may be too high. Merge classes that you expect to be "
            "alike, so that each has more plants.",
        )


def _unalike(survey: Survey) -> Iterator[Notice]:
    found, sure = np.array([[c.found, c.found + c.no] for c in class_counts(survey)]).T
    share = found.sum() / max(sure.sum(), 1)
    if 0 < share < 1 and (freedom := np.count_nonzero(sure) - 1):
        spread = ((found - sure * share) ** 2 / np.maximum(sure, 1)).sum() / (share * (1 - share))
        if (p_value := chdtrc(freedom, spread / survey.design_effect)) < 0.05:
            yield Notice(
                "pooling-conflict",
                "Complete pooling gives every class one chance of being counted, but their plants "
                f"were found at different rates (p = {p_value:.2g}). Use partial pooling.",
            )
