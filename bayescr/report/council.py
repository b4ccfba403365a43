"""The report's first pages: the number, its change, one chart, the regions, and the steps."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from bayescr.core.errors import printable
from bayescr.core.estimates import Estimate
from bayescr.core.results import estimate_of
from bayescr.core.view import View, people, percent, share, view
from bayescr.plants.sizes import BLANK, MARKS, MEANINGS, Size, main_parts, worst
from bayescr.plants.survey import by_class
from bayescr.plants.views import explain_marks
from bayescr.report import charts
from bayescr.report.findings import Finding, Findings
from bayescr.report.rounding import Rounded, chance, direction, magnitudes, rounded

# So many surveys each get a headline, a column of steps, and their regions.
_FEW = 3
NO_ESTIMATE = "No usable estimate"
_STEPS = {
    "not_walked": "Plus people in areas not walked\njudged by the sample of them",
    "missed": "Plus people missed\njudged by the share of decoys missed",
    "in_dwellings": "Plus people in tents and vehicles\njudged by how many each holds",
}
_DOUBTS = {
    "decoys": "How many were missed\nplace more decoys",
    "sampling": "The areas not walked\nwalk more of them",
    "multipliers": "People in each tent or vehicle\nsurvey more of them",
}


class Card(NamedTuple):
    about: str
    headline: str
    text: str
    caution: str = ""


def featured(findings: Findings) -> Sequence[Finding]:
    if findings.pair:
        return findings.pair
    return findings.each if len(findings.each) <= _FEW else [findings.focus]


def size_cards(findings: Findings) -> list[Card]:
    if not findings.pair and len(findings.each) > _FEW:
        return []
    shown = findings.pair[1:] if findings.pair else findings.each
    return [
        _whole_card(each, findings.level)
        if each.whole
        else size_card(each.name, each.total, findings.level)
        for each in shown
    ]


def _whole_card(finding: Finding, level: float) -> Card:
    assert finding.whole is not None
    count, size = finding.whole.survey, finding.total
    found = (
        f"The counters found {people(finding.whole.estimate('counted').estimate)} people"
        f"{' on foot' * bool(count.multipliers)}, in {count._count.size:,} of the "
        f"{count._sizes.sum():,} areas."
    )
    if not size.usable:
        return Card(
            finding.name, NO_ESTIMATE, f"{found} These data cannot tell how many more there are."
        )
    card, between = size_card(finding.name, size, level), round_size(size).between
    if not finding.full_count_only:
        text = f"There is a {percent(level)} chance that the true number is {between}. {found}"
        return card._replace(text=text)
    text = (
        f"That is what a walk of every area would have found: with a {percent(level)} chance, "
        f"{between}. {found}"
    )
    return card._replace(text=text, caution="It leaves out everyone whom the counters miss.")


def size_card(name: str, size: Size, level: float, found: str = "The count found") -> Card:
    counted = people(size.counted)
    if not size.usable:
        text = (
            f"{found} about {counted} people. These data cannot tell how many were missed, since "
            "that needs decoys that were certainly counted."
        )
        return Card(name, NO_ESTIMATE, text)
    figure = round_size(size)
    text = (
        f"There is a {percent(level)} chance that the true number is {figure.between}. {found} "
        f"{counted} people"
    )
    text += f", and missed about {size.share_missed:.0%}." if size.share_missed >= 0 else "."
    caution = MEANINGS["weak"] if size.standing == "weak" else ""
    return Card(name, f"About {figure.estimate} people", text, caution)


def change_card(findings: Findings, ready: bool = True) -> Card | None:
    if findings.pair is None:
        return None
    before, after = findings.pair
    about = f"Since {before.name}"
    if not ready:
        return Card(about, "Comparing…", "")
    if (difference := difference_of(findings, None)) is None:
        lacking = (
            each.name for each in findings.pair if each.full_count_only or not each.total.usable
        )
        text = f"That needs a usable estimate of everyone present in {' and '.join(lacking)}."
        return Card(about, "Change unknown", text)
    way, figure, fall = direction(difference), magnitudes(difference), findings.change.p_fall
    text = f"The estimate for {before.name} is about {round_size(before.total).estimate}. "
    if way:
        noun, odds = ("rise", 1 - fall) if way > 0 else ("fall", fall)
        headline = f"{'Up' if way > 0 else 'Down'} by about {figure.estimate}"
        text += (
            f"There is a {percent(findings.level)} chance that the {noun} is {figure.between} "
            f"people. The chance that there was a {noun} at all is {chance(odds)}."
        )
    else:
        headline = "No clear change"
        text += (
            f"There may now be as many as {figure.lower} fewer people, or {figure.upper} more. "
            f"The chance that the number fell is {chance(fall)}."
        )
    cautions = [MEANINGS["weak"]] * ("weak" in (before.total.standing, after.total.standing))
    if "classes-differ" in dict(findings.change.warnings):
        cautions.append("The two counts list different places, which may explain a change.")
    return Card(about, headline, text, " ".join(cautions))


def difference_of(findings: Findings, part: str | None) -> Estimate | None:
    """None unless both surveys have a usable estimate of this part."""
    row = findings.contrasts(part).get("difference")
    return None if row is None else estimate_of(row)


def chart(findings: Findings) -> charts.Chart:
    """The surveys on one axis, or a lone survey's regions."""
    first = findings.each[0]
    shown = {each.name or "Total": each.total for each in findings.each}
    if len(findings.each) == 1 and (parts := _main_parts(first)):
        shown = {label: first.sizes[name] for name, label in parts.items()}
    lines = [size_line(name, size) for name, size in shown.items()]
    return bars(findings, lines)


def bars(findings: Findings, lines: Sequence[charts.Line]) -> charts.Chart:
    subject = "People counted and estimated"
    return charts.bars(subject, lines, percent(findings.level), *_names_of_parts(findings))


def _names_of_parts(findings: Findings) -> tuple[str, str]:
    """What `Size.counted` is, and what the estimate adds to it."""
    if any(each.full_count_only for each in findings.each):
        return "Counted", "Added"
    return "A full walk would count" if any(
        each.whole for each in findings.each
    ) else "Counted", "Missed"


def size_line(name: str, size: Size) -> charts.Line:
    if not size.usable:
        return charts.Line(name, None, NO_ESTIMATE.lower(), size.counted)
    return charts.Line(name, size.estimate, _figure(size).replace("\n", " "), size.counted)


def chart_notes(findings: Findings) -> list[str]:
    lone = findings.each[0]
    parts = _main_parts(lone) if len(findings.each) == 1 else {}
    sizes = [lone.sizes[name] for name in parts] or [each.total for each in findings.each]
    return explain_marks(size.standing for size in sizes if size.usable)


def table(findings: Findings) -> View | None:
    """A row for each region, or else for each survey. A line break in a cell begins small print."""
    if findings.pair and all(map(_main_parts, findings.pair)):
        return _compared_parts(findings)
    with_parts = len(findings.each) <= _FEW and any(map(_main_parts, findings.each))
    if not with_parts and len(findings.each) <= 2:
        return None
    kind = _kind(findings.each) if with_parts else "Survey"
    rows: list[dict[str, str]] = []
    totals, standings, (seen, added) = [], [], _names_of_parts(findings)
    for each in findings.each:
        parts = _main_parts(each) if with_parts else {}
        whole = " for ".join(["Total", *[each.name] * (len(findings.each) > 1)])
        for name, label in (parts | {None: whole if with_parts else each.name}).items():
            size = each.sizes[name]
            figure, mark = round_size(size) if size.usable else None, MARKS[size.standing]
            cells = {
                seen: people(size.counted),
                "Estimate": figure.estimate + mark if figure else BLANK,
                f"{percent(findings.level)} range": figure.span + mark if figure else "",
                added: f"{share(size.share_missed)}{mark}" if figure else "",
            }
            rows.append({kind: label} | cells)
            standings.append(size.standing)
        totals += [len(rows) - 1] * with_parts
    notes = [*explain_marks(standings), *[_NOT_ADDITIVE] * with_parts]
    return view(f"By {kind.lower()}", rows, [kind], notes, totals)


_NOT_ADDITIVE = (
    "Each row is estimated and rounded on its own, so they need not add up to the total."
)


def _compared_parts(findings: Findings) -> View:
    assert findings.pair is not None
    before, after = findings.pair
    kind, rows, standings = _kind(findings.pair), [], []
    for name, label in (_main_parts(after) | _main_parts(before) | {None: "Total"}).items():
        sizes = [each.sizes.get(name) for each in findings.pair]
        present = [size.standing for size in sizes if size is not None]
        change = _change_cell(difference_of(findings, name), MARKS[worst(present)])
        rows.append([label, *("not listed" if s is None else _figure(s) for s in sizes), change])
        standings += present
    notes = [
        *explain_marks(standings),
        f"In brackets: the {percent(findings.level)} range. A rise or fall is named only when its "
        f"whole range is on one side of zero; among many rows, one may be named by chance. "
        + _NOT_ADDITIVE,
    ]
    header, words = [kind, before.name, after.name, "Change"], [True, False, False, True]
    return View(f"By {kind.lower()}", header, rows, words, notes, [len(rows) - 1])


def _change_cell(difference: Estimate | None, mark: str) -> str:
    if difference is None:
        return "Unknown"
    if not (way := direction(difference)):
        return f"No clear change{mark}"
    figure = magnitudes(difference)
    return f"{'▲ Up' if way > 0 else '▼ Down'} {figure.estimate}{mark}\n({figure.span})"


def steps(findings: Findings) -> View:
    """From the raw count to the estimate, unrounded so that it adds up."""
    shown = featured(findings)
    columns = [_steps_of(each) for each in shown]
    labels = list(dict.fromkeys(label for column in columns for label in column))
    labels.sort(key=lambda label: label.startswith("Estimate"))
    rows = [[label, *(column.get(label, "") for column in columns)] for label in labels]
    header = ["Step", *(each.name or "People" for each in shown)]
    notes = explain_marks(each.total.standing for each in shown)
    words = [True] + [False] * len(shown)
    return View("How the count became the estimate", header, rows, words, notes, [len(rows) - 1])


def _steps_of(finding: Finding) -> dict[str, str]:
    size = finding.total
    mark, estimate = MARKS[size.standing], size.estimate.estimate
    counted, added = size.counted, {"missed": estimate - size.counted}
    if finding.whole:
        first, *later = finding.whole._steps()
        counted, added = first.reached, {step.parameter: step.added.estimate for step in later}
    cells = {
        _STEPS[name]: _signed(value) + mark * (name == "missed")
        if math.isfinite(value) and (size.usable or name != "missed")
        else BLANK
        for name, value in added.items()
        if not (finding.full_count_only and name == "missed")
    }
    return {
        "Raw count\neveryone that the counters recorded": people(size.raw),
        "Less the decoys among them\nwith a share of any who were unsure": _signed(
            counted - size.raw
        ),
        "People counted": people(counted),
        **cells,
        "Estimate\nbefore rounding": people(estimate) + mark if size.usable else BLANK,
    }


def shares(finding: Finding) -> dict[str, Any] | None:
    """A whole count's sources of doubt, as percentages of the variance."""
    found = finding.whole._shares() if finding.whole and finding.total.usable else {}
    ranked = sorted(found.items(), key=lambda pair: -pair[1])
    rows = [(_DOUBTS[source], round(100 * value)) for source, value in ranked]
    return {"name": finding.name, "rows": rows} if len(rows) > 1 else None


def decoys_in_words(finding: Finding) -> str:
    survey = finding.decoys
    interviewed, yes, maybe, no = (
        sum(by_class(survey, name)) for name in ("interviewed", "yes", "maybe", "no")
    )
    where = f"In {finding.name or 'this count'}, "
    if not (placed := interviewed + yes + maybe + no):
        return f"{where}no decoys were placed."
    unsure = f", and {maybe:,} could not tell" if maybe else ""
    return (
        f"{where}{placed:,} decoys were placed: {interviewed + yes:,} were counted"
        f"{',' if maybe else ' and'} {no:,} were missed{unsure}."
    )


def round_size(size: Size) -> Rounded:
    return rounded(size.estimate, size.counted)


def _figure(size: Size) -> str:
    if not size.usable:
        return BLANK
    figure = round_size(size)
    return f"{figure.estimate}{MARKS[size.standing]}\n({figure.span})"


def _signed(value: float) -> str:
    return f"{'−' if value < 0 else '+'} {people(abs(value))}" if round(value) else "0"


def _main_parts(finding: Finding) -> dict[str | None, str]:
    parts = main_parts(finding.fit.survey._parts)
    return {name: printable(label) for name, label in parts.items() if name in finding.sizes}


def _kind(findings: Sequence[Finding]) -> str:
    return "Region" if any(each.fit.survey._parts.regions for each in findings) else "Kind of site"
