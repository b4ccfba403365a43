"""Plant-capture results as tables and sentences for someone who is not a statistician."""

import math
from collections.abc import Iterable, Sequence

from bayescr.core.checks import is_number
from bayescr.core.results import Fit, Result, percent
from bayescr.core.view import View, people, share, span, view
from bayescr.plants.analysis.change import Change
from bayescr.plants.analysis.planning import Plan
from bayescr.plants.likelihood import class_counts
from bayescr.plants.priors import Priors, stated, without_beliefs
from bayescr.plants.survey import COUNT_FIELDS, Survey, by_class


def people_counted(fit: Fit) -> list[float]:
    """Each class's count less its plants, with the unsure ones counted at their fitted chance."""
    known, counted = fit._solution.parameters(), []
    q = fit.estimate("p_interview").estimate if ("p_interview", None) in known else 0
    odds = fit.priors.maybe_odds if is_number(fit.priors.maybe_odds) else 1
    for name, counts in zip(fit.survey.classes, class_counts(fit.survey), strict=True):
        key = ("p_capture", name if len(fit.survey.classes) > 1 else None)
        chance = float(fit.method == "chapman-bailey-seen")
        if key in known:
            p, m = fit.estimate(*key).estimate, fit.estimate("p_maybe").estimate
            weight = p * (1 - q) * odds / (1 + (odds - 1) * m)
            chance = weight / (weight + 1 - p) if weight > 0 else 0
        counted.append(round(max(counts.unexplained - counts.maybe * chance, counts.least_people)))
    return list(counted)


def share_missed(counted: float, size: float) -> float:
    return max(1 - counted / size, 0) if 0 < size < math.inf else math.nan


def fit_view(fits: Sequence[Fit]) -> View:
    rows, interval = [], f"{percent(fits[0].level)} interval"
    for fit in fits:
        classes, counts, counted = (
            fit.survey.classes,
            by_class(fit.survey, "count"),
            people_counted(fit),
        )
        parts: list[tuple[str | None, int, float]] = [(None, sum(counts), sum(counted))]
        parts += [
            p
            for p in zip(classes, counts, counted, strict=True)
            if ("H", p[0]) in fit._solution.parameters()
        ]
        for name, count, found in parts:
            size = fit.estimate("H", name)
            rows.append(
                {
                    "Survey": fit.survey.label if name is None else None,
                    "Class": name or ("(all)" if len(classes) > 1 else None),
                    "Raw count": count,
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
    notes += [f"Stated: {describe_priors(fits[0].priors)}."] * bool(stated(fits[0].priors))
    notes += [
        f"{fit.survey.label or 'Sampler'}: R-hat {d['r_hat']:.3f}, effective size "
        f"{d['ess']:,.0f}, {d['divergences']} divergences."
        for fit in fits
        if "r_hat" in (d := fit.diagnostics)
    ]
    notes += [f"Seed {fits[0].seed}."] * (fits[0].method in ("mcmc", "up"))
    return view(f"Population size by the {fits[0].method} method", rows, notes=notes)


def answer(fit: Fit) -> str:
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
        {"Survey": survey.label, "Class": name if len(survey.classes) > 1 else None}
        | {
            h: None if getattr(survey, f) is None else by_class(survey, f)[i]
            for h, f in zip(headings, COUNT_FIELDS, strict=True)
        }
        for survey in surveys
        for i, name in enumerate(survey.classes)
    ]
    note = (
        "Yes, Maybe and No are the answers of the plants not interviewed to 'were you counted?'. "
        "The raw count includes plants."
    )
    return view("Data", rows, notes=[note])


def comparison_view(result: Result, totals_only: bool = False) -> View:
    table = [
        row
        for row in result._table()
        if not totals_only or (row["parameter"], row["class"]) == ("H", None)
    ]
    rows = [
        {
            "Method": row["method"] + " (H0)" * (row["parameter"] == "H0"),
            "Class": row["class"],
            "Estimated": people(row["estimate"]),
            f"{percent(result.level)} interval": span(row["lower"], row["upper"], people),
            "vs exact": share(row["estimate_error"], "+.1%"),
            "Distance": share(row["distance"], ".3f"),
            "Seconds": None if totals_only else share(row["seconds"], ".3f"),
        }
        for row in table
    ]
    notes = ["Distance is the largest gap from the exact distribution function, from 0 to 1."]
    if not totals_only:
        notes.append(f"Seconds include any compiling. Seed {result.seed}.")
    return view(_titled("Methods compared", table[0]["survey"]), rows, notes=notes)


def sensitivity_views(result: Result) -> list[View]:
    table = result._table()
    grid = [row for row in table if row["prior"] == table[0]["prior"]]
    by_detection: dict[float, dict[str, str]] = {}
    for row in grid:
        cells = by_detection.setdefault(
            row["detection_odds"], {"Detection odds": f"{row['detection_odds']:.3g}"}
        )
        cells[f"Maybe odds {row['maybe_odds']:.3g}"] = (
            f"{people(row['estimate'])} ({span(row['lower'], row['upper'], people)})"
        )
    notes = [
        f"Each cell is the estimate with its {percent(result.level)} interval. Detection odds "
        "below 1 mean that people are harder to count than plants. Maybe odds above 1 mean that "
        "a counted plant is more often unsure than a missed one. The data cannot tell these "
        "values apart."
    ]
    views = [
        view(
            _titled("If the assumptions fail", table[0]["survey"]),
            by_detection.values(),
            notes=notes,
        )
    ]
    priors = [
        {
            "Prior": row["prior"],
            "Estimated": people(row["estimate"]),
            f"{percent(result.level)} interval": span(row["lower"], row["upper"], people),
            "Shift": share(row["shift"], "+.1%"),
        }
        for row in table[len(grid) :]
    ]
    return views + [
        view(_titled("Under other priors", table[0]["survey"]), priors, ["Prior"])
        for _ in priors[:1]
    ]


def check_view(result: Result) -> View:
    table = result._table()
    rows = [
        {
            "Check": row["check"],
            "Observed": row["observed"],
            f"Expected ({percent(result.level)})": None
            if row["lower"] is None
            else span(row["lower"], row["upper"]),
            "p-value": share(row["p_value"], ".3f"),
            "Result": row["status"],
        }
        for row in table
    ]
    return view(_titled("Checks of the model", table[0]["survey"]), rows, ["Check", "Result"])


def change_view(result: Change) -> View:
    table, rows = result._table(), []
    for row in table:
        show = {"ratio": lambda v: share(v, ".2f"), "p_fall": probability}.get(
            row["parameter"], people
        )
        names = {
            "H": row["survey"],
            "difference": "Difference",
            "ratio": "Ratio",
            "p_fall": "Probability of a fall",
        }
        rows.append(
            {
                "Class": row["class"] or ("(all)" if table[-1]["class"] else None),
                "Quantity": names[row["parameter"]],
                "Estimate": show(row["estimate"]),
                f"{percent(result.level)} interval": None
                if row["lower"] is None
                else span(row["lower"], row["upper"], show),
            }
        )
    note = (
        f"The probability that the population fell is {probability(result.p_fall)}. The surveys "
        "are taken to be independent."
    )
    return view(f"Change from {table[0]['from']} to {table[0]['to']}", rows, ["Quantity"], [note])


def change_answer(result: Change) -> str:
    row = next(row for row in result._table() if row["parameter"] == "difference")
    if math.isnan(result.p_fall) or "no-plant-found" in dict(result.warnings):
        return "These data cannot tell whether the population changed."
    return (
        f"The probability that the population fell is {probability(result.p_fall)}. The estimated "
        f"change is {row['estimate']:+,.0f} people, and with {percent(result.level)} probability "
        f"between {row['lower']:+,.0f} and {row['upper']:+,.0f}."
    )


def probability(value: float) -> str:
    """Never a flat 0% or 100%, which draws cannot show."""
    return (
        "over 99.9%"
        if value > 0.999
        else "under 0.1%"
        if value < 0.001
        else share(value, ".1%") or ""
    )


def plan_view(result: Plan) -> View:
    truth, table = result._planner.truth, result._table()
    sizes = [sum(truth.size), *truth.size]
    rows = [
        {
            "Class": row["class"] or ("(all)" if len(table) > 1 else None),
            "Plants": row["plants"] or "out of reach",
            "Margin": share(row["margin"], ".1%"),
            "In people": people(row["margin"] * size),
            "Coverage (s.e.)": f"{row['coverage']:.0%} ({row['coverage_mcse']:.1%})",
        }
        for row, size in zip(table, sizes, strict=False)
    ]
    interviews = (
        "no interviews" if truth.p_interview is None else f"p_interview {truth.p_interview:g}"
    )
    note = (
        f"The margin is the mean half-width of the {percent(result.level)} interval over "
        f"simulated counts; one night's may be wider. Assumed: p_maybe {truth.p_maybe:g}, "
        f"{interviews}, and plants placed apart."
    )
    wanted = result._target is not None and result.plants and table[0]["margin"] <= result._target
    title = (
        f"{result.plants:,} plants reach a margin of {percent(result._target or 0)}"
        if wanted
        else "Plants and margin"
    )
    return view(title, rows, notes=[note])


def _titled(title: str, survey: str | None) -> str:
    return title if survey is None else f"{title}: {survey}"
