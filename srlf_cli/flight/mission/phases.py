"""The course of a flight: which phase it is in, and where the drone should be."""

import math

from srlf_cli.arena.references import Target
from srlf_cli.arena.tasks import Task
from srlf_cli.flight.failsafes.events import LIFT_OFF_SECONDS, LINK_SILENT, START_MISSED, Action, Alarms
from srlf_cli.flight.failsafes.heading_check import LIFTED, SWAY_SECONDS, sway
from srlf_cli.flight.inputs import Inputs
from srlf_cli.flight.mission.home import Home
from srlf_cli.flight.mission.landing import Landing, Stage
from srlf_cli.flight.mission.legs import Leg, RunUp, stopping_place
from srlf_cli.flight.mission.progress import progress_of
from srlf_cli.flight.mission.spool_up import SpoolUp
from srlf_cli.flight.record import Phase
from srlf_cli.geometry.vectors import ZERO, Vec, clamp, scale
from srlf_cli.planning.plan import FlightPlan

_AIRBORNE = 0.05  # m above where it stood
_FLOOR_GAP = 0.15  # m beyond the margin at which the ground's barrier comes on, unless its standoff is more
_SWAY_HEIGHT, _EASING = 0.25, 0.2  # m at which the climb waits for the heading check, and over which it slows
_SUNK = 0.1  # m by which a drone on a top can seem to be below it
_RUN_UP_GAP = 0.1  # m beyond the margin


class Mission:
    def __init__(self, plan: FlightPlan, duration: float | None, first: Inputs) -> None:
        """Plans the way to the start, which may take longer than a tick."""
        self._plan, arena = plan, plan.room.arena
        self.task = Task.of(arena)
        self._progress, self._home = progress_of(plan, self.task, duration), Home(plan, first.position)
        self.surface = self._home.surface  # what it takes off from
        self._start_height = first.position[2]
        self._keep = arena.drone.radius + arena.safety.margin
        self._floor_barrier_height = self.surface.level + max(self._keep + _FLOOR_GAP, plan.roadmap.needed((0, 0, 1)))
        above, start = self._home.climb_end, plan.target.at(0.0)
        self._run_up = self._clear_run_up(start)
        begin = start.position if self._run_up is None else self._run_up.begin
        self._climb = Leg([first.position, above], first.yaw, arena.safety.max_speed)
        self._approach = Leg(plan.route(above, begin) or [above, begin], start.yaw, arena.safety.max_speed)
        self._stage = Phase.TAKEOFF  # the phase, holds aside
        self._at_run_up = self._has_lifted = self._clear_of_floor = self._has_begun = False
        self._swayed = SWAY_SECONDS if arena.source.on_board else 0.0  # s; only poses can give it a wrong heading
        self._takeoff_time, self.spool_up = 0.0, SpoolUp(arena, plan.plant, first.position[2])
        self._hold: Target | None = None
        self._landing: Landing | None = None
        self.phase = Phase.TAKEOFF
        self.target = self.reference = Target(first.position, yaw=first.yaw)
        self.support = self.surface.support  # the solid whose barrier is lifted along with the floor's
        self.is_done = False  # the reference has been flown to its end

    @property
    def arrived(self) -> bool | None:
        """None for a hover, a lap, or a flight whose duration stops short of the reference's end."""
        return self._progress.arrived

    @property
    def guards_floor(self) -> bool:
        """False only for the climb off the ground and the descent onto it."""
        return self._clear_of_floor and not (self._landing is not None and self._landing.is_descending)

    @property
    def sway(self) -> Vec:
        """The acceleration that is added to the take-off, for the heading check."""
        return sway(self._swayed) if self.phase is Phase.TAKEOFF and self._swayed > 0 else ZERO

    @property
    def is_stuck(self) -> bool:
        """The landing has found no clear way down."""
        return self._landing is not None and self._landing.is_stuck

    def ahead(self, seconds: float) -> Target:
        """What `target` will be that much later in tracking, unless the drone is held back meanwhile."""
        return self._progress.ahead(seconds)

    def advance(
        self, inputs: Inputs, nominal: Inputs, dt: float, action: Action, command: float, alarms: Alarms
    ) -> None:
        """Move on by `dt` under the supervisor's action. Adds to `alarms` where a phase fails.

        `nominal` has the state that a landing steers, and `command` is the vertical acceleration last sent.
        """
        self._has_lifted |= inputs.position[2] > self._start_height + _AIRBORNE
        # The floor's barrier may come on only where the nominal state is in its safe set, stopping point and all.
        is_high = min(inputs.position[2], nominal.position[2]) > self._floor_barrier_height
        self._clear_of_floor |= is_high and nominal.velocity[2] >= 0 and self.phase is Phase.TAKEOFF
        if self._clear_of_floor and self._landing is None:
            self._home.trail.add(nominal.position)
        if factor := self.spool_up.finding(inputs):
            alarms["thrust_mismatch"] = factor
        self.spool_up.advance(dt)
        if action < Action.HOLD and self._landing is None:
            self._hold = None
            self._fly_on(inputs, dt, alarms)
        if self.is_done and action < Action.LAND and self._landing is None:
            self._landing = Landing(self._plan, self._home, inputs, returns=True)
        self.obey(inputs, nominal, action, alarms, dt, command)
        self._has_begun = self.spool_up.is_over

    def obey(
        self, inputs: Inputs, nominal: Inputs, action: Action, alarms: Alarms, dt: float = 0.0, command: float = 0.0
    ) -> None:
        """Break off for a hold, a landing or a cut. With no `dt`, for an alarm that came late in a tick."""
        if action is Action.CUT or (action is Action.LAND and not self._has_begun):
            self.phase = Phase.OFF
        elif action is Action.LAND or self._landing is not None:
            is_new, landing = self._landing is None, self._landing or Landing(self._plan, self._home, inputs)
            if action is Action.LAND:
                landing.hurry("battery_low" in alarms)
            if dt or is_new:
                self.target = self.reference = landing.advance(inputs, nominal, dt, command)
            self._landing, self.phase = landing, Phase.OFF if landing.stage is Stage.DOWN else Phase.LAND
            if landing.is_stuck:
                alarms["landing_stuck"] = ""
        elif action is Action.HOLD:
            self.target = self.reference = self._hold = self._hold or stopping_place(inputs)
            self.phase = Phase.HOLD
        may_have_flown = self._has_lifted or (self._has_begun and inputs.is_blind)
        if self.phase is Phase.OFF and may_have_flown and (cause := self._cause_of_fall(inputs, action)):
            alarms["fell"] = cause
        self.support = self._support(inputs)

    def _cause_of_fall(self, inputs: Inputs, action: Action) -> str:
        """srlf may say that a flight has landed only if it could still fly the aircraft, and watch it."""
        lowest = inputs.position[2] - self._plan.room.arena.source.error
        if lowest > self._home.ground_under(inputs.position) + _AIRBORNE:
            if "tumbled" in inputs.notes:
                return (
                    "it tumbled with no poses, so srlf must assume a fall"
                    if inputs.is_blind
                    else "it tumbled in the air"
                )
            if "locked" in inputs.notes:
                return "the firmware stopped the motors in the air"
        if action is Action.CUT:
            return ""
        if "link_error" in inputs.notes and inputs.link_age > LINK_SILENT:
            return "the link was lost in flight, and without it the firmware stops the motors within 2 s"
        if inputs.is_blind and inputs.link_age > LINK_SILENT:
            return "srlf had neither poses nor reports of the aircraft, so it must assume a fall"
        if self._landing is not None and not self._landing.touchdown.is_certain:
            return "srlf had no poses and felt no touchdown, so it must assume a fall"
        return ""

    def _support(self, inputs: Inputs) -> int | None:
        if self._landing is not None and self._landing.is_descending:
            return self._landing.support
        x, y, z = inputs.position
        is_leaving = not self._clear_of_floor and z > self.surface.level - _SUNK and self.surface.covers(x, y)
        return self.surface.support if is_leaving else None

    def _fly_on(self, inputs: Inputs, dt: float, alarms: Alarms) -> None:
        if self._stage is Phase.TAKEOFF:
            self._take_off(inputs, dt, alarms)
        elif self._stage is Phase.APPROACH:
            self._go_to_start(inputs, dt, alarms)
        else:
            self._track(inputs, dt)
        self.phase = self._stage

    def _take_off(self, inputs: Inputs, dt: float, alarms: Alarms) -> None:
        if not self.spool_up.is_over:
            return
        to_go = self._start_height + _SWAY_HEIGHT - self.target.position[2]
        pace = clamp(to_go / _EASING, 0.0, 1.0) if self._swayed < SWAY_SECONDS else 1.0
        target = self._climb.advance(pace * dt)
        self.target = self.reference = target._replace(velocity=scale(target.velocity, pace))
        self._takeoff_time += dt
        self._swayed += dt if self._swayed or inputs.position[2] > self._start_height + LIFTED else 0.0
        if self._has_lifted and self._swayed >= SWAY_SECONDS and self._climb.is_over(inputs, precise=False):
            self._stage, self._clear_of_floor = Phase.APPROACH, True
        elif not self._has_lifted and self._takeoff_time > LIFT_OFF_SECONDS:
            alarms["no_lift_off"] = f"{self._takeoff_time:.0f} s"

    def _go_to_start(self, inputs: Inputs, dt: float, alarms: Alarms) -> None:
        self._at_run_up = self._at_run_up or self._approach.is_over(inputs)
        if not self._at_run_up:
            self.target = self.reference = self._approach.advance(dt, inputs)
        elif self._run_up is not None and (target := self._run_up.advance(dt)) is not None:
            self.target = self.reference = target
        else:
            self._stage = Phase.TRACK
            self._track(inputs, 0.0)
            if (distance := math.dist(inputs.position, self.target.position)) > START_MISSED:
                alarms["start_missed"] = f"{distance:.2f} m"

    def _track(self, inputs: Inputs, dt: float) -> None:
        self.target, self.reference = self._progress.advance(inputs, dt)
        self.is_done = self._progress.is_done

    def _clear_run_up(self, start: Target) -> RunUp | None:
        run_up, room, roadmap = RunUp(start), self._plan.room, self._plan.roadmap
        needed = min(self._keep + _RUN_UP_GAP, room.nearest(start.position)[0])
        has_room = roadmap.spare(run_up.begin) >= min(roadmap.spare(start.position), 0.0)
        is_clear = has_room and room.nearest(run_up.begin)[0] >= needed
        is_straight = is_clear and len(self._plan.route(run_up.begin, start.position) or ()) == 2
        return run_up if is_straight else None
