"""Finding the static solids near a point, however many the room has."""

from collections.abc import Iterator
from math import floor, sqrt
from typing import Final

import numpy as np
from mypy_extensions import mypyc_attr

from srlf_cli.geometry.shapes import Shape, SignedDistance
from srlf_cli.geometry.vectors import Vec

_CELL: Final = 0.25  # m
_CELL_HALF_DIAGONAL: Final = _CELL * sqrt(3) / 2
_FIRST_COUNT: Final = 48  # solids ranked for a cell, until more are asked for
_CACHED_ENTRIES: Final = 400_000  # keeps the cache near 20 MB however long the flight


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
        self._centers = np.array([(solid.x, solid.y, solid.z) for solid in solids]).reshape(-1, 3).T.copy()
        self._reaches = np.array([solid.reach + _CELL_HALF_DIAGONAL for solid in solids])
        self._cells: dict[tuple[int, int, int], tuple[list[float], list[int]]] = {}
        self._entries = 0

    def outwards(self, x: float, y: float, z: float) -> Iterator[tuple[float, int]]:
        """Ascending lower bounds on the distance to each solid, with that solid's index."""
        place = 0
        while place < len(self.solids):
            bounds, indices = self._ranked(x, y, z, place)
            while place < len(bounds):
                yield bounds[place], indices[place]
                place += 1

    def within(self, x: float, y: float, z: float, reach: float) -> list[Placed]:
        """Those whose bounding balls come that near."""
        found = []
        for bound, index in self.outwards(x, y, z):
            if bound > reach:
                break
            solid = self.solids[index]
            if solid.squared_offset(x, y, z) < (reach + solid.reach) * (reach + solid.reach):
                found.append(solid)
        return found

    def nearest(self, x: float, y: float, z: float, limit: float, but: int | None) -> tuple[int, SignedDistance] | None:
        """The index and signed distance of the nearest, if one is nearer than `limit`."""
        if not self.solids:
            return None
        found = None
        for bound, index in self.outwards(x, y, z):
            if bound >= limit:
                break
            sdf = self.solids[index].signed_distance(x, y, z)
            if sdf[0] < limit and index != but:
                limit, found = sdf[0], (index, sdf)
        return found

    def _ranked(self, x: float, y: float, z: float, seen: int) -> tuple[list[float], list[int]]:
        """More than `seen` of the solids nearest to the point's cell. Equal bounds go by index."""
        cell = (floor(x / _CELL), floor(y / _CELL), floor(z / _CELL))
        found = self._cells.get(cell)
        if found is None or len(found[0]) <= seen:
            if self._entries > _CACHED_ENTRIES:
                self._cells, self._entries = {}, 0
            offsets = self._centers - [[(cell[0] + 0.5) * _CELL], [(cell[1] + 0.5) * _CELL], [(cell[2] + 0.5) * _CELL]]
            bounds = np.sqrt((offsets * offsets).sum(axis=0)) - self._reaches
            last = min(4 * seen + _FIRST_COUNT, len(bounds) - 1)
            order = np.flatnonzero(bounds <= np.partition(bounds, last)[last])
            order = order[bounds[order].argsort(kind="stable")]
            found = self._cells[cell] = (bounds[order].tolist(), order.tolist())
            self._entries += len(order) + _FIRST_COUNT
        return found
