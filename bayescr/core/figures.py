"""`plot`: ask a result for its picture, and turn that into a file."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bayescr.core.atomic import PathLike
from bayescr.core.errors import InputError, printable
from bayescr.core.results import NO_PLOT, Result
from bayescr.core.style import Canvas

# Tried in turn for the scripts that Matplotlib's own font lacks.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Nirmala UI",
)
_NO_DATES = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


def plot(
    result: Result | Mapping[str, Result],
    parameter: str | None = None,
    class_: str | None = None,
    *,
    ax: Any = None,
) -> Any:
    """Draw a result, or a dict of fits side by side.

    Parameters
    ----------
    parameter, class_
        What to show of a fit, a study or an open population. The default is the total size.
    ax
        Matplotlib axes to draw on. Comparisons, sensitivities and studies need two.

    Returns
    -------
    The axes, or an array of them for a plot with two panels.
    """
    import matplotlib.pyplot as plt

    return draw(Canvas(plt.figure, ax), result, parameter, class_)


def draw(
    canvas: Canvas, result: Any, parameter: str | None = None, class_: str | None = None
) -> Any:
    whole = parameter is None and class_ is None
    if isinstance(result, Result):
        return result._plot(canvas) if whole else result._plot_part(canvas, parameter, class_)
    kinds = {type(each) for each in result.values()} if isinstance(result, Mapping) else set()
    if whole and len(kinds) == 1 and issubclass(kind := kinds.pop(), Result):
        return kind._plot_of(canvas, result)
    raise InputError(NO_PLOT if whole else "Give one result to plot a parameter or a class.")


def image_format(path: PathLike) -> str:
    if (kind := Path(path).suffix[1:].lower()) not in _NO_DATES:
        raise InputError(f"{printable(str(path))}: a plot's name must end in .png, .svg or .pdf.")
    return kind


def render(paint: Callable[[Canvas], Any], kind: str) -> tuple[bytes, bool]:
    """The image, and whether some character is missing from it. No window is opened."""
    mpl = _import_matplotlib()
    from matplotlib.figure import Figure
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    settings: Any = {
        "font.family": ["DejaVu Sans", *(f for f in _FALLBACK_FONTS if f in installed)]
    }
    settings |= {"svg.hashsalt": "bayescr", "text.usetex": False}
    with mpl.rc_context(settings), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure, content = np.ravel(paint(Canvas(Figure)))[0].figure, io.BytesIO()
        figure.savefig(content, format=kind, dpi=150, metadata=_NO_DATES[kind])
        missing = any("missing from" in str(each.message) for each in caught)
        if missing and kind == "svg":
            # Left as text, the labels are drawn by the viewer's own fonts.
            content, missing, mpl.rcParams["svg.fonttype"] = io.BytesIO(), False, "none"
            figure.savefig(content, format=kind, metadata=_NO_DATES[kind])
    return content.getvalue(), missing


def _import_matplotlib() -> Any:
    """Files need no backend, but the import fails if Jupyter named one that is not installed."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib as mpl
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            mpl.rcParams["backend"] = backend
    return mpl
