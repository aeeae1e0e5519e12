"""A landing, as one state machine. It steers the filter's nominal state, which no wind holds back.

    BRAKE    stops, and looks for a way down
    TRANSIT  follows that way to a place with a clear descent
    DESCEND  goes straight down
    SETTLE   sinks slowly onto whatever is below, when there is no way down or no time left to fly one
    DOWN     the touchdown detector says so, in whichever state

A transit or a descent that is held up goes back to BRAKE.
"""

import math
from enum import Enum, auto

from srlf_cli.arena.references import Target
from srlf_cli.arena.room import ANY_SOLID, MovingObstacle
from srlf_cli.flight.failsafes.events import LINK_SILENT, POSE_LOST
from srlf_cli.flight.inputs import Inputs
from srlf_cli.flight.mission.home import Home
from srlf_cli.flight.mission.touchdown import Touchdown
from srlf_cli.geometry.vectors import Vec, clamp, norm, scale, subtract
from srlf_cli.planning.plan import FlightPlan

LONGEST_SEARCH, LONGEST_SEARCH_ON_LOW_BATTERY = 30.0, 10.0  # s until it settles for the best place in reach
LAST_TRY = 10.0  # s more to get there, and then it sinks where it is
LONGEST_BLIND_SEARCH = 7.0  # s without poses
LONGEST_UNFELT_SEARCH = 3.5  # s with no reports either; by then the IMU's bias may have lifted it by 0.3 m
LONGEST_WAIT = 5.0  # s for a moving obstacle to clear the way

_STOPPED = 0.3  # m/s
_LOOK_EVERY = 0.5  # s
_STALL, _HEADWAY = 2.0, 0.04  # s in which it must move by so many m
_ARRIVED = 0.05  # m
_CRUISE, _BLIND_CRUISE, _SLOWING = 0.5, 1.0, 0.8  # m/s; m/s; m/s^2
_LONGEST_RETURN = 20.0  # s; then it lands nearby, and not on the top that it took off from
_BERTH, _BLIND_BERTH = 0.15, 0.5  # m beyond the standoffs that a descent from 1 m is given, where that is cheap
_FAST, _SLOW, _SLOW_BELOW = 0.5, 0.3, 0.3  # m/s, m/s, m
# Without poses the error grows with time. So the descent is brisk, and gains speed faster than the estimate can drift.
_BLIND_SPEED, _BLIND_GAIN = 0.7, 0.05  # m/s, like a drop from 2.5 cm; m/s^2
_PRESS, _MOST_PRESS = 0.25, 0.4  # m by which the nominal state may sink below a drone that stands


class Stage(Enum):
    BRAKE = auto()
    TRANSIT = auto()
    DESCEND = auto()
    SETTLE = auto()
    DOWN = auto()


class Landing:
    def __init__(self, plan: FlightPlan, home: Home, inputs: Inputs, returns: bool = False) -> None:
        """It lands on a raised `home` if it is over it; and if it `returns`, from anywhere."""
        self._plan, self._home, self._returns, self._yaw = plan, home, returns, inputs.yaw
        self.touchdown = Touchdown(inputs.position[2] - home.floor_height, plan.plant.gains.thrust_min)
        self._elapsed, self._deadline = 0.0, LONGEST_SEARCH
        self._spot = inputs.position  # where the way leads
        self._barred: Vec | None = None  # where a way led that could not be flown
        self.is_stuck = False  # it has given up on a clear way down, and so on moving obstacles
        self.support: int | None = None  # the solid that it lands on
        self._corners: list[Vec] = []  # of the way that is still ahead
        self._is_way_for_sight = False  # it was planned with poses, so it may climb, or pass close by things
        self.stage, self._in_stage, self._look_at = Stage.BRAKE, 0.0, 0.0
        self._headway, self._headway_at = inputs.position, 0.0  # where and when it last made some

    @property
    def is_descending(self) -> bool:
        return self.stage in (Stage.DESCEND, Stage.SETTLE)

    def hurry(self, is_battery_low: bool) -> None:
        """The nearest clear place will do."""
        if self._returns and self.stage is Stage.TRANSIT and self._is_home(self._spot, ()):
            self._enter(Stage.BRAKE, self._headway)
        self._returns = False
        if is_battery_low:
            self._deadline = min(self._deadline, self._elapsed + LONGEST_SEARCH_ON_LOW_BATTERY)

    def advance(self, inputs: Inputs, nominal: Inputs, dt: float, command: float) -> Target:
        """`nominal` has the state that is steered, and `command` is the vertical acceleration last sent."""
        self._elapsed, self._in_stage, here = self._elapsed + dt, self._in_stage + dt, nominal.position
        if self._elapsed > _LONGEST_RETURN:
            self.hurry(False)
        floor, ground = self._home.floor_height, self._home.ground_under(inputs.position)
        if self.touchdown.is_down(inputs, dt, inputs.position[2] - floor, ground - floor, command):
            self.stage = Stage.DOWN
        else:
            self._change_stage(nominal, inputs.position[2] - here[2] > _PRESS)
        if self.stage is Stage.TRANSIT:
            return self._follow(nominal)
        if self.is_descending:
            return Target((*self._spot[:2], here[2]), (0.0, 0.0, -self._speed(inputs, nominal, ground)), self._yaw)
        return Target(here, yaw=self._yaw)

    def _change_stage(self, nominal: Inputs, is_pressing: bool) -> None:
        here = nominal.position
        if math.dist(here, self._headway) > _HEADWAY or (is_pressing and self.is_descending):
            self._headway, self._headway_at = here, self._elapsed
        is_held = self._elapsed - self._headway_at > _STALL
        is_late = self._elapsed > self._deadline and not self.is_stuck
        longest = LONGEST_UNFELT_SEARCH if nominal.link_age > LINK_SILENT else LONGEST_BLIND_SEARCH
        is_adrift = nominal.pose_age > longest and not self.is_descending  # a way would lead elsewhere
        if is_adrift or (self._elapsed > self._deadline + LAST_TRY and self.stage is not Stage.SETTLE):
            self._spot, self.is_stuck = here, True
            self._descend(here)
        elif self.stage is Stage.BRAKE:
            if (norm(nominal.velocity) < _STOPPED or self._in_stage > _STALL) and self._elapsed >= self._look_at:
                self._look(nominal, is_late or self._in_stage > LONGEST_WAIT)
        elif self.stage is Stage.TRANSIT and len(self._corners) == 1 and math.dist(here, self._corners[0]) < _ARRIVED:
            self._descend(here)
        elif self.stage is Stage.SETTLE or (self.stage is Stage.DESCEND and here[2] < self._home.floor_height):
            self.support = ANY_SOLID  # from here on, only what really bears the drone may stop it
        elif self.stage is Stage.TRANSIT and nominal.pose_age > POSE_LOST and self._is_way_for_sight:
            self._enter(Stage.BRAKE, here)
        elif is_held and self.is_stuck:
            self._spot = here
            self._descend(here)
        elif is_held or (is_late and self.stage is Stage.TRANSIT):
            self._barred = self._spot
            self._enter(Stage.BRAKE, here)

    def _look(self, nominal: Inputs, is_out_of_time: bool) -> None:
        here, self._look_at = nominal.position, self._elapsed + _LOOK_EVERY
        route = None if is_out_of_time else self._way_down(nominal)
        if route is None and (is_out_of_time or not nominal.moving_obstacles):
            self.is_stuck = True
            route = self._plan.route_to_best_place(here, may_climb=not nominal.is_blind)
        if route is None:
            return
        self._spot = route[-1]
        is_sidestep = len(route) == 2 and route[1][2] <= here[2] + _ARRIVED and self._plan.can_descend(here, ())
        if len(route) == 1 or (is_sidestep and not self._is_home(route[1], ()) and not nominal.moving_obstacles):
            self._descend(here)
        else:
            self._corners, self._is_way_for_sight = route[1:], not nominal.is_blind
            self._enter(Stage.TRANSIT, here)

    def _way_down(self, nominal: Inputs) -> list[Vec] | None:
        """The plan may know no way out of where a policy has led, or one that cannot be flown. The way in is open."""
        plan, home, here, moving_obstacles = self._plan, self._home, nominal.position, nominal.moving_obstacles
        if self._barred is None:
            way_home = home.route(here) if self._returns and not nominal.is_blind else None
            if way := next(
                (way for way in (way_home, [here]) if way and self._is_home(way[-1], moving_obstacles)), None
            ):
                return way
        berth = (_BLIND_BERTH if nominal.is_blind else _BERTH) * min(here[2] - home.floor_height, 1.0)
        route = plan.landing_route(here, moving_obstacles, berth, may_climb=not nominal.is_blind)
        if route is not None and (self._barred is None or math.dist(route[-1], self._barred) > 2 * _BERTH):
            return route
        back = home.trail.way_back(lambda point: plan.can_descend(point, moving_obstacles))
        is_level = all(point[2] <= here[2] + _ARRIVED for point in back)
        is_way = len(back) > 1 and (is_level or not nominal.is_blind) and plan.can_descend(back[-1], moving_obstacles)
        return [here, *back] if is_way else route

    def _is_home(self, point: Vec, moving_obstacles: tuple[MovingObstacle, ...]) -> bool:
        return self._plan.can_land_on(self._home.surface, point, moving_obstacles)

    def _descend(self, here: Vec) -> None:
        self._enter(Stage.SETTLE if self.is_stuck else Stage.DESCEND, here)
        if self._is_home(self._spot, ()):
            self.support = self._home.surface.support

    def _enter(self, stage: Stage, here: Vec) -> None:
        self.stage, self.support, self._in_stage = stage, None, 0.0
        self._headway, self._headway_at, self._look_at = here, self._elapsed, self._elapsed

    def _follow(self, nominal: Inputs) -> Target:
        """Towards the next corner, at a speed from which it could stop there. The barrier rounds the corners."""
        here, corners = nominal.position, self._corners
        while len(corners) > 1 and math.dist(here, corners[0]) < 2 * _ARRIVED:
            del corners[0]
        way = subtract(corners[0], here)
        speed = min(_BLIND_CRUISE if nominal.is_blind else _CRUISE, math.sqrt(_SLOWING * norm(way)))
        return Target(here, scale(way, speed / (norm(way) or 1.0)), self._yaw)

    def _speed(self, inputs: Inputs, nominal: Inputs, ground: float) -> float:
        """Only a speed is asked for in height, so that no error builds up while the filter holds the drone."""
        here, dynamics = nominal.position[2], self._plan.envelope.dynamics
        if inputs.is_blind:
            speed = _BLIND_SPEED + _BLIND_GAIN * inputs.pose_age
        elif self.stage is Stage.DESCEND and not self._plan.room.contains(inputs.position):
            speed = 0.0  # it has been carried out of the room, and comes back in first
        else:
            speed = _SLOW if here - ground < _SLOW_BELOW or self.stage is Stage.SETTLE else _FAST
        below = inputs.position[2] - here + (dynamics.smoothing + dynamics.lag) * nominal.velocity[2]
        return min(speed, dynamics.max_speed) * clamp((_MOST_PRESS - below) / (_MOST_PRESS - _PRESS), 0.0, 1.0)
