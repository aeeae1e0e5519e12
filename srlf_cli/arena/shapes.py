"""Signed distance to convex solids. Points are given relative to the solid's centre."""

import math

import numpy as np
from mypy_extensions import mypyc_attr

from srlf_cli.arena.schema import Box, Capsule, Cylinder, Gate, ObstacleSpec, Sphere, Turned
from srlf_cli.arena.vectors import Array, Vec, add, scale, subtract

# Signed distance (negative inside), then the outward unit normal.
Probe = tuple[float, float, float, float]


@mypyc_attr(serializable=True)
class Shape:
    """A shape must be convex: the filter relies on a tangent plane having the whole solid behind it."""

    reach: float  # radius of the smallest ball about the centre that holds the solid

    def probe(self, x: float, y: float, z: float) -> Probe:
        raise NotImplementedError

    def distances(self, points: Array) -> Array:
        """(..., 3) points to (...) signed distances."""
        raise NotImplementedError


Axes = tuple[Vec, Vec, Vec]  # a turned solid's own x, y and z, in the room


@mypyc_attr(serializable=True)
class SphereShape(Shape):
    def __init__(self, spec: Sphere) -> None:
        self.reach = spec.radius

    def probe(self, x: float, y: float, z: float) -> Probe:
        length = math.sqrt(x * x + y * y + z * z)
        if length < 1e-12:
            return (-self.reach, 0.0, 0.0, 1.0)
        return (length - self.reach, x / length, y / length, z / length)

    def distances(self, points: Array) -> Array:
        return _lengths(points) - self.reach


@mypyc_attr(serializable=True)
class CylinderShape(Shape):
    def __init__(self, spec: Cylinder) -> None:
        self.radius = spec.radius
        self.half_height = spec.height / 2
        self.reach = math.hypot(self.radius, self.half_height)

    def probe(self, x: float, y: float, z: float) -> Probe:
        from_axis = math.sqrt(x * x + y * y)
        out_x, out_y = (x / from_axis, y / from_axis) if from_axis > 1e-12 else (1.0, 0.0)
        beside, beyond = from_axis - self.radius, abs(z) - self.half_height
        if beside > 0 and beyond > 0:
            distance = math.sqrt(beside * beside + beyond * beyond)
            share = beside / distance
            return (distance, out_x * share, out_y * share, math.copysign(beyond / distance, z))
        if beside > beyond:
            return (beside, out_x, out_y, 0.0)
        return (beyond, 0.0, 0.0, math.copysign(1.0, z))

    def distances(self, points: Array) -> Array:
        beside = np.hypot(points[..., 0], points[..., 1]) - self.radius
        return _from_overshoot(np.stack([beside, np.abs(points[..., 2]) - self.half_height], axis=-1))


@mypyc_attr(serializable=True)
class BoxShape(Shape):
    def __init__(self, spec: Box) -> None:
        self.half = (spec.size[0] / 2, spec.size[1] / 2, spec.size[2] / 2)
        self.cos, self.sin = math.cos(math.radians(spec.yaw_deg)), math.sin(math.radians(spec.yaw_deg))
        self.reach = math.hypot(*self.half)

    def probe(self, x: float, y: float, z: float) -> Probe:
        cos, sin, half = self.cos, self.sin, self.half
        along, across = cos * x + sin * y, cos * y - sin * x
        over_x, over_y, over_z = abs(along) - half[0], abs(across) - half[1], abs(z) - half[2]
        distance = max(max(over_x, over_y), over_z)
        if distance > 0:
            over_x, over_y, over_z = max(over_x, 0.0), max(over_y, 0.0), max(over_z, 0.0)
            distance = math.sqrt(over_x * over_x + over_y * over_y + over_z * over_z)
            out_x, out_y, out_z = over_x / distance, over_y / distance, over_z / distance
        elif distance == over_x:
            out_x, out_y, out_z = 1.0, 0.0, 0.0
        else:
            out_x, out_y, out_z = (0.0, 1.0, 0.0) if distance == over_y else (0.0, 0.0, 1.0)
        out_x, out_y = math.copysign(out_x, along), math.copysign(out_y, across)
        return (distance, cos * out_x - sin * out_y, sin * out_x + cos * out_y, math.copysign(out_z, z))

    def distances(self, points: Array) -> Array:
        to_local = np.array([[self.cos, -self.sin, 0.0], [self.sin, self.cos, 0.0], [0.0, 0.0, 1.0]])
        return _from_overshoot(np.abs(points @ to_local) - self.half)


@mypyc_attr(serializable=True)
class CapsuleShape(Shape):
    def __init__(self, spec: Capsule) -> None:
        self.radius, self.half_length = spec.radius, math.dist(*spec.ends) / 2
        is_ball = self.half_length < 1e-12
        self.axis = (0.0, 0.0, 1.0) if is_ball else scale(subtract(spec.ends[1], spec.center), 1 / self.half_length)
        self.reach = self.half_length + self.radius
        across = np.cross(self.axis, np.eye(3)[np.argmin(np.abs(self.axis))])
        self._off_axis: list[float] = (across / np.linalg.norm(across)).tolist()

    def probe(self, x: float, y: float, z: float) -> Probe:
        axis_x, axis_y, axis_z = self.axis
        along = min(max(x * axis_x + y * axis_y + z * axis_z, -self.half_length), self.half_length)
        x, y, z = x - along * axis_x, y - along * axis_y, z - along * axis_z
        length = math.sqrt(x * x + y * y + z * z)
        if length < 1e-12:
            return (-self.radius, self._off_axis[0], self._off_axis[1], self._off_axis[2])
        return (length - self.radius, x / length, y / length, z / length)

    def distances(self, points: Array) -> Array:
        along = np.clip(points @ self.axis, -self.half_length, self.half_length)
        return _lengths(points - along[..., None] * self.axis) - self.radius


@mypyc_attr(serializable=True)
class TiltedShape(Shape):
    """An upright shape, turned. Upright ones go without it, which keeps their probes quick."""

    def __init__(self, upright: Shape, axes: Axes) -> None:
        self._upright, self._axes, self.reach = upright, axes, upright.reach

    def probe(self, x: float, y: float, z: float) -> Probe:
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self._axes
        distance, a, b, c = self._upright.probe(
            xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z
        )
        return (distance, a * xx + b * yx + c * zx, a * xy + b * yy + c * zy, a * xz + b * yz + c * zz)

    def distances(self, points: Array) -> Array:
        return self._upright.distances(points @ np.array(self._axes).T)


def axes_of(spec: Turned) -> Axes:
    yaw, pitch, roll = math.radians(spec.yaw_deg), math.radians(spec.pitch_deg), math.radians(spec.roll_deg)
    ahead, left, up = (math.cos(yaw), math.sin(yaw), 0.0), (-math.sin(yaw), math.cos(yaw), 0.0), (0.0, 0.0, 1.0)
    ahead, up = _turned_pair(ahead, up, -pitch)
    left, up = _turned_pair(left, up, roll)
    return ahead, left, up


def build_shape(spec: ObstacleSpec) -> Shape:
    """The obstacle as one convex solid, which closes a gate."""
    if isinstance(spec, Sphere):
        return SphereShape(spec)
    if isinstance(spec, Capsule):
        return CapsuleShape(spec)
    if isinstance(spec, Gate):
        width, height = spec.opening
        return build_shape(_box_turned_like(spec, spec.center, width + 2 * spec.bar, height + 2 * spec.bar))
    if spec.pitch_deg or spec.roll_deg:
        upright = spec.model_copy(update={"yaw_deg": 0.0, "pitch_deg": 0.0, "roll_deg": 0.0})
        return TiltedShape(build_shape(upright), axes_of(spec))
    return CylinderShape(spec) if isinstance(spec, Cylinder) else BoxShape(spec)


def gate_bars(gate: Gate) -> list[Box]:
    """Top, bottom, left and right. Each runs the frame's whole length, so that no seam lies on its surface."""
    (_, left, up), (width, height), bar = axes_of(gate), gate.opening, gate.bar
    level = [(add(gate.center, up, side * (height + bar) / 2), width + 2 * bar, bar) for side in (1, -1)]
    upright = [(add(gate.center, left, side * (width + bar) / 2), bar, height + 2 * bar) for side in (1, -1)]
    return [_box_turned_like(gate, *part) for part in level + upright]


def _box_turned_like(gate: Gate, center: Vec, width: float, height: float) -> Box:
    size = (gate.depth or gate.bar, width, height)
    return Box.model_construct(
        center=center, size=size, yaw_deg=gate.yaw_deg, pitch_deg=gate.pitch_deg, roll_deg=gate.roll_deg
    )


def _turned_pair(first: Vec, second: Vec, angle: float) -> tuple[Vec, Vec]:
    """Both turned in their plane, the first towards the second."""
    cos, sin = math.cos(angle), math.sin(angle)
    return add(scale(first, cos), second, sin), add(scale(second, cos), first, -sin)


def _lengths(vectors: Array) -> Array:
    lengths: Array = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths


def _from_overshoot(overshoot: Array) -> Array:
    """Signed distance, from how far a point lies beyond each pair of faces."""
    distances: Array = _lengths(np.maximum(overshoot, 0.0)) + np.minimum(overshoot.max(axis=-1), 0.0)
    return distances
