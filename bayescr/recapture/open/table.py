"""One method's fit of an open population, as rows and warnings."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import logit

from bayescr.core.errors import Notice, listed
from bayescr.core.estimates import Array, Estimate, normal_score
from bayescr.core.results import Row, estimate_row
from bayescr.numerics.normal import probability_estimate
from bayescr.recapture.intervals import around_unseen
from bayescr.recapture.open.bootstrap import spread
from bayescr.recapture.open.solve import Solved, flows
from bayescr.recapture.open.variance import variances
from bayescr.recapture.periods import Periods

_CAUSES = {
    "no-captures": "nobody was seen, so nothing is estimable",
    "no-information": (
        "no recaptures, within the period or across it, measure the chance of being seen, so N "
        "is not estimable"
    ),
    "jolly-seber": (
        "the occasions within the period say nothing about the chance of being seen, so "
        "Jolly-Seber was used"
    ),
    "all-seen": (
        "the fit says that everyone was seen (p = 1). That is a sign of sparse data, not of a "
        "census. There is no sd, and survival and arrivals next to it are as doubtful"
    ),
    "not-converged": "the fit did not converge, so there is no estimate",
}


def tabulate(
    label: str | None,
    method: str,
    periods: Periods,
    solved: Solved,
    draws: dict[str, Array] | None,
    level: float,
) -> tuple[list[Row], list[Notice]]:
    steps, size = flows(method, periods, solved), solved.size
    values = {
        "N": size,
        "p_capture": solved.p,
        "survival": steps.survival,
        "arrivals": steps.arrivals,
    }
    raw = values | {"survival": steps.raw_survival, "arrivals": steps.raw_arrivals}
    if method.startswith("closed-"):
        del values["survival"], values["arrivals"]
    with np.errstate(all="ignore"):
        if draws is None:
            sds = {
                name: np.sqrt(v) for name, v in variances(method, periods, solved, steps).items()
            }
        else:
            sds = {name: spread(v) for name, v in draws.items()} | {
                "N": size * spread(np.log(draws["N"]))
            }
    # What rests on p = 1 is as doubtful as that is. No unit is marked before the first period.
    sparse = solved.status == "all-seen"
    doubtful = {"N": sparse, "p_capture": sparse, "arrivals": sparse[:-1] | sparse[1:]}
    doubtful["survival"] = np.append(False, sparse[1:-1]) | sparse[1:]
    rows = []
    for i, status in enumerate(solved.status):
        for name, series in values.items():
            if i == series.size:
                continue
            value, sd = float(series[i]), math.nan if doubtful[name][i] else float(sds[name][i])
            sd = sd if 1e-12 < sd < math.inf and math.isfinite(value) else math.nan
            estimate = _estimate(name, value, sd, float(periods.seen[i]), draws is not None, level)
            clipped = (
                abs(value - raw[name][i]) > 1e-9 * (1 + abs(value))
                if math.isfinite(value)
                else False
            )
            step_status = _step_status(value, clipped, doubtful[name][i])
            row = estimate_row(label, method, (name, None), estimate) | {
                "period": i + 1,
                "seen": int(periods.seen[i]),
            }
            row |= {"status": status if series.size == size.size else step_status}
            row |= {"clipped": bool(clipped), "raw": float(raw[name][i])}
            if draws is not None:
                row["failed_draws"] = int((~np.isfinite(draws[name][:, i])).sum())
            rows.append(row)
    return rows, list(_notices(periods, solved, rows))


def _step_status(value: float, clipped: bool, doubtful: bool) -> str:
    if not math.isfinite(value):
        return "not-estimable"
    return "clipped" if clipped else "all-seen" if doubtful else "ok"


def log_interval(size: float, sd: float, level: float) -> Estimate:
    stretch = math.exp(min(normal_score(level) * sd / size, 700))
    return Estimate(size, None, sd, size / stretch, size * stretch)


def _estimate(
    name: str, value: float, sd: float, seen: float, bootstrapped: bool, level: float
) -> Estimate:
    if name == "N":
        # The bootstrap's interval is about the expected size, which may lie below the number seen.
        if not math.isnan(sd) and (bootstrapped or value <= seen * (1 + 1e-9)):
            return log_interval(value, sd, level)
        return around_unseen(value, sd**2, seen, level)
    if math.isnan(sd):
        return Estimate(value, None, sd, sd, sd)
    if name == "p_capture" and 0 < value < 1:
        return probability_estimate(
            float(logit(value)), sd / (value * (1 - value)), level
        )._replace(mean=None)
    half = normal_score(level) * sd
    return Estimate(
        value,
        None,
        sd,
        max(value - half, 0),
        min(value + half, math.inf if name == "arrivals" else 1),
    )


def _notices(periods: Periods, solved: Solved, rows: list[Row]) -> Iterator[Notice]:
    grouped: dict[tuple[str, str], list[int]] = {}
    for i, status in enumerate(solved.status):
        cause = _unbounded(periods, i) if status == "unbounded" else _CAUSES.get(status)
        if cause:
            grouped.setdefault((status, cause), []).append(i + 1)
    for (status, cause), numbers in grouped.items():
        yield Notice(f"period-{status}", f"In period {listed(numbers, 20)}, {cause}.")
    if clipped := [
        f"{r['parameter']} from period {r['period']} (raw {r['raw']:.4g})"
        for r in rows
        if r["clipped"]
    ]:
        yield Notice(
            "clipped",
            "Survival was held between 0 and 1, and arrivals at 0 or more. That changed "
            f"{listed(clipped)}. Sampling error or sparse data cause this; the raw column keeps "
            "the values.",
        )
    if low := [
        r["period"]
        for r in rows
        if r["parameter"] == "N" and r["estimate"] < r["seen"] * (1 - 1e-9)
    ]:
        yield Notice(
            "below-seen",
            f"In period {listed(low)}, N is below the number seen. Take the number seen instead.",
        )
    if failed := [
        f"{r['failed_draws']} in period {r['period']}"
        for r in rows
        if r["parameter"] == "N" and r.get("failed_draws") and r["status"] != "edge"
    ]:
        yield Notice(
            "bootstrap-failures",
            f"Some bootstrap draws had no finite N and were left out: {listed(failed)}. Those "
            "intervals are too narrow.",
        )


def _unbounded(periods: Periods, i: int) -> str:
    if periods.seen[i] == periods.last[i] and i + 1 < periods.seen.size:
        cause = "no unit seen in it was seen in a later period"
    elif periods.seen[i] == periods.first[i] and i:
        cause = "no unit seen in it had been seen before"
    else:
        cause = "too few units were recaptured within it"
    return f"{cause}, so N is infinite and there is no survival or arrivals next to it"
