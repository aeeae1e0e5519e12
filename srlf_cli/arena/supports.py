"""What a drone can stand on: the floor, or the level top of a box or cylinder."""

import math
from typing import NamedTuple

from srlf_cli.arena.schema import Box, Cylinder, ObstacleSpec
from srlf_cli.arena.solids import axes_of
from srlf_cli.geometry.shapes import Shape
from srlf_cli.geometry.vectors import Vec

_LEVEL = math.cos(math.radians(0.5))
_RIM = 1e-3  # m


class SupportSurface(NamedTuple):
    name: str
    level: float  # z of the top
    support: int | None = None  # index into Room.static; None for the floor
    center: Vec = (0.0, 0.0, 0.0)
    shape: Shape | None = None

    def is_under(self, position: Vec) -> bool:
        """Whether the point is over this top. The floor is under everything."""
        return self.shape is None or (position[2] >= self.level - _RIM and self.covers(position[0], position[1]))

    def covers(self, x: float, y: float, inset: float = 0.0) -> bool:
        """Whether the top holds (x, y), and the eight points `inset` away from it."""
        if inset > 0:
            angles = (step * math.tau / 8 for step in range(8))
            return all(self.covers(x + inset * math.cos(angle), y + inset * math.sin(angle)) for angle in angles)
        return self.shape is None or self.shape.signed_distance(x - self.center[0], y - self.center[1], 0.0)[0] <= _RIM


def level_top(spec: ObstacleSpec) -> float | None:
    """The height of the obstacle's top, if that is flat and level and stays where it is."""
    if spec.moves or not isinstance(spec, Box | Cylinder):
        return None
    lengths = spec.size if isinstance(spec, Box) else (None, None, spec.height)
    for axis, length in zip(axes_of(spec), lengths, strict=True):
        if length is not None and abs(axis[2]) >= _LEVEL:
            return spec.center[2] + length / 2
    return None
