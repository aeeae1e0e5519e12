"""The half-spaces that stand for the walls and the near solids, each beyond the radius, the margin and the tube.

A solid's plane may be replaced only by one that has the whole nominal chain on its free side, from the nominal position
to the stopping point. The last plane always has, so there always is one.
"""

from collections.abc import Sequence
from math import inf, sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.room import ANY_SOLID, MovingObstacle, Room
from srlf_cli.geometry.neighbours import Placed
from srlf_cli.geometry.vectors import Vec, add, clamp, dot, interpolate, look_up, norm, scale, squared, subtract
from srlf_cli.safety.robust.nominal import BRAKING, DECAY, Nominal
from srlf_cli.safety.robust.tube import Tube

ROUNDING: Final = 0.001  # m of the tube that are left to the solver's tolerance

_SPARE: Final = 0.05  # m; a plane that leaves less may be what holds the drone back, so a better one is looked for
_CUTS: Final = 2


@mypyc_attr(serializable=True)
class Plane:
    def __init__(self, normal: Vec, level: float) -> None:
        self.normal, self.level = normal, level
        self.approach = 0.0  # m/s at which a moving obstacle's comes nearer

    def gap(self, point: Vec) -> float:
        return dot(self.normal, point) - self.level


@mypyc_attr(serializable=True)
class Planes:
    def __init__(self, room: Room, tube: Tube, nominal: Nominal) -> None:
        self._room, self._tube, self._nominal = room, tube, nominal
        self._keep = room.arena.drone.radius + room.arena.safety.margin
        self._walls = [
            Plane(wall.normal, wall.sign * wall.level + self._keep + tube.at(*wall.normal)) for wall in room.walls
        ]
        self._kept: dict[int, float] = {}  # m of the room to dodge that the drone still has, by moving obstacle
        self._held: dict[int, Plane] = {}  # by index into Room.static
        self._middle = (
            nominal.state.position
        )  # of a ball round the chain, which every solid without a plane is clear of

    def fixed(self, wanted: Vec, reach: float, floor: bool, support: int | None) -> list[Plane]:
        """The planes of the walls, and of every solid that a move of the stopping point by `reach` could concern."""
        nominal, held = self._nominal, {}
        chain = [nominal.state.position, nominal.command.position, nominal.lead.position, nominal.stop]
        ahead = interpolate(nominal.stop, wanted, 1 / DECAY)  # the barrier allows `wanted` if this point is free
        middle = interpolate(chain[0], nominal.stop, 0.5)
        radius = 0.0
        for point in chain:
            radius = max(radius, norm(subtract(point, middle)))
        reach += radius + self._keep + self._tube.largest
        ranked: list[tuple[float, int]] = []
        for solid in self._room.near.within(middle[0], middle[1], middle[2], reach):
            if support is None or support not in (solid.index, ANY_SOLID):
                plane = held[solid.index] = self._held.get(solid.index) or self._plane_at(solid, self._middle)
                ranked.append((min(plane.gap(nominal.stop), plane.gap(ahead)), solid.index))
        least = inf
        for room, index in sorted(ranked):
            if room >= max(least, _SPARE):
                break
            held[index] = self._better(self._room.near.solids[index], held[index], chain, ahead)
            least = min(least, held[index].gap(nominal.stop), held[index].gap(ahead))
        self._held, self._middle = held, middle
        return self._walls[: 5 + floor] + list(held.values())

    def top_speed(self, needed: float) -> float:
        """The speed at which the way to the stopping point leaves room for its slide along each plane of `fixed`.

        A plane that leaves `needed` metres is not looked at.
        """
        nominal, top = self._nominal, self._nominal.dynamics.max_speed
        start, stop, velocity = nominal.state.position, nominal.stop, nominal.lead.velocity
        near = [index for index, plane in self._held.items() if min(plane.gap(start), plane.gap(stop)) < needed]
        for plane in self._walls + [self._plane_along(self._room.near.solids[index], start, stop) for index in near]:
            room, upright = (
                max(min(plane.gap(start), plane.gap(stop)), 0.0),
                norm((plane.normal[0], plane.normal[1], 0.0)),
            )
            if room < needed * upright:
                sine = sqrt(max(1 - squared(dot(plane.normal, velocity)) / (dot(velocity, velocity) + 1e-12), 1e-12))
                top = min(top, look_up(room / upright, nominal.dynamics.rooms, nominal.dynamics.slides) / sine)
        return top

    def moving(self, moving_obstacles: Sequence[MovingObstacle]) -> list[Plane]:
        """Each leaves the room in which the drone could get away, if its obstacle set off at its `max_speed`.

        That room only bars the way. What drives the drone off is the room for the speed that the obstacle has.
        """
        nominal, planes = self._nominal, []
        for moving in moving_obstacles:
            solid = Placed(-1, moving.center, self._room.solids[moving.obstacle].shape)
            plane = self._plane_along(solid, nominal.state.position, nominal.stop)
            if plane.gap(nominal.state.position) < 0:
                plane = self._plane_at(solid, nominal.state.position)
            plane.approach = dot(plane.normal, moving.velocity)
            turning = max(-dot(plane.normal, nominal.lead.velocity), 0.0) / BRAKING  # s
            speed = max(plane.approach, 0.0)
            needed = nominal.dynamics.stopping_distance(speed) + speed * turning
            speed = max(self._room.arena.obstacles[moving.obstacle].max_speed or 0.0, speed)
            wanted = nominal.dynamics.stopping_distance(speed) + speed * turning
            plane.level += moving.growth
            gap = plane.gap(nominal.stop)
            kept = self._kept[moving.obstacle] = (
                wanted if gap >= wanted else min(self._kept.get(moving.obstacle, gap), gap)
            )
            plane.level += max(kept, needed)
            planes.append(plane)
        return planes

    def _better(self, solid: Placed, held: Plane, chain: list[Vec], ahead: Vec) -> Plane:
        best, most = held, _worth(held, chain, ahead)
        for end in (ahead, chain[-1]):
            plane = self._plane_along(solid, chain[0], end)
            if (worth := _worth(plane, chain, ahead)) > most:
                best, most = plane, worth
            if worth[1] == 0 and worth[2] >= 0:
                break
        return best

    def _plane_at(self, solid: Placed, point: Vec) -> Plane:
        distance, x, y, z = self._tube.plane(solid.shape, subtract(point, (solid.x, solid.y, solid.z)))
        return Plane((x, y, z), dot((x, y, z), point) - distance + self._keep + self._tube.at(x, y, z))

    def _plane_along(self, solid: Placed, start: Vec, end: Vec) -> Plane:
        """The one that leaves a line most room, by cutting planes. A blend of two has the solid behind it too."""
        way, last = subtract(end, start), self._plane_at(solid, end)
        if dot(last.normal, way) <= 0:
            return last
        first = self._plane_at(solid, start)
        if dot(first.normal, way) >= 0:
            return first
        for _ in range(_CUTS):
            crossing = (first.gap(start) - last.gap(start)) / dot(subtract(last.normal, first.normal), way)
            plane = self._plane_at(solid, add(start, way, clamp(crossing, 0.0, 1.0)))
            first, last = (plane, last) if dot(plane.normal, way) < 0 else (first, plane)
        share = dot(first.normal, way) / dot(subtract(first.normal, last.normal), way)
        normal, level = interpolate(first.normal, last.normal, share), first.level + share * (last.level - first.level)
        size = norm(normal)
        return Plane(scale(normal, 1 / size), level / size) if size > 1e-6 else first


def _worth(plane: Plane, chain: list[Vec], ahead: Vec) -> tuple[float, float, float]:
    """To be compared in order. The first two are 0 unless a fresh start was inside the tube's standoff, or too fast."""
    first, least, last = plane.gap(chain[0]), inf, plane.gap(chain[-1])
    for point in chain:
        least = min(least, plane.gap(point))
    return min(first + ROUNDING / 2, 0.0), min(least + ROUNDING / 2, 0.0), min(last, plane.gap(ahead))
