"""An arena's surfaces, ready for distance queries."""

import math
from collections.abc import Sequence
from typing import Final, NamedTuple

import numpy as np
from mypy_extensions import mypyc_attr

from srlf_cli.arena.references import Reference, arena_reference, build_reference
from srlf_cli.arena.schema import Arena, Gate
from srlf_cli.arena.solids import build_shape, gate_bars
from srlf_cli.arena.supports import SupportSurface, level_top
from srlf_cli.geometry.neighbours import Neighbours, Placed
from srlf_cli.geometry.shapes import Shape, SignedDistance
from srlf_cli.geometry.vectors import ZERO, Array, Vec, add, subtract

FLOOR = "floor"
ANY_SOLID: Final = -1  # in place of the index of the one solid that a drone may touch

_TOP_TOLERANCE: Final = 0.05  # m by which a top may lie above the height that picks it
_HEADROOM: Final = 0.4  # m; a top with less under the ceiling is a beam or a pillar, and no place to start from


class MovingObstacle(NamedTuple):
    """Where a moving obstacle is now."""

    obstacle: int  # index into Arena.obstacles
    center: Vec
    velocity: Vec = ZERO
    growth: float = 0.0  # m added to its size while its tracking is lost


class Solid(NamedTuple):
    name: str
    center: Vec
    shape: Shape


class Wall(NamedTuple):
    """The distance from it is sign * (position[axis] - level)."""

    name: str
    axis: int
    sign: float
    level: float
    normal: Vec  # into the room

    def signed_distance(self, point: Vec) -> SignedDistance:
        return (self.sign * (point[self.axis] - self.level), *self.normal)


@mypyc_attr(serializable=True)
class Room:
    """Walls and static obstacles are fixed. A moving obstacle counts only where the caller passes it in.

    `solids` has one convex solid for each of the arena's obstacles. `static` has those that stay where they are,
    with a gate as its four bars.
    """

    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        low, high = self._low, self._high = arena.bounds.min, arena.bounds.max
        self.walls: tuple[Wall, ...] = (
            Wall("wall -x", 0, 1.0, low[0], (1.0, 0.0, 0.0)),
            Wall("wall +x", 0, -1.0, high[0], (-1.0, 0.0, 0.0)),
            Wall("wall -y", 1, 1.0, low[1], (0.0, 1.0, 0.0)),
            Wall("wall +y", 1, -1.0, high[1], (0.0, -1.0, 0.0)),
            Wall("ceiling", 2, -1.0, high[2], (0.0, 0.0, -1.0)),
            Wall(FLOOR, 2, 1.0, low[2], (0.0, 0.0, 1.0)),
        )
        self.walls_without_floor = self.walls[:-1]
        self.solids = [
            Solid(arena.obstacle_name(index), spec.center, build_shape(spec))
            for index, spec in enumerate(arena.obstacles)
        ]
        self.moving = [index for index, spec in enumerate(arena.obstacles) if spec.moves]
        self.static: list[Solid] = []
        self.owners: list[int] = []  # for each of `static`, its index into Arena.obstacles
        for index, (solid, spec) in enumerate(zip(self.solids, arena.obstacles, strict=True)):
            if not spec.moves:
                parts = _bars(solid.name, spec) if isinstance(spec, Gate) else [solid]
                self.static += parts
                self.owners += [index] * len(parts)
        self._scripts = {i: build_reference(spec.motion) for i, spec in enumerate(arena.obstacles) if spec.motion}
        self._reference: Reference | None = None
        self._centers = np.array([solid.center for solid in self.static]).reshape(-1, 3)
        self._reaches = np.array([solid.shape.reach for solid in self.static])
        self.near = Neighbours([Placed(index, solid.center, solid.shape) for index, solid in enumerate(self.static)])

    @property
    def reference(self) -> Reference:
        """The arena's, as written. A long file's takes a while to build."""
        self._reference = self._reference or arena_reference(self.arena)
        return self._reference

    def scripted_obstacle(self, index: int, time: float) -> MovingObstacle:
        """A moving obstacle `time` seconds after take-off began: on its script, or at rest if it has none."""
        spec = self.arena.obstacles[index]
        script = self._scripts.get(index)
        if script is None or time < spec.motion_start:
            return MovingObstacle(index, spec.center)
        now = script.at(time - spec.motion_start)
        return MovingObstacle(index, add(spec.center, subtract(now.position, script.at(0.0).position)), now.velocity)

    def scripted_obstacles(self, time: float) -> tuple[MovingObstacle, ...]:
        return tuple(self.scripted_obstacle(index, time) for index in self.moving)

    def surface_under(self, point: Sequence[float]) -> SupportSurface:
        """What a drone stands on at (x, y): the highest level top. With (x, y, z), the highest up to that height."""
        bounds = self.arena.bounds
        highest = point[2] + _TOP_TOLERANCE if len(point) > 2 else bounds.max[2] - _HEADROOM
        best = SupportSurface(FLOOR, bounds.min[2])
        near = np.hypot(*(self._centers[:, :2] - point[:2]).T) <= self._reaches
        for index in np.flatnonzero(near).tolist():
            level, (name, center, shape) = level_top(self.arena.obstacles[self.owners[index]]), self.static[index]
            if level is not None and best.level < level <= highest:
                surface = SupportSurface(name, level, index, center, shape)
                best = surface if surface.covers(point[0], point[1]) else best
        return best

    def nearest(
        self,
        position: Vec,
        moving_obstacles: Sequence[MovingObstacle] = (),
        floor: bool = True,
        surface: SupportSurface | None = None,
    ) -> tuple[float, str, Vec]:
        """Distance from a point to the nearest surface, that surface's name, and the unit vector away from it.

        `floor=False` leaves out the floor, and `surface` too while the point is over it.
        """
        support = surface.support if not floor and surface is not None and surface.is_under(position) else None
        x, y, z = position
        least, wall = self._nearest_wall(x, y, z, floor)
        name, away = wall.name, wall.normal
        if found := self.near.nearest(x, y, z, least, support):
            index, sdf = found
            least, name, away = sdf[0], self.static[index].name, sdf[1:]
        for moving in moving_obstacles:
            solid = self.solids[moving.obstacle]
            sdf = solid.shape.signed_distance(*subtract(position, moving.center))
            if sdf[0] - moving.growth < least:
                least, name, away = sdf[0] - moving.growth, solid.name, sdf[1:]
        return least, name, away

    def contains(self, position: Vec) -> bool:
        """Whether the drone is within the four walls, with its margin."""
        keep = self.arena.drone.radius + self.arena.safety.margin
        return all(wall.signed_distance(position)[0] >= keep for wall in self.walls[:4])

    def nearest_moving(self, position: Vec, moving_obstacles: Sequence[MovingObstacle]) -> str:
        solids = [(self.solids[moving.obstacle], subtract(position, moving.center)) for moving in moving_obstacles]
        return min(
            ((solid.shape.signed_distance(*offset)[0], solid.name) for solid, offset in solids), default=(0.0, "")
        )[1]

    def nearest_fixed(self, position: Vec, floor: bool, but: int | None) -> tuple[float, Vec]:
        """The distance from the nearest wall or static solid, `but` one, and the unit vector away from it."""
        least, wall = self._nearest_wall(*position, floor)
        found = None if but == ANY_SOLID else self.near.nearest(*position, least, but)
        return (least, wall.normal) if found is None else (found[1][0], found[1][1:])

    def _nearest_wall(self, x: float, y: float, z: float, floor: bool) -> tuple[float, Wall]:
        low, high = self._low, self._high
        least, place = x - low[0], 0
        distances = (high[0] - x, y - low[1], high[1] - y, high[2] - z, z - low[2] if floor else math.inf)
        for index, distance in enumerate(distances):
            if distance < least:
                least, place = distance, index + 1
        return least, self.walls[place]

    def clearance(
        self,
        position: Vec,
        moving_obstacles: Sequence[MovingObstacle] = (),
        floor: bool = True,
        surface: SupportSurface | None = None,
    ) -> tuple[float, str]:
        """Gap from the drone's radius to the nearest surface (below 0 is a collision), and that surface's name."""
        distance, name, _ = self.nearest(position, moving_obstacles, floor, surface)
        return distance - self.arena.drone.radius, name

    def distances(self, points: Array, floor: bool = True) -> Array:
        """(..., 3) points to their (...) distances from the nearest wall or static solid."""
        least = np.full(points.shape[:-1], np.inf)
        for wall in self.walls if floor else self.walls_without_floor:
            np.minimum(least, wall.sign * (points[..., wall.axis] - wall.level), out=least)
        for solid in self.static:
            np.minimum(least, solid.shape.distances(points - solid.center), out=least)
        return least


def _bars(name: str, gate: Gate) -> list[Solid]:
    return [Solid(name, bar.center, build_shape(bar)) for bar in gate_bars(gate)]
