"""Pooling and teams: python -m benchmarks.real_counts [timings] [SCENARIO ...]

With no argument, the timings and both tables of coverage. Checkpoints are kept in build/.
"""

import multiprocessing
import sys
import time
import tomllib
from functools import partial
from typing import Any

import numpy as np

import bayescr
from bayescr.core.results import quietly
from bayescr.examples import scenario_files
from benchmarks import jags
from benchmarks.markdown import show
from benchmarks.validate import checkpointed

# Simulated for this project.
BOROUGHS = bayescr.Survey(
    interviewed=[13, 10, 11, 5, 1],
    yes=[6, 2, 6, 3, 2],
    maybe=[1, 3, 1, 0, 1],
    no=[4, 5, 2, 8, 6],
    count=[416, 260, 215, 102, 28],
)


def _summary(survey: bayescr.Survey, pooling: str) -> Any:
    with quietly():
        return bayescr.fit(survey, pooling=pooling)._table()


def _seconds(action: Any, repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        action()
        times.append(time.process_time() - started)
    return float(np.median(times))


def _measure(classes: int) -> dict[str, Any]:
    survey = bayescr.simulate(
        size=[1430] * classes, plants=[100] * classes, p_capture=0.7, p_interview=0.6, seed=0
    )
    alone, pooled = (_seconds(partial(_summary, survey, each)) for each in ("none", "partial"))
    with open("/proc/self/status") as status:  # noqa: PTH123
        peak = next(line for line in status if line.startswith("VmHWM")).split()[1]
    return {
        "Classes": classes,
        "No pooling, ms": f"{1000 * alone:.0f}",
        "Partial, ms": f"{1000 * pooled:.0f}",
        "Ratio": f"{pooled / alone:.1f}",
        "Peak MB": f"{int(peak) / 1000:.0f}",
    }


def timings() -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        show("A full summary", pool.map(_measure, (5, 12, 50), chunksize=1))
    draws = jags.run(BOROUGHS, draws=True, pooled=True)[1]
    theirs = np.median([jags.run(BOROUGHS, draws=False, pooled=True)[0] for _ in range(3)])
    ours, size = _seconds(partial(_summary, BOROUGHS, "partial")), bayescr.fit(BOROUGHS).estimate()
    rows = [
        ("JAGS", np.quantile(draws, [0.5, 0.025, 0.975]), theirs),
        ("exact", (size.estimate, size.lower, size.upper), ours),
    ]
    show(
        "Five boroughs",
        (
            {
                "Method": name,
                "H": "{:,.0f} ({:,.0f} to {:,.0f})".format(*ends),
                "Seconds": f"{t:.3f}",
            }
            for name, ends, t in rows
        ),
    )


def _totals(name: str, tag: str, **changes: Any) -> Any:
    scenario = tomllib.loads(scenario_files()[name].read_text("utf-8")) | changes
    each = checkpointed(f"{name}-{tag}", scenario, jobs=1).replicates()
    each = each[(each.parameter == "H") & each["class"].isna()]
    return each.assign(covers=(each.lower <= each.truth) & (each.truth <= each.upper))


def _scores(each: Any) -> str:
    return f"{(each.estimate / each.truth).mean() - 1:+.1%}, {each.covers.mean():.3f}"


def pooling(name: str) -> dict[str, str]:
    paper, pooled = _totals(name, "none", pooling="none"), _totals(name, "auto")
    mounts_up = paper.warnings.str.contains("many-classes|no-plant")
    warned = pooled.warnings.str.contains("pooling-conflict|many-classes")
    return {
        "Scenario": f"`{name}`",
        "No pooling": _scores(paper),
        "Warned": f"{mounts_up.mean():.0%}",
        "Partial pooling": _scores(pooled),
        "Warned, pooled": f"{warned.mean():.0%}",
        "Covered or warned": f"{(pooled.covers | warned).mean():.3f}",
    }


def teams(name: str) -> dict[str, str]:
    ways = {"As if independent": "ignored", "Team size alone": "totals", "A row for each": "rows"}
    runs = {title: _totals(name, way, teams=way) for title, way in ways.items()}
    widths = [(each.upper - each.lower).median() for each in runs.values()]
    coverage = {title: f"{each.covers.mean():.3f}" for title, each in runs.items()}
    return {"Scenario": f"`{name}`", **coverage, "Wider by": f"{widths[2] / widths[0] - 1:.0%}"}


if __name__ == "__main__":
    wanted = sys.argv[1:] or ["timings", *scenario_files()]
    if "timings" in wanted:
        timings()
    with quietly():
        for table in (pooling, teams):
            if names := [name for name in wanted if name.startswith(f"{table.__name__}/")]:
                show(table.__name__, map(table, names))
