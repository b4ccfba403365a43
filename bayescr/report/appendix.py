"""The report's appendix: the data, the exact figures, the warnings and the assumptions."""

from collections.abc import Iterable, Sequence
from typing import Any

from bayescr.core.checks import is_number
from bayescr.core.errors import Notice, printable
from bayescr.core.estimates import Curve, Estimate
from bayescr.core.results import estimate_of, quietly
from bayescr.core.view import View, percent, probability, said_once, share, span, view
from bayescr.plants import views
from bayescr.plants.draws import TOTAL
from bayescr.plants.priors import stated
from bayescr.plants.sizes import MARKS, worst
from bayescr.plants.whole.views import data_view as areas_view
from bayescr.report import charts, council
from bayescr.report.alternatives import alternatives, figure_line, in_small_print
from bayescr.report.findings import Finding, Findings, Progress


def appendix(findings: Findings, mcmc: bool, progress: Progress) -> dict[str, Any]:
    parts = []
    for each in findings.each:
        progress(each.name)
        with quietly():
            parts.append(alternatives(each, mcmc))
    several = len(parts) > 1
    changed = findings.change.warnings if findings.pair else ()
    return {
        "parts": parts,
        "data": _data(findings),
        "results": results(findings),
        "posteriors": _posteriors(findings),
        "change": _change(findings),
        "classes": _classes(findings),
        "warnings": by_code([*findings.warnings(), *changed]),
        "other_warnings": by_code(
            said_once((part["name"] if several else None, part["warnings"]) for part in parts)
        ),
        "assumptions": _assumptions(findings),
    }


def results(findings: Findings) -> list[View]:
    """The tables that the command line prints."""
    kinds: dict[Any, list[Any]] = {}
    for each in findings.each:
        kinds.setdefault(type(each.fit), []).append(each.fit)
    return [
        table._replace(notes=[note.replace("plants (decoys)", "decoys") for note in table.notes])
        for kind, fits in kinds.items()
        for table in kind._views_of(fits)
    ]


def _data(findings: Findings) -> list[View]:
    counts = [each.whole.survey for each in findings.each if each.whole]
    decoys = [each.decoys for each in findings.each if not each.full_count_only]
    tables = [areas_view(counts)] if counts else []
    return [*tables, views.data_view(decoys)] if decoys else tables


def by_code(notices: Iterable[Notice]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for code, message in notices:
        groups.setdefault(code, []).append(printable(message))
    return groups


def _distribution(subject: str, name: str, figure: Estimate, mark: str, curve: Curve | None) -> Any:
    return charts.intervals(subject, [figure_line(name, figure, mark, curve=curve)])


def _posteriors(findings: Findings) -> list[charts.Chart]:
    """Two surveys that are compared share an axis."""
    drawn = {each.name: _posterior(each) for each in findings.each if each.total.usable}
    pair = {each.name: drawn[each.name] for each in findings.pair or () if each.name in drawn}
    for name, chart in pair.items():
        low, high = min(c.low for c in pair.values()), max(c.high for c in pair.values())
        drawn[name] = chart._replace(low=low, high=high)
    return list(drawn.values())


def _posterior(finding: Finding) -> charts.Chart:
    size, curve = (
        finding.total,
        finding.fit._curve(("full_count", None) if finding.full_count_only else TOTAL),
    )
    subject, name = "How probable each size is", finding.name or "Total"
    return _distribution(subject, name, size.estimate, MARKS[size.standing], curve)


def _change(findings: Findings) -> dict[str, Any] | None:
    if findings.pair is None or (whole := council.difference_of(findings, None)) is None:
        return None
    before, after = findings.pair
    parts, rows, standings = after.fit.survey._parts, [], []
    for name in after.sizes:
        if (difference := council.difference_of(findings, name)) is None:
            continue
        own = findings.contrasts(name)
        standings.append(worst(each.sizes[name].standing for each in findings.pair))
        mark, ratio = MARKS[standings[-1]], estimate_of(own["ratio"])
        ratios = span(ratio.lower, ratio.upper, lambda value: share(value, ".2f"))
        cells = {
            "Difference": figure_line("", difference, mark).text,
            "Ratio": f"{share(ratio.estimate, '.2f')}{mark} ({ratios})",
            "Probability of a fall": probability(own["p_fall"]["estimate"]) + mark,
        }
        rows.append(views.part_cells(parts, name) | cells)
    notes = [*views.explain_marks(standings), findings.change._link]
    notes.append(f"In brackets: {percent(findings.level)} intervals.")
    title, totals = f"Change from {before.name} to {after.name}", [len(rows) - 1] * (len(rows) > 1)
    subject, curve = "How probable each change is", findings.change._difference
    return {
        "view": in_small_print(view(title, rows, notes=notes, totals=totals)),
        "chart": _distribution(subject, "Change", whole, MARKS[standings[-1]], curve),
    }


def _classes(findings: Findings) -> list[tuple[str, charts.Chart]]:
    """Two surveys that are compared share a chart, and so an axis."""
    pair = findings.pair or ()
    groups: list[Sequence[Finding]] = [pair] * bool(pair)
    groups += [[each] for each in findings.each if not any(each is other for other in pair)]
    drawn = []
    for group in groups:
        lines = []
        for name in dict.fromkeys(name for each in group for name in each.fit.survey._parts.names):
            having = [each for each in group if name in each.sizes]
            for each in having:
                label = printable(name) + f", {each.name}" * (len(group) > 1)
                line = council.size_line(label, each.sizes[name])
                lines.append(line._replace(starts_group=len(group) > 1 and each is having[0]))
        if lines:
            chart = council.bars(findings, lines)
            drawn.append((" and ".join(each.name for each in group), chart))
    return drawn


def _assumptions(findings: Findings) -> list[str]:
    notices = [
        (each.name if len(findings.each) > 1 else None, Notice(str(index), text))
        for each in findings.each
        for index, text in enumerate(_assumed(each))
        if text
    ]
    # What holds for every survey needs no names.
    texts = [notice for _, notice in notices]
    everywhere = {notice for notice in texts if texts.count(notice) == len(findings.each)}
    merged = said_once((None if n in everywhere else name, [n]) for name, n in notices)
    return [printable(message) for _, message in merged]


def _assumed(finding: Finding) -> list[str]:
    fit, given = finding.fit, stated(finding.fit.priors)
    detection, maybe = (
        f"{value:g}" if is_number(value) else f"({value})"
        for value in (fit.priors.detection_odds, fit.priors.maybe_odds)
    )
    stated_priors = views.describe_priors(fit.priors)
    return [
        (
            f"A person's odds of being counted are {detection} times a decoy's."
            if "detection_odds" in given
            else "A decoy is as likely to be counted as a person at the same kind of site."
        )
        + " The data cannot check this.",
        (
            f"A counted decoy's odds of being unsure are {maybe} times a missed decoy's."
            if "maybe_odds" in given
            else "A decoy that was not interviewed is as likely to be unsure whether or not it "
            "was counted."
        )
        + " The data cannot check this either. Decoys that say yes or no are right.",
        views.describe_teams(finding.decoys)
        or "Decoys are found or missed independently, since no teams were stated. A pair that "
        "stays together tells as much as one decoy, and makes the interval too narrow.",
        "Classes learn their chance of being counted from each other." * (fit.pooling != "none"),
        "Nobody is counted twice, and nobody who is housed is counted by mistake.",
        "People at kinds of site that were not surveyed are not included.",
        "The priors are those of Wang, Lysy and Béliveau (2025): uniform on each probability and "
        "very vague on the size" + f", except as stated: {stated_priors}" * bool(given) + ".",
        f"The fit was made beforehand, by {fit.method}. Whatever else its model holds is not "
        "described here." * (not finding.repeatable),
    ]
