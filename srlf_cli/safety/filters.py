"""Choosing a filter by name."""

import math
from collections.abc import Callable, Sequence

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.files.errors import InputError
from srlf_cli.geometry.vectors import Vec, is_finite
from srlf_cli.safety.fallback import brake, inputs_are_usable
from srlf_cli.safety.interface import Filtered, FilterName, Memoryless, SafetyFilter, Status
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.paper import PaperFilter
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.filter import RobustFilter


class NoFilter(Memoryless):
    """Only the input limit, for simulated baselines."""

    def __init__(self, room: Room, plant: Plant) -> None:
        self._plant, self._limits = plant.on(room.arena), Limits()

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
        command = self._limits.clip(action)
        status = Status.PASS if command == action else Status.LIMIT
        return Filtered(command, self._plant.velocity_setpoint(velocity, command), status, math.nan)


_FILTERS: dict[FilterName, Callable[[Room, Plant], SafetyFilter]] = {
    "robust": RobustFilter,
    "paper": PaperFilter,
    "none": NoFilter,
}


def build_filter(name: FilterName, room: Room, plant: Plant) -> SafetyFilter:
    if name not in _FILTERS:
        raise InputError(f"There is no filter called {name!r}. Choose from {', '.join(_FILTERS)}.")
    return _FILTERS[name](room, plant)
