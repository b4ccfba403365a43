"""The results of the classical estimators, each with its table and its plot."""

import html
import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from bayescr.core import style
from bayescr.core.errors import InputError, printable, require_choice
from bayescr.core.estimates import Estimate
from bayescr.core.output import storable
from bayescr.core.results import Result, Row, estimate_of, finite_column
from bayescr.core.style import GREY, Canvas
from bayescr.core.view import (
    View,
    as_text,
    format_value,
    percent,
    share,
    span,
    view,
)


class ShownAsViews(Result):
    """In a notebook too, show the tables with their words, which the bare rows would leave out."""

    def __repr__(self) -> str:
        notes = [f"Warning [{code}]: {printable(message)}" for code, message in self.warnings]
        return "\n".join([as_text(self._views()), *notes]).rstrip()

    def _repr_html_(self) -> str:
        import pandas as pd

        parts = []
        for each in self._views():
            table = pd.DataFrame(each.rows, columns=each.header).to_html(index=False, border=0)
            parts += [f"<p><strong>{html.escape(each.title)}</strong></p>", table]
            parts += [f"<p>{html.escape(note)}</p>" for note in each.notes]
        parts += [
            f"<p><strong>Warning [{html.escape(code)}]:</strong> {html.escape(message)}</p>"
            for code, message in self.warnings
        ]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def stored_rows(rows: Iterable[Row]) -> list[Row]:
    return [row | {name: storable(row[name]) for name in Estimate._fields} for row in rows]


def restored_rows(rows: Iterable[Row]) -> tuple[Row, ...]:
    return tuple(
        row | {name: float(row[name]) for name in Estimate._fields if row[name] is not None}
        for row in rows
    )


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ClosedEstimate(Result):
    """N by each method.

    Attributes
    ----------
    advice
        From `closed_population`: which methods the data support, and why.
    """

    advice: str = ""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{textwrap.fill(self.advice, 88)}".rstrip()

    def _repr_html_(self) -> str:
        return super()._repr_html_() + f"<p>{html.escape(self.advice)}</p>" * bool(self.advice)

    def _views(self) -> list[View]:
        table = self._table()
        rows = [
            {
                "Occasion": row.get("occasion"),
                "Method": row["method"],
                "Seen": row["seen"] if "occasion" in row else None,
                "Estimate": _size(row["estimate"]),
                "Remaining": _size(row["remaining"]) if "occasion" in row else None,
                "s.e.": row["sd"],
                f"{percent(self.level)} interval": span(row["lower"], row["upper"]),
                "Supported": "yes" if row.get("supported") else None,
                "Variant": row["variant"],
            }
            for row in table
        ]
        seen = f", from {table[-1]['seen']:,} units seen" if "seen" in table[-1] else ""
        seen += f" on {table[-1]['occasions']:,} occasions" if "occasions" in table[-1] else ""
        words = ["Supported", "Variant"]
        return [view(f"Size N of a closed population{seen}", rows, words, [self.advice])]

    def _plot(self, canvas: Canvas) -> Any:
        rows = self._table()
        ax, estimates = canvas.axes(1.4 + 0.3 * len(rows)), [estimate_of(row) for row in rows]
        low, high = style.crop(estimates, 0.08)
        centres = [e.estimate for e in estimates if np.isfinite(e.estimate)]
        ax.set_xlim(low, min(high, 4 * max(centres, default=high)))
        marks = [int(bool(row.get("supported"))) for row in rows]
        style.intervals(ax, [row["method"] for row in rows], estimates, marks)
        if any(marks):
            style.legend(ax, ax.plot([], [], **style.points(1)), ["Supported by the data"])
        ax.set(xlabel=f"Population size N, with {percent(self.level)} intervals", ylabel="Method")
        style.title(ax, "estimators compared", rows[0]["survey"])
        return ax


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OverTime(Result):
    """Estimates after each occasion, or in each period."""

    def _plot_part(self, canvas: Canvas, parameter: str | None, class_: str | None) -> Any:
        if class_ is not None:
            raise InputError("This result has no classes. Leave the class out.")
        return self._plot(canvas, parameter or "N")

    def _plot(self, canvas: Canvas, parameter: str = "N") -> Any:
        """N after each occasion, or any parameter in each period, with a series for each method."""
        table = self._table()
        require_choice("parameter", parameter, dict.fromkeys(row["parameter"] for row in table))
        rows, time = (
            [row for row in table if row["parameter"] == parameter],
            "period" if "period" in table[0] else "occasion",
        )
        ax, methods, handles = (
            canvas.axes(3.9),
            list(dict.fromkeys(row["method"] for row in rows)),
            [],
        )
        for index, method in enumerate(methods):
            own = [row for row in rows if row["method"] == method]
            x, centre, lower, upper = (
                finite_column(own, name) for name in (time, "estimate", "lower", "upper")
            )
            look = style.series(index)
            if len(own) > 30:
                ax.fill_between(x, lower, upper, color=look["color"], alpha=0.18, linewidth=0)
            else:
                x = x + 0.16 * (index - (len(methods) - 1) / 2)
                ax.vlines(x, lower, upper, color=look["color"], linewidth=1, alpha=0.75)
                look |= style.points(index)
            handles += ax.plot(x, centre, linewidth=1.4, **look)
        if parameter == "N":
            handles += ax.plot(
                finite_column(own, time),
                finite_column(own, "seen"),
                color=GREY,
                linewidth=2.5,
                alpha=0.6,
                drawstyle="steps-mid",
            )
            methods.append("Seen" if time == "period" else "Seen so far")
            # Early or sparse estimates can be enormous, and are allowed to leave the frame.
            centres = finite_column(rows, "estimate")
            usual = np.nanquantile(centres, 0.75) if np.isfinite(centres).any() else 0
            ax.set_ylim(
                0, min(ax.get_ylim()[1], 2.5 * max(usual, finite_column(rows, "seen").max(), 1))
            )
            style.counting_axis(ax.yaxis)
        style.counting_axis(ax.xaxis)
        start = f" (the first from {rows[0]['start']})" if "start" in rows[0] else ""
        ax.set(
            xlabel=time.title() + start,
            ylabel="Population size N" if parameter == "N" else parameter,
        )
        what = (
            f"{parameter} in each period"
            if time == "period"
            else "predicted total as occasions arrive"
        )
        style.title(ax, f"{what}, with {percent(self.level)} intervals", rows[0]["survey"])
        style.legend(ax, handles, methods, 4 if len(methods) == 4 else 3)
        return ax


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RunningEstimate(OverTime, ClosedEstimate):
    """The estimate after each occasion."""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OpenEstimate(OverTime):
    """Each period's parameters."""

    def _views(self) -> list[View]:
        errors = (
            "large-sample; arrivals have one only with --bootstrap"
            if not any("failed_draws" in row for row in self._table())
            else f"by the bootstrap, seed {self.seed}"
            + ", except as warned" * any(code == "no-bootstrap" for code, _ in self.warnings)
        )
        note = (
            "Survival and arrivals lead from each period to the next. Standard errors (in "
            f"brackets) are {errors}."
        )
        views = []
        for method, own in groupby(self._table(), itemgetter("method")):
            rows = []
            for period, parts in groupby(own, itemgetter("period")):
                by_name = {row["parameter"]: row for row in parts}
                size, clipped = by_name["N"], any(row["clipped"] for row in by_name.values())
                row = {
                    "Period": period,
                    "From": size.get("start"),
                    "Seen": size["seen"],
                    "N": _with_error(size),
                }
                row[f"{percent(self.level)} interval"] = span(size["lower"], size["upper"])
                row |= {
                    n: _with_error(by_name[n]) if n in by_name else None
                    for n in ("p_capture", "survival", "arrivals")
                }
                rows.append(row | {"Status": size["status"] + ", * clipped" * clipped})
            views.append(view(f"Open population by {method}", rows, ["From", "Status"]))
        return [*views[:-1], views[-1]._replace(notes=[note])]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RelativeChange(Result):
    """The change in N between two periods."""

    def _views(self) -> list[View]:
        (row,) = self._table()
        cells = {
            "Method": row["method"],
            f"N in period {row['from']}": row["N_from"],
            f"N in period {row['to']}": row["N_to"],
            "Change": share(row["estimate"], "+.1%"),
            "s.e.": share(row["sd"], ".1%"),
            f"{percent(self.level)} interval": span(
                row["lower"], row["upper"], lambda v: share(v, "+.1%")
            ),
        }
        return [view("Relative change", [cells], notes=[f"By the bootstrap, seed {self.seed}."])]


def _size(value: float) -> str:
    return (
        "infinite"
        if math.isinf(value)
        else f"{value:,.1f}"
        if abs(value) < 1e4
        else format_value(value)
    )


def _with_error(row: Row) -> str:
    text = "infinite" if math.isinf(row["estimate"]) else format_value(row["estimate"])
    return text + "*" * row["clipped"] + f" ({format_value(row['sd'])})" * math.isfinite(row["sd"])
