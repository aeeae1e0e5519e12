"""A pose as a mocap server would stream it, in that server's units and axes."""

import math
from functools import reduce

from srlf_cli.arena.schema import Mocap
from srlf_cli.flight.attitude import inverse, quaternion_from
from srlf_cli.flight.attitude import product as _multiply
from srlf_cli.flight.backend import Pose, Quaternion
from srlf_cli.flight.pose_guard import is_unseen

_Z_UP_TO_Y_UP = quaternion_from(-math.pi / 2, 0.0, 0.0)


def as_streamed(pose: Pose, mocap: Mocap) -> tuple[float, ...]:
    """x, y, z, qx, qy, qz, qw."""
    position, orientation = (*pose.position, 0.0), pose.orientation
    if mocap.up == "y":
        position, orientation = _turned(position, _Z_UP_TO_Y_UP), _turned(orientation, _Z_UP_TO_Y_UP)
    per_metre = 1000.0 if mocap.units == "mm" else 1.0
    if is_unseen(pose.position):  # a mark is no place, and is not converted
        return (*pose.position, *orientation)
    return (*(value * per_metre for value in position[:3]), *orientation)


def product(*factors: Quaternion) -> Quaternion:
    return reduce(_multiply, factors)


def _turned(quaternion: Quaternion, turn: Quaternion) -> Quaternion:
    return product(turn, quaternion, inverse(turn))
