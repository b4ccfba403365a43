"""Rerun the published simulation studies in full: python -m benchmarks.validate [PART ...]

Checkpoints in build/ let an interrupted run go on. Delete them after changing a method.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

import bayescr
from bayescr.core.results import quietly
from bayescr.core.view import format_value
from benchmarks import published
from benchmarks.markdown import show

_CHECKPOINTS = Path(__file__).parents[1] / "build" / "checkpoints"
_METHODS = ["bna", "up", "exact", "mcmc", "mle", "bna-full"]


def checkpointed(name: str, scenario: Any, *methods: Any, **options: Any) -> Any:
    _CHECKPOINTS.mkdir(parents=True, exist_ok=True)
    checkpoint = _CHECKPOINTS / f"{name.replace('/', '-')}.jsonl"
    return bayescr.study(scenario, *methods, checkpoint=checkpoint, **{"jobs": -1, **options})


def plant_capture() -> None:
    gaps, unconditional = [], []
    for name in published.PLANT_SCENARIOS:
        study = checkpointed(name, name, _METHODS)
        ours = study.summary().fillna({"class": ""})
        gaps.append(published.plant_gaps(name, ours))
        theirs = gaps[-1].set_index(["method", "parameter", "class", "column"]).published.to_dict()
        rows = []
        for row in ours.to_dict("records"):
            key = row["method"], row["parameter"], row["class"]
            if (*key, "sd") in theirs or key[1:] == ("H", ""):
                cells = {"Method": key[0], "Parameter": f"{key[1]} {key[2]}".strip()}
                for column in published.COLUMNS:
                    spec = (
                        ",.0f"
                        if key[1][0] == "H" and column in ("estimate", "sd", "length")
                        else "z.2f"
                    )
                    beside = f" ({theirs[*key, column]:{spec}})" if (*key, column) in theirs else ""
                    cells[column] = f"{row[column]:{spec}}{beside}"
                rows.append(cells)
        show(name, rows)
        print(*(f"{message}\n" for code, message in study.warnings), sep="\n")
        plain = (
            checkpointed(f"{name}-plain", name, _METHODS, redraw=False)
            .summary()
            .query("parameter == 'H'")
        )
        totals = plain[plain["class"].isna()]
        coverage = {
            r.method: f"{r.coverage:.3f}" + f" ({r.failures})" * bool(r.failures)
            for r in totals.itertuples()
        }
        unconditional.append({"Scenario": name, "Degenerate": plain.degenerate.iloc[0]} | coverage)
    show("Coverage of H without the redraw", unconditional)
    cells = pd.concat(gaps).query("not departs")
    print(f"{len(cells)} figures. The largest gaps:\n{cells.nlargest(6, 'z').to_string()}\n")


def two_sample() -> None:
    cells = published.two_sample_gaps()
    sound = cells[~cells.misprint]
    print(
        f"{len(sound)} of {len(cells)} rows; within 3.5 standard errors: "
        f"{(sound[['z_mean', 'z_rmse']] < 3.5).sum().to_dict()}"
    )
    print(cells[(cells.z_mean > 3) | (cells.z_rmse > 3)].to_string(), "\n")


def open_tables() -> None:
    for name in ("open-size", "open-change"):
        rows = []
        for index, row in enumerate(published.table(name).to_dict("records")):
            study = checkpointed(f"{name}-{index}", published.open_scenario(row))
            own = study.summary().iloc[0]
            each = study.replicates().query("parameter == @own.parameter")
            # A change is already a share, and the paper gives its errors in points.
            scale = 100 * (own.truth if "increase" in row else 1)
            ours = {
                "bias": scale * own.rbias,
                "rmse": scale * own.rrmse,
                "coverage": 100 * own.coverage,
            }
            ours["variance_bias"] = 100 * ((each.sd**2).mean() / (own.rrmse * own.truth) ** 2 - 1)
            ours["length"] = 100 * own.length / own.truth
            rows.append(
                {k: f"{ours[k]:z.1f} ({v:g})" if k in ours else v for k, v in row.items()}
                | {"failures": own.failures}
            )
        show(name, rows)


def closed() -> None:
    rows = []
    for tau, beta in ((0.0, -1.5), (0.5, -2.2)):
        truth = {"size": 400, "occasions": 6, "beta": beta, "tau": tau}
        ours = checkpointed(f"closed-{tau}", {"design": "closed", "truth": truth}).summary()
        rows.append(
            {r.method: f"{format_value(r.estimate)} / {r.coverage:.2f}" for r in ours.itertuples()}
        )
    show(
        "Closed estimators",
        ({"Method": m, "Equal units": rows[0][m], "Unequal units": rows[1][m]} for m in rows[0]),
    )


if __name__ == "__main__":
    with quietly():
        for part in (two_sample, closed, plant_capture, open_tables):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()
