"""Plots of the overlaps between lists, and of what is estimated from them."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr.core import style
from bayescr.core.errors import InputError
from bayescr.core.estimates import Estimate
from bayescr.core.results import estimate_of
from bayescr.core.style import GREY, INK, SIZE_AXIS, Canvas, label
from bayescr.core.view import people, percent, span
from bayescr.recapture.lists.graphs import members

if TYPE_CHECKING:
    from bayescr.recapture.lists.result import ListsEstimate

_MOST_BARS = 20


def summary(canvas: Canvas, result: "ListsEstimate") -> Any:
    """The size above the overlaps."""
    height = _overlaps_height(result)
    axes = canvas.axes(3.2 + height, rows=2, height_ratios=[3.2, height])
    _size(axes[0], result, None)
    _overlaps(axes[1], result, None)
    return axes


def part(canvas: Canvas, result: "ListsEstimate", name: str, group: str | None) -> Any:
    groups = result._overlaps.groups
    if name == "models" and groups and group is None:
        raise InputError("Each group has its own models. Name one as the class.")
    paint, height = {
        "N": (_size, 3.2),
        "overlaps": (_overlaps, _overlaps_height(result)),
        "models": (_models, 3.2),
        "groups": (_groups, min(1.7 + 0.3 * len(groups), 160)),
    }[name]
    paint(ax := canvas.axes(height), result, group)
    return ax


def _size(ax: Any, result: "ListsEstimate", group: str | None) -> None:
    """The posterior where there is one, and otherwise the intervals that make up the answer."""
    if result.method != "average":
        (_groups if result._overlaps.groups and group is None else _models)(ax, result, group)
        return
    found, curve = result.estimate("N", group), result._solution.curves["N", group]
    handles = style.distribution(ax, curve, found)
    names = [
        f"Estimate {people(found.estimate)}",
        f"{percent(result.level)} interval {span(found.lower, found.upper, people)}",
    ]
    seen = next(row["seen"] for row in result._of("N") if row["class"] == group)
    low, high = ax.get_xlim()
    if seen > low - (high - low):
        ax.set_xlim(seen - (high - low) / 30, high)
        handles.append(ax.axvline(seen, color=GREY, linestyle=":"))
        names.append(f"On a list {people(seen)}")
    # Room for the legend, above the highest peak.
    ax.set(xlabel=SIZE_AXIS, ylim=(0, 1.35 * ax.get_ylim()[1]))
    ax.legend(handles, names, loc="upper right", frameon=False, fontsize=9)
    style.title(ax, "how probable each size is", group or result._overlaps.label)


def _models(ax: Any, result: "ListsEstimate", group: str | None) -> None:
    rows = [row for row in result._of("N_model") if row["class"] == group]
    names = [
        "\n".join(label(line, 44) for line in _lines(row["dependent"]))
        + ("" if row["weight"] is None else f" ({row['weight']:.0%})")
        for row in rows
    ]
    _intervals(
        ax, result, ["Answer", *names], [result.estimate("N", group), *map(estimate_of, rows)]
    )
    ax.set_ylabel("Lists that depend on each other")
    style.title(ax, "the leading models", group or result._overlaps.label)


def _lines(dependent: str) -> list[str]:
    terms = dependent.replace(" with ", "–").split("; ")
    half = math.ceil(len(terms) / 2) if len(dependent) > 44 else len(terms)
    return [", ".join(line) for line in (terms[:half], terms[half:]) if line]


def _groups(ax: Any, result: "ListsEstimate", _: str | None) -> None:
    rows = result._of("N")
    names = ["Total", *(label(row["class"]) for row in rows[1:])]
    _intervals(ax, result, names, [estimate_of(row) for row in rows])
    ax.set_ylabel("Group")
    style.title(ax, "each group, and their total", result._overlaps.label)


def _intervals(
    ax: Any, result: "ListsEstimate", names: Sequence[str], estimates: Sequence[Estimate]
) -> None:
    """The first is the answer, and stands out."""
    low, high = style.crop(estimates, 0.08)
    ax.set_xlim(low, min(high, 4 * max(each.estimate for each in estimates)))
    style.intervals(ax, names, estimates, [1] + [0] * len(names))
    ax.tick_params(axis="y", labelsize=8.5)
    ax.set_xlabel(f"People, with {percent(result.level)} intervals")


def _overlaps_height(result: "ListsEstimate") -> float:
    return 2.5 + 0.22 * len(result._overlaps.names)


def _overlaps(ax: Any, result: "ListsEstimate", group: str | None) -> None:
    """A bar for each combination of lists, over dots that say which lists those are."""
    overlaps = result._overlaps
    table = overlaps.pooled if group is None else overlaps.tables[overlaps.groups.index(group)]
    shown = table.size - 1 if table.size <= 16 else min(int((table > 0).sum()), _MOST_BARS)
    cells = 1 + np.argsort(-table[1:], kind="stable")[:shown]
    bars = ax.bar(range(shown), table[cells], color=INK, width=0.7)
    # Upright where the counts would run into each other.
    turned = shown * len(people(table.max())) > 75
    counts = [people(count) for count in table[cells]]
    ax.bar_label(bars, counts, fontsize=8, padding=2, rotation=90 * turned)
    rows = -0.12 * table.max() * np.arange(1, len(overlaps.names) + 1)
    for x, cell in enumerate(cells.tolist()):
        ax.plot([x] * rows.size, rows, "o", color="#dcdcdc", markersize=6)
        ax.plot([x] * cell.bit_count(), rows[members(cell)], "o-", color=INK, markersize=6)
    ax.set_yticks(rows, [label(name, 20) for name in overlaps.names])
    ax.set(xticks=[], ylim=(rows[-1] + rows[0] / 2, table.max() * (1.15 + 0.15 * turned)))
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    rest = table.sum() - table[cells].sum()
    ax.set_xlabel(
        "People on exactly these lists" + f" ({people(rest)} more are not shown)" * bool(rest)
    )
    style.title(ax, "how the lists overlap", group or overlaps.label)
