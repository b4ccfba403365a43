"""Each part of a fit as people are shown it, with how far its figure can be relied on."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from bayescr.core.checks import is_number
from bayescr.core.estimates import Estimate
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.parts import Parts
from bayescr.plants.priors import UNIFORM, user_pooled
from bayescr.plants.survey import by_class

if TYPE_CHECKING:
    from bayescr.plants.result import Fit

# A weak figure has next to no data of its own. An unusable one is the vague prior's, or missing.
Standing = Literal["sound", "weak", "unusable"]
MARKS = {"sound": "", "weak": "*", "unusable": "**"}
BLANK = "unknown**"
MEANINGS = {
    "weak": "Rests on too few decoys or people of its own. Use it with care.",
    "unusable": "These data give no usable estimate. The warnings say why.",
}


class Size(NamedTuple):
    """``raw`` includes the decoys that were counted, and ``counted`` does not."""

    raw: float
    counted: float
    estimate: Estimate
    standing: Standing

    @property
    def usable(self) -> bool:
        return self.standing != "unusable"

    @property
    def share_missed(self) -> float:
        size = self.estimate.estimate
        return max(1 - self.counted / size, 0) if 0 < size < math.inf else math.nan


def sizes_of(fit: "Fit") -> dict[str | None, Size]:
    """By the name of the part, in the order of `reading_order`."""
    if hasattr(fit, "_sizes"):  # a whole count works out its own
        return fit._sizes()
    raw, counted, parts = by_class(fit.survey, "count"), people_counted(fit), fit.survey._parts
    standings, known, sizes = _standings(fit), set(fit._solution.parameters()), {}
    for name in reading_order(parts):
        if ("H", name) in known:
            rows, estimate = parts.every[name].rows, fit._solution.estimate(("H", name))
            sizes[name] = Size(
                sum(raw[i] for i in rows),
                sum(counted[i] for i in rows),
                estimate,
                standings[name] if math.isfinite(estimate.estimate) else "unusable",
            )
    return sizes


def reading_order(parts: Parts) -> list[str | None]:
    """As in a spreadsheet: each sum follows its rows, and the total comes last."""
    regions: list[str | None] = [*dict.fromkeys(parts.regions), None]
    return sorted(
        parts.every,
        key=lambda name: (regions.index(parts.every[name].region), not parts.every[name].class_),
    )


def main_parts(parts: Parts) -> dict[str | None, str]:
    """The regions, or else the classes, with their labels. A lone part is the total."""
    return {
        name: str(part.region or part.class_)
        for name, part in parts.every.items()
        if name is not None and (part.class_ is None if parts.regions else True)
    }


def people_counted(fit: "Fit") -> list[float]:
    """Each class's count less its plants, with the unsure ones counted at their fitted chance."""
    known, names, counted = set(fit._solution.parameters()), fit.survey._parts.names, []

    def fitted(parameter: str, name: str) -> float | None:
        keys = [key for key in ((parameter, name), (parameter, None)) if key in known]
        return fit._solution.estimate(keys[0]).estimate if keys else None

    for name, counts in zip(names, class_counts(fit.survey), strict=True):
        chance = float(fit.method == "chapman-bailey-seen")
        if (p := fitted("p_capture", name)) is not None:
            q, m = fitted("p_interview", name) or 0, fitted("p_maybe", name) or 0
            odds = _for_class(fit.priors.maybe_odds, name, 1)
            odds = odds if is_number(odds) else fitted("maybe_odds", name) or 1
            weight = p * (1 - q) * odds / (1 + (odds - 1) * m)
            chance = weight / (weight + 1 - p) if weight > 0 else 0
        counted.append(round(max(counts.unexplained - counts.maybe * chance, counts.least_people)))
    return list(counted)


def _standings(fit: "Fit") -> dict[str | None, Standing]:
    """Too few decoys spoil every sum that they are in. A part that only borrows spoils none."""
    parts, classes, priors = fit.survey._parts, class_counts(fit.survey), fit.priors
    # A user's own model of p_capture, such as a regression, ties the classes as pooling does.
    tied = fit.pooling != "none" or user_pooled(priors)
    in_sums: list[Standing] = []
    alone: list[Standing] = []
    for name, counts in zip(parts.names, classes, strict=True):
        found = total(classes, "found") if tied else counts.found
        beliefs = _for_class(priors.size, name, None), _for_class(priors.p_capture, name, UNIFORM)
        unbounded = found == 0 and beliefs == (None, UNIFORM)
        in_sums.append("unusable" if unbounded else "weak" if found <= 1 else "sound")
        borrows = (counts.plants if fit.pooling == "complete" else counts.found) == 0
        alone.append("weak" if borrows or counts.least_people == 0 else "sound")
    return {
        name: worst([*(in_sums[i] for i in rows), *(alone[i] for i in rows if len(rows) == 1)])
        for name, (_, _, rows) in parts.every.items()
    }


def worst(standings: Iterable[Standing]) -> Standing:
    return max(standings, key=list(MARKS).index)


def _for_class(prior: Any, name: str, usual: Any) -> Any:
    return prior.get(name, usual) if isinstance(prior, Mapping) else prior
