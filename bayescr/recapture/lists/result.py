"""`ListsEstimate`: what `linked_lists` returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bayescr.core.errors import InputError, require_choice
from bayescr.core.estimates import Estimate, Key
from bayescr.core.inference import Inference
from bayescr.core.results import Row, estimate_row
from bayescr.core.style import Canvas
from bayescr.core.view import View
from bayescr.recapture.lists import plots, views
from bayescr.recapture.lists.methods import Options
from bayescr.recapture.lists.overlaps import Overlaps
from bayescr.recapture.results import ShownAsViews, restored_rows, stored_rows

TOTAL: Key = ("N", None)
_COLUMNS = ("seen", "model", "dependent", "weight", "behind_best", "unseen_factor")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ListsEstimate(ShownAsViews, Inference, stored_as="lists"):
    """The size, with the leading models and the sensitivity. docs/lists.md describes the rows.

    ``_rows`` holds those that follow the rows of N.
    """

    _overlaps: Overlaps
    _options: Options

    def estimate(self, parameter: str = "N", class_: str | None = None) -> Estimate:
        """The total, or one group's size: ``estimate``, ``mean``, ``sd``, ``lower``, ``upper``."""
        require_choice("parameter", parameter, ["N"])
        if class_ is not None and not self._overlaps.groups:
            raise InputError("These lists have no groups. Leave the class out.")
        if class_ is not None:
            require_choice("group", class_, self._overlaps.groups)
        return self._solution.estimate((parameter, class_))

    def _table(self) -> list[Row]:
        overlaps = self._overlaps
        seen = dict(
            zip([None, *overlaps.groups], [overlaps.pooled, *overlaps.tables], strict=False)
        )
        sizes = [
            estimate_row(overlaps.label, self.method, key, self._solution.estimate(key))
            | {"seen": int(seen[key[1]].sum())}
            for key in self._solution.parameters()
        ]
        # Every row has every column, in one order.
        blank = dict.fromkeys([*sizes[0], *_COLUMNS])
        return [blank | row for row in (*sizes, *self._rows)]

    def _of(self, parameter: str) -> list[Row]:
        return [row for row in self._table() if row["parameter"] == parameter]

    def _answer(self) -> str:
        """The result in a sentence or two."""
        return views.answer(self)

    def _views(self) -> list[View]:
        return views.every_view(self)

    def _plot(self, canvas: Canvas) -> Any:
        return plots.summary(canvas, self)

    def _plot_part(self, canvas: Canvas, parameter: str | None, class_: str | None) -> Any:
        parts = ["N", "overlaps", "models", *["groups"] * bool(self._overlaps.groups)]
        require_choice("plot", parameter or "N", parts)
        self.estimate("N", class_)
        return plots.part(canvas, self, parameter or "N", class_)

    def _record(self) -> dict[str, Any]:
        overlaps = asdict(self._overlaps) | {"tables": self._overlaps.tables.astype(int).tolist()}
        options = asdict(self._options)
        return {"lists": overlaps, "options": options, "rows": stored_rows(self._rows)}

    @classmethod
    def _fields(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        lists, options = record["lists"], record["options"]
        tables = np.array(lists["tables"], dtype=float)
        size = options["size"] and tuple(options["size"])
        return {
            "_overlaps": Overlaps(
                tuple(lists["names"]), tables, tuple(lists["groups"]), lists["label"]
            ),
            "_options": Options(**options | {"size": size}),
            "_rows": restored_rows(record["rows"]),
        }
