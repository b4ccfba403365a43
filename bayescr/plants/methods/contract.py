"""What a method declares, and the refusals that follow from that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from bayescr.core.errors import NotApplicableError, listed
from bayescr.core.estimates import Solution
from bayescr.core.settings import Settings
from bayescr.plants.priors import PROBABILITIES, ByClass, Priors, is_custom, pooling_of, stated
from bayescr.plants.survey import MODELS, Survey


@dataclass(frozen=True, kw_only=True)
class Method:
    """Whatever is not listed here is refused.

    Attributes
    ----------
    priors, pymc_priors
        The fields of `Priors` that it takes in their built-in form, and as PyMC distributions.
    poolings
        Under "auto", a method that lacks the pooling called for uses "none".
    designs
        The kinds of survey that it answers.
    through_pymc
        "module:function", which solves a PyMC model. It is imported only when there is one.
    parameters
        What it estimates beside the total: these, for the whole and for each class.
    study_draws
        Draws in each chain of a study, where the noise averages out over the replicates.
    variant
        Left out of advice, which names the method that it is a variant of.
    """

    name: str
    solve: Callable[[Survey, Priors, Settings], Solution]
    priors: tuple[str, ...] = ()
    pymc_priors: tuple[str, ...] = ()
    poolings: tuple[str, ...] = ("none",)
    designs: tuple[str, ...] = MODELS
    through_pymc: str | None = None
    parameters: tuple[str, ...] = ("H", *PROBABILITIES)
    study_draws: int | None = None
    variant: bool = False

    @property
    def bayesian(self) -> bool:
        return bool(self.priors)

    def objection(self, survey: Survey, priors: Priors) -> str | None:
        """Why it cannot answer, if it cannot."""
        if missing := [design for design in survey._designs if design not in self.designs]:
            return f"cannot handle {missing[0]}"
        if priors.pooling != "auto" and pooling_of(survey, priors) not in self.poolings:
            return f"cannot do {priors.pooling} pooling"
        given = stated(priors)
        if names := [n for n in given if n not in (*self.priors, *self.pymc_priors)]:
            return f"cannot use what was stated for {listed(names)}"
        if names := [n for n in given if is_custom(given[n]) and n not in self.pymc_priors]:
            if isinstance(given[names[0]], ByClass):
                return f"cannot let {names[0]} differ by class"
            return f"cannot handle a PyMC prior on {listed(names)}"
        return None

    def settled(self, survey: Survey, priors: Priors) -> Priors:
        """The priors that it will use."""
        able = pooling_of(survey, priors) in self.poolings
        return priors if able else replace(priors, pooling="none")

    def require(self, survey: Survey, priors: Priors, among: Iterable["Method"]) -> None:
        """Refuse, and name the methods ``among`` these that would answer."""
        if problem := self.objection(survey, priors):
            able = [m.name for m in among if not (m.variant or m.objection(survey, priors))]
            advice = f"Use {either(able)}." if able else "No method takes all of this together."
            raise NotApplicableError(f"{self.name} {problem}. {advice}")


def either(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} or {last}" if first else last
