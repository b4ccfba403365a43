"""`study`: run a scenario's replicates, here or elsewhere, and score each method."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np

from bayescr.core.atomic import PathLike
from bayescr.core.errors import InputError, Notice, WorkerError, listed
from bayescr.core.parallel import run_all
from bayescr.core.progress import counting
from bayescr.core.results import Row, announce
from bayescr.studies.checkpoint import open_checkpoint
from bayescr.studies.design import outcomes_of, run_replicates
from bayescr.studies.result import Outcomes, Study
from bayescr.studies.scenario import Scenario, read_scenario
from bayescr.studies.scores import score

# Replicates in one task: enough to hide the cost of sending it, and little to lose to a kill.
_BLOCK = 10
_LEFT_OUT = {
    "failures": (
        "failed-replicates",
        "had no finite estimate. They are left out of the means, and count against coverage "
        "unless they have an interval",
    ),
    "unbounded": ("left-out-of-mean", "had no finite interval, and are not in the mean length"),
    "without_sd": ("left-out-of-mean", "had no finite sd, and are not in the mean sd"),
}
_COUNTED_CODES = (
    "infinite-moment",
    "r-hat",
    "low-ess",
    "divergences",
    "not-converged",
    "bootstrap-failures",
    "paper-prior",
    "many-classes",
    "pooling-conflict",
)


def study(
    scenario: PathLike | Mapping[str, Any],
    methods: str | Iterable[str] | None = None,
    *,
    replicates: int | None = None,
    redraw: bool | None = None,
    pooling: str | None = None,
    level: float | None = None,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
) -> Study:
    """Score methods on data simulated from a known truth. docs/studies.md has the details.

    Parameters
    ----------
    scenario
        A TOML file, the name of a bundled one such as "basic/small-city", or the same as a dict.
    methods, replicates, redraw, pooling, level, seed
        Each replaces the scenario's own.
    jobs, scheduler
        The number of processes (−1 for all cores), or the address of a Dask scheduler. Neither
        changes the numbers.
    checkpoint
        A file of finished replicates, from which the same study resumes or is extended.

    Examples
    --------
    >>> study("basic/small-city", "exact", replicates=20).summary().parameter.tolist()
    ['H', 'p_capture', 'p_maybe']
    """
    changes = {
        "methods": methods,
        "replicates": replicates,
        "redraw": redraw,
        "pooling": pooling,
        "level": level,
        "seed": seed,
    }
    plan = read_scenario(scenario, changes)
    if (possible := plan.design.every_sample()) is None:
        try:
            outcomes, notices = _simulated(plan, jobs, scheduler, checkpoint, progress)
        except WorkerError as error:
            kept = "A checkpoint would keep" if checkpoint is None else "The checkpoint has kept"
            raise WorkerError(f"{error} {kept} the finished replicates, to resume from.") from None
    elif checkpoint is not None or scheduler is not None or replicates is not None:
        raise InputError(
            "This design is enumerated exactly. Leave out replicates, the checkpoint and the "
            "scheduler."
        )
    else:
        outcomes, notices = Outcomes(plan, len(possible)), []
        outcomes.weights = np.array([mass for _, mass in possible])
        samples = dict(enumerate(each for each, _ in possible))
        outcomes.add(outcomes_of(plan.design, samples, plan.methods, plan.level, 0))
    weights = outcomes.weights
    shared = {"degenerate": int(outcomes.degenerate.sum()), "replicates": plan.replicates}
    extra = (
        shared
        if weights is None
        else {"degenerate": float(weights @ outcomes.degenerate), "replicates": None}
    )
    rows = [
        {"method": method, "parameter": parameter, **plan.design.labels(of)}
        | score(outcomes.values[:, i], weights)
        | extra
        for i, (method, parameter, of) in enumerate(outcomes.keys)
    ]
    notices += [*plan.design.notices, *_notices(outcomes, rows)]
    used_seed = plan.seed if weights is None else None
    return announce(
        Study(
            _rows=tuple(rows),
            _outcomes=outcomes,
            warnings=tuple(notices),
            level=plan.level,
            seed=used_seed,
        )
    )


def _simulated(
    plan: Scenario, jobs: int, scheduler: str | None, path: PathLike | None, progress: bool
) -> tuple[Outcomes, list[Notice]]:
    outcomes = Outcomes(plan, plan.replicates)
    with ExitStack() as stack:
        store = None if path is None else stack.enter_context(open_checkpoint(path, plan))
        outcomes.add(store.stored() if store else ())
        advance = stack.enter_context(counting("Replicates", plan.replicates, progress))
        advance(int(outcomes.done.sum()))
        missing = np.flatnonzero(~outcomes.done).tolist()
        blocks = _blocks(missing, timed=jobs == 1 and scheduler is None)
        tasks = ((plan.design, plan.methods, plan.level, plan.seed, each) for each in blocks)
        for block in stack.enter_context(closing(run_all(run_replicates, tasks, jobs, scheduler))):
            outcomes.add(block)
            if store:
                store.add(block)
            advance(len(block))
    return outcomes, store.notices if store else []


def _blocks(numbers: list[int], timed: bool) -> Iterator[list[int]]:
    """Where each block is done before the next is asked for, slow ones are kept short."""
    start, size = 0, 1 if timed else _BLOCK
    while start < len(numbers):
        began = time.monotonic()
        yield numbers[start : start + size]
        start += size
        if timed:
            size = (
                min(2 * size, 5 * _BLOCK) if time.monotonic() - began < 0.5 else max(size // 2, 1)
            )


def _notices(outcomes: Outcomes, rows: list[Row]) -> Iterator[Notice]:
    def amount(value: float) -> str:
        return (
            f"{value:,} of {outcomes.done.size:,}"
            if outcomes.weights is None
            else f"{100 * value:.3g}% of"
        )

    if degenerate := rows[0]["degenerate"]:
        text = (
            f"{amount(degenerate)} replicates had {outcomes.scenario.design.DEGENERATE}. They are "
            "included."
        )
        yield Notice("degenerate-replicates", text)
    for column, (code, meaning) in _LEFT_OUT.items():
        most = {
            method: max(row[column] for row in rows if row["method"] == method)
            for method in outcomes.scenario.methods
        }
        yield from (
            Notice(code, f"{method}: up to {amount(n)} replicates {meaning}.")
            for method, n in most.items()
            if n
        )
    for method in outcomes.scenario.methods:
        counts = Counter(
            code for codes in outcomes.codes for code in codes[method] if code in _COUNTED_CODES
        )
        if counts:
            found = listed(f"{code} in {n:,}" for code, n in sorted(counts.items()))
            yield Notice(
                "replicate-warnings",
                f"{method} warned of {found} of the {outcomes.done.size:,} replicates. They are "
                "included.",
            )
