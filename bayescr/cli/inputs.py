"""The groups of options that say what to read and what to assume."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayescr.cli import options, values
from bayescr.core.errors import InputError, require_choice
from bayescr.examples import HISTORIES, SURVEYS
from bayescr.plants.priors import Priors, overridden
from bayescr.plants.read.surveys import read_surveys
from bayescr.plants.survey import Survey
from bayescr.recapture.read.histories import read_captures


@dataclass
class SurveyFile:
    file: options.File = None
    example: options.SurveyExample = None
    sheet: options.Sheet = None
    encoding: options.Encoding = None
    excludes: options.Excludes = False

    def read(self, wanted: Iterable[str] | None) -> dict[str, Survey]:
        source = _source(self.file, self.example, SURVEYS)
        found = read_surveys(
            source,
            sheet=self.sheet,
            encoding=self.encoding,
            count_excludes_interviewed_plants=self.excludes,
        )
        for label in wanted or ():
            require_choice("survey", label, found)
        return {label: found[label] for label in wanted or found}


@dataclass
class HistoryFile:
    file: options.File = None
    example: options.HistoryExample = None
    layout: options.Layout = None
    group: options.Group = None
    groups: options.Groups = None
    date_order: options.DateOrder = None
    sheet: options.Sheet = None
    encoding: options.Encoding = None

    def read(self) -> Any:
        source = _source(self.file, self.example, HISTORIES)
        return read_captures(
            source, self.layout, self.group, self.groups, self.date_order, self.sheet, self.encoding
        )


@dataclass
class Beliefs:
    size_range: options.SizeRange = None
    p_capture_beta: options.CaptureBeta = None
    p_interview_beta: options.InterviewBeta = None
    p_maybe_beta: options.MaybeBeta = None

    def priors(self) -> Priors:
        return overridden(
            None,
            size=values.by_class("--size-range", self.size_range, values.size_range),
            p_capture=values.by_class("--p-capture-beta", self.p_capture_beta, values.beta),
            p_interview=self.p_interview_beta
            and values.beta("--p-interview-beta", self.p_interview_beta),
            p_maybe=self.p_maybe_beta and values.beta("--p-maybe-beta", self.p_maybe_beta),
        )


@dataclass
class Assumptions(Beliefs):
    maybe_odds: options.MaybeOdds = None
    detection_odds: options.DetectionOdds = None

    def priors(self) -> Priors:
        return overridden(
            super().priors(), maybe_odds=self.maybe_odds, detection_odds=self.detection_odds
        )


def _source(file: str | None, example: str | None, examples: Mapping[str, Path]) -> Any:
    if (file is None) == (example is None):
        raise InputError(
            f"Give either a FILE or an example, such as --example {next(iter(examples))}."
        )
    if example is None:
        return file
    require_choice("example", example, examples)
    return examples[example]
