"""Obstacles as triangles and outlines. Every shape is convex, so its distance function is all that is needed."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from srlf_cli.arena.room import Room, Solid
from srlf_cli.arena.schema import Arena, ObstacleSpec
from srlf_cli.geometry.shapes import Shape
from srlf_cli.geometry.vectors import Array
from srlf_cli.records.series import Indices

_FAR = 1e4  # reaches; seen from here, the nearest point of a solid is the one that sticks out most
_MOST_FINE = 100  # with more obstacles than this, round ones get fewer facets


class Body(NamedTuple):
    name: str
    moves: bool
    vertices: Array


def bodies(arenas: Sequence[Arena]) -> Iterator[Body]:
    """The obstacles that all the arenas have, since a path would seem to hit another room's. A gate is its bars."""
    shared = set.intersection(*(set(arena.obstacles) for arena in arenas)) if arenas else set()
    solids: list[tuple[ObstacleSpec, Solid]] = []
    for room in map(Room, arenas[:1]):
        parts = [*zip(room.owners, room.static, strict=True), *((index, room.solids[index]) for index in room.moving)]
        solids = [
            (room.arena.obstacles[index], solid) for index, solid in parts if room.arena.obstacles[index] in shared
        ]
    directions = _directions(32 if len(solids) <= _MOST_FINE else 8)
    for spec, (name, center, shape) in solids:
        yield Body(name, spec.moves, _extreme_points(shape, directions) + center)


def triangles(vertices: Array) -> Indices:
    faces: Indices = _hull(vertices).simplices
    return faces


def outline(vertices: Array, up: int = 1) -> Array:
    """The corners, in order, of the solid's shadow in the plane of x and the axis `up`."""
    flat = vertices[:, [0, up]]
    corners: Array = flat[_hull(flat).vertices]
    return corners


def _hull(points: Array) -> ConvexHull:
    return ConvexHull(points - points.mean(axis=0), qhull_options="QJ")  # QJ: a thin sheet still has a hull


def _directions(around: int) -> Array:
    longitude, latitude = np.meshgrid(
        (np.arange(around) + 0.5) * math.tau / around, ((np.arange(around // 2) + 0.5) / around - 0.25) * math.tau
    )
    level = np.cos(latitude)
    return np.stack([level * np.cos(longitude), level * np.sin(longitude), np.sin(latitude)], axis=-1).reshape(-1, 3)


def _extreme_points(shape: Shape, directions: Array) -> Array:
    far = directions * _FAR * shape.reach
    sdfs = np.array([shape.signed_distance(*point) for point in far.tolist()])
    points: Array = far - sdfs[:, :1] * sdfs[:, 1:]
    distinct = np.unique(np.round(points / shape.reach, 6), axis=0, return_index=True)[1]
    return points[distinct] if len(distinct) >= 4 else points
