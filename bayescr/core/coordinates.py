"""The labels along a dimension of draws: in xarray, and as JSON where netCDF cannot hold them."""

import datetime
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def index_of(labels: Any) -> "pd.Index":
    import pandas as pd

    return labels if isinstance(labels, pd.Index) else pd.Index(list(labels))


def with_labels(data: "xr.Dataset", labels: Mapping[Any, Any]) -> "xr.Dataset":
    """Tuples become a MultiIndex, and dates stay dates."""
    import pandas as pd
    import xarray as xr

    plain = {}
    for dim, given in labels.items():
        index = index_of(given)
        if isinstance(index, pd.MultiIndex):
            data = data.assign_coords(xr.Coordinates.from_pandas_multiindex(index, dim))
        else:
            plain[dim] = list(index) if index.inferred_type == "string" else index.rename(dim)
    return data.assign_coords(plain)


def is_plain(index: "pd.Index") -> bool:
    return index.inferred_type in ("string", "integer", "floating")


def encoded(index: "pd.Index") -> dict[str, Any]:
    return {"names": list(index.names), "labels": [_encoded(label) for label in index]}


def decoded(stored: Mapping[str, Any]) -> "pd.Index":
    import pandas as pd

    return pd.Index([_decoded(label) for label in stored["labels"]]).set_names(stored["names"])


def _encoded(label: Any) -> Any:
    import pandas as pd

    if isinstance(label, tuple):
        return ["tuple", *map(_encoded, label)]
    if isinstance(label, datetime.datetime):
        return ["time", label.isoformat(), getattr(label.tzinfo, "key", None)]
    if isinstance(label, datetime.date):
        return ["date", label.isoformat()]
    if isinstance(label, pd.Period):
        return ["period", label.start_time.isoformat(), label.freqstr]
    if isinstance(label, datetime.timedelta):
        return ["duration", pd.Timedelta(label).isoformat()]
    if isinstance(label, pd.Interval):
        return ["interval", _encoded(label.left), _encoded(label.right), label.closed]
    label = label.item() if hasattr(label, "item") else label
    return label if isinstance(label, str | int | float | None) else str(label)


def _decoded(stored: Any) -> Any:
    import pandas as pd

    match stored:
        case ["tuple", *parts]:
            return tuple(map(_decoded, parts))
        case ["time", text, zone]:
            return pd.Timestamp(text).tz_convert(zone) if zone else pd.Timestamp(text)
        case ["date", text]:
            return datetime.date.fromisoformat(text)
        case ["period", start, frequency]:
            return pd.Period(start, frequency)
        case ["duration", text]:
            return pd.Timedelta(text)
        case ["interval", left, right, closed]:
            return pd.Interval(_decoded(left), _decoded(right), closed)
    return stored
