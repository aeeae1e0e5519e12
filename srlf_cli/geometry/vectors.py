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


def part(a: Vec, axis: int) -> float:
    """Compiled, `a[axis]` would first build a Python tuple."""
    return a[0] if axis == 0 else a[1] if axis == 1 else a[2]


def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


def limit_norm(a: Vec, limit: float) -> Vec:
    length = norm(a)
    return a if length <= limit else scale(a, limit / length)


def interpolate(start: Vec, end: Vec, share: float) -> Vec:
    return add(start, subtract(end, start), share)


def look_up(x: float, xs: list[float], ys: list[float]) -> float:
    """numpy's `interp` for one number and a short table, where its call alone would cost a tenth of a filter's tick."""
    if x <= xs[0]:
        return ys[0]
    for index in range(1, len(xs)):
        if x < xs[index]:
            return ys[index - 1] + (ys[index] - ys[index - 1]) * (x - xs[index - 1]) / (xs[index] - xs[index - 1])
    return ys[-1]


def squared(value: float) -> float:
    """Compiled, `**` calls the C library's `pow`."""
    return value * value


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def rounded(value: float, steps: float) -> float:
    """To so many steps a unit. Python's `round` goes through text, and a tick calls it twenty times."""
    return math.floor(value * steps + 0.5) / steps if abs(value) < 1e9 else value


def is_finite(a: Vec) -> bool:
    return abs(a[0] + a[1] + a[2]) < math.inf


def as_vec(values: Array | Sequence[float]) -> Vec:
    return (float(values[0]), float(values[1]), float(values[2]))


def wrap_angle(angle: float) -> float:
    """The same angle in [-pi, pi)."""
    return (angle + math.pi) % math.tau - math.pi
