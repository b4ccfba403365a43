"""The parameters of a survey, and their draws by class."""

from collections.abc import Mapping

from bayescr.core.estimates import Array, Estimate, Key, Variable, estimate_of_draws

TOTAL: Key = ("H", None)
SIZES = ("H", "H0")


def class_keys(parameter: str, classes: tuple[str, ...]) -> list[Key]:
    """Keys of a parameter that each class has. A lone class goes unnamed."""
    return [(parameter, name if len(classes) > 1 else None) for name in classes]


def as_variables(draws: Mapping[str, Array]) -> dict[str, Variable]:
    """Label draws of shape (chain, draw[, class]), adding the total of each size."""
    variables = {}
    for name, values in draws.items():
        if values.ndim == 2 or values.shape[2] == 1:
            variables[name] = Variable((), values.reshape(values.shape[:2]))
        elif name in SIZES:
            variables[name] = Variable((), values.sum(axis=2))
            variables[f"{name}_class"] = Variable(("class",), values)
        else:
            variables[name] = Variable(("class",), values)
    return variables


def draws_of(variables: Mapping[str, Variable], key: Key, classes: tuple[str, ...]) -> Array:
    """The (chain, draw) array of one parameter."""
    parameter, name = key
    if name is None:
        return variables[parameter].values
    by_class = variables[f"{parameter}_class" if parameter in SIZES else parameter]
    return by_class.values[:, :, classes.index(name)]


def summarise_draws(
    variables: Mapping[str, Variable], classes: tuple[str, ...], level: float
) -> dict[Key, Estimate]:
    """The median, moments and interval of every variable."""
    estimates = {}
    for name, variable in variables.items():
        parameter = name.removesuffix("_class")
        for key in class_keys(parameter, classes) if variable.dims else [(parameter, None)]:
            estimates[key] = estimate_of_draws(draws_of(variables, key, classes), level)
    return estimates
