"""The filter of Qi, Yang and Xia (arXiv 2410.06852), with the corrections listed in docs/filter.md.

    b_i = sqrt(2 delta gap_i) - closing speed_i        b = -log(sum exp(-rho b_i)) / rho
    u_s = the nearest to the action with  L_f b + L_g b . u_s >= -gamma b^3  and  |u_s + L_g b| <= 5
    fly u_s + L_g b

It assumes that acceleration is instant, so it does not protect a real aircraft. It is here for comparison.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from srlf_cli.arena.room import ANY_SOLID, MovingObstacle, Room
from srlf_cli.geometry.shapes import Shape
from srlf_cli.geometry.vectors import ZERO, Vec, add, dot, limit_norm, norm, scale, subtract
from srlf_cli.safety.baseline import NoFilter, Surfaces
from srlf_cli.safety.interface import Status
from srlf_cli.specs.control import MAX_ACCELERATION

BRAKING = 2.0  # delta, m/s^2
CLASS_K_GAIN = 10.0  # gamma
SHARPNESS = 5.0  # rho; at 10 the weights swing from wall to wall within a tick, and a corner can be rammed

_LINEAR_BELOW = 0.01  # m; under this gap the square root, whose slope is unbounded, is continued as a line through 0
_CURVATURE_STEP = 1e-6  # s


class Barrier(NamedTuple):
    """db/dt = drift + gain . acceleration."""

    value: float
    drift: float  # L_f b
    gain: Vec  # L_g b: it points away from the surface


def blended_barrier(
    room: Room,
    position: Vec,
    velocity: Vec,
    moving_obstacles: Sequence[MovingObstacle],
    floor: bool,
    support: int | None = None,
) -> Barrier:
    keep, walls = room.arena.drone.radius + room.arena.safety.margin, room.walls if floor else room.walls_without_floor
    barriers = [_barrier(wall.signed_distance(position)[0] - keep, wall.normal, velocity, 0.0) for wall in walls]
    for index, solid in enumerate(room.static):
        if support not in (index, ANY_SOLID):
            barriers.append(_solid_barrier(solid.shape, subtract(position, solid.center), velocity, keep))
    for moving in moving_obstacles:
        offset, relative = subtract(position, moving.center), subtract(velocity, moving.velocity)
        barriers.append(_solid_barrier(room.solids[moving.obstacle].shape, offset, relative, keep + moving.growth))
    least = min(barrier.value for barrier in barriers)
    total, drift, gain = 0.0, 0.0, ZERO
    for barrier in barriers:
        weight = math.exp(-SHARPNESS * (barrier.value - least))  # shifted, so that it cannot overflow
        total, drift, gain = total + weight, drift + weight * barrier.drift, add(gain, barrier.gain, weight)
    return Barrier(least - math.log(total) / SHARPNESS, drift / total, scale(gain, 1 / total))


def _solid_barrier(shape: Shape, offset: Vec, velocity: Vec, keep: float) -> Barrier:
    here, ahead = shape.signed_distance(*offset), shape.signed_distance(*add(offset, velocity, _CURVATURE_STEP))
    turning = dot(subtract(ahead[1:], here[1:]), velocity) / _CURVATURE_STEP  # |tangential v|^2 / d for a sphere
    return _barrier(here[0] - keep, here[1:], velocity, turning)


def _barrier(gap: float, away: Vec, velocity: Vec, turning: float) -> Barrier:
    opening = dot(away, velocity)
    if gap > _LINEAR_BELOW:
        allowed = math.sqrt(2 * BRAKING * gap)
        slope = BRAKING / allowed
    else:
        slope = math.sqrt(2 * BRAKING / _LINEAR_BELOW)
        allowed = slope * gap
    return Barrier(allowed + opening, slope * opening + turning, away)


class PaperFilter(NoFilter):
    def _answer(
        self, position: Vec, velocity: Vec, action: Vec, surfaces: Surfaces
    ) -> tuple[Vec | None, Status, float]:
        barrier = blended_barrier(self._room, position, velocity, *surfaces)
        return *self._solve(barrier, action), barrier.value

    def _solve(self, barrier: Barrier, action: Vec) -> tuple[Vec | None, Status]:
        """Solves for the flown command u = u_s + L_g b. PASS means that u_s is the action; the gain is still added."""
        desired, strength = add(action, barrier.gain), norm(barrier.gain)
        needed = strength * strength - barrier.drift - CLASS_K_GAIN * barrier.value**3  # least L_g b . u
        if needed > strength * MAX_ACCELERATION:
            return (scale(barrier.gain, MAX_ACCELERATION / strength) if strength > 1e-9 else None), Status.INFEASIBLE
        limited = self._limits.clip(desired)
        if dot(barrier.gain, limited) >= needed or strength < 1e-9:
            return limited, Status.PASS if limited == desired else Status.LIMIT
        # One constraint and a ball need no solver: the optimum lies on the disc in which its plane cuts the ball.
        away, least = scale(barrier.gain, 1 / strength), needed / strength
        aside = limit_norm(add(desired, away, -dot(desired, away)), math.sqrt(max(MAX_ACCELERATION**2 - least**2, 0.0)))
        return self._limits.clip(add(aside, away, least)), Status.ACTIVE
