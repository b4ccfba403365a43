"""What other methods, assumptions and priors would answer, for the appendix."""

import math
from dataclasses import replace
from typing import Any

from bayescr.core.checks import is_number
from bayescr.core.errors import printable
from bayescr.core.estimates import NOT_ESTIMABLE, Estimate
from bayescr.core.results import estimate_of
from bayescr.core.view import View, people, span
from bayescr.plants.analysis.comparison import compare
from bayescr.plants.analysis.sensitivity import Sensitivity, sensitivity
from bayescr.plants.draws import TOTAL
from bayescr.plants.fitting import fit as fit_survey
from bayescr.plants.methods import METHODS
from bayescr.plants.priors import ODDS, Priors
from bayescr.plants.sizes import MARKS, sizes_of
from bayescr.report import charts
from bayescr.report.caveats import with_decoys
from bayescr.report.findings import Finding

_METHODS = ("bna", "up", "mle", "chapman-bailey-seen", "chapman-bailey-unseen")


def alternatives(finding: Finding, mcmc: bool) -> dict[str, Any]:
    """What other methods and assumptions would answer. Without an estimate, none is shown."""
    fit, standard = finding.fit, finding
    priors = fit.priors if finding.repeatable else _standard(fit.priors)
    shared: dict[str, Any] = {"priors": priors, "level": fit.level, "seed": finding.seed}
    if not finding.repeatable:
        standard = replace(finding, fit=fit_survey(fit.survey, **shared))
    mark = MARKS[standard.total.standing]
    checked = tuple(row for row in finding.checks._rows if row["p_value"] is not None)
    part: dict[str, Any] = {
        "name": finding.name,
        "usable": standard.total.usable and not standard.full_count_only,
        "whole": finding.whole is not None,
        "own_model": not finding.repeatable,
        "checks": replace(finding.checks, _rows=checked)._views()[0] if checked else None,
        "warnings": [],
    }
    if not part["usable"]:
        return part
    varied = sensitivity(fit.survey, progress=False, **shared)
    notices = list(varied.warnings)
    part["sensitivity"] = [in_small_print(each) for each in varied._views()]
    part["sensitivity_chart"] = _sensitivity_chart(varied, priors)
    if not finding.whole:
        usual = [m for m in _METHODS if {*fit.survey._designs} <= {*METHODS[m].designs}]
        compared = compare(
            fit.survey, ["exact", *["mcmc"] * mcmc, *usual], progress=False, **shared
        )
        fits = {"this fit": fit} if not finding.repeatable else {}
        fits = {k: v for k, v in {**fits, **compared.fits}.items() if sizes_of(v)[None].usable}
        lines = [
            figure_line(name, each.estimate(), mark, series=index, curve=each._curve(TOTAL))
            for index, (name, each) in enumerate(fits.items())
        ]
        part["comparison"] = compared._views(totals_only=True)[0]
        part["comparison_chart"] = charts.intervals("Each method's answer", lines)
        notices += compared.warnings
    told = tuple(each.message for each in fit.warnings)
    return part | {"warnings": [each for each in notices if not each.message.endswith(told)]}


def _standard(priors: Priors) -> Priors:
    odds = {name: value for name in ODDS if is_number(value := getattr(priors, name))}
    return Priors(**odds)


def in_small_print(table: View) -> View:
    """An interval in brackets may go under its estimate, so that a phone shows every column."""
    rows = [[first, *(cell.replace(" (", "\n(") for cell in rest)] for first, *rest in table.rows]
    return table._replace(rows=rows, notes=[with_decoys(note) for note in table.notes])


def _sensitivity_chart(varied: Sensitivity, priors: Priors) -> charts.Chart:
    """One thing changed at a time."""
    rows = varied._table()
    groups: dict[str, list[charts.Line]] = {"": [], "detection_odds": [], "maybe_odds": []}
    for row, standing in zip(rows, varied._standings, strict=True):
        changed = [name for name in ODDS if row[name] != getattr(priors, name)]
        if row["prior"] != rows[0]["prior"]:
            kind, name = "prior", row["prior"]
        elif len(changed) == 1:
            kind, name = changed[0], f"{changed[0].replace('_', ' ')} {row[changed[0]]:.3g}"
        elif changed:
            continue
        else:
            kind, name = "", "as reported"
        lines = groups.setdefault(kind, [])
        figure = NOT_ESTIMABLE if standing == "unusable" else estimate_of(row)
        lines.append(figure_line(name, figure, MARKS[standing], starts_group=not lines))
    lines = [line for group in groups.values() for line in group]
    return charts.intervals("The estimate under other odds and other priors", lines)


def figure_line(name: str, figure: Estimate, mark: str, **more: Any) -> charts.Line:
    if not math.isfinite(figure.estimate):
        return charts.Line(name, None, "no estimate")
    text = f"{people(figure.estimate)}{mark} ({span(figure.lower, figure.upper, people)})"
    return charts.Line(printable(name), figure, text, **more)
