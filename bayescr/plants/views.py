"""Surveys and fits as tables and sentences for someone who is not a statistician."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from bayescr.core.checks import is_number
from bayescr.core.view import View, people, percent, share, span, view
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.parts import Parts
from bayescr.plants.priors import Priors, stated, without_beliefs
from bayescr.plants.survey import COUNT_FIELDS, Survey, by_class

if TYPE_CHECKING:
    from bayescr.plants.result import Fit

_NOT_ADDITIVE = (
    "The parts do not add up to the total: each is its own most central value, and their errors "
    "partly cancel."
)
_POOLED = {
    "partial": "Each class's chance of being counted comes from its own plants, and partly from "
    "the others' (partial pooling).",
    "complete": "All classes are taken to have one chance of being counted (complete pooling).",
}


def people_counted(fit: "Fit") -> list[float]:
    """Each class's count less its plants, with the unsure ones counted at their fitted chance."""
    known, counted = fit._solution.parameters(), []
    q = fit.estimate("p_interview").estimate if ("p_interview", None) in known else 0
    odds = fit.priors.maybe_odds if is_number(fit.priors.maybe_odds) else 1
    for name, counts in zip(fit.survey._parts.names, class_counts(fit.survey), strict=True):
        key = ("p_capture", name if len(fit.survey._parts.names) > 1 else None)
        chance = float(fit.method == "chapman-bailey-seen")
        if key in known:
            p, m = fit._solution.estimate(key).estimate, fit.estimate("p_maybe").estimate
            weight = p * (1 - q) * odds / (1 + (odds - 1) * m)
            chance = weight / (weight + 1 - p) if weight > 0 else 0
        counted.append(round(max(counts.unexplained - counts.maybe * chance, counts.least_people)))
    return list(counted)


def share_missed(counted: float, size: float) -> float:
    return max(1 - counted / size, 0) if 0 < size < math.inf else math.nan


def fit_view(fits: Sequence["Fit"]) -> View:
    rows, interval = [], f"{percent(fits[0].level)} interval"
    for fit in fits:
        counts, counted = by_class(fit.survey, "count"), people_counted(fit)
        for name, part in fit.survey._parts.every.items():
            if ("H", name) not in fit._solution.parameters():
                continue
            size, found = fit._solution.estimate(("H", name)), sum(counted[i] for i in part.rows)
            rows.append(
                {
                    "Survey": fit.survey.label if name is None else None,
                    **part_cells(fit.survey._parts, name),
                    "Raw count": sum(counts[i] for i in part.rows),
                    "People counted": found,
                    "Estimated": people(size.estimate),
                    interval: span(size.lower, size.upper, people),
                    "Share missed": share(share_missed(found, size.estimate)),
                }
            )
    notes = [
        "People counted is the raw count less the plants (decoys) in it. Estimated adds the "
        "people who were missed."
    ]
    notes += [_NOT_ADDITIVE] * (len(rows) > len(fits))
    notes += dict.fromkeys(_POOLED[fit.pooling] for fit in fits if fit.pooling != "none")
    notes += [
        f"{fit.survey.label}: {text}" if len(fits) > 1 else text
        for fit in fits
        if (text := describe_teams(fit.survey))
    ]
    notes += [f"Stated: {describe_priors(fits[0].priors)}."] * bool(stated(fits[0].priors))
    notes += [
        f"{fit.survey.label or 'Sampler'}: R-hat {d['r_hat']:.3f}, effective size "
        f"{d['ess']:,.0f}, {d['divergences']} divergences."
        for fit in fits
        if "r_hat" in (d := fit.diagnostics)
    ]
    notes += [f"Seed {fits[0].seed}."] * (fits[0].method in ("mcmc", "up"))
    return view(f"Population size by the {fits[0].method} method", rows, notes=notes)


def part_cells(parts: Parts, name: str | None) -> dict[str, str | None]:
    """A part's region and class, with "(all)" for a label that it sums over."""
    part, several = parts.every[name], len(parts.names) > 1
    return {
        "Region": part.region or "(all)" if parts.regions and several else None,
        "Class": part.class_ or "(all)" if parts.classes and several else None,
    }


def describe_teams(survey: Survey) -> str:
    if survey.team_size is None and survey.design_effect == 1:
        return ""
    plants, size = total(class_counts(survey), "plants"), survey.team_size
    teams = f" in {plants / size:,.0f} {'pairs' if size == 2 else 'teams'}" if size else ""
    assumed = not survey._teams and survey.design_effect == size
    return (
        f"{plants:,} decoys{teams} carry the information of about "
        f"{plants / survey.design_effect:,.0f} on their own (design effect "
        f"{survey.design_effect:.2g}{', taking each team to act as one' * assumed})."
    )


def answer(fit: "Fit") -> str:
    size, counted = fit.estimate(), sum(people_counted(fit))
    if not math.isfinite(size.estimate):
        return (
            f"About {people(counted)} people were counted, but these data cannot tell how many "
            "were missed."
        )
    if without_beliefs(fit.priors) is fit.priors and "no-plant-found" in dict(fit.warnings):
        return (
            f"About {people(counted)} people were counted. There is no usable estimate of how many "
            "were missed, since that needs a plant certainly counted in every class of site."
        )
    missed = share_missed(counted, size.estimate)
    return (
        f"An estimated {people(size.estimate)} people were present, and with {percent(fit.level)} "
        f"probability between {people(size.lower)} and {people(size.upper)}. The count found about "
        f"{people(counted)}{f' and missed about {missed:.0%}' if missed >= 0 else ''}."
    )


def describe_priors(priors: Priors) -> str:
    def text(value: object) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{text(each)} in {name}" for name, each in value.items())
        if isinstance(value, tuple):
            return f"{value[0]:,.0f} to {value[1]:,.0f}"
        return f"{value:g}" if isinstance(value, float) else str(value)

    return "; ".join(f"{name} {text(value)}" for name, value in stated(priors).items())


def data_view(surveys: Iterable[Survey]) -> View:
    headings = ("Plants interviewed", "Yes", "Maybe", "No", "Raw count", "People interviewed")
    rows = [
        {
            "Survey": survey.label,
            **part_cells(survey._parts, name if len(survey._parts.names) > 1 else None),
        }
        | {
            h: None if getattr(survey, f) is None else by_class(survey, f)[i]
            for h, f in zip(headings, COUNT_FIELDS, strict=True)
        }
        for survey in surveys
        for i, name in enumerate(survey._parts.names)
    ]
    note = (
        "Yes, Maybe and No are the answers of the plants not interviewed to 'were you counted?'. "
        "The raw count includes plants."
    )
    return view("Data", rows, notes=[note])
