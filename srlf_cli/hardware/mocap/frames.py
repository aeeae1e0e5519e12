"""From a mocap system's units and axes to srlf's: metres, right-handed, z up."""

import math
from collections.abc import Sequence

from srlf_cli.arena.schema import Mocap
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.pose_guard import is_unseen


def to_pose(time: float, streamed: Sequence[float], mocap: Mocap) -> Pose:
    """`streamed` is x, y, z, qx, qy, qz, qw as the server sent them, and perhaps its stamp."""
    x, y, z, qx, qy, qz, qw, *stamp = streamed
    if mocap.up == "y":
        # A quarter turn about x. The body's own axes are y-up too, so the rotation's axis turns like any vector.
        y, z, qy, qz = -z, y, -qz, qy
    metres = 0.001 if mocap.units == "mm" else 1.0
    return Pose(time, (x * metres, y * metres, z * metres), (qx, qy, qz, qw), stamp=stamp[0] if stamp else None)


def is_finite(pose: Pose) -> bool:
    return math.isfinite(sum(pose.position) + sum(pose.orientation))


def is_seen(pose: Pose) -> bool:
    return is_finite(pose) and not is_unseen(pose.position)
