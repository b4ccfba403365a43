"""Finish the draws of a PyMC model that holds a whole count."""

from collections.abc import Mapping

import numpy as np

from bayescr.core.estimates import Array, Solution
from bayescr.core.settings import Settings
from bayescr.numerics.special import draw_tilted
from bayescr.plants.likelihood import class_counts
from bayescr.plants.priors import Priors
from bayescr.plants.whole import cautions
from bayescr.plants.whole.count import WholeCount
from bayescr.plants.whole.totals import Totals


def with_totals(
    count: WholeCount,
    priors: Priors,
    sampled: Mapping[str, Array],
    rng: np.random.Generator,
    settings: Settings,
) -> Solution:
    """``sampled`` is by chain, draw and perhaps class."""
    chains, each = sampled["p_capture"].shape[:2]
    flat = {name: values.reshape(chains * each, -1) for name, values in sampled.items()}
    classes, tilts = class_counts(count._survey), flat["maybe_tilt"].T
    maybes = np.transpose(
        [draw_tilted(rng, c.log_ways, tilt) for c, tilt in zip(classes, tilts, strict=True)]
    )
    shares = maybes.mean(axis=0) / [max(c.maybe, 1) for c in classes]
    totals = Totals(count, shares, cautions.unknown_rows(count, priors))
    odds = flat.get("detection_odds", priors.detection_odds)
    draws = totals.draw(rng, flat["p_capture"], maybes, odds)
    for index, (name, multiplier) in enumerate(count.multipliers.items()):
        # Seeded by its name, so that the counts of one model have the same draws of it.
        own = np.random.default_rng([settings.seed, *name.encode(errors="replace")])
        draws["multiplier"][index] = multiplier.draw(own, chains * each)
    for name in ("p_interview", "p_maybe"):
        if name in flat:
            values = flat[name].T
            draws[name] = values[0] if len(values) == 1 else values[count._row]
    solution = totals.solution(draws, settings.level, chains, chains * each)
    solution.notices = list(cautions.about_the_count(totals, priors, draws, settings.level))
    return solution
