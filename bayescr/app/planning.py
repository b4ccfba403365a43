"""The arguments of next year's plan: those that were typed, or else the latest count's."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from bayescr.app.question import Question, flags
from bayescr.core.errors import InputError
from bayescr.report.findings import Finding


def plan_arguments(
    question: Question, latest: Callable[[Question], Finding]
) -> tuple[dict[str, Any], list[str]]:
    """The keywords of `plan`, and the words of the same command."""
    margin, size, chance = (question.number(name) for name in ("margin", "size", "chance"))
    if margin is None or (size is None) != (chance is None):
        raise InputError("Give the margin, and either both guesses or neither.")
    given: dict[str, Any] = {"margin": round(margin / 100, 6)}
    if team := question.number("plan_team"):
        given["team_size"] = team
    if size is not None:
        given |= {"size": size, "p_capture": round(chance / 100, 6)}
        return given, ["plan", *flags(given)]
    last = latest(question)
    if last.whole:
        # On the command line, one --team-size serves both the last count and the next.
        if team:
            question = replace(question, form={**question.form, "team_size": [str(team)]})
            last = latest(question)
        chosen = {"margin": given["margin"]} | ({"survey": last.name} if last.name else {})
        given |= {"areas": last.fit.survey, "team_size": question.number("team_size")}
        return given, ["plan", *question.source_words(), *flags(chosen)]
    if not last.total.usable:
        raise InputError("The latest count has no usable estimate to plan from. Type both guesses.")
    given = _like(last) | given
    names = given.get("classes")
    shown = {name: value for name, value in given.items() if name != "classes"}
    if names:
        shown["size"] = [f"{name}={n}" for name, n in zip(names, given["size"], strict=True)]
    return given, ["plan", *flags(shown)]


def _like(last: Finding) -> dict[str, Any]:
    """The fitted sizes and chances, as a truth to simulate from."""
    fit, names = last.fit, last.fit.survey._parts.names
    keys = list(names) if len(names) > 1 else [None]

    def chance(parameter: str, name: str | None = None) -> float:
        return min(max(round(fit.estimate(parameter, name).estimate, 2), 0.01), 0.99)

    like: dict[str, Any] = {
        "size": [max(round(last.sizes[key].estimate.estimate), 1) for key in keys],
        "p_capture": [chance("p_capture", key) for key in keys],
        "p_maybe": chance("p_maybe"),
    }
    like |= {"p_interview": chance("p_interview")} if fit.survey.interviewed is not None else {}
    like |= {"people_interviewed": True} if fit.survey.people_interviewed is not None else {}
    like |= {"team_size": round(fit.survey.team_size)} if fit.survey.team_size else {}
    like |= {"pooling": fit.priors.pooling} if fit.priors.pooling != "auto" else {}
    return like | ({"classes": list(names)} if len(names) > 1 else {})
