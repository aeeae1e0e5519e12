"""Two or three surfaces that close in on each other, as a sloping roof does on the floor.

Their rows act across the gap, so they would let the drone run on until it is too narrow. The wish is therefore cut
along the gap, to stop the drone well short of the place where the standoffs meet. That is done gently: the rows may
need nearly all the lean and lift, and a step along a slender gap costs little room.
"""

from math import copysign, inf, sqrt
from typing import Final

from srlf_cli.arena.neighbours import Placed
from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.algebra import along, cross, dot, length, plus, scaled
from srlf_cli.safety.envelope import Envelope
from srlf_cli.safety.equations import Standoff, Surface
from srlf_cli.safety.planes import SQUEEZE, roomiest
from srlf_cli.safety.predictor import Predictor

_PARALLEL: Final = 1e-4  # a taper
_BLUNTEST: Final = 1.12  # a taper, of two planes at 68 degrees; the corner of a room has 1.15
_MOST_PLANES: Final = 6
_LEAST_WEIGHT: Final = 0.02  # of a third side, beyond what one at right angles to the other two has
_LEAST_PART: Final = 0.3  # of a funnel's direction, level or upright, for which the lean or the lift brakes
_FRONT: Final = -0.7  # the cosine below which a face is beside the mouth of a gap, and says nothing of its width
_LOOKS: Final = 8
_SETTLED: Final = 0.005  # m

# These were chosen with the weights, against the same winds.
_STANDOFFS: Final = 0.8  # of the way, that are left at the stop
_SPARE_WIDTH: Final = 0.4  # m; in less, answering the sides can take all the lean, and leave none to stop with
_APPROACH: Final = 2.73  # reaction times for the last of the way
_ANSWER: Final = 2.41  # reaction times in which too much speed is taken off
_HASTE: Final = 1.8  # both are divided by 1 + this much of the taper
_LEAD: Final = 0.59  # reaction times for which the present acceleration counts as speed
_WIND_SHARE: Final = 1.19
_LEAN_SHARE: Final = 0.23  # of the braking that is planned for a wall
_LIFT_SHARE: Final = 0.22  # and for a floor or a roof
_RETREAT: Final = 0.3  # m/s
_MOST_LEAN: Final = 2.48  # m/s^2
_MOST_LIFT: Final = 2.1  # m/s^2, up or down
_STEP: Final = 0.12  # m/s^2 in a tick
_QUICK_STEP: Final = 1.75  # m/s^2 more for each unit of taper, and again for the lift


class Funnel:
    """The planes' normals, weighted so that they cancel across the gap. The weights add up to 2."""

    def __init__(self, normals: list[Vec], weights: list[float]) -> None:
        x = y = z = 0.0
        for index, normal in enumerate(normals):
            x, y, z = x - weights[index] * normal[0], y - weights[index] * normal[1], z - weights[index] * normal[2]
        self.weights, self.taper = weights, sqrt(x * x + y * y + z * z)  # m of width lost in a metre
        size = max(self.taper, _PARALLEL)
        self.inward: Vec = (x / size, y / size, z / size)
        # The rows have the last word across the gap, so the lean and the lift each brake as if the other did not.
        level = sqrt(x * x + y * y)
        self.axes: list[Vec] = [(x / level, y / level, 0.0)] if level > _LEAST_PART * size else []
        if abs(z) > _LEAST_PART * size:
            self.axes.append((0.0, 0.0, copysign(1.0, z)))

    def short_by(self, standoff: Standoff) -> float:
        """How far the drone stops from the place where only the spare width is left between the planes' standoffs."""
        return _STANDOFFS * standoff.at(-self.inward[0], -self.inward[1], -self.inward[2])

    def room_at_stop(self, standoff: Standoff) -> float:
        return _SPARE_WIDTH + self.taper * self.short_by(standoff)

    def room(self, rooms: list[float]) -> float:
        """Across the gap, from each plane's own room."""
        return sum([self.weights[index] * room for index, room in enumerate(rooms)])


def funnel_of(normals: list[Vec], bluntest: float = _BLUNTEST) -> Funnel | None:
    """None if they are parallel, or so wide apart that their own rows stop the drone."""
    weights = [1.0, 1.0]
    if len(normals) == 3:
        one, two, three = normals
        a, b, c = cross(two, three), cross(three, one), cross(one, two)
        axis = plus(a, plus(b, c))
        scale = 2 / max(dot(axis, axis), 1e-12)
        weights = [scale * dot(a, axis), scale * dot(b, axis), scale * dot(c, axis)]
        if min(weights) <= _LEAST_WEIGHT:
            return None
    elif dot(normals[0], normals[1]) >= 0:
        return None
    funnel = Funnel(normals, weights)
    # Each side must face the other two. A ceiling over a wedge of walls does not, and a descent would cost them lean.
    if len(normals) == 3 and min(weights) <= _LEAST_WEIGHT + funnel.taper * funnel.taper / 2:
        return None
    return funnel if _PARALLEL < funnel.taper < bluntest else None


def funnels_among(
    normals: list[Vec], rooms: list[float], bluntest: float = _BLUNTEST
) -> list[tuple[Funnel, list[int]]]:
    """Each with the indices of its sides, pairs first. Of many planes, only those with least room count."""
    near = list(range(len(normals)))
    if len(near) > _MOST_PLANES:
        near = [index for _, index in sorted([(rooms[index], index) for index in near])[:_MOST_PLANES]]
    pairs: list[tuple[Funnel, list[int]]] = []
    triples: list[tuple[Funnel, list[int]]] = []
    for first, one in enumerate(near):
        for second in range(first + 1, len(near)):
            two = near[second]
            if (funnel := funnel_of([normals[one], normals[two]], bluntest)) is not None:
                pairs.append((funnel, [one, two]))
            for three in near[second + 1 :]:
                if (funnel := funnel_of([normals[one], normals[two], normals[three]], bluntest)) is not None:
                    triples.append((funnel, [one, two, three]))
    return pairs + triples


class Funnels:
    """Those among the static surfaces of one state."""

    def __init__(self, surfaces: list[Surface], envelope: Envelope, position: Vec, memory: Predictor) -> None:
        self._envelope, self._position, self._memory = envelope, position, memory
        found = funnels_among([each.normal for each in surfaces], [each.room_at_rest for each in surfaces])
        self._found = [(funnel, [surfaces[side] for side in sides]) for funnel, sides in found]

    def overrun(self) -> tuple[float, Vec]:
        """How many metres the drone is beyond the place where one would stop it, and in which direction."""
        most, inward = 0.0, (0.0, 0.0, 0.0)
        for funnel, sides in self._found:
            if (beyond := funnel.short_by(self._envelope.standoff) - self._way_left(funnel, sides)) > most:
                most, inward = beyond, funnel.inward
        return most, inward

    def hold_back(self, wish: Vec, level_only: bool) -> Vec:
        """The wish itself, unless it would carry the drone too far into one."""
        for funnel, sides in self._found:
            least_way = (funnel.room([side.room_at_rest for side in sides]) - _SPARE_WIDTH) / funnel.taper
            for axis in [each for each in funnel.axes if not (level_only and each[2])]:
                asked = dot(axis, wish)
                if asked > self._most(funnel, axis, least_way) and (way := self._way_left(funnel, sides)) < inf:
                    wish = along(wish, axis, min(self._most(funnel, axis, way) - asked, 0.0))
        return wish

    def _most(self, funnel: Funnel, axis: Vec, way: float) -> float:
        """The largest command along the axis, with `way` metres left as `_way_left` counts them."""
        envelope, memory, z = self._envelope, self._memory, funnel.inward[2]
        reaction, haste = envelope.tuning.horizontal.reaction, 1 + _HASTE * funnel.taper
        upright = envelope.descent_braking if z < 0 else envelope.climb_braking
        braking = length(scaled(funnel.inward, _LEAN_SHARE * envelope.braking, _LIFT_SHARE * upright))
        way, time = way - funnel.short_by(envelope.standoff), _APPROACH * reaction / haste
        allowed = max(way / time, -_RETREAT) if way < 0 else braking * (sqrt(time * time + 2 * way / braking) - time)
        wind = dot(axis, memory.wind)
        speed = dot(funnel.inward, memory.velocity) + _LEAD * reaction * (dot(axis, memory.thrust) + wind)
        most = (allowed - speed) * haste / (_ANSWER * reaction) - _WIND_SHARE * wind
        most = max(most, -_MOST_LIFT if axis[2] else -_MOST_LEAN)
        if memory.command is None:
            return most
        return max(most, dot(axis, memory.command) - _STEP - _QUICK_STEP * (funnel.taper + abs(axis[2])))

    def _way_left(self, funnel: Funnel, sides: list[Surface]) -> float:
        """To where only the spare width is left. Infinite for a gap that the rows would let the drone through."""
        return inf if self._walk(funnel, sides, SQUEEZE) == inf else self._walk(funnel, sides, -_SPARE_WIDTH)

    def _walk(self, funnel: Funnel, sides: list[Surface], overlap: float) -> float:
        """Until the standoffs overlap by that much. A solid may curve away or end first, so each step looks anew.

        Distance from a convex solid is convex, so no step goes past the first place that is too narrow.
        """
        normals, rooms = [side.normal for side in sides], [side.room_at_rest + overlap / 2 for side in sides]
        place, inward, travelled, step = self._position, funnel.inward, 0.0, max(funnel.room(rooms), 0.0) / funnel.taper
        for _ in range(_LOOKS):
            moved = _across(normals, rooms, along((0.0, 0.0, 0.0), funnel.inward, step))
            place = plus(place, moved)
            travelled += step * dot(funnel.inward, inward)
            for index, side in enumerate(sides):
                if side.solid is None:
                    rooms[index] += dot(normals[index], moved)
                else:
                    room, normals[index] = self._look(side.solid, place, inward)
                    rooms[index] = room + overlap / 2
            further = funnel_of(normals)
            if further is None or dot(further.inward, inward) <= 0:
                return inf if funnel.room(rooms) >= 0 else travelled
            funnel, step = further, further.room(rooms) / further.taper
            if step < _SETTLED:
                return travelled + step
        return travelled

    def _look(self, solid: Placed, place: Vec, inward: Vec) -> tuple[float, Vec]:
        """The room beyond the standoff of its roomiest plane, and that plane's normal."""
        standoff, keep = self._envelope.standoff, self._envelope.keep
        x, y, z = place[0] - solid.x, place[1] - solid.y, place[2] - solid.z
        planes = [each for each in solid.shape.flats(x, y, z) if dot(each[1:], inward) > _FRONT]
        planes.append(roomiest(solid.shape, x, y, z, standoff, keep))
        return max([(each[0] - keep - standoff.at(each[1], each[2], each[3]), each[1:]) for each in planes])


def _across(normals: list[Vec], rooms: list[float], move: Vec) -> Vec:
    """The move, and then out of each plane's standoff, so that it does not end beyond a thin solid."""
    for index, normal in enumerate(normals):
        short = max(-rooms[index] - dot(normal, move), 0.0)
        move = along(move, normal, short)
    return move
