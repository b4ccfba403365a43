"""Run NUTS through nutpie, and judge the chains."""

import gc
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayescr.core.compat import import_arviz, trace_group
from bayescr.core.errors import Notice
from bayescr.core.estimates import Array, Solution
from bayescr.core.progress import waiting
from bayescr.core.settings import Settings

if TYPE_CHECKING:
    import xarray as xr

    from bayescr.sampling.compiled import Compiled

DRAWS = 2000
TARGET_ACCEPT = 0.85
# The thresholds of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).
_MOST_R_HAT = 1.01
_LEAST_ESS = 400
_KEPT_STATS = ("diverging", "energy", "depth", "step_size", "n_steps", "logp")


class Trace(NamedTuple):
    posterior: "xr.Dataset"
    sample_stats: "xr.Dataset | None"


@contextmanager
def quiet_compiler() -> Iterator[None]:
    """Interpret the helper functions that run once, such as the starting point's, and hide
    PyTensor's note about BLAS, which these models never call.

    Rewriting a graph makes many small objects. Recording where each was made, and searching them
    for garbage, would take a good part of the time.
    """
    import pytensor

    flags = pytensor.config.change_flags(mode="FAST_COMPILE", traceback__limit=0)
    collecting = gc.isenabled()
    with warnings.catch_warnings(), flags:
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        gc.disable()
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def compile_model(model: Any, progress: bool, log_density: Any = None) -> "Compiled":
    """``log_density``, a graph of the model's value variables, stands in for the model's own."""
    with waiting("Compiling the model", progress):
        import_arviz()  # before PyMC does, which would let its notice through
        from bayescr.sampling.compiled import Compiled

        with quiet_compiler():
            return Compiled.of(model, log_density)


def sample(compiled: "Compiled", settings: Settings, width: int) -> Trace:
    """``width`` is the length of the longest variable, which limits the draws."""
    import nutpie
    import pyarrow
    import xarray as xr

    chains, draws = settings.shape(DRAWS, width)
    sampler = nutpie.sample(
        compiled.for_nutpie(),
        draws=draws,
        tune=settings.tune,
        chains=chains,
        cores=settings.cores,
        seed=settings.seed,
        target_accept=settings.target_accept or TARGET_ACCEPT,
        progress_bar=settings.progress and sys.stderr.isatty(),
        # When it blocks, nutpie answers Ctrl-C with the draws so far, as if they were all.
        blocking=False,
        # Its own conversion of every statistic takes a third as long as the sampling.
        return_raw_trace=True,
    )
    try:
        points, stats = sampler.wait().get_arrow_trace()
    except BaseException:
        sampler.cancel()
        raise

    def kept(chains: Any, name: str) -> Array:
        columns = (pyarrow.record_batch(each)[name][-draws:] for each in chains)
        flat = (each.flatten() if name == "point" else each for each in columns)
        return np.stack([each.to_numpy(zero_copy_only=False) for each in flat])

    posterior = compiled.posterior(kept(points, "point").reshape(chains, draws, -1))
    return Trace(
        posterior, xr.Dataset({n: (("chain", "draw"), kept(stats, n)) for n in _KEPT_STATS})
    )


def diagnose(solution: Solution, trace: Any, instead: str = "") -> None:
    """Record R-hat, effective sizes and divergences, and warn when they are poor.

    ``instead`` is advice to add, where a method that needs no sampler would answer.
    """
    import xarray as xr

    az, instead = import_arviz(), f", or {instead}" if instead else ""
    stats = trace_group(trace, "sample_stats")
    if stats is not None:
        solution.sample_stats = {n: stats[n].to_numpy() for n in _KEPT_STATS if n in stats}
    columns = [v.values.reshape(*v.values.shape[:2], -1) for v in solution.variables.values()]
    draws = np.concatenate(columns, axis=2).astype(float)
    # A size that never varies has no R-hat. The total comes first.
    varies = draws.min(axis=(0, 1)) < draws.max(axis=(0, 1))
    stacked = xr.Dataset({"draws": (("chain", "draw", "variable"), draws[:, :, varies])})
    with np.errstate(invalid="ignore", divide="ignore"):
        r_hat = float(az.rhat(stacked)["draws"].max())
        ess = az.ess(stacked, method="bulk")["draws"].to_numpy()
    divergences = int(solution.sample_stats.get("diverging", np.zeros(1)).sum())
    solution.diagnostics |= {
        "r_hat": r_hat,
        "ess": float(ess.min()),
        f"ess_{next(iter(solution.variables))}": float(ess[0])
        if varies[0]
        else float(draws[:, :, 0].size),
        "divergences": divergences,
    }
    if len(draws) == 1:
        text = "One chain cannot show whether the sampler converged. Run two or more."
        solution.notices.append(Notice("r-hat", text))
    elif not r_hat <= _MOST_R_HAT:
        solution.notices.append(
            Notice(
                "r-hat",
                f"The chains disagree: R-hat is {r_hat:.3f}, and should be at most {_MOST_R_HAT}. "
                f"Do not rely on this fit. Ask for more draws{instead}.",
            )
        )
    if not ess.min() >= _LEAST_ESS:
        solution.notices.append(
            Notice(
                "low-ess",
                f"The effective sample size is only {ess.min():,.0f}, and should be at least "
                f"{_LEAST_ESS}. The interval's ends are noisy. Ask for more draws.",
            )
        )
    if divergences:
        solution.notices.append(
            Notice(
                "divergences",
                f"The sampler diverged {divergences:,} times and may have missed part of the "
                f"posterior. Raise target_accept towards 0.99{instead}.",
            )
        )
