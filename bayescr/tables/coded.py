"""A long column, held as its distinct texts and a number for each row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescr.core.estimates import Array


@dataclass(frozen=True, eq=False)
class Coded(Sequence[str]):
    """``texts`` are distinct, all occur, and stand in the order in which they first do."""

    texts: list[str]
    codes: Array

    @classmethod
    def of(cls, column: Sequence[str]) -> "Coded":
        if isinstance(column, Coded):
            return column
        numbers = {text: i for i, text in enumerate(dict.fromkeys(column))}
        return cls(list(numbers), np.fromiter(map(numbers.get, column), np.int32, len(column)))

    @classmethod
    def tidied(cls, texts: list[str], codes: Array) -> "Coded":
        """From texts that may repeat or never occur, in any order."""
        if len(set(texts)) < len(texts):
            merged = cls.of(texts)
            texts, codes = merged.texts, merged.codes[codes]
        first = np.full(len(texts), codes.size, np.int32)
        np.minimum.at(first, codes, np.arange(codes.size, dtype=np.int32))
        order = np.argsort(first, kind="stable")[: np.count_nonzero(first < codes.size)]
        if np.array_equal(order, np.arange(len(texts))):
            return cls(texts, codes)
        rank = np.zeros(len(texts), np.int32)
        rank[order] = np.arange(order.size)
        return cls([texts[i] for i in order.tolist()], rank[codes])

    def take(self, rows: Any) -> "Coded":
        return self.tidied(self.texts, self.codes[rows])

    def spread(self, values: Sequence[Any] | Array, dtype: Any = None) -> Array:
        """A value for each row, from a value for each text."""
        return np.asarray(values, dtype)[self.codes]

    def index(self, value: Any, start: int = 0, stop: int | None = None) -> int:
        return start + int(np.argmax(self.codes[start:stop] == self.texts.index(value)))

    def __contains__(self, value: object) -> bool:
        return value in self.texts

    def __len__(self) -> int:
        return self.codes.size

    def __iter__(self) -> Iterator[str]:
        return map(self.texts.__getitem__, self.codes.tolist())

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self.texts[code] for code in self.codes[row].tolist()]
        return self.texts[self.codes[row]]
