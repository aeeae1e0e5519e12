"""An arena's surfaces, ready for distance queries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.neighbours import Neighbours, Placed, Shell
from srlf_cli.arena.references import build_reference
from srlf_cli.arena.schema import Arena, Gate
from srlf_cli.arena.shapes import Probe, Shape, build_shape, gate_bars
from srlf_cli.arena.stands import Stand, level_top
from srlf_cli.arena.vectors import ZERO, Array, Vec, add, subtract

FLOOR = "floor"
ANY_SOLID = -1  # in place of the index of the one solid that a drone may touch

_STAND_TOLERANCE = 0.05  # m by which a top may lie above the height that picks it
_HEADROOM = 0.4  # m; a top with less under the ceiling is a beam or a pillar, and no place to start from


class Mover(NamedTuple):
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

    def probe(self, point: Vec) -> Probe:
        return (self.sign * (point[self.axis] - self.level), *self.normal)


class Room:
    """Walls and static obstacles are fixed. A moving obstacle counts only where the caller passes it as a Mover.

    `solids` has one convex solid for each of the arena's obstacles. `static` has those that stay where they are,
    with a gate as its four bars.
    """

    def __init__(self, arena: Arena) -> None:
        self.arena = arena
        low, high = arena.bounds.min, arena.bounds.max
        self.walls = (
            Wall("wall -x", 0, 1.0, low[0], (1.0, 0.0, 0.0)),
            Wall("wall +x", 0, -1.0, high[0], (-1.0, 0.0, 0.0)),
            Wall("wall -y", 1, 1.0, low[1], (0.0, 1.0, 0.0)),
            Wall("wall +y", 1, -1.0, high[1], (0.0, -1.0, 0.0)),
            Wall("ceiling", 2, -1.0, high[2], (0.0, 0.0, -1.0)),
            Wall(FLOOR, 2, 1.0, low[2], (0.0, 0.0, 1.0)),
        )
        self.walls_without_floor, self._shell = self.walls[:-1], Shell(low, high)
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
        self._centers = np.array([solid.center for solid in self.static]).reshape(-1, 3)
        self._reaches = np.array([solid.shape.reach for solid in self.static])
        self.near = Neighbours([Placed(index, solid.center, solid.shape) for index, solid in enumerate(self.static)])

    def scripted_mover(self, index: int, time: float) -> Mover:
        """A moving obstacle `time` seconds after take-off began: on its script, or at rest if it has none."""
        spec = self.arena.obstacles[index]
        script = self._scripts.get(index)
        if script is None or time < spec.motion_start:
            return Mover(index, spec.center)
        now = script.at(time - spec.motion_start)
        return Mover(index, add(spec.center, subtract(now.position, script.at(0.0).position)), now.velocity)

    def scripted_movers(self, time: float) -> tuple[Mover, ...]:
        return tuple(self.scripted_mover(index, time) for index in self.moving)

    def stand_at(self, point: Sequence[float]) -> Stand:
        """What a drone stands on at (x, y): the highest level top. With (x, y, z), the highest up to that height."""
        bounds = self.arena.bounds
        highest = point[2] + _STAND_TOLERANCE if len(point) > 2 else bounds.max[2] - _HEADROOM
        best = Stand(FLOOR, bounds.min[2])
        near = np.hypot(*(self._centers[:, :2] - point[:2]).T) <= self._reaches
        for index in np.flatnonzero(near).tolist():
            level, (name, center, shape) = level_top(self.arena.obstacles[self.owners[index]]), self.static[index]
            if level is not None and best.level < level <= highest:
                stand = Stand(name, level, index, center, shape)
                best = stand if stand.covers(point[0], point[1]) else best
        return best

    def neighbours(self, position: Vec) -> tuple[list[float], list[int]]:
        """Ascending lower bounds on the distance to each static solid, and those solids' indices in `static`."""
        return self.near.ranked(*position)

    def nearest(
        self, position: Vec, movers: Sequence[Mover] = (), floor: bool = True, stand: Stand | None = None
    ) -> tuple[float, str, Vec]:
        """Distance from a point to the nearest surface, that surface's name, and the unit vector away from it.

        `floor=False` leaves out the floor, and `stand` too while the point is over it.
        """
        support = stand.support if not floor and stand is not None and stand.is_under(position) else None
        x, y, z = position
        least, wall = self._shell.nearest(x, y, z, bool(floor))
        name, _, _, _, away = self.walls[wall]
        if found := self.near.nearest(x, y, z, least, support):
            index, probe = found
            least, name, away = probe[0], self.static[index].name, probe[1:]
        for mover in movers:
            solid = self.solids[mover.obstacle]
            probe = solid.shape.probe(*subtract(position, mover.center))
            if probe[0] - mover.growth < least:
                least, name, away = probe[0] - mover.growth, solid.name, probe[1:]
        return least, name, away

    def contains(self, position: Vec) -> bool:
        """Whether the drone is within the four walls, with its margin."""
        keep = self.arena.drone.radius + self.arena.safety.margin
        return all(wall.probe(position)[0] >= keep for wall in self.walls[:4])

    def nearest_mover(self, position: Vec, movers: Sequence[Mover]) -> str:
        solids = [(self.solids[mover.obstacle], subtract(position, mover.center)) for mover in movers]
        return min(((solid.shape.probe(*offset)[0], solid.name) for solid, offset in solids), default=(0.0, ""))[1]

    def nearest_fixed(self, position: Vec, floor: bool, but: int | None) -> tuple[float, Vec]:
        """The distance from the nearest wall or static solid, `but` one, and the unit vector away from it."""
        least, wall = self._shell.nearest(*position, bool(floor))
        found = None if but == ANY_SOLID else self.near.nearest(*position, least, but)
        return (least, self.walls[wall].normal) if found is None else (found[1][0], found[1][1:])

    def clearance(
        self, position: Vec, movers: Sequence[Mover] = (), floor: bool = True, stand: Stand | None = None
    ) -> tuple[float, str]:
        """Gap from the drone's radius to the nearest surface (below 0 is a collision), and that surface's name."""
        distance, name, _ = self.nearest(position, movers, floor, stand)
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
