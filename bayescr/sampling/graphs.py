"""PyTensor graphs as plain functions of one flat point, or of many at once."""

import hashlib
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_expression
from pytensor.compile import SharedVariable
from pytensor.compile.ops import ViewOp
from pytensor.graph import Constant, rewrite_graph
from pytensor.graph.replace import clone_replace, vectorize_graph
from pytensor.graph.traversal import ancestors, graph_inputs, toposort

from bayescr.core.coordinates import with_labels
from bayescr.core.estimates import Array

Tensor = Any
_ANY_TENSOR = {"allow_xtensor_conversion": True}
# Draws evaluated at once, which bounds the memory that a model's inner arrays take.
_BLOCK = 2000


def interpreted(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Callable[..., list[Array]]:
    """A function that NumPy evaluates, which for a few calls is sooner than compiling.

    Keyword arguments replace shared variables of those names for one call.
    """
    shared = [each for each in graph_inputs(outputs) if isinstance(each, SharedVariable)]
    shared = [each for each in shared if isinstance(each.type, pt.TensorType)]
    stand_ins = [each.type() for each in shared]
    outputs = clone_replace(list(outputs), dict(zip(shared, stand_ins, strict=True)))
    mode = pytensor.compile.Mode(linker="py", optimizer="merge")
    # Asking for this rewrite before it exists reserves its name, and pymc.dims then cannot load.
    if "pytensor.xtensor" in sys.modules:
        mode = mode.including("lower_xtensor")
    # An operator with a graph inside it would otherwise start the C compiler.
    with pytensor.config.change_flags(cxx=""):
        function = pytensor.function(
            [*inputs, *stand_ins], outputs, mode=mode, on_unused_input="ignore", accept_inplace=True
        )
    lock = threading.Lock()

    def call(*values: Array, **data: Array) -> list[Array]:
        settings = [np.asarray(data.get(v.name, v.get_value(borrow=True)), v.dtype) for v in shared]
        with lock, np.errstate(all="ignore"):
            return function(*values, *settings)

    return call


def for_draws(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Callable[..., list[Array]]:
    """`interpreted`, for inputs and outputs that have a first axis of draws."""
    batches = [pt.tensor(dtype=each.dtype, shape=(None, *each.type.shape)) for each in inputs]
    try:
        stacked = vectorize_graph(_without_views(outputs), dict(zip(inputs, batches, strict=True)))
    except (NotImplementedError, TypeError):  # as for the labelled tensors of pymc.dims
        return _draw_by_draw(interpreted(inputs, outputs))
    function = interpreted(batches, stacked)

    def block(*values: Array, **data: Array) -> list[Array]:
        results = zip(function(*values, **data), outputs, strict=True)
        draws = len(values[0])
        return [np.broadcast_to(r, (draws, *r.shape[r.ndim - o.ndim :])) for r, o in results]

    def call(*values: Array, **data: Array) -> list[Array]:
        starts = range(0, len(values[0]), _BLOCK)
        blocks = [block(*(each[at : at + _BLOCK] for each in values), **data) for at in starts]
        return [np.concatenate(column) for column in zip(*blocks, strict=True)]

    return call


def _draw_by_draw(function: Callable[..., list[Array]]) -> Callable[..., list[Array]]:
    def call(*values: Array, **data: Array) -> list[Array]:
        rows = [function(*draw, **data) for draw in zip(*values, strict=True)]
        return [np.stack(column) for column in zip(*rows, strict=True)]

    return call


def _without_views(outputs: Sequence[Tensor]) -> list[Tensor]:
    """A Deterministic is a view, which PyTensor would vectorise as a Python loop."""
    new: dict[Tensor, Tensor] = {}
    for node in toposort(outputs):
        inputs = [new.get(each, each) for each in node.inputs]
        same = inputs if isinstance(node.op, ViewOp) else node.clone_with_new_inputs(inputs).outputs
        new |= zip(node.outputs, same, strict=True)
    return [new.get(each, each) for each in outputs]


def data_constant(values: Array, name: str) -> Tensor:
    """A constant that compiling treats as data, so that other values find the same cached code."""
    constant = pt.constant(values, name, dtype="float64")
    constant.tag.is_data = True
    return constant


def is_data(variable: Tensor) -> bool:
    return isinstance(variable, SharedVariable) or hasattr(variable.tag, "is_data")


@dataclass(frozen=True)
class Flattened:
    """A model's free variables as slices of one unconstrained ``point``."""

    point: Tensor
    slices: dict[Tensor, Tensor]
    start: Callable[..., list[Array]]

    @classmethod
    def of(cls, model: pm.Model) -> "Flattened":
        starts = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            jitter_rvs=set(),
            default_strategy="support_point",
            return_transformed=True,
        )
        start = interpreted([], [pt.as_tensor(each, **_ANY_TENSOR) for each in starts])
        shapes = [np.shape(each) for each in start()]
        ends = np.cumsum([0, *(int(np.prod(shape)) for shape in shapes)]).tolist()
        point, slices = pt.vector("point", shape=(ends[-1],), dtype="float64"), {}
        for variable, shape, low, high in zip(model.free_RVs, shapes, ends, ends[1:], strict=False):
            part = point[low:high] if shape else point[low]
            part = part.reshape(shape) if len(shape) > 1 else part
            slices[model.rvs_to_values[variable]] = part.astype(variable.dtype)
        return cls(point, slices, start)

    def origin(self, **data: Array) -> Array:
        return np.concatenate([np.ravel(each) for each in self.start(**data)]).astype(float)

    def on_point(self, outputs: Sequence[Tensor]) -> list[Tensor]:
        """Graphs of the model's value variables, as graphs of the point."""
        plain = [pt.as_tensor(each, **_ANY_TENSOR) for each in outputs]
        return clone_replace(plain, self.slices)


def labelled(model: pm.Model, draws: Mapping[str, Array]) -> xr.Dataset:
    """Draws of a model's variables, with its dimensions and coordinates."""
    variables = {}
    for name, values in draws.items():
        named = model.named_vars_to_dims.get(name) or (None,) * (values.ndim - 2)
        dims = [dim or f"{name}_dim_{axis}" for axis, dim in enumerate(named)]
        variables[name] = (("chain", "draw", *dims), values)
    data = xr.Dataset(variables)
    return with_labels(data, {d: model.coords[d] for d in data.dims if model.coords.get(d)})


def log_priors(model: pm.Model, posterior: xr.Dataset) -> dict[str, Array]:
    """The log prior at each (chain, draw), of every free variable whose draws give it."""
    free = [each for each in model.free_RVs if each.name in posterior]
    stand_ins = {each: each.type() for each in model.free_RVs}
    observed = {each: model.rvs_to_values[each] for each in model.observed_RVs}
    terms = pm.logprob.conditional_logp(stand_ins | observed)
    absent = {value for each, value in stand_ins.items() if each not in free}
    known = [each for each in free if absent.isdisjoint(ancestors([terms[stand_ins[each]]]))]
    if not known:
        return {}
    sums = [pt.as_tensor(terms[stand_ins[each]], **_ANY_TENSOR).sum() for each in known]
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    columns = _at_draws(posterior, {each.name: stand_ins[each] for each in free}, sums)
    return {each.name: column.reshape(shape) for each, column in zip(known, columns, strict=True)}


def log_density_at(model: pm.Model, draws: xr.Dataset) -> Array:
    """The density that a sampler saw at these draws of one chain, Jacobians included."""
    moved = [
        each
        if (to := model.rvs_to_transforms[each]) is None
        else to.forward(each, *each.owner.inputs)
        for each in model.free_RVs
    ]
    stand_ins = {each: each.type() for each in model.free_RVs}
    values = [model.rvs_to_values[each] for each in model.free_RVs]
    moved = clone_replace(moved, stand_ins)
    density = clone_replace(model.logp(), dict(zip(values, moved, strict=True)))
    named = {each.name: value for each, value in stand_ins.items()}
    return _at_draws(draws.expand_dims("chain"), named, [density])[0]


def _at_draws(posterior: xr.Dataset, inputs: dict[str, Tensor], outputs: list[Tensor]) -> Any:
    outputs = rewrite_graph(outputs, include=["local_remove_check_parameter"])
    columns = (posterior[name].to_numpy().astype(each.dtype) for name, each in inputs.items())
    flat = [each.reshape(-1, *each.shape[2:]) for each in columns]
    return for_draws(list(inputs.values()), outputs)(*flat)


def fingerprint(model: pm.Model) -> str:
    """The same for one model with the same data, in any process."""
    digest = hashlib.sha256()
    roots = [*model.basic_RVs, *model.potentials]
    for each in ancestors([*roots, *(model.rvs_to_values[v] for v in model.observed_RVs)]):
        digest.update(str(each.owner and (each.name, str(each.owner.op))).encode())
        if isinstance(each.type, pt.TensorType) and isinstance(each, Constant | SharedVariable):
            digest.update((each.data if isinstance(each, Constant) else each.get_value()).tobytes())
    return digest.hexdigest()[:32]
