"""The way that the drone has come. A policy can take it into places from which the plan knows no way out."""

import math
from collections.abc import Callable

from srlf_cli.geometry.vectors import Vec

_SPACING = 0.2  # m
_LEAST_WAY_BACK = 5  # points, so that each try ends somewhere new
_STRIDE = 3  # points between the places that are tried, which bounds the work in a tick


class Trail:
    """It keeps a point for each cell of a grid and drops every loop, so the room bounds its length."""

    def __init__(self, origin: Vec) -> None:
        """`origin` is the end of the climb, from where the way down is known to be clear."""
        self._origin = origin
        self._points: dict[tuple[int, ...], Vec] = {}  # oldest first

    def add(self, point: Vec) -> None:
        cell = (math.floor(point[0] / _SPACING), math.floor(point[1] / _SPACING), math.floor(point[2] / _SPACING))
        while cell in self._points:
            self._points.popitem()
        self._points[cell] = point

    def way_back(self, will_do: Callable[[Vec], bool]) -> list[Vec]:
        """From the newest point to one that will do, or else to the origin."""
        way = [*reversed(self._points.values()), self._origin]
        ends = range(_LEAST_WAY_BACK, len(way), _STRIDE)
        return way[: next((end + 1 for end in ends if will_do(way[end])), None)]
