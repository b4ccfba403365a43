"""One class as a table: a row for each node of p, and a column for each size or each z."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln, log_expit

from bayescr.core.estimates import Array
from bayescr.numerics.grid import Cells
from bayescr.numerics.quadrature import spread_nodes
from bayescr.numerics.special import log_rising
from bayescr.plants.likelihood import log_unsure
from bayescr.plants.methods.grid.pilot import STEP, Grid, Site

_LEAST = 1e-300


@dataclass(frozen=True)
class Table:
    """``given_p`` holds the columns' probabilities, at the site's rough q and m."""

    site: Site
    grid: Grid
    cells: Cells
    log_likelihood: Array
    given_p: Array
    # The probability of each z in each column. None where the columns are the z themselves.
    z_given_column: Array | None

    @classmethod
    def of_sizes(cls, site: Site, grid: Grid) -> "Table":
        counts, cells = site.counts, _cells(site, grid)
        size, logit = cells.centres, site.person_logit(grid.theta)
        tilt = site.tilt - math.log(site.detection_odds)
        log_ways, z_given_size = _by_row(counts.log_arrangements(size) + tilt * counts.z)
        maybes = z_given_size @ counts.z
        people = counts.unexplained - maybes
        sharpness, correction = _blur(site, grid, people, size - people)
        columns = log_ways + site.size_prior.log_mass(size) + np.log(cells.widths) + correction
        powers = [sharpness * people + maybes, sharpness * (size - people) - maybes, columns]
        table = np.column_stack([log_expit(logit), log_expit(-logit), 0 * logit + 1]) @ powers
        log_sums, given_p = _by_row(table)
        log_sums += _log_plants(site, grid.theta)
        return cls(site, grid, cells, log_sums, given_p, z_given_size)

    @classmethod
    def of_maybes(cls, site: Site, grid: Grid) -> "Table":
        """The plants alone, as `up` has them."""
        z = site.counts.z
        log_sums, given_p = _by_row(site.counts.log_ways + np.outer(grid.theta + site.tilt, z))
        cells = Cells(np.arange(z.size + 1.0))
        return cls(site, grid, cells, log_sums + _log_plants(site, grid.theta), given_p, None)

    def shifted(self, tilts: Array, unsure_odds: Array) -> tuple[Array, Array]:
        """At other q and m, on the last axis: each p's log likelihood, each column's factor."""
        site, theta, shifts = self.site, self.grid.theta[:, None], tilts - self.site.tilt
        centre = site.counts.unexplained - site.people
        factors = np.exp(np.clip(np.outer(site.counts.z - centre, shifts), -600, 600))
        if self.z_given_column is not None:
            factors = self.z_given_column @ factors
        value = self.log_likelihood[:, None] + np.log(self.given_p @ factors) + centre * shifts
        if power := site.power * site.counts.maybe - site.counts.maybes_at_issue:
            unsure = log_unsure(theta, unsure_odds) - log_unsure(theta, site.unsure_odds)
            value += power * unsure
        return value, factors

    def weighted(self, factors: Array) -> Array:
        if np.ptp(factors) < 1e-12:
            return self.given_p
        table = self.given_p * factors
        return table / np.maximum(table.sum(axis=1, keepdims=True), _LEAST)


def _log_plants(site: Site, theta: Array) -> Array:
    """The tempered answers, and all of the chance of z that does not depend on z."""
    unsure = log_expit(-theta) - log_unsure(theta, site.unsure_odds)
    return (
        site.power * site.counts.log_answers(theta, site.unsure_odds)
        + site.counts.maybes_at_issue * unsure
    )


def _by_row(log_table: Array) -> tuple[Array, Array]:
    """The log of each row's sum, and the rows as shares. The table is overwritten."""
    top = log_table.max(axis=1, keepdims=True)
    log_table -= top
    # Denormal numbers would slow every product that follows.
    table = np.exp(np.maximum(log_table, -200, out=log_table), out=log_table)
    sums = table.sum(axis=1, keepdims=True)
    table /= sums
    return (top + np.log(sums))[:, 0], table


def _blur(site: Site, grid: Grid, counted: Array, missed: Array) -> tuple[Array, Array]:
    """A large count ties p to H more tightly than the grid can see. So the people's factor is
    raised to a power that makes it as wide as a step, and scaled to keep its integral.

    Returns that power and the log of the scale, for each size.
    """
    counted, missed = np.maximum(counted, 1), np.maximum(missed, 1)
    theta = np.log(counted / missed / site.detection_odds)
    visible = (STEP * np.interp(theta, grid.theta, grid.density)) ** 2
    power = np.minimum(visible * (1 / counted + 1 / missed), 1)
    if power.min() == 1:
        return power, 0 * power

    def log_beta(a: Array, b: Array) -> Array:
        return gammaln(a) - log_rising(b, a)

    return power, log_beta(counted, missed) - log_beta(power * counted, power * missed)


def _cells(site: Site, grid: Grid) -> Cells:
    """Several cells to the sd of H given p, from the least H to the most that any node allows."""
    counts, (shape, rate) = site.counts, site.gamma
    logit = site.person_logit(grid.theta[::-1])
    odds, known = expit(-logit) / (expit(logit) + rate), max(site.people, 1) + shape
    least, most = (
        (counts.least_people + shape) * odds[0],
        (counts.unexplained + shape + 1) * odds[-1],
    )
    least = max(least - 9 * math.sqrt(least * (1 + odds[0])), 0)
    most += 9 * math.sqrt(most * (1 + odds[-1])) + 30 * (1 + odds[-1]) + counts.z.size
    log_excess = np.linspace(math.log(least + 1), math.log(most), 400)
    excess = np.exp(log_excess)
    missed = excess + counts.least_people - site.people
    depth, along = (np.interp(missed, known * odds, v[::-1]) for v in (grid.depth, grid.density))
    given_p = np.minimum((1 / excess + 1 / known) ** -0.5, STEP * along)
    density = np.maximum(given_p, (3 * given_p + 16) / (1 + (depth / 12) ** 2)) + 2
    if shape:  # the size may then be known better than p would suggest
        density = np.maximum(
            density, np.minimum(3 * (1 / excess + 1 / known) ** -0.5, 2000 / np.ptp(log_excess))
        )
    edges = np.unique(np.round(np.exp(spread_nodes(log_excess, density))))
    return Cells(counts.least_people - 1 + edges)
