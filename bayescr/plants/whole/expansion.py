"""From the areas that were walked to those that were not. docs/whole-count.md has the formulas."""

import numpy as np

from bayescr.core.estimates import Array
from bayescr.plants.survey import by_class
from bayescr.plants.whole.count import WholeCount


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
        self.variances = np.maximum(self._variances(), self.means)

    def walked(self) -> Array:
        """The sums by part."""
        return np.column_stack([self.count._by_part(column) for column in self.sums.T])

    def unwalked(self, rng: np.random.Generator, draws: int) -> Array:
        """Draws of what the other areas hold, by part, column and draw."""
        count = self.count
        totals = np.zeros((len(count._parts.names), self.sums.shape[1], draws))
        for index in np.flatnonzero(count._sampled):
            size, walked = count._sizes[index], count._walked[index]
            mean, variance = self.means[index, :, None], self.variances[index, :, None]
            shape = mean**2 / variance * rng.chisquare(walked + 1, totals.shape[1:]) / (walked + 1)
            ratio = rng.gamma((size - walked) * shape) / rng.gamma(walked * shape + 1)
            totals[count._part[index]] += walked * mean * ratio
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

    def _variances(self) -> Array:
        """A lone area borrows from the other strata how far the variance exceeds the mean."""
        count, columns = self.count, []
        walked, several = count._walked, count._walked > 1
        lending = several & count._sampled if (several & count._sampled).any() else several
        for sums, deviations in zip(self.sums.T, self.deviations.T, strict=True):
            squares = count._by_stratum(deviations**2)
            variances = squares / np.maximum(walked - 1, 1)
            # For negative binomial counts, y + κ y (y − 1) has the variance as its mean.
            pairs = np.maximum(squares + sums**2 / np.maximum(walked, 1) - sums, 0)
            excess, among = (walked * variances - sums)[lending].sum(), pairs[lending].sum()
            kappa = np.clip(excess / among, 0, 1) if among else 1
            columns.append(np.where(several, variances, sums + kappa * pairs))
        return np.column_stack(columns)


def unplaced_plants(count: WholeCount) -> tuple[Array, Array]:
    """By stratum, the certain and the unsure plants that are in its count but name no area.

    They are spread evenly over the walked areas of their class, as far as the counts have room.
    """
    survey, rows = count._survey, count._row[count._part]
    room = count._by_stratum(count._count - count._certain)
    found = np.add(by_class(survey, "interviewed"), by_class(survey, "yes"))
    certain = np.bincount(rows, room) - (by_class(survey, "count") - found)
    unsure = by_class(survey, "maybe") - np.bincount(rows, count._by_stratum(count._unsure))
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
