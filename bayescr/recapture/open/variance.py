"""Large-sample variances, from the raw estimates. N's is about the number actually present."""

import numpy as np

from bayescr.core.estimates import Array
from bayescr.recapture.open.solve import JOLLY_SEBER, Flows, Solved
from bayescr.recapture.periods import Periods


def variances(method: str, periods: Periods, solved: Solved, flows: Flows) -> dict[str, Array]:
    """NaN where p is 0 or 1, since the formulas then claim a certainty that is not there."""
    with np.errstate(all="ignore"):
        parts = (
            _between(periods, solved, flows)
            if method == JOLLY_SEBER
            else _robust(method, periods, solved)
        )
        regular = ~np.isin(solved.status, ("all-seen", "unbounded"))
        size, p, marked = (np.where(regular, part, np.nan) for part in parts)
        marked[0] = 0
        phi, carried = flows.raw_survival, flows.marked[1:]
        # φ²[V₊/M₊² + V/(M + u)² + (1 − φ)/M₊], arranged to hold at M₊ = 0.
        released = (
            flows.marked + periods.first - (0 if periods.removed is None else periods.removed)
        )[:-1]
        survival = (marked[1:] + phi**2 * marked[:-1] + (1 - phi) * carried) / released**2
    return {"N": size, "p_capture": p, "survival": survival, "arrivals": np.full(phi.size, np.nan)}


def _robust(method: str, periods: Periods, solved: Solved) -> tuple[Array, Array, Array]:
    """The variances of N, p and M."""
    size, p, q = solved.size, solved.p, solved.slope
    new, gone = periods.first / solved.x, periods.last / solved.x
    if method.startswith("closed-"):
        new = gone = np.ones(p.size)
    both, neither = (1 - new) * (1 - gone), 1 - (1 - p) * new * gone
    d = neither - both
    g = p * both + d * q
    return (
        size * d * (1 - p) / g,
        p * (1 - p) / (size * (both / neither + q / (p - q))),
        size
        * (1 - p)
        * (1 - new)
        * gone
        * (1 - new + p * new)
        * (p * (1 - new) + q * new)
        / (p * g),
    )


def _between(periods: Periods, solved: Solved, flows: Flows) -> tuple[Array, Array, Array]:
    """Jolly's own forms: those above with Q = 0, but they also allow for units not released."""
    n, size, p, marked = periods.seen, solved.size, solved.p, flows.marked
    released = n if periods.removed is None else n - periods.removed
    again, missed = n - periods.first, periods.at_large - n + periods.first
    spread = 1 / (n - periods.last) - 1 / released
    at_large = marked - again + released
    return (
        size * (size - n) * (at_large / marked * spread + (size - marked) / (size * again)),
        (p * (1 - p)) ** 2 * (spread + 1 / again + 1 / missed),
        (marked - again) * at_large * spread,
    )
