"""One flight with all that surrounds it: the operator, the log, the display and the summary."""

import contextlib
import gc
import os
import sys
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from srlf_cli.commands.flying.terminal import Terminal
from srlf_cli.flight.backend import Backend
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.failsafes.events import LOG_BACKLOG, Alarms, describe_error
from srlf_cli.flight.failsafes.handover import FLOWN_ON, HANDED_OVER
from srlf_cli.flight.loop import run_flight
from srlf_cli.flight.operator import Operator
from srlf_cli.flight.outlets import Outlet, ThreadedOutlet
from srlf_cli.flight.record import Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.flight.tick import Controller
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy
from srlf_cli.records.log_writer import LogWriter
from srlf_cli.records.results import Summary
from srlf_cli.records.summary import SummaryBuilder
from srlf_cli.safety.interface import Status

_DISPLAY_PATIENCE = 2.0  # s
_SWITCH_INTERVAL = 0.0005  # s that another thread may keep the interpreter from the control thread


@dataclass(frozen=True)
class Flight:
    """A flight that is ready to start."""

    backend: Backend
    plan: FlightPlan
    policy: Policy
    settings: FlightSettings
    thrust: Callable[[], float]  # the firmware's latest thrust command
    paced: bool = True
    arm: Callable[[], None] = lambda: None
    injected_alarms: Callable[[], Alarms] = dict
    on_record: Callable[[Record], None] = lambda record: None  # on the control path, so it must be instant


class Flown(NamedTuple):
    summary: Summary
    log_problem: str  # why the log is not whole; empty if it is

    @property
    def ok(self) -> bool:
        return self.summary.ok and not self.log_problem


def fly_recorded(flight: Flight, writer: LogWriter, terminal: Terminal, title: str) -> Flown:
    """Returns once the motors have stopped. It closes the log."""
    controller = Controller(flight.plan, flight.policy, flight.settings)
    failure: Exception | None = None
    terminal.say(f"Log     {writer.path}")
    with terminal.flight_view(flight.plan, title, flight.paced) as show, Operator() as operator:
        session = _Session(flight, operator, writer, show)
        try:
            with _undisturbed():
                flight.arm()
                run_flight(flight.backend, flight.plan.room, controller, session.emit, session.alarms)
        except Exception as error:
            if {FLOWN_ON, HANDED_OVER}.isdisjoint(getattr(error, "__notes__", ())):
                raise
            failure = error
        finally:
            log_problem = session.log.close()
            session.display.close()
            if not log_problem:  # closing a stalled file would wait on it too
                writer.close()
    if failure is not None:
        where = traceback.extract_tb(failure.__traceback__)[-1]
        raise FlightError(
            f"srlf failed in flight: {describe_error(failure)} (in {Path(where.filename).name}, line {where.lineno}). "
            f"{failure.__notes__[-1]} Please report this, with the log {writer.path}."
        ) from failure
    if log_problem:
        terminal.say(f"The log {writer.path} is not whole: {log_problem}", "bold red")
    return Flown(session.summary.summary(), log_problem)


class _Session:
    def __init__(self, flight: Flight, operator: Operator, writer: LogWriter, show: Callable[[Record], None]) -> None:
        self._flight, self._operator = flight, operator
        self.summary = SummaryBuilder(arena=flight.plan.room.arena)
        self.log = ThreadedOutlet(writer.write, LOG_BACKLOG) if flight.paced else Outlet(writer.write_buffered)
        self.display = ThreadedOutlet(show, _DISPLAY_PATIENCE) if flight.paced else Outlet(show)

    def emit(self, record: Record) -> None:
        if record.filter == Status.INTERRUPTED:  # the solver swallowed the signal
            self._operator.interrupt()
        self.log.put(record)
        self.display.put(record)
        self.summary.add(record)
        self._flight.on_record(record)

    def alarms(self) -> Alarms:
        alarms = self._flight.injected_alarms() | self._operator.alarms()
        if problem := self.log.problem:
            alarms["log_lost"] = problem
        if problem := self.display.problem:
            alarms["display_lost"] = problem
        return alarms


@contextlib.contextmanager
def _undisturbed() -> Iterator[None]:
    """Keep long pauses off the control thread: full garbage collections, other threads, and stray prints."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.freeze()
    try:
        # OSQP prints when it is interrupted, which would block on a stalled terminal and spoil --json.
        with open(os.devnull, "w") as nowhere, contextlib.redirect_stdout(nowhere):  # noqa: PTH123
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(interval)
