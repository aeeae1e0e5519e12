"""What the filters without a memory share. On its own, only the input limit."""

import math
from collections.abc import Sequence

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.geometry.vectors import Vec, is_finite
from srlf_cli.safety.fallback import brake, inputs_are_usable
from srlf_cli.safety.interface import Filtered, Status, Watch
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import Plant

Surfaces = tuple[Sequence[MovingObstacle], bool, int | None]  # as `apply` takes them


class NoFilter:
    watch = Watch()
    nominal = None

    def __init__(self, room: Room, plant: Plant) -> None:
        self._room, self._plant, self._limits = room, plant.on(room.arena), Limits()

    def reset(self) -> None:
        """It keeps no memory."""

    def turn(self, yaw_rate: float) -> float:
        return yaw_rate

    def apply(
        self,
        position: Vec,
        velocity: Vec,
        action: Vec,
        moving_obstacles: Sequence[MovingObstacle] = (),
        floor: bool = True,
        support: int | None = None,
        age: float = 0.0,
        uncertainty: float = 0.0,
        is_nominal: bool = False,
    ) -> Filtered:
        if not (inputs_are_usable(position, velocity, moving_obstacles) and is_finite(action)):
            return brake(self._plant, self._limits, velocity, Status.BAD_INPUT)
        command, status, barrier = self._answer(position, velocity, action, (moving_obstacles, floor, support))
        if command is None:
            return brake(self._plant, self._limits, velocity, status, barrier)
        return Filtered(command, self._plant.velocity_setpoint(velocity, command), status, barrier)

    def _answer(
        self, position: Vec, velocity: Vec, action: Vec, surfaces: Surfaces
    ) -> tuple[Vec | None, Status, float]:
        """The command, or None to brake; the status; and the barrier's value."""
        command = self._limits.clip(action)
        return command, Status.PASS if command == action else Status.LIMIT, math.nan
