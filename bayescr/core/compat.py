"""Every difference between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1.x."""

import warnings
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import xarray as xr


def import_arviz() -> ModuleType:
    """ArviZ, without the notice about its redesign that 0.23 prints once a day."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        import arviz

    return arviz


def to_arviz(groups: Mapping[str, "xr.Dataset"]) -> Any:
    """The installed ArviZ's own container: 0.23 rejects a DataTree, and 1.x wants one."""
    import xarray as xr

    az = import_arviz()
    if az.__version__.startswith("0."):
        return az.InferenceData(**groups)
    return xr.DataTree.from_dict(dict(groups))


def trace_group(trace: Any, name: str) -> "xr.Dataset | None":
    """One group of what a sampler returned, whichever container that is."""
    group: Any = getattr(trace, name, None)
    return group.to_dataset() if hasattr(group, "children") else group
