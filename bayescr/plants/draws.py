"""The parameters of a survey, and their draws by class."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from bayescr.core.estimates import Array, Estimate, Key, Variable, estimate_of_draws
from bayescr.plants.parts import Parts

TOTAL: Key = ("H", None)
SIZES = ("H", "H0")


def class_keys(parameter: str, classes: tuple[str, ...]) -> list[Key]:
    """Keys of a parameter that each class has. A lone class goes unnamed."""
    return [(parameter, name if len(classes) > 1 else None) for name in classes]


def keys_of(parameter: str, parts: Parts) -> list[Key]:
    """A size has a key for every part, and any other parameter one for each row."""
    if parameter in SIZES:
        return [(parameter, name) for name in parts.every]
    return class_keys(parameter, parts.names)


def as_variables(draws: Mapping[str, Array]) -> dict[str, Variable]:
    """Label draws of shape (chain, draw[, class]), adding the total of each size."""
    variables = {}
    for name, values in draws.items():
        if values.ndim == 2 or values.shape[2] == 1:
            variables[name] = Variable((), values.reshape(values.shape[:2]))
        elif name in SIZES:
            variables[name] = Variable((), _summed(values, range(values.shape[2])))
            variables[f"{name}_class"] = Variable(("class",), values)
        else:
            variables[name] = Variable(("class",), values)
    return variables


def draws_of(variables: Mapping[str, Variable], key: Key, parts: Parts) -> Array:
    """The (chain, draw) array of one parameter."""
    parameter, name = key
    if name is None:
        return variables[parameter].values
    by_class = variables[f"{parameter}_class" if parameter in SIZES else parameter]
    return _summed(by_class.values, parts.every[name].rows)


def summarise_draws(
    variables: Mapping[str, Variable], parts: Parts, level: float
) -> dict[Key, Estimate]:
    """The median, moments and interval of every variable."""
    keys = [
        key
        for name, variable in variables.items()
        for key in (
            keys_of(name.removesuffix("_class"), parts) if variable.dims else [(name, None)]
        )
    ]
    return {
        key: estimate_of_draws(draws_of(variables, key, parts), level)
        for key in dict.fromkeys(keys)
    }


def _summed(values: Array, columns: Iterable[int]) -> Array:
    """NumPy sums along a short last axis far more slowly."""
    return reduce(np.add, (values[:, :, column] for column in columns))
