"""Run tasks on a Dask cluster, and never wait for one that cannot finish them."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from bayescr.core.errors import InputError, WorkerError, quote
from bayescr.version import __version__

T = TypeVar("T")
# How long to wait for a scheduler to answer, and for a cluster to have a worker.
PATIENCE = 15


def on_cluster(
    function: Callable[..., T], tasks: Iterator[tuple[Any, ...]], address: str
) -> Iterator[T]:
    # Being local, this is sent whole, and so runs where bayescr is missing. The scheduler sees
    # only bytes, and needs no bayescr either.
    def call(version: str, work: bytes) -> tuple[str | None, Any]:
        try:
            from bayescr.version import __version__ as own
        except ImportError:
            return "has no bayescr", None
        if own != version:
            return f"has bayescr {own}", None
        job, arguments = pickle.loads(work)
        return None, job(*arguments)

    def submit(task: tuple[Any, ...]) -> Any:
        return client.submit(call, __version__, pickle.dumps((function, task)), pure=False)

    with _connected(address) as client:
        threads = _threads(client, address)
        for problem, _ in client.run(call, __version__, pickle.dumps((int, ()))).values():
            _require_sound(problem, address)
        pending = list(map(submit, islice(tasks, 4 * max(threads, 4))))
        while pending:
            # A worker may have joined since the check.
            problem, result = _result(client, pending.pop(0), address)
            _require_sound(problem, address)
            yield result
            pending += map(submit, islice(tasks, 1))


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install bayescr with its extra, '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {quote(address)}. Check the address."
        ) from None
    # Dask logs a traceback for what the one message below says.
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield client
    except KilledWorker:
        raise WorkerError(
            f"The workers at {quote(address)} keep dying, perhaps for want of memory."
        ) from None
    except (OSError, CancelledError, ClosedClientError):
        raise _lost(address) from None
    finally:
        client.close()
        for log, level in levels.items():
            log.setLevel(level)


def _lost(address: str) -> WorkerError:
    return WorkerError(f"The Dask scheduler at {quote(address)} stopped answering. Start it again.")


def _threads(client: Any, address: str) -> int:
    deadline = time.monotonic() + PATIENCE
    while True:
        if client.status != "running":
            raise _lost(address)
        if threads := sum(client.nthreads(callback_timeout=PATIENCE).values()):
            return int(threads)
        if time.monotonic() > deadline:
            raise WorkerError(
                f"The Dask cluster at {quote(address)} has had no worker for {PATIENCE} s. Start "
                "some, and run again."
            )
        time.sleep(0.2)


def _result(client: Any, future: Any, address: str) -> Any:
    while True:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            _threads(client, address)


def _require_sound(problem: str | None, address: str) -> None:
    if problem:
        raise InputError(
            f"A worker of the Dask cluster at {quote(address)} {problem}. Install bayescr "
            f"{__version__}, as here, on every worker."
        )
