"""From the areas that were walked to those that were not. docs/whole-count.md has the formulas."""

import numpy as np

from bayescr.core.estimates import Array
from bayescr.plants.likelihood import class_counts
from bayescr.plants.survey import by_class
from bayescr.plants.whole.count import WholeCount

# What the other strata suggest for a stratum's variance counts as this many areas.
_BORROWED = 6
# Heavy tails take the degrees of freedom no lower than this.
_LEAST_FREEDOM = 20


class Expansion:
    """Arrays by stratum have a column for the people on foot, then one for each kind of dwelling.

    ``maybe_counted`` is the chance that an unsure plant was counted, for each class of plants.
    """

    def __init__(self, count: WholeCount, maybe_counted: Array) -> None:
        self.count, walked = count, np.maximum(count._walked, 1)
        chance = maybe_counted[count._row[count._part]]
        # An area may go below zero: stopping each at zero would leave plants in the total.
        people = count._count - count._certain - chance[count._stratum] * count._unsure
        self.values = np.column_stack([people, *count._dwellings.values()])
        self.sums = np.column_stack([count._by_stratum(column) for column in self.values.T])
        self.deviations = self.values - (self.sums / walked[:, None])[count._stratum]
        certain, unsure = unplaced_plants(count)
        self.sums[:, 0] = np.maximum(self.sums[:, 0] - certain - chance * unsure, 0)
        self.unsure = count._by_stratum(count._unsure) + unsure
        # How many areas that were not walked each walked one stands for.
        self.others = np.where(count._walked > 0, count._sizes / walked - 1, 0)
        # Half a person is spread over the strata, since a half in each would mount up.
        self.means = (self.sums + 0.5 / max(count._sampled.sum(), 1)) / walked[:, None]
        self.variances = self._variances()

    def by_part(self, of_strata: Array) -> Array:
        return np.column_stack([self.count._by_part(column) for column in of_strata.T])

    def unwalked(self, rng: np.random.Generator, draws: int) -> Array:
        """Draws of what the other areas hold, by part, column and draw.

        A part's strata are drawn as one. The long tail of each small stratum would otherwise
        mount up, and push the median of their sum down.
        """
        count, walked = self.count, self.count._walked[:, None]
        left = self.others[:, None] * walked
        # The variance has two sources: the mean is not known, and the other areas vary about it.
        of_mean = left * self.others[:, None] * self.variances
        mean, unknown, varying = map(
            self.by_part, (left * self.means, of_mean, left * self.variances)
        )
        freedoms, totals = self._freedoms(of_mean), np.zeros((*mean.shape, draws))
        for at in zip(*mean.nonzero(), strict=True):
            shape = mean[at] ** 2 * rng.chisquare(freedoms[at], draws) / freedoms[at]
            ratio = rng.gamma(shape / varying[at]) / rng.gamma(shape / unknown[at] + 1)
            totals[at] = mean[at] * varying[at] / unknown[at] * ratio
        if count.multipliers:
            covariances = self.covariances() * (count._sizes * self.others)[:, None, None]
            for part, own in enumerate(totals):
                _correlate(rng, own, covariances[count._part == part].sum(axis=0))
        return totals

    def covariances(self) -> Array:
        """Of one area's columns, for each stratum."""
        count, columns = self.count, self.sums.shape[1]
        result = np.empty((len(count._strata), columns, columns))
        for i, j in np.ndindex(columns, columns):
            products = count._by_stratum(self.deviations[:, i] * self.deviations[:, j])
            result[:, i, j] = products / np.maximum(count._walked - 1, 1)
        result[:, range(columns), range(columns)] = self.variances
        return result

    def _powers(self, power: int) -> Array:
        return np.column_stack([self.count._by_stratum(own**power) for own in self.deviations.T])

    def _variances(self) -> Array:
        """A small sample of skewed counts mostly understates its variance. So it is raised
        towards what the other strata suggest, which is all that a lone area has."""
        count, squares, sums, means = self.count, self._powers(2), self.sums, self.means
        walked, several = np.maximum(count._walked, 1)[:, None], count._walked > 1
        lending = several & count._sampled if (several & count._sampled).any() else several
        own = squares / np.maximum(walked - 1, 1)
        # For negative binomial counts, y + κ y (y − 1) has the variance as its mean.
        pairs = np.maximum(squares + sums**2 / walked - sums, 0)[lending].sum(axis=0)
        excess = (walked * own - sums)[lending].sum(axis=0)
        kappa = np.divide(excess, pairs, out=np.ones(pairs.size), where=pairs > 0).clip(0, 1)
        suggested = ((1 - kappa) * means + kappa * means**2) / (1 - kappa + kappa / walked)
        shrunk = (squares + _BORROWED * suggested) / (walked - 1 + _BORROWED)
        return np.maximum(np.maximum(own, shrunk), means)

    def _freedoms(self, variances: Array) -> Array:
        """Satterthwaite's degrees of freedom for each part's sum of these variances. There are
        fewer where a few large counts make most of the variance."""
        walked = self.count._walked[:, None]
        kurtosis = walked * self._powers(4) / np.maximum(self._powers(2) ** 2, 1e-12)
        by_tails = np.maximum(2 * (walked + 1) / np.maximum(kurtosis - 1, 2), _LEAST_FREEDOM)
        noise = self.by_part(variances**2 / np.minimum(walked + 1, by_tails))
        return self.by_part(variances) ** 2 / np.maximum(noise, 1e-300)


def unplaced_plants(count: WholeCount) -> tuple[Array, Array]:
    """By stratum, the certain and the unsure plants that are in its count but name no area.

    They are spread evenly over the walked areas of their class, as far as the counts have room.
    """
    survey, rows = count._survey, count._row[count._part]
    room = count._by_stratum(count._count - count._certain)
    found = np.add(by_class(survey, "interviewed"), by_class(survey, "yes"))
    certain = np.bincount(rows, room) - (by_class(survey, "count") - found)
    at_issue = [each.maybes_at_issue for each in class_counts(survey)]
    unsure = at_issue - np.bincount(rows, count._by_stratum(count._unsure))
    shares = np.zeros(rows.size)
    for row in np.flatnonzero(certain + unsure):
        own = np.flatnonzero((rows == row) & (room > 0))
        own = own[np.argsort(room[own] / count._walked[own])]
        left, areas = certain[row] + unsure[row], count._walked[own].sum()
        for index in own:
            taken = min(left * count._walked[index] / areas, room[index])
            shares[index], left, areas = taken, left - taken, areas - count._walked[index]
    shares /= np.maximum(np.bincount(rows, shares), 1e-9)[rows]
    return shares * certain[rows], shares * unsure[rows]


def _correlate(rng: np.random.Generator, draws: Array, covariance: Array) -> None:
    """Tents stand where people are. Rank each row as normal draws with this covariance."""
    if covariance.any():
        values, vectors = np.linalg.eigh(covariance)
        scores = vectors * np.sqrt(np.maximum(values, 0)) @ rng.standard_normal(draws.shape)
        np.put_along_axis(draws, scores.argsort(axis=1), np.sort(draws, axis=1), axis=1)
