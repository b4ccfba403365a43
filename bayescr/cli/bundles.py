"""Let a command take a dataclass of options, so that each shared group is declared once."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def with_bundles(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and rebuild the dataclass for the call."""
    flat, bundles = [], {}
    for name, parameter in inspect.signature(command).parameters.items():
        kind: Any = parameter.annotation
        fields = inspect.signature(kind).parameters if is_dataclass(kind) else None  # type: ignore[arg-type]
        flat += [
            p.replace(kind=p.KEYWORD_ONLY)
            for p in ([parameter] if fields is None else fields.values())
        ]
        if fields is not None:
            bundles[name] = kind, list(fields)

    @wraps(command)
    def wrapper(**given: Any) -> None:
        built = {
            name: kind(**{f: given.pop(f) for f in names})
            for name, (kind, names) in bundles.items()
        }
        command(**built, **given)

    wrapper.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in flat}
    return wrapper
