"""Which planes the robust filter keeps clear of. equations.py makes a row of each."""

from collections.abc import Sequence
from math import copysign, inf, sqrt
from typing import Final

from srlf_cli.arena.neighbours import Placed
from srlf_cli.arena.room import Mover, Room
from srlf_cli.arena.shapes import Probe
from srlf_cli.arena.vectors import Vec, add, dot, subtract
from srlf_cli.safety.envelope import Envelope
from srlf_cli.safety.equations import NEAR, Motion, Surface
from srlf_cli.safety.limits import Row
from srlf_cli.safety.planes import ROUNDEST, SQUEEZE, roomiest
from srlf_cli.safety.plant import MAX_ACCELERATION
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.rows import worst_row

_UNSEEN_SPEED_SHARE: Final = 0.8  # of the speed that a moving obstacle could still pick up towards the drone
_UPRIGHT: Final = 0.5  # a normal's |z|
_BELOW: Final = 0.3  # a normal's z
_FACING: Final = -0.5  # the cosine between two normals
_SPENT_SHARE: Final = 0.2  # of its standoff, that a new plane may be short of
_CORNER_SURFACES: Final = 3
_FAR: Final = 100.0  # m
_CORNER_REACH: Final = 0.1  # m beyond the margin within which a solid is part of a corner


class Constraints:
    """The rows for one state. Surfaces too far away to object to any command are left out."""

    def __init__(
        self, room: Room, envelope: Envelope, position: Vec, velocity: Vec, memory: Predictor, age: float = 0.0
    ) -> None:
        """`memory` has taken in this velocity. `age` is that of the newest pose."""
        self.rows: list[Row] = []
        self.bounding: list[Surface] = []  # for each row, its surface
        self.gaps: list[float] = []  # for each row, m beyond the margin two reaction times from now
        self.barrier = inf  # least of gap / stopping time - closing speed, m/s
        self.gap = inf  # least distance beyond the margin, m
        self.slack = self.slack_below = inf  # m to spare at the present command: least of all, and of those underneath
        self.wall_bound = inf  # m/s^2; the least bound of a row that a lean has to meet
        self.floor_bound = inf  # m/s^2; likewise of a row that the lift has to meet
        self.wall_gap = inf  # m beyond the margin of a surface that takes a lean, after two reaction times and a stop
        self.has_floor = True  # false for a take-off or a landing
        self.planes: dict[int, Probe] = {}  # by index into Room.static: distance from the solid's centre, and normal
        self._room, self._envelope, self.position = room, envelope, position
        self._standoff, self._keep, self._earlier_planes = envelope.standoff, envelope.keep, memory.planes
        braking = (envelope.braking, envelope.descent_braking, envelope.climb_braking)
        self.motion = Motion(self._standoff, self._keep, braking, velocity, memory, age)
        self._surfaces: list[Surface] = []
        self.static: list[Surface] = []  # of the walls and the static solids
        self._squeezed: list[tuple[Placed, list[Surface]]] = []  # solids, and their planes in order of preference
        self._pressing: list[Surface] = []  # the upright ones with least slack

    def add_walls(self, floor: bool) -> None:
        self.has_floor, motion, (x, y, z) = floor, self.motion, self.position
        for wall in self._room.walls if floor else self._room.walls_without_floor:
            out_x, out_y, out_z = wall.normal
            distance = out_x * x + out_y * y + out_z * z - wall.sign * wall.level
            way, velocity = motion.way, motion.velocity
            if distance + min(out_x * way[0] + out_y * way[1] + out_z * way[2], 0.0) < motion.reach:
                self._add_static(motion.surface(distance, out_x, out_y, out_z, 0.0), None)
            else:
                opening = out_x * velocity[0] + out_y * velocity[1] + out_z * velocity[2]
                self.barrier = min(self.barrier, (distance - self._keep) / motion.seconds + opening)

    def add_movers(self, movers: Sequence[Mover]) -> None:
        for mover in movers:
            top_speed = self._room.arena.obstacles[mover.obstacle].max_speed or 0.0
            distance, x, y, z = self._room.solids[mover.obstacle].shape.probe(*subtract(self.position, mover.center))
            approach = dot((x, y, z), mover.velocity)
            feared = approach + _UNSEEN_SPEED_SHARE * max(top_speed - approach, 0.0)
            surface = self.motion.surface(distance - mover.growth, x, y, z, feared)
            surface.moves = True
            self._add(surface)

    def add_solids(self, support: int | None = None) -> None:
        """Every static solid near the way to a stop, but the one that the drone stands on."""
        (x, y, z), (way_x, way_y, way_z) = self.position, self.motion.way
        reach = self.motion.reach + sqrt(way_x * way_x + way_y * way_y + way_z * way_z) / 2
        for solid in self._room.near.within(x + way_x / 2, y + way_y / 2, z + way_z / 2, reach):
            if support is None or solid.index != support:
                self._add_solid(solid)
        if self._squeezed:
            others = self._surfaces + [choices[0] for _, choices in self._squeezed]
            for solid, choices in self._squeezed:
                self._choose(solid, next((each for each in choices if not _is_pinched(each, others)), choices[-1]))

    def add_corners(self) -> None:
        """Two upright surfaces can together face a diagonal, which needs more room than either does alone."""
        pressing = self._pressing.copy()
        for place, first in enumerate(pressing):
            for second in pressing[place + 1 :]:
                one, other = first.normal, second.normal
                x, y, z = one[0] + other[0], one[1] + other[1], one[2] + other[2]
                length = sqrt(x * x + y * y + z * z)
                if not 0.4 < length < 1.95:  # from 25 to 155 degrees
                    continue
                if self._reaches(first.solid, first, second) and self._reaches(second.solid, first, second):
                    distance, approach = (first.gap + second.gap) / length, (first.approach + second.approach) / length
                    x, y, z = x / length, y / length, z / length
                    approach += self._envelope.tuning.corner * max(-dot((x, y, z), self.motion.velocity), 0.0)
                    corner = self.motion.surface(distance + self._keep, x, y, z, approach)
                    if corner.slack < NEAR:
                        corner = self._way_past(second.solid, one, self._way_past(first.solid, other, corner))
                    self._add(corner)

    def is_squeezed(self) -> bool:
        """Whether two surfaces that face each other leave no command between their rows."""
        for place, one in enumerate(self.rows):
            for other in self.rows[place + 1 :]:
                if one[3] + other[3] < 0 and one[0] * other[0] + one[1] * other[1] + one[2] * other[2] < _FACING:
                    return True
        return False

    def is_wedged_by_wind(self, command: Vec) -> bool:
        """Whether the command breaks no row by more than a covered wind across a slot accounts for.

        The upwind side's row takes the lean against that wind for an approach. In a slot that is only just wide enough
        it therefore conflicts with the other side's for as long as the wind blows, though nothing is amiss.
        """
        doubt = max([surface.doubt for surface in self._surfaces])
        return self.is_squeezed() and worst_row(command, self.rows)[0] <= doubt

    def keeps_margin(self, command: Vec) -> bool:
        hardest = self._envelope.hardest_braking
        return all(self.motion.keeps_margin(surface, command, hardest) for surface in self._surfaces)

    def _way_past(self, solid: Placed | None, along: Vec, corner: Surface) -> Surface:
        """The corner, or a roomier plane with the solid wholly behind it: its top or underside, or one facing `along`.

        A drone that keeps clear of such a plane is in no corner with that solid.
        """
        if solid is None:
            return corner
        for outward in ((0.0, 0.0, copysign(1.0, self.position[2] - solid.z)), along):
            distance, x, y, z = solid.probe(*add(self.position, outward, _FAR))
            distance -= _FAR * dot(outward, (x, y, z))
            if distance > self._keep:
                plane = self.motion.surface(distance, x, y, z, 0.0)
                if plane.slack > corner.slack and not _is_pinched(plane, self._surfaces):
                    corner = plane
        return corner

    def _reaches(self, solid: Placed | None, first: Surface, second: Surface) -> bool:
        """Whether the solid reaches the corner of the two planes. One post's front and the other's side do not."""
        if solid is None:
            return True
        (x, y, z), one, other, cosine = self.position, first.normal, second.normal, first.along(second.normal)
        a = (first.gap - cosine * second.gap) / (cosine * cosine - 1)
        b = (second.gap - cosine * first.gap) / (cosine * cosine - 1)
        x, y, z = x + a * one[0] + b * other[0], y + a * one[1] + b * other[1], z + a * one[2] + b * other[2]
        return solid.probe(x, y, z)[0] < self._keep + _CORNER_REACH

    def _add_solid(self, solid: Placed) -> None:
        """A tangent plane stands in for it. Any has the whole solid behind it, so the roomiest of a few is taken.

        One is the nearest. One is last tick's, so that room is never lost by a change of plane. One is taken where the
        way to a stop passes nearest, which credits the solid's curvature; that way begins upwind, so that the edges of
        a slot keep pushing back when the wind has blown the drone between them. Off an edge there are the faces' own,
        without which a drone at rest before a gap would never enter it. A plane whose standoff the drone is in waits
        until the others are known.
        """
        motion, keep, (way_x, way_y, way_z) = self.motion, self._keep, self.motion.way
        shape, x, y, z = (
            solid.shape,
            self.position[0] - solid.x,
            self.position[1] - solid.y,
            self.position[2] - solid.z,
        )
        distance, out_x, out_y, out_z = shape.probe(x, y, z)
        towards = -out_x * way_x - out_y * way_y - out_z * way_z
        if distance - max(towards, 0.0) > motion.reach:
            return
        nearest = motion.surface(distance, out_x, out_y, out_z, 0.0)
        if nearest.slack >= NEAR or distance <= keep:
            self._add_static(nearest, solid)
            return
        lead_x, lead_y, lead_z = motion.upwind
        if towards > 0:
            depth = distance + min(shape.reach, ROUNDEST)
            along = min(depth * towards / (way_x * way_x + way_y * way_y + way_z * way_z), 1.0)
            lead_x, lead_y, lead_z = lead_x + along * way_x, lead_y + along * way_y, lead_z + along * way_z
        choices = [nearest]
        ahead, out_x, out_y, out_z = roomiest(shape, x + lead_x, y + lead_y, z + lead_z, self._standoff, keep)
        if ahead > 0:
            self._offer(choices, (ahead - out_x * lead_x - out_y * lead_y - out_z * lead_z, out_x, out_y, out_z), True)
        for flat in shape.flats(x, y, z):
            self._offer(choices, flat, True)
        if solid.index in self._earlier_planes:
            level, out_x, out_y, out_z = self._earlier_planes[solid.index]
            self._offer(choices, (out_x * x + out_y * y + out_z * z - level, out_x, out_y, out_z), False)
        if len(choices) > 1 and choices[0].room_at_rest < 0:
            self._squeezed.append((solid, choices))
        else:
            self._choose(solid, choices[0])

    def _offer(self, choices: list[Surface], plane: Probe, is_new: bool) -> None:
        """Into its place among `choices`, which run from the roomiest down to the nearest.

        The standoff is for a push that is yet to come, so a new plane must have it, less what a wind that has come
        already has used. Speed away does not count.
        """
        if plane[0] <= self._keep:
            return
        surface = self.motion.surface(plane[0], plane[1], plane[2], plane[3], 0.0)
        if is_new and min(surface.slack, surface.room_at_rest + surface.leaning) <= -_SPENT_SHARE * surface.standoff:
            return
        for place, other in enumerate(choices):
            if surface.slack > other.slack:
                choices.insert(place, surface)
                return

    def _choose(self, solid: Placed, surface: Surface) -> None:
        level = surface.along(self.position) - surface.along((solid.x, solid.y, solid.z)) - surface.gap - self._keep
        self.planes[solid.index] = (level, surface.normal[0], surface.normal[1], surface.normal[2])
        self._add_static(surface, solid)

    def _add_static(self, surface: Surface, solid: Placed | None) -> None:
        surface.solid = solid
        self.static.append(surface)
        self._add(surface)

    def _add(self, surface: Surface) -> None:
        slack, gap, z, bound = surface.slack, surface.gap, surface.normal[2], surface.row[3]
        opening = surface.along(self.motion.velocity) - surface.approach
        self.barrier = min(self.barrier, gap / self.motion.seconds + opening)
        self.gap, self.slack = min(self.gap, gap), min(self.slack, slack)
        if z > _BELOW:  # a climb away from it earns no credit: that may be all the lift there is
            self.slack_below = min(self.slack_below, min(slack, gap - self._standoff.above * z))
            self.floor_bound = min(self.floor_bound, bound)
        if z * z < 0.8:
            self.wall_bound = min(self.wall_bound, bound)
            closing = max(-opening, 0.0)
            stopping = closing * (2 * self.motion.tau_h + closing / (2 * self._envelope.braking))
            self.wall_gap = min(self.wall_gap, gap - stopping)
        if abs(z) < _UPRIGHT:
            place = len(self._pressing)
            while place and slack < self._pressing[place - 1].slack:
                place -= 1
            if place < _CORNER_SURFACES:
                self._pressing.insert(place, surface)
                if len(self._pressing) > _CORNER_SURFACES:
                    self._pressing.pop()
        self._surfaces.append(surface)
        if bound < MAX_ACCELERATION:
            self.rows.append(surface.row)
            self.bounding.append(surface)
            self.gaps.append(gap + 2 * self.motion.tau_h * opening)


def _is_pinched(surface: Surface, others: list[Surface]) -> bool:
    """The sides of a gap object to no speed along it, so they may stand in only where the gap is wide enough."""
    room = surface.room_at_rest
    return room < 0 and any(
        surface.along(other.normal) < _FACING and room + other.room_at_rest < -SQUEEZE for other in others
    )
