"""Hand a compiled log density to nutpie.

nutpie's own route compiles the whole model twice more in every process, to wrap it in C functions.
Here one pair of C functions, cached on disk, calls any model by its address. That leans on the
insides of nutpie and Numba. Where those differ from what is expected, nutpie calls the same
machine code through Python instead, which gives the same draws more slowly.
"""

import dataclasses
import functools
import threading
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic
from nutpie.compile_pymc import CompiledPyMCModel
from nutpie.compiled_pyfunc import from_pyfunc

from bayescr.core.estimates import Array

_VECTOR = types.float64[::1]
_SLOPES = types.Tuple([_VECTOR])(_VECTOR, _VECTOR)
_DOUBLES, _WORDS = types.CPointer(types.float64), types.CPointer(types.int64)
# nutpie takes a positive code for a step to reject, and a negative one for a fault.
_NOT_FINITE = 3
_intrinsic: Any = intrinsic  # its stubs expect the typing context at every call
_compiling = threading.Lock()


def sampler_model(slopes: Any, packed: Array, start: Callable[[int], Array], size: int) -> Any:
    """``slopes(point, packed)`` is a Numba function. The trace will hold only ``point``."""
    packed = np.ascontiguousarray(packed, dtype=float)
    with _compiling:
        slopes(start(0), packed)  # compiles it, or loads it from PyTensor's cache
        try:
            return _through_c(slopes, packed, start, size)
        except (AttributeError, RuntimeError, TypeError, ValueError, numba.NumbaError):
            return _through_python(slopes, packed, start, size)


def _through_python(slopes: Any, packed: Array, start: Callable[[int], Array], size: int) -> Any:
    def log_density(point: Array) -> tuple[float, Array]:
        (both,) = slopes(point, packed)
        return both[-1], both[:-1]

    return from_pyfunc(
        size,
        lambda: log_density,
        lambda *_: lambda point: {"point": point.copy()},
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=start,
    )


def _through_c(slopes: Any, packed: Array, start: Callable[[int], Array], size: int) -> Any:
    (code,) = slopes.overloads.values()
    # PyTensor's function takes *args, a tuple that machine code passes as its members.
    given = code.signature.args
    if code.signature.return_type(*(given[0] if len(given) == 1 else given)) != _SLOPES:
        raise TypeError(code.signature)
    address = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
    log_density, copy = _c_functions()
    known = {
        "compiled_logp_func": log_density,
        "compiled_expand_func": copy,
        "initial_point_func": start,
        "user_data": np.array([address, packed.size, packed.ctypes.data], dtype=np.int64),
        # These two keep alive what the addresses point to.
        "shared_data": {"packed": packed},
        "logp_func": slopes,
        "shape_info": (["point"], [slice(0, size)], [(size,)]),
        "n_expanded": size,
        "_n_dim": size,
        "_shapes": {"point": (size,)},
        "_coords": {},
    }
    return CompiledPyMCModel(
        **dict.fromkeys(each.name for each in dataclasses.fields(CompiledPyMCModel)) | known
    )


@functools.cache
def _c_functions() -> tuple[Any, Any]:
    log_density = types.int64(types.int64, _DOUBLES, _DOUBLES, _DOUBLES, _WORDS)
    copy = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, _WORDS)
    return numba.cfunc(log_density, cache=True)(_log_density), numba.cfunc(copy, cache=True)(_copy)


def _log_density(size: Any, point: Any, gradient: Any, value: Any, words: Any) -> int:
    packed = numba.carray(_doubles_at(words[2]), words[1])
    try:
        (both,) = _call_at(words[0], numba.carray(point, size), packed)
    except Exception:
        return _NOT_FINITE
    total = value[0] = both[size]
    for i in range(size):
        gradient[i] = both[i]
        total += both[i]
    return 0 if np.isfinite(total) else _NOT_FINITE


def _copy(size: Any, expanded: Any, point: Any, out: Any, words: Any) -> int:
    for i in range(size):
        out[i] = point[i]
    return 0


@_intrinsic
def _doubles_at(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(_DOUBLES))

    return _DOUBLES(types.int64), generate


@_intrinsic
def _call_at(typing: Any, address: Any, point: Any, packed: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention, kinds = context.call_conv, (_SLOPES.return_type, _SLOPES.args)
        pointer = convention.get_function_type(*kinds).as_pointer()
        function = builder.inttoptr(arguments[0], pointer)
        status, result = convention.call_function(builder, function, *kinds, arguments[1:])
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return _SLOPES.return_type(types.int64, *_SLOPES.args), generate
