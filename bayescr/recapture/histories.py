"""Capture histories, held as a list of captures so that their size never depends on 2^t."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import whole_number
from bayescr.core.errors import InputError, Notice, listed, quote
from bayescr.core.estimates import Array
from bayescr.tables.account import Account, pasteable


@dataclass(frozen=True, eq=False)
class Captures:
    """One entry of ``unit`` and ``occasion`` for each capture, sorted by unit and then occasion.

    A "unit" is a row of the input, and stands for ``freq`` individuals.
    """

    unit: Array
    occasion: Array
    occasions: int
    freq: Array
    # Which units were not released after their last capture, and where the file first says so.
    removed: Array | None = None
    removal_place: str = ""
    # For a dated log, in which each calendar day is an occasion.
    first_day: datetime.date | None = None

    @classmethod
    def of(
        cls, unit: Array, occasion: Array, occasions: int, freq: Array, **rest: Any
    ) -> "Captures":
        """Sort, count a repeat on one occasion once, and drop units of frequency zero."""
        # Narrow integers sort faster, and a log may have millions of captures.
        codes: Array = unit.astype(np.int32 if freq.size * occasions < 2**31 else np.int64)
        codes *= occasions
        codes += occasion
        if not freq.all():
            codes = codes[freq[unit] > 0]
        codes.sort()
        unit, occasion = np.divmod(codes[_changes(codes)], occasions)
        return cls(unit.astype(np.int64), occasion.astype(np.int64), occasions, freq, **rest)

    @property
    def weight(self) -> Array:
        return self.freq.astype(float)[self.unit]

    @property
    def is_first(self) -> Array:
        return _changes(self.unit)

    @property
    def is_last(self) -> Array:
        return np.roll(self.is_first, -1)

    def between(self, start: int, stop: int) -> "Captures":
        """The occasions from ``start`` up to, but not including, ``stop``."""
        kept = (self.occasion >= start) & (self.occasion < stop)
        removed = self.removed
        if removed is not None:
            removed = removed & ~np.isin(np.arange(removed.size), self.unit[self.occasion >= stop])
        day = self.first_day and self.first_day + datetime.timedelta(days=start)
        return Captures(
            self.unit[kept],
            self.occasion[kept] - start,
            stop - start,
            self.freq,
            removed,
            self.removal_place,
            day,
        )


def _changes(ordered: Array) -> Array:
    """Where a value differs from the one before it."""
    return np.append(True, ordered[1:] != ordered[:-1])[: ordered.size]


class FiledPeriods(NamedTuple):
    """The periods that a column of a log gives."""

    names: tuple[str, ...]
    lengths: tuple[int, ...]  # in occasions
    place: str
    # The option that leaves the column unread.
    ignoring: str


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Histories:
    """Which units were seen on which occasions. `read_histories` makes one from a file.

    Parameters
    ----------
    histories
        Strings such as "0101", or a 0/1 matrix with a row for each unit.
    freq
        How many units each row stands for.
    label
        The name of the data in tables and plots.

    Examples
    --------
    >>> Histories(["110", "011", "100"], freq=[4, 2, 9])
    Histories(15 units seen on 3 occasions)
    """

    label: str | None
    # Every capture, in whichever period. Methods for one closed population take `_captures`.
    _all_captures: Captures
    _notices: tuple[Notice, ...]
    _names: tuple[str, ...]  # of the occasions, or lists
    # Each has a value for each row of the captures' ``freq``.
    _groups: Array | None
    _covariates: Mapping[str, Array]
    _periods: FiledPeriods | None
    # How many units were seen once, twice, ..., when a file gives no more than that.
    _frequencies: tuple[int, ...] | None
    _account: Account | None

    def __init__(
        self,
        histories: Any,
        freq: Sequence[int] | None = None,
        *,
        label: str | None = None,
        _notices: tuple[Notice, ...] = (),
        _names: Sequence[str] = (),
        _groups: Array | None = None,
        _covariates: Mapping[str, Array] | None = None,
        _periods: FiledPeriods | None = None,
        _frequencies: tuple[int, ...] | None = None,
        _account: Account | None = None,
    ) -> None:
        captures = histories if isinstance(histories, Captures) else _from_rows(histories, freq)
        vars(self).update(
            label=label,
            _all_captures=captures,
            _notices=_notices,
            _names=tuple(_names or map(str, range(1, captures.occasions + 1))),
            _groups=None if _groups is None else np.asarray(_groups),
            _covariates={name: np.asarray(v) for name, v in (_covariates or {}).items()},
            _periods=_periods,
            _frequencies=_frequencies,
            _account=_account,
        )
        if not captures.unit.size:
            raise InputError("No unit was ever seen. Give at least one history with a capture.")
        if self.seen > limits.COUNT:
            raise InputError(
                f"{self.seen:,} units is above the limit of {limits.COUNT:,}. Check freq."
            )

    @property
    def _captures(self) -> Captures:
        """The captures, unless they would mislead a method that takes them as one set."""
        if self._frequencies is not None:
            raise InputError(
                "These data say how often units were seen, but not when. They serve the "
                "estimators of 'bayescr closed' that need only frequencies; others need histories."
            )
        if self._periods is not None:
            raise InputError(
                f"{self._periods.place}: there are {len(self._periods.names)} periods, between "
                "which units may come and go. Choose one from "
                f"{listed(map(quote, self._periods.names))}, as in "
                f"--period {pasteable(self._periods.names[0])}, or use 'bayescr open'."
            )
        return self._all_captures

    @property
    def occasions(self) -> int:
        return self._all_captures.occasions

    @property
    def seen(self) -> int:
        """The number of units seen at least once."""
        captures = self._all_captures
        return int(captures.freq[captures.unit[captures.is_first]].sum(dtype=float))

    def __repr__(self) -> str:
        return f"Histories({self.seen:,} units seen on {self.occasions:,} occasions)"


def require_occasions(count: int) -> None:
    if count > limits.OCCASIONS:
        raise InputError(
            f"{count:,} occasions is above the limit of {limits.OCCASIONS:,}. Pool them, or look "
            "for a mistyped occasion or date."
        )


def matrix_of(strings: Sequence[str]) -> Array:
    """Equally long strings of 0 and 1, as a matrix."""
    return np.frombuffer("".join(strings).encode(), np.uint8).reshape(len(strings), -1) - ord("0")


def from_matrix(matrix: Array, freq: Array, **rest: Any) -> Captures:
    require_occasions(matrix.shape[1])
    unit, occasion = np.nonzero(matrix)
    return Captures.of(unit, occasion, matrix.shape[1], freq, **rest)


def _from_rows(histories: Any, freq: Sequence[int] | None) -> Captures:
    wrong = InputError(
        "histories: give strings such as '0101', or a 0/1 matrix with a row for each unit. For a "
        "file or a DataFrame, use read_histories."
    )
    if (
        isinstance(histories, str)
        or not hasattr(histories, "__len__")
        or hasattr(histories, "columns")
    ):
        raise wrong
    if len(histories) and all(isinstance(row, str) for row in histories):
        histories = list(histories)
        for number, row in enumerate(histories, 1):
            if not row or row.strip("01") or len(row) != len(histories[0]):
                raise InputError(
                    f"history {number}: {quote(row)} should be {len(histories[0])} digits, each 0 "
                    "or 1."
                )
        histories = matrix_of(histories)
    try:
        matrix = np.asarray(histories)
    except ValueError:
        raise wrong from None
    if matrix.ndim != 2 or not matrix.size or not np.isin(matrix, (0, 1)).all():
        raise wrong
    counts = [1] * len(matrix) if freq is None else [whole_number("freq", value) for value in freq]
    if len(counts) != len(matrix):
        raise InputError(
            f"freq has {len(counts)} values for {len(matrix)} histories. Give one each."
        )
    return from_matrix(matrix, np.array(counts))
