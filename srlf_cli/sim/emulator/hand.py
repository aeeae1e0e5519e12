"""Somebody who tilts the grounded drone whenever a client watches its accelerometer, as the tilt test asks."""

import math

from srlf_cli.geometry.vectors import Vec, clamp
from srlf_cli.sim.vehicle.parameters import STEP

_LEAN = math.radians(30)
_SPEED = 1.5  # rad/s
_HOLD = 1.2  # s nose down, then as long on its right side


class Hand:
    def __init__(self) -> None:
        self.roll = self.pitch = 0.0
        self._seconds = 0.0

    @property
    def accelerometer(self) -> Vec:
        """In g. In calm air a multirotor feels only its thrust, which is the same as standing level."""
        upright = math.cos(self.pitch)
        return (-math.sin(self.pitch), upright * math.sin(self.roll), upright * math.cos(self.roll))

    def step(self, tilting: bool) -> None:
        self._seconds = self._seconds + STEP if tilting else 0.0
        nose_down = self._seconds % (2 * _HOLD) < _HOLD
        self.pitch = _approach(self.pitch, _LEAN * (tilting and nose_down))
        self.roll = _approach(self.roll, _LEAN * (tilting and not nose_down))


def _approach(angle: float, goal: float) -> float:
    return angle + clamp(goal - angle, -_SPEED * STEP, _SPEED * STEP)
