"""`linked_lists`: check the options, answer for each group, and put the result together."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from bayescr.core import limits
from bayescr.core.checks import (
    as_list,
    interval_level,
    number_between,
    recorded_seed,
    true_or_false,
    whole_number,
)
from bayescr.core.errors import InputError, NotApplicableError, Notice, quote, require_choice
from bayescr.core.estimates import Array, Estimate, Key, Solution, Variable
from bayescr.core.progress import counting
from bayescr.core.results import Row, announce, distinct, estimate_row
from bayescr.numerics.size_prior import checked_range
from bayescr.recapture.histories import Histories
from bayescr.recapture.lists import cautions, total
from bayescr.recapture.lists.loglinear import CRITERIA, MOST_SEARCHED
from bayescr.recapture.lists.methods import Answer, Options, average, log_linear
from bayescr.recapture.lists.overlaps import MOST_LISTS, Overlaps, overlaps_of
from bayescr.recapture.lists.result import TOTAL, ListsEstimate

METHODS = tuple(MOST_LISTS)
_DRAWS, _BOOTSTRAP = (4, 1000), 1000
# Beyond so many groups, those with the same warning share one message.
_MOST_REPEATS = 3


def linked_lists(
    histories: Histories,
    method: str = "average",
    *,
    with_complete_graph: bool = False,
    size: tuple[float, float] | None = None,
    model: str | None = None,
    criterion: str | None = None,
    bootstrap: int | None = None,
    unseen_factors: float | Sequence[float] = (0.5, 2),
    merge: Iterable[Iterable[str]] = (),
    pool_groups: bool = False,
    level: float = 0.95,
    seed: int | None = None,
    progress: bool = True,
) -> ListsEstimate:
    """Estimate a population from linked lists that may depend on each other.

    Parameters
    ----------
    histories
        From `read_histories` or `Histories`, with an occasion for each list. With a ``group``
        column, each group is estimated apart, and their total is given.
    method
        "average" is the exact posterior averaged over the decomposable graphs on 2 to 6 lists
        (Madigan and York, 1997). "log-linear" is Poisson regression, on up to 10.
    with_complete_graph, size
        For "average": include the model in which all lists depend on each other, as dga does; and
        a prior range (low, high) in place of 1/N.
    model, criterion, bootstrap
        For "log-linear": a model such as "A*B,C", with a profile interval. Without one, the best
        with two-way terms by "aic" (the default) or "bic", and the search is repeated on
        ``bootstrap`` resampled tables (1,000) for the interval.
    unseen_factors
        The total is also given with the unseen at these multiples of what the models imply.
    merge
        Sets of lists to take as one, such as ``[("police", "courts")]``.
    pool_groups
        Ignore the groups.

    Examples
    --------
    >>> lists = Histories(["100", "010", "001", "110", "101", "011", "111"], [100] * 7)
    >>> round(linked_lists(lists).estimate().estimate, -1)
    800.0
    """
    options = _checked(method, with_complete_graph, size, model, criterion, bootstrap, level)
    factors = [number_between("unseen_factors", f, 0.001, 1000) for f in as_list(unseen_factors)]
    by_group = not true_or_false("pool_groups", pool_groups)
    overlaps, notices = overlaps_of(histories, method, merge, by_group)
    if overlaps.groups and size is not None:
        raise InputError(
            "A size range cannot be shared out among groups. Choose one with --group, or use "
            "--pool-groups."
        )
    if options.criterion and len(overlaps.names) > MOST_SEARCHED:
        raise InputError(
            f"A search takes at most {MOST_SEARCHED} lists, and there are {len(overlaps.names)}. "
            "Merge some with --merge, or name a model with --model."
        )
    seed = recorded_seed(seed)
    rng = np.random.default_rng(seed)
    answers = _answers(overlaps, options, rng, progress)
    solution = _solution(overlaps, answers, options.level, rng)
    notices += [*cautions.about_the_lists(overlaps), *_about_each(overlaps, answers, method)]

    details = list(_sensitivity(solution.estimates[TOTAL], overlaps.pooled.sum(), factors))
    if overlaps.groups:
        pooled = _pooled(overlaps, options, rng, progress)
        details += [_detail("N_pooled", None, pooled)] if pooled else []
        notices += cautions.small_groups(overlaps, [each.estimate for each in answers], pooled)
    for group, answer in zip(overlaps.groups or [None], answers, strict=True):
        details += _findings(overlaps, group, answer)
    return announce(
        ListsEstimate(
            method=method,
            level=options.level,
            seed=seed,
            warnings=distinct(notices),
            _solution=solution,
            _rows=tuple(row | {"survey": overlaps.label, "method": method} for row in details),
            _overlaps=overlaps,
            _options=options,
        )
    )


def _checked(
    method: str, complete: bool, size: Any, model: Any, criterion: Any, bootstrap: Any, level: float
) -> Options:
    require_choice("method", method, METHODS)
    searching = {"criterion": criterion, "bootstrap": bootstrap}
    averaging = {"with-complete-graph": complete or None, "size-range": size}
    other = METHODS[method == "average"]
    foreign = {"model": model, **searching} if method == "average" else averaging
    if given := [name for name, value in foreign.items() if value is not None]:
        raise InputError(f"--{given[0]} goes with --method {other}. Ask for that, or leave it out.")
    if model is not None and (given := [n for n, v in searching.items() if v is not None]):
        raise InputError(f"--{given[0]} is for a search. Leave out either it or --model.")
    if method == "log-linear" and model is None:
        criterion = str(criterion or "aic").lower()
        require_choice("criterion", criterion, CRITERIA)
        count = _BOOTSTRAP if bootstrap is None else bootstrap
        bootstrap = whole_number("bootstrap", count, least=100, most=limits.REPLICATES)
    return Options(
        method=method,
        level=interval_level(level),
        with_complete_graph=true_or_false("with_complete_graph", complete),
        size=None if size is None else checked_range(size),
        model=model,
        criterion=criterion,
        bootstrap=bootstrap,
    )


def _answer(
    overlaps: Overlaps, table: Array, options: Options, rng: np.random.Generator, progress: bool
) -> Answer:
    if options.method == "average":
        return average(overlaps, table, options)
    return log_linear(overlaps, table, options, rng, progress)


def _answers(
    overlaps: Overlaps, options: Options, rng: np.random.Generator, progress: bool
) -> list[Answer]:
    if not overlaps.groups:
        return [_answer(overlaps, overlaps.pooled, options, rng, progress)]
    answers = []
    with counting("Groups", len(overlaps.groups), progress) as advance:
        for group, table in zip(overlaps.groups, overlaps.tables, strict=True):
            try:
                answers.append(_answer(overlaps, table, options, rng, False))
            except NotApplicableError as error:
                raise NotApplicableError(
                    f"Group {quote(group)}: {error} Or merge the group with another, or use "
                    "--pool-groups."
                ) from None
            advance(1)
    return answers


def _pooled(
    overlaps: Overlaps, options: Options, rng: np.random.Generator, progress: bool
) -> Estimate | None:
    try:
        return _answer(overlaps, overlaps.pooled, options, rng, progress).estimate
    except NotApplicableError:
        return None


def _solution(
    overlaps: Overlaps, answers: list[Answer], level: float, rng: np.random.Generator
) -> Solution:
    solution, estimates = Solution(estimates={}), [each.estimate for each in answers]
    parts = [each.distribution for each in answers if each.distribution is not None]
    if overlaps.groups and parts:
        whole = total.of_posteriors(parts, estimates, level)
        solution.estimates[TOTAL], solution.curves[TOTAL] = whole
    elif overlaps.groups:
        solution.estimates[TOTAL] = total.of_intervals(estimates)
    keys: list[Key] = [("N", group) for group in overlaps.groups] or [TOTAL]
    solution.estimates |= dict(zip(keys, estimates, strict=True))
    solution.curves |= {k: a.curve for k, a in zip(keys, answers, strict=True) if a.curve}
    if parts:
        sizes = np.stack([part.quantile(rng.random(_DRAWS)) for part in parts], axis=-1)
        solution.variables["N"] = Variable((), sizes.sum(axis=-1))
        solution.diagnostics["integration_error"] = sum(part.error for part in parts)
        if overlaps.groups:
            solution.variables["N_class"] = Variable(("class",), sizes)
            solution.coords["class"] = list(overlaps.groups)
    return solution


def _about_each(overlaps: Overlaps, answers: list[Answer], method: str) -> Iterator[Notice]:
    by_code: dict[str, list[str]] = {}
    for group, answer in zip(overlaps.groups or [None], answers, strict=True):
        doubts = cautions.about_the_answer(answer.leading, answer.estimate, method, len(answers))
        for code, text in (*answer.notices, *doubts):
            where = "" if group is None else f"Group {quote(group)}: "
            by_code.setdefault(code, []).append(where + text)
    for code, texts in by_code.items():
        if len(texts) > _MOST_REPEATS:
            texts = [f"{texts[0]} The like holds in {len(texts) - 1} more groups."]
        yield from (Notice(code, text) for text in texts)


def _sensitivity(found: Estimate, seen: float, factors: Iterable[float]) -> Iterator[Row]:
    for factor in sorted(set(factors) - {1}):
        size, mean, _, lower, upper = (v and seen + factor * (v - seen) for v in found)
        scaled: Any = size, mean, factor * found.sd, lower, upper
        yield _detail("N_sensitivity", None, Estimate(*scaled), unseen_factor=factor)


def _findings(overlaps: Overlaps, group: str | None, answer: Answer) -> Iterator[Row]:
    for generators, estimate, weight, behind in answer.candidates:
        names = {"model": overlaps.formula(generators), "dependent": overlaps.in_words(generators)}
        yield _detail("N_model", group, estimate, **names, weight=weight, behind_best=behind)
    for pair, odds_ratio, weight in answer.links:
        names = {"model": overlaps.formula([pair]), "dependent": overlaps.in_words([pair])}
        alone: Any = odds_ratio, None, None, None, None
        yield _detail("odds_ratio", group, Estimate(*alone), **names, weight=weight)


def _detail(parameter: str, group: str | None, estimate: Estimate, **more: Any) -> Row:
    return estimate_row(None, "", (parameter, group), estimate) | more
