"""The commands that read a file of plant-capture surveys."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, TypeVar

from typer import Option

import bayescr
from bayescr.cli import options, values
from bayescr.cli.assumptions import Assumptions, Beliefs
from bayescr.cli.inputs import SurveyFile
from bayescr.cli.printing import Plotter, Printer, require_destinations, say, warn
from bayescr.core.errors import FieldError, InputError, quote, require_choice
from bayescr.core.progress import counting
from bayescr.plants.methods import METHODS

T = TypeVar("T")


def fit(
    source: SurveyFile,
    assumptions: Assumptions,
    out: Plotter,
    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"{', '.join(METHODS)}. The default is exact, or direct for a whole count.",
        ),
    ] = None,
    survey: options.Surveys = None,
    draws: options.Draws = None,
    save: Annotated[
        str | None,
        Option(metavar="FILE", help="Keep the fits, as netCDF.", rich_help_panel="Output"),
    ] = None,
) -> None:
    """Estimate the population of each survey in a file."""
    out.prepare(source.files, save)
    if method is not None:
        require_choice("method", method, METHODS)
    shared: dict[str, Any] = assumptions.keywords(None) | {"draws": draws}
    fits = _each(
        source.read(survey), lambda one: bayescr.fit(one, method, **shared), method != "mcmc"
    )
    results = list(fits.values())
    subject: Any = fits if len(fits) > 1 else results[0]
    if save is not None:
        bayescr.save(subject, save)
    out.show(results, out.draw(subject))


def compare(
    source: SurveyFile,
    assumptions: Assumptions,
    out: Plotter,
    method: options.Methods = None,
    survey: options.Surveys = None,
    draws: options.Draws = None,
) -> None:
    """Put the methods side by side; by default all, MCMC included."""
    out.prepare(source.files)
    shared: dict[str, Any] = assumptions.keywords(None) | {"draws": draws}
    results = list(
        _each(
            source.read(survey), lambda one: bayescr.compare(one, method, **shared), False
        ).values()
    )
    out.show(results, out.draw_each(results))


def sensitivity(
    source: SurveyFile,
    beliefs: Beliefs,
    out: Plotter,
    maybe_odds: Annotated[
        list[str] | None, Option(metavar="LIST", help="Values to try. The default is 0.33,1,3.")
    ] = None,
    detection_odds: Annotated[
        list[str] | None, Option(metavar="LIST", help="The default is 0.5,0.75,1,1.5,2.")
    ] = None,
    survey: options.Surveys = None,
) -> None:
    """Show the estimate as the assumptions and priors are changed."""
    out.prepare(source.files)
    shared = beliefs.keywords()
    for name, texts in (("maybe_odds", maybe_odds), ("detection_odds", detection_odds)):
        if texts:
            shared[name] = values.numbers(f"--{name.replace('_', '-')}", texts)
    results = list(
        _each(source.read(survey), lambda one: bayescr.sensitivity(one, **shared), False).values()
    )
    out.show(results, out.draw_each(results))


def check(
    source: SurveyFile,
    assumptions: Assumptions,
    out: Printer,
    survey: options.Surveys = None,
) -> None:
    """Test whether the data look like what the model would produce."""
    out.prepare(source.files)
    shared = assumptions.keywords()
    results = list(
        _each(source.read(survey), lambda one: bayescr.check(one, **shared), True).values()
    )
    out.show(results)


def change(
    source: SurveyFile,
    assumptions: Assumptions,
    out: Plotter,
    before: Annotated[str, Option("--from", metavar="LABEL", help="The earlier survey.")],
    after: Annotated[str, Option("--to", metavar="LABEL", help="The later survey.")],
) -> None:
    """Give the difference and ratio of two surveys, and the probability of a fall."""
    out.prepare(source.files)
    if before == after:
        raise InputError("--from and --to name the same survey. Give two different ones.")
    earlier, later = source.read([before, after]).values()
    result = bayescr.change(earlier, later, **assumptions.keywords())
    out.show([result], out.draw(result))


def report(
    source: SurveyFile,
    assumptions: Assumptions,
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="The page to write.")
    ] = "report.html",
    title: Annotated[
        str, Option(metavar="TEXT", help="The page's heading.")
    ] = "Population estimate",
    mcmc: Annotated[bool, Option("--mcmc", help="Add MCMC to the methods compared.")] = False,
    no_appendix: Annotated[bool, Option("--no-appendix", help="Only the council's pages.")] = False,
    before: Annotated[
        str | None, Option("--from", metavar="LABEL", help="Add the change from this survey ...")
    ] = None,
    after: Annotated[str | None, Option("--to", metavar="LABEL", help="... to this one.")] = None,
    survey: options.Surveys = None,
) -> None:
    """Write one self-contained HTML page to hand on."""
    require_destinations(source.files, output)
    if (before is None) != (after is None):
        raise InputError("A change needs both --from and --to.")
    result = bayescr.write_report(
        source.read(survey),
        output,
        change=None if before is None or after is None else (before, after),
        mcmc=mcmc,
        appendix=not no_appendix,
        title=title,
        **assumptions.keywords(),
    )
    warn(result.warnings)
    say(f"Wrote {output}")


def _each(
    surveys: Mapping[str, bayescr.Survey], analyse: Callable[[bayescr.Survey], T], progress: bool
) -> dict[str, T]:
    results = {}
    with counting("Surveys", len(surveys), progress and len(surveys) > 20) as advance:
        for label, survey in surveys.items():
            try:
                results[label] = analyse(survey)
            except InputError as error:
                if (
                    len(surveys) == 1
                    or isinstance(error, FieldError)
                    or str(error).startswith("Unknown")
                ):
                    raise
                raise InputError(f"survey {quote(label)}: {error}") from None
            advance(1)
    return results


COMMANDS = (fit, compare, report, sensitivity, check, change)
