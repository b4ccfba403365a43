"""Sample a model of histories, and draw the number unseen that the model leaves out."""

from collections import OrderedDict
from typing import Any

import numpy as np

from bayescr.core.compat import import_arviz
from bayescr.core.errors import InputError, Notice
from bayescr.core.estimates import Array, Solution, Variable, estimate_of_draws
from bayescr.core.settings import Settings
from bayescr.recapture.model.data import Patterns
from bayescr.sampling import nuts

_OTHER_DATA = (
    "This trace is of other histories or other priors. Pass the model that pm.sample ran on, with "
    "the data that it had then."
)
_CACHE_SIZE = 16
_compiled: OrderedDict[Any, Any] = OrderedDict()
# A unit with less chance than this of being seen stands for so many that it sways the answer.
_LEAST_CHANCE = 0.02


def sample(patterns: Patterns, model: str, settings: Settings) -> Solution:
    """Without covariates, one compiled model serves all data of its shape."""
    import_arviz()
    import pymc as pm

    from bayescr.recapture.model import graph

    def compiled(by_unit: bool) -> Any:
        with pm.Model(model=None, check_bounds=False):
            built = graph.add_histories(patterns, model, {}, None, by_unit)
        return nuts.compile_model(built, settings.progress)

    occasions = len(patterns.occasion_names)
    if patterns.covariate_names:
        ready = compiled(by_unit=True)
    else:
        nodes = graph.quadrature(occasions)[0].size
        shape = model, occasions * ("t" in model), nodes * ("h" in model)
        if shape not in _compiled:
            _compiled[shape] = compiled(by_unit=False)
            if len(_compiled) > _CACHE_SIZE:
                _compiled.popitem(last=False)
        ready = _compiled[shape].with_data(**graph.counted(patterns))
    trace = nuts.sample(ready, settings, max(occasions, len(patterns.covariates)))
    solution = _with_unseen(trace, "", patterns.units_of_kind, settings)
    if "occasion" in solution.coords:
        solution.coords["occasion"] = list(patterns.occasion_names)
    return solution


def from_trace(model: Any, sampled: Any, prefix: str, seen: Array, settings: Settings) -> Solution:
    """Other histories of as many units have the same variables, and would pass for these."""
    from bayescr.sampling.traces import data_of, same_data, same_density, trace_of

    trace = trace_of(sampled)
    if False in (same_data(data_of(model), sampled), same_density(model, trace)):
        raise InputError(_OTHER_DATA)
    return _with_unseen(trace, prefix, seen, settings)


def _with_unseen(trace: nuts.Trace, prefix: str, seen: Array, settings: Settings) -> Solution:
    """``seen`` counts the units of each kind, and each stands for the unseen like it."""
    from bayescr.sampling.traces import judge, sampler_of

    posterior = trace.posterior
    needed = f"{prefix}p_seen", f"{prefix}expected_size"
    if any(key not in posterior for key in needed):
        raise InputError(
            "This trace lacks the model's variables. Pass what pm.sample returned for the same "
            "model, with every variable kept."
        )
    chance, expected = (posterior[key].to_numpy() for key in needed)
    if chance.shape[2:] != seen.shape or not np.allclose((seen / chance).sum(axis=2), expected):
        raise InputError(_OTHER_DATA)
    # The negative binomial as a mixture of Poissons, so that the kinds need one Poisson in all.
    rng, odds = settings.rng(), np.maximum(1 / chance - 1, 0)
    missed = (rng.gamma(seen, size=chance.shape) * odds).sum(axis=2)
    sizes = seen.sum() + np.where(missed < 1e18, rng.poisson(np.minimum(missed, 1e18)), missed)

    solution = Solution(estimates={("N", None): estimate_of_draws(sizes, settings.level)})
    solution.variables["N"] = Variable((), sizes)
    for label, values in posterior.data_vars.items():
        if label not in ("N", *needed) and not label.endswith(("__", "p_seen")):
            dims = values.dims[2:]
            solution.variables[label] = Variable(dims, values.to_numpy())
            solution.coords |= {dim: values[dim].to_numpy().tolist() for dim in dims}
    judge(solution, trace, sampler_of(trace))
    if seen.size > 1 and (least := np.median(chance, axis=(0, 1)).min()) < _LEAST_CHANCE:
        text = (
            f"By their covariates, some units had a chance of {least:.2%} of being seen, so each "
            "stands for very many. Units less likely still are missed altogether. Check for "
            "outlying values, or group the covariate into classes."
        )
        solution.notices.append(Notice("rarely-seen", text))
    return solution
