"""Progress on standard error, shown only where someone is watching."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def counting(label: str, total: int | None, show: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances a progress bar."""
    if not show:
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    extra = TimeElapsedColumn() if total is None else MofNCompleteColumn()
    with Progress(
        *Progress.get_default_columns(),
        extra,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=False,
        redirect_stderr=False,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda steps: bar.advance(task, steps)


@contextmanager
def waiting(label: str, show: bool) -> Iterator[None]:
    """Show that a step of unknown length is under way."""
    with counting(label, None, show):
        yield
