"""Find the mode of the surface, and tell a regular one from one on a boundary."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from bayescr.core.estimates import Array
from bayescr.plants.methods.peak.surface import ClassSurface, Slopes

_LOGIT_LIMIT = 30.0
# The search is accepted when one more Newton step would move it less than this many sds.
CONVERGED = 0.02
# An sd of log H above this means a surface too flat for a normal curve to describe.
FLAT = 8.0


@dataclass(frozen=True)
class Mode:
    """The mode, with the negative Hessian in (log H₁ … log H_K, logit q), which is an arrowhead."""

    sizes: Array
    regular: Array
    size_precision: Array
    coupling: Array
    q: float
    # The precision of logit q with the sizes integrated out; 0 when q is on a boundary.
    q_precision: float
    tilt: float
    # How far, in sds, a Newton step would still move the mode.
    remaining: float


def find_mode(surfaces: list[ClassSurface], interviews: tuple[float, float], q_tilts: bool) -> Mode:
    """``interviews`` holds the powers of q and 1 − q, without the counted maybes."""
    yes, no = interviews
    coupled = q_tilts and yes > 0 and any(s.counts.z.size > 1 for s in surfaces)
    q = yes / (yes + no) if yes + no else 0.0
    if not coupled and (plain := _by_newton(surfaces, q, yes + no)) is not None:
        return plain
    sizes, theta = _search(surfaces, interviews, coupled)
    if coupled:
        edge = _value(surfaces, sizes, interviews, _LOGIT_LIMIT)
        if no == 0 and edge >= _value(surfaces, sizes, interviews, theta) - 1e-7:
            theta = _LOGIT_LIMIT
        q = 1.0 if theta >= _LOGIT_LIMIT else float(expit(theta))
    tilt = float(log_expit(-theta)) if coupled else 0.0

    slopes = [surface.at(size, tilt) for surface, size in zip(surfaces, sizes, strict=True)]
    regular = np.array([slope.hh < -(FLAT**-2) for slope in slopes])
    for index, surface in enumerate(surfaces):
        if (edge_size := _better_edge(surface, sizes[index], slopes[index], tilt)) is not None:
            sizes[index], regular[index] = edge_size, False
    _, h, t, hh, ht, tt = np.array(slopes).T
    precision = np.where(regular, -hh, 1.0)
    coupling = q * ht * regular * (coupled and q < 1)
    h = h * regular
    remaining = (h**2 / precision).sum()
    q_precision = 0.0
    if 0 < q < 1:
        spread = q**2 * tt.sum() + (coupling**2 / precision).sum() if coupled else 0.0
        q_precision = (yes + no + coupled * t.sum()) * q * (1 - q) - spread
        slope = yes * (1 - q) - (no + coupled * t.sum()) * q - (coupling * h / precision).sum()
        remaining += slope**2 / q_precision if q_precision > 0 else math.inf
    return Mode(sizes, regular, precision, coupling, q, q_precision, tilt, math.sqrt(remaining))


def _by_newton(surfaces: list[ClassSurface], q: float, trials: float) -> Mode | None:
    """Each class on its own, where all have a plain peak near the start. Most surveys do."""
    peaks = []
    for surface in surfaces:
        counts = surface.counts
        size = counts.rough_people_counted() / counts.rough_capture()
        for _ in range(12):
            if not (counts.found and counts.no and counts.least_people and size > surface.floor):
                return None
            here = surface.at(size, 0.0)
            if here.hh > -1 or abs(step := here.h / -here.hh) > 0.5:
                return None
            size *= math.exp(step)
            if abs(step) < 1e-6:
                break
        else:
            return None
        peaks.append((size, -here.hh))
    sizes, precision = np.array(peaks).T
    return Mode(sizes, sizes > 0, precision, 0 * sizes, q, trials * q * (1 - q), 0.0, 0.0)


def _value(
    surfaces: list[ClassSurface], sizes: Array, interviews: tuple[float, float], theta: float
) -> float:
    tilt = float(log_expit(-theta))
    classes = sum(s.at(size, tilt).value for s, size in zip(surfaces, sizes, strict=True))
    return classes + interviews[0] * float(log_expit(theta)) + interviews[1] * tilt


def _search(
    surfaces: list[ClassSurface], interviews: tuple[float, float], coupled: bool
) -> tuple[Array, float]:
    """Climb from the data's rough estimate. Without ``coupled``, q is left where it starts."""
    from scipy.optimize import minimize

    yes, no = interviews
    counts = [surface.counts for surface in surfaces]
    maybes = sum(c.maybe * c.rough_capture() for c in counts)
    start = [math.log(c.rough_people_counted() / c.rough_capture()) for c in counts]
    floors = np.array([surface.floor for surface in surfaces])
    low = np.append(np.log(floors), -_LOGIT_LIMIT)
    high = np.append(np.log([surface.ceiling for surface in surfaces]), _LOGIT_LIMIT)
    origin = np.clip([*start, math.log((yes + 0.5) / (no + maybes + 0.5))], low, high)

    def evaluate(point: Array) -> tuple[Array, float]:
        tilt = float(log_expit(-point[-1])) * coupled
        sizes = np.maximum(np.exp(point[:-1]), floors).tolist()
        return np.array([s.at(size, tilt) for s, size in zip(surfaces, sizes, strict=True)]), tilt

    # Steps are measured in rough sds, so that every direction has the same curvature.
    first = evaluate(origin)[0]
    scale = np.append(np.maximum(-first[:, 3], 1), (yes + 1) * (no + 1) / (yes + no + 2)) ** -0.5

    def objective(step: Array) -> tuple[float, Array]:
        point = origin + scale * step
        slopes, tilt = evaluate(point)
        value, q = (slopes[:, 0] - first[:, 0]).sum(), expit(point[-1])
        value += coupled * (yes * log_expit(point[-1]) + no * tilt)
        gradient = np.append(
            slopes[:, 1], coupled * (yes * (1 - q) - (no + slopes[:, 2].sum()) * q)
        )
        return -value, -gradient * scale

    bounds = np.column_stack([(low - origin) / scale, (high - origin) / scale])
    options = {"gtol": 1e-5, "ftol": 1e-14, "maxiter": 500}
    found = minimize(
        objective, 0 * origin, jac=True, method="L-BFGS-B", bounds=bounds, options=options
    )
    point = origin + scale * found.x
    return np.maximum(np.exp(point[:-1]), floors), float(point[-1])


def _better_edge(surface: ClassSurface, size: float, here: Slopes, tilt: float) -> float | None:
    """The boundary value of H, if the surface is as high there as at the point found."""
    counts = surface.counts
    # Rounding error grows with the count.
    height = here.value - 1e-7 - 1e-13 * counts.count
    if size <= surface.floor * (1 + 1e-12) + 1e-9:
        return counts.least_people
    if surface.size_prior is None:
        may_be_least = counts.no == 0 or counts.least_people == 0
        if may_be_least and surface.at(surface.floor, tilt).value >= height:
            return counts.least_people
        if counts.found == 0 and surface.at(surface.ceiling, tilt).value >= height:
            return math.inf
    return None
