"""Results. Each has ``summary()`` and ``warnings``, and prints in a terminal or a notebook."""

import html
import math
import warnings
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from bayescr.core.errors import BayescrWarning, InputError, Notice, listed, printable, quote
from bayescr.core.solution import Curve, Estimate, Key, Solution, curve_of_draws, draws_of
from bayescr.plants.priors import Priors
from bayescr.plants.survey import Survey

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """A table of results, and the warnings that go with it.

    Attributes
    ----------
    warnings
        Each has a ``code`` and a ``message``.
    level
        The probability of the intervals.
    seed
        The seed that repeats the result, if it involves random numbers.
    """

    warnings: tuple[Notice, ...] = ()
    level: float = 0.95
    seed: int | None = None
    _rows: tuple[Row, ...] = ()

    def summary(self) -> "pd.DataFrame":
        """The table, with the columns that the command line writes to CSV and JSON."""
        return to_frame(self._table())

    def _table(self) -> list[Row]:
        return [dict(row) for row in self._rows]

    def _display(self) -> "pd.DataFrame":
        frame = self.summary().dropna(axis="columns", how="all")
        return frame.map(lambda value: "" if value is None else format_value(value, missing=""))

    def __repr__(self) -> str:
        lines = [self._display().to_string(index=False, max_rows=60)]
        lines += [f"Warning [{code}]: {printable(message)}" for code, message in self.warnings]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        notes = "".join(
            f"<p><strong>Warning [{html.escape(code)}]:</strong> {html.escape(message)}</p>"
            for code, message in self.warnings
        )
        table = self._display().to_html(index=False, max_rows=60, border=0)
        # The classes stop a notebook from typesetting labels that contain dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result):
    """One method's answer for one survey. Made by `bayescr.fit` and `bayescr.load`.

    Attributes
    ----------
    method, survey, priors
        What was fitted, and how.
    """

    method: str
    survey: Survey
    priors: Priors
    _solution: Solution = field(repr=False)

    @property
    def diagnostics(self) -> Mapping[str, Any]:
        """How well the computation went, such as R-hat. docs/api.md lists the keys."""
        return dict(self._solution.diagnostics)

    def estimate(self, parameter: str = "H", class_: str | None = None) -> Estimate:
        """One row of the summary: ``estimate``, ``mean``, ``sd``, ``lower`` and ``upper``."""
        return self._solution.estimate(self._key(parameter, class_))

    def to_arviz(self) -> Any:
        """Joint draws, as an InferenceData under ArviZ 0.x and a DataTree under ArviZ 1.x."""
        from bayescr.core.compat import to_arviz

        if not self._solution.draws():
            raise InputError(
                f"{self.method} gives no posterior draws. Fit with exact, mcmc, bna or up."
            )
        return to_arviz(self._groups())

    def _groups(self) -> "dict[str, xr.Dataset]":
        import xarray as xr

        solution, axes = self._solution, ("chain", "draw")
        draws = {name: (axes + v.dims, v.values) for name, v in solution.draws().items()}
        stats = {name: (axes, values) for name, values in solution.sample_stats.items()}
        labels = {**solution.coords, "class": list(self.survey.classes)}
        groups = {}
        for name, variables in (("posterior", draws), ("sample_stats", stats)):
            if variables:
                data = xr.Dataset(variables).copy(deep=True)
                coords = {dim: labels.get(dim, np.arange(n)) for dim, n in data.sizes.items()}
                groups[name] = data.assign_coords(coords)
        return groups

    def _key(self, parameter: str, class_: str | None) -> Key:
        keys = self._solution.parameters()
        if (parameter, class_) not in keys:
            known = [name if of is None else f"{name} of class {quote(of)}" for name, of in keys]
            wanted = quote(parameter) + ("" if class_ is None else f" of class {quote(class_)}")
            raise InputError(f"This fit has no {wanted}. It has {listed(known, 12)}.")
        return parameter, class_

    def _curve(self, key: Key) -> Curve | None:
        if not math.isfinite(self._solution.estimate(key).estimate):
            return None
        if (curve := self._solution.curve(key)) is not None or not self._solution.draws():
            return curve
        values = draws_of(self._solution.draws(), key, self.survey.classes)
        return curve_of_draws(values) if np.isfinite(values).all() else None

    def _table(self) -> list[Row]:
        return [
            estimate_row(self.survey.label, self.method, key, self._solution.estimate(key))
            for key in self._solution.parameters()
        ]


def estimate_row(survey: str | None, method: str, key: Key, estimate: Estimate) -> Row:
    numbers = {name: None if v is None else float(v) for name, v in estimate._asdict().items()}
    return {"survey": survey, "method": method, "parameter": key[0], "class": key[1], **numbers}


def estimate_of(row: Row) -> Estimate:
    return Estimate(*(row[name] for name in Estimate._fields))


def to_frame(rows: list[Row]) -> "pd.DataFrame":
    import pandas as pd

    frame = pd.DataFrame(rows)
    return frame.astype({"mean": float}) if "mean" in frame else frame


def format_value(value: Any, missing: str = "n/a") -> str:
    """A table cell for people: large numbers whole and grouped, small ones to three figures."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, int | float | np.number):
        return missing if value is None else printable(str(value))
    if math.isnan(value := float(value)):
        return missing
    if math.isinf(value):
        return "no limit"
    if abs(value) >= 1e13:
        return f"{value:.2e}"
    if abs(value) >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.1f}" if abs(value) >= 10 else f"{value:.{2 if abs(value) >= 1 else 3}f}"


def percent(share: float) -> str:
    """A level such as 0.95 or 0.995 as a percentage, without rounding it."""
    return f"{100 * share:.6g}%"


def prefixed(prefix: str | None, notices: Iterable[Notice]) -> list[Notice]:
    """Say which survey or method each notice is about."""
    return [Notice(code, f"{prefix}: {text}" if prefix else text) for code, text in notices]


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))


AnyResult = TypeVar("AnyResult", bound=Result)


def announce(result: AnyResult) -> AnyResult:
    """Raise a result's warnings at the line of the user who called a public function."""
    for code, message in result.warnings:
        warnings.warn(f"[{code}] {printable(message)}", BayescrWarning, stacklevel=3)
    return result


def quietly() -> AbstractContextManager[Any]:
    """For callers that pass the warnings on from the results themselves."""
    return warnings.catch_warnings(action="ignore", category=BayescrWarning)
