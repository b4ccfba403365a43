"""Scenario files. docs/studies.md describes the format."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayescr.core import limits
from bayescr.core.checks import as_list, chosen_methods, interval_level, recorded_seed, whole_number
from bayescr.core.errors import FieldError, InputError, listed, printable, quote, require_choice
from bayescr.core.sources import read_content, source_name
from bayescr.examples import scenario_files
from bayescr.studies.classical_designs import Closed, Open, OpenChange, TwoSamples
from bayescr.studies.design import Design
from bayescr.studies.plant_design import PlantCapture
from bayescr.studies.whole_design import WholeCounts
from bayescr.tables.text import decode

FORMAT_VERSION = 2
DESIGNS: dict[str, type[Design]] = {
    "plant-capture": PlantCapture,
    "whole-count": WholeCounts,
    "two-sample": TwoSamples,
    "closed": Closed,
    "open": Open,
    "open-change": OpenChange,
}
_COMMON = {
    "format_version": 1,
    "name": None,
    "design": "plant-capture",
    "methods": None,
    "replicates": 1000,
    "seed": 0,
    "level": 0.95,
}


@dataclass(frozen=True)
class Scenario:
    name: str
    design: Design
    methods: tuple[str, ...]
    replicates: int
    seed: int
    level: float
    # Everything that decides a replicate's outcome, in plain JSON values.
    identity: dict[str, Any]

    def rows(self) -> list[tuple[str, str, str | None]]:
        return [(method, *key) for method in self.methods for key in self.design.parameters(method)]


def read_scenario(source: Any, overrides: Mapping[str, Any]) -> Scenario:
    """From a path, a bundled scenario's name or a dict. An override of None changes nothing."""
    changes = {key: value for key, value in overrides.items() if value is not None}
    name, text = ("the scenario", "") if isinstance(source, Mapping) else _text(source)
    try:
        document = source if isinstance(source, Mapping) else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name}: this is not valid TOML: {printable(str(error))}. Write each line as key = "
            "value, with text in straight quotes and numbers such as 1500 or 0.7."
        ) from None
    try:
        return _checked({**document, **changes}, name)
    except InputError as error:
        key = error.field if isinstance(error, FieldError) else ""
        if key in changes:
            raise
        match = (
            re.search(rf"^[ \t\[\"']*{re.escape(key)}[\"' \t]*[=\]]", text, re.MULTILINE)
            if key
            else None
        )
        line = f", line {text.count(chr(10), 0, match.start()) + 1}" if match else ""
        raise InputError(f"{name}{line}{', key' if key else ':'} {printable(str(error))}") from None


def _text(source: Any) -> tuple[str, str]:
    name = source_name(source)
    if isinstance(source, str) and source != "-" and not os.path.exists(source):  # noqa: PTH110
        bundled = scenario_files()
        wanted = source.removeprefix("models/").removesuffix(".toml").lower()
        matches = [
            path
            for key, path in bundled.items()
            if wanted in (key, key.replace("/", "-"), Path(key).name)
        ]
        if len(matches) != 1:
            raise InputError(
                f"{name}: there is no such file. Give a TOML file, or one of {listed(bundled, 20)}."
            )
        source = matches[0]
    return name, decode(read_content(source, limits.SCENARIO_BYTES), name)


def _checked(document: dict[str, Any], name: str) -> Scenario:
    common = {key: document.pop(key, default) for key, default in _COMMON.items()}
    if (
        version := whole_number("format_version", common["format_version"], least=1)
    ) > FORMAT_VERSION:
        raise FieldError(
            f"version {version} is newer than this bayescr reads. Upgrade bayescr.",
            "format_version",
        )
    require_choice("design", common["design"], DESIGNS)
    kind = DESIGNS[common["design"]]
    for table in (each for each in document.values() if isinstance(each, Mapping)):
        if astray := [
            key for key in table if key in (*_COMMON, "redraw", "draws", "bootstrap", "teams")
        ]:
            raise FieldError("move this line above the first [table].", astray[0])
    design = kind.read(document, version, _COMMON)
    wanted = (
        None if common["methods"] is None else [str(each) for each in as_list(common["methods"])]
    )
    methods = chosen_methods(wanted, kind.METHODS, kind.DEFAULT_METHODS)
    seed, level = recorded_seed(common["seed"]), interval_level(common["level"])
    identity = {
        "design": common["design"],
        **document,
        "methods": methods,
        "seed": seed,
        "level": level,
    } | ({"format_version": version} if version > 1 else {})
    scenario = Scenario(
        str(common["name"] or name),
        design,
        methods,
        whole_number("replicates", common["replicates"], least=2, most=limits.REPLICATES),
        seed,
        level,
        json.loads(json.dumps(identity, default=_plain)),
    )
    if scenario.replicates * len(scenario.rows()) > limits.STUDY_CELLS:
        raise FieldError(
            f"replicates times rows is above the limit of {limits.STUDY_CELLS:,}. Ask for fewer.",
            "replicates",
        )
    return scenario


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist") or hasattr(value, "owner"):
        raise InputError(
            f"{quote(value)} cannot be part of a scenario. Use numbers, text and lists."
        )
    return value.tolist()
