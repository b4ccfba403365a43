"""`write_report`: one self-contained HTML page."""

import base64
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bayescr.core import limits
from bayescr.core.atomic import PathLike, require_writable, write_bytes
from bayescr.core.checks import recorded_seed
from bayescr.core.errors import InputError, Notice, printable, require_choice
from bayescr.core.figures import render
from bayescr.core.progress import counting
from bayescr.core.results import Result, announce, distinct, prefixed, quietly
from bayescr.core.style import Canvas
from bayescr.core.view import percent
from bayescr.plants import plots, views
from bayescr.plants.analysis.change import change as change_between
from bayescr.plants.analysis.comparison import compare
from bayescr.plants.analysis.predictive import check
from bayescr.plants.analysis.sensitivity import sensitivity
from bayescr.plants.fitting import require_survey
from bayescr.plants.methods import METHODS
from bayescr.plants.priors import Priors, custom_names, overridden, pooling_of, stated
from bayescr.plants.result import Fit
from bayescr.plants.survey import Survey
from bayescr.version import __version__

_METHODS = ("bna", "up", "mle", "chapman-bailey-seen", "chapman-bailey-unseen")


def write_report(
    surveys: Survey | Mapping[str, Survey],
    path: PathLike,
    *,
    priors: Priors | None = None,
    change: tuple[str, str] | None = None,
    mcmc: bool = False,
    title: str = "Population estimate",
    level: float = 0.95,
    seed: int = 0,
    progress: bool = True,
) -> Result:
    """Write a report on one survey or several, as one HTML file that needs nothing else.

    It gives the exact answer, the data, the other methods (with MCMC only if ``mcmc``), the
    sensitivity and the checks. ``change`` names an earlier and a later survey, whose difference
    is added. Returns the exact estimates, with the warnings that bear on them.
    """
    require_writable(path)
    named: Any = (
        dict(surveys)
        if isinstance(surveys, Mapping)
        else {getattr(surveys, "label", None): surveys}
    )
    priors, seed = overridden(priors), recorded_seed(seed)
    if not 1 <= len(named) <= limits.REPORT_SURVEYS:
        raise InputError(
            f"A report holds from 1 to {limits.REPORT_SURVEYS} surveys (the limit). Choose some "
            "with --survey."
        )
    if custom_names(priors):
        raise InputError(
            "A report rests on the exact method, which takes no PyMC prior. Use Beta priors and "
            "a size range."
        )
    changed = None if change is None else _change(named, change, priors, level, seed)
    parts = []
    with counting("Report", len(named), progress) as advance, quietly():
        for name, survey in named.items():
            require_survey(survey)
            parts.append(
                _part(name if len(named) > 1 else survey.label, survey, priors, mcmc, level, seed)
            )
            advance(1)
    fits: list[Fit] = [part["fit"] for part in parts]
    names = [part["name"] for part in parts]
    page = _template().render(
        title=printable(str(title)),
        parts=parts,
        change=changed,
        several=len(parts) > 1,
        results=views.fit_view(fits),
        data=views.data_view(named.values()),
        overview=_image(lambda canvas: plots.sizes(canvas, fits, names))
        if len(parts) > 1
        else None,
        level=percent(level),
        priors=views.describe_priors(priors),
        odds={name: getattr(priors, name) for name in ("maybe_odds", "detection_odds")},
        code=_code(
            named, priors, change=change, mcmc=mcmc, title=str(title), level=level, seed=seed
        ),
        version=__version__,
    )
    write_bytes(path, page.encode())
    notices = distinct(n for part in parts for n in prefixed(part["name"], part["warnings"]))
    return announce(
        Result(
            _rows=tuple(row for fit in fits for row in fit._table()),
            warnings=notices,
            level=level,
            seed=seed,
        )
    )


def _part(
    name: Any, survey: Survey, priors: Priors, mcmc: bool, level: float, seed: int
) -> dict[str, Any]:
    shared: dict[str, Any] = {"level": level, "seed": seed}
    usual = [m for m in _METHODS if {*survey._designs} <= {*METHODS[m].designs}]
    compared = compare(
        survey, ["exact", *["mcmc"] * mcmc, *usual], priors=priors, progress=False, **shared
    )
    fit, varied = (
        compared.fits["exact"],
        sensitivity(survey, priors=priors, progress=False, **shared),
    )
    checked = check(fit, **shared)
    others: list[Notice] = [
        n
        for n in (*compared.warnings, *varied.warnings)
        if not any(n.message.endswith(own.message) for own in fit.warnings)
    ]
    return {
        "name": None if name is None else printable(str(name)),
        "fit": fit,
        "answer": views.answer(fit),
        "teams": views.describe_teams(survey),
        "warnings": checked.warnings,
        "other_warnings": others,
        "posterior": _image(fit._plot),
        "classes": _image(lambda canvas: plots.sizes(canvas, [fit]))
        if len(survey._parts.names) > 1
        else None,
        "comparison": compared._views(totals_only=True)[0],
        "comparison_image": _image(compared._plot),
        "sensitivity": varied._views(),
        "sensitivity_image": _image(varied._plot),
        "checks": checked._views()[0] if any(row["p_value"] for row in checked._table()) else None,
    }


def _change(
    surveys: Mapping[Any, Survey], names: tuple[str, str], priors: Priors, level: float, seed: int
) -> dict[str, Any]:
    if len(names) != 2 or len(set(names)) != 2 or None in names:
        raise InputError("A change needs two different surveys: the earlier, then the later.")
    for name in names:
        require_choice("survey", name, surveys)
    with quietly():
        result = change_between(*(surveys[n] for n in names), priors=priors, level=level, seed=seed)
    drawn = result._difference is not None
    return {
        "names": [printable(str(name)) for name in names],
        "answer": result._answer(),
        "warnings": result.warnings,
        "view": result._views()[0],
        "image": _image(result._plot) if drawn else None,
    }


def _image(paint: Callable[[Canvas], Any]) -> str:
    """As an image rather than inline, an SVG can neither run a script nor clash with another."""
    return "data:image/svg+xml;base64," + base64.b64encode(render(paint, "svg")[0]).decode()


def _code(surveys: Mapping[Any, Survey], priors: Priors, **options: Any) -> str:
    poolings = {pooling_of(survey, priors) for survey in surveys.values()}
    shown = stated(priors) | {
        "pooling": next(iter(poolings)) if len(poolings) == 1 else priors.pooling
    }
    given = ", ".join(f"{name}={value!r}" for name, value in shown.items())
    lines = ["from bayescr import Beta, Priors, Survey, write_report", "", "surveys = {"]
    lines += [f"    {str(name or 'survey')!r}: {survey!r}," for name, survey in surveys.items()]
    call = ", ".join([f"priors=Priors({given})", *(f"{k}={v!r}" for k, v in options.items())])
    return "\n".join([*lines, "}", f"write_report(surveys, 'report.html', {call})"])


def _template() -> Any:
    import jinja2

    loader = jinja2.FileSystemLoader(Path(__file__).parent / "templates")
    options: Any = {"undefined": jinja2.StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    return jinja2.Environment(loader=loader, autoescape=True, **options).get_template("report.html")
