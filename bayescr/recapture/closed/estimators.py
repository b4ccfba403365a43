"""Every closed estimator by name, with its interval and its warnings."""

import math
from collections.abc import Callable
from functools import partial

from bayescr.core.errors import NotApplicableError, Notice
from bayescr.core.estimates import Estimate
from bayescr.recapture import within
from bayescr.recapture.closed import chao, first_captures, jackknife
from bayescr.recapture.closed.answer import Answer, needing_histories
from bayescr.recapture.intervals import around_unseen
from bayescr.recapture.tallies import Tally
from bayescr.recapture.two_sample import point_and_variance


def _split(tally: Tally) -> Answer:
    needing_histories(tally.by_occasion)
    first, second = map(int, tally.halves or ())
    both, half = first + second - int(tally.seen), tally.occasions // 2
    variant = f"occasions 1-{half} against {half + 1}-{tally.occasions}"
    if not first or not second:
        raise NotApplicableError("one half of the occasions has no capture")
    if both:
        return Answer(*point_and_variance("lincoln-petersen", first, second, both), variant)
    text = (
        "m0-split: the two halves share no unit. The figure is n1 × n2, as if they shared one, "
        "and has no upper limit."
    )
    return Answer(first * second, math.inf, variant, Notice("no-recaptures", text))


def _likelihood(tally: Tally, model: str) -> Answer:
    if model == "mt":
        needing_histories(tally.by_occasion)
    if model == "mh-darroch" and tally.occasions < 3:
        raise NotApplicableError("it needs at least 3 occasions")
    if model == "mh-darroch" and tally.f(2) and not tally.frequencies[2:].any():
        raise NotApplicableError("it needs a unit that was seen three times or more")
    f, k, seen = tally.frequencies, tally.times, tally.seen
    period = within.one_period(
        tally.occasions, seen, captures=k @ f, squares=k**2 @ f, by_occasion=tally.by_occasion
    )
    (low,), (high,) = within.limits_of(model, period)
    variant = "conditional likelihood"
    if low >= high:
        raise NotApplicableError("the captures say nothing about the chance of being missed")
    if not low < seen < high:
        return Answer(seen if seen <= low else math.inf, math.nan, variant)
    (p,), (slope,), _ = within.within(model, period, period.seen)
    if math.isnan(p):
        raise NotApplicableError("its fit did not converge")
    size = seen / float(p) if p else math.inf
    return Answer(size, size * float(1 - p) / float(slope) if slope > 0 else math.nan, variant)


ESTIMATORS: dict[str, Callable[[Tally], Answer]] = {
    "mth": chao.mth,
    "mh-jackknife": jackknife.selected,
    "mh-chao": chao.mh_chao,
    "mh-chao-modified": chao.mh_chao_modified,
    "mt-chao": chao.mt_chao,
    "m0-split": _split,
    **{model: partial(_likelihood, model=model) for model in ("m0", "mt", "mh-darroch")},
}
DEFAULT = tuple(ESTIMATORS)
ESTIMATORS |= {"mb": first_captures.mb, "schnabel": first_captures.schnabel}
ESTIMATORS["mh-jackknife-interpolated"] = jackknife.interpolated
ESTIMATORS |= {f"mh-jackknife-{k}": partial(jackknife.of_order, order=k) for k in jackknife.ORDERS}
_NONE = Estimate(math.nan, None, math.nan, math.nan, math.nan)
NO_RECAPTURES = Notice(
    "no-recaptures",
    "No unit was seen twice, so the data put no upper limit on N. Any finite estimate is at best a "
    "lower bound.",
)
# An estimate, its variant and its warnings.
Found = tuple[Estimate, str, list[Notice]]


def inapplicable(method: str, reason: NotApplicableError) -> Found:
    return (
        _NONE,
        "does not apply",
        [Notice("not-applicable", f"{method} does not apply: {reason}.")],
    )


def estimate(method: str, tally: Tally, level: float) -> Found:
    """A method that does not apply says why."""
    try:
        if tally.occasions < 2 or not tally.seen:
            raise NotApplicableError("it needs at least 2 occasions and a capture")
        size, variance, variant, notice = ESTIMATORS[method](tally)
    except NotApplicableError as reason:
        return inapplicable(method, reason)
    result, notices = (
        around_unseen(size, variance if variance < math.inf else math.nan, tally.seen, level),
        [],
    )
    if tally.f(1) == tally.seen:
        notices.append(NO_RECAPTURES)
        result = result._replace(upper=math.inf)
    elif math.isinf(size) and notice is None:
        notices.append(
            Notice(
                "no-upper-limit",
                f"{method} is infinite: too few units were seen an intermediate number of times.",
            )
        )
    elif math.isinf(variance):
        result = result._replace(upper=math.inf)
    elif size < tally.seen * (1 - 1e-9):
        notices.append(
            Notice(
                "below-seen",
                f"{method} is below the {tally.seen:,.0f} units that were seen. Do not use it "
                "here.",
            )
        )
    elif math.isnan(result.sd) and math.isfinite(size):
        text = (
            f"{method} finds no sign of unseen units, or no variance. That is not certainty: it "
            "has no sd and no upper limit."
        )
        notices.append(Notice("no-width", text))
    return result, variant, notices + ([notice] if notice else [])
