"""The bundled data and scenarios. Only s-night is real; the other data are simulated."""

from pathlib import Path
from typing import Any

from bayescr.core.errors import require_choice
from bayescr.plants.read.surveys import read_surveys
from bayescr.recapture.read.histories import read_histories

_HERE = Path(__file__).parent
# A wheel carries a copy of the model folders. A checkout has them at its top.
_MODELS = _HERE / "models" if (_HERE / "models").is_dir() else _HERE.parents[1] / "models"

SURVEYS = {
    "s-night": _HERE / "s-night.csv",
    "two-years": _HERE / "two-years.csv",
    **{model: _MODELS / model / "example.csv" for model in ("basic", "id", "class")},
    "city": _MODELS / "whole" / "city.xlsx",
}
# The people in each dwelling, which the sheets do not hold.
MULTIPLIERS = {"city": {"tents": (1.29, 0.05), "vehicles": (1.46, 0.1)}}
HISTORIES = {name: _HERE / f"{name}.csv" for name in ("bugs", "shelter", "three-lists")}


def load_example(name: str) -> Any:
    """A bundled data set: a dict of surveys, or histories.

    Parameters
    ----------
    name
        "s-night": five US cities in 1990, from Martin, Laska, Hopper, Meisner and Wanderling
        (1997) as rebuilt by Wang, Lysy and Béliveau (2025). The rest are simulated: the surveys
        "basic", "id", "class" and "two-years", and the histories "bugs" (closed), "shelter"
        (an open, dated log) and "three-lists" (shelter, clinic and benefit lists of 3,000 people).
        "city" is two simulated whole counts, with sampled areas, pairs of decoys and dwellings.

    Examples
    --------
    >>> load_example("s-night")["Chicago"].count
    11
    """
    require_choice("example", name, [*SURVEYS, *HISTORIES])
    if name in SURVEYS:
        return read_surveys(SURVEYS[name], multipliers=MULTIPLIERS.get(name))
    return read_histories(HISTORIES[name])


def scenario_files() -> dict[str, Path]:
    return {f"{path.parent.name}/{path.stem}": path for path in sorted(_MODELS.glob("*/*.toml"))}
