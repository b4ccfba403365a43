"""The random variables of a survey that PyMC does not have.

Their draws are PyTensor graphs, so every backend runs them. Their densities are written in logs of
the chances, which stay finite where a chance rounds to 0 or 1.
"""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.abstract import _logprob
from pytensor.gradient import disconnected_grad

Tensor = Any
Tensors = Mapping[str, Tensor]
# The log of zero, kept finite so that gradients stay finite too.
IMPOSSIBLE = -1e30
# NumPy draws no Poisson above 9e18, which the vague size prior now and then exceeds.
_LARGEST_RATE = 1e18


def log_chances(probability: Tensor, odds: Tensor | None = None) -> tuple[Tensor, Tensor]:
    """The logs of a probability and its complement, after multiplying its odds."""
    log_yes, log_no = pt.log(probability), pt.log1p(-probability)
    if odds is None:
        return log_yes, log_no
    log_sum = pt.log1p((odds - 1) * probability)
    return log_yes + pt.log(odds) - log_sum, log_no - log_sum


def log_factorial(count: Tensor) -> Tensor:
    return pt.gammaln(count + 1.0)


def times(count: Tensor, log_chance: Tensor) -> Tensor:
    """count × log(chance), where no event of an impossible kind is no surprise."""
    return pt.switch(pt.eq(count, 0), 0.0, count * log_chance)


def log_sum_over_maybes(log_terms: Tensor, z: Tensor, tilt: Tensor) -> Tensor:
    """log Σ_z exp(log_terms[class, z] + z × tilt[class])."""
    terms = log_terms + tilt[:, None] * z
    top = disconnected_grad(terms.max(axis=1))
    return top + pt.log(pt.exp(terms - top[:, None]).sum(axis=1))


class Law(pm.SymbolicRandomVariable):
    """A distribution with named parameters. A subclass gives ``draw`` and ``log_density``."""

    names: tuple[str, ...]

    @classmethod
    def of(cls, **parameters: Tensor) -> Tensor:
        rng = pytensor.shared(np.random.default_rng())
        inputs = [rng, *map(pt.as_tensor, parameters.values())]
        inner_rng, *inner = (each.type() for each in inputs)
        outputs = cls.draw(inner_rng, dict(zip(parameters, inner, strict=True)))
        axes = ["()" if each.ndim < 2 else "(a)" for each in (*inner, outputs[1])]
        signature = f"[rng],{','.join(axes[:-1])}->[rng],{axes[-1]}"
        op: Self = cls([inner_rng, *inner], list(outputs), extended_signature=signature)
        op.names = tuple(parameters)
        return op(*inputs)

    @staticmethod
    def draw(rng: Tensor, given: Tensors) -> tuple[Tensor, Tensor]:
        raise NotImplementedError

    @staticmethod
    def log_density(value: Tensor, given: Tensors) -> Tensor:
        raise NotImplementedError


@_logprob.register(Law)
def _log_density(op: Law, values: Any, rng: Tensor, *parameters: Tensor, **_: Any) -> Tensor:
    return op.log_density(values[0], dict(zip(op.names, parameters, strict=True)))


def parameters_of(variable: Tensor) -> dict[str, Tensor]:
    """What a `Law` stands on now, which ``pm.do`` may have replaced since it was built."""
    return dict(zip(variable.owner.op.names, variable.owner.inputs[1:], strict=True))


class Plants(Law):
    """The plants of each class by their answer: (interviewed,) yes, maybe and no."""

    name = "multinomial"
    _print_name = ("Multinomial", r"\operatorname{Multinomial}")

    @staticmethod
    def log_shares(given: Tensors) -> list[Tensor]:
        log_counted, log_missed = log_chances(given["p_capture"])
        log_maybe, log_sure = log_chances(given["p_maybe"])
        log_maybe_counted, log_sure_counted = log_chances(given["p_maybe"], given.get("maybe_odds"))
        interviewed = []
        if "p_interview" in given:
            log_interview, log_passed = log_chances(given["p_interview"])
            interviewed, log_counted = [log_counted + log_interview], log_counted + log_passed
        either = pt.log(pt.exp(log_counted + log_maybe_counted) + pt.exp(log_missed + log_maybe))
        return [*interviewed, log_counted + log_sure_counted, either, log_missed + log_sure]

    @staticmethod
    def draw(rng: Tensor, given: Tensors) -> tuple[Tensor, Tensor]:
        shares = pt.exp(pt.stack(pt.broadcast_arrays(*Plants.log_shares(given)), axis=-1))
        shares /= shares.sum(axis=-1, keepdims=True)
        return pm.Multinomial.dist(given["placed"], shares, rng=rng).owner.outputs

    @staticmethod
    def log_density(value: Tensor, given: Tensors) -> Tensor:
        possible = pt.eq(value.sum(axis=-1), given["placed"]) & (value >= 0).all(axis=-1)
        ways = log_factorial(given["placed"]) - log_factorial(value).sum(axis=-1)
        terms = (times(value[..., i], share) for i, share in enumerate(Plants.log_shares(given)))
        return pt.add(pt.switch(possible, ways, -np.inf), *terms)


class Count(Law):
    """Those certainly counted, the maybes that were counted, and a Poisson number of people.

    People interviewed, when known, are among the certain, and the Poisson is of the others.
    """

    name = "count"
    _print_name = ("Count", r"\operatorname{Count}")
    # Whatever the builder knew that is no variable. An operator survives a copy of its model.
    notes: Any

    @staticmethod
    def parts(given: Tensors) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """The certain, the maybes, the log odds that one was counted, and the log of the rate."""
        certain, maybes = given["plants"][..., :-2].sum(axis=-1), given["plants"][..., -2]
        log_odds, log_rate = given["maybe_tilt"], pt.log(given["expected_counted"])
        if "people_interviewed" not in given:
            return certain, maybes, log_odds, log_rate
        log_passed = log_chances(given["p_interview"])[1]
        certain += given["people_interviewed"]
        return certain, maybes, log_odds + log_passed, log_rate + log_passed

    @staticmethod
    def draw(rng: Tensor, given: Tensors) -> tuple[Tensor, Tensor]:
        certain, maybes, log_odds, log_rate = Count.parts(given)
        rng, counted = pm.Binomial.dist(maybes, logit_p=log_odds, rng=rng).owner.outputs
        rng, people = _poisson(rng, pt.exp(log_rate))
        return rng, certain + counted + people

    @staticmethod
    def log_density(value: Tensor, given: Tensors) -> Tensor:
        certain, maybes, log_odds, log_rate = Count.parts(given)
        z, ways = maybe_ways(maybes, value - certain)
        ways -= log_factorial(pt.maximum((value - certain)[:, None] - z, 0))
        # Taking out each row's largest term keeps the sum accurate for a count of millions.
        top = ways.max(axis=1)
        density = log_sum_over_maybes(ways - top[:, None], z, log_odds - log_rate)
        density += (value - certain) * log_rate - pt.exp(log_rate) - maybes * pt.softplus(log_odds)
        return density + pt.switch(value >= certain, top, -np.inf)


def maybe_ways(maybes: Tensor, most: Tensor) -> tuple[Tensor, Tensor]:
    """Each number z of maybes counted, and log C(maybes, z) by class where z is possible."""
    z, limit = pt.arange(maybes.max() + 1), pt.minimum(maybes, most)[:, None]
    ways = log_factorial(maybes)[:, None] - log_factorial(z)
    ways -= log_factorial(pt.maximum(maybes[:, None] - z, 0))
    return z.astype("float64"), pt.switch(z <= limit, ways, IMPOSSIBLE)


class Interviews(Law):
    """The people interviewed: a Poisson share of those counted."""

    name = "poisson"
    _print_name = ("Poisson", r"\operatorname{Poisson}")

    @staticmethod
    def draw(rng: Tensor, given: Tensors) -> tuple[Tensor, Tensor]:
        return _poisson(rng, given["expected_counted"] * given["p_interview"])

    @staticmethod
    def log_density(value: Tensor, given: Tensors) -> Tensor:
        log_rate = pt.log(given["expected_counted"]) + pt.log(given["p_interview"])
        return times(value, log_rate) - pt.exp(log_rate) - log_factorial(value)


def _poisson(rng: Tensor, rate: Tensor) -> tuple[Tensor, Tensor]:
    return pm.Poisson.dist(pt.minimum(rate, _LARGEST_RATE), rng=rng).owner.outputs
