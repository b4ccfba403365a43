"""Hand a table of a scenario to a function, whose arguments say which keys it may have."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

from bayescr.core.errors import FieldError, closest, listed, quote


def call_with(
    function: Callable[..., Any], table: Any, name: str, also: Collection[str] = ()
) -> Any:
    """``also`` names keys that were taken out earlier, and may be what a misspelling meant."""
    if not isinstance(table, Mapping):
        raise FieldError(f"this must be a table. Begin it with [{name}].", name)
    parameters = inspect.signature(function).parameters
    known = [*parameters, *also]
    for key in table:
        if key not in parameters:
            guess = closest(str(key), known, 0.6)
            remedy = (
                f"Did you mean {quote(guess)}?" if guess else f"Choose from {listed(known, 20)}."
            )
            raise FieldError(f"this is not a known key of {name}. {remedy}", str(key))
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in table:
            raise FieldError(f"this is missing from {name}. Add it.", key)
    return function(**table)
