"""Fits in netCDF. docs/data-formats.md describes the format; nothing in it is pickled."""

import hashlib
import io
import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescr.core import coordinates, limits
from bayescr.core.atomic import PathLike, replacing
from bayescr.core.errors import InputError, Notice, quote
from bayescr.core.estimates import Curve, Estimate, Solution, Variable
from bayescr.core.inference import Inference, Origin
from bayescr.core.output import storable
from bayescr.core.results import announce
from bayescr.core.sources import read_content, source_name
from bayescr.version import __version__

FORMAT, FORMAT_VERSION = "bayescr-fit", 2
# A digest follows the netCDF data, where netCDF readers ignore it. HDF5 can read a damaged file
# without complaint, or hang on it, so the digest is checked first.
_DIGEST_MARK = b"bayescr-sha256:"


def save(fit: Inference | Mapping[str, Inference], path: PathLike) -> None:
    """Save a fit, or a dict of fits, with the data, priors, method, seed, warnings and draws.

    If saving fails, any file already at ``path`` is left as it was.
    """
    import xarray as xr

    several = isinstance(fit, Mapping)
    fits: Any = dict(fit) if isinstance(fit, Mapping) else {"": fit}
    if not fits or not all(isinstance(each, Inference) for each in fits.values()):
        raise InputError(
            "save takes what bayescr.fit returns, or a dict of those. For any other result, use "
            "result.summary().to_csv(...)."
        )
    groups: dict[str, Any] = {}
    for index, each in enumerate(fits.values()):
        groups |= _stored_groups(each, f"fit_{index}/" * several)
    records = [_record(str(key), each) for key, each in fits.items()]
    attributes = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "bayescr_version": __version__,
    }
    attributes["fits"] = json.dumps(records if several else records[0])
    tree = xr.DataTree.from_dict({"/": xr.Dataset(attrs=attributes), **groups})
    with replacing(path) as draft:
        try:
            tree.to_netcdf(draft, engine="h5netcdf")
        except (TypeError, ValueError) as error:
            raise InputError(
                f"This fit cannot be saved ({error}). Rename that variable or label."
            ) from None
        with draft.open("rb+") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
            file.write(_DIGEST_MARK + digest)


def load(path: PathLike) -> Any:
    """Open what `save` wrote: a `Inference`, or a dict of them. Its warnings are raised again."""
    name, content = source_name(path), read_content(path, limits.SAVED_FIT_BYTES)
    damaged = InputError(
        f"{name}: this is not a saved bayescr fit, or it is damaged. Restore it from a copy, or "
        "fit the data again."
    )
    if not isinstance(content, bytes):
        raise damaged
    body, trailer = content[: -len(_DIGEST_MARK) - 32], content[-len(_DIGEST_MARK) - 32 :]
    if trailer.startswith(_DIGEST_MARK) and hashlib.sha256(body).digest() != trailer[-32:]:
        raise damaged
    try:
        loaded = _read(content, name)
    except _Refusal:
        raise
    except Exception:  # HDF5, xarray and json each report damage in their own way
        raise damaged from None
    for each in loaded.values() if isinstance(loaded, dict) else [loaded]:
        announce(each)
    return loaded


class _Refusal(InputError):
    """The file is sound, but cannot be opened here."""


def _read(content: bytes, name: str) -> Inference | dict[str, Inference]:
    import xarray as xr

    with (
        warnings.catch_warnings(action="ignore"),
        xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree,
    ):
        if tree.attrs["format"] != FORMAT or tree.attrs["format_version"] < 1:
            raise ValueError
        if (version := tree.attrs["format_version"]) > FORMAT_VERSION:
            raise _Refusal(
                f"{name}: saved by a newer bayescr {quote(tree.attrs.get('bayescr_version'))} in "
                f"format version {version}; this one reads up to {FORMAT_VERSION}. Upgrade bayescr."
            )
        if tree.nbytes > limits.SAVED_FIT_BYTES:
            raise _Refusal(
                f"{name}: its draws are above the limit of {limits.SAVED_FIT_BYTES / 1e9:g} GB."
            )
        records = json.loads(tree.attrs["fits"])
        if isinstance(records, dict):
            return _fit(records, tree.children)
        nodes = [tree.children.get(f"fit_{i}") for i in range(len(records))]
        pairs = zip(records, nodes, strict=True)
        return {r["key"]: _fit(r, {} if node is None else node.children) for r, node in pairs}


def _stored_groups(fit: Inference, prefix: str) -> dict[str, Any]:
    """Labels that netCDF would refuse or alter are text here, and whole in the record."""
    groups = {}
    for name, data in fit._groups().items():
        for dim in _labels(fit).keys() & set(data.dims):
            texts = list(map(str, data.indexes[dim]))
            data = data.drop_vars([n for n, c in data.coords.items() if dim in c.dims])
            data = data.assign_coords({dim: texts})
        groups[prefix + name] = data
    for index, member in enumerate(fit._members().values()):
        groups |= _stored_groups(member, f"{prefix}member_{index}/")
    return groups


def _labels(fit: Inference) -> dict[str, Any]:
    indexes = {dim: coordinates.index_of(given) for dim, given in fit._solution.coords.items()}
    return {d: coordinates.encoded(i) for d, i in indexes.items() if not coordinates.is_plain(i)}


def _record(key: str, fit: Inference) -> dict[str, Any]:
    solution = fit._solution
    parameters = []
    for name, of in solution.parameters():
        curve = fit._stored_curve((name, of))
        numbers = [storable(v) for v in solution.estimate((name, of))]
        points = curve and [curve.x.tolist(), curve.cdf.tolist()]
        parameters.append({"name": name, "class": of, "summary": numbers, "curve": points})
    return {
        "key": key,
        "kind": fit._kind,
        "method": fit.method,
        "level": fit.level,
        "seed": fit.seed,
        **fit._record(),
        "warnings": fit.warnings,
        "diagnostics": {name: np.asarray(value).item() for name, value in fit.diagnostics.items()},
        "parameters": parameters,
        "variables": list(solution.draws()),
        "labels": _labels(fit),
        "origin": fit._origin,
        "members": [_record(*pair) for pair in fit._members().items()],
    }


def _fit(record: dict[str, Any], groups: Mapping[str, Any]) -> Inference:
    solution = Solution(estimates={}, diagnostics=record["diagnostics"])
    for entry in record["parameters"]:
        key = entry["name"], entry["class"]
        numbers: list[Any] = [None if v is None else float(v) for v in entry["summary"]]
        solution.estimates[key] = Estimate(*numbers)
        if entry["curve"]:
            solution.curves[key] = Curve(*np.array(entry["curve"], dtype=float))
    for name in record["variables"]:
        draws = groups["posterior"][name]
        solution.variables[name] = Variable(draws.dims[2:], draws.to_numpy())
        solution.coords |= {dim: draws[dim].to_numpy().tolist() for dim in draws.dims[2:]}
    if "sample_stats" in groups:
        solution.sample_stats = {
            n: v.to_numpy() for n, v in groups["sample_stats"].data_vars.items()
        }
    solution.coords |= {d: coordinates.decoded(v) for d, v in record.get("labels", {}).items()}
    priors = groups["log_prior"].data_vars if "log_prior" in groups else {}
    members = {
        each["key"]: _fit(each, groups[f"member_{index}"].children)
        for index, each in enumerate(record.get("members", ()))
    }
    kind = Inference._kinds[record.get("kind", "fit")]
    return kind(
        method=record["method"],
        **kind._fields(record | {"members": members}),
        level=record["level"],
        seed=record["seed"],
        warnings=tuple(Notice(*pair) for pair in record["warnings"]),
        _solution=solution,
        _origin=Origin(*record["origin"]) if record.get("origin") else None,
        _log_prior={name: values.to_numpy() for name, values in priors.items()},
    )
