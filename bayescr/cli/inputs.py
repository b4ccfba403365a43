"""The groups of options that say what to read and what to assume."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayescr.cli import options
from bayescr.core.errors import InputError, require_choice
from bayescr.examples import HISTORIES, SURVEYS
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


def _source(file: str | None, example: str | None, examples: Mapping[str, Path]) -> Any:
    if (file is None) == (example is None):
        raise InputError(
            f"Give either a FILE or an example, such as --example {next(iter(examples))}."
        )
    if example is None:
        return file
    require_choice("example", example, examples)
    return examples[example]
