"""A whole count and its fit as tables and sentences."""

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescr.core.errors import listed
from bayescr.core.view import View, people, percent, share, span, view
from bayescr.plants.priors import stated
from bayescr.plants.views import (
    describe_priors,
    describe_teams,
    explain_marks,
    part_cells,
    size_cells,
)
from bayescr.plants.whole.count import WholeCount

if TYPE_CHECKING:
    from bayescr.plants.whole.result import WholeFit

_PARTS_LESS_SURE = (
    "Trust a part's interval less than the total's: its own sample is small, and may have missed "
    "its few crowded areas."
)
_SOURCES = {
    "decoys": "who was missed (decoys)",
    "sampling": "the areas not walked (sampling)",
    "multipliers": "the people in each dwelling (multipliers)",
}


def fit_view(fits: Sequence["WholeFit"]) -> View:
    rows: list[dict[str, Any]] = []
    totals, standings, interval = [], [], f"{percent(fits[0].level)} interval"
    for fit in fits:
        count, sizes = fit.survey, fit._sizes()
        by_part = np.array([count._by_part(count._walked), count._by_part(count._sizes)])
        for index, (name, size) in enumerate(sizes.items()):
            walked, areas = by_part[:, count._parts.every[name].rows].sum(axis=1)
            full, cells = fit._solution.estimate(("full_count", name)), size_cells(size, fit.level)
            if math.isnan(size.estimate.estimate):
                alone = not count._plants.any()
                cells["Estimated"] = None if alone else "n/a"
                cells[interval] = span(full.lower, full.upper, people) * alone
            else:
                standings.append(size.standing)
            rows.append(
                {
                    "Survey": None if index else count.label,
                    **part_cells(count._parts, name),
                    "Areas walked": f"{walked:,.0f} of {areas:,.0f}",
                    "Raw count": size.raw,
                    "Full count": people(full.estimate),
                    **{heading: cells[heading] for heading in ("Estimated", interval)},
                }
            )
        totals += [len(rows) - 1] * (len(sizes) > 1)
    notes = ["The full count is what a walk of every area would have found, without the decoys."]
    if any(row["Estimated"] for row in rows):
        notes[0] += " Estimated adds the people whom it would have missed."
    notes += explain_marks(standings)
    if len(rows) > len(fits):
        notes.append("Each part is its own most central value, so they do not add up exactly.")
        notes += [_PARTS_LESS_SURE] * any(fit.survey._sampled.any() for fit in fits)
    notes += _of_each(fits, lambda fit: describe_teams(fit.survey._survey))
    notes += _of_each(fits, describe_sharing)
    notes += [f"Stated: {describe_priors(fits[0].priors)}."] * bool(stated(fits[0].priors))
    notes += _of_each(fits, _describe_computation)
    return view(f"Population size by the {fits[0].method} method", rows, [], notes, totals)


def way_view(fits: Sequence["WholeFit"]) -> View:
    rows, interval = [], f"{percent(fits[0].level)} interval"
    for fit in fits:
        raw, (counted, *steps) = int(fit.survey._count.sum()), fit._steps()
        total = fit.estimate(fit._headline)
        lines: list[tuple[str, str, Any]] = [("Raw count", people(raw), None)]
        if raw != counted.reached:
            lines.append(("- Decoys in it", people(raw - counted.reached), None))
            lines.append(("= People counted", people(counted.reached), None))
        lines += [(f"+ {step.name}", people(step.added.estimate), step.added) for step in steps]
        name = "Estimated" if fit._headline == "H" else "Full count"
        lines.append((f"= {name}", people(total.estimate), total))
        rows += [
            {
                "Survey": None if index or len(fits) == 1 else fit.survey.label,
                "Step": step,
                "People": number,
                interval: None if own is None else span(own.lower, own.upper, people),
            }
            for index, (step, number, own) in enumerate(lines)
        ]
    notes = _of_each(fits, describe_shares) + _of_each(fits, lambda f: describe_dwellings(f.survey))
    return view("From the raw count to the estimate", rows, ["Step"], notes)


def data_view(counts: Iterable[WholeCount]) -> View:
    counts = list(counts)
    kinds = dict.fromkeys(name for count in counts for name in count.multipliers)
    rows = []
    for count in counts:
        raw = count._by_stratum(count._count)
        dwellings = {name: count._by_stratum(each) for name, each in count._dwellings.items()}
        rows += [
            {
                "Survey": None if index else count.label,
                "Region": stratum.region,
                "Class": stratum.class_,
                "Stratum": stratum.name,
                "Areas": stratum.size,
                "Walked": count._walked[index],
                "Raw count": raw[index],
            }
            | {f"{k} (dwellings)": dwellings[k][index] if k in dwellings else None for k in kinds}
            for index, stratum in enumerate(count._strata)
        ]
    return view("Areas", rows, ["Stratum"])


def answer(fit: "WholeFit") -> str:
    size, counted = fit.estimate(fit._headline), people(fit.estimate("counted").estimate)
    count = fit.survey
    where = f"{count._count.size:,} of the {count._sizes.sum():,} areas"
    found = f"The count found about {counted}{' on foot' * bool(count.multipliers)}, in {where}."
    between = (
        f"and with {percent(fit.level)} probability between {people(size.lower)} and "
        f"{people(size.upper)}"
    )
    if not math.isfinite(size.estimate):
        return f"{found} These data cannot tell how many were in the rest."
    if fit._headline == "H" and "no-plant-found" not in dict(fit.warnings):
        return f"An estimated {people(size.estimate)} people were present, {between}. {found}"
    full = fit.estimate("full_count")
    return (
        f"A walk of every area would have found about {people(full.estimate)} people, and with "
        f"{percent(fit.level)} probability between {people(full.lower)} and {people(full.upper)}. "
        f"These data cannot tell how many it would have missed. {found}"
    )


def describe_shares(fit: "WholeFit") -> str:
    shares = sorted(fit._shares().items(), key=lambda pair: -pair[1])
    parts = [f"{share(value)} {_SOURCES[source]}" for source, value in shares]
    return f"Where the doubt comes from, as shares of the variance: {listed(parts)}." * bool(parts)


def describe_dwellings(count: WholeCount) -> str:
    kinds = [f"{name} {mean:g} (s.e. {se:g})" for name, (mean, se) in count.multipliers.items()]
    return bool(kinds) * (
        f"People in each dwelling: {listed(kinds)}. Dwellings are added for the areas not walked, "
        "but none for being missed: decoys on foot say nothing of that."
    )


def describe_sharing(fit: "WholeFit") -> str:
    """Which parts have a chance of being counted in common."""
    own, plants = fit.survey._parts, fit.survey._survey._parts
    sentences = []
    if fit.survey._plants.any() and len(plants.names) < len(own.names):
        label = "region" if own.regions and not plants.regions else "class"
        sentences.append(
            f"The decoys carry no {label}, so one chance of being counted serves each {label}."
        )
    if fit.pooling != "none":
        sentences.append(f"The chances of being counted have {fit.pooling} pooling.")
    return " ".join(sentences)


def _describe_computation(fit: "WholeFit") -> str:
    found = fit.diagnostics
    if "r_hat" in found:
        return (
            f"R-hat {found['r_hat']:.3f}, effective size {found['ess']:,.0f}, "
            f"{found['divergences']} divergences. Seed {fit.seed}."
        )
    if not math.isfinite(found.get("mcse", math.nan)):
        return ""
    return (
        f"Monte Carlo error, as a share of the total: {found['mcse']:.2%} in the estimate and "
        f"{found['mcse_limits']:.2%} in its limits ({found['draws']:,} draws, seed {fit.seed})."
    )


def _of_each(fits: Sequence["WholeFit"], describe: Any) -> list[str]:
    """A sentence once if it is the same for all, and otherwise with each survey's name."""
    texts = [describe(fit) for fit in fits]
    named = [f"{fit.survey.label}: {text}" for fit, text in zip(fits, texts, strict=True) if text]
    return texts[:1] if len(set(texts)) == 1 else named
