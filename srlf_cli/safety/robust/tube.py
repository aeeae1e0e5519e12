"""The tube's shape, and the planes that keep a solid clear of it."""

from math import sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.shapes import Shape, SignedDistance
from srlf_cli.geometry.vectors import Vec, add, clamp, dot, subtract

_PROJECTIONS: Final = 5
_SETTLED: Final = 1e-4  # m


@mypyc_attr(serializable=True)
class Tube:
    """Where the aircraft may be, about its nominal position: a box for the wind, rounded by a ball for the rest."""

    def __init__(self, side: float, down: float, up: float, ball: float) -> None:
        self.side, self.down, self.up, self.ball = side, down, up, ball  # m
        self.largest = sqrt(2 * side * side + max(down, up) ** 2) + ball

    def at(self, x: float, y: float, z: float) -> float:
        """The standoff from a surface with this outward normal."""
        return self.side * (abs(x) + abs(y)) + (self.down * z if z > 0 else -self.up * z) + self.ball

    def plane(self, shape: Shape, point: Vec) -> SignedDistance:
        """The distance from the solid's tangent plane that leaves most room beyond the standoff, and its normal.

        That plane is at the place nearest to the box, which projecting on each in turn finds. Any other tangent plane
        has the whole solid behind it too, so stopping early costs only room. `point` is from the solid's centre.
        """
        shift: Vec = (0.0, 0.0, 0.0)
        best, most = (0.0, 0.0, 0.0, 1.0), -1e300
        for _ in range(_PROJECTIONS):
            moved = add(point, shift)
            distance, x, y, z = shape.signed_distance(moved[0], moved[1], moved[2])
            whole = distance - dot((x, y, z), shift)
            if (room := whole - self.at(x, y, z)) > most:
                best, most = (whole, x, y, z), room
            earlier = shift
            shift = (
                clamp(shift[0] - distance * x, -self.side, self.side),
                clamp(shift[1] - distance * y, -self.side, self.side),
                min(max(shift[2] - distance * z, -self.down), self.up),
            )
            step = subtract(shift, earlier)
            if distance < _SETTLED or dot(step, step) < _SETTLED * _SETTLED:
                break
        return best
