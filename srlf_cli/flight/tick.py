"""The one tick: inputs in, a setpoint and a record out. It reads no clock, socket or file."""

import math

from srlf_cli.flight.acting import Episode, ask_policy
from srlf_cli.flight.backend import Setpoint
from srlf_cli.flight.failsafes.events import LATE_TICK, Action, Alarms
from srlf_cli.flight.failsafes.guards import Guards, tube_alarms
from srlf_cli.flight.failsafes.supervisor import Supervisor
from srlf_cli.flight.inputs import SOLVER_INTERRUPTED, Inputs, encode_notes
from srlf_cli.flight.mission.phases import Mission
from srlf_cli.flight.mission.tracker import Tracker
from srlf_cli.flight.record import Phase, Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.geometry.vectors import ZERO, Vec, add, interpolate
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.interface import Filtered, Status, Watch
from srlf_cli.specs.control import TICK

_UNKNOWN: Vec = (math.nan, math.nan, math.nan)
_MOTORS_OFF = Filtered(ZERO, ZERO, Status.PASS, math.nan)
_ARRIVED = {True: "true", False: "false", None: ""}
_POLICY_ALARMS = ("policy_slow", "policy_late", "policy_failed")


class Controller:
    """The state of one flight."""

    def __init__(self, plan: FlightPlan, policy: Policy, settings: FlightSettings) -> None:
        self._plan, self._policy, self._duration = plan, policy, settings.duration
        self._filter = build_filter(settings.filter, plan.room, settings.plant)
        self._guards = Guards(plan.room, settings.filter)
        self._supervisor, self._tracker, self._nominal_tracker = Supervisor(), Tracker(), Tracker()
        self._mission: Mission | None = None
        self._episode: Episode | None = None
        self._earlier: Inputs | None = None
        self._last = _MOTORS_OFF

    def tick(self, inputs: Inputs) -> tuple[Setpoint | None, Record]:
        """No setpoint means that the motors must stop, and ends the flight."""
        mission = self._mission = self._mission or Mission(self._plan, self._duration, inputs)
        earlier, self._earlier = self._earlier or inputs, inputs
        dt = min(inputs.time - earlier.time, 2 * TICK)  # a stalled loop must not jump the target
        notes, alarms = dict(inputs.notes), self._guards.check(inputs, self._last.status)
        # A logged policy fault takes effect where it arose: at the policy's turn.
        policy_faults = {name: alarms.pop(name) for name in _POLICY_ALARMS if name in alarms} if alarms else {}
        state = self._filter.nominal
        nominal = inputs if state is None else inputs._replace(position=state[0], velocity=state[1])
        mission.advance(inputs, nominal, dt, self._supervisor.decide(alarms), self._last.acceleration[2], alarms)
        desired = None
        if mission.phase is Phase.TRACK:
            self._episode = self._episode or Episode(mission.ahead, self._plan.room, mission.task)
            if not policy_faults or "policy_slow" in policy_faults:
                desired = ask_policy(self._policy, inputs, mission.target, policy_faults, self._episode)
            notes |= policy_faults
            alarms |= policy_faults
        self._guards.check_room(inputs, mission.guards_floor, alarms)
        self._guards.check_holds(inputs.time, dt, alarms)
        alarms |= tube_alarms(self._filter.watch)
        if alarms and (action := self._supervisor.decide(alarms)) >= Action.HOLD and mission.phase is not Phase.OFF:
            mission.obey(inputs, nominal, action, alarms)
        events = self._supervisor.close_tick(alarms, mission.is_done)

        if mission.phase is Phase.OFF:
            return None, self._record(mission, inputs, (ZERO, 0.0), _MOTORS_OFF, 0.0, events, notes)
        is_nominal = mission.phase is Phase.LAND and state is not None
        if desired is None or mission.phase is not Phase.TRACK:
            desired, self._episode = self._steer(mission, nominal if is_nominal else inputs, dt, is_nominal), None
        if dt > LATE_TICK:  # the filter counts time in ticks, and its nominal state would fall behind
            self._apply_filter(_halfway(earlier, inputs), desired[0], mission, notes, is_nominal)
        filtered = self._apply_filter(inputs, desired[0], mission, notes, is_nominal)
        if offset := mission.spool_up.offset:
            filtered = filtered._replace(setpoint=add(filtered.setpoint, (0.0, 0.0, offset)))
        self._last = filtered
        setpoint = Setpoint(filtered.setpoint, self._filter.turn(desired[1]), filtered.acceleration)
        return setpoint, self._record(mission, inputs, desired, filtered, setpoint.yaw_rate, events, notes)

    def _steer(self, mission: Mission, inputs: Inputs, dt: float, is_nominal: bool) -> tuple[Vec, float]:
        seen = 0.0 if inputs.is_blind or is_nominal else dt  # the time in which an error may be put down to wind
        trim_dt, unwind_dt = (seen, 0.0) if self._last.status is Status.PASS else (0.0, seen)
        action, yaw_rate = (self._nominal_tracker if is_nominal else self._tracker).steer(
            inputs.position, inputs.velocity, inputs.yaw, mission.target, trim_dt, unwind_dt
        )
        return add(action, mission.sway), 0.0 if inputs.is_blind else yaw_rate

    def _apply_filter(self, inputs: Inputs, action: Vec, mission: Mission, notes: Alarms, is_nominal: bool) -> Filtered:
        was_interrupted = SOLVER_INTERRUPTED in notes  # in a re-run
        surfaces = (() if mission.is_stuck else inputs.moving_obstacles, mission.guards_floor, mission.support)
        quality = (inputs.measurement_age, inputs.uncertainty)
        filtered = self._filter.apply(inputs.position, inputs.velocity, action, *surfaces, *quality, is_nominal)
        if filtered.status is Status.INTERRUPTED:
            notes[SOLVER_INTERRUPTED] = ""
        return filtered._replace(status=Status.INTERRUPTED) if was_interrupted else filtered

    def _record(
        self,
        mission: Mission,
        inputs: Inputs,
        desired: tuple[Vec, float],
        filtered: Filtered,
        yaw_rate: float,
        events: str,
        notes: Alarms,
    ) -> Record:
        reference, target, phase = mission.reference, mission.target, mission.phase
        watch = Watch() if phase is Phase.OFF else self._filter.watch
        # Growth is caution, not substance: touching it is no collision.
        solid_obstacles = [
            moving._replace(growth=0.0) if moving.growth else moving for moving in inputs.moving_obstacles
        ]
        clearance = self._plan.room.clearance(inputs.position, solid_obstacles, phase is Phase.TRACK, mission.surface)
        return Record(
            inputs.time, phase.value, *inputs.position, *inputs.velocity, inputs.yaw,
            *reference.position, *reference.velocity, reference.yaw,
            *target.position, *target.velocity, target.yaw,
            *desired[0], desired[1], *filtered.acceleration, *filtered.setpoint, yaw_rate,
            filtered.barrier, *clearance, filtered.status.value, events,
            math.nan, inputs.pose_age, inputs.vbat, *_UNKNOWN, math.nan,  # the loop adds the compute time and the truth
            inputs.link_age, inputs.interval_ms, self._supervisor.outcome.value if phase is Phase.OFF else "",
            inputs.moving_obstacles, encode_notes(notes), *inputs.orientation, *inputs.rates, inputs.thrust,
            watch.push, _ARRIVED[mission.arrived] if phase is Phase.OFF else "",
            watch.tube_use, watch.disturbance_needed,
        )  # fmt: skip


def _halfway(earlier: Inputs, now: Inputs) -> Inputs:
    position, velocity = (
        interpolate(earlier.position, now.position, 0.5),
        interpolate(earlier.velocity, now.velocity, 0.5),
    )
    return now._replace(position=position, velocity=velocity)
