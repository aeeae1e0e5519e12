"""The flight as a policy sees it. A policy with a fixed goal is shown the reference standing still at that goal."""

import math
from typing import NamedTuple

from srlf_cli.arena.references import Target
from srlf_cli.geometry.rotations import Quaternion, inverse, quaternion_from, to_world, yawed
from srlf_cli.geometry.vectors import ZERO, Vec, add, interpolate, is_finite, subtract, wrap_angle
from srlf_cli.policy.description import Frame, Interface
from srlf_cli.policy.observation import Observation, Scene


class View(NamedTuple):
    position: Vec
    velocity: Vec
    yaw: float
    orientation: Quaternion  # x y z w, body to world, with w >= 0
    rates: Vec  # about the body's axes
    reference: Target
    place: Vec  # where it is in the room, whatever `position` shows
    scene: Scene | None
    time: float  # s since the policy took over

    def into(self, frame: Frame, vector: Vec) -> Vec:
        """A world vector along the axes of `frame`."""
        if frame == "body":
            return to_world(inverse(self.orientation), vector)
        return yawed(vector, -self.yaw) if frame == "heading" else vector

    def out_of(self, frame: Frame, vector: Vec) -> Vec:
        if frame == "body":
            return to_world(self.orientation, vector)
        return yawed(vector, self.yaw) if frame == "heading" else vector


def view_of(seen: Observation, interface: Interface, heading: float, turn_rate: float, time: float = 0.0) -> View:
    """With a goal, `heading` is shown as a yaw of 0, and turning at `turn_rate` as not turning.

    The world's axes stay as they are. It is the nose that is renamed, which leaves the thrust where it points.
    """
    position, velocity, yaw = (seen[0], seen[1], seen[2]), (seen[3], seen[4], seen[5]), seen[6]
    reference = Target((seen[7], seen[8], seen[9]), (seen[10], seen[11], seen[12]), seen[13])
    orientation = seen.orientation if math.isfinite(sum(seen.orientation)) else quaternion_from(0.0, 0.0, yaw)
    rates = seen.rates if is_finite(seen.rates) else ZERO
    if interface.goal is None:
        return View(position, velocity, yaw, _canonical(orientation), rates, reference, position, seen.scene, time)
    (x, y, z, w), cos, sin = orientation, math.cos(heading / 2), math.sin(heading / 2)
    return View(
        add(subtract(position, reference.position), interface.goal),
        subtract(velocity, reference.velocity) if interface.moving_frame else velocity,
        wrap_angle(yaw - heading),
        _canonical((x * cos - y * sin, y * cos + x * sin, z * cos - w * sin, w * cos + z * sin)),
        add(yawed(rates, heading), (0.0, 0.0, -turn_rate)) if is_finite(seen.rates) else ZERO,
        Target(interface.goal, ZERO if interface.moving_frame else reference.velocity),
        position,
        seen.scene,
        time,
    )


def between(before: View, after: View, share: float) -> View:
    """For a policy's steps that fall between two ticks."""

    def angle(a: float, b: float) -> float:
        return wrap_angle(a + share * wrap_angle(b - a))

    pairs = list(zip(before.orientation, after.orientation, strict=True))
    sign = math.copysign(1.0, sum(a * b for a, b in pairs))
    x, y, z, w = ((1 - share) * a + share * sign * b for a, b in pairs)
    old, new = before.reference, after.reference
    return View(
        interpolate(before.position, after.position, share),
        interpolate(before.velocity, after.velocity, share),
        angle(before.yaw, after.yaw),
        _canonical((x, y, z, w)),
        interpolate(before.rates, after.rates, share),
        Target(
            interpolate(old.position, new.position, share),
            interpolate(old.velocity, new.velocity, share),
            angle(old.yaw, new.yaw),
        ),
        interpolate(before.place, after.place, share),
        after.scene,
        before.time + share * (after.time - before.time),
    )


def _canonical(orientation: Quaternion) -> Quaternion:
    """Simulators start at w = 1, so a network has never seen the other sign of the same attitude."""
    x, y, z, w = orientation
    length = math.copysign(math.hypot(x, y, z, w), w)
    return (x / length, y / length, z / length, w / length)
