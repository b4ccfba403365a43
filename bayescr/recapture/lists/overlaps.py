"""The table of overlaps that histories make, and the names of lists and models."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import as_list
from bayescr.core.errors import InputError, Notice, listed, quote, require_choice
from bayescr.core.estimates import Array
from bayescr.recapture.histories import Histories
from bayescr.recapture.lists.graphs import members, pairs
from bayescr.recapture.lists.loglinear import MOST_SEARCHED

MOST_LISTS = {"average": 6, "log-linear": 10}
# What the reader says of occasions and of pooling, neither of which holds here.
_BESIDE_THE_POINT = ("occasion-order", "groups-pooled")


@dataclass(frozen=True)
class Overlaps:
    """``tables`` has a row for each group, or a single row if there are no groups."""

    names: tuple[str, ...]
    tables: Array
    groups: tuple[str, ...] = ()
    label: str | None = None

    @property
    def pooled(self) -> Array:
        return self.tables.sum(axis=0)

    def names_of(self, subset: int) -> list[str]:
        return [self.names[j] for j in members(subset)]

    def formula(self, generators: Iterable[int]) -> str:
        """A model as ``model=`` takes it."""
        return ",".join("*".join(self.names_of(term)) for term in _in_order(generators))

    def in_words(self, generators: Iterable[int]) -> str:
        joined = [" with ".join(self.names_of(t)) for t in _in_order(generators) if t & (t - 1)]
        return "; ".join(joined) or "none"

    def parse(self, model: str) -> list[int]:
        """The terms of a model such as "A*B,C"."""
        if not isinstance(model, str) or not model.strip():
            raise InputError(f"model: {quote(model)} is not a model. Write it like 'A*B,C'.")
        terms = [
            sum({1 << _place(name, self.names) for name in term.split("*")})
            for term in model.split(",")
        ]
        if self.tables.shape[1] - 1 in terms:
            raise InputError(
                f"model: a term of all {len(self.names)} lists fits any number of people unseen. "
                "Leave a list out of it, and see the sensitivity for what such a term could do."
            )
        return terms


def on_all(table: Array, subset: int) -> int:
    """The people who are on every one of these lists."""
    return int(table[np.arange(table.size) & subset == subset].sum())


def on_several(table: Array) -> int:
    return int(table[np.bitwise_count(np.arange(table.size)) > 1].sum())


def sharing_nobody(table: Array) -> list[int]:
    return [pair for pair in pairs(table.size.bit_length() - 1) if not on_all(table, pair)]


def together(words: Sequence[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def overlaps_of(
    histories: Histories, method: str, merge: Iterable[Iterable[str]], by_group: bool
) -> tuple[Overlaps, list[Notice]]:
    if not isinstance(histories, Histories):
        raise InputError("Give the lists as made by bayescr.read_histories or bayescr.Histories.")
    captures = histories._captures
    if captures.removed is not None and captures.removed.any():
        raise InputError(
            f"{captures.removal_place}: a frequency is negative. Give the number of people on "
            "that combination of lists."
        )
    notices = [each for each in histories._notices if each.code not in _BESIDE_THE_POINT]
    names, target = _merged(histories._names, merge)
    filled, place = np.unique(target[captures.occasion], return_inverse=True)
    if empty := [quote(name) for j, name in enumerate(names) if j not in filled]:
        text = f"Left out, because nobody is on it: {listed(empty)}."
        notices.append(Notice("empty-list", text))
    names = [names[j] for j in filled]
    _require_usable(names, np.bincount(place, captures.weight), method)

    cell = np.zeros(captures.freq.size, dtype=int)
    np.bitwise_or.at(cell, captures.unit, 1 << place)
    rows, width = np.flatnonzero(cell), 1 << len(names)
    groups, group = _groups(histories._groups if by_group else None, rows)
    counts = np.bincount(
        group * width + cell[rows], captures.freq[rows], width * (len(groups) or 1)
    )
    return Overlaps(tuple(names), counts.reshape(-1, width), groups, histories.label), notices


def _groups(labels: Array | None, rows: Array) -> tuple[tuple[str, ...], Array]:
    """The groups in the order of the file, if there are several, and each row's number."""
    if labels is None:
        return (), np.zeros(rows.size, dtype=int)
    names, first, group = np.unique(labels[rows], return_index=True, return_inverse=True)
    if names.size > limits.CLASSES:
        raise InputError(
            f"{names.size:,} groups is above the limit of {limits.CLASSES}. Merge them, or use "
            "--pool-groups."
        )
    order = np.argsort(first)
    return tuple(map(str, names[order])) if names.size > 1 else (), np.argsort(order)[group]


def _merged(names: Sequence[str], merge: Iterable[Iterable[str]]) -> tuple[list[str], Array]:
    """The names after merging, and the list that each of the original ones goes into."""
    sets = [[_place(name, names) for name in as_list(each)] for each in as_list(merge)]
    taken = [j for each in sets for j in each]
    if any(len(each) < 2 for each in sets) or len(set(taken)) < len(taken):
        raise InputError(
            "merge: give two or more lists to be taken as one, and name each only once, as in "
            "--merge A+B or merge=[('A', 'B')]."
        )
    target = np.arange(len(names))
    for each in sets:
        target[each] = min(each)
    kept, target = np.unique(target, return_inverse=True)
    parts = [np.flatnonzero(target == j).tolist() for j in range(kept.size)]
    return ["+".join(names[j] for j in part) for part in parts], target


def _place(name: str, names: Sequence[str]) -> int:
    """A list by its name, in any case, or else by its number from 1."""
    text = str(name).strip()
    for known in (names, [each.lower() for each in names]):
        if (key := text if known is names else text.lower()) in known:
            return known.index(key)
    if not (text.isdecimal() and 1 <= int(text) <= len(names)):
        require_choice("list", text, names)
    return int(text) - 1


def _require_usable(names: Sequence[str], sizes: Array, method: str) -> None:
    if len(names) < 2:
        raise InputError(
            f"Everybody is on the one list {quote(names[0])}. The size comes from the overlap "
            "between lists, so give at least two."
        )
    most = MOST_LISTS[method]
    if len(names) > 3 * most:
        raise InputError(
            f"There are {len(names):,} lists, and {method} takes at most {most}. If these are "
            "occasions or dates, use 'bayescr closed'. Otherwise merge the small ones with --merge."
        )
    if len(names) > most:
        smallest = sorted(np.argsort(sizes, kind="stable")[: len(names) - most + 1])
        other = len(names) <= MOST_SEARCHED
        raise InputError(
            f"There are {len(names)} lists, and {method} takes at most {most}. Merge the smallest, "
            f'which say least apart: --merge "{"+".join(names[j] for j in smallest)}". Or merge '
            f"lists of the same kind{', or use --method log-linear' * other}."
        )


def _in_order(terms: Iterable[int]) -> list[int]:
    return sorted(terms, key=lambda term: (-term.bit_count(), members(term)))
