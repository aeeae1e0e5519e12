"""What `srlf emulate` tells its user: a line when something happens to the aircraft, and the trace file."""

import contextlib
import csv
import math
from collections.abc import Callable, Iterator
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.sim.emulator.server import Emulator, TrueState


class Narrator:
    def __init__(self, emulator: Emulator, say: Callable[[str], None]) -> None:
        self._emulator, self._say = emulator, say
        self._motors = self._locked = False
        self._faults: frozenset[str] = frozenset()
        self._complaints = 0
        self._clearance = math.inf

    def observe(self, state: TrueState) -> None:
        for line in self._news(state):
            self._say(f"{state.t:8.2f} s  {line}")

    def _news(self, state: TrueState) -> Iterator[str]:
        faults, complaints = self._emulator.world.faults, self._emulator.crazyflie.complaints
        if state.motors and not self._motors:
            self._clearance = math.inf
            yield "motors on"
        self._clearance = min(self._clearance, state.clearance)
        yield from (f"fault: {name}" for name in sorted(faults - self._faults))
        yield from (f"warning: {complaint}" for complaint in complaints[self._complaints :])
        if self._motors and not state.motors:
            yield f"motors off {state.height:.2f} m above the floor; least true clearance {self._clearance:.3f} m"
        if state.locked and not self._locked:
            yield "locked: restart the emulator, as you would the aircraft"
        self._motors, self._locked, self._faults, self._complaints = state.motors, state.locked, faults, len(complaints)


@contextlib.contextmanager
def open_trace(path: Path | None) -> Iterator[Callable[[TrueState], object]]:
    """Gives the call that adds a row, which is on disk at once."""
    if path is None:
        yield lambda state: None
        return
    try:
        file = path.open("x", newline="", encoding="utf-8", buffering=1)
    except OSError as error:
        raise InputError(f"--trace {path}: {error.strerror}. Name a new file in a folder that exists.") from error
    with file:
        writer = csv.writer(file)
        writer.writerow(TrueState._fields)
        yield lambda state: writer.writerow(int(value) if isinstance(value, bool) else value for value in state)
