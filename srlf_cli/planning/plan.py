"""Everything worked out before a flight: the detour, and ways to take off, reach the start and land."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from srlf_cli.arena.references import WaypointReference
from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.arena.supports import SupportSurface
from srlf_cli.arena.tasks import Task, hand_over_point
from srlf_cli.geometry.vectors import Vec, add, clamp, subtract
from srlf_cli.planning.detour import Detour, bend_reference
from srlf_cli.planning.gaps import most_room_needed
from srlf_cli.planning.roadmap import Roadmap
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.envelope import build_envelope

_TAKEOFF_HEIGHTS = (0.5, 0.4, 0.3)  # m above the ground, in order of preference
_TAKEOFF_SPARE = 0.03  # m above the ground's own standoff, at least
_RIM_GAP = 0.06  # m from the drone's radius to the rim of a top that it lands on
_GAP_STEP, _MOST_GAP_SAMPLES = 0.1, 6000  # s
_BEFORE_GAP, _AFTER_GAP = 2.0, 1.0  # s
_SPOT_SPACING = 0.15  # m between the rings searched for a clear spot
_SPOTS_PER_RING = 12
_START_RINGS = 30
_PLACES_TRIED = 40  # bounds a search that runs inside a tick
_SQUEEZE = 0.03  # m by which a drone may already be inside a moving obstacle's standoff, and yet descend beside it


class FlightPlan:
    """It holds no state of a flight, so one plan serves many."""

    def __init__(self, room: Room, plant: Plant, detour: bool) -> None:
        self.room, self.plant, self.detour = room, plant, detour
        self.envelope = build_envelope(room.arena, plant)
        self.roadmap = Roadmap(room, self.envelope)
        task = Task.of(room.arena)  # its path is the policy's to find, so only the hover before it is planned
        self.reference = WaypointReference([hand_over_point(room, task)], 1.0) if task else room.reference
        self.target = bend_reference(self.reference, room, self.envelope, self.roadmap) if detour else self.reference
        self._near_gaps = self._find_gaps()
        self._floor = room.arena.bounds.min[2]
        self._start_place: Vec | None = None

    @property
    def passable_width(self) -> float:
        """A gap that the filter lets the drone through, whichever way it faces."""
        return 2 * most_room_needed(self.envelope) + 0.01

    @property
    def landing_radius(self) -> float:
        """The room that a landing needs on a table, from its spot to the rim."""
        return self.room.arena.drone.radius + _RIM_GAP + self.room.arena.source.error

    def start_place(self) -> Vec:
        """The point on which a simulated drone stands: `drone.start`, else clear floor near the reference's start."""
        if self._start_place is None:
            given = self.room.arena.drone.start
            spot = given or self._find_start_spot()
            self._start_place = (spot[0], spot[1], self.room.surface_under(given).level if given else self._floor)
        return self._start_place

    def written_time(self, time: float) -> float:
        """The moment of `reference` that a moment of `target` stands for."""
        return self.target.written_time(time) if isinstance(self.target, Detour) else time

    def is_near_gap(self, time: float) -> bool:
        """Whether `target` is in a narrow gap at this moment, is about to be, or has just been."""
        span, near = self.target.span, self._near_gaps
        share = (time % span if self.target.periodic else min(time, span)) / span if span > 0 else 0.0
        return near[round(share * (len(near) - 1))]

    def _find_gaps(self) -> list[bool]:
        if not (self.detour and self.room.static and self.target.span > 0):
            return [False]
        times = np.linspace(0.0, self.target.span, min(math.ceil(self.target.span / _GAP_STEP), _MOST_GAP_SAMPLES) + 1)
        near = np.zeros(len(times), dtype=bool)
        for time in times.tolist():
            if self.roadmap.is_narrow(self.target.at(time).position):
                for lap in (-1, 0, 1) if self.target.periodic else (0,):
                    ahead = time + lap * self.target.span - times
                    near |= (ahead < _BEFORE_GAP) & (ahead > -_AFTER_GAP)
        return [bool(each) for each in near]

    def _find_start_spot(self) -> tuple[float, float]:
        arena = self.room.arena
        start = self.target.at(0.0).position
        moving_obstacles = self.room.scripted_obstacles(0.0)
        rings = math.ceil(math.dist(arena.bounds.min, arena.bounds.max) / _SPOT_SPACING)
        is_connected = self.roadmap.reachable_from(start)
        for spot in _spots_around(start, min(rings, _START_RINGS)):
            above = self.takeoff_point((spot[0], spot[1], self._floor))
            if (
                above is not None
                and self.can_descend(above, moving_obstacles)
                and (self.roadmap.in_sight(above, start) or is_connected(above))
            ):
                return spot[:2]
        return start[:2]

    def route(self, start: Vec, goal: Vec) -> list[Vec] | None:
        """Corner points of a way round the static obstacles, both ends included."""
        return self.roadmap.route(start, goal)

    def takeoff_point(self, position: Vec) -> Vec | None:
        """A point straight above with a clear climb to it, from whatever the position stands on."""
        surface, least = self.room.surface_under(position), self.roadmap.needed((0.0, 0.0, 1.0)) + _TAKEOFF_SPARE
        for height in (*(max(height, least) for height in _TAKEOFF_HEIGHTS), least):
            above = (position[0], position[1], surface.level + height)
            if self.can_descend(above, (), surface):
                return above
        return None

    def climb_end(self, position: Vec) -> Vec | None:
        """The take-off point. From the floor it may lie a little aside, if a standoff reaches over the spot."""
        above = self.takeoff_point(position)
        if above is not None or self.room.surface_under(position).support is not None:
            return above
        height = max(_TAKEOFF_HEIGHTS[0], self.roadmap.needed((0.0, 0.0, 1.0)) + _TAKEOFF_SPARE)
        foot, ends = (position[0], position[1], self._floor), _spots_around((*position[:2], self._floor + height), 1)
        clear = (end for end in ends if self.roadmap.is_clear(foot, end, floor=False) and self.can_descend(end, ()))
        return max(clear, key=self.roadmap.spare, default=None)

    def can_land_on(self, surface: SupportSurface, point: Vec, moving_obstacles: Sequence[MovingObstacle] = ()) -> bool:
        """Whether a descent from the point is clear, and ends well inside the rim of a table or shelf."""
        is_inside = surface.is_under(point) and surface.covers(point[0], point[1], self.landing_radius)
        return surface.support is not None and is_inside and self.can_descend(point, moving_obstacles, surface)

    def return_point(self, position: Vec) -> Vec | None:
        """From where to land on the top that `position` stands on: over that place, or else nearer its middle."""
        surface = self.room.surface_under(position)
        for share in () if surface.support is None else (0.0, 0.25, 0.5, 1.0):
            x, y, _ = add(position, subtract(surface.center, position), share)
            above = self.takeoff_point((x, y, position[2]))
            if above is not None and self.can_land_on(surface, above):
                return above
        return None

    def landing_route(
        self, position: Vec, moving_obstacles: Sequence[MovingObstacle] = (), berth: float = 0.0, may_climb: bool = True
    ) -> list[Vec] | None:
        """Corner points to a place with a clear descent to the floor, with `berth` m to spare if that is near enough.

        It comes no nearer to a moving obstacle than the filter lets it.
        """
        kept_off = [self._kept_off(moving, position) for moving in moving_obstacles]
        is_clear = self.can_descend(position, kept_off)
        route = None if is_clear and not berth else self.roadmap.route_to_floor(position, kept_off, berth, may_climb)
        if route is not None and self.can_descend(route[-1], kept_off):
            return route
        return [position] if is_clear else None

    def route_to_best_place(self, position: Vec, may_climb: bool) -> list[Vec]:
        """Whatever moves: to the floor, else to a level top with room to land on, else as low as it can get."""
        if route := self.landing_route(position, (), 0.0, may_climb):
            return route
        places, route_to = self.roadmap.lowest_places(position, may_climb)
        tried = places[:: len(places) // _PLACES_TRIED + 1]
        best = next((place for place in tried if self.can_land_on(self.room.surface_under(place), place)), None)
        return route_to(best or places[0]) if places else [position]

    def _kept_off(self, moving: MovingObstacle, position: Vec) -> MovingObstacle:
        """Grown by the room to dodge it, as far as the drone has that room now."""
        distance, x, y, z = self.room.solids[moving.obstacle].shape.signed_distance(*subtract(position, moving.center))
        spare = distance - moving.growth - self.roadmap.needed((x, y, z))
        return moving._replace(growth=moving.growth + clamp(spare, -_SQUEEZE, self._room_to_dodge(moving)))

    def _room_to_dodge(self, moving: MovingObstacle) -> float:
        """What the filter leaves beside an obstacle that may set off."""
        return self.envelope.dynamics.stopping_distance(self.room.arena.obstacles[moving.obstacle].max_speed or 0.0)

    def can_land_from(self, position: Vec) -> bool:
        """On the floor, or back on the top that a simulated drone starts from."""
        home = self.return_point(self.start_place())
        returns = home is not None and self.route(position, home) is not None
        return returns or self.landing_route(position) is not None

    def can_descend(
        self, point: Vec, moving_obstacles: Sequence[MovingObstacle], surface: SupportSurface | None = None
    ) -> bool:
        level, support = (self._floor, None) if surface is None else (surface.level, surface.support)
        return self.roadmap.is_clear(point, (point[0], point[1], level), moving_obstacles, floor=False, support=support)


def _spots_around(center: Vec, rings: int) -> Iterator[Vec]:
    yield center
    for ring in range(1, rings + 1):
        for step in range(_SPOTS_PER_RING):
            angle, radius = math.tau * (step + ring / 2) / _SPOTS_PER_RING, ring * _SPOT_SPACING
            yield (center[0] + radius * math.cos(angle), center[1] + radius * math.sin(angle), center[2])
