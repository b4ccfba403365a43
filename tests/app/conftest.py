import os
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.browser import browser  # noqa: F401
from tests.support import ROOT

# `bayescr app`, which logs what it binds, writes and imports. Its workers run this file too.
WATCHED = """
import os, sys

def watch(event, arguments):
    written = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
    if written and isinstance(arguments[0], str) and "__pycache__" not in arguments[0]:
        os.write(1, f"wrote {arguments[0]}\\n".encode())
    elif event == "socket.bind":
        os.write(1, f"bound {arguments[1][0]}\\n".encode())
    elif event == "import" and arguments[0] in ("pymc", "pytensor"):
        os.write(1, f"imported {arguments[0]}\\n".encode())

sys.addaudithook(watch)
if __name__ == "__main__":
    from bayescr.cli.main import main
    main()
"""


class Server(NamedTuple):
    url: str
    log: Path


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    (folder / "watched.py").write_text(WATCHED)
    command = [sys.executable, "watched.py", "app", "--no-browser"]
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(ROOT)}, "text": True}
    with (
        (folder / "log").open("a") as log,
        subprocess.Popen(command, stdout=log, stderr=subprocess.PIPE, **options) as process,
    ):
        try:
            yield Server(re.search(r"http\S+(?=/ )", process.stderr.readline())[0], folder / "log")
        finally:
            process.terminate()
        # The stream ends only when the workers, which share it, have ended too.
        assert "Traceback" not in process.communicate(timeout=60)[1]
