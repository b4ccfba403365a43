"""The command that opens the web page."""

import threading
import webbrowser
from typing import Annotated

from typer import Option

from bayescr.cli.printing import say


def app(
    port: Annotated[
        int, Option(metavar="N", help="By default, any that is free.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Open a page in your browser for a spreadsheet. Nothing leaves this computer."""
    from bayescr.app.server import serve

    def ready(address: str) -> None:
        say(f"The page is at {address} (press Ctrl-C here to stop it).")
        if not no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serve(port, ready)


COMMANDS = (app,)
