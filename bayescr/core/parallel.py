"""Run independent tasks here, in several processes, or on a Dask cluster."""

from collections.abc import Callable, Generator, Iterable, Iterator
from itertools import islice
from typing import Any, TypeVar

from bayescr.core import limits
from bayescr.core.checks import whole_number
from bayescr.core.errors import InputError, quote

T = TypeVar("T")
_CONNECT_SECONDS = 10


def run_all(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    jobs: int,
    scheduler: str | None = None,
) -> Generator[T, None, None]:
    """Yield the results in order, with few tasks in hand at a time. −1 jobs is every core."""
    if jobs != -1:
        whole_number("jobs", jobs, least=1, most=limits.JOBS)
    if scheduler is not None:
        yield from _on_cluster(function, iter(tasks), scheduler)
    elif jobs == 1:
        yield from (function(*task) for task in tasks)
    else:
        from joblib import Parallel, delayed

        # Its workers do not import the user's script, which so needs no __main__ guard.
        yield from Parallel(n_jobs=jobs, return_as="generator", batch_size=1)(
            delayed(function)(*task) for task in tasks
        )


def _on_cluster(
    function: Callable[..., T], tasks: Iterator[tuple[Any, ...]], address: str
) -> Iterator[T]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A scheduler needs Dask. Install bayescr with its extra, '.[dask]'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"No Dask scheduler answers at {quote(address)}. Check the address."
        ) from None
    with client:
        window = 4 * max(sum(client.nthreads().values()), 4)
        pending = [client.submit(function, *task, pure=False) for task in islice(tasks, window)]
        while pending:
            yield pending.pop(0).result()
            pending += [client.submit(function, *task, pure=False) for task in islice(tasks, 1)]
