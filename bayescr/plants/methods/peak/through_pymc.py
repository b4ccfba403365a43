"""BNA for a PyMC model, whose priors or capture tensor have no closed form."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor.elemwise import Elemwise
from scipy.optimize import minimize
from scipy.special import expit

from bayescr.core.errors import NotApplicableError
from bayescr.core.estimates import Array, Solution, Variable
from bayescr.core.settings import Settings
from bayescr.numerics import normal
from bayescr.plants import cautions
from bayescr.plants.draws import TOTAL, as_variables, class_keys
from bayescr.plants.methods import mcmc
from bayescr.plants.methods.peak.mode import CONVERGED, FLAT
from bayescr.plants.model.graph import Graph
from bayescr.plants.model.views import binomial_view
from bayescr.plants.priors import PROBABILITIES
from bayescr.sampling import nuts

_DRAWS = 1000
_STEP = 1e-4
_MOST_OPERANDS = 31


def solve_full(model: pm.Model, graph: Graph, settings: Settings) -> Solution:
    return solve(model, graph, settings, full=True)


def solve(model: pm.Model, graph: Graph, settings: Settings, *, full: bool = False) -> Solution:
    method, survey = "bna-full" if full else "bna", graph.survey
    if model.discrete_value_vars:
        raise NotApplicableError(f"{method} needs a model whose variables are all continuous.")
    view = binomial_view(model, size_jacobian=full)
    names = [name for name in PROBABILITIES if name in graph.parameters]
    logits = [pt.atleast_1d(pm.math.logit(graph.parameters[name])) for name in names]
    own = [v for v in model.free_RVs if v.name.rpartition("::")[2] not in mcmc.OWN_VARIABLES]
    outputs = view.replace_rvs_by_values([pt.concatenate([pt.log(graph.size), *logits]), *own])
    with nuts.quiet_compiler():
        start = model.initial_point(random_seed=settings.seed)
        (logp, *outputs), point = pm.pytensorf.join_nonshared_inputs(
            start, [_log_density(view), *outputs], model.value_vars
        )
        slopes = _interpreted(point, [-logp, pytensor.grad(-logp, point)])
        values = _interpreted(point, outputs)
    origin = np.concatenate([np.ravel(start[v.name]) for v in model.value_vars])
    best, root, converged = _normal_at_mode(slopes, origin)

    # Rows of `spread` turn standard normal draws into log sizes and logits: the delta method.
    centre = values(best)[0]
    spread = None if root is None else _jacobian(lambda x: values(x)[0], best) @ root
    classes = len(survey._parts.names)
    if spread is None or not (np.linalg.norm(spread[:classes], axis=1) < FLAT).all():
        raise NotApplicableError(
            f"{method} found no peak that a normal curve can describe: the mode is on a boundary "
            "or the posterior is flat. Use mcmc."
        )
    solution = _summarise(graph, names, centre, spread, settings.level)
    solution.diagnostics["converged"] = converged
    solution.notices += [*cautions.few_plants(survey, method)]
    solution.notices += [normal.not_converged(method)] * (not converged)
    solution.notices += cautions.below_counted(survey, solution.estimates)

    scores = settings.rng().standard_normal((*settings.shape(_DRAWS, classes), best.size))
    drawn = centre + scores @ spread.T
    parts = np.split(expit(drawn[..., classes:]), range(classes, classes + len(names) - 1), axis=-1)
    solution.variables = as_variables(
        {"H": np.exp(drawn[..., :classes]), **dict(zip(names, parts, strict=True))}
    )
    if own:
        points = (best + scores @ root.T).reshape(-1, best.size)
        _add_own(solution, model, own, [values(x)[1:] for x in points], scores.shape[:2])
    return solution


def _log_density(model: pm.Model) -> Any:
    return pt.stack([term.sum() for term in model.logp(sum=False)]).sum()


def _interpreted(point: Any, outputs: list[Any]) -> Any:
    """A few hundred evaluations cost less in Python than compiling would."""
    # Merging sums, or fusing loops, makes operations with more operands than NumPy allows.
    mode = pytensor.compile.Mode(linker="py", optimizer="o2")
    mode = mode.excluding(
        "fusion", "add_mul_fusion", "local_add_canonizer", "local_flatten_add_mul"
    )
    function = pytensor.function([point], outputs, mode=mode, on_unused_input="ignore")
    nodes = function.maker.fgraph.apply_nodes
    if any(isinstance(node.op, Elemwise) and len(node.inputs) > _MOST_OPERANDS for node in nodes):
        return pytensor.function([point], outputs, mode="NUMBA", on_unused_input="ignore")
    return function


def _normal_at_mode(slopes: Callable[..., Any], origin: Array) -> tuple[Array, Any, bool]:
    """The mode, a square root of the covariance (None if there is none), and convergence."""

    def objective(point: Array) -> tuple[float, Array]:
        value, gradient = slopes(point)
        finite = np.isfinite(value) and np.isfinite(gradient).all()
        return (float(value), gradient) if finite else (1e30, np.zeros_like(point))

    with np.errstate(all="ignore"):
        best = minimize(objective, origin, jac=True, method="BFGS", options={"gtol": 1e-6}).x
        hessian = _jacobian(lambda x: objective(x)[1], best)
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    if curvatures.min() <= 0:
        return best, None, False
    root = axes / np.sqrt(curvatures)
    return best, root, bool(np.linalg.norm(objective(best)[1] @ root) < CONVERGED)


def _jacobian(function: Callable[[Array], Array], point: Array) -> Array:
    steps = _STEP * np.eye(point.size)
    return np.array([function(point + s) - function(point - s) for s in steps]).T / (2 * _STEP)


def _summarise(
    graph: Graph, names: list[str], centre: Array, spread: Array, level: float
) -> Solution:
    classes = graph.survey._parts.names
    sizes, sds = np.exp(centre[: len(classes)]), np.linalg.norm(spread, axis=1)
    total_sd = np.linalg.norm(sizes @ spread[: len(classes)]) / sizes.sum()
    pairs = zip(sizes.tolist(), sds.tolist(), strict=False)
    by_key = {TOTAL: (math.fsum(sizes), float(total_sd))}
    by_key |= dict(zip(class_keys("H", classes), pairs, strict=True))
    solution = Solution(
        estimates={key: normal.size_estimate(*pair, level) for key, pair in by_key.items()},
        curves={key: normal.size_curve(*pair) for key, pair in by_key.items()},
    )
    keys = [*class_keys("p_capture", classes), *((name, None) for name in names[1:])]
    for key, theta, sd in zip(keys, centre[len(classes) :], sds[len(classes) :], strict=True):
        solution.estimates[key] = normal.probability_estimate(float(theta), float(sd), level)
    return solution


def _add_own(
    solution: Solution, model: pm.Model, own: list[Any], draws: list[Any], shape: tuple[int, ...]
) -> None:
    """Add draws of the user's own variables, such as regression coefficients."""
    for variable, column in zip(own, zip(*draws, strict=True), strict=True):
        values = np.array(column)
        named = model.named_vars_to_dims.get(variable.name) or (None,) * variable.ndim
        dims = tuple(dim or f"{variable.name}_dim_{i}" for i, dim in enumerate(named))
        solution.variables[variable.name] = Variable(dims, values.reshape(shape + values.shape[1:]))
        solution.coords |= {dim: list(model.coords[dim]) for dim in dims if model.coords.get(dim)}
