"""The joint posterior of all classes."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np
from scipy.special import expit, logit

from bayescr.core.estimates import Array
from bayescr.numerics.grid import SizeDistribution
from bayescr.numerics.quadrature import LogitDistribution, draw_columns, gauss_rule
from bayescr.numerics.size_prior import size_prior
from bayescr.numerics.special import log_sum_exp, normalised
from bayescr.plants.likelihood import class_counts
from bayescr.plants.methods.grid.pilot import Site
from bayescr.plants.methods.grid.pooling import Complete, Partial, Pooling, Separate
from bayescr.plants.methods.grid.shared import Shared
from bayescr.plants.methods.grid.table import Table
from bayescr.plants.priors import Priors, class_priors, pooling_of
from bayescr.plants.survey import Survey


def needs_grid(survey: Survey, priors: Priors) -> bool:
    return pooling_of(survey, priors) != "none" or survey._designs != [survey.model]


class Joint:
    """``mass`` has a row for each node of the pooling, and a column for each of q and m.

    With ``plants_only`` the tables' columns are the counted maybes, not the sizes. ``rough`` uses
    fewer nodes, for callers that average over many surveys.
    """

    def __init__(
        self, survey: Survey, priors: Priors, *, plants_only: bool = False, rough: bool = False
    ) -> None:
        shared, self.kind = Shared(survey, priors), pooling_of(survey, priors)
        (tilt,), (unsure,) = shared.effects([axis.centre for axis in shared.axes.values()])
        self.betas, sizes = zip(*class_priors(priors, survey), strict=True)
        common = priors.detection_odds, 1 / survey.design_effect, unsure, tilt
        pairs = zip(class_counts(survey), sizes, strict=True)
        self.sites = sites = [Site(counts, size_prior(size), *common) for counts, size in pairs]
        self.pooling: Pooling
        if self.kind == "partial":
            self.pooling = Partial(sites, self.betas, 4 if rough else 8)
        else:
            self.pooling = (Separate if self.kind == "none" else Complete)(sites, self.betas)
        build = Table.of_maybes if plants_only else Table.of_sizes
        self.tables = list(map(build, sites, self.pooling.grids))

        self.shared = self._shared_posteriors(shared)
        most = 2 if rough else 6 if self.kind == "none" else 3
        rules = [
            gauss_rule(expit(each.nodes), each.mass, most if axis.coupled else 1)
            for each, axis in zip(self.shared.values(), shared.axes.values(), strict=True)
        ]
        self._shared_weights = [weights for _, weights in rules]
        effects = shared.effects([logit(np.clip(x, 1e-12, 1 - 1e-12)) for x, _ in rules])
        self._shifted = [table.shifted(*effects) for table in self.tables]
        self.mass = normalised(self._log_mass(value for value, _ in self._shifted), axis=0)
        self.mass *= reduce(np.multiply.outer, self._shared_weights).ravel()
        self._marginals: dict[int, tuple[LogitDistribution, SizeDistribution]] = {}

    def layers(self, index: int) -> Iterator[tuple[Array, Array]]:
        """For each column of ``mass``: a class's p given the node, and its size given p."""
        log_likelihood, factors = self._shifted[index]
        for values, own in zip(log_likelihood.T, factors.T, strict=True):
            yield self.pooling.given_node(index, values), self.tables[index].weighted(own)

    def tail_power(self, rows: Sequence[int]) -> float:
        """P(H > x) falls as x to minus this power, until the vague prior ends it."""
        found = [site.power * site.counts.found for site in self.sites]
        found = [sum(found)] * len(found) if self.kind == "complete" else found
        return min(math.inf if self.sites[i].gamma[0] else found[i] + self.betas[i].a for i in rows)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, dict[str, Array]]:
        """Independent draws of the tables' columns and the probabilities, with classes last."""
        layer, node = np.divmod(
            rng.choice(self.mass.size, count, p=self.mass.T.ravel()), len(self.mass)
        )
        places = np.unravel_index(layer, [weights.size for weights in self._shared_weights])
        shared = zip(self.shared.items(), self._shared_weights, places, strict=True)
        drawn = {name: each.within(w, i, rng.random(count)) for (name, each), w, i in shared}
        values, captures, place = [], [], rng.random(count)
        for index, table in enumerate(self.tables):
            given_node, given_p = map(np.vstack, zip(*self.layers(index), strict=True))
            row = draw_columns(rng, given_node, layer * len(self.mass) + node)
            cell = draw_columns(rng, given_p, layer * table.grid.theta.size + row)
            within = np.floor(rng.random(count) * table.cells.widths[cell])
            values.append(table.cells.edges[cell] + within)
            place = place if self.kind == "complete" else rng.random(count)
            capture = self.marginals(index)[0]
            captures.append(capture.within(capture.mass, row, place))
        return np.stack(values, axis=1), {"p_capture": np.stack(captures, axis=1), **drawn}

    def marginals(self, index: int) -> tuple[LogitDistribution, SizeDistribution]:
        """One class's p, and its size."""
        if index not in self._marginals:
            table, captures, sizes = self.tables[index], [], []
            for weights, (given_node, given_p) in zip(self.mass.T, self.layers(index), strict=True):
                captures.append(weights @ given_node)
                sizes.append(captures[-1] @ given_p)
            capture = LogitDistribution(table.grid.theta, np.sum(captures, axis=0))
            self._marginals[index] = capture, SizeDistribution(table.cells, np.sum(sizes, axis=0))
        return self._marginals[index]

    def _log_mass(self, log_likelihoods: Iterator[Array]) -> Array:
        evidence = (self.pooling.log_evidence(*pair) for pair in enumerate(log_likelihoods))
        return sum(evidence, self.pooling.log_weights[:, None])

    def _shared_posteriors(self, shared: Shared) -> dict[str, LogitDistribution]:
        axes, log_mass = list(shared.axes.values()), np.zeros(1)
        logits = [axis.nodes if axis.coupled else axis.centre for axis in axes]
        if any(axis.coupled for axis in axes):
            effects = shared.effects(logits)
            log_mass = log_sum_exp(self._log_mass(t.shifted(*effects)[0] for t in self.tables), 0)
        log_prior = reduce(np.add.outer, [axis.log_weights for axis in axes])
        log_mass = log_mass.reshape([each.size for each in logits]) + log_prior
        mass = normalised(log_mass.ravel()).reshape(log_mass.shape)
        return {
            name: LogitDistribution(
                axis.nodes, np.moveaxis(mass, i, 0).reshape(axis.nodes.size, -1).sum(axis=1)
            )
            for i, (name, axis) in enumerate(shared.axes.items())
        }
