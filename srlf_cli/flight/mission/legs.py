"""The pieces of path that the built-in tracker follows."""

import math
from collections.abc import Sequence

from srlf_cli.arena.references import Target, WaypointReference
from srlf_cli.flight.inputs import Inputs
from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, norm, scale, wrap_angle

_SPEED = 0.5  # m/s
_ARRIVED_DISTANCE, _ARRIVED_SPEED, _ARRIVED_YAW = 0.06, 0.15, 0.15  # m, m/s, rad
_SETTLE_LIMIT = 3.0  # s; wind or the filter may keep the drone from ever arriving exactly
_LAGGING, _HELD = 0.2, 0.4  # m at which a leg begins to slow, and at which it stands
_PATIENCE = 3.0  # s of waiting, on top of its own length
_STOPPING_TIME = 0.35  # s of travel at its present speed in which the drone can stop
_RUN_UP_ACCELERATION = 0.6  # m/s^2
_RUN_UP_LEAD = 0.3  # s; the tracker takes no acceleration, so the velocity that it is given runs ahead


class Leg:
    """Straight lines through corner points, at a fixed heading."""

    def __init__(self, points: Sequence[Vec], yaw: float, max_speed: float) -> None:
        self._path, self._yaw = WaypointReference(points, min(_SPEED, 0.6 * max_speed)), yaw
        self.end = points[-1]
        self.elapsed = self._waited = 0.0
        self._last = points[0]

    def advance(self, dt: float, inputs: Inputs | None = None) -> Target:
        """With `inputs`, it waits for a drone that the filter holds back, which would otherwise cut the corners."""
        lag = 0.0 if inputs is None or inputs.is_blind else math.dist(inputs.position, self._last)
        pace = clamp((_HELD - lag) / (_HELD - _LAGGING), 0.0, 1.0)
        if self.elapsed >= self._path.span or self._waited > _PATIENCE + self._path.span:
            pace = 1.0
        self.elapsed, self._waited = self.elapsed + pace * dt, self._waited + (1 - pace) * dt
        self._last, velocity, _ = self._path.at(self.elapsed)
        return Target(self._last, scale(velocity, pace), self._yaw)

    def is_over(self, inputs: Inputs, precise: bool = True) -> bool:
        """The path has run out and the drone has settled at its end, or has had its time to."""
        overtime, distance = self.elapsed - self._path.span, math.dist(inputs.position, self.end)
        if overtime < 0:
            return False
        if not precise:
            return inputs.is_blind or overtime > _SETTLE_LIMIT or distance < 2 * _ARRIVED_DISTANCE
        return overtime > _SETTLE_LIMIT or (
            distance < _ARRIVED_DISTANCE
            and norm(inputs.velocity) < _ARRIVED_SPEED
            and abs(wrap_angle(inputs.yaw - self._yaw)) < _ARRIVED_YAW
        )


class RunUp:
    """From rest to a reference's start, arriving at its velocity so that tracking does not open with a lag."""

    def __init__(self, start: Target) -> None:
        self._start = start
        self._seconds = self._left = norm(start.velocity) / _RUN_UP_ACCELERATION
        self.begin = add(start.position, start.velocity, -self._seconds / 2)

    def advance(self, dt: float) -> Target | None:
        """None once it is over."""
        self._left -= dt
        if self._left <= 0:
            return None
        share = 1 - self._left / self._seconds
        position = add(self.begin, self._start.velocity, self._seconds * share * share / 2)
        return Target(position, scale(self._start.velocity, share + _RUN_UP_LEAD / self._seconds), self._start.yaw)


def stopping_place(inputs: Inputs) -> Target:
    return Target(add(inputs.position, inputs.velocity, _STOPPING_TIME), ZERO, inputs.yaw)
