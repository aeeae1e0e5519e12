"""What the drone took off from, and the ways back to it."""

import math

from srlf_cli.flight.mission.trail import Trail
from srlf_cli.geometry.vectors import Vec
from srlf_cli.planning.plan import FlightPlan

_NEAR_THE_END = 0.3  # m
_MAX_STANDING_HEIGHT = 0.06  # m
_LOW_TAKEOFF = 0.3  # m; for a start that has no clear climb, where the filter alone has to guard it


class Home:
    def __init__(self, plan: FlightPlan, position: Vec) -> None:
        """For a table or a shelf it plans the way back, which may take longer than a tick."""
        self._roadmap, self.surface = plan.roadmap, plan.room.surface_under(position)
        self.climb_end = plan.climb_end(position) or (position[0], position[1], position[2] + _LOW_TAKEOFF)
        self.trail = Trail(self.climb_end)
        # Of the drone's centre when it stands. One that starts higher is on something unlisted, and may land beside it.
        legs = min(position[2] - self.surface.level, _MAX_STANDING_HEIGHT)
        self._height, self.floor_height = self.surface.level + legs, plan.room.arena.bounds.min[2] + legs
        above = plan.return_point(position)
        self._routes = None if above is None else plan.roadmap.routes_to(above)
        end = plan.target.at(plan.target.span).position
        # The grid alone can miss a narrow way, and the full search is too slow for a tick.
        self._from_end = None if above is None else plan.route(end, above)

    def ground_under(self, position: Vec) -> float:
        """The height at which the drone would stand there."""
        is_over = position[2] > self._height - _MAX_STANDING_HEIGHT and self.surface.covers(position[0], position[1])
        return self._height if is_over else self.floor_height

    def route(self, start: Vec) -> list[Vec] | None:
        """To a raised top, if there is one with room to land on."""
        way, in_sight = self._from_end, self._roadmap.in_sight
        if way and math.dist(start, way[0]) < _NEAR_THE_END and in_sight(start, way[0]):
            return [start, *way[in_sight(start, way[1]) :]]
        return None if self._routes is None else self._routes(start)
