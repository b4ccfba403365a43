"""Results that hold a method's whole answer, and so can be saved and handed to ArviZ."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from bayescr.core.coordinates import with_labels
from bayescr.core.errors import InputError, require_choice
from bayescr.core.estimates import Array, Curve, Key, Solution, Variable, estimate_of_draws
from bayescr.core.results import Result, Row, to_frame

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


class Origin(NamedTuple):
    """The digest of a PyMC model, and the name in it of what was fitted."""

    model: str
    name: str


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Inference(Result):
    """A subclass names itself with ``stored_as=``, and turns its own fields to and from JSON."""

    method: str
    _solution: Solution = field(repr=False)
    _origin: Origin | None = None
    # By variable, at each draw, where only a PyMC model could tell it.
    _log_prior: Mapping[str, Array] = field(default_factory=dict)

    _kind: ClassVar[str]
    _kinds: ClassVar[dict[str, type["Inference"]]] = {}

    def __init_subclass__(cls, stored_as: str | None = None) -> None:
        if stored_as is not None:
            cls._kind, cls._kinds[stored_as] = stored_as, cls

    @property
    def diagnostics(self) -> Mapping[str, Any]:
        """How well the computation went, such as R-hat. docs/api.md lists the keys."""
        return dict(self._solution.diagnostics)

    def summary(self, variables: bool | str | Sequence[str] = False) -> "pd.DataFrame":
        """The table, with the columns that the command line writes to CSV and JSON.

        ``variables`` adds rows for other variables of the posterior, such as the coefficients of
        your own model: the ones named, or with True all that have no row yet.
        """
        rows, draws = self._table(), self._solution.draws() if variables else {}
        if isinstance(variables, bool):
            shown = {row["parameter"] for row in rows}
            names = [name for name in draws if name.removesuffix("_class") not in shown]
        else:
            names = [variables] if isinstance(variables, str) else list(variables)
        blank = dict.fromkeys(rows[0]) | {"survey": rows[0].get("survey"), "method": self.method}
        for name in names:
            require_choice("variable", name, draws)
            rows += [blank | row for row in self._rows_of(name, draws[name])]
        return to_frame(rows)

    def _rows_of(self, name: str, variable: Variable) -> Iterator[Row]:
        """A row for each element, named as ArviZ names it."""
        shape, coords = variable.values.shape[2:], self._solution.coords
        labels = [coords.get(dim, range(n)) for dim, n in zip(variable.dims, shape, strict=True)]
        for index in np.ndindex(shape):
            element = ", ".join(str(each[i]) for each, i in zip(labels, index, strict=True))
            estimate = estimate_of_draws(variable.values[:, :, *index].astype(float), self.level)
            yield {"parameter": f"{name}[{element}]" if shape else name, **estimate._asdict()}

    def to_arviz(self) -> Any:
        """Joint draws, as an InferenceData under ArviZ 0.x and a DataTree under ArviZ 1.x."""
        from bayescr.core.compat import to_arviz

        if not self._solution.draws():
            raise InputError(f"{self.method} gives no posterior draws. Use a Bayesian method.")
        return to_arviz(self._groups() | self._derived_groups())

    def _record(self) -> dict[str, Any]:
        """The subclass's own fields, as JSON values."""
        raise NotImplementedError

    @classmethod
    def _fields(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        """The inverse of `_record`."""
        raise NotImplementedError

    def _derived_groups(self) -> "dict[str, xr.Dataset]":
        """Groups for ArviZ that follow from the draws, and so are not saved."""
        return {}

    def _members(self) -> Mapping[str, "Inference"]:
        """Results that this one holds. `_fields` finds them under "members" of its record."""
        return {}

    def _stored_curve(self, key: Key) -> Curve | None:
        return self._solution.curve(key)

    def _groups(self) -> "dict[str, xr.Dataset]":
        import xarray as xr

        solution, axes = self._solution, ("chain", "draw")
        draws = {name: (axes + v.dims, v.values) for name, v in solution.draws().items()}
        stats = {name: (axes, values) for name, values in solution.sample_stats.items()}
        priors = {name: (axes, values) for name, values in self._log_prior.items()}
        groups = {}
        for name, variables in {
            "posterior": draws,
            "sample_stats": stats,
            "log_prior": priors,
        }.items():
            if variables:
                data = xr.Dataset(variables).copy(deep=True)
                coords = {d: solution.coords.get(d, np.arange(n)) for d, n in data.sizes.items()}
                groups[name] = with_labels(data, coords)
        return groups
