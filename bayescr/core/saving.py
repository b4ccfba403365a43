"""Fits in netCDF. docs/data-formats.md describes the format; nothing in it is pickled."""

import hashlib
import io
import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.atomic import PathLike, replacing
from bayescr.core.errors import InputError, Notice, quote
from bayescr.core.output import storable
from bayescr.core.results import Fit, announce
from bayescr.core.solution import SIZES, Curve, Estimate, Solution, Variable
from bayescr.plants.priors import Beta, Described, Priors, stated
from bayescr.plants.survey import COUNT_FIELDS, Survey
from bayescr.tables.text import read_content, source_name
from bayescr.version import __version__

FORMAT, FORMAT_VERSION = "bayescr-fit", 1
# A digest follows the netCDF data, where netCDF readers ignore it. HDF5 can read a damaged file
# without complaint, or hang on it, so the digest is checked first.
_DIGEST_MARK = b"bayescr-sha256:"


def save(fit: Fit | Mapping[str, Fit], path: PathLike) -> None:
    """Save a fit, or a dict of fits, with the data, priors, method, seed, warnings and draws.

    If saving fails, any file already at ``path`` is left as it was.
    """
    import xarray as xr

    several = isinstance(fit, Mapping)
    fits: Any = dict(fit) if isinstance(fit, Mapping) else {"": fit}
    if not fits or not all(isinstance(each, Fit) for each in fits.values()):
        raise InputError(
            "save takes what bayescr.fit returns, or a dict of those. For any other result, use "
            "result.summary().to_csv(...)."
        )
    groups: dict[str, Any] = {}
    for index, each in enumerate(fits.values()):
        prefix = f"fit_{index}/" * several
        groups |= {prefix + name: data for name, data in each._groups().items()}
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
    """Open what `save` wrote: a `Fit`, or a dict of them. Its warnings are raised again."""
    name, content = source_name(path), read_content(path, limits.SAVED_FIT_BYTES)
    damaged = InputError(
        f"{name}: this is not a saved bayescr fit, or it is damaged. Restore it from a copy, or "
        "fit the survey again."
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


def _read(content: bytes, name: str) -> Fit | dict[str, Fit]:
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


def _record(key: str, fit: Fit) -> dict[str, Any]:
    survey, solution = fit.survey, fit._solution
    parameters = []
    for name, of in solution.parameters():
        curve = fit._curve((name, of)) if name in SIZES else None
        numbers = [storable(v) for v in solution.estimate((name, of))]
        points = curve and [curve.x.tolist(), curve.cdf.tolist()]
        parameters.append({"name": name, "class": of, "summary": numbers, "curve": points})
    return {
        "key": key,
        "method": fit.method,
        "level": fit.level,
        "seed": fit.seed,
        "survey": {name: getattr(survey, name) for name in (*COUNT_FIELDS, "classes", "label")},
        "priors": {name: _encoded(prior) for name, prior in stated(fit.priors).items()},
        "warnings": fit.warnings,
        "diagnostics": {name: np.asarray(value).item() for name, value in fit.diagnostics.items()},
        "parameters": parameters,
        "variables": list(solution.draws()),
    }


def _fit(record: dict[str, Any], groups: Mapping[str, Any]) -> Fit:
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
    return Fit(
        method=record["method"],
        survey=Survey(**record["survey"]),
        priors=Priors(**{name: _decoded(prior) for name, prior in record["priors"].items()}),
        level=record["level"],
        seed=record["seed"],
        warnings=tuple(Notice(*pair) for pair in record["warnings"]),
        _solution=solution,
    )


def _encoded(prior: Any) -> Any:
    if isinstance(prior, Beta):
        return {"beta": [prior.a, prior.b]}
    if isinstance(prior, Described):
        return {"pymc": prior.description}
    if isinstance(prior, dict):
        return {"classes": {name: _encoded(each) for name, each in prior.items()}}
    return prior


def _decoded(stored: Any) -> Any:
    if not isinstance(stored, dict):
        return stored
    if "classes" in stored:
        return {name: _decoded(each) for name, each in stored["classes"].items()}
    return Beta(*stored["beta"]) if "beta" in stored else Described(stored["pymc"])
