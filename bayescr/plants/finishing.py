"""Turn a method's answer into a `Fit`, with the warnings that every method shares."""

import math
from collections.abc import Iterator

from bayescr.core.errors import Notice
from bayescr.core.estimates import NOT_ESTIMABLE, Solution
from bayescr.core.results import distinct
from bayescr.core.settings import Settings
from bayescr.plants import cautions
from bayescr.plants.draws import SIZES
from bayescr.plants.priors import Priors, pooling_of
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey


def finished(
    survey: Survey, method: str, priors: Priors, settings: Settings, solution: Solution
) -> Fit:
    notices = [*survey._notices, *cautions.thin_data(survey, priors)]
    notices += [*cautions.prior_conflicts(survey, priors), *solution.notices]
    if unidentified := cautions.unidentified_classes(survey, priors):
        solution = _withheld(solution, survey, unidentified)
    notices += _widen(solution)
    solution.coords["class"] = list(survey._parts.names)
    return Fit(
        method=method,
        survey=survey,
        priors=priors,
        pooling=pooling_of(survey, priors),
        level=float(settings.level),
        seed=settings.seed,
        warnings=distinct(notices),
        _solution=solution,
    )


def _widen(solution: Solution) -> Iterator[Notice]:
    """A whole number can hold the entire interval. That is no claim of certainty."""
    for key in solution.parameters():
        if key[0] in SIZES and (size := solution.estimate(key)).lower == size.upper:
            solution.estimates[key] = size._replace(upper=size.upper + 1)
            yield Notice(
                "no-width",
                f"Nearly all the probability{cautions.in_class(key[1])} is on exactly "
                f"{size.lower:,.0f} people. The upper limit is raised by one, since that is "
                "still not certain.",
            )


def _withheld(solution: Solution, survey: Survey, classes: list[str | None]) -> Solution:
    """The answer without the numbers that would be the vague prior's alone."""
    kept = Solution(
        estimates={},
        coords=solution.coords,
        sample_stats=solution.sample_stats,
        diagnostics=solution.diagnostics,
    )
    for key in solution.parameters():
        own = key[1] in classes and key[0] in (*SIZES, "p_capture")
        blank = own or (key[0] in SIZES and key[1] is None)
        kept.estimates[key] = NOT_ESTIMABLE if blank else solution.estimate(key)
        if not blank and (curve := solution.curve(key)) is not None:
            kept.curves[key] = curve
    columns = [0 if name is None else survey._parts.names.index(name) for name in classes]
    for name, variable in solution.draws().items():
        if name.removesuffix("_class") in (*SIZES, "p_capture"):
            variable = variable._replace(values=variable.values.astype(float))
            variable.values[..., columns if variable.dims else slice(None)] = math.nan
        kept.variables[name] = variable
    return kept
