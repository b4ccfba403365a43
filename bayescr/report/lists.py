"""The short report on an estimate from linked lists: one self-contained HTML page."""

import base64

from bayescr.core.atomic import PathLike, write_bytes
from bayescr.core.errors import InputError, printable
from bayescr.core.figures import render
from bayescr.core.view import percent
from bayescr.recapture.lists import views
from bayescr.recapture.lists.result import ListsEstimate
from bayescr.report.html import environment
from bayescr.version import __version__

_TITLE = "Population estimate from linked lists"


def write_lists_report(result: ListsEstimate, path: PathLike, *, title: str = _TITLE) -> None:
    """Write a short report on what `linked_lists` returned, as one HTML file."""
    write_bytes(path, lists_report(result, title).encode())


def lists_report(result: ListsEstimate, title: str = _TITLE) -> str:
    """The page, as text."""
    if not isinstance(result, ListsEstimate):
        raise InputError("Give what bayescr.linked_lists returned. For surveys, use write_report.")
    overlaps = result._overlaps
    return (
        environment()
        .get_template("lists.html")
        .render(
            title=printable(str(title)),
            answer=result._answer(),
            warnings=[(code, printable(message)) for code, message in result.warnings],
            size=views.size_view(result),
            lists=views.lists_view(overlaps),
            models=views.models_view(result),
            sensitivity=views.sensitivity_views(result),
            size_image=_picture(result, "N"),
            overlaps_image=_picture(result, "overlaps"),
            level=percent(result.level),
            grouped=bool(overlaps.groups),
            averaged=result.method == "average",
            version=__version__,
        )
    )


def _picture(result: ListsEstimate, part: str) -> str:
    svg, _ = render(lambda canvas: result._plot_part(canvas, part, None), "svg")
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
