"""The bodies that a mocap server tracks, as a list and as an arena's obstacles."""

import time
from collections.abc import Mapping

import yaml

from srlf_cli.arena.schema import Mocap
from srlf_cli.flight.backend import Pose
from srlf_cli.hardware.mocap.reader import MocapReader

_LOOK = 0.5  # s; not every body is in the first frame
_PLACEHOLDER_RADIUS = 0.15  # m


def see_bodies(mocap: Mocap) -> dict[str, Pose]:
    with MocapReader(mocap) as reader:
        reader.wait_for_frames()
        time.sleep(_LOOK)
        return reader.bodies


def as_obstacles(bodies: Mapping[str, Pose], drone: str) -> str:
    """YAML for every body but the drone."""
    spheres = [
        {
            "name": name,
            "shape": "sphere",
            "center": [round(value, 3) + 0.0 for value in pose.position],
            "radius": _PLACEHOLDER_RADIUS,
        }
        for name, pose in sorted(bodies.items())
        if name != drone
    ]
    return (
        "# Mocap gives places, not sizes: correct each shape and size.\n"
        "# To follow one that moves, add `body: NAME` and `max_speed`.\n"
    ) + yaml.safe_dump({"obstacles": spheres}, default_flow_style=None if spheres else False, sort_keys=False)
