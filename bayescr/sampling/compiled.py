"""A PyMC model, compiled for nutpie with as little waiting as can be.

Only the log density and its gradient are compiled, and with no data in them, so PyTensor's cache
serves every data set of one shape. The named variables are computed afterwards, all draws at once.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import rewrite_graph
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import toposort

from bayescr.core.errors import NotApplicableError
from bayescr.core.estimates import Array
from bayescr.sampling import native
from bayescr.sampling.graphs import Flattened, Tensor, for_draws, interpreted, is_data, labelled


@dataclass(frozen=True)
class Compiled:
    model: pm.Model
    flat: Flattened
    # (point, packed data) to the gradient followed by the log density.
    slopes: Any
    packed: Callable[..., list[Array]]
    names: list[str]
    variables: Callable[..., list[Array]]
    data: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, model: pm.Model, log_density: Tensor | None = None) -> Self:
        if model.discrete_value_vars or not model.free_RVs:
            raise NotApplicableError(
                "NUTS needs a model with free variables that are all continuous. Sample this one "
                "with pm.sample, and pass the result to bayescr.from_trace."
            )
        flat = Flattened.of(model)
        log_density = model.logp() if log_density is None else log_density
        packed = pt.dvector("packed")
        log_density, parts = _hoisted(flat.on_point([log_density])[0], flat, packed)
        named = [*model.free_RVs, *model.deterministics]
        values = flat.on_point(model.replace_rvs_by_values(named))
        return cls(
            model,
            flat,
            _slopes(log_density, flat.point, packed, check_bounds=model.check_bounds),
            interpreted([], [parts]),
            [each.name for each in named],
            for_draws([flat.point], values),
        )

    def with_data(self, **data: Array) -> Self:
        """Other values for the model's shared variables. The model itself is left as it is."""
        return replace(self, data=self.data | data)

    def for_nutpie(self) -> Any:
        origin = self.flat.origin(**self.data)

        def start(seed: int) -> Array:
            return origin + np.random.default_rng(seed).uniform(-1, 1, origin.size)

        return native.sampler_model(self.slopes, self.packed(**self.data)[0], start, origin.size)

    def posterior(self, points: Array) -> xr.Dataset:
        """Every named variable, at points of shape (chain, draw, free value)."""
        columns = self.variables(points.reshape(-1, points.shape[-1]), **self.data)
        draws = (each.reshape(points.shape[:2] + each.shape[1:]) for each in columns)
        return labelled(self.model, dict(zip(self.names, draws, strict=True)))


def _slopes(log_density: Tensor, point: Tensor, packed: Tensor, *, check_bounds: bool) -> Any:
    checks = "local_check_parameter_to_ninf_switch"
    checks = checks if check_bounds else "local_remove_check_parameter"
    log_density = rewrite_graph(log_density, include=["canonicalize", "stabilize", checks])
    gradient = pytensor.grad(log_density, point, disconnected_inputs="ignore")
    both = pt.concatenate([gradient, log_density[None]])
    # A seed must repeat, and the cache be hit. Fast maths rounds differently in fresh and in cached
    # code, and PyTensor 2 orders its inferred shapes differently in each process.
    mode = pytensor.compile.get_mode("NUMBA").excluding("ShapeOpt")
    with pytensor.config.change_flags(numba__fastmath=False):
        function = pytensor.function([point, packed], [both], mode=mode, on_unused_input="ignore")
    return function.vm.jit_fn


def _hoisted(output: Tensor, flat: Flattened, packed: Tensor) -> tuple[Tensor, Tensor]:
    """Take out whatever depends on data alone, to be computed once and not at every step.

    Returns the graph reading those parts from ``packed``, and the graph that packs them.
    """
    moving: set[Tensor] = {flat.point}
    of_data: set[Tensor] = set()
    parts: dict[Tensor, None] = {}
    for node in toposort([output]):
        of_data.update(filter(is_data, node.inputs))
        if moving.intersection(node.inputs):
            moving.update(node.outputs)
            parts |= dict.fromkeys(each for each in node.inputs if each in of_data)
        elif of_data.intersection(node.inputs):
            of_data.update(node.outputs)
    tensors = [each for each in parts if isinstance(each.type, pt.TensorType)]
    fixed = [each for each in tensors if None not in each.type.shape]
    varying = [each for each in tensors if each not in fixed]
    flat_parts = [each.ravel().astype("float64") for each in (*fixed, *varying)]
    # A header says where each array of varying shape starts and ends, and what shape it has.
    cell, at = 0, sum(2 + each.ndim for each in varying)
    read, header = {}, []
    for each in fixed:
        shape, size = each.type.shape, math.prod(each.type.shape)
        read[each] = packed[at : at + size].reshape(shape) if shape else packed[at]
        at += size
    numbers = packed[: sum(2 + each.ndim for each in varying)].astype("int64")
    for each in varying:
        header += [at, at := at + each.size, *each.shape]
        start, stop, *lengths = (numbers[cell + i] for i in range(2 + each.ndim))
        shape = [
            length if n is None else n for n, length in zip(each.type.shape, lengths, strict=True)
        ]
        read[each], cell = packed[start:stop].reshape(shape), cell + 2 + each.ndim
    read = {k: pt.specify_shape(v, k.type.shape).astype(k.dtype) for k, v in read.items()}
    front = pt.stack(header).astype("float64") if header else pt.zeros(0)
    return clone_replace(output, read), pt.concatenate([front, *flat_parts])
