"""The chances of an interview and of "maybe", which all classes share."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from bayescr.core.estimates import Array
from bayescr.plants.likelihood import class_counts, maybes_inform_interviews, total
from bayescr.plants.priors import Priors
from bayescr.plants.survey import Survey

_STEPS = np.linspace(-4, 4, 61)


@dataclass(frozen=True)
class Axis:
    """Logit nodes, and the log weight that each has before the classes are heard."""

    nodes: Array
    log_weights: Array
    # Whether the classes' terms depend on it.
    coupled: bool

    @classmethod
    def around(cls, centre: float, yes: float, no: float, coupled: bool) -> "Axis":
        """For a chance x with the weight x^yes (1 − x)^no. The nodes reach slow tails."""
        scale = 3 * min(math.sqrt((1 + math.exp(centre)) / yes), 1.2)
        nodes = centre + scale * np.sinh(_STEPS)
        log_weights = yes * log_expit(nodes) + no * log_expit(-nodes) + np.log(np.cosh(_STEPS))
        return cls(nodes, log_weights, coupled)

    @property
    def centre(self) -> Array:
        return self.nodes[[self.nodes.size // 2]]


class Shared:
    def __init__(self, survey: Survey, priors: Priors) -> None:
        classes, power, self.odds = (
            class_counts(survey),
            1 / survey.design_effect,
            priors.maybe_odds,
        )
        self.q_tilts, self.axes = maybes_inform_interviews(survey), {}
        maybe, yes, no = (total(classes, name) for name in ("maybe", "yes", "no"))
        if survey.interviewed is not None:
            people = total(classes, "people_interviewed")
            done = power * total(classes, "interviewed") + people + priors.p_interview.a
            undone = total(classes, "non_interviews") - (1 - power) * yes + priors.p_interview.b
            q = done / (done + undone)
            for _ in range(3 * self.q_tilts):
                counted = sum(c.maybe * c.rough_maybe_chance((1 - q) * self.odds) for c in classes)
                q = done / (done + undone + power * counted)
            coupled = maybe > 0 and (self.q_tilts or power < 1 or survey.count_excludes_maybes)
            self.axes["p_interview"] = Axis.around(math.log(q / (1 - q)), done, undone, coupled)
        unsure, sure = power * maybe + priors.p_maybe.a, power * no + priors.p_maybe.b
        # A counted plant's odds of "maybe" are a multiple of a missed one's.
        centre = math.log(unsure / (sure + power * yes))
        centre -= math.log(self.odds) * yes / max(yes + no, 1)
        axis = Axis.around(centre, unsure, sure, maybe > 0 and self.odds != 1)
        counted_sure = power * yes * log_expit(-axis.nodes - math.log(self.odds))
        self.axes["p_maybe"] = Axis(axis.nodes, axis.log_weights + counted_sure, axis.coupled)

    def effects(self, logits: list[Array]) -> tuple[Array, Array]:
        """The tilt on z, and u = (1 − q) m₁/m, for every combination of the axes' logits."""
        *q, m = (each.ravel() for each in np.meshgrid(*logits, indexing="ij"))
        answers = np.log(self.odds / (1 + (self.odds - 1) * expit(m)))
        interviews = log_expit(-q[0]) if q else 0
        return answers + interviews * self.q_tilts, np.exp(answers + interviews)
