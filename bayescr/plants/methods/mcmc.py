"""MCMC: sample a PyMC model with NUTS, then draw the integer H that the model leaves out."""

from collections import OrderedDict
from typing import Any

import numpy as np

from bayescr.core.compat import import_arviz, trace_group
from bayescr.core.errors import InputError
from bayescr.core.estimates import Array, Solution, Variable
from bayescr.core.settings import Settings
from bayescr.numerics.special import draw_tilted
from bayescr.plants.draws import as_variables, summarise_draws
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews
from bayescr.plants.methods.contract import Method
from bayescr.plants.priors import FIELDS, ODDS, PROBABILITIES, Priors
from bayescr.plants.survey import Survey
from bayescr.sampling import nuts

_CACHE_SIZE = 16
_compiled: OrderedDict[str, Any] = OrderedDict()
_INTERNAL = ("expected_size", "expected_counted", "maybe_tilt")
OWN_VARIABLES = (*_INTERNAL, "size_score", *PROBABILITIES, *ODDS)


def solve(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    """Sample under built-in priors, compiling once for each shape of survey."""
    import_arviz()  # before PyMC does, which would let its notice through
    import pymc as pm

    from bayescr.plants.model.graph import add_survey, model_data

    by_name = isinstance(priors.size, dict) or isinstance(priors.p_capture, dict)
    classes = survey._parts.names if by_name else len(survey._parts.names)
    shape = repr((classes, survey.interviewed is None, maybes_inform_interviews(survey), priors))
    if shape not in _compiled:
        # Valid priors need no bounds checks, which are a good part of the compile time.
        with pm.Model(model=None, check_bounds=False) as model:
            add_survey(survey, priors, None)
        _compiled[shape] = nuts.compile_model(model, settings.progress)
        if len(_compiled) > _CACHE_SIZE:
            _compiled.popitem(last=False)
    compiled = _compiled[shape].with_data(**model_data(survey, priors))
    trace = nuts.sample(compiled, settings, len(survey._parts.names))
    return from_trace(survey, None, trace, settings)


def solve_model(model: Any, graph: Any, settings: Settings) -> Solution:
    survey, name = graph.survey, graph.name
    compiled = nuts.compile_model(model, settings.progress)
    return from_trace(
        survey, name, nuts.sample(compiled, settings, len(survey._parts.names)), settings
    )


def from_trace(survey: Survey, name: str | None, trace: Any, settings: Settings) -> Solution:
    """Draw the counted maybes z, and then H = U − z + the people missed."""
    draws, rng = read_trace(survey, name, trace), settings.rng()
    expected, counted, tilt = (draws.pop(key) for key in _INTERNAL)
    tilt = np.clip(tilt - np.log(np.maximum(counted, 1e-300)), -1e3, 1e3)
    classes = class_counts(survey)
    people = [
        c.unexplained - draw_tilted(rng, c.log_ways_poisson, tilt[..., i])
        for i, c in enumerate(classes)
    ]
    missed = np.maximum(expected - counted, 0)
    # Past NumPy's limit, Poisson noise is below the precision of a double.
    missed = np.where(missed < 1e18, rng.poisson(np.minimum(missed, 1e18)), missed)
    variables = as_variables({"H": np.stack(people, axis=-1) + missed, **draws})
    solution = Solution(estimates=summarise_draws(variables, survey._parts, settings.level))
    solution.variables = variables
    return finish(solution, trace)


def require_sampled_from(model: Any, graph: Any, trace: Any) -> None:
    """Another survey's trace has the same variables, and would give a plausible wrong answer."""
    if (stored := trace_group(trace, "constant_data")) is None:
        return
    for name in map(graph.named, graph.data):
        ours = model[name].get_value()
        theirs = stored[name].to_numpy() if name in stored else ours
        if theirs.shape != ours.shape or not np.allclose(theirs, ours):
            raise InputError(
                "This trace was sampled from another survey or size prior. Pass the model that "
                "pm.sample ran on."
            )


def read_trace(survey: Survey, name: str | None, trace: Any) -> dict[str, Array]:
    """One survey's variables from a sampler's output, with classes on the last axis."""
    posterior, prefix = trace_group(trace, "posterior"), "" if name is None else f"{name}::"
    needed = [*_INTERNAL, "p_capture"]
    if posterior is None or any(prefix + key not in posterior for key in needed):
        raise InputError(
            "This trace lacks the survey's variables. Pass what pm.sample returned for the same "
            "model, with every variable kept."
        )
    wanted = [key for key in (*_INTERNAL, *PROBABILITIES, *ODDS) if prefix + key in posterior]
    draws = {key: posterior[prefix + key].to_numpy() for key in wanted}
    shape = draws["maybe_tilt"].shape
    for key in needed:
        draws[key] = np.broadcast_to(draws[key].reshape(*shape[:2], -1), shape)
    if survey.interviewed is None:
        draws.pop("p_interview", None)
    return draws


def finish(solution: Solution, trace: Any) -> Solution:
    """Add the user's own variables, such as regression coefficients, and judge the chains."""
    posterior: Any = trace_group(trace, "posterior")
    for label, values in posterior.data_vars.items():
        own = label.rpartition("::")[2] in OWN_VARIABLES
        if not own and not label.endswith("__") and label not in solution.variables:
            dims = values.dims[2:]
            solution.variables[label] = Variable(dims, values.to_numpy())
            solution.coords |= {dim: values[dim].to_numpy().tolist() for dim in dims}
    nuts.diagnose(solution, trace)
    return solution


MCMC = Method(
    name="mcmc",
    solve=solve,
    priors=FIELDS,
    pymc_priors=FIELDS,
    through_pymc=f"{__name__}:solve_model",
    study_draws=1000,
)
