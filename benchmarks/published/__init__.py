"""The published simulation results, and how far ours are from them. The tests use this too."""

import math
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayescr
from bayescr.examples import scenario_files

PLANT_SCENARIOS = [
    f"{m}/{city}-city" for m in ("basic", "id", "class") for city in ("small", "large")
]
COLUMNS = ("estimate", "sd", "rbias", "rrmse", "coverage", "length")
# Darroch's β for the weekly chances that the open tables label 0.5 and 0.3.
_BETA = {0.5: -2.85, 0.3: -3.3}


def table(name: str) -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"), comment="#", keep_default_na=False)


def plant_gaps(scenario: str, summary: pd.DataFrame) -> pd.DataFrame:
    """Each published figure beside ours. ``z`` is the gap beyond rounding, over the Monte Carlo
    error of the two studies together."""
    ours, cells = summary.fillna({"class": ""}).set_index(["method", "parameter", "class"]), []
    for row in table("plant-capture").query("scenario == @scenario").to_dict("records"):
        own = ours.loc[row["method"], row["parameter"], row["class"]]
        for column in COLUMNS:
            whole = row["parameter"].startswith("H") and column in ("estimate", "sd", "length")
            error = own[f"{column}_mcse"]
            if column == "coverage":
                pooled = (1000 * row[column] + own.replicates * own[column]) / (
                    1000 + own.replicates
                )
                error = math.sqrt(pooled * (1 - pooled) / own.replicates)
            gap = max(abs(own[column] - row[column]) - (0.5 if whole else 0.005), 0)
            # The authors add up the classes' interval ends, and we do not.
            departs = (scenario[:5], row["method"], row["parameter"]) == (
                "class",
                "bna",
                "H",
            ) and column in COLUMNS[4:]
            cell = {key: row[key] for key in ("scenario", "method", "parameter", "class")} | {
                "column": column
            }
            cell |= {"published": row[column], "ours": own[column], "departs": departs}
            cells.append(cell | {"z": gap / (error * math.sqrt(1 + own.replicates / 1000))})
    return pd.DataFrame(cells)


def two_sample_gaps() -> pd.DataFrame:
    """The enumerated mean and RMSE beside the report's, with gaps in its standard errors."""
    rows = table("two-sample")
    # Table 6 labels two blocks (80, 100).
    mislabelled = rows.duplicated(["table", "size", "marked", "caught", "method"])
    rows.loc[mislabelled, ["marked", "caught"]] = rows.loc[
        mislabelled, ["caught", "marked"]
    ].to_numpy()
    cells = []
    for row in rows.to_dict("records"):
        truth = {name: row[name] for name in ("size", "marked", "caught")}
        study = bayescr.study(
            {"design": "two-sample", "redraw": True, "truth": truth}, row["method"]
        )
        own, cases = study.summary().iloc[0], study.replicates()
        squares, rmse = (cases.estimate - row["size"]) ** 2, own.rrmse * row["size"]
        errors = [
            math.sqrt(np.cov(v, aweights=cases.probability, ddof=0) / 800)
            for v in (cases.estimate, squares)
        ]
        gaps = {
            "z_mean": abs(own.estimate - row["estimate"]) / errors[0],
            "z_rmse": abs(rmse**2 - row["rmse"] ** 2) / errors[1],
        }
        cells.append(
            row
            | gaps
            | {
                "our_estimate": own.estimate,
                "our_rmse": rmse,
                "misprint": list(truth.values()) == [500, 100, 200],
            }
        )
    return pd.DataFrame(cells)


def open_scenario(row: dict[str, Any]) -> dict[str, Any]:
    """The scenario of one row of either open table."""
    scenario = tomllib.loads(
        scenario_files()[f"open/{row.get('scenario', 'ed2-change')}"].read_text("utf-8")
    )
    scenario["truth"] |= {"survival": row["survival"], "beta": _BETA[row["p"]]}
    return scenario | ({"increase": row["increase"] / 100} if "increase" in row else {})
