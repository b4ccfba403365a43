"""MCMC: sample a PyMC model with NUTS, then draw the integer H that the model leaves out."""

from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayescr.core.compat import import_arviz
from bayescr.core.estimates import Array, Solution, Variable
from bayescr.core.settings import Settings
from bayescr.numerics.special import draw_tilted
from bayescr.plants.draws import as_variables, summarise_draws
from bayescr.plants.likelihood import class_counts
from bayescr.plants.methods.contract import Method
from bayescr.plants.priors import FIELDS, ODDS, POOLINGS, PROBABILITIES, Priors, pooling_of
from bayescr.plants.survey import DESIGNS, Survey
from bayescr.plants.whole.from_chains import with_totals
from bayescr.sampling import nuts

if TYPE_CHECKING:
    from bayescr.plants.model.graph import Graph

_CACHE_SIZE = 32
_CAREFUL_ACCEPT = 0.95
_compiled: OrderedDict[str, Any] = OrderedDict()
WORKING = ("expected_size", "expected_counted", "maybe_tilt")
POOLING_VARIABLES = ("pooling_mean", "pooling_weight")
SURVEY_VARIABLES = (*WORKING, "size_score", *PROBABILITIES, *ODDS, *POOLING_VARIABLES)


class Solved(NamedTuple):
    """What a method makes of a PyMC model: a solution for each survey, and the model's draws."""

    solutions: list[Solution]
    trace: nuts.Trace


def solve(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    """Sample under built-in priors, compiling once for each shape of survey."""
    import_arviz()  # before PyMC does, which would let its notice through
    import pymc as pm

    from bayescr.plants.model.graph import add_survey, model_data

    names = survey._parts.names
    by_name = any(isinstance(getattr(priors, name), dict) for name in FIELDS)
    design = survey.interviewed is None, survey.people_interviewed is None, survey.design_effect > 1
    shape = repr((names if by_name else len(names), design, pooling_of(survey, priors), priors))
    if (compiled := _compiled.get(shape)) is None:
        # Valid priors need no bounds checks, which are a good part of the compile time.
        with pm.Model(model=None, check_bounds=False) as model:
            add_survey(survey, priors, None, swappable=True)
        compiled = _compiled[shape] = nuts.compile_model(model, settings.progress)
        if len(_compiled) > _CACHE_SIZE:
            _compiled.popitem(last=False)
    if pooling_of(survey, priors) == "partial":
        settings = careful(settings)
    trace = nuts.sample(compiled.with_data(**model_data(survey, priors)), settings, len(names))
    draws = {str(name): values.to_numpy() for name, values in trace.posterior.data_vars.items()}
    solution = with_sizes(survey, draws, settings.rng(), settings.level)
    nuts.diagnose(solution, trace, instead="use the exact method")
    return solution


def solve_model(graphs: list["Graph"], settings: Settings) -> Solved:
    compiled = nuts.compile_model(graphs[0].model, settings.progress)
    return solve_trace(graphs, nuts.sample(compiled, careful(settings), width_of(graphs)), settings)


def solve_trace(graphs: list["Graph"], trace: nuts.Trace, settings: Settings) -> Solved:
    rng, solutions = settings.rng(), []
    for graph in graphs:
        draws = graph.draws(trace.posterior, SURVEY_VARIABLES)
        if graph.whole:
            solutions.append(with_totals(graph.whole, graph.priors, draws, rng, settings))
            solutions[-1].variables |= pooling_variables(draws)
        else:
            solutions.append(with_sizes(graph.survey, draws, rng, settings.level))
    return Solved(solutions, trace)


def careful(settings: Settings) -> Settings:
    """A hierarchy needs smaller steps, and a user's model may be one."""
    return replace(settings, target_accept=settings.target_accept or _CAREFUL_ACCEPT)


def width_of(graphs: list["Graph"]) -> int:
    return sum(len(graph.survey._parts.names) for graph in graphs)


def with_sizes(
    survey: Survey, draws: Mapping[str, Array], rng: np.random.Generator, level: float
) -> Solution:
    """Draw the counted maybes z, and then H = U − z + the people missed."""
    expected, counted, tilt = (draws[name] for name in WORKING)
    tilt = np.clip(tilt - np.log(np.maximum(counted, 1e-300)), -1e3, 1e3)
    people = [
        c.unexplained - draw_tilted(rng, c.log_ways_poisson, tilt[..., i])
        for i, c in enumerate(class_counts(survey))
    ]
    missed = np.maximum(expected - counted, 0)
    # Past NumPy's limit, Poisson noise is below the precision of a double.
    missed = np.where(missed < 1e18, rng.poisson(np.minimum(missed, 1e18)), missed)
    chances = {name: draws[name] for name in (*PROBABILITIES, *ODDS) if name in draws}
    variables = as_variables({"H": np.stack(people, axis=-1) + missed, **chances})
    estimates = summarise_draws(variables, survey._parts, level)
    return Solution(estimates=estimates, variables=variables | pooling_variables(draws))


def pooling_variables(draws: Mapping[str, Array]) -> dict[str, Variable]:
    return {name: Variable((), draws[name]) for name in POOLING_VARIABLES if name in draws}


MCMC = Method(
    name="mcmc",
    solve=solve,
    priors=FIELDS,
    pymc_priors=FIELDS,
    poolings=POOLINGS,
    designs=DESIGNS,
    through_pymc=f"{__name__}:solve_model",
    study_draws=1000,
)
