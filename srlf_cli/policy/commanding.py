"""From a network's outputs to the command that they stood for in training, and from that to an acceleration."""

import math
from typing import NamedTuple

import numpy as np

from srlf_cli.geometry.rotations import quaternion_from, up_of
from srlf_cli.geometry.vectors import ZERO, Array, Vec, add, limit_norm, norm, scale, subtract
from srlf_cli.policy.description import FEED_FORWARD, ActionLayout
from srlf_cli.policy.view import View
from srlf_cli.specs.airframes import GRAVITY

_HEIGHT_GAIN, _CLIMB_GAIN = 8.0, 5.0  # 1/s^2 and 1/s, with which the height is held for a planar policy


class Command(NamedTuple):
    """In the policy's world. An attitude and thrust have become the acceleration that they hold."""

    vector: Vec  # an acceleration, a velocity or a position
    yaw: float | None
    yaw_rate: float | None
    velocity: Vec = ZERO  # fed forward with a position
    acceleration: Vec = ZERO  # likewise


class Commander:
    def __init__(self, layout: ActionLayout) -> None:
        self._layout = layout
        self._scale, self._offset = np.array(layout.scale), np.array(layout.offset)
        self._position_gain, self._velocity_gain = _per_axis(layout.position_gain), _per_axis(layout.velocity_gain)

    def clipped(self, outputs: Array) -> Array:
        """As the training environment was given them, and remembered them."""
        clip = self._layout.clip
        return outputs if clip is None else np.minimum(np.maximum(outputs, clip[0]), clip[1])

    def command(self, clipped: Array, view: View) -> Command:
        layout = self._layout
        named = dict(zip(layout.outputs, (clipped * self._scale + self._offset).tolist(), strict=True))
        if layout.type == "attitude":
            thrust = max(named["thrust"], 0.0) / (layout.mass or 1.0)
            axis = up_of(quaternion_from(named["roll"], named["pitch"], named.get("yaw", view.yaw)))
            vector = add((0.0, 0.0, -GRAVITY), axis, thrust)
        else:
            vector = view.out_of(layout.frame, (named["x"], named["y"], named.get("z", 0.0)))
        if "speed" in named:
            vector = scale(vector, abs(named["speed"]) / length) if (length := norm(vector)) else ZERO
        if layout.type == "position":
            step = vector if layout.relative else subtract(vector, view.position)
            step = (step[0], step[1], 0.0) if layout.is_planar else step
            vector = add(view.position, limit_norm(step, layout.reach or math.inf))
            vx, vy, vz, ax, ay, az = (named.get(name, 0.0) for name in FEED_FORWARD)
            return Command(vector, named.get("yaw"), named.get("yaw_rate"), (vx, vy, vz), (ax, ay, az))
        return Command(vector, named.get("yaw"), named.get("yaw_rate"))

    def acceleration(self, command: Command, view: View) -> Vec:
        x, y, z = self._asked_for(command, view)
        if self._layout.is_planar:
            height, climb = view.reference.position[2] - view.position[2], view.reference.velocity[2] - view.velocity[2]
            z = _HEIGHT_GAIN * height + _CLIMB_GAIN * climb
        return (x, y, z)

    def _asked_for(self, command: Command, view: View) -> Vec:
        """a = velocity_gain * (v* - v), where a position target p* gives v* = position_gain * (p* - p)."""
        wanted = command.vector
        if self._layout.type in ("acceleration", "attitude"):
            return wanted
        if self._layout.type == "position":
            wanted = add(_times(self._position_gain, subtract(wanted, view.position)), command.velocity)
        return add(_times(self._velocity_gain, subtract(wanted, view.velocity)), command.acceleration)


def _per_axis(gains: tuple[float, ...]) -> Vec:
    x, y, z = gains * (3 // len(gains))
    return (x, y, z)


def _times(gains: Vec, vector: Vec) -> Vec:
    return (gains[0] * vector[0], gains[1] * vector[1], gains[2] * vector[2])
