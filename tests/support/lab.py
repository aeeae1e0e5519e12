"""An emulated lab for tests: the emulator on a thread of the test, with its true state on record."""

import contextlib
import socket
import threading
import time

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.backend import Setpoint
from srlf_cli.hardware.addresses import with_addresses
from srlf_cli.hardware.backend import HardwareBackend
from srlf_cli.hardware.preflight.stages import check_hardware
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.sim.emulator.server import Emulator, Options

# The start is off both axes, so that a swapped or negated one shows. The circle is low, to keep flights short.
ROOM = {
    "bounds": {"min": [-2, -1.5, 0], "max": [2, 1.5, 2]},
    "drone": {"start": [0.9, -0.4]},
    "mocap": {"body": "cf1"},
    "safety": {"disturbance": 0.5},
    "reference": {"type": "circle", "center": [0.4, -0.4, 0.6], "radius": 0.5, "period": 12},
    "obstacles": [{"name": "post", "shape": "cylinder", "center": [-1, 0.8, 1], "radius": 0.1, "height": 2}],
}
# A busy machine's stalls widen Lighthouse's standoffs until they would fill that room.
_FOR_LIGHTHOUSE = {
    "bounds": {"min": [-2, -2.5, 0], "max": [3, 2, 3]},
    "reference": ROOM["reference"] | {"center": [0.4, -0.4, 1.5]},
    "safety": {"disturbance": 0.5},
}
CLIMB = Setpoint((0.0, 0.0, 0.4), 0.0, (0.0, 0.0, 0.0))


def stream(backend, setpoint, seconds):
    until = backend.now() + seconds
    while backend.now() < until:
        backend.send(setpoint)
        backend.wait_until(backend.now() + 0.05)


def room(**changes):
    """ROOM with some sections replaced. `drone` and `mocap` are merged instead."""
    merged = {key: ROOM[key] | changes.pop(key, {}) for key in ("drone", "mocap")}
    return ROOM | (_FOR_LIGHTHOUSE if changes.get("positioning") == "lighthouse" else {}) | merged | changes


def wait_until(condition, seconds=30.0):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.01)


@contextlib.contextmanager
def silent_port(kind):
    """A port of our own at which nothing ever answers."""
    with socket.socket(socket.AF_INET, kind) as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


class Lab:
    def __init__(self, true_room=ROOM, **options):
        self.room = true_room
        self.emulator = Emulator(Arena.model_validate(true_room), Options(**options))
        self.world, self.crazyflie = self.emulator.world, self.emulator.crazyflie
        self.states = []
        self._done = threading.Event()
        self._thread = threading.Thread(
            target=self.emulator.run, args=(self.states.append, self._done.is_set), daemon=True
        )

    def __enter__(self):
        self.emulator.__enter__()
        self._thread.start()
        wait_until(lambda: self.states)
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join(5)
        self.emulator.__exit__()

    def arena(self, believed_room=None):
        """The arena that srlf is given, which may be wrong about the lab."""
        arena = Arena.model_validate(believed_room or self.room)
        return with_addresses(arena, self.emulator.uri, self.emulator.mocap_host or None)

    def inject(self, *faults):
        """These faults are in force from now on, and no others."""
        self.world.faults = frozenset(faults)

    def run_for(self, seconds):
        until = self.states[-1].t + seconds
        wait_until(lambda: self.states[-1].t >= until)

    @property
    def powered(self):
        """The states in which the motors ran."""
        return [state for state in self.states if state.motors]

    @contextlib.contextmanager
    def preflight(self, believed_room=None):
        """A connected back end, and its checklist by name."""
        arena = self.arena(believed_room)
        with HardwareBackend(arena) as backend:
            plan = FlightPlan(Room(arena), backend.plant, detour=False)
            yield backend, {check.name: check for check in check_hardware(backend, plan)}
