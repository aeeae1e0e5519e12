"""Progress on standard error: a bar in a terminal, and otherwise a plain line for each tenth."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

_PATIENCE = 1.0  # s; with the start-up before it, a user waits for two


@contextlib.contextmanager
def working(title: str) -> Iterator[None]:
    """For work of unknown length. If it lasts, a terminal shows a spinner with the time that it has taken."""
    console = Console(stderr=True)
    columns = (SpinnerColumn(), TextColumn(title, markup=False), TimeElapsedColumn())
    spinner = Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False)
    spinner.add_task("", total=None)
    timer = threading.Timer(_PATIENCE, spinner.start if console.is_terminal else lambda: None)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        spinner.live.stop()


@contextlib.contextmanager
def progress(title: str, total: float) -> Iterator[Callable[[float, str], None]]:
    """Gives a function to call with the amount done and a note."""
    console = Console(stderr=True)
    heading, notes = TextColumn(title, markup=False), TextColumn("{task.description}", markup=False)
    columns = (heading, BarColumn(), TaskProgressColumn(), TimeRemainingColumn(elapsed_when_finished=True), notes)
    bar = Progress(*columns, console=console, refresh_per_second=2)
    task, tenths = bar.add_task("", total=total), 0

    def show(done: float, note: str) -> None:
        nonlocal tenths
        bar.update(task, completed=done, description=note)
        if not console.is_terminal and (reached := min(int(10 * done / total), 10)) > tenths:
            tenths = reached
            console.out(f"{title} {10 * reached}% {note}".rstrip(), highlight=False)

    with bar if console.is_terminal else contextlib.nullcontext():
        yield show
