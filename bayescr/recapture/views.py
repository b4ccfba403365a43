"""The classical estimators and simulation studies as tables."""

import math
from itertools import groupby
from operator import itemgetter

from bayescr.core.results import Result, Row, format_value, percent
from bayescr.core.view import View, share, span, view
from bayescr.studies.runner import Study


def closed_view(result: Result) -> View:
    table = result._table()
    rows = [
        {
            "Occasion": row.get("occasion"),
            "Method": row["method"],
            "Seen": row["seen"] if "occasion" in row else None,
            "Estimate": _size(row["estimate"]),
            "Remaining": _size(row["remaining"]) if "occasion" in row else None,
            "s.e.": row["sd"],
            f"{percent(result.level)} interval": span(row["lower"], row["upper"]),
            "Variant": row["variant"],
        }
        for row in table
    ]
    seen = f", from {table[-1]['seen']:,} units seen" if "seen" in table[-1] else ""
    seen += f" on {table[-1]['occasions']:,} occasions" if "occasions" in table[-1] else ""
    return view(f"Size N of a closed population{seen}", rows, ["Variant"])


def open_views(result: Result) -> list[View]:
    errors = (
        "large-sample; arrivals have one only with --bootstrap"
        if not any("failed_draws" in row for row in result._table())
        else f"by the bootstrap, seed {result.seed}"
        + ", except as warned" * any(code == "no-bootstrap" for code, _ in result.warnings)
    )
    note = (
        "Survival and arrivals lead from each period to the next. Standard errors (in brackets) "
        f"are {errors}."
    )
    views = []
    for method, own in groupby(result._table(), itemgetter("method")):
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
            row[f"{percent(result.level)} interval"] = span(size["lower"], size["upper"])
            row |= {
                n: _with_error(by_name[n]) if n in by_name else None
                for n in ("p_capture", "survival", "arrivals")
            }
            rows.append(row | {"Status": size["status"] + ", * clipped" * clipped})
        views.append(view(f"Open population by {method}", rows, ["From", "Status"]))
    return [*views[:-1], views[-1]._replace(notes=[note])]


def relative_change_view(result: Result) -> View:
    (row,) = result._table()
    cells = {
        "Method": row["method"],
        f"N in period {row['from']}": row["N_from"],
        f"N in period {row['to']}": row["N_to"],
        "Change": share(row["estimate"], "+.1%"),
        "s.e.": share(row["sd"], ".1%"),
        f"{percent(result.level)} interval": span(
            row["lower"], row["upper"], lambda v: share(v, "+.1%")
        ),
    }
    return view("Relative change", [cells], notes=[f"By the bootstrap, seed {result.seed}."])


def study_view(result: Study) -> View:
    scenario, exact = result._outcomes.scenario, result._outcomes.weights is not None
    rows = [
        {
            "Method": row["method"],
            "Parameter": row["parameter"],
            "Class": row["class"],
            **{name.title(): row[name] for name in ("truth", "estimate")},
            "SD": row["sd"],
            "RBias": share(row["rbias"], ".3f"),
            "RRMSE": share(row["rrmse"], ".3f"),
            "Coverage": f"{row['coverage']:.3f}" + f" ({row['coverage_mcse']:.3f})" * (not exact),
            "Length": row["length"],
            "Failures": row["failures"],
        }
        for row in result._table()
    ]
    how = (
        "enumerated exactly"
        if exact
        else f"{scenario.replicates:,} replicates, seed {scenario.seed}"
    )
    notes = [f"Means over replicates, for {percent(result.level)} intervals."]
    notes[0] += (
        " The Monte Carlo error of coverage is in brackets; --format csv has it for every column."
        * (not exact)
    )
    return view(f"{scenario.name}: {how}", rows, notes=notes)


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
