"""The faults that move a simulated aircraft whatever its motors do."""

import math
from collections.abc import Set

from srlf_cli.arena.room import Room
from srlf_cli.geometry.vectors import ZERO
from srlf_cli.sim.vehicle.parameters import STEP
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.specs.airframes import GRAVITY

_ROLL_OVER_RATE = 8.0  # rad/s
_DRAG_SPEED = 1.0  # m/s
_DRAG_DISTANCES = {"push_out": 0.15, "flyaway": 1.0}  # m past the wall


class Mishaps:
    def __init__(self, room: Room) -> None:
        self._sides = [wall for wall in room.walls if wall.axis < 2]
        self._over: set[str] = set()

    def move(self, aircraft: Quadrotor, faults: Set[str], is_flying: bool) -> bool:
        """Whether one of them has moved it through this step."""
        if "tumble" in faults:
            aircraft.roll = min(aircraft.roll + _ROLL_OVER_RATE * STEP, math.pi)
            aircraft.accelerate((0.0, 0.0, -GRAVITY), 0.0)
            return True
        drag = next((name for name in _DRAG_DISTANCES if name in faults and name not in self._over), None)
        if drag is None or not is_flying:
            return False
        gap, wall = min((wall.sign * (aircraft.position[wall.axis] - wall.level), wall) for wall in self._sides)
        if gap < -_DRAG_DISTANCES[drag]:
            self._over.add(drag)
        speed = 0.0 if drag in self._over else -wall.sign * _DRAG_SPEED
        aircraft.vx, aircraft.vy, aircraft.vz = speed * (wall.axis == 0), speed * (wall.axis == 1), 0.0
        aircraft.accelerate(ZERO, 0.0)
        return True
