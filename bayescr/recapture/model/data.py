"""Histories as the models take them: each distinct one once, with its count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayescr.core import limits
from bayescr.core.errors import InputError, NotApplicableError, listed, quote, require_choice
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Captures, Histories

MODELS = ("m0", "mt", "mb", "mh", "mth")
_MOST_CATEGORIES = 30


@dataclass(frozen=True)
class Patterns:
    """A kind is a distinct row of covariates. Without covariates there is one."""

    histories: Array
    counts: Array
    kind: Array
    # A row for each kind.
    covariates: Array
    covariate_names: tuple[str, ...]
    occasion_names: tuple[str, ...]
    # Which pattern each row of the input has, and how many units it stands for.
    of_row: Array
    freq: Array

    @property
    def seen(self) -> int:
        return int(self.counts.sum())

    @property
    def of_unit(self) -> Array:
        return np.repeat(self.of_row, self.freq)

    @property
    def units_of_kind(self) -> Array:
        return np.bincount(self.kind, self.counts)


def patterns_of(
    histories: Histories | None, captures: Captures, covariates: Sequence[str] = ()
) -> Patterns:
    rows, unit = np.unique(captures.unit, return_inverse=True)
    if rows.size * captures.occasions > limits.CELLS:
        raise NotApplicableError(
            f"the units times the occasions are above the limit of {limits.CELLS:,}"
        )
    matrix, freq = np.zeros((rows.size, captures.occasions), dtype=np.int8), captures.freq[rows]
    matrix[unit, captures.occasion] = 1
    columns: dict[str, Array] = {}
    for name in covariates:
        columns |= _coded(name, _covariate(histories, name)[rows], freq)
    values = np.array([*columns.values()]).reshape(-1, rows.size).T
    kinds, kind = np.unique(values, axis=0, return_inverse=True)
    keys = np.column_stack([kind, np.packbits(matrix, axis=1)])
    _, first, of_row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    names = histories._names if histories else ()
    if len(set(names)) != captures.occasions:
        names = tuple(map(str, range(1, captures.occasions + 1)))
    counts = np.bincount(of_row, freq).astype(int)
    return Patterns(matrix[first], counts, kind[first], kinds, tuple(columns), names, of_row, freq)


def _covariate(histories: Histories | None, name: str) -> Array:
    known = dict(histories._covariates) if histories else {}
    if histories and histories._groups is not None:
        known.setdefault("group", histories._groups)
    if not known:
        raise InputError(
            f"There is no covariate {quote(name)}. State it when the file is read: "
            f"columns={{{quote(name)}: 'covariate'}}, or --column {quote(f'{name}=covariate')}."
        )
    require_choice("covariate", name, known)
    return known[name]


def _coded(name: str, values: Array, freq: Array) -> dict[str, Array]:
    """Centred columns: a number in units of its sd, and 0/1 for each category but the first."""
    levels = np.unique(values)
    if levels.size == 1:
        raise InputError(f"The covariate {quote(name)} is the same for all units. Leave it out.")
    if values.dtype.kind in "fiu":
        if not np.isfinite(values).all():
            raise InputError(f"The covariate {quote(name)} has gaps. Give a number for every unit.")
        centred = values - np.average(values, weights=freq)
        return {name: centred / np.sqrt(np.average(centred**2, weights=freq))}
    if levels.size > _MOST_CATEGORIES:
        raise InputError(
            f"The covariate {quote(name)} has {levels.size:,} different texts, such as "
            f"{listed(map(quote, levels[-3:]))}. Give numbers, or up to {_MOST_CATEGORIES} "
            "categories."
        )
    marks = {f"{name}={level}": values == level for level in levels[1:]}
    return {label: mark - np.average(mark, weights=freq) for label, mark in marks.items()}
