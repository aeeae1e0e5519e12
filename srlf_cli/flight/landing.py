"""A landing: stop, go to a place with a clear descent, and descend."""

import math

from srlf_cli.arena.references import Target
from srlf_cli.arena.vectors import Vec, norm
from srlf_cli.flight.descent import Descent, has_ample_berth, has_way_down
from srlf_cli.flight.inputs import Inputs
from srlf_cli.flight.legs import Leg, stopping_place
from srlf_cli.flight.trail import Trail
from srlf_cli.safety.plan import FlightPlan

_STOPPED_SPEED = 0.2  # m/s
_STOP_LIMIT = 1.0  # s
_TOUCHDOWN_HEIGHT = 0.015  # m
_SINKING = -0.1  # m/s
_RESTING_SECONDS = 0.6  # on the ground with no descent seen; in the air the drone would have moved by then
_LONGEST_RETURN = 45.0  # s; then it lands nearby
_DIRECT_ATTEMPTS = 2
_RETRACE_EVERY = 3  # attempts
_NEGLIGIBLE = 0.05  # m
_MISSED_SPOT = 0.3  # m
_MAX_STANDING_HEIGHT = 0.06  # m
_WALL_GAP = 0.15  # m beyond the margin, for a drone that has to come back in; or the standoff, if that is more


class Home:
    """What the drone took off from and the way from there. For a table or a shelf, also a planned way back."""

    def __init__(self, plan: FlightPlan, position: Vec) -> None:
        self.stand, self.trail = plan.room.stand_at(position), Trail()
        # Of the drone's centre when it stands. One that starts higher is on something unlisted, and may land beside it.
        legs = min(position[2] - self.stand.level, _MAX_STANDING_HEIGHT)
        self.height, self.floor_height = self.stand.level + legs, plan.room.arena.bounds.min[2] + legs
        above = plan.return_point(position)
        self._routes = None if above is None else plan.roadmap.routes_to(above)
        end = plan.target.at(plan.target.span).position
        # The grid alone can miss a narrow way, and the full search is too slow for a tick.
        self._from_end = None if above is None else plan.route(end, above)

    def route(self, plan: FlightPlan, start: Vec) -> list[Vec] | None:
        way = self._from_end
        if way and math.dist(start, way[0]) < _MISSED_SPOT and plan.roadmap.in_sight(start, way[0]):
            return [start, *way[plan.roadmap.in_sight(start, way[1]) :]]
        return None if self._routes is None else self._routes(start)


class Landing:
    def __init__(
        self, plan: FlightPlan, inputs: Inputs, ground: float, home: Home | None = None, returns: bool = False
    ) -> None:
        """`ground` is the height of the drone's centre when it stands on the floor.

        It lands on a raised `home` if it is over it; and if it `returns`, from anywhere.
        """
        self._plan, self._ground, self._returns = plan, ground, returns
        self._home = home if home is not None and home.stand.support is not None else None
        self._trail = home.trail if home is not None else Trail()
        self.is_descending_home = False
        stop = stopping_place(inputs)
        self._stop = stop._replace(position=self._inside_walls(stop.position))
        self._stage: Leg | Descent | None = None  # None while it stops
        self._last_target = self._stop.position
        self._attempts, self._has_sunk, self._resting_for = 0, False, 0.0
        self._is_sliding = False
        self.was_airborne = True
        self.elapsed = 0.0
        self.is_down = False

    @property
    def is_descending(self) -> bool:
        return isinstance(self._stage, Descent)

    def give_up_returning(self) -> None:
        """The nearest clear place will do."""
        if self._returns and isinstance(self._stage, Leg):
            self._stage, self._stop = None, self._stop._replace(position=self._last_target)
        self._returns = False

    def advance(self, inputs: Inputs, dt: float, climb_setpoint: float) -> Target:
        """`climb_setpoint` is the vertical velocity last sent."""
        self.elapsed += dt
        if self.elapsed > _LONGEST_RETURN:
            self.give_up_returning()
        stage = self._stage = self._next_stage(inputs, dt, climb_setpoint)
        self.is_descending_home &= isinstance(stage, Descent)
        self.is_down = self._has_touched_down(inputs, dt, climb_setpoint) or (
            isinstance(stage, Descent) and stage.is_down
        )
        if isinstance(stage, Descent):
            return stage.target(inputs)
        target = self._stop if stage is None else stage.advance(dt, inputs)
        self._last_target = target.position
        return target

    def _has_touched_down(self, inputs: Inputs, dt: float, climb_setpoint: float) -> bool:
        """A glitch or a drift can fake the height, but not that the drone stops sinking."""
        is_low = not inputs.is_blind and self._height(inputs.position) < _TOUCHDOWN_HEIGHT
        is_sinking, is_pressing = inputs.velocity[2] < _SINKING, self.is_descending and climb_setpoint < _SINKING
        self._has_sunk = self.is_descending and (self._has_sunk or is_sinking)
        self._resting_for = self._resting_for + dt if is_low and abs(inputs.velocity[2]) < -_SINKING else 0.0
        has_stopped = is_pressing and self._has_sunk and not is_sinking
        return is_low and (not self.was_airborne or has_stopped or self._resting_for > _RESTING_SECONDS)

    def _height(self, position: Vec) -> float:
        home, (x, y, z) = self._home, position
        is_over_home = home is not None and z > home.height - _MAX_STANDING_HEIGHT and home.stand.covers(x, y)
        return z - (home.height if home is not None and is_over_home else self._ground)

    def _next_stage(self, inputs: Inputs, dt: float, climb_setpoint: float) -> Leg | Descent | None:
        stage = self._stage
        if stage is None:
            spot, plan = self._stop.position, self._plan
            is_open = inputs.is_blind and has_ample_berth(plan.room, spot, self._ground, inputs)
            if is_open and plan.landing_route(spot, inputs.movers) == [spot]:
                return self._descend_at(spot, inputs)  # blind, every second costs decimetres: it stops on the way down
            has_stopped = norm(inputs.velocity) < _STOPPED_SPEED or self.elapsed > _STOP_LIMIT
            return self._head_for_spot(inputs) if has_stopped else None
        if isinstance(stage, Descent):
            stage.watch(inputs, dt, climb_setpoint)
            return self._head_for_spot(inputs) if stage.is_blocked else stage
        if self._attempts > _DIRECT_ATTEMPTS and (descent := self._descent_in_the_open(inputs)):
            return descent
        if not stage.is_over(inputs, precise=False):
            return stage
        has_arrived = inputs.is_blind or math.dist(inputs.position, stage.end) < _MISSED_SPOT
        return self._descend_at(stage.end, inputs) if has_arrived else self._head_for_spot(inputs)

    def _head_for_spot(self, inputs: Inputs) -> Leg | Descent:
        if self._attempts >= _DIRECT_ATTEMPTS and (descent := self._descent_in_the_open(inputs)):
            return descent
        # A wind can pin a weak aircraft to a wall, and yet leave it free to slide down.
        may_slide = self._attempts > _DIRECT_ATTEMPTS and not (self._is_sliding or inputs.is_blind)
        self._is_sliding = may_slide and has_way_down(self._plan.room, self._ground, inputs)
        if self._is_sliding:
            return self._descend_at(inputs.position, inputs)
        here = self._inside_walls(inputs.position)
        if self._attempts >= _DIRECT_ATTEMPTS:  # wind and filter together can close a way that the plan has open
            here = self._plan.way_out(here, self._attempts - _DIRECT_ATTEMPTS)
        self._attempts += 1
        route = self._route_back(inputs) or self._route_home(here, inputs)
        route = route or self._route_clear_of_movers(here, inputs) or self._route_to_wide_floor(here, inputs)
        route = route or self._plan.landing_route(here, inputs.movers)
        if math.dist(inputs.position, here) > _NEGLIGIBLE:
            route = [inputs.position, *route]
        if len(route) == 1:
            return self._descend_at(here, inputs)
        return Leg(route, self._stop.yaw, self._plan.room.arena.safety.max_speed)

    def _descent_in_the_open(self, inputs: Inputs) -> Descent | None:
        """Gusts can keep a weak aircraft from any one spot for minutes. Far from every obstacle, any will do."""
        here = self._inside_walls(inputs.position)
        is_open = not inputs.is_blind and self._plan.is_over_open_floor(here, inputs.movers)
        return self._descend_at(here, inputs) if is_open else None

    def _route_back(self, inputs: Inputs) -> list[Vec] | None:
        """The way that it came in by is open, whatever the plan says."""
        if self._attempts % _RETRACE_EVERY or inputs.is_blind:
            return None
        return self._trail.way_back(lambda point: self._plan.can_descend(point, inputs.movers))

    def _route_clear_of_movers(self, here: Vec, inputs: Inputs) -> list[Vec] | None:
        """Close to an obstacle that may move, the filter never lets the drone down."""
        if not inputs.movers or inputs.is_blind:
            return None
        return self._plan.route_clear_of_movers(here, inputs.movers)

    def _route_to_wide_floor(self, here: Vec, inputs: Inputs) -> list[Vec] | None:
        """The nearest way down is often a narrow one, which a wind can close again and again."""
        if self._attempts < _DIRECT_ATTEMPTS or inputs.is_blind:
            return None
        route = self._plan.roadmap.route_to_wide_floor(here)
        return route if route and self._plan.can_descend(route[-1], inputs.movers) else None

    def _route_home(self, here: Vec, inputs: Inputs) -> list[Vec] | None:
        plan, home = self._plan, self._home
        if home is None or self._attempts > _DIRECT_ATTEMPTS:
            return None
        route = home.route(plan, here) if self._returns and not inputs.is_blind else None
        return next(
            (way for way in (route, [here]) if way and plan.can_land_on(home.stand, way[-1], inputs.movers)), None
        )

    def _descend_at(self, spot: Vec, inputs: Inputs) -> Descent:
        home = self._home
        self.is_descending_home = home is not None and self._plan.can_land_on(home.stand, spot)
        top = home.height if home is not None and self.is_descending_home else None
        return Descent(self._plan.room, spot, self._stop.yaw, self._ground, inputs, top)

    def _inside_walls(self, point: Vec) -> Vec:
        plan = self._plan
        low, high = plan.room.arena.bounds.min, plan.room.arena.bounds.max
        gap = max(plan.envelope.keep + _WALL_GAP, plan.roadmap.needed((1.0, 0.0, 0.0)))
        x, y = (_between(point[axis], low[axis] + gap, high[axis] - gap) for axis in (0, 1))
        return (x, y, min(point[2], high[2] - gap))


def _between(value: float, low: float, high: float) -> float:
    return max(low, min(high, value)) if low < high else (low + high) / 2
