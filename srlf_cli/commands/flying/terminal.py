"""What the operator sees. The terminal may close at any moment, and that must end nothing."""

import contextlib
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from rich.console import Console, RenderableType
from rich.live import Live
from rich.text import Text

from srlf_cli.files.messages import printable
from srlf_cli.flight.record import EVENT_SEPARATOR, Phase, Record
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.records.summary import tracking_error
from srlf_cli.views.terminal.dashboard import Dashboard

_KEYS = "l or Ctrl-C: land    space or a second Ctrl-C: cut the motors"
_FRAME_SECONDS = 0.08  # every second tick
_PROGRESS_SECONDS = 5.0


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise BrokenPipeError("the terminal is closed")  # Rich would exit the program


class Terminal:
    """With `json_only`, standard output is kept for the result and all else goes to standard error."""

    def __init__(self, json_only: bool) -> None:
        self._json_only, self._stdout = json_only, sys.stdout
        self._stream = sys.stderr if json_only else sys.stdout
        self.console = _Console(file=self._stream, highlight=False)

    def show(self, renderable: RenderableType) -> None:
        with _tolerating_closure(self._stream):
            self.console.print(renderable)

    def say(self, text: str, style: str = "") -> None:
        """One line that is never wrapped, so that a path in it can be copied."""
        with _tolerating_closure(self._stream):
            self.console.print(Text(printable(text), style), soft_wrap=True)

    def result(self, renderable: RenderableType, plain: dict[str, Any]) -> None:
        if not self._json_only:
            self.show(renderable)
            return
        with _tolerating_closure(self._stdout):
            print(json.dumps(plain, allow_nan=False), file=self._stdout, flush=True)

    @contextlib.contextmanager
    def flight_view(self, plan: FlightPlan, title: str, paced: bool) -> Iterator[Callable[[Record], None]]:
        """Gives the function that shows a record. That function may block or raise."""
        if not (paced and self._stream.isatty() and not self.console.is_dumb_terminal):
            yield _ProgressLines(self.console).add
            return
        dashboard = Dashboard(plan.room.arena, title, _KEYS, plan.target)
        live = Live(
            dashboard,
            console=self.console,
            screen=True,
            auto_refresh=False,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        live.start()
        try:
            yield _Frames(dashboard, live).add
        finally:
            with _tolerating_closure(self._stream):
                live.stop()


class _Frames:
    """Draws just after a tick, when the control thread is asleep and will not compete for the interpreter."""

    def __init__(self, dashboard: Dashboard, live: Live) -> None:
        self._dashboard, self._live, self._drawn_at = dashboard, live, 0.0

    def add(self, record: Record) -> None:
        self._dashboard.add(record)
        if time.monotonic() - self._drawn_at >= _FRAME_SECONDS or record.event or record.outcome:
            self._live.refresh()
            self._drawn_at = time.monotonic()


class _ProgressLines:
    """A line for each new phase and each event, and one every few seconds."""

    def __init__(self, console: Console) -> None:
        self._console, self._phase, self._due = console, "", 0.0

    def add(self, record: Record) -> None:
        for event in record.event.split(EVENT_SEPARATOR) if record.event else ():
            self._print(record, f"event     {event}")
        if record.phase == self._phase and record.t < self._due:
            return
        self._phase, self._due = record.phase, record.t + _PROGRESS_SECONDS
        line = f"{record.phase:<9} at {record.x:5.2f} {record.y:5.2f} {record.z:5.2f}"
        line += f"  clearance {record.judged_clearance:.2f} m ({printable(record.nearest)})"
        self._print(record, f"{line}  error {tracking_error(record):.2f} m" if record.phase == Phase.TRACK else line)

    def _print(self, record: Record, text: str) -> None:
        self._console.print(Text(f"{record.t:7.2f} s  {text}"), soft_wrap=True)


@contextlib.contextmanager
def _tolerating_closure(stream: TextIO) -> Iterator[None]:
    """Once a stream has failed, send it nowhere: what is left in its buffer would spoil the exit code."""
    try:
        yield
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
