"""BNA for a PyMC model, whose priors or capture tensor have no closed form."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import rewrite_graph
from scipy.optimize import minimize
from scipy.special import expit, logit, ndtri

from bayescr.core.errors import NotApplicableError, Notice
from bayescr.core.estimates import CURVE_LEVELS, Array, Curve, Estimate, Solution, normal_score
from bayescr.core.settings import Settings
from bayescr.numerics import normal
from bayescr.plants import cautions
from bayescr.plants.draws import as_variables
from bayescr.plants.methods import mcmc
from bayescr.plants.methods.peak.curve import no_peak, normal_solution
from bayescr.plants.methods.peak.mode import CONVERGED, FLAT
from bayescr.plants.model.distributions import IMPOSSIBLE, Tensor
from bayescr.plants.model.graph import Graph
from bayescr.plants.model.stated import shape_of
from bayescr.plants.model.views import binomial_view
from bayescr.plants.priors import LEAST_TO_POOL, PROBABILITIES, is_tied, user_pooled
from bayescr.plants.survey import Survey
from bayescr.sampling import nuts
from bayescr.sampling.graphs import Flattened, for_draws, interpreted, labelled

_DRAWS = 1000
_STEP = 1e-4
# So many standard deviations from the mode, a bounded variable has reached its bound.
_FAR = 1e3
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


def solve_full(graphs: list[Graph], settings: Settings) -> mcmc.Solved:
    return solve(graphs, settings, full=True)


def solve(graphs: list[Graph], settings: Settings, *, full: bool = False) -> mcmc.Solved:
    method, model = "bna-full" if full else "bna", graphs[0].model
    if model.discrete_value_vars or not model.free_RVs:
        raise NotApplicableError(f"{method} needs a model whose variables are all continuous.")
    with nuts.quiet_compiler():
        flat = Flattened.of(model)
        objective = _objective(flat, binomial_view(graphs, size_jacobian=full))
        origin = flat.origin()
        if objective(origin)[0] > -IMPOSSIBLE / 2:
            # The prior's centre is below the people counted. The Poisson model has no such wall.
            origin = _mode(_objective(flat, model.logp()), origin)
        best = _mode(objective, origin)
        root, converged = _spread_at(objective, best)
        if root is None:
            raise no_peak(method, "mcmc")

        def along(variables: list[Tensor]) -> Callable[[Array], list[Array]]:
            """The variables at standard normal scores, a row for each."""
            function = for_draws(
                [flat.point], flat.on_point(model.replace_rvs_by_values(variables))
            )
            return lambda scores: function(best + scores @ root.T)

        shape = settings.shape(_DRAWS, mcmc.width_of(graphs))
        scores = settings.rng().standard_normal((shape[0] * shape[1], best.size))
        named = [*model.free_RVs, *model.deterministics]
        columns = (each.reshape(shape + each.shape[1:]) for each in along(named)(scores))
        posterior = labelled(model, dict(zip((v.name for v in named), columns, strict=True)))
        solutions = []
        for graph in graphs:
            given = {"H": graph["expected_size"]}
            given |= {n: graph.parameters[n] for n in PROBABILITIES if n in graph.parameters}
            peaks = {
                name: _Peak.of(along([pt.atleast_1d(tensor)]), best.size, size=name == "H")
                for name, tensor in given.items()
            }
            if not (np.linalg.norm(peaks["H"].slopes, axis=1) < FLAT).all():
                raise no_peak(method, "mcmc")
            solution = _summarise(graph.survey, peaks, scores.reshape(*shape, -1), settings.level)
            solution.variables |= mcmc.pooling_variables(
                graph.draws(posterior, mcmc.POOLING_VARIABLES)
            )
            solution.diagnostics["converged"] = converged
            solution.notices += _cautions(graphs, graph, method)
            solution.notices += [normal.not_converged(method)] * (not converged)
            solutions.append(solution)
    return mcmc.Solved(solutions, nuts.Trace(posterior, None))


def _objective(flat: Flattened, log_density: Tensor) -> Callable[[Array], tuple[float, Array]]:
    """A few hundred evaluations cost less in Python than compiling would."""
    (loss,) = flat.on_point([-log_density])
    loss = rewrite_graph(loss, include=["local_check_parameter_to_ninf_switch"])
    slopes = interpreted([flat.point], [loss, pytensor.grad(loss, flat.point)])

    def objective(point: Array) -> tuple[float, Array]:
        value, gradient = slopes(point)
        finite = np.isfinite(value) and np.isfinite(gradient).all()
        return (float(value), gradient) if finite else (-IMPOSSIBLE, np.zeros_like(point))

    return objective


def _mode(objective: Callable[[Array], Any], origin: Array) -> Array:
    with np.errstate(all="ignore"):
        return minimize(objective, origin, jac=True, method="BFGS", options={"gtol": 1e-6}).x


def _spread_at(objective: Callable[[Array], Any], best: Array) -> tuple[Any, bool]:
    """A square root of the covariance (None if there is none), and whether this is the mode."""
    steps = _STEP * np.eye(best.size)
    hessian = np.array([objective(best + s)[1] - objective(best - s)[1] for s in steps]) / 2 / _STEP
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    if curvatures.min() <= 0:
        return None, False
    root = axes / np.sqrt(curvatures)
    return root, bool(np.linalg.norm(objective(best)[1] @ root) < CONVERGED)


@dataclass(frozen=True)
class _Peak:
    """A vector of sizes on the log scale, or of chances on the logit scale, around the mode.

    ``slopes`` turns standard normal scores into changes on that scale: the delta method. It would
    carry an element past the bounds of its prior, so a ``bounded`` one follows the model instead.
    """

    values: Callable[[Array], Array]
    back: Callable[[Array], Array]
    centre: Array
    slopes: Array
    bounded: Array

    @classmethod
    def of(cls, function: Callable[[Array], list[Array]], scores: int, *, size: bool) -> "_Peak":
        scale, back = (np.log, np.exp) if size else (logit, expit)
        steps = _STEP * np.eye(scores)
        with np.errstate(all="ignore"):
            centre = scale(function(np.zeros((1, scores)))[0][0])
            changes = scale(function(steps)[0]) - scale(function(-steps)[0])
            slopes = np.nan_to_num(changes.T / 2 / _STEP)
            sds = np.linalg.norm(slopes, axis=1)
            far = _FAR * slopes / np.maximum(sds, 1e-300)[:, None]
            low, high = (scale(function(sign * far)[0].diagonal()) for sign in (-1, 1))
            bounded = (low > centre - 4 * sds) | (high < centre + 4 * sds)
        return cls(lambda at: function(at)[0], back, centre, slopes, bounded & (sds > 0))

    def draws(self, scores: Array) -> Array:
        drawn = self.back(self.centre + scores @ self.slopes.T)
        if not self.bounded.any():
            return drawn
        followed = self.values(scores.reshape(-1, scores.shape[-1])).reshape(drawn.shape)
        return np.where(self.bounded, followed, drawn)

    def path(self, rows: list[int], scores: Array) -> Array:
        """The sum of some elements, at these scores in the direction in which it grows fastest."""
        direction = self.back(self.centre[rows]) @ self.slopes[rows]
        return self.draws(scores[:, None] * direction / np.linalg.norm(direction))[:, rows].sum(1)

    def estimate(self, rows: list[int], mode: float, level: float) -> Estimate:
        lower, upper = self.path(rows, normal_score(level) * np.array([-1, 1])).tolist()
        values = self.path(rows, _NODES)
        mean = float(np.average(values, weights=_WEIGHTS))
        sd = float(np.average((values - mean) ** 2, weights=_WEIGHTS)) ** 0.5
        return Estimate(mode, mean, sd, lower, upper)


def _summarise(survey: Survey, peaks: dict[str, _Peak], scores: Array, level: float) -> Solution:
    curve = {name: (peak.centre, peak.slopes) for name, peak in peaks.items()}
    solution, parts = normal_solution(survey, curve, scores, level), survey._parts
    for (name, of), estimate in solution.estimates.items():
        peak = peaks[name]
        rows = list(parts.every[of].rows) if peak.centre.size > 1 else [0]
        if peak.bounded[rows].any():
            solution.estimates[name, of] = peak.estimate(rows, estimate.estimate, level)
            solution.curves[name, of] = Curve(peak.path(rows, ndtri(CURVE_LEVELS)), CURVE_LEVELS)
    solution.variables = as_variables({name: peak.draws(scores) for name, peak in peaks.items()})
    solution.notices = list(cautions.below_counted(survey, solution.estimates))
    return solution


def _cautions(graphs: list[Graph], graph: Graph, method: str) -> Iterator[Notice]:
    yield from cautions.few_plants(graph.survey, method, is_tied(graph.survey, graph.priors))
    tied = [each for each in graphs if user_pooled(each.priors)]
    chances = set().union(*(each.sources("p_capture") for each in tied))
    classes = mcmc.width_of(tied)
    # More unknowns than chances make a hierarchy. A regression or a shared chance has fewer.
    unknowns = sum(math.prod(shape_of(each)) for each in chances)
    if user_pooled(graph.priors) and unknowns > classes >= LEAST_TO_POOL:
        yield Notice(
            "one-peak",
            f"Your model ties together the chances of {classes} classes, and {method} describes "
            "them all by one peak. That misjudges a spread between classes, and the errors add up "
            "in a total. Confirm the figures with mcmc.",
        )
    sizes = graph.sources("expected_size") - graph.sources("plants")
    if any(sizes & each.sources("expected_size") for each in graphs if each is not graph):
        yield Notice(
            "one-peak",
            f"Your model ties together the sizes of several surveys, and {method} takes each size "
            "to be its expected value. Differences between them can be too small and too certain. "
            "Confirm the figures with mcmc.",
        )
