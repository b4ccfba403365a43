"""The Chapman-Bailey estimator, which must guess whether the unsure plants were counted."""

import math
from dataclasses import replace
from functools import partial

from bayescr.core.errors import Notice
from bayescr.core.estimates import Estimate, Solution, normal_score
from bayescr.core.settings import Settings
from bayescr.plants import cautions
from bayescr.plants.draws import TOTAL
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.methods.contract import Method
from bayescr.plants.priors import Priors
from bayescr.plants.survey import Survey


def solve(survey: Survey, priors: Priors, settings: Settings, *, maybes_seen: bool) -> Solution:
    """H = (M + 1)(Y + 1)/(s + 1) − M − 1, with s plants seen. Classes are pooled."""
    classes, notices = class_counts(survey), []
    plants, count = total(classes, "plants"), total(classes, "count")
    seen = total(classes, "found") + maybes_seen * total(classes, "most_maybes_counted")
    size = (plants + 1) * (count + 1) / (seen + 1) - plants - 1

    share = seen / max(plants, 1)
    error = math.sqrt(share * (1 - share) * (1 - seen / (count + 1)) / (plants + 1))
    half = normal_score(settings.level) * error
    low, high, sd = (
        share - half,
        share + half,
        (count + 1) * error / share**2 if error else math.nan,
    )
    if not error:
        low, high = cautions.binomial_interval(seen, plants, settings.level)
        notices.append(
            Notice(
                "boundary",
                "None or all of the plants are taken as counted, so Chapman-Bailey has no sd. Its "
                "interval uses exact binomial limits for the share counted.",
            )
        )
    lower = min(max((count + 1) / high - plants - 1, 0), size)
    upper = max((count + 1) / low - plants - 1, size) if low > 0 else math.inf
    if math.isinf(upper):
        notices.append(
            Notice(
                "no-upper-limit",
                "Too few plants were counted for the interval to have an upper limit.",
            )
        )
    if len(classes) > 1:
        notices.append(
            Notice(
                "classes-pooled",
                "Chapman-Bailey pools the classes. It is biased unless the plants were spread over "
                "them as the people are.",
            )
        )
    estimates = {TOTAL: Estimate(size, None, sd, lower, upper)}
    return Solution(
        estimates=estimates, notices=[*notices, *cautions.below_counted(survey, estimates)]
    )


SEEN = Method(
    name="chapman-bailey-seen", solve=partial(solve, maybes_seen=True), parameters=(), variant=True
)
UNSEEN = replace(SEEN, name="chapman-bailey-unseen", solve=partial(solve, maybes_seen=False))
