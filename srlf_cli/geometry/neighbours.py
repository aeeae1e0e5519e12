"""Finding the static solids near a point, however many the room has."""

from math import floor, sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.shapes import Shape, SignedDistance
from srlf_cli.geometry.vectors import Vec

_CELL: Final = 0.25  # m
_CELL_HALF_DIAGONAL: Final = _CELL * sqrt(3) / 2
_CACHED_ENTRIES: Final = 200_000  # keeps the cache near 10 MB however long the flight


@mypyc_attr(serializable=True)
class Placed:
    """A shape, and where it is."""

    def __init__(self, index: int, center: Vec, shape: Shape) -> None:
        self.index, self.shape, self.reach = index, shape, shape.reach
        self.x, self.y, self.z = center

    def squared_offset(self, x: float, y: float, z: float) -> float:
        return (x - self.x) * (x - self.x) + (y - self.y) * (y - self.y) + (z - self.z) * (z - self.z)

    def signed_distance(self, x: float, y: float, z: float) -> SignedDistance:
        return self.shape.signed_distance(x - self.x, y - self.y, z - self.z)


@mypyc_attr(serializable=True)
class Neighbours:
    def __init__(self, solids: list[Placed]) -> None:
        self.solids = solids
        self._cells: dict[tuple[int, int, int], tuple[list[float], list[int]]] = {}

    def ranked(self, x: float, y: float, z: float) -> tuple[list[float], list[int]]:
        """Ascending lower bounds on the distance to each solid, and those solids' indices."""
        cell = (floor(x / _CELL), floor(y / _CELL), floor(z / _CELL))
        found = self._cells.get(cell)
        if found is None:
            if len(self._cells) * (len(self.solids) + 10) > _CACHED_ENTRIES:
                self._cells.clear()
            x, y, z = (cell[0] + 0.5) * _CELL, (cell[1] + 0.5) * _CELL, (cell[2] + 0.5) * _CELL
            bounds = [sqrt(solid.squared_offset(x, y, z)) - solid.reach - _CELL_HALF_DIAGONAL for solid in self.solids]
            order = sorted(range(len(bounds)), key=bounds.__getitem__)
            found = self._cells[cell] = ([bounds[index] for index in order], order)
        return found

    def within(self, x: float, y: float, z: float, reach: float) -> list[Placed]:
        """Those whose bounding balls come that near."""
        bounds, indices = self.ranked(x, y, z)
        found = []
        for place in range(len(bounds)):
            if bounds[place] > reach:
                break
            solid = self.solids[indices[place]]
            if solid.squared_offset(x, y, z) < (reach + solid.reach) * (reach + solid.reach):
                found.append(solid)
        return found

    def nearest(self, x: float, y: float, z: float, limit: float, but: int | None) -> tuple[int, SignedDistance] | None:
        """The index and signed distance of the nearest, if one is nearer than `limit`."""
        bounds, indices = self.ranked(x, y, z)
        found = None
        for place in range(len(bounds)):
            if bounds[place] >= limit:
                break
            solid = self.solids[indices[place]]
            sdf = solid.signed_distance(x, y, z)
            if sdf[0] < limit and solid.index != but:
                limit, found = sdf[0], (solid.index, sdf)
        return found
