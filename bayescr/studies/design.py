"""What the runner needs from a design, and what one replicate gives back."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayescr.core.errors import NotApplicableError, Notice
from bayescr.core.estimates import Estimate, Key
from bayescr.studies.tables import call_with

Estimates = tuple[Mapping[Key, Estimate], Iterable[Notice]]


class Sample(NamedTuple):
    data: Any
    truth: Mapping[Key, float]
    degenerate: bool = False


class Outcome(NamedTuple):
    """One replicate. ``values`` has (truth, estimate, sd, lower, upper) for each row."""

    replicate: int
    degenerate: bool
    values: list[list[float]]
    codes: dict[str, list[str]]


class Design(ABC):
    """A subclass takes the scenario's ``truth`` table, then its own options by keyword."""

    METHODS: ClassVar[Sequence[str]]
    DEFAULT_METHODS: ClassVar[Sequence[str]]
    # What makes a data set degenerate, to complete "... replicates had".
    DEGENERATE: ClassVar[str] = ""

    notices: Sequence[Notice] = ()

    @classmethod
    def read(cls, keys: dict[str, Any], version: int, also: Collection[str]) -> "Design":
        """From the keys of a scenario in that format version."""
        return call_with(cls, keys, "the scenario", also)

    def labels(self, name: str | None) -> dict[str, str | None]:
        """The columns that say which part a row is about."""
        return {"class": name}

    @abstractmethod
    def parameters(self, method: str) -> list[Key]:
        """The rows that a method contributes. Raise InputError if it cannot run at all."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Sample: ...

    @abstractmethod
    def estimate(self, method: str, data: Any, level: float, seed: int) -> Estimates: ...

    def every_sample(self) -> list[tuple[Sample, float]] | None:
        """All possible data with their probabilities, where they are few enough to list."""
        return None


def run_replicates(
    design: Design, methods: Sequence[str], level: float, seed: int, numbers: Sequence[int]
) -> list[Outcome]:
    """Each replicate's random numbers depend on the seed and its own number alone."""
    return [
        outcome(
            design,
            design.sample(np.random.default_rng([seed, number])),
            methods,
            level,
            seed,
            number,
        )
        for number in numbers
    ]


def outcome(
    design: Design, sample: Sample, methods: Sequence[str], level: float, seed: int, number: int
) -> Outcome:
    values, codes = [], {}
    for method in methods:
        own_seed = np.random.SeedSequence(
            [seed, number, zlib.crc32(method.encode())]
        ).generate_state(1)
        try:
            estimates, notices = design.estimate(method, sample.data, level, int(own_seed[0]))
        except NotApplicableError as reason:
            estimates, notices = {}, [Notice("not-applicable", str(reason))]
        codes[method] = sorted({notice.code for notice in notices})
        for key in design.parameters(method):
            found = estimates.get(key)
            numbers = (
                [np.nan] * 4
                if found is None
                else [found.estimate, found.sd, found.lower, found.upper]
            )
            values.append([float(value) for value in (sample.truth[key], *numbers)])
    return Outcome(number, bool(sample.degenerate), values, codes)
