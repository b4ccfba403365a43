"""`write_report`: one self-contained HTML page."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayescr.core.atomic import PathLike, require_writable, write_bytes
from bayescr.core.checks import interval_level, recorded_seed, true_or_false
from bayescr.core.errors import printable
from bayescr.core.progress import counting
from bayescr.core.results import Result, announce
from bayescr.core.view import percent
from bayescr.plants.priors import Priors, pooling_of, stated
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey
from bayescr.plants.together import Together
from bayescr.report import caveats, council
from bayescr.report.appendix import appendix as appendix_of
from bayescr.report.findings import Finding, Findings, Progress, by_name, findings_of
from bayescr.report.html import environment
from bayescr.version import __version__

TITLE = "Population estimate"


def write_report(
    surveys: Survey | Fit | Together | Mapping[str, Survey | Fit],
    path: PathLike,
    *,
    priors: Priors | None = None,
    change: tuple[str, str] | None = None,
    mcmc: bool = False,
    appendix: bool = True,
    title: str = TITLE,
    level: float = 0.95,
    seed: int = 0,
    progress: bool = True,
) -> Result:
    """Write a report for a council, as one HTML file that needs nothing else.

    Parameters
    ----------
    surveys
        A survey, a whole count, a Bayesian fit (of your own PyMC model too), a dict of them by
        name, or what `fit_together` returned.
        Surveys are fitted under ``priors`` and ``level``. Fits bring their own.
    change
        The names of an earlier and a later survey. If the names differ only in a year, the last
        two are compared unasked.
    mcmc
        Add MCMC to the methods that the appendix compares.
    appendix
        Whether to add the data, exact figures, other methods, sensitivity and checks.

    Returns
    -------
    The estimates, with the warnings that bear on them.
    """
    require_writable(path)
    level, seed = interval_level(level), recorded_seed(seed)
    steps = len(by_name(surveys)) * (1 + true_or_false("appendix", appendix))
    with counting("Report", steps, progress) as advance:
        findings = findings_of(surveys, priors, change, level, seed, lambda _: advance(1))
        page = report_page(findings, title, appendix, mcmc, lambda _: advance(1))
    write_bytes(path, page.encode())
    rows = tuple(row for each in findings.each for row in each.fit._table())
    notices = tuple(findings.warnings())
    return announce(Result(_rows=rows, warnings=notices, level=findings.level, seed=seed))


def report_page(
    findings: Findings, title: str, appendix: bool, mcmc: bool, progress: Progress
) -> str:
    options = {"mcmc": mcmc, "title": str(title), "level": findings.level, "seed": findings.seed}
    return (
        environment()
        .get_template("report.html")
        .render(
            title=printable(str(title)),
            **opening(findings),
            **explanation(findings),
            appendix=appendix_of(findings, mcmc, progress) if appendix else None,
            code=None if any(each.whole for each in findings.each) else _code(findings, options),
            seed=findings.seed,
            version=__version__,
        )
    )


def opening(findings: Findings, with_change: bool = True) -> dict[str, Any]:
    """What templates/opening.html shows. The change is the part that may take seconds."""
    change = council.change_card(findings, with_change)
    return {
        "cards": [*council.size_cards(findings), *filter(None, [change])],
        "surveys": len(findings.each),
        "level": percent(findings.level),
        "chart": council.chart(findings),
        "chart_notes": council.chart_notes(findings),
        "cautions": caveats.cautions(findings),
    }


def explanation(findings: Findings) -> dict[str, Any]:
    """What templates/explanation.html shows."""
    return {
        "regions": council.table(findings),
        "decoys": [council.decoys_in_words(each) for each in council.featured(findings)],
        "steps": council.steps(findings),
        "shares": council.shares(findings.focus),
        "caveats": caveats.caveats(findings),
        "several": len(findings.each) > 1,
        "compared": findings.pair is not None,
    }


def _code(findings: Findings, options: dict[str, Any]) -> str:
    """A program that writes the page again, given the fits that cannot be made from data alone."""
    if findings.pair:
        options = {"change": tuple(each.name for each in findings.pair)} | options
    call = [f"{name}={value!r}" for name, value in options.items()]
    if not any(each.given_as_fit for each in findings.each):
        call.insert(0, f"priors={_priors(findings.each)}")
    lines = ["from bayescr import Beta, Priors, Survey, fit, write_report", "", "surveys = {"]
    for each in findings.each:
        source, fit = repr(each.fit.survey), each.fit
        if not each.repeatable:
            source = f"...,  # your {fit.method} fit of {source}"
        elif each.given_as_fit:
            source = f"fit({source}, priors={_priors([each])}, level={fit.level}, seed={fit.seed})"
        lines.append(f"    {each.name or 'survey'!r}: {source},")
    return "\n".join([*lines, "}", f"write_report(surveys, 'report.html', {', '.join(call)})"])


def _priors(each: Sequence[Finding]) -> str:
    priors = each[0].fit.priors
    poolings = {pooling_of(one.fit.survey, priors) for one in each}
    shown = stated(priors) | {"pooling": poolings.pop() if len(poolings) == 1 else priors.pooling}
    return f"Priors({', '.join(f'{name}={value!r}' for name, value in shown.items())})"
