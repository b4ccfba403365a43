"""A trace that the user sampled: what made it, and whether it is of this model."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pymc.pytensorf import extract_obs_data
from pytensor.compile import SharedVariable
from pytensor.graph.traversal import ancestors

from bayescr.core.compat import trace_group
from bayescr.core.errors import InputError, Notice
from bayescr.core.estimates import Array, Solution
from bayescr.sampling.graphs import log_density_at
from bayescr.sampling.nuts import Trace, diagnose

_COMPARED_DRAWS = 25
# One more person in a count of a million moves the log density by about this much.
_ROUNDING = 5e-4


def trace_of(sampled: Any) -> Trace:
    posterior = trace_group(sampled, "posterior")
    if posterior is None or not {"chain", "draw"} <= set(posterior.dims):
        raise InputError(
            "This trace lacks the model's variables. Pass what pm.sample returned for the same "
            "model, with every variable kept."
        )
    return Trace(posterior.transpose("chain", "draw", ...), trace_group(sampled, "sample_stats"))


def sampler_of(trace: Trace) -> str:
    stats = trace.sample_stats
    if stats is None or not stats.data_vars:
        return "variational" if trace.posterior.sizes["chain"] == 1 else "mcmc"
    return "smc" if "log_marginal_likelihood" in stats else "mcmc"


def judge(solution: Solution, trace: Trace, sampler: str) -> None:
    if sampler == "variational":
        text = (
            "These draws are from a variational approximation, which no diagnostic here can "
            "judge. Its intervals are usually too narrow. Confirm them with mcmc."
        )
        solution.notices.append(Notice("variational", text))
    elif "converged" not in solution.diagnostics:
        diagnose(solution, trace)


def data_of(model: Any) -> dict[str, Array]:
    """The observed values, and each ``pm.Data`` on which the posterior depends."""
    observed = {each.name: model.rvs_to_values[each] for each in model.observed_RVs}
    used = set(ancestors([*model.basic_RVs, *model.potentials, *observed.values()]))
    data = {name: each for name, each in model.named_vars.items() if each in used}
    values = {name: v.get_value() for name, v in data.items() if isinstance(v, SharedVariable)}
    for name, each in observed.items():
        with suppress(TypeError):  # an observed value that is computed follows from other data
            values[name] = extract_obs_data(each)
    return values


def same_data(data: Mapping[str, Any], sampled: Any) -> bool | None:
    """None where the trace keeps no record of any of these data."""
    stored = [
        np.array_equal(np.ravel(group[name]), np.ravel(values), equal_nan=True)
        for group in (trace_group(sampled, each) for each in ("observed_data", "constant_data"))
        for name, values in data.items()
        if group is not None and name in group
    ]
    return all(stored) if stored else None


def same_density(model: Any, trace: Trace) -> bool | None:
    """NUTS records the log density of each draw, which this model must repeat up to a constant."""
    posterior, stats = trace
    recorded = None if stats is None else stats.get("logp", stats.get("lp"))
    if recorded is None or recorded.dims != ("chain", "draw") or model.discrete_value_vars:
        return None
    if any(each.name not in posterior for each in model.free_RVs):
        return None
    chosen = {"chain": posterior["chain"][0], "draw": posterior["draw"][:_COMPARED_DRAWS]}
    try:
        theirs: Array = recorded.sel(chosen).to_numpy()
        ours = log_density_at(model, posterior.sel(chosen))
    except KeyError:  # the draws were relabelled, so their densities cannot be matched to them
        return None
    except (TypeError, ValueError):  # a variable has another shape
        return False
    # Some samplers record the potential energy, which has the other sign.
    gaps = np.array([ours - theirs, ours + theirs])[:, np.isfinite(ours)]
    spread = np.abs(gaps - np.median(gaps, axis=1, keepdims=True)) if gaps.size else None
    return None if spread is None else bool(np.median(spread, axis=1).min() < _ROUNDING)
