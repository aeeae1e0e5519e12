"""Quaternions: their algebra, and the angles that flight needs."""

import math
import statistics
from collections.abc import Iterable

from srlf_cli.geometry.vectors import Vec, add, dot

Quaternion = tuple[float, float, float, float]  # x, y, z, w

UPRIGHT: Quaternion = (0.0, 0.0, 0.0, 1.0)


def yaw_of(orientation: Quaternion) -> float:
    x, y, z, w = orientation
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def tilt_of(orientation: Quaternion) -> float:
    """The angle between the body's z axis and straight up."""
    x, y, z, w = orientation
    return 2 * math.atan2(math.hypot(x, y), math.hypot(z, w))


def quaternion_from(roll: float, pitch: float, yaw: float) -> Quaternion:
    """Right-handed turns about z, then the new y, then the new x."""
    cos_roll, sin_roll = math.cos(roll / 2), math.sin(roll / 2)
    cos_pitch, sin_pitch = math.cos(pitch / 2), math.sin(pitch / 2)
    cos_yaw, sin_yaw = math.cos(yaw / 2), math.sin(yaw / 2)
    return (
        sin_roll * cos_pitch * cos_yaw - cos_roll * sin_pitch * sin_yaw,
        cos_roll * sin_pitch * cos_yaw + sin_roll * cos_pitch * sin_yaw,
        cos_roll * cos_pitch * sin_yaw - sin_roll * sin_pitch * cos_yaw,
        cos_roll * cos_pitch * cos_yaw + sin_roll * sin_pitch * sin_yaw,
    )


def product(a: Quaternion, b: Quaternion) -> Quaternion:
    """The turn `a`, and then `b` about the axes that it leaves."""
    ax, ay, az, aw = a
    bx, by, bz, bw = b
    return (
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
        aw * bw - ax * bx - ay * by - az * bz,
    )


def inverse(turn: Quaternion) -> Quaternion:
    return (-turn[0], -turn[1], -turn[2], turn[3])


def to_world(orientation: Quaternion, in_body: Vec) -> Vec:
    x, y, z, w = orientation
    a, b, c = in_body
    tx, ty, tz = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return (a + w * tx + y * tz - z * ty, b + w * ty + z * tx - x * tz, c + w * tz + x * ty - y * tx)


def yawed(vector: Vec, angle: float) -> Vec:
    cos, sin = math.cos(angle), math.sin(angle)
    return (cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1], vector[2])


def up_of(orientation: Quaternion) -> Vec:
    """The body's z axis."""
    x, y, z, w = orientation
    return (2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y))


def across_thrust(orientation: Quaternion, force: Vec) -> Vec:
    """The part of a force that no propeller gives: wind and drag."""
    up = up_of(orientation)
    return add(force, up, -dot(force, up))


def turn_between(earlier: Quaternion, later: Quaternion) -> Vec:
    """The shorter way round, as an axis in the body's frame whose length is the angle."""
    x, y, z, w = product(inverse(earlier), later)
    sine = math.hypot(x, y, z)
    factor = math.copysign(2 * math.atan2(sine, abs(w)) / sine, w) if sine else 0.0
    return (x * factor, y * factor, z * factor)


def resting_tilt(orientations: Iterable[Quaternion]) -> Quaternion:
    """How a rigid body is turned against a level drone of the same heading. The median ignores a glitch."""
    tilts = [product(quaternion_from(0.0, 0.0, -yaw_of(turn)), turn) for turn in orientations]
    x, y, z, w = (statistics.median(tilt[part] * math.copysign(1, tilt[3]) for tilt in tilts) for part in range(4))
    length = math.hypot(x, y, z, w)
    return (x / length, y / length, z / length, w / length) if length else UPRIGHT


def quaternion_of_axes(ahead: Vec, left: Vec, up: Vec) -> Quaternion:
    """Of a body with those axes."""
    pitch = math.atan2(-ahead[2], math.hypot(ahead[0], ahead[1]))
    return quaternion_from(math.atan2(left[2], up[2]), pitch, math.atan2(ahead[1], ahead[0]))
