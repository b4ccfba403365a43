"""`Study`: the scores of each method, as a table and a plot."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr.core import style
from bayescr.core.errors import require_choice
from bayescr.core.estimates import Array, normal_score
from bayescr.core.results import Result, Row, finite_column, to_frame
from bayescr.core.style import GREY, INK, Canvas, label
from bayescr.core.view import View, percent, share, view
from bayescr.studies.design import Outcome
from bayescr.studies.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


_VALUES = ("truth", "estimate", "sd", "lower", "upper")


class Outcomes:
    """Five numbers for each replicate and row. No draws are kept."""

    def __init__(self, scenario: Scenario, count: int) -> None:
        self.scenario, self.keys = scenario, scenario.rows()
        self.values = np.empty((count, len(self.keys), len(_VALUES)))
        self.done, self.degenerate = np.zeros((2, count), dtype=bool)
        self.codes: list[Mapping[str, list[str]]] = [{}] * count
        self.weights: Array | None = None
        self._seen_codes: dict[str, Mapping[str, list[str]]] = {}

    def add(self, outcomes: Iterable[Outcome]) -> None:
        for index, degenerate, values, codes in outcomes:
            if index < self.done.size:
                self.values[index], self.degenerate[index], self.done[index] = (
                    values,
                    degenerate,
                    True,
                )
                self.codes[index] = self._seen_codes.setdefault(repr(codes), codes)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Study(Result):
    """The scores of each method, and the replicates behind them."""

    _outcomes: Outcomes

    def replicates(self) -> "pd.DataFrame":
        """Every replicate's estimates and intervals, with the codes of its warnings."""
        return to_frame(list(self._replicates()))

    def _replicates(self) -> Iterator[Row]:
        outcomes = self._outcomes
        for index, table in enumerate(outcomes.values):
            for (method, parameter, of), values in zip(outcomes.keys, table.tolist(), strict=True):
                row = {
                    "replicate": index + 1,
                    "method": method,
                    "parameter": parameter,
                    **outcomes.scenario.design.labels(of),
                }
                row |= dict(zip(_VALUES, values, strict=True))
                row |= {
                    "degenerate": bool(outcomes.degenerate[index]),
                    "warnings": " ".join(outcomes.codes[index][method]),
                }
                yield (
                    row
                    if outcomes.weights is None
                    else row | {"probability": float(outcomes.weights[index])}
                )

    def _views(self) -> list[View]:
        scenario, exact = self._outcomes.scenario, self._outcomes.weights is not None
        rows = [
            {
                "Method": row["method"],
                "Parameter": row["parameter"],
                "Region": row.get("region"),
                "Class": row["class"],
                **{name.title(): row[name] for name in ("truth", "estimate")},
                "SD": row["sd"],
                "RBias": share(row["rbias"], ".3f"),
                "RRMSE": share(row["rrmse"], ".3f"),
                "Coverage": f"{row['coverage']:.3f}"
                + f" ({row['coverage_mcse']:.3f})" * (not exact),
                "Length": row["length"],
                "Failures": row["failures"],
            }
            for row in self._table()
        ]
        how = (
            "enumerated exactly"
            if exact
            else f"{scenario.replicates:,} replicates, seed {scenario.seed}"
        )
        notes = [f"Means over replicates, for {percent(self.level)} intervals."]
        if not exact:
            notes[0] += " The Monte Carlo error of coverage is in brackets; --format csv has it"
            notes[0] += " for every column."
        return [view(f"{scenario.name}: {how}", rows, notes=notes)]

    def _plot(self, canvas: Canvas) -> Any:
        return self._plot_part(canvas, None, None)

    def _plot_part(self, canvas: Canvas, parameter: str | None, class_: str | None) -> Any:
        table = self._table()
        parameter = parameter or table[0]["parameter"]
        require_choice("parameter", parameter, dict.fromkeys(row["parameter"] for row in table))
        rows = [row for row in table if row["parameter"] == parameter]
        rows = [row for row in rows if row.get("region") is None] or rows
        require_choice("class", str(class_), dict.fromkeys(str(row["class"]) for row in rows))
        rows = [row for row in rows if row["class"] == class_]
        left, right = axes = canvas.axes(1.9 + 0.3 * len(rows), 1, 2, sharey=True)
        y = np.arange(len(rows))
        for ax, name in ((left, "coverage"), (right, "length")):
            error = normal_score(0.95) * finite_column(rows, f"{name}_mcse")
            bars = ax.errorbar(
                finite_column(rows, name), y, xerr=error, fmt="o", color=INK, markersize=5
            )
            bars.lines[0].set_clip_on(False)
            ax.set_yticks(y, [row["method"] for row in rows])
            ax.set_ylim(len(rows) - 0.4, -0.6)
            ax.grid(axis="y", color="#e3e3e3")
        nominal = left.axvline(self.level, color=GREY, linestyle=":")
        (medians,) = right.plot(
            finite_column(rows, "median_length"),
            y,
            "|",
            color=GREY,
            markersize=11,
            markeredgewidth=2,
        )
        left.set_xlim(max(left.get_xlim()[0], -0.01), min(left.get_xlim()[1], 1.003))
        left.locator_params(axis="x", nbins=4)
        left.set(
            xlabel=f"Coverage of {parameter}" + ("" if class_ is None else f" in {label(class_)}"),
            ylabel="Method",
        )
        right.set(xlabel="Length of the interval", xlim=(0, 1.08 * right.get_xlim()[1]))
        style.counting_axis(right.xaxis, whole=False)
        right.locator_params(axis="x", nbins=4)
        left.set_title(label(self._outcomes.scenario.name, 48), loc="left", fontsize=11)
        style.legend(
            left,
            [bars, nominal, medians],
            ["Mean, with 95% Monte Carlo limits", f"Nominal {percent(self.level)}", "Median"],
        )
        return axes
