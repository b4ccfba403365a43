"""Areas and decoys that do not reduce to a survey."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayescr.core.errors import InputError, Notice
from bayescr.plants.read.areas import Area, Areas
from bayescr.plants.read.decoys import Decoys
from bayescr.plants.read.joined import Joined, as_survey
from bayescr.plants.read.rows import Rows
from bayescr.plants.read.words import is_dwellings
from bayescr.plants.whole.count import Multiplier, Stratum, WholeCount
from bayescr.tables.account import pasteable


def dwellings_of(areas: Areas, multipliers: Mapping[str, Multiplier]) -> dict[str, list[int]]:
    """In the areas that were walked."""
    return {name: [n for n in areas.numbers(name) if n is not None] for name in multipliers}


def unread_dwellings(rows: Rows) -> list[Notice]:
    roles, table = rows.roles, rows.table
    columns = [i for i in roles.free() if is_dwellings(table.header[i]) and table.is_numeric(i)]
    option = f"--multiplier {pasteable(f'{table.names[columns[0]]}=MEAN:SE')}" if columns else ""
    return roles.unused_numbers(columns, f"To count the people in them, give {option}.")


def as_whole_count(
    joined: Joined,
    struck_out: tuple[str, ...],
    multipliers: Mapping[str, Multiplier],
    dwellings: dict[str, list[int]],
    notices: tuple[Notice, ...],
) -> WholeCount:
    areas = joined.areas
    decoys = joined.decoys or Decoys((), False, None, areas.rows)
    joined = replace(joined, decoys=decoys, labels=joined.labels if joined.decoys else ())
    stratum, certain, unsure = np.zeros((3, len(areas.areas)), dtype=int)
    for index, each in enumerate(areas.strata):
        stratum[list(each.walked)] = index
    for decoy in decoys.decoys:
        if decoy.area is not None and decoy.answer not in ("no", *struck_out):
            (unsure if decoy.answer == "maybe" else certain)[decoy.area] += decoy.number
    rows = {part: row for row, part in enumerate(joined.parts)}
    walked = [index for index, area in enumerate(areas.areas) if area.count is not None]
    survey = as_survey(joined, struck_out, ())
    try:
        return WholeCount(
            label=joined.label,
            multipliers=multipliers,
            _strata=[
                Stratum(*s[:3], s.size, rows[joined.part_of(Area(None, *s[:3], None, None))])
                for s in areas.strata
            ],
            _survey=survey,
            _names=[areas.areas[i].name or f"row {areas.rows.table.lines[i]}" for i in walked],
            _stratum=stratum[walked],
            _count=np.array([areas.areas[index].count for index in walked]),
            _certain=certain[walked],
            _unsure=unsure[walked],
            _dwellings={name: np.array(values) for name, values in dwellings.items()},
            _notices=notices,
        )
    except InputError as error:
        raise areas.rows.error(None, "", str(error)) from None
