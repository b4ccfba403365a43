"""The commands that simulate: plan and study."""

from typing import Annotated, Any

from typer import Argument, Option

import bayescr
from bayescr.cli import options, values
from bayescr.cli.assumptions import Pooling
from bayescr.cli.inputs import SurveyFile
from bayescr.cli.printing import Plotter
from bayescr.core.atomic import replacing
from bayescr.core.errors import InputError, listed, quote
from bayescr.core.output import write_csv


def plan(
    source: SurveyFile,
    out: Plotter,
    size: Annotated[
        list[str] | None,
        Option(metavar="H", help="Your guess at the size. Repeat it for classes, as H or NAME=H."),
    ] = None,
    p_capture: Annotated[
        list[str] | None,
        Option(metavar="P", help="The chance of being counted. Repeat it for classes."),
    ] = None,
    margin: Annotated[
        str | None,
        Option(metavar="R", help="The half-width wanted over the size, such as 0.15 or 15%."),
    ] = None,
    plants: Annotated[
        list[str] | None,
        Option(metavar="M", help="Give the margin of this total, or of one for each class."),
    ] = None,
    p_maybe: Annotated[
        float, Option(metavar="P", help="The chance that a plant not interviewed is unsure.")
    ] = 0.2,
    p_interview: Annotated[
        float | None, Option(metavar="P", help="The chance of an interview, once counted.")
    ] = None,
    people_interviewed: Annotated[
        bool, Option("--people-interviewed", help="The people interviewed will be recorded.")
    ] = False,
    detect: Annotated[
        str | None,
        Option(metavar="R", help="With a FILE: a change to detect, such as -20% for a fall."),
    ] = None,
    power: Annotated[float, Option(metavar="P", help="The chance of detecting it.")] = 0.8,
    team_cost: Annotated[
        float, Option(metavar="N", help="With a FILE: the areas walked for the cost of one team.")
    ] = 1.0,
    survey: options.Surveys = None,
    pooling: Pooling = "auto",
    level: options.Level = 0.95,
    seed: options.Seed = 0,
) -> None:
    """Find how many plants a count needs, and from the last count's FILE how many areas."""
    out.prepare(source.files)
    size, last = size or [], _last_count(source, survey)
    names = (
        [text.rpartition("=")[0] for text in size] if any("=" in text for text in size) else None
    )
    order = list(last._parts.names) if last else names
    chances = values.numbers("--p-capture", _in_order("--p-capture", p_capture or [], order))
    result = bayescr.plan(
        size=_counts("--size", _in_order("--size", size, names), len(chances)) or None,
        p_capture=chances or None,
        margin=None if margin is None else values.number("--margin", margin),
        plants=_counts("--plants", _in_order("--plants", plants, order), len(chances))
        if plants
        else None,
        p_maybe=p_maybe,
        p_interview=p_interview,
        people_interviewed=people_interviewed,
        classes=names,
        pooling=pooling,
        team_size=source.team_size,  # type: ignore[arg-type]
        areas=last,
        detect=None if detect is None else values.number("--detect", detect),
        power=power,
        team_cost=team_cost,
        level=level,
        seed=seed or 0,
    )
    out.show([result], out.draw(result))


def study(
    scenario: Annotated[
        str,
        Argument(
            metavar="SCENARIO", help="A TOML file, or a bundled name such as basic/small-city."
        ),
    ],
    out: Plotter,
    method: options.Methods = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Data sets to simulate.")] = None,
    redraw: Annotated[
        bool | None,
        Option("--redraw/--no-redraw", help="Draw degenerate data again.", show_default=False),
    ] = None,
    pooling: Annotated[
        str | None, Option(metavar="NAME", help="auto, none, partial or complete.")
    ] = None,
    jobs: options.Jobs = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    checkpoint: Annotated[
        str | None, Option(metavar="FILE", help="Keep finished replicates here, and resume.")
    ] = None,
    level: Annotated[
        float | None, Option(metavar="SHARE", help="The probability of the intervals.")
    ] = None,
    seed: options.Seed = None,
    per_replicate: Annotated[
        str | None,
        Option(metavar="FILE", help="Write every replicate as CSV.", rich_help_panel="Output"),
    ] = None,
) -> None:
    """Score methods on simulated data. Options replace the scenario's own settings."""
    out.prepare(scenario, checkpoint, per_replicate)
    settings: dict[str, Any] = {
        "replicates": replicates,
        "redraw": redraw,
        "pooling": pooling,
        "level": level,
        "seed": seed,
    }
    result = bayescr.study(
        scenario, method or None, jobs=jobs, scheduler=scheduler, checkpoint=checkpoint, **settings
    )
    if per_replicate is not None:
        with (
            replacing(per_replicate) as draft,
            draft.open("w", encoding="utf-8", newline="") as file,
        ):
            write_csv(file, list(next(result._replicates())), result._replicates())
    out.show([result], out.draw(result))


def _last_count(source: SurveyFile, labels: list[str] | None) -> Any:
    if source == SurveyFile(team_size=source.team_size) and not labels:
        return None
    found = source.read(labels)
    if len(found) > 1:
        raise InputError(
            f"Choose the count to plan from with --survey: {listed(map(quote, found))}."
        )
    return next(iter(found.values()))


def _in_order(option: str, texts: list[str], names: list[str] | None) -> list[str]:
    """Values in the order of the classes, whether or not they are named."""
    if not any("=" in text for text in texts):
        return texts
    named = values.by_class(option, texts, lambda _, text: text)
    if names is None or set(named) != set(names):
        known = listed(map(quote, names or ()))
        raise InputError(f"{option}: name the same classes as --size or the file does. {known}")
    return [named[name] for name in names]


def _counts(option: str, texts: list[str], classes: int) -> list[int]:
    """900,600 is two classes if --p-capture has two values, and otherwise one number."""
    if len(texts) == 1 and texts[0].count(",") + 1 == classes:
        return values.wholes(option, texts[0])
    return [values.whole(option, text) for text in texts]


COMMANDS = (plan, study)
