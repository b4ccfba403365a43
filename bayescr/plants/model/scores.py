"""The scales on which a sampler moves. They affect its speed, and never the answer."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob

from bayescr.plants.model.distributions import Tensor, log_chances


class Score(pm.distributions.transforms.Transform):
    """A standardised scale. Its inputs are a `Scored` variable's: the prior, then its own."""

    name, ndim_supp = "score", 0


class SizeScore(Score):
    """(log λ + weight × log p − centre) / scale.

    The count fixes λp and a tight prior fixes λ. Weighting the two by their precisions leaves a
    direction nearly independent of p.
    """

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _, log_share, centre, scale, weight = inputs
        return (pt.log(value) + weight * log_share - centre) / scale

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _, log_share, centre, scale, weight = inputs
        return pt.exp(centre + scale * value - weight * log_share)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _, log_share, centre, scale, weight = inputs
        return centre + scale * value - weight * log_share + pt.log(scale)


class CaptureScore(Score):
    """A chance's log odds, standardised as a Beta(a, b) would have them.

    With a and b those of a pooled class's prior plus its own plants, the score stays near a
    standard normal however tightly the classes draw together. That removes the funnel.
    """

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _, a, b = inputs
        return (pm.math.logit(value) - pt.log(a / b)) / pt.sqrt(1 / a + 1 / b)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _, a, b = inputs
        return pt.sigmoid(pt.log(a / b) + pt.sqrt(1 / a + 1 / b) * value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        _, a, b = inputs
        return pt.add(pt.log(1 / a + 1 / b) / 2, *log_chances(self.backward(value, *inputs)))


class Scored(pm.SymbolicRandomVariable):
    """A prior, unchanged, that carries inputs for its `Score`, since a transform sees no others."""

    score: Score

    @classmethod
    def of(cls, prior: Tensor, score: Score, *inputs: Tensor) -> Tensor:
        inner = [each.type() for each in (prior, *inputs)]
        op = cls(inner, [inner[0].copy()], extended_signature=f"(){',()' * len(inputs)}->()")
        op.score = score
        op._print_name = getattr(prior.owner.op, "_print_name", ("Prior", "Prior"))
        op.name = op._print_name[0]
        return op(prior, *inputs)

    def dist_params(self, node: Any) -> Any:
        """Print as the prior itself does."""
        prior = node.inputs[0].owner
        return prior.op.dist_params(prior)


@_logprob.register(Scored)
def _log_prior(op: Scored, values: Any, prior: Tensor, *_: Tensor, **__: Any) -> Tensor:
    return pm.logp(prior, values[0], warn_rvs=False)


@_support_point.register(Scored)
def _start(op: Scored, variable: Tensor, *inputs: Tensor) -> Tensor:
    """Start from the data: the vague size prior's own mean is e^50."""
    return op.score.backward(pt.zeros(variable.type.shape), *inputs)
