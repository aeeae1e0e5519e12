"""The course of a flight: which phase it is in, and where the drone should be."""

import math

from srlf_cli.arena.references import Target
from srlf_cli.flight.events import LANDING_SECONDS, LIFT_OFF_SECONDS, START_MISSED, Action, Alarms
from srlf_cli.flight.inputs import Inputs
from srlf_cli.flight.landing import Landing
from srlf_cli.flight.legs import Leg, RunUp, stopping_place
from srlf_cli.flight.record import Phase
from srlf_cli.safety.plan import FlightPlan

_MAX_STANDING_HEIGHT = 0.06  # m; a drone that starts higher stands on something, and may land beside it
_AIRBORNE = 0.05  # m above where it stood
_FLOOR_GAP = 0.15  # m beyond the margin at which the floor's barrier comes on
_LOW_TAKEOFF = 0.3  # m; for a start that has no clear climb, where the filter alone has to guard it
_RUN_UP_GAP = 0.1  # m beyond the margin


class Mission:
    def __init__(self, plan: FlightPlan, duration: float | None, first: Inputs) -> None:
        """Plans the way to the start, which may take longer than a tick."""
        self._plan, arena = plan, plan.room.arena
        self._duration = plan.reference.default_duration if duration is None else duration
        x, y, self._start_height = first.position
        floor, self._keep = arena.bounds.min[2], arena.drone.radius + arena.safety.margin
        self._ground = min(self._start_height, floor + _MAX_STANDING_HEIGHT)
        self._floor_barrier_height = floor + self._keep + _FLOOR_GAP
        above = plan.takeoff_point(first.position) or (x, y, self._start_height + _LOW_TAKEOFF)
        start = plan.target.at(0.0)
        self._run_up = self._clear_run_up(start)
        begin = start.position if self._run_up is None else self._run_up.begin
        self._climb = Leg([first.position, above], first.yaw, arena.safety.max_speed)
        self._approach = Leg(plan.route(above, begin) or [above, begin], start.yaw, arena.safety.max_speed)
        self._stage = Phase.TAKEOFF  # the phase, holds aside
        self._at_run_up = self._has_lifted = self._clear_of_floor = self._has_begun = False
        self._hold: Target | None = None
        self._landing: Landing | None = None
        self._tracked = 0.0  # s
        self.phase = Phase.TAKEOFF
        self.target = self.reference = Target(first.position, yaw=first.yaw)
        self.stand = plan.room.stand_at(first.position)
        self.support: int | None = None  # the solid whose barrier is lifted with the floor's
        self.arrived: bool | None = None
        self.is_done = False  # the reference has been flown to its end

    @property
    def guards_floor(self) -> bool:
        """False only for the climb off the floor and the descent onto it."""
        return self._clear_of_floor and not (self._landing is not None and self._landing.is_descending)

    def ahead(self, seconds: float) -> Target:
        """What `target` will be that much later in tracking, unless the drone is held back meanwhile."""
        return self._plan.target.at(self._tracked + seconds)

    def advance(self, inputs: Inputs, dt: float, action: Action, climb_setpoint: float, alarms: Alarms) -> None:
        """Move on by `dt` under the supervisor's action. Adds to `alarms` where a phase fails."""
        if action < Action.HOLD and self._landing is None:
            self._hold = None
            self._fly_on(inputs, dt, alarms)
        self.obey(inputs, Action.LAND if self.is_done and action < Action.LAND else action, dt, climb_setpoint)
        if self._landing is not None and self._landing.elapsed > LANDING_SECONDS:
            alarms["landing_stuck"] = f"{self._landing.elapsed:.0f} s"
        self._has_begun = True

    def obey(self, inputs: Inputs, action: Action, dt: float = 0.0, climb_setpoint: float = 0.0) -> None:
        """Break off for a hold, a landing or a cut. With no `dt`, for an alarm that came late in a tick."""
        if action is Action.CUT or (action is Action.LAND and not self._has_begun):
            self.phase = Phase.OFF
        elif action is Action.LAND or self._landing is not None:
            self._landing = self._landing or Landing(self._plan, inputs, self._ground)
            self.target = self.reference = self._landing.advance(inputs, dt, climb_setpoint)
            self.phase = Phase.OFF if self._landing.is_down else Phase.LAND
        elif action is Action.HOLD:
            self.target = self.reference = self._hold = self._hold or stopping_place(inputs)
            self.phase = Phase.HOLD

    def _fly_on(self, inputs: Inputs, dt: float, alarms: Alarms) -> None:
        if self._stage is Phase.TAKEOFF:
            self._take_off(inputs, dt, alarms)
        elif self._stage is Phase.APPROACH:
            self._go_to_start(inputs, dt, alarms)
        else:
            self._track(dt)
        self.phase = self._stage

    def _take_off(self, inputs: Inputs, dt: float, alarms: Alarms) -> None:
        self.target = self.reference = self._climb.advance(dt)
        self._has_lifted |= inputs.position[2] > self._start_height + _AIRBORNE
        self._clear_of_floor |= inputs.position[2] > self._floor_barrier_height
        if self._has_lifted and self._climb.is_over(inputs, precise=False):
            self._stage, self._clear_of_floor = Phase.APPROACH, True
        elif not self._has_lifted and self._climb.elapsed > LIFT_OFF_SECONDS:
            alarms["no_lift_off"] = f"{self._climb.elapsed:.0f} s"

    def _go_to_start(self, inputs: Inputs, dt: float, alarms: Alarms) -> None:
        self._at_run_up = self._at_run_up or self._approach.is_over(inputs)
        if not self._at_run_up:
            self.target = self.reference = self._approach.advance(dt)
        elif self._run_up is not None and (target := self._run_up.advance(dt)) is not None:
            self.target = self.reference = target
        else:
            self._stage = Phase.TRACK
            self._track(0.0)
            if (distance := math.dist(inputs.position, self.target.position)) > START_MISSED:
                alarms["start_missed"] = f"{distance:.2f} m"

    def _track(self, dt: float) -> None:
        plan, self._tracked = self._plan, round(self._tracked + dt, 6)
        self.is_done = self._tracked >= self._duration
        self.reference = plan.reference.at(self._tracked)
        self.target = self.reference if plan.target is plan.reference else plan.target.at(self._tracked)

    def _clear_run_up(self, start: Target) -> RunUp | None:
        run_up, room = RunUp(start), self._plan.room
        needed = min(self._keep + _RUN_UP_GAP, room.nearest(start.position)[0])
        is_clear = room.nearest(run_up.begin)[0] >= needed
        is_straight = is_clear and len(self._plan.route(run_up.begin, start.position) or ()) == 2
        return run_up if is_straight else None
