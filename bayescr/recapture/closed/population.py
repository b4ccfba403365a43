"""`closed_population` and `running_estimate`."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayescr.core.checks import chosen_methods, interval_level, recorded_seed
from bayescr.core.errors import InputError, Notice, listed
from bayescr.core.estimates import Estimate
from bayescr.core.results import Result, Row, announce, distinct, estimate_row
from bayescr.core.settings import Settings
from bayescr.recapture.closed import advice, bayes
from bayescr.recapture.closed.captures import closed_captures
from bayescr.recapture.closed.estimators import DEFAULT, ESTIMATORS, estimate
from bayescr.recapture.histories import Captures, Histories
from bayescr.recapture.model.builder import covariate_names
from bayescr.recapture.occasions import unequal_occasions
from bayescr.recapture.results import ClosedEstimate, RunningEstimate
from bayescr.recapture.tallies import Tally, final_tally, from_frequencies, running_tallies

METHODS = (*ESTIMATORS, *bayes.METHODS)
# Sampling takes far less time than compiling, and N has a long tail.
_DRAWS, _TARGET_ACCEPT = 4000, 0.9
_FREE_OF_OCCASIONS = ("mh-chao",)
# Below this sample coverage, most of what is estimated is extrapolation.
_LEAST_COVERAGE = 0.3


def closed_population(
    histories: Histories | None = None,
    methods: str | Iterable[str] | None = None,
    *,
    frequencies: Sequence[int] | None = None,
    occasions: int | None = None,
    covariates: str | Sequence[str] | None = None,
    level: float = 0.95,
    seed: int | None = None,
    draws: int | None = None,
    target_accept: float | None = None,
    progress: bool = True,
) -> Result:
    """Estimate a population that nobody joined or left, from several occasions.

    The column ``supported`` marks the methods whose assumptions suit the data, and the result's
    ``advice`` says why.

    Parameters
    ----------
    histories
        From `read_histories` or `Histories`.
    methods
        By default "mth", "mh-jackknife", "mh-chao", "mh-chao-modified", "mt-chao", "m0-split",
        "m0", "mt" and "mh-darroch". Also "mb", "schnabel", "mh-jackknife-interpolated",
        "mh-jackknife-1" to "-5", and the PyMC models "bayes-m0", "bayes-mt", "bayes-mb", "bayes-mh"
        and "bayes-mth". With one of those, the result has ``to_arviz()`` and can be saved.
    frequencies, occasions
        In place of histories: how many units were seen once, twice, ..., and the number of
        occasions if it is more than the length of that list.
    covariates
        For the Bayesian methods. By default, every column that was read as a covariate.
    seed, draws, target_accept, progress
        For the Bayesian methods, as in `fit`.

    Examples
    --------
    >>> float(closed_population(frequencies=[10, 5, 2], methods="mh-chao").summary().estimate[0])
    27.0
    """
    chosen, level = chosen_methods(methods, METHODS, DEFAULT), interval_level(level)
    tally, captures, notices = _data(histories, frequencies, occasions, chosen)
    label = histories.label if histories else None
    sampled = [method for method in chosen if method in bayes.METHODS]
    named = covariate_names(histories, covariates)
    if not sampled and (covariates or draws or target_accept):
        raise InputError(
            "Covariates, draws and target_accept are for the Bayesian methods. Ask for one, such "
            "as bayes-mth, or leave them out."
        )
    if named and len(sampled) < len(chosen):
        text = f"Only the bayes- methods use the covariates ({listed(named)}). The others do not."
        notices.append(Notice("covariates-unused", text))
    rows, more = _rows(label, tally, [m for m in chosen if m not in sampled], level)
    kind: Any = ClosedEstimate
    fields: dict[str, Any] = {"level": level}
    if sampled:
        settings = Settings(
            level=level,
            seed=recorded_seed(seed),
            draws=_DRAWS if draws is None and not named else draws,
            target_accept=target_accept or _TARGET_ACCEPT,
            progress=progress,
        )
        fits = {m: bayes.fit(m, histories, captures, tally, named, settings) for m in sampled}
        rows += [_row(label, method, tally, *fit.found) for method, fit in fits.items()]
        more += [notice for fit in fits.values() for notice in fit.found[2]]
        kind, fields = bayes.ClosedPosterior, fields | bayes.fields(fits, settings)

    advised = replace(advice.advise(tally, captures), covariates=bool(named and sampled))
    rows.sort(key=lambda row: chosen.index(row["method"]))
    rows = [row | {"occasions": tally.occasions, "supported": advised.suits(row)} for row in rows]
    more += [*_about_the_data(tally, chosen), *advised.notices(rows)]
    warnings = distinct(notices + more)
    return announce(kind(_rows=tuple(rows), advice=advised.text(rows), warnings=warnings, **fields))


def _data(
    histories: Histories | None,
    frequencies: Sequence[int] | None,
    occasions: int | None,
    methods: Iterable[str],
) -> tuple[Tally, Captures | None, list[Notice]]:
    # A file may hold nothing but frequencies.
    filed = getattr(histories, "_frequencies", None)
    if (histories is None) == (frequencies is None):
        raise InputError("Give either histories, or frequencies with their number of occasions.")
    counts = filed if frequencies is None else frequencies
    if counts is None:
        if occasions is not None:
            raise InputError("--occasions goes with frequencies. Histories have their own.")
        captures, notices = closed_captures(histories)
        return final_tally(captures), captures, notices
    tally = from_frequencies(list(counts), occasions)
    notices = list(histories._notices) if histories else []
    if occasions is None and set(methods) - set(_FREE_OF_OCCASIONS):
        text = (
            f"The number of occasions was taken to be {tally.occasions}, the length of the "
            "frequencies. If there were more, say so: all but mh-chao depend on it."
        )
        notices.append(Notice("occasions-assumed", text))
    return tally, None, notices


def running_estimate(
    histories: Histories, methods: str | Iterable[str] | None = None, *, level: float = 0.95
) -> Result:
    """The estimate as it stood after each occasion, beside the number seen so far.

    The methods are those of `closed_population` but the Bayesian ones; the default is "mth". The
    table adds the columns ``occasion``, ``seen``, ``remaining`` and ``status``, the code of any
    warning at that point.
    """
    chosen, level = chosen_methods(methods, METHODS, ["mth"]), interval_level(level)
    if slow := [method for method in chosen if method in bayes.METHODS]:
        raise InputError(f"{slow[0]} has no running estimate. Choose a method such as mth.")
    captures, notices = closed_captures(histories)
    rows: list[Row] = []
    for tally in running_tallies(captures):
        latest, more = _rows(histories.label, tally, chosen, level)
        rows += [
            row | {"occasion": tally.occasions, "remaining": row["estimate"] - row["seen"]}
            for row in latest
        ]
    more += _about_the_data(tally, chosen)
    if early := sorted(
        {row["occasion"] for row in rows[len(chosen) : -len(chosen)] if row["status"] != "ok"}
    ):
        text = (
            f"The estimate is missing or doubtful after occasion {listed(early)}. The status "
            "column says why."
        )
        notices.append(Notice("early-occasions", text))
    return announce(
        RunningEstimate(_rows=tuple(rows), warnings=distinct(notices + more), level=level)
    )


def _rows(
    label: str | None, tally: Tally, methods: Iterable[str], level: float
) -> tuple[list[Row], list[Notice]]:
    rows, notices = [], []
    for method in methods:
        result, variant, more = estimate(method, tally, level)
        rows.append(_row(label, method, tally, result, variant, more))
        notices += more
    return rows, notices


def _row(
    label: str | None, method: str, tally: Tally, found: Estimate, variant: str, more: list[Notice]
) -> Row:
    extra = {"seen": int(tally.seen), "variant": variant, "status": more[0].code if more else "ok"}
    return estimate_row(label, method, ("N", None), found) | extra


def _about_the_data(tally: Tally, methods: Iterable[str]) -> list[Notice]:
    notices: list[Notice] = []
    if tally.by_occasion is not None:
        notices += unequal_occasions(methods, tally.by_occasion[None], np.array([tally.occasions]))
    coverage = 1 - tally.f(1) / max(float(tally.times @ tally.frequencies), 1)
    if 0 < coverage < _LEAST_COVERAGE:
        text = (
            f"Only {coverage:.0%} of the captures are of units seen more than once. On such "
            "sparse data the estimators disagree and tend to be too low."
        )
        notices.append(Notice("few-recaptures", text))
    return notices
