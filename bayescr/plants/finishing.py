"""Turn a method's answer into a `Fit`, with the warnings that every method shares."""

import math
from collections.abc import Iterator

from bayescr.core.errors import Notice
from bayescr.core.estimates import NOT_ESTIMABLE, Solution
from bayescr.core.results import distinct
from bayescr.core.settings import Settings
from bayescr.plants import cautions
from bayescr.plants.draws import SIZES
from bayescr.plants.many_classes import about_the_sum
from bayescr.plants.priors import Priors, custom_names, pooling_of
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey


def finished(
    survey: Survey, method: str, priors: Priors, settings: Settings, solution: Solution
) -> Fit:
    notices = [*survey._notices, *cautions.thin_data(survey, priors)]
    notices += [*cautions.prior_conflicts(survey, priors), *solution.notices]
    if unidentified := cautions.unidentified_classes(survey, priors):
        solution = _withheld(solution, survey, unidentified)
    notices += [*about_the_sum(survey, priors, solution, settings.level), *_widen(solution)]
    if custom_names(priors):
        notices = [cautions.advising_mcmc(notice) for notice in notices]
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
    sizes = {key: solution.estimate(key) for key in solution.parameters() if key[0] in SIZES}
    if flat := {key: size for key, size in sizes.items() if size.lower == size.upper}:
        solution.estimates |= {key: e._replace(upper=e.upper + 1) for key, e in flat.items()}
        names, first = list(dict.fromkeys(name for _, name in flat)), next(iter(flat.values()))
        where = cautions.in_classes([name for name in names if name] or [None])
        exactly = f"exactly {first.lower:,.0f} people" if len(names) == 1 else "one whole number"
        yield Notice(
            "no-width",
            f"Nearly all the probability{where} is on {exactly}. The upper limit is raised by one, "
            "since that is still not certain.",
        )


def _withheld(solution: Solution, survey: Survey, classes: list[str | None]) -> Solution:
    """The answer without the numbers that would be the vague prior's alone."""
    kept = Solution(
        estimates={},
        coords=solution.coords,
        sample_stats=solution.sample_stats,
        diagnostics=solution.diagnostics,
    )
    parts = survey._parts.every
    columns = [parts[name].rows[0] for name in classes]
    for key in solution.parameters():
        blank = key[0] in (*SIZES, "p_capture") and not {*columns}.isdisjoint(parts[key[1]].rows)
        kept.estimates[key] = NOT_ESTIMABLE if blank else solution.estimate(key)
        if not blank and (curve := solution.curve(key)) is not None:
            kept.curves[key] = curve
    for name, variable in solution.draws().items():
        if name.removesuffix("_class") in (*SIZES, "p_capture"):
            variable = variable._replace(values=variable.values.astype(float))
            variable.values[..., columns if variable.dims else slice(None)] = math.nan
        kept.variables[name] = variable
    return kept
