"""Signed distance to convex solids. Points are given relative to the solid's centre."""

import math

import numpy as np
from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import Array, Vec, clamp, scale

# Signed distance (negative inside), then the outward unit normal.
SignedDistance = tuple[float, float, float, float]


@mypyc_attr(serializable=True)
class Shape:
    """A shape must be convex: the filter relies on a tangent plane having the whole solid behind it."""

    reach: float  # radius of the smallest ball about the centre that holds the solid

    def signed_distance(self, x: float, y: float, z: float) -> SignedDistance:
        raise NotImplementedError

    def distances(self, points: Array) -> Array:
        """(..., 3) points to (...) signed distances."""
        raise NotImplementedError

    def half_extent(self, direction: Vec) -> float:
        """How far it reaches along a unit vector. Seen from afar, its nearest point is the one that sticks out most."""
        far = 1e6 * self.reach
        return far - self.signed_distance(*scale(direction, far))[0]


Axes = tuple[Vec, Vec, Vec]  # a turned solid's own x, y and z, in the room


@mypyc_attr(serializable=True)
class SphereShape(Shape):
    def __init__(self, radius: float) -> None:
        self.reach = radius

    def signed_distance(self, x: float, y: float, z: float) -> SignedDistance:
        length = math.sqrt(x * x + y * y + z * z)
        if length < 1e-12:
            return (-self.reach, 0.0, 0.0, 1.0)
        return (length - self.reach, x / length, y / length, z / length)

    def distances(self, points: Array) -> Array:
        return _lengths(points) - self.reach


@mypyc_attr(serializable=True)
class CylinderShape(Shape):
    def __init__(self, radius: float, height: float) -> None:
        self.radius, self.half_height = radius, height / 2
        self.reach = math.hypot(self.radius, self.half_height)

    def signed_distance(self, x: float, y: float, z: float) -> SignedDistance:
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
    def __init__(self, size: Vec, yaw: float) -> None:
        self.half, self.cos, self.sin = scale(size, 0.5), math.cos(yaw), math.sin(yaw)
        self.reach = math.hypot(*self.half)

    def signed_distance(self, x: float, y: float, z: float) -> SignedDistance:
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
    def __init__(self, end: Vec, radius: float) -> None:
        self.radius, self.half_length = radius, math.hypot(*end)
        is_ball = self.half_length < 1e-12
        self.axis = (0.0, 0.0, 1.0) if is_ball else scale(end, 1 / self.half_length)
        self.reach = self.half_length + self.radius
        across = np.cross(self.axis, np.eye(3)[np.argmin(np.abs(self.axis))])
        self._off_axis: list[float] = (across / np.linalg.norm(across)).tolist()

    def signed_distance(self, x: float, y: float, z: float) -> SignedDistance:
        axis_x, axis_y, axis_z = self.axis
        along = clamp(x * axis_x + y * axis_y + z * axis_z, -self.half_length, self.half_length)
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
    """An upright shape, turned. Upright ones go without it, which keeps their signed distances quick."""

    def __init__(self, upright: Shape, axes: Axes) -> None:
        self._upright, self._axes, self.reach = upright, axes, upright.reach

    def signed_distance(self, x: float, y: float, z: float) -> SignedDistance:
        (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = self._axes
        distance, a, b, c = self._upright.signed_distance(
            xx * x + xy * y + xz * z, yx * x + yy * y + yz * z, zx * x + zy * y + zz * z
        )
        return (distance, a * xx + b * yx + c * zx, a * xy + b * yy + c * zy, a * xz + b * yz + c * zz)

    def distances(self, points: Array) -> Array:
        return self._upright.distances(points @ np.array(self._axes).T)


def _lengths(vectors: Array) -> Array:
    lengths: Array = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths


def _from_overshoot(overshoot: Array) -> Array:
    """Signed distance, from how far a point lies beyond each pair of faces."""
    distances: Array = _lengths(np.maximum(overshoot, 0.0)) + np.minimum(overshoot.max(axis=-1), 0.0)
    return distances
