"""Take a user's PyMC distribution or tensor into a model, or refuse one that would mislead."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pytensor.compile.ops import ViewOp
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import Elemwise

from bayescr.core.errors import InputError, listed, quote
from bayescr.plants.model.distributions import Tensor
from bayescr.plants.priors import Described


def is_distribution(model: pm.Model, value: Tensor) -> bool:
    """Whether this was made with ``.dist()``, and so is in no model yet."""
    kinds = (pm.SymbolicRandomVariable, pt.random.op.RandomVariable)
    return (
        value.owner is not None
        and isinstance(value.owner.op, kinds)
        and value not in model.basic_RVs
    )


def described(model: pm.Model, prior: Tensor) -> Described:
    if is_distribution(model, prior):
        return Described(f"PyMC {str_for_dist(prior).rpartition('~ ')[2]}")
    return Described(f"PyMC tensor {prior.name or ''}".strip())


def checked(model: pm.Model, name: str, value: Tensor, dim: str) -> Tensor:
    """A scalar, or one value for each class in the survey's order."""
    if not value.dtype.startswith("float"):
        raise InputError(
            f"{name} needs a continuous prior. For the size it is a prior on the expected size, "
            "such as pm.Gamma.dist or pm.LogNormal.dist."
        )
    if list(_strays(model, value)):
        raise InputError(
            f"{name} depends on a random variable that is not in this model, which would be drawn "
            "afresh at every step. Give that variable a name inside `with pm.Model():`, as in "
            "pm.Normal('effect', 0, 1.5), and call build_model in the same block."
        )
    classes = model.coords[dim]
    value = _by_label(model, name, value, dim) if value.ndim == 1 else value
    shape = shape_of(value)
    if shape not in ((), (1,), (len(classes),)):
        raise InputError(
            f"{name} has shape {shape}. Give a scalar or one value for each of the "
            f"{len(classes)} classes."
        )
    if is_distribution(model, value):
        return value
    return value if shape == value.type.shape else pt.specify_shape(value, shape)


def is_single(value: Tensor) -> bool:
    return shape_of(value) in ((), (1,))


def resized(prior: Tensor, shape: tuple[int, ...]) -> Tensor:
    """A copy, so that one distribution can serve several models."""
    return change_dist_size(prior, shape)


def usual_transform(prior: Tensor) -> Any:
    """The one that PyMC would give this distribution, if any."""
    scratch = pm.Model(model=None)
    copy = scratch.register_rv(change_dist_size(prior, (), expand=True), "prior")
    return scratch.rvs_to_transforms[copy]


def is_positive(prior: Tensor) -> bool:
    """Whether this distribution lies on all of (0, ∞)."""
    transform = usual_transform(prior)
    if not isinstance(transform, pm.distributions.transforms.IntervalTransform):
        return transform is pm.distributions.transforms.log
    lower, upper = transform.args_fn(*prior.owner.inputs)
    return _is_always(lower, 0) and (upper is None or _is_always(upper, np.inf))


def _is_always(bound: Any, number: float) -> bool:
    if bound is None:
        return False
    value = pt.get_underlying_scalar_constant_value(bound, raise_not_constant=False)
    return not hasattr(value, "owner") and bool(value == number)


def shape_of(value: Tensor) -> tuple[int, ...]:
    if None not in value.type.shape:
        return value.type.shape
    return tuple(pt.as_tensor(value.shape).eval(mode="FAST_COMPILE").tolist())


def _strays(model: pm.Model, value: Tensor) -> Iterator[Tensor]:
    """Random variables that nothing samples. A truncation or mixture owns those it is made of."""
    if is_distribution(model, value):
        wraps = isinstance(value.owner.op, pm.SymbolicRandomVariable)
        for each in value.owner.inputs:
            stray = is_distribution(model, each) and not wraps
            yield from [each] if stray else _strays(model, each)
    else:
        found = ancestors([value], blockers=model.basic_RVs)
        yield from (each for each in found if is_distribution(model, each))


def _by_label(model: pm.Model, name: str, value: Tensor, dim: str) -> Tensor:
    """Where the model lists the survey's classes in another order, position is no guide."""
    classes = list(model.coords[dim])
    labels = {other: list(map(str, given or ())) for other, given in model.coords.items()}
    places = {other: [_place(each, given) for each in classes] for other, given in labels.items()}
    in_order = {other for other, at in places.items() if at == list(range(len(labels[other])))}
    moved = {
        other
        for other, at in places.items()
        # Numbers from 0 are positions, though classes with no names are numbered from 1.
        if labels[other][:1] != ["0"] and any(p not in (i, None) for i, p in enumerate(at))
    }
    complete = {other for other, at in places.items() if None not in at} - in_order

    own = _dims_of(model, value)
    if own & complete:
        return value[places[min(own & complete)]]
    if own & in_order or len(classes) == 1:
        return value
    used = set().union(*(_dims_of(model, each) for each in ancestors([value])))
    # Another survey's own coordinate says nothing about a tensor that has no tie to it.
    used |= _dims_served(model, value)
    doubtful = sorted(own & moved) or [
        other
        for other in sorted(complete)
        if len(labels[other]) == len(classes) and (other in used or not other.endswith("::class"))
    ]
    if doubtful:
        raise InputError(
            f"The survey's classes are {listed(map(quote, classes))}, but the model's "
            f"{doubtful[0]!r} coordinate has them in another order, so the order of {name} is "
            "unclear. Put both in one order, or pass pm.Deterministic(..., dims=...) with a "
            "coordinate that names each class, which is matched by label."
        )
    return value


def _place(name: str, labels: list[str]) -> int | None:
    """Of the one label that means this class: as written, in any case, or as its region or kind."""
    if name in labels:
        return labels.index(name)
    plain = [label.strip().casefold() for label in labels]
    for meant in ([name.casefold()], name.casefold().split(": ")):
        if len(found := [at for at, label in enumerate(plain) if label in meant]) == 1:
            return found[0]
    return None


def _dims_of(model: pm.Model, variable: Tensor) -> set[str]:
    named = variable.name is not None and model.named_vars.get(variable.name) is variable
    return set(model.named_vars_to_dims.get(variable.name, ())) - {None} if named else set()


def _dims_served(model: pm.Model, value: Tensor) -> set[str]:
    """Those of the observed variables that stand on the same vector, with no indexing between."""
    vectors = _elementwise_sources(value) & set(model.free_RVs)
    served = (each for each in model.observed_RVs if not vectors.isdisjoint(ancestors([each])))
    return set().union(*(_dims_of(model, each) for each in served))


def _elementwise_sources(value: Tensor) -> set[Tensor]:
    keeps_order = value.owner and isinstance(value.owner.op, Elemwise | ViewOp)
    inputs = value.owner.inputs if keeps_order else ()
    return {value}.union(*map(_elementwise_sources, inputs))
