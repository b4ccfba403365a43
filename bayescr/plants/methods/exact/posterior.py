"""The exact posterior: in closed form where there is one, and otherwise on a grid of p."""

import math
from dataclasses import dataclass

import numpy as np

from bayescr.core.errors import Notice
from bayescr.core.estimates import Array, Curve, Estimate, Key, Solution, Variable
from bayescr.core.settings import Settings
from bayescr.numerics.grid import SizeDistribution
from bayescr.numerics.quadrature import LogitDistribution
from bayescr.plants.draws import as_variables, keys_of
from bayescr.plants.methods.contract import Method
from bayescr.plants.methods.exact.conjugate import Conjugate
from bayescr.plants.methods.grid.joint import Joint, needs_grid
from bayescr.plants.methods.grid.sums import Sum
from bayescr.plants.priors import FIELDS, POOLINGS, Priors
from bayescr.plants.survey import DESIGNS, WITHOUT_MAYBES, Survey

_DRAWS = 1000


class OnGrid:
    """Answers as `Conjugate` does."""

    def __init__(self, survey: Survey, priors: Priors, *, rough: bool = False) -> None:
        self.joint, self.rough = Joint(survey, priors, rough=rough), rough

    @property
    def error(self) -> float:
        """The probability in the outermost cells, past which some may have been lost."""
        return float(
            sum(self.joint.marginals(i)[1].mass[-2:].sum() for i in range(len(self.joint.sites)))
        )

    def size(self, rows: tuple[int, ...]) -> SizeDistribution | Sum:
        if len(rows) == 1:
            return self.joint.marginals(rows[0])[1]
        return Sum(self.joint, rows, 0.01) if self.rough else Sum(self.joint, rows)

    def size_estimate(self, rows: tuple[int, ...], level: float) -> Estimate:
        """A moment that only the far tail of the vague prior keeps finite is given as infinite."""
        estimate, power = self.size(rows).estimate(level), self.joint.tail_power(rows)
        estimate = estimate._replace(sd=math.inf) if power < 2 else estimate
        return estimate._replace(mean=math.inf) if power < 1 else estimate

    def probability(self, name: str, index: int) -> LogitDistribution:
        return self.joint.marginals(index)[0] if name == "p_capture" else self.joint.shared[name]

    def draw(self, rng: np.random.Generator, count: int) -> dict[str, Array]:
        sizes, probabilities = self.joint.draw(rng, count)
        return {"H": sizes, **probabilities}


def exact_posterior(survey: Survey, priors: Priors, *, rough: bool = False) -> Conjugate | OnGrid:
    """``rough`` trades the fourth figure for speed, for callers that average over many surveys."""
    return (OnGrid if needs_grid(survey, priors) else Conjugate)(survey, priors, rough=rough)


@dataclass(kw_only=True)
class ExactSolution(Solution):
    """Computes each part on demand."""

    posterior: Conjugate | OnGrid
    survey: Survey
    settings: Settings
    shape: tuple[int, int]

    def parameters(self) -> list[Key]:
        parts, shared = self.survey._parts, ["p_interview"] * (self.survey.interviewed is not None)
        by_class = [*keys_of("H", parts), *keys_of("p_capture", parts)]
        return [*by_class, *((name, None) for name in (*shared, "p_maybe"))]

    def estimate(self, key: Key) -> Estimate:
        if key not in self.estimates:
            rows, level = self.survey._parts.every[key[1]].rows, self.settings.level
            self.estimates[key] = (
                self.posterior.size_estimate(rows, level)
                if key[0] == "H"
                else self.posterior.probability(key[0], rows[0]).estimate(level)
            )
        return self.estimates[key]

    def curve(self, key: Key) -> Curve | None:
        if key[0] == "H" and key not in self.curves:
            self.curves[key] = self.posterior.size(self.survey._parts.every[key[1]].rows).curve()
        return self.curves.get(key)

    def draws(self) -> dict[str, Variable]:
        if not self.variables:
            flat = self.posterior.draw(self.settings.rng(), self.shape[0] * self.shape[1])
            shaped = {name: v.reshape(self.shape + v.shape[1:]) for name, v in flat.items()}
            self.variables = as_variables(shaped)
        return self.variables

    def resampled(self, rng: np.random.Generator, count: int) -> dict[str, Variable]:
        return as_variables({k: v[None] for k, v in self.posterior.draw(rng, count).items()})


def solve(survey: Survey, priors: Priors, settings: Settings) -> Solution:
    posterior, rows = exact_posterior(survey, priors), range(len(survey._parts.names))
    solution = ExactSolution(
        estimates={},
        diagnostics={"integration_error": posterior.error},
        posterior=posterior,
        survey=survey,
        settings=settings,
        shape=settings.shape(_DRAWS, len(rows)),
    )
    if isinstance(posterior, OnGrid) and posterior.joint.tail_power(rows) < 2:
        text = (
            "Where so few plants were certainly counted, a very large size cannot be ruled out, "
            "and there is no sd. The median and interval still hold."
        )
        solution.notices.append(Notice("infinite-moment", text))
    return solution


EXACT = Method(
    name="exact", solve=solve, priors=FIELDS, poolings=POOLINGS, designs=(*DESIGNS, WITHOUT_MAYBES)
)
