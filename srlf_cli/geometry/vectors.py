"""Three-vectors as plain tuples: for one vector at a time they are several times faster than numpy."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vec: TypeAlias = tuple[float, float, float]
Array: TypeAlias = NDArray[np.float64]

ZERO: Vec = (0.0, 0.0, 0.0)


def add(a: Vec, b: Vec, factor: float = 1.0) -> Vec:
    """a + factor * b."""
    return (a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2])


def subtract(a: Vec, b: Vec) -> Vec:
    return (a[0] - b[0], a[1] - b[1], a[2] - b[2])


def scale(a: Vec, factor: float) -> Vec:
    return (a[0] * factor, a[1] * factor, a[2] * factor)


def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


def limit_norm(a: Vec, limit: float) -> Vec:
    length = norm(a)
    return a if length <= limit else scale(a, limit / length)


def interpolate(start: Vec, end: Vec, share: float) -> Vec:
    return add(start, subtract(end, start), share)


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def is_finite(a: Vec) -> bool:
    return math.isfinite(a[0] + a[1] + a[2])


def as_vec(values: Array | Sequence[float]) -> Vec:
    return (float(values[0]), float(values[1]), float(values[2]))


def wrap_angle(angle: float) -> float:
    """The same angle in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi
