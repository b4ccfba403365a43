"""Time bayescr beside JAGS, and check that they give the same answer."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

import bayescr
from bayescr.core.compat import import_arviz
from bayescr.studies.scenario import read_scenario
from benchmarks import jags
from benchmarks.markdown import show
from benchmarks.published import PLANT_SCENARIOS

_JAGS_SAMPLE = 10
_IMPORT = "import warnings; warnings.simplefilter('ignore'); import pymc, nutpie"
_FIRST_FIT = (
    "import bayescr; bayescr.fit(bayescr.load_example('s-night')['New York'], 'mcmc').summary()"
)


def median_seconds(action: Callable[[], object], repeats: int) -> float:
    return statistics.median(timeit.repeat(action, number=1, repeat=repeats))


def checked_run(survey: bayescr.Survey) -> tuple[np.ndarray, float]:
    """JAGS's draws of H and their effective size, once they agree with the exact posterior."""
    draws = jags.run(survey, draws=True)[1]
    assert draws is not None
    az, size = import_arviz(), bayescr.fit(survey).estimate()
    for level, value in ((0.025, size.lower), (0.5, size.estimate), (0.975, size.upper)):
        error = np.sqrt(level * (1 - level) / az.ess(draws, method="quantile", prob=level))
        if not (draws < value).mean() - 4 * error <= level <= (draws <= value).mean() + 4 * error:
            raise AssertionError(f"JAGS and exact disagree at {level} on {survey}")
    return draws, float(az.ess(draws))


def exact() -> None:
    rows, ratios = [], []
    for city, survey in bayescr.load_example("s-night").items():
        theirs = statistics.median(jags.run(survey, draws=False)[0] for _ in range(5))
        size = median_seconds(lambda survey=survey: bayescr.fit(survey).estimate(), 200)
        summary = median_seconds(lambda survey=survey: bayescr.fit(survey).summary(), 200)
        ours, quantiles = (
            bayescr.fit(survey).estimate(),
            np.quantile(checked_run(survey)[0], [0.5, 0.025, 0.975]),
        )
        ratios.append((theirs / size, theirs / summary))
        rows.append(
            {
                "City": city,
                "JAGS": "{:.0f} ({:.0f} to {:.0f})".format(*quantiles),
                "exact": f"{ours.estimate:.0f} ({ours.lower:.0f} to {ours.upper:.0f})",
                "JAGS, s": f"{theirs:.2f}",
                "H, ms": f"{1000 * size:.2f}",
                "Summary, ms": f"{1000 * summary:.2f}",
            }
        )
    show("exact against JAGS", rows)
    size_ratio, summary_ratio = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(
        f"Geometric mean: H {size_ratio:.0f} times faster, the summary {summary_ratio:.0f} times.\n"
    )


def mcmc() -> None:
    survey = bayescr.load_example("s-night")["New York"]
    fit = partial(bayescr.fit, survey, "mcmc", cores=1, progress=False)
    fit(seed=0)
    runs = []
    for seed in range(1, 8):
        started = time.perf_counter()
        size = fit(seed=seed).diagnostics["ess_H"]
        runs.append((time.perf_counter() - started, size))
    jags_seconds = statistics.median(jags.run(survey, draws=False)[0] for _ in range(5))
    both = {"JAGS": (jags_seconds, checked_run(survey)[1]), "mcmc": tuple(np.median(runs, axis=0))}
    show(
        "mcmc against JAGS, New York",
        (
            {
                "Sampler": k,
                "Seconds": f"{s:.2f}",
                "Effective draws of H": f"{n:,.0f}",
                "A second": f"{n / s:,.0f}",
            }
            for k, (s, n) in both.items()
        ),
    )
    ratio = both["mcmc"][1] / both["mcmc"][0] / (both["JAGS"][1] / jags_seconds)
    print(f"Ratio: {ratio:.0f}.\n")
    first_answer()


def first_answer() -> None:
    """Whole processes, in CPU time, beside one that only imports what any PyMC user must."""

    def seconds(program: str, cache: str) -> float:
        caches = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        before = os.times()
        subprocess.run([sys.executable, "-c", program], env=os.environ | caches, check=True)
        after = os.times()
        return sum(after[2:4]) - sum(before[2:4])

    with tempfile.TemporaryDirectory() as cache:
        cold = seconds(_FIRST_FIT, cache)
        runs = [[seconds(each, cache) for each in (_IMPORT, _FIRST_FIT)] for _ in range(5)]
    imports, warm = np.median(runs, axis=0)
    times = {"Importing PyMC and nutpie": imports, "Filled cache": warm, "Empty cache": cold}
    show(
        "The first mcmc answer of a process",
        (
            {"Process": name, "CPU seconds": f"{s:.1f}", "Times the import": f"{s / imports:.2f}"}
            for name, s in times.items()
        ),
    )


def studies() -> None:
    rows, totals = [], np.zeros(2)
    for name in PLANT_SCENARIOS:
        scenario = read_scenario(name, {})
        surveys = [
            scenario.design.sample(np.random.default_rng([0, i])).data for i in range(_JAGS_SAMPLE)
        ]
        checked_run(surveys[0])
        theirs = scenario.replicates * statistics.mean(jags.run(s, draws=False)[0] for s in surveys)
        ours = median_seconds(partial(bayescr.study, name, progress=False), 1)
        totals += ours, theirs
        rows.append(
            {
                "Scenario": name,
                "exact, bna, up and mle, s": f"{ours:.1f}",
                "JAGS, s (extrapolated)": f"{theirs:,.0f}",
            }
        )
    show("The six scenarios", rows)
    print(
        f"In all: {totals[0]:.0f} s against {totals[1]:,.0f} s, or 1/{totals[1] / totals[0]:.0f}.\n"
    )
