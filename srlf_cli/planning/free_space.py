"""Whether a point, a line or a path has the room that the filter wants."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.geometry.shapes import SignedDistance
from srlf_cli.geometry.vectors import Vec, add, dot, interpolate, subtract
from srlf_cli.planning.gaps import most_room_needed, room_needed
from srlf_cli.safety.robust.envelope import Envelope

FACING = -0.5  # the cosine between two normals below which their surfaces form a gap
NARROW = 0.15  # m to spare on each side, below which a gap calls for care

_SIGHT_TOLERANCE = 0.015  # m
_THINNEST = 2 * _SIGHT_TOLERANCE  # m that a line keeps whatever its slack, so that it cannot step through a sheet
_LOOK_AROUND = 0.3  # m
_PATH_STEP = 0.02  # m
_PUSHES = 40
_PUSH_TOLERANCE = 0.002  # m
_LONGEST_HOP = 0.15  # m between the free places of two points in a row; more, and something lies between them

Plane = tuple[float, Vec]  # room to spare, and the normal away from the surface


class FreeSpace:
    def __init__(self, room: Room, envelope: Envelope, extra: float = 0.0) -> None:
        """`extra` is room that is asked for on top of what any route needs."""
        self._room, self._envelope, self._extra = room, envelope, extra
        self._wall_keep = [self.needed(wall.normal) for wall in room.walls]
        self._most_needed = most_room_needed(envelope) + extra

    def needed(self, normal: Vec) -> float:
        return room_needed(self._envelope, normal) + self._extra

    def planes(self, point: Vec, within: float, walls: bool = True) -> list[Plane]:
        """Of the walls and static solids that leave less than `within` to spare."""
        found = [(sdf[0] - self.needed(sdf[1:]), sdf[1:]) for sdf in self._signed_distances(point, within, (), None)]
        if walls:
            pairs = zip(self._room.walls, self._wall_keep, strict=True)
            found += [(wall.sign * (point[wall.axis] - wall.level) - keep, wall.normal) for wall, keep in pairs]
        return [plane for plane in found if plane[0] < within]

    def is_narrow(self, point: Vec, spare: float = NARROW) -> bool:
        """Whether it is in a gap with less than that to spare on each side."""
        pairs = combinations(self.planes(point, 2 * NARROW), 2)
        return any(dot(one[1], other[1]) < FACING and one[0] + other[0] < 2 * spare for one, other in pairs)

    def spare(
        self,
        point: Vec,
        moving_obstacles: Sequence[MovingObstacle] = (),
        floor: bool = True,
        slack: float = 0.0,
        support: int | None = None,
    ) -> float:
        """How much further than a route needs, less `slack`, the point lies from any surface; at most _LOOK_AROUND.

        `support` is an index into Room.static, of a solid to leave out.
        """
        least = _LOOK_AROUND
        walls = self._room.walls if floor else self._room.walls_without_floor
        for (_, axis, sign, level, _), keep in zip(walls, self._wall_keep, strict=False):
            least = min(least, sign * (point[axis] - level) - max(keep - slack, _THINNEST))
        for sdf in self._signed_distances(point, least, moving_obstacles, support):
            least = min(least, sdf[0] - max(self.needed(sdf[1:]) - slack, _THINNEST))
        return least

    def is_clear(
        self,
        start: Vec,
        end: Vec,
        moving_obstacles: Sequence[MovingObstacle] = (),
        floor: bool = True,
        slack: float = 0.0,
        support: int | None = None,
    ) -> bool:
        """Whether the straight line has the room that a route needs, less `slack`, and passes through nothing."""
        length, chord, travelled = math.dist(start, end), subtract(end, start), 0.0
        while True:
            spare = self.spare(add(start, chord, travelled / (length or 1.0)), moving_obstacles, floor, slack, support)
            if spare < -_SIGHT_TOLERANCE / 2:
                return False
            if travelled >= length:
                return True
            travelled = min(length, travelled + spare + _SIGHT_TOLERANCE)

    def is_near_solid(self, start: Vec, end: Vec, spare: float) -> bool:
        """Whether a static solid leaves less than `spare` anywhere on the line."""
        if not self.planes(start, math.dist(start, end) + spare, walls=False):
            return False
        return any(self.planes(point, spare, walls=False) for point, _ in _points_along((start, end)))

    def in_sight(self, start: Vec, end: Vec, moving_obstacles: Sequence[MovingObstacle] = ()) -> bool:
        """An end that is itself short of room lowers the demand, so that it can be left."""
        return self.is_clear(
            start,
            end,
            moving_obstacles,
            slack=max(0.0, -self.spare(start, moving_obstacles), -self.spare(end, moving_obstacles)),
        )

    def obstruction(self, path: Sequence[Vec]) -> Vec | None:
        """The first point at which the filter would stop a drone that follows the path.

        A path may cut into a standoff, where the filter only pushes the drone aside. So each point needs a free place
        beside it, and those places must join up. A few may lie far out, on the ridge that a round solid's standoff has
        along a diagonal: a moving drone keeps its earlier plane across that.
        """
        previous, stray, free_for = None, None, 0.0
        for point, step in _points_along(path):
            if (free_for := free_for - step) <= 0:
                free_for = self.spare(point)
            place = point if free_for >= 0 else self.free_place(point)
            if place is None:
                return stray or point
            # Two corners that overlap by millimetres have free places close by on both sides.
            if previous and place is not point and self.is_narrow(interpolate(previous, place, 0.5), -_PUSH_TOLERANCE):
                return stray or point
            if previous is None or math.dist(previous, place) <= _LONGEST_HOP:
                previous, stray = place, None
            elif math.dist(stray := stray or point, point) > _LONGEST_HOP:
                break
        return stray

    def free_place(self, point: Vec) -> Vec | None:
        """Where the filter would push a drone that is asked to be at this point. None in a solid or a narrow gap."""
        if any(sdf[0] < _THINNEST for sdf in self._signed_distances(point, 0.0, (), None)):
            return None
        for _ in range(_PUSHES):
            spare, normal = min(self.planes(point, 0.0), default=(0.0, point))
            if spare > -_PUSH_TOLERANCE:
                return point
            point = add(point, normal, -spare)
        return None

    def _signed_distances(
        self, point: Vec, within: float, moving_obstacles: Sequence[MovingObstacle], support: int | None
    ) -> Iterator[SignedDistance]:
        """The roomiest plane of every obstacle that could leave less than `within` to spare."""
        room, reach = self._room, self._most_needed + within
        for bound, index in room.near.outwards(*point):
            if bound > reach:
                break
            _, center, shape = room.static[index]
            if index != support and math.dist(point, center) - shape.reach <= reach:
                yield self._envelope.tube.plane(shape, subtract(point, center))
        for moving in moving_obstacles:
            sdf = room.solids[moving.obstacle].shape.signed_distance(*subtract(point, moving.center))
            yield (sdf[0] - moving.growth, *sdf[1:])


def _points_along(path: Sequence[Vec]) -> Iterator[tuple[Vec, float]]:
    """Each with its distance from the one before."""
    yield path[0], 0.0
    for start, end in pairwise(path):
        length, chord = math.dist(start, end), subtract(end, start)
        count = math.ceil(length / _PATH_STEP)
        yield from ((add(start, chord, (index + 1) / count), length / count) for index in range(count))
