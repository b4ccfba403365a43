"""What the runner needs from a design, and what one replicate gives back."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from bayescr.core.errors import NotApplicableError, Notice
from bayescr.core.estimates import NOT_ESTIMABLE, Estimate, Key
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
    samples = {number: design.sample(np.random.default_rng([seed, number])) for number in numbers}
    return outcomes_of(design, samples, methods, level, seed)


def outcomes_of(
    design: Design, samples: Mapping[int, Sample], methods: Sequence[str], level: float, seed: int
) -> list[Outcome]:
    """One method does every sample before the next begins, which keeps its code in the cache."""
    outcomes = [Outcome(number, bool(each.degenerate), [], {}) for number, each in samples.items()]
    for method in methods:
        keys, tag = design.parameters(method), zlib.crc32(method.encode())
        for (number, _, values, codes), sample in zip(outcomes, samples.values(), strict=True):
            own_seed = int(np.random.SeedSequence([seed, number, tag]).generate_state(1)[0])
            try:
                estimates, notices = design.estimate(method, sample.data, level, own_seed)
            except NotApplicableError as reason:
                estimates, notices = {}, [Notice("not-applicable", str(reason))]
            codes[method] = sorted({notice.code for notice in notices})
            for key in keys:
                estimate, _, sd, lower, upper = estimates.get(key, NOT_ESTIMABLE)
                values.append([float(v) for v in (sample.truth[key], estimate, sd, lower, upper)])
    return outcomes
