"""The robust filter's constraints: one row a surface.

Along the normal, with speeds counted towards the surface, and S and T as in envelope.py:

    V(u) = v + pending a + command u + observed max(w, 0)             the speed that is already on its way

    S + tau v / 2 + T V + max(V, 0) t / 2  <=  gap                    t is the time needed to stop from V

t is that of the whole velocity, braked along its own direction, so one manoeuvre serves every row at once. The left
side grows with V alone, which makes each row linear in the command u.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import copysign, dist, hypot, inf, sqrt

from srlf_cli.arena.room import Mover, Room
from srlf_cli.arena.shapes import Probe, Shape
from srlf_cli.arena.vectors import ZERO, Vec, add, dot, subtract
from srlf_cli.safety.envelope import Envelope
from srlf_cli.safety.limits import Row
from srlf_cli.safety.planes import roomiest_plane
from srlf_cli.safety.plant import MAX_ACCELERATION
from srlf_cli.safety.predictor import Predictor

NEAR = 0.3  # m of slack within which a surface makes the filter keep reserves

_UNSEEN_SPEED_SHARE = 0.8  # of the speed that a moving obstacle could still pick up towards the drone
_LONGEST_BLINDNESS = 0.25  # s; allowing for more would leave no room to land in
_ROUNDEST = 0.15  # m; about the radius of the roundest part of a solid that is worth a second look
_UPRIGHT = 0.5  # a normal's |z|
_BELOW = 0.3  # a normal's z
_FACING = -0.5  # the cosine between two normals
_SQUEEZE = 0.02  # m by which the two planes of a gap may overlap in their standoffs, as curved sides make them do
_SPENT_SHARE = 0.2  # of its standoff, that a new plane may be short of
_CORNER_SURFACES = 3
_FAR = 100.0  # m
_CORNER_REACH = 0.1  # m beyond the margin within which a solid is part of a corner

# Slack at the present command in m, gap in m, the outward normal, the surface's approach speed, and its row.
_Surface = tuple[float, float, float, float, float, float, Row]


class Constraints:
    """The rows for one state. Surfaces too far away to object to any command are left out."""

    def __init__(
        self, room: Room, envelope: Envelope, position: Vec, velocity: Vec, memory: Predictor, age: float = 0.0
    ) -> None:
        """`memory` has taken in this velocity. `age` is that of the newest pose."""
        self.rows: list[Row] = []
        self.gaps: list[float] = []  # for each row, m beyond the margin two reaction times from now
        self.barrier = inf  # least of gap / stopping time - closing speed, m/s
        self.gap = inf  # least distance beyond the margin, m
        self.slack = self.slack_below = inf  # m to spare at the present command: least of all, and of those underneath
        self.wall_bound = inf  # m/s^2; the least bound of a row that a lean has to meet
        self._room, self._envelope, self._position, self._velocity = room, envelope, position, velocity
        self._surfaces: list[_Surface] = []
        self.planes: dict[int, Probe] = {}  # by index into Room.static: distance from the solid's centre, and normal
        self._earlier_planes = memory.planes
        self._squeezed: list[tuple[int, list[_Surface]]] = []  # solids, and their planes in order of preference
        self._solids: dict[_Surface, tuple[Shape, Vec]] = {}  # with the drone's offset from the centre

        across, upright, drag, _, _, usual_age, _, shadow = envelope.tuning
        (vx, vy, vz), (ax, ay, az), (wx, wy, wz), push = velocity, memory.thrust, memory.wind, memory.push
        tau_h, tau_z = across.pending + across.command, upright.pending + upright.command
        kept = 1 - drag * tau_h
        ahead = x, y, z = kept * vx + across.pending * ax, kept * vy + across.pending * ay, vz + upright.pending * az
        held = (across.command * ax, across.command * ay, upright.command * az)  # if the command stays as it is
        blown = (tau_h * wx, tau_h * wy, tau_z * wz)
        seen = (across.observed * push[0], across.observed * push[1], upright.observed * push[2])
        x, y, z = x + held[0] + blown[0], y + held[1] + blown[1], z + held[2] + blown[2]
        stop = hypot(
            hypot(x, y) / envelope.braking, z / (envelope.climb_braking if z > 0 else envelope.descent_braking)
        )
        blind = min(age - usual_age - shadow, _LONGEST_BLINDNESS) if age > usual_age + shadow else 0.0
        self._state = (ahead, held, blown, seen, (x, y, z), stop, blind, tau_h, tau_z)
        self._weights = (across.command * across.gain, upright.command * upright.gain)
        self._softness, self._foresight = across.softness, 2 * tau_h
        self._excess = _beyond(memory.wind, envelope.bound, tau_h, tau_z)

        # The way to a stop, and how far from it a surface can matter.
        time, standoff = envelope.standoff.longest_time, envelope.standoff
        seconds = self._seconds = tau_h / 2 + time + stop / 2
        self._way = (seconds * x, seconds * y, seconds * z)
        self._upwind = (-time * blown[0], -time * blown[1], -time * blown[2])
        unsure = hypot(*blown) + hypot(*seen) + 2 * blind * envelope.bound + dist(velocity, (x, y, z)) / 2
        self._reach = envelope.keep + standoff.largest + NEAR + (seconds if blind else time) * unsure

    def add_walls(self, floor: bool) -> None:
        position, way, reach, keep = self._position, self._way, self._reach, self._envelope.keep
        for _, axis, sign, level, normal in self._room.walls if floor else self._room.walls_without_floor:
            distance = sign * (position[axis] - level)
            if distance < reach or distance + sign * way[axis] < reach:
                self._add(self._surface(distance, *normal))
            elif (barrier := (distance - keep) / self._seconds + sign * self._velocity[axis]) < self.barrier:
                self.barrier = barrier

    def add_movers(self, movers: Sequence[Mover]) -> None:
        for mover in movers:
            top_speed = self._room.arena.obstacles[mover.obstacle].max_speed or 0.0
            shape, offset = self._room.solids[mover.obstacle].shape, subtract(self._position, mover.center)
            distance, x, y, z = shape.probe(*offset)
            approach = dot((x, y, z), mover.velocity)
            feared = approach + _UNSEEN_SPEED_SHARE * max(top_speed - approach, 0.0)
            self._add(self._surface(distance - mover.growth, x, y, z, feared))

    def add_solids(self, support: int | None = None) -> None:
        """Every static solid near the way to a stop, but the one that the drone stands on."""
        static, (x, y, z), (way_x, way_y, way_z) = self._room.static, self._position, self._way
        if not static:
            return
        middle, reach = (x + way_x / 2, y + way_y / 2, z + way_z / 2), self._reach + hypot(way_x, way_y, way_z) / 2
        for bound, index in zip(*self._room.neighbours(middle), strict=True):
            if bound > reach:
                break
            _, center, shape = static[index]
            if dist(middle, center) - shape.reach < reach and index != support:
                self._add_solid(index, shape, x - center[0], y - center[1], z - center[2])
        others = [*self._surfaces, *(choices[0] for _, choices in self._squeezed)]
        for index, choices in self._squeezed:
            self._choose(index, next((each for each in choices if not self._is_pinched(each, others)), choices[-1]))

    def add_corners(self) -> None:
        """Two upright surfaces can together face a diagonal, which needs more room than either does alone."""
        upright = [surface for surface in self._surfaces if abs(surface[4]) < _UPRIGHT]
        if len(upright) < 2:
            return
        for first, second in combinations(sorted(upright)[:_CORNER_SURFACES], 2):
            gap, x, y, z, approach = (a + b for a, b in zip(first[1:6], second[1:6], strict=True))
            length = hypot(x, y, z)
            if 0.4 < length < 1.95 and self._meet(first, second):  # from 25 to 155 degrees
                distance = gap / length + self._envelope.keep
                corner = self._surface(distance, x / length, y / length, z / length, approach / length)
                self._add(max((corner, *self._ways_past(first, second))) if corner[0] < NEAR else corner)

    def _ways_past(self, first: _Surface, second: _Surface) -> Iterator[_Surface]:
        """Planes with one of the solids wholly behind them: its top or underside, and one along the other surface.

        A drone that keeps clear of such a plane is in no corner with that solid.
        """
        for surface, other in ((first, second), (second, first)):
            if surface in self._solids:
                shape, offset = self._solids[surface]
                for outward in ((0.0, 0.0, copysign(1.0, offset[2])), other[2:5]):
                    distance, x, y, z = shape.probe(*add(offset, outward, _FAR))
                    if (distance := distance - _FAR * dot(outward, (x, y, z))) > self._envelope.keep:
                        plane = self._surface(distance, x, y, z)
                        if not self._is_pinched(plane, self._surfaces):
                            yield plane

    def _meet(self, first: _Surface, second: _Surface) -> bool:
        """Whether both solids reach the corner of their planes. One post's front and the other's side do not."""
        one, other = first[2:5], second[2:5]
        cosine = dot(one, other)
        shares = ((first[1] - cosine * second[1]), (second[1] - cosine * first[1]))
        way = add(add(ZERO, one, shares[0] / (cosine * cosine - 1)), other, shares[1] / (cosine * cosine - 1))
        solids = (self._solids[surface] for surface in (first, second) if surface in self._solids)
        return all(shape.probe(*add(offset, way))[0] < self._envelope.keep + _CORNER_REACH for shape, offset in solids)

    def keeps_margin(self, command: Vec) -> bool:
        """The least that must hold, with no standoff and no reserve: V(u) <= sqrt(2 delta gap) for every surface."""
        (across, upright), hardest = self._weights, self._envelope.hardest_braking
        ahead = add(self._state[0], (across * command[0], across * command[1], upright * command[2]))
        ahead = add(ahead, self._state[2])
        return all(
            approach - dot(ahead, (x, y, z)) <= sqrt(2 * hardest * max(gap, 0.0))
            for _, gap, x, y, z, approach, _ in self._surfaces
        )

    def _add_solid(self, index: int, shape: Shape, x: float, y: float, z: float) -> None:
        """A tangent plane stands in for it. Any has the whole solid behind it, so the roomiest of a few is taken.

        One is the nearest. One is last tick's, so that room is never lost by a change of plane. One is taken where the
        way to a stop passes nearest, which credits the solid's curvature; that way begins upwind, so that the edges of
        a slot keep pushing back when the wind has blown the drone between them. Off an edge there are the faces' own,
        without which a drone at rest before a gap would never enter it. A plane whose standoff the drone is in waits
        until the others are known.
        """
        envelope, (way_x, way_y, way_z) = self._envelope, self._way
        distance, out_x, out_y, out_z = shape.probe(x, y, z)
        towards = -out_x * way_x - out_y * way_y - out_z * way_z
        if distance - (towards if towards > 0 else 0.0) > self._reach:
            return
        nearest = self._surface(distance, out_x, out_y, out_z)
        if nearest[0] >= NEAR or distance <= envelope.keep:
            self._solids[nearest] = (shape, (x, y, z))
            self._add(nearest)
        else:
            (lead_x, lead_y, lead_z), planes = self._upwind, []
            if towards > 0:
                depth = distance + (shape.reach if shape.reach < _ROUNDEST else _ROUNDEST)
                along = min(depth * towards / (way_x * way_x + way_y * way_y + way_z * way_z), 1.0)
                lead_x, lead_y, lead_z = lead_x + along * way_x, lead_y + along * way_y, lead_z + along * way_z
            ahead, out_x, out_y, out_z = roomiest_plane(shape, x + lead_x, y + lead_y, z + lead_z, envelope)
            if ahead > 0:
                planes.append((ahead - out_x * lead_x - out_y * lead_y - out_z * lead_z, out_x, out_y, out_z))
            planes += shape.flats(x, y, z)
            offered = (self._surface(*plane) for plane in planes if plane[0] > envelope.keep)
            roomier = [each for each in offered if each > nearest and self._may_change_to(each)]
            if index in self._earlier_planes:
                level, out_x, out_y, out_z = self._earlier_planes[index]
                apart = out_x * x + out_y * y + out_z * z - level
                if apart > envelope.keep and (earlier := self._surface(apart, out_x, out_y, out_z)) > nearest:
                    roomier.append(earlier)
            choices = [*sorted(roomier, reverse=True), nearest]
            if len(choices) > 1 and self._room_at_rest(choices[0]) < 0:
                self._squeezed.append((index, choices))
            else:
                self._choose(index, choices[0])

    def _may_change_to(self, surface: _Surface) -> bool:
        """The standoff is for a push that is yet to come, so a new plane must have it. Speed away does not count."""
        standoff = self._envelope.standoff.at(*surface[2:5])
        return min(surface[0], surface[1] - standoff) > -_SPENT_SHARE * standoff

    def _choose(self, index: int, surface: _Surface) -> None:
        (_, center, shape), (_, gap, x, y, z, _, _) = self._room.static[index], surface
        offset = subtract(self._position, center)
        self.planes[index] = (dot(offset, (x, y, z)) - gap - self._envelope.keep, x, y, z)
        self._solids[surface] = (shape, offset)
        self._add(surface)

    def _room_at_rest(self, surface: _Surface) -> float:
        return surface[1] - self._envelope.standoff.at(*surface[2:5])

    def _is_pinched(self, surface: _Surface, others: Sequence[_Surface]) -> bool:
        """The sides of a gap object to no speed along it, so they may stand in only where the gap is wide enough."""
        room = self._room_at_rest(surface)
        facing = (other for other in others if dot(surface[2:5], other[2:5]) < _FACING)
        return room < 0 and any(room + self._room_at_rest(other) < -_SQUEEZE for other in facing)

    def _surface(self, distance: float, x: float, y: float, z: float, approach: float = 0.0) -> _Surface:
        """(x, y, z) points away from the surface, which comes at `approach` m/s."""
        envelope, velocity, (across, upright) = self._envelope, self._velocity, self._weights
        ahead, held, blown, seen, net, stop, blind, tau_h, tau_z = self._state
        standoff, time = envelope.standoff.terms(x, y, z)
        gap = distance - envelope.keep
        if blind:  # the push that no pose has shown yet
            unseen = envelope.bound * (abs(x) + abs(y)) * blind
            approach, standoff = approach + unseen, standoff + unseen * blind / 2
        if self._excess is not ZERO:
            standoff -= time * min(dot(self._excess, (x, y, z)), 0.0)
        closing = approach - x * velocity[0] - y * velocity[1] - z * velocity[2]
        room = gap - standoff - (tau_h + z * z * (tau_z - tau_h)) * closing / 2
        coming = approach - x * ahead[0] - y * ahead[1] - z * ahead[2]
        if (pushed := x * seen[0] + y * seen[1] + z * seen[2]) < 0:  # a push away may stop, so it earns no credit
            coming -= pushed

        # t / 2 is V / (2 delta) for the speed towards the surface, and `aside` for the speed along it.
        braking = envelope.descent_braking if z > 0 else envelope.climb_braking
        braking = hypot(envelope.braking * hypot(x, y), braking * z)
        head_on = -x * net[0] - y * net[1] - z * net[2]
        aside = (stop - head_on / braking if head_on > 0 else stop) / 2
        if aside > 0 and (steady := x * blown[0] + y * blown[1]) > 0:  # leaning on a steady wind is not speed
            room += aside * steady
        slower = time + aside if aside > 0 else time
        if room < 0:
            allowed = room / time / (self._softness + z * z * (1 - self._softness))
        else:
            allowed = braking * (sqrt(slower * slower + 2 * room / braking) - slower)

        now = coming - x * held[0] - y * held[1] - z * held[2]
        slack = room - (slower + now / (2 * braking) if now > 0 else time) * now
        row_x, row_y, row_z = -x * across, -y * across, -z * upright
        length = hypot(row_x, row_y, row_z)
        row = (row_x / length, row_y / length, row_z / length, (allowed - coming) / length)
        return (slack, gap, x, y, z, approach, row)

    def _add(self, surface: _Surface) -> None:
        slack, gap, x, y, z, approach, row = surface
        velocity = self._velocity
        # Comparisons are twice as fast as min(), and this runs for every surface.
        opening = x * velocity[0] + y * velocity[1] + z * velocity[2] - approach
        barrier = gap / self._seconds + opening
        if barrier < self.barrier:
            self.barrier = barrier
        if gap < self.gap:
            self.gap = gap
        if slack < self.slack:
            self.slack = slack
        if z > _BELOW:  # a climb away from it earns no credit: that may be all the lift there is
            self.slack_below = min(self.slack_below, slack, gap - self._envelope.standoff.above * z)
        if z * z < 0.8 and row[3] < self.wall_bound:
            self.wall_bound = row[3]
        self._surfaces.append(surface)
        if row[3] < MAX_ACCELERATION:
            self.rows.append(row)
            self.gaps.append(gap + self._foresight * opening)


def _beyond(wind: Vec, bound: float, tau_h: float, tau_z: float) -> Vec:
    """The speed that a wind stronger than the bound adds over the reaction time; ZERO itself within the bound."""
    x, y, z = wind
    if -bound <= x <= bound and -bound <= y <= bound and -bound <= z <= bound:
        return ZERO
    x, y, z = (push - min(max(push, -bound), bound) for push in wind)
    return (tau_h * x, tau_h * y, tau_z * z)
