"""`plot`: choose the picture that suits a result, and turn it into a file."""

import io
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayescr.core.atomic import PathLike
from bayescr.core.errors import InputError, printable
from bayescr.core.results import Fit, Result
from bayescr.core.style import Canvas
from bayescr.plants import plots as survey_plots
from bayescr.plants.analysis.change import Change
from bayescr.plants.analysis.comparison import Comparison
from bayescr.plants.analysis.planning import Plan
from bayescr.plants.analysis.sensitivity import Sensitivity
from bayescr.recapture import plots as classical_plots
from bayescr.recapture.closed.population import RunningEstimate
from bayescr.recapture.open.population import OpenEstimate
from bayescr.studies.runner import Study

# Tried in turn for the scripts that Matplotlib's own font lacks.
_FALLBACK_FONTS = (
    "Noto Sans CJK JP",
    "Droid Sans Fallback",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Nirmala UI",
)
_NO_DATES = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_OF_ONE_QUANTITY: dict[type, Callable[[Canvas, Any], Any]] = {
    Comparison: survey_plots.comparison,
    Sensitivity: survey_plots.sensitivity,
    Change: survey_plots.change,
    Plan: survey_plots.plan,
}


def plot(
    result: Result | Mapping[str, Fit],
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
    if isinstance(result, Fit):
        return survey_plots.posterior(canvas, result, (parameter or "H", class_))
    if isinstance(result, Study):
        return classical_plots.study(canvas, result, parameter, class_)
    if isinstance(result, OpenEstimate | RunningEstimate) and class_ is None:
        return classical_plots.over_time(canvas, result, parameter or "N")
    if parameter is not None or class_ is not None:
        raise InputError(
            "This plot shows the total size only. Leave out the parameter and the class."
        )
    if type(result) in _OF_ONE_QUANTITY:
        return _OF_ONE_QUANTITY[type(result)](canvas, result)
    if (
        isinstance(result, Mapping)
        and result
        and all(isinstance(each, Fit) for each in result.values())
    ):
        return survey_plots.sizes(canvas, list(result.values()), list(map(str, result)))
    if isinstance(result, Result) and result._table()[0].get("parameter") == "N":
        return classical_plots.estimators(canvas, result)
    raise InputError(
        "There is no plot for this. Give a result of bayescr, such as a fit, or a dict of fits."
    )


def image_format(path: PathLike) -> str:
    if (kind := Path(path).suffix[1:].lower()) not in _NO_DATES:
        raise InputError(f"{printable(str(path))}: a plot's name must end in .png, .svg or .pdf.")
    return kind


def render(paint: Callable[[Canvas], Any], kind: str) -> tuple[bytes, bool]:
    """The image, and whether some character is missing from it. No window is opened."""
    import matplotlib as mpl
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
