"""The command that writes a workbook to fill in."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bayescr.cli.printing import say
from bayescr.core.atomic import require_writable, write_bytes
from bayescr.core.errors import InputError, printable
from bayescr.plants.read.template import template_bytes


def template(
    output: Annotated[
        str, Option("--output", "-o", metavar="FILE", help="The workbook to write.")
    ] = "count.xlsx",
    totals: Annotated[
        bool, Option("--totals", help="One sheet of sums, not a row for each area and decoy.")
    ] = False,
) -> None:
    """Write a workbook to fill in, with an example."""
    if Path(output).suffix.lower() != ".xlsx":
        raise InputError(f"{printable(output)}: the template is a workbook. End its name in .xlsx.")
    require_writable(output)
    # It may have been filled in since it was first written.
    if Path(output).exists():
        raise InputError(f"{printable(output)}: this file exists. Choose another name with -o.")
    write_bytes(output, template_bytes(totals))
    say(f"Wrote {output}. Replace its example rows, then run: bayescr fit {output}")


COMMANDS = (template,)
