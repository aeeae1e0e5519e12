"""A pose as a mocap server would stream it, in that server's units and axes."""

import math

from srlf_cli.arena.schema import Mocap
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.pose_guard import is_unseen
from srlf_cli.geometry.rotations import inverse, product, quaternion_from, to_world
from srlf_cli.geometry.vectors import scale

_Z_UP_TO_Y_UP = quaternion_from(-math.pi / 2, 0.0, 0.0)


def as_streamed(pose: Pose, mocap: Mocap) -> tuple[float, ...]:
    """x, y, z, qx, qy, qz, qw."""
    position, orientation = pose.position, pose.orientation
    if mocap.up == "y":
        position = to_world(_Z_UP_TO_Y_UP, position)
        orientation = product(product(_Z_UP_TO_Y_UP, orientation), inverse(_Z_UP_TO_Y_UP))
    if is_unseen(pose.position):  # a mark is no place, and is not converted
        return (*pose.position, *orientation)
    return (*scale(position, 1000.0 if mocap.units == "mm" else 1.0), *orientation)
