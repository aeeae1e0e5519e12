"""The checks that turn a tick's measurements into alarms."""

import math
from collections import deque

from srlf_cli.arena.room import Room
from srlf_cli.flight.failsafes import events
from srlf_cli.flight.failsafes.events import EVENTS, Alarms
from srlf_cli.flight.inputs import POSE_FAULT, Inputs
from srlf_cli.geometry.vectors import clamp
from srlf_cli.safety.interface import FilterName, Status, Watch
from srlf_cli.specs.airframes import BRUSHED, AirframeSpec

_HOLD_FORGIVENESS = 0.25  # s of holding forgotten per second of flight
_PLANNING_TICKS = 2  # the first tick plans the way before any motor turns, so its length does not count
_FALL_TICKS, _FALLING = 5, 7.0  # m/s^2 downwards over so many ticks; the least thrust and a wind give less
_CLOCK_SLACK = 1e-6  # s
_HOLDS = (("policy_late", ""), ("pose_gap", "pose_lost"), ("shadow", "shadow_long"))  # each with what ends it


class Spell:
    """How long a condition has held without a break."""

    def __init__(self) -> None:
        self._since: float | None = None

    def seconds(self, holds: bool, now: float) -> float:
        if not holds:
            self._since = None
            return 0.0
        if self._since is None:
            self._since = now
        return now - self._since + _CLOCK_SLACK


class BatteryGuard:
    """The first reading is at rest. Later ones are under load, where a healthy battery sags by a volt."""

    def __init__(self, spec: AirframeSpec = BRUSHED) -> None:
        self._spec, self._at_rest, self._low = spec, True, Spell()

    def is_low(self, vbat: float, now: float) -> bool:
        at_rest, self._at_rest = self._at_rest, False
        if at_rest:
            return vbat < self._spec.takeoff_volts
        return self._low.seconds(vbat < self._spec.flight_volts, now) >= events.LOW_BATTERY_SECONDS


class Guards:
    def __init__(self, room: Room, filter_name: FilterName) -> None:
        self._room, self._bounds, spec = room, room.arena.bounds, room.arena.drone.spec
        # Only the robust filter promises to stay feasible. The others are baselines, and must be left to collide.
        self._excused = () if filter_name == "robust" else (Status.INFEASIBLE, Status.INSIDE)
        self._battery, self._fallback, self._policy_late, self._strained = BatteryGuard(spec), Spell(), Spell(), Spell()
        self._climbs: deque[tuple[float, float]] = deque(maxlen=_FALL_TICKS + 1)  # when, and how fast
        self._late_ticks: deque[bool] = deque(maxlen=events.TICK_WINDOW)
        self._uncertain, self._ticks = Spell(), 0
        self._held = 0.0
        self._outside: float | None = 0.0  # m at the last tick; None if that had no pose
        self._strayed = 0.0  # m that it has been seen to travel outwards

    def check(self, inputs: Inputs, last_status: Status) -> Alarms:
        alarms = {name: value for name, value in inputs.notes.items() if name in EVENTS} if inputs.notes else {}
        if inputs.is_blind:
            _check_pose_age(inputs, alarms)
            self._outside = None
            self._climbs.clear()
        else:
            self._check_fall(inputs, alarms)
            self._check_bounds(inputs, alarms)
        if inputs.link_age > events.LINK_SILENT:
            alarms["link_silent"] = f"{inputs.link_age:.1f} s"
        if self._battery.is_low(inputs.vbat, inputs.time):
            alarms["battery_low"] = f"{inputs.vbat:.2f} V"
        in_fallback = last_status.is_fallback and last_status not in self._excused
        if (seconds := self._fallback.seconds(in_fallback, inputs.time)) >= events.FALLBACK_SECONDS:
            alarms["filter_fallback"] = f"in fallback for {seconds:.1f} s, lately as {last_status}"
        if self._strained.seconds(last_status is Status.STRAINED, inputs.time) >= events.CORNERED_SECONDS:
            alarms["cornered"] = self._room.nearest_moving(inputs.position, inputs.moving_obstacles)
        self._check_pace(inputs.interval_ms / 1000, alarms)
        return alarms

    def check_room(self, inputs: Inputs, is_clear_of_ground: bool, alarms: Alarms) -> None:
        """The filter backs away from a surface by the position's uncertainty, which it cannot do in a slot."""
        arena, is_short = self._room.arena, False
        if is_clear_of_ground and inputs.uncertainty > 0:
            distance = self._room.nearest_fixed(inputs.position, True, None)[0]
            is_short = distance - arena.drone.radius - arena.safety.margin < inputs.uncertainty
        if self._uncertain.seconds(is_short, inputs.time) >= events.UNCERTAIN_SECONDS:
            alarms["position_uncertain"] = f"{inputs.uncertainty:.2f} m"

    def check_holds(self, now: float, dt: float, alarms: Alarms) -> None:
        """After the policy has had its turn."""
        if (seconds := self._policy_late.seconds("policy_late" in alarms, now)) >= events.POLICY_STALLED:
            alarms["policy_stalled"] = f"{seconds:.1f} s"
        if not (alarms and any(hold in alarms and landing not in alarms for hold, landing in _HOLDS)):
            self._held = max(self._held - _HOLD_FORGIVENESS * dt, 0.0)
            return
        self._held += dt
        if self._held >= events.HOLD_BUDGET:
            alarms["held_too_long"] = f"{self._held:.1f} s"

    def _check_fall(self, inputs: Inputs, alarms: Alarms) -> None:
        self._climbs.append((inputs.time, inputs.velocity[2]))
        (then, before), climb = self._climbs[0], inputs.velocity[2]
        if len(self._climbs) > _FALL_TICKS and min(before, 0.0) - climb > _FALLING * (inputs.time - then):
            alarms["fell"] = f"it was seen falling at {-climb:.1f} m/s"

    def _check_bounds(self, inputs: Inputs, alarms: Alarms) -> None:
        (x, y, z), low, high = inputs.position, self._bounds.min, self._bounds.max
        outside = max(low[0] - x, x - high[0], low[1] - y, y - high[1], z - high[2], 0.0)
        # A tracker that comes back in the wrong place can put the drone anywhere, which must not cut the motors.
        travelled = 0.0 if self._outside is None else outside - self._outside
        self._outside, self._strayed = outside, clamp(self._strayed + travelled, 0.0, outside)
        if outside > 0:
            alarms["out_of_bounds"] = f"{outside:.2f} m"
        if self._strayed > events.FAR_OUTSIDE:
            alarms["far_outside"] = f"{outside:.2f} m"

    def _check_pace(self, interval: float, alarms: Alarms) -> None:
        self._ticks += 1
        is_late = self._ticks > _PLANNING_TICKS and math.isfinite(interval) and interval > events.LATE_TICK
        self._late_ticks.append(is_late)
        if not is_late:
            return
        alarms["tick_late"] = f"{1000 * interval:.0f} ms"
        if interval > events.FROZEN_LOOP or sum(self._late_ticks) >= events.LATE_TICKS:
            alarms["overrun"] = f"{sum(self._late_ticks)} late ticks, the last after {1000 * interval:.0f} ms"


def tube_alarms(watch: Watch) -> Alarms:
    alarms = {"out_of_band": watch.out_of_band} if watch.out_of_band else {}
    if watch.tube_use > 1:
        alarms["tube_lost" if watch.is_lost else "tube_left"] = f"{watch.tube_use:.0%}"
    return alarms


def _check_pose_age(inputs: Inputs, alarms: Alarms) -> None:
    alarms["pose_gap"] = f"{inputs.pose_age:.2f} s ({inputs.notes.get(POSE_FAULT, 'missing')})"
    if inputs.pose_age > events.POSE_LOST:
        alarms["pose_lost"] = alarms["pose_gap"]
