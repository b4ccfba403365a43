"""How the classes' p are tied together: a rule of nodes, given which they are independent."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy.special import betaln, log_expit

from bayescr.core.estimates import Array
from bayescr.numerics.quadrature import ends_of, gauss_rule, legendre_rule, zoom
from bayescr.numerics.special import log_sum_exp, normalised
from bayescr.plants.methods.grid.pilot import Grid, Pilot, Site
from bayescr.plants.priors import POOLING_SCALE, Beta

_DEPTH = 12.0


class Pooling(Protocol):
    grids: list[Grid]
    log_weights: Array

    def log_evidence(self, index: int, log_likelihood: Array) -> Array:
        """One class's evidence at each node, for each column of its likelihood."""

    def given_node(self, index: int, log_likelihood: Array) -> Array:
        """The posterior on one class's grid, with a row for each node."""


class Separate:
    """Each class has its own prior, so one node will do."""

    def __init__(self, sites: Sequence[Site], priors: Sequence[Beta]) -> None:
        self.grids = [
            Pilot([site], prior).grid() for site, prior in zip(sites, priors, strict=True)
        ]
        self.log_weights = np.zeros(1)

    def log_evidence(self, index: int, log_likelihood: Array) -> Array:
        return log_sum_exp(log_likelihood + _log_prior_mass(self.grids[index])[:, None], 0)[None]

    def given_node(self, index: int, log_likelihood: Array) -> Array:
        return normalised(log_likelihood + _log_prior_mass(self.grids[index]))[None]


class Complete:
    """The nodes are the values of the one p."""

    def __init__(self, sites: Sequence[Site], priors: Sequence[Beta]) -> None:
        self.grids = [Pilot(sites, priors[0]).grid()] * len(sites)
        self.log_weights = _log_prior_mass(self.grids[0])

    def log_evidence(self, index: int, log_likelihood: Array) -> Array:
        return log_likelihood

    def given_node(self, index: int, log_likelihood: Array) -> Array:
        return np.eye(log_likelihood.size)


class Partial:
    """p ~ Beta(1 + μκ, 1 + (1 − μ)κ). The nodes are values of μ and κ."""

    def __init__(self, sites: Sequence[Site], priors: Sequence[Beta], strengths: int = 8) -> None:
        pilots = [Pilot([site], prior) for site, prior in zip(sites, priors, strict=True)]
        mean, strength, self.log_weights = _rule(np.array([p.as_beta() for p in pilots]), strengths)
        self.grids = [pilot.grid(strength.max()) for pilot in pilots]
        a, b = mean * strength, (1 - mean) * strength
        powers = np.column_stack([a, b, -betaln(1 + a, 1 + b)])
        self._priors = []
        for theta, *_ in self.grids:
            logs = powers @ np.array([log_expit(theta), log_expit(-theta), 0 * theta + 1])
            self._priors.append(np.exp(np.maximum(logs, -200)))

    def log_evidence(self, index: int, log_likelihood: Array) -> Array:
        values = log_likelihood + _log_prior_mass(self.grids[index])[:, None]
        top = values.max(axis=0)
        return np.log(self._priors[index] @ np.exp(np.maximum(values - top, -200))) + top

    def given_node(self, index: int, log_likelihood: Array) -> Array:
        values = log_likelihood + _log_prior_mass(self.grids[index])
        table = self._priors[index] * np.exp(np.maximum(values - values.max(), -200))
        return table / table.sum(axis=1, keepdims=True)


def _log_prior_mass(grid: Grid) -> Array:
    return grid.log_prior - np.log(grid.density)


def _rule(betas: Array, strengths: int) -> tuple[Array, Array, Array]:
    """μ, κ and the log of the prior's weight, at nodes placed by a Beta-binomial likelihood.

    κ gets the Gauss rule of that rough posterior. At each κ, μ gets enough nodes that the totals
    of neighbours overlap.
    """
    distinct, repeats = np.unique(betas, axis=0, return_counts=True)
    plants = betas.sum(axis=1).mean()
    # Both the prior and the classes' shrinkage are smooth in κ/(κ + scale).
    scale = np.sqrt(POOLING_SCALE * plants)

    def strength_at(place: Array) -> Array:
        return scale * place / (1 - place)

    def log_likelihood(mean: Array, strength: Array) -> Array:
        a, b = mean * strength, (1 - mean) * strength
        own = betaln(distinct[:, 0] + a[..., None], distinct[:, 1] + b[..., None])
        return own @ repeats - repeats.sum() * betaln(1 + a, 1 + b)

    def over_means(place: Array) -> tuple[Array, Array]:
        strength = strength_at(place)[:, None]
        return zoom(lambda m: log_likelihood(m, strength), 0 * place, 0 * place + 1, _DEPTH, 16)

    def log_posterior(place: Array) -> Array:
        means, values = over_means(place)
        log_prior = -2 * np.log(scale * place + POOLING_SCALE * (1 - place))
        return log_sum_exp(values) + np.log(means[:, 1] - means[:, 0]) + log_prior

    low, high = ends_of(zoom(log_posterior, np.array(0.0), np.array(1.0), _DEPTH, 12)[0])
    places, weights = legendre_rule(float(low), float(high), 20)
    # The midpoint sums over μ are rough where it meets an end, so they are made again.
    log_prior = -2 * np.log(scale * places + POOLING_SCALE * (1 - places))
    low, high = (end[:, None] for end in ends_of(over_means(places)[0]))
    unit, unit_weights = legendre_rule(0, 1, 20)
    values = log_likelihood(low + (high - low) * unit, strength_at(places)[:, None])
    log_mass = log_sum_exp(values + np.log((high - low) * unit_weights)) + log_prior
    places, weights = gauss_rule(places, normalised(log_mass + np.log(weights)), strengths)

    rows = []
    for place, weight, *ends in zip(places, weights, *ends_of(over_means(places)[0]), strict=True):
        strength = strength_at(place)
        count = int(np.clip(12 * np.sqrt(strength / plants), 18, 6 * strengths))
        means, widths = legendre_rule(ends[0], ends[1], count)
        log_mass = log_likelihood(means, strength) + np.log(widths)
        log_weights = np.log(weight * widths) - log_sum_exp(log_mass)
        kept = normalised(log_mass) * weight > 1e-9
        rows.append(np.array([means, 0 * means + strength, log_weights])[:, kept])
    mean, strength, log_weights = np.hstack(rows)
    return mean, strength, log_weights
