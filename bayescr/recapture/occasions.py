"""Warn when a model that takes all occasions to be alike meets data in which they are not."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import chdtrc

from bayescr.core.errors import Notice, listed
from bayescr.core.estimates import Array

# The share by which recaptures may fall short. Those unseen are overstated by about as much.
_TOLERATED = 0.1
_SIGNIFICANCE = 0.001


def unequal_occasions(
    methods: Iterable[str], by_occasion: Array | None, lengths: Array
) -> Iterator[Notice]:
    """``by_occasion`` has a row of captures for each period, padded with zeros.

    A recapture needs two occasions, so captures that crowd into a few give fewer of them.
    """
    affected = [m for m in methods if m.removeprefix("closed-") == "m0" or "mh-" in m]
    if by_occasion is None or not affected:
        return
    used = (by_occasion.sum(axis=1) > 0) & (lengths > 1)
    counts, length = by_occasion[used], lengths[used]
    if not used.any():
        return
    total = counts.sum(axis=1)
    chi_square = length * (counts**2).sum(axis=1) / total - total
    shortfall = np.sum(chi_square / (length - 1) - 1) / total.sum()
    if shortfall > _TOLERATED and chdtrc((length - 1).sum(), chi_square.sum()) < _SIGNIFICANCE:
        yield Notice(
            "unequal-occasions",
            f"Some occasions have far more captures than others. That biases {listed(affected)}, "
            "which take the occasions to be alike. Use mt, or pool the thin occasions.",
        )
