"""The ``bayes-`` methods of `closed_population`, which sample the PyMC models of histories."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayescr.core.errors import InputError, NotApplicableError, Notice, listed, quote
from bayescr.core.estimates import Solution
from bayescr.core.inference import Inference
from bayescr.core.results import estimate_row, prefixed
from bayescr.core.settings import Settings
from bayescr.recapture.closed.answer import needing_histories
from bayescr.recapture.closed.estimators import NO_RECAPTURES, Found, inapplicable
from bayescr.recapture.closed.first_captures import decline
from bayescr.recapture.histories import Captures, Histories, from_matrix
from bayescr.recapture.model import posterior
from bayescr.recapture.model.builder import require_suitable
from bayescr.recapture.model.data import MODELS, patterns_of
from bayescr.recapture.results import ClosedEstimate, restored_rows, stored_rows
from bayescr.recapture.tallies import Tally

METHODS = {f"bayes-{model}": model for model in MODELS}
_VARIANT = "posterior median and interval"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ClosedPosterior(ClosedEstimate, Inference, stored_as="closed"):
    """With several Bayesian methods, each one's variables begin with its model, as in ``mh_N``."""

    def _record(self) -> dict[str, Any]:
        return {"rows": stored_rows(self._rows), "advice": self.advice}

    @classmethod
    def _fields(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        return {"_rows": restored_rows(record["rows"]), "advice": record["advice"]}


class Sampled(NamedTuple):
    found: Found
    solution: Solution


def fit(
    method: str,
    histories: Histories | None,
    captures: Captures | None,
    tally: Tally,
    covariates: Sequence[str],
    settings: Settings,
) -> Sampled:
    try:
        given = captures or _in_any_order(tally, METHODS[method])
        require_suitable(patterns := patterns_of(histories, given, covariates))
    except NotApplicableError as reason:
        return Sampled(inapplicable(method, reason), Solution(estimates={}))
    solution = posterior.sample(patterns, METHODS[method], settings)
    notices = [*_left_to_the_prior(method, tally), *prefixed(method, solution.notices)]
    variant = f"posterior, given {', '.join(covariates)}" if covariates else _VARIANT
    return Sampled((solution.estimate(("N", None)), variant, notices), solution)


def _in_any_order(tally: Tally, model: str) -> Captures:
    """Histories with these frequencies, for the models to which the order means nothing."""
    if model not in ("m0", "mh"):
        needing_histories(tally.by_occasion)
    times = np.flatnonzero(tally.frequencies)
    matrix = np.arange(tally.occasions) <= times[:, None]
    return from_matrix(matrix, tally.frequencies[times].astype(int))


def _left_to_the_prior(method: str, tally: Tally) -> list[Notice]:
    if tally.f(1) == tally.seen:
        return [NO_RECAPTURES]
    if "h" in METHODS[method] and not tally.frequencies[2:].any():
        reason = "no unit was seen three times, so the data say little of how much units differ"
    elif method == "bayes-mb" and decline(needing_histories(tally.first_on)) == 0:
        reason = "new units did not grow rarer, so the data put no upper limit on N"
    elif "t" in METHODS[method] and tally.occasions**2 > (tally.times - 1) @ tally.frequencies:
        # Each occasion's prior is worth a recapture, and R recaptures have an error of √R.
        reason = "with so few recaptures for each occasion, their priors together pull N down"
    else:
        return []
    return [Notice("prior-decides", f"{method}: {reason}. The prior shapes this answer.")]


def fields(fits: Mapping[str, Sampled], settings: Settings) -> dict[str, Any]:
    """What a `ClosedPosterior` has beyond a `ClosedEstimate`."""
    whole = next(iter(fits.values())).solution
    if len(fits) > 1:
        whole = Solution(estimates={})
        for method, (_, part) in fits.items():
            for name in ("variables", "sample_stats", "diagnostics"):
                own = getattr(part, name).items()
                getattr(whole, name).update({f"{METHODS[method]}_{k}": v for k, v in own})
            whole.coords |= part.coords
    return {"method": ", ".join(fits), "seed": settings.seed, "_solution": whole}


def prefix_in(model: Any, name: str | None) -> str | None:
    """What the variables of these histories begin with, if the model holds them."""
    known = getattr(model, "named_vars", {})
    starts = [key.removesuffix("p_seen") for key in known if key.rpartition("::")[2] == "p_seen"]
    found = [start for start in starts if f"{start}seen" in known]
    chosen = [start for start in found if name is None or f"::{start}".endswith(f"::{name}::")]
    if len(chosen) > 1:
        names = listed(quote(start.removesuffix("::")) for start in chosen)
        raise InputError(f"This model holds several sets of histories. Give name=, from {names}.")
    return chosen[0] if chosen else None


def from_trace(model: Any, trace: Any, prefix: str, settings: Settings) -> ClosedPosterior:
    seen = model.named_vars[f"{prefix}seen"].get_value()
    solution = posterior.from_trace(model, trace, prefix, seen, settings)
    row = estimate_row(None, "bayes", ("N", None), solution.estimate(("N", None)))
    notices = solution.notices
    row |= {"seen": int(seen.sum()), "variant": _VARIANT}
    return ClosedPosterior(
        method="bayes",
        level=settings.level,
        seed=settings.seed,
        warnings=tuple(notices),
        _rows=(row | {"status": notices[0].code if notices else "ok"},),
        _solution=solution,
    )
