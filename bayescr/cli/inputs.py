"""The groups of options that say what to read and what to assume."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayescr.cli import options, values
from bayescr.core.errors import InputError, require_choice
from bayescr.examples import HISTORIES, MULTIPLIERS, SURVEYS
from bayescr.plants.read.surveys import read_surveys
from bayescr.recapture.read.histories import Choices, read_captures
from bayescr.tables.cells import as_text


@dataclass
class SurveyFile:
    file: options.File = None
    example: options.SurveyExample = None
    decoys: options.Decoys = None
    team_size: options.TeamSize = None
    multiplier: options.Multipliers = None
    column: options.Columns = None
    sheet: options.Sheet = None
    encoding: options.Encoding = None
    excludes: options.Excludes = False
    excludes_all: options.ExcludesAll = False

    @property
    def files(self) -> list[str | None]:
        return [self.file, self.decoys]

    def read(self, wanted: Iterable[str] | None) -> dict[str, Any]:
        source = _source(self.file, self.example, SURVEYS)
        found = read_surveys(
            source,
            decoys=self.decoys,
            columns=values.columns(self.column),
            multipliers=values.multipliers(self.multiplier) or MULTIPLIERS.get(self.example or ""),
            team_size=self.team_size,
            count_excludes_plants=self.excludes_all,
            sheet=self.sheet or None,
            encoding=self.encoding,
            count_excludes_interviewed_plants=self.excludes,
        )
        wanted = [as_text(label) for label in wanted or ()]
        for label in wanted:
            require_choice("survey", label, found)
        return {label: found[label] for label in wanted or found}


@dataclass
class HistoryFile:
    file: options.File = None
    example: options.HistoryExample = None
    layout: options.Layout = None
    column: options.Columns = None
    group: options.Group = None
    groups: options.Groups = None
    period: options.Period = None
    date_order: options.DateOrder = None
    sheet: options.Sheet = None
    encoding: options.Encoding = None

    def read(self) -> Any:
        source = _source(self.file, self.example, HISTORIES)
        choices = Choices(
            self.layout,
            values.columns(self.column),
            self.group,
            self.groups,
            self.period,
            self.date_order,
            self.sheet or None,
            self.encoding,
        )
        return read_captures(source, choices)


def _source(file: str | None, example: str | None, examples: Mapping[str, Path]) -> Any:
    if (file is None) == (example is None):
        raise InputError(
            f"Give either a FILE or an example, such as --example {next(iter(examples))}."
        )
    if example is None:
        return file
    require_choice("example", example, examples)
    return examples[example]
