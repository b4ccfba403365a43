"""The law of a history given that its unit was seen, in PyTensor. Importing this imports PyMC."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import roots_hermitenorm

from bayescr.core.estimates import Array


def quadrature(occasions: int) -> tuple[Array, Array]:
    """Gauss-Hermite nodes and log weights. More occasions fix e more sharply, and need more."""
    nodes, weights = roots_hermitenorm(60 * 2 ** max(int(occasions - 1).bit_length() - 3, 0))
    kept = weights > 1e-12
    return nodes[kept], np.log(weights[kept] / weights[kept].sum())


class Law(NamedTuple):
    """Models with a ``behaviour`` have one node."""

    # One, or one for each occasion.
    intercept: Any
    behaviour: Any | None
    # s·e + x·β, with a row for each kind and a column for each node.
    shift: Any
    log_weights: Array
    occasions: Any

    def log_missed(self) -> Any:
        """Of never being seen, for each kind and node."""
        if self.intercept.ndim == 0:
            return -self.occasions * pt.softplus(self.shift + self.intercept)
        return -pt.softplus(self.shift[:, :, None] + self.intercept).sum(axis=2)

    def chance_seen(self) -> Any:
        """For each kind."""
        return (-pt.expm1(self.log_missed()) * np.exp(self.log_weights)).sum(axis=1)

    def log_chance(self, histories: Any, kind: Any) -> Any:
        """For each row. A unit's own e and x enter only through its number of captures."""
        captures, shift = histories.sum(axis=1), self.shift[kind]
        by_node = captures[:, None] * shift + (self.log_missed() + self.log_weights)[kind]
        total = pt.logsumexp(by_node, axis=1) if self.log_weights.size > 1 else by_node[:, 0]
        if self.intercept.ndim == 0:
            total += captures * self.intercept
        else:
            total += (histories * self.intercept).sum(axis=1)
        if self.behaviour is not None:
            later, logit = _after_first(histories).sum(axis=1), self.intercept + shift[:, 0]
            total += self.behaviour * (captures - 1)
            total -= later * (pt.softplus(logit + self.behaviour) - pt.softplus(logit))
        return total - pt.log(self.chance_seen())[kind]

    def random(self, kind: Array) -> Any:
        """A unit's node and first capture given that it is seen, and then its later captures."""
        node = pm.Categorical.dist(
            logit_p=(self.log_weights + pt.log1mexp(self.log_missed()))[kind]
        )
        logits = self.shift[kind, node][:, None] + self.intercept + np.zeros(self.occasions)
        first = pm.Categorical.dist(logit_p=logits - pt.softplus(logits).cumsum(axis=1))[:, None]
        again = pm.Bernoulli.dist(
            logit_p=logits if self.behaviour is None else logits + self.behaviour
        )
        occasion = np.arange(self.occasions)
        return pt.eq(occasion, first) + (first < occasion) * again


def _after_first(histories: Any) -> Any:
    return histories.cumsum(axis=1) - histories > 0
