"""A study's finished replicates, as JSON lines. docs/studies.md describes the format."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from bayescr.core.atomic import PathLike, require_writable, write_bytes
from bayescr.core.errors import InputError, Notice, listed, printable, quote
from bayescr.core.output import storable
from bayescr.studies.design import Outcome
from bayescr.studies.scenario import Scenario
from bayescr.version import __version__

FORMAT, FORMAT_VERSION = "bayescr-checkpoint", 1
_LONGEST_LINE = 10_000_000


class Checkpoint:
    def __init__(self, file: IO[bytes], name: str, scenario: Scenario) -> None:
        self.file, self.name, self.notices = file, name, list[Notice]()
        self._check_header(scenario)

    def stored(self) -> Iterator[Outcome]:
        """What is sound. The rest is left to be computed again, with the same result."""
        damaged, line = 0, b"\n"
        for line in iter(lambda: self.file.readline(_LONGEST_LINE), b""):
            try:
                record = json.loads(line)
                if record.pop("crc") != _crc(record):
                    raise ValueError
                values = [[float(value) for value in row] for row in record["values"]]
                yield Outcome(record["replicate"], record["degenerate"], values, record["codes"])
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                damaged += line.endswith(b"\n")
        if not line.endswith(b"\n"):  # the study was killed in the middle of a line
            self.file.truncate(self.file.tell() - len(line))
        if damaged:
            text = (
                f"{self.name}: {damaged} damaged line(s) were skipped, and their replicates "
                "computed again."
            )
            self.notices.append(Notice("checkpoint-damaged", text))

    def add(self, outcomes: list[Outcome]) -> None:
        self.file.seek(0, os.SEEK_END)
        for outcome in outcomes:
            values = [[storable(v) for v in row] for row in outcome.values]
            record = outcome._replace(values=values)._asdict()  # type: ignore[arg-type]
            self.file.write(json.dumps(record | {"crc": _crc(record)}).encode() + b"\n")
        self.file.flush()

    def _check_header(self, scenario: Scenario) -> None:
        try:
            header = json.loads(self.file.readline(_LONGEST_LINE))
            if header["format"] != FORMAT:
                raise ValueError
            newer = header["format_version"] > FORMAT_VERSION
            stored = {} if newer else dict(header["scenario"])
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError(
                f"{self.name}: this is not a study checkpoint, and was left alone. Name another "
                "file."
            ) from None
        if newer:
            raise InputError(
                f"{self.name}: this checkpoint was written by a newer bayescr. Upgrade bayescr."
            )
        keys = dict.fromkeys([*stored, *scenario.identity])
        if differing := [
            quote(key) for key in keys if stored.get(key) != scenario.identity.get(key)
        ]:
            raise InputError(
                f"{self.name}: this checkpoint belongs to another scenario, which differs in "
                f"{listed(differing)}. It was left alone. Name another file, or restore those "
                "settings."
            )
        if header.get("bayescr_version") != __version__:
            text = (
                f"{self.name} was begun by bayescr {quote(header.get('bayescr_version'))}. Its "
                "replicates were kept as they are."
            )
            self.notices.append(Notice("checkpoint-version", text))


@contextmanager
def open_checkpoint(path: PathLike, scenario: Scenario) -> Iterator[Checkpoint]:
    name, target = printable(str(path)), Path(path)
    require_writable(path)
    with _locked(target, name):
        if not target.exists() or not target.stat().st_size:
            header = {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "bayescr_version": __version__,
            }
            contents = {"scenario": scenario.identity, "rows": scenario.rows()}
            write_bytes(path, json.dumps(header | contents).encode() + b"\n")
        try:
            file = target.open("rb+")
        except OSError as error:
            raise InputError(
                f"{name}: cannot be opened ({error.strerror}). Name another file."
            ) from None
        with file:
            yield Checkpoint(file, name, scenario)


@contextmanager
def _locked(path: Path, name: str) -> Iterator[None]:
    """The system frees the lock when its process ends, even by a kill."""
    from filelock import FileLock, Timeout

    lock = FileLock(path.resolve().with_name(f".{path.resolve().name}.lock"), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{name}: another study is using this checkpoint. Wait for it to end."
        ) from None
    except (OSError, NotImplementedError):
        pass  # some network file systems have no locks
    try:
        yield
    finally:
        with suppress(OSError):  # Windows cannot remove an open file, and releasing does it there
            Path(lock.lock_file).unlink()
        lock.release()


def _crc(record: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(record, sort_keys=True).encode())
