"""What a filter answers when it has nothing better."""

import math
from collections.abc import Sequence
from typing import Final

from srlf_cli.arena.room import MovingObstacle
from srlf_cli.geometry.vectors import ZERO, Vec, norm
from srlf_cli.safety.interface import Filtered, Status
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import Plant

_ABSURD: Final = 1e6  # m or m/s; beyond it the arithmetic could overflow, and NaN compares as beyond it too


def _is_usable(vector: Vec) -> bool:
    return norm(vector) < _ABSURD


def inputs_are_usable(position: Vec, velocity: Vec, moving_obstacles: Sequence[MovingObstacle]) -> bool:
    for moving in moving_obstacles:
        if not (_is_usable(moving.center) and _is_usable(moving.velocity) and abs(moving.growth) < _ABSURD):
            return False
    return _is_usable(position) and _is_usable(velocity)


def braking(plant: Plant, limits: Limits, velocity: Vec) -> Vec:
    """The in-limit acceleration closest to a setpoint of zero."""
    return limits.clip((-velocity[0] / plant.lead_xy, -velocity[1] / plant.lead_xy, -velocity[2] / plant.lead_z))


def brake(plant: Plant, limits: Limits, velocity: Vec, status: Status, barrier: float = math.nan) -> Filtered:
    """With no usable velocity the setpoint is zero, which the aircraft's own loop turns into braking."""
    velocity = velocity if _is_usable(velocity) else ZERO
    command = braking(plant, limits, velocity)
    return Filtered(command, plant.velocity_setpoint(velocity, command), status, barrier)
