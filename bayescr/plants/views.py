"""Surveys and fits as tables and sentences for someone who is not a statistician."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from bayescr.core.estimates import Estimate
from bayescr.core.view import View, people, percent, share, span, view
from bayescr.plants.likelihood import class_counts, total
from bayescr.plants.parts import Parts
from bayescr.plants.priors import Priors, stated
from bayescr.plants.sizes import BLANK, MARKS, MEANINGS, Size, Standing, sizes_of
from bayescr.plants.survey import COUNT_FIELDS, Survey, by_class

if TYPE_CHECKING:
    from bayescr.plants.result import Fit

_NOT_ADDITIVE = (
    "The parts do not add up to the total: each is its own most central value, and their errors "
    "partly cancel."
)
_POOLED = {
    "partial": "Each class's chance of being counted comes from its own decoys, and partly from "
    "the others' (partial pooling).",
    "complete": "All classes are taken to have one chance of being counted (complete pooling).",
}


def figure_cells(figure: Estimate, standing: Standing, level: float) -> dict[str, Any]:
    """An unusable figure is blank, and a weak one is marked."""
    mark, usable = MARKS[standing], standing != "unusable"
    limits = span(figure.lower, figure.upper, people)
    return {
        "Estimated": people(figure.estimate) + mark if usable else BLANK,
        f"{percent(level)} interval": limits + mark if usable else "",
    }


def size_cells(size: Size, level: float) -> dict[str, Any]:
    missed = f"{share(size.share_missed)}{MARKS[size.standing]}" if size.usable else ""
    cells = figure_cells(size.estimate, size.standing, level) | {"Share missed": missed}
    return {"Raw count": size.raw, "People counted": size.counted} | cells


def explain_marks(standings: Iterable[Standing]) -> list[str]:
    found = set(standings)
    return [f"{MARKS[name]} {text}" for name, text in MEANINGS.items() if name in found]


def fit_view(fits: Sequence["Fit"]) -> View:
    rows: list[dict[str, Any]] = []
    totals, standings = [], []
    for fit in fits:
        sizes = sizes_of(fit)
        for index, (name, size) in enumerate(sizes.items()):
            labels = {"Survey": fit.survey.label if index == 0 else None}
            rows.append(labels | part_cells(fit.survey._parts, name) | size_cells(size, fit.level))
            standings.append(size.standing)
        totals += [len(rows) - 1] * (len(sizes) > 1)
    notes = [
        "People counted is the raw count less the plants (decoys) in it. Estimated adds the "
        "people who were missed."
    ]
    notes += explain_marks(standings)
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
    methods = " and ".join(dict.fromkeys(fit.method for fit in fits))
    return view(f"Population size by the {methods} method", rows, notes=notes, totals=totals)


def part_cells(parts: Parts, name: str | None) -> dict[str, str | None]:
    """A part's region and class, with "(all)" for a label that it sums over."""
    part, several = parts.every[name], len(parts.names) > 1
    if name is None and several:
        return {"Region": None, "Class": None} | {"Region" if parts.regions else "Class": "TOTAL"}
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


def describe_priors(priors: Priors) -> str:
    def text(value: object) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{text(each)} in {name}" for name, each in value.items())
        if isinstance(value, tuple):
            return f"{value[0]:,.0f} to {value[1]:,.0f}"
        return f"{value:g}" if isinstance(value, float) else str(value)

    return "; ".join(f"{name} {text(value)}" for name, value in stated(priors).items())


def data_view(surveys: Iterable[Survey]) -> View:
    headings = ("Decoys interviewed", "Yes", "Maybe", "No", "Raw count", "People interviewed")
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
        "Yes, Maybe and No are the answers of the decoys not interviewed to 'were you counted?'. "
        "The raw count includes decoys."
    )
    return view("Data", rows, notes=[note])
