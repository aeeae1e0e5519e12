"""The faults that move a simulated aircraft whatever its motors do."""

import math
from collections.abc import Set

from srlf_cli.arena.room import Room
from srlf_cli.geometry.vectors import ZERO, Vec, clamp, dot, scale
from srlf_cli.sim.vehicle.parameters import STEP
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.specs.airframes import GRAVITY

_ROLL_OVER_RATE = 8.0  # rad/s
_DRAG_SPEED, _DRAG_GAIN, _MOST_PULL = 1.0, 30.0, 10.0  # m/s; 1/s; m/s^2
_DRAG_DISTANCES = {"push_out": 0.15, "flyaway": 1.0}  # m past the wall


def roll_over(aircraft: Quadrotor) -> None:
    """One step of a tumble."""
    aircraft.roll = min(aircraft.roll + _ROLL_OVER_RATE * STEP, math.pi)
    aircraft.accelerate((0.0, 0.0, -GRAVITY), 0.0)


class Tether:
    """It pulls the aircraft level towards the nearest wall. The IMU feels that, and the firmware flies on."""

    def __init__(self, room: Room) -> None:
        self._sides = [wall for wall in room.walls if wall.axis < 2]
        self._over: set[str] = set()

    def pull(self, aircraft: Quadrotor, faults: Set[str]) -> Vec:
        """In m/s^2."""
        drag = next((name for name in _DRAG_DISTANCES if name in faults and name not in self._over), None)
        if drag is None:
            return ZERO
        gap, wall = min((wall.signed_distance(aircraft.position)[0], wall) for wall in self._sides)
        if gap < -_DRAG_DISTANCES[drag]:
            self._over.add(drag)
        shortfall = _DRAG_SPEED + dot(aircraft.velocity, wall.normal)
        return scale(wall.normal, -clamp(_DRAG_GAIN * shortfall, 0.0, _MOST_PULL))
