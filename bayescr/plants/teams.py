"""Plants that went out together, and how much less they tell than as many on their own."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

ANSWERS = ("interviewed", "yes", "maybe", "no")
# As if this many more teams had been found or missed as one. It matters when teams are few.
_LEAN_TO_TOGETHER = 3


class Team(NamedTuple):
    """The answers of plants that were together. ``part`` is the survey's row, from 0."""

    part: int
    interviewed: int = 0
    yes: int = 0
    maybe: int = 0
    no: int = 0

    @property
    def size(self) -> int:
        return sum(self[1:])


def design_effect_of(teams: Sequence[Team], interviews: bool) -> float:
    """d = 1 + ρ (Σs²/Σs − 1), where ρ is how alike team mates are in their pull on p̂."""
    answers = np.array([team[1:] for team in teams], dtype=float)
    sizes = answers.sum(axis=1)
    if sizes.max() <= 1:
        return 1.0
    shares = answers.sum(axis=0) + np.array([interviews, 1, 0, 1]) / 2
    interviewed, yes, _, no = shares = shares / shares.sum()
    # The gradient of p̂ = f_I + (1 − f_I) f_A/(f_A + f_R), in the shares of the four answers.
    sure = yes + no
    gradient = np.array([no, (1 - interviewed) * no / sure, 0, -(1 - interviewed) * yes / sure])
    influence = (gradient - gradient @ shares) / sure
    own = answers @ influence**2
    between, most = (answers @ influence) ** 2 - own, (sizes - 1) * own
    lean = _LEAN_TO_TOGETHER * most.mean()
    likeness = (between.sum() + lean) / (most.sum() + lean) if lean else 1
    return float(1 + np.clip(likeness, 0, 1) * (sizes @ sizes / sizes.sum() - 1))
