"""Giving the landing to the firmware, when srlf cannot fly it."""

import contextlib
from collections.abc import Callable
from typing import Protocol, runtime_checkable

from srlf_cli.arena.schema import Bounds
from srlf_cli.flight.backend import Backend, Setpoint
from srlf_cli.flight.failsafes.events import Alarms
from srlf_cli.geometry.vectors import ZERO
from srlf_cli.specs.control import TICK

# Noted on an exception that was raised in flight.
FLOWN_ON = "It flew the landing all the same."
HANDED_OVER = "The landing was handed to the firmware, and srlf did not see how that ended."

_BRAKING = 0.8  # s; the firmware plans from rest
_PEAK_OVER_MEAN = 2.19  # of the planned speed
_PEAK_SPEED = 0.7  # m/s; its position loop allows 1
_SHORTEST = 2.5  # s
_BELOW_FLOOR = 0.1  # m; thrust ends when the time is up, and the aircraft trails its plan
_ASKING = 2.0  # s; without a setpoint for so long, the firmware has locked
_SETTLING = 0.3  # s


@runtime_checkable
class LandsItself(Backend, Protocol):
    def ask_to_land(self, height: float, seconds: float) -> bool:
        """End the setpoints for good, send `land` and then notify-stop. True once the aircraft has said yes."""


def hand_over_landing(backend: Backend, bounds: Bounds, height: float, outside_alarms: Callable[[], Alarms]) -> None:
    """Brake, then have the aircraft go straight down from `height`, past no filter. Returns when the time is up.

    Poses keep flowing meanwhile. The operator can still cut the motors, and then it returns at once.
    """
    if not isinstance(backend, LandsItself):
        return
    goal = bounds.min[2] - _BELOW_FLOOR
    drop = (height if bounds.min[2] <= height <= bounds.max[2] + 1 else bounds.max[2]) - goal
    seconds = max(_PEAK_OVER_MEAN * drop / _PEAK_SPEED, _SHORTEST)
    asking_from, is_taken = backend.now() + _BRAKING, False
    end = asking_from + seconds + _SETTLING
    while (now := backend.now()) < end:
        if now < asking_from:
            backend.send(Setpoint(ZERO, 0.0, ZERO))
        elif not is_taken and now < asking_from + _ASKING:
            is_taken, end = backend.ask_to_land(goal, seconds), now + seconds + _SETTLING
        with contextlib.suppress(Exception):  # it may be the very thing that failed
            if "operator_cut" in outside_alarms():
                return
        backend.wait_until(now + TICK)
