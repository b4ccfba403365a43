"""The statistics of a closed population, for all occasions or as each occasion arrives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import whole_number
from bayescr.core.errors import InputError
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures, require_occasions


@dataclass(frozen=True, eq=False)
class Tally:
    """All but the first field are None when only the frequencies are known."""

    frequencies: Array  # f_k, for k = 1 … t
    by_occasion: Array | None = None  # n_j
    only_on: Array | None = None  # Z_j
    halves: tuple[float, float] | None = None  # units seen in each half of the occasions
    first_on: Array | None = None  # u_j

    @property
    def occasions(self) -> int:
        return self.frequencies.size

    @cached_property
    def seen(self) -> float:
        return float(self.frequencies.sum())

    @cached_property
    def times(self) -> Array:
        return np.arange(1.0, self.occasions + 1)

    def f(self, k: int) -> float:
        return float(self.frequencies[k - 1]) if k <= self.occasions else 0.0


def from_frequencies(frequencies: Sequence[int], occasions: int | None) -> Tally:
    require_occasions(len(frequencies))
    counts = [whole_number(f"frequency {k}", value) for k, value in enumerate(frequencies, 1)]
    if not any(counts):
        raise InputError("frequencies: no unit was seen. Give how many were seen once, twice, ...")
    most = int(np.flatnonzero(counts)[-1]) + 1
    length = (
        len(counts)
        if occasions is None
        else whole_number("occasions", occasions, most=limits.OCCASIONS)
    )
    if length < most:
        raise InputError(f"occasions: a unit was seen {most} times, so there were at least {most}.")
    return Tally(np.append(counts[:most], np.zeros(length - most)))


def final_tally(captures: Captures) -> Tally:
    t, occasion = captures.occasions, captures.occasion
    firsts = np.flatnonzero(captures.is_first)
    times, freq = np.diff(firsts, append=occasion.size), captures.freq[captures.unit[firsts]]
    first, last = occasion[firsts], occasion[firsts + times - 1]
    return Tally(
        np.bincount(times - 1, freq, t),
        np.bincount(occasion, captures.weight, t),
        np.bincount(first, freq * (times == 1), t),
        (float(freq[first < t // 2].sum()), float(freq[last >= t // 2].sum())),
        np.bincount(first, freq, t),
    )


def running_tallies(captures: Captures) -> Iterator[Tally]:
    """The tally after each occasion, at a total cost in proportion to the captures."""
    t, occasion, weight, is_first = (
        captures.occasions,
        captures.occasion,
        captures.weight,
        captures.is_first,
    )
    position = np.arange(occasion.size)
    rank = position - np.maximum.accumulate(position * is_first)
    previous = np.where(is_first, -1, np.roll(occasion, 1))
    by_occasion = np.bincount(occasion, weight, t)
    new = np.bincount(occasion, weight * is_first, t)
    seen_before = np.append(0, new.cumsum())
    # Of j occasions, a unit enters the second half where previous < j//2 ≤ occasion < j.
    begins, ends = np.maximum(occasion + 1, 2 * previous + 2), 2 * occasion + 2
    second_half = (
        np.bincount(begins, weight, 2 * t + 1) - np.bincount(ends, weight, 2 * t + 1)
    ).cumsum()

    order = np.argsort(occasion, kind="stable")
    frequencies, only_on = np.zeros(t), new.copy()
    for j, now in enumerate(np.split(order, np.bincount(occasion, minlength=t).cumsum()[:-1]), 1):
        promoted = np.bincount(rank[now], weight[now], j)
        frequencies[:j] += promoted
        frequencies[: j - 1] -= promoted[1:]
        second = now[rank[now] == 1]
        only_on[:j] -= np.bincount(previous[second], weight[second], j)
        halves = float(seen_before[j // 2]), float(second_half[j])
        yield Tally(frequencies[:j].copy(), by_occasion[:j], only_on[:j].copy(), halves, new[:j])
