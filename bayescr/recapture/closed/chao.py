"""Chao's lower bounds, and the sample-coverage estimator of Chao, Lee and Jeng (1992)."""

import math

import numpy as np

from bayescr.recapture.closed.answer import Answer, delta_variance, needing_histories
from bayescr.recapture.tallies import Tally


def mh_chao(tally: Tally) -> Answer:
    f1, f2 = tally.f(1), tally.f(2)
    if f2:
        return _bound(tally, 1, "Chao 1987")
    size = tally.seen + f1 * (f1 - 1) / 2
    variance = f1 * (f1 - 1) / 2 + f1 * (2 * f1 - 1) ** 2 / 4 - f1**4 / (4 * size)
    return Answer(size, variance, "bias-corrected, as f2 = 0")


def mh_chao_modified(tally: Tally) -> Answer:
    t, (f1, f2, f3) = tally.occasions, map(tally.f, (1, 2, 3))
    if t * f1 > 2 * f2 and t * f2 > 3 * f3 and 3 * f1 * f3 > 2 * f2**2:
        return _bound(
            tally, (1 - 2 * f2 / (t * f1)) / (1 - 3 * f3 / (t * f2)), "Chao 1987, modified"
        )
    plain = mh_chao(tally)
    return plain._replace(variant=f"unmodified, as its conditions fail: {plain.variant}")


def _bound(tally: Tally, factor: float, variant: str) -> Answer:
    f2, ratio = tally.f(2), tally.f(1) / tally.f(2)
    variance = f2 * (factor**2 * (ratio**4 / 4 + ratio**3) + factor * ratio**2 / 2)
    return Answer(tally.seen + factor * f2 * ratio**2 / 2, variance, variant)


def mt_chao(tally: Tally) -> Answer:
    only_on, f1, f2 = needing_histories(tally.only_on), tally.f(1), tally.f(2)
    unseen = (f1**2 - only_on @ only_on) / 2 / (f2 + 1)
    counts = np.append(only_on, [f2, tally.seen - f1 - f2])
    slopes = 1 + np.append((f1 - only_on) / (f2 + 1), [-unseen / (f2 + 1), 0])
    size = float(tally.seen + unseen)
    return Answer(size, delta_variance(counts, slopes, size), "Chao 1989, bias-corrected")


def mth(tally: Tally) -> Answer:
    by_occasion, f, k = needing_histories(tally.by_occasion), tally.frequencies, tally.times
    captures, f1, once = k @ f, tally.f(1), k == 1
    coverage = 1 - f1 / captures
    if coverage == 0:
        return Answer(math.inf, math.nan, "sample coverage 1")
    pairs, repeats = captures**2 - by_occasion @ by_occasion, (k * (k - 1)) @ f
    plain = tally.seen / coverage
    spread = max(plain * repeats / pairs - 1, 0)
    size = float(plain + f1 * spread / coverage)

    # Slopes in each f_k.
    d_coverage = (f1 * k / captures - once) / captures
    d_plain = (1 - plain * d_coverage) / coverage
    d_spread = (
        (spread + 1) * (d_plain / plain + k * (k - 1) / repeats - 2 * k / captures) * (spread > 0)
    )
    slopes = (
        d_plain + (once * spread + f1 * d_spread - f1 * spread * d_coverage / coverage) / coverage
    )
    return Answer(size, delta_variance(f, slopes, size), "sample coverage 1")
