"""The robust filter: a barrier on a nominal state, and a linear law that holds the aircraft in a tube round it.

Each tick it finds the nominal motion under which the aircraft would get exactly the action. If the barrier allows that
motion the action is flown, and otherwise the nearest that it does allow. docs/filter.md has the argument.
"""

import math
from collections.abc import Sequence
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.arena.schema import changed
from srlf_cli.geometry.vectors import Vec, dot, is_finite, limit_norm, norm, subtract
from srlf_cli.safety.fallback import brake, inputs_are_usable
from srlf_cli.safety.interface import Filtered, Status, Watch
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.barrier import Barrier
from srlf_cli.safety.robust.envelope import build_envelope
from srlf_cli.safety.robust.law import Tracker
from srlf_cli.safety.robust.monitor import Monitor
from srlf_cli.safety.robust.nominal import BRAKING, Nominal
from srlf_cli.safety.robust.qp import Solver
from srlf_cli.safety.robust.shaping import Shaper
from srlf_cli.specs.control import MAX_ACCELERATION

_JUMP: Final = 0.03  # m beyond the tube by which the error changes in one tick only if the state has jumped
_CARRIED_OFF: Final = 0.5  # m beyond the tube, from where the way back to the nominal state may not be clear
_FASTEST: Final = 20.0  # m/s; a fresh nominal state is no faster, which keeps the arithmetic finite


@mypyc_attr(serializable=True)
class RobustFilter:
    def __init__(self, room: Room, plant: Plant) -> None:
        arena = room.arena
        self._room, self._plant, self.envelope = room, plant.on(arena), build_envelope(arena, plant)
        uncalibrated = changed(arena, "drone", calibrated=False)
        self._whole_range = build_envelope(uncalibrated, plant) if arena.drone.calibrated else None
        self.reset()

    @property
    def watch(self) -> Watch:
        return self._monitor.watch

    @property
    def nominal(self) -> tuple[Vec, Vec] | None:
        return (
            None if self.tracker is None else (self.tracker.nominal.lead.position, self.tracker.nominal.lead.velocity)
        )

    def reset(self) -> None:
        self.tracker: Tracker | None = None  # until there is a measurement to start the nominal state from
        self._was_late = False
        self._monitor, self._solver = Monitor(self.envelope, self._whole_range), Solver()
        self._shaper = Shaper(self.envelope, self._plant)

    def turn(self, yaw_rate: float) -> float:
        return self._shaper.turn(yaw_rate, math.inf if self.tracker is None else self._barrier.least_below)

    def apply(
        self,
        position: Vec,
        velocity: Vec,
        action: Vec,
        moving_obstacles: Sequence[MovingObstacle] = (),
        floor: bool = True,
        support: int | None = None,
        age: float = 0.0,
        uncertainty: float = 0.0,
        is_nominal: bool = False,
    ) -> Filtered:
        envelope, monitor = self.envelope, self._monitor
        if not inputs_are_usable(position, velocity, moving_obstacles):
            self.tracker = None
            monitor.lose_sight()
            return brake(self._plant, envelope.limits, velocity, Status.BAD_INPUT)
        tracker, self._was_late = self._follow(position, velocity), age > envelope.usual_age
        distance, normal = self._room.nearest_fixed(position, floor, support)
        gap, standoff, drift = distance - envelope.keep, envelope.tube.at(*normal), dot(normal, tracker.error)
        monitor.observe(tracker, age, uncertainty, 1 - gap / standoff if gap < 0 and drift < 0 else 0.0, floor)
        if norm(tracker.error) > envelope.tube.largest + _CARRIED_OFF:
            tracker, drift = self._restart(position, velocity), 0.0

        nominal, room = tracker.nominal, min(gap - standoff - drift, self._barrier.least_fixed)
        most = min(BRAKING + abs(room) * envelope.agility, MAX_ACCELERATION)
        status = Status.BAD_INPUT if not is_finite(action) else Status.INSIDE if gap < 0 else Status.PASS
        wanted = nominal.stop  # which is straight braking
        if status is Status.PASS or (is_nominal and status is Status.INSIDE):  # a landing goes on, whatever it has met
            shaped = (
                envelope.action_limits.clip(action) if is_nominal else self._shaper.shape(action, tracker.demand, room)
            )
            asked = shaped if is_nominal else tracker.lead_acceleration_for(shaped)
            wanted = nominal.within_speed_limit(nominal.stop_after(nominal.gentled(asked, most)))
            if status is Status.PASS and (shaped != action or wanted != nominal.stop_after(asked)):
                status = Status.LIMIT
        self._barrier.is_blind = age > envelope.source.hold_after
        stop, verdict = self._barrier.nearest_safe(wanted, most, monitor.widening, moving_obstacles, floor, support)
        status = status if verdict is Status.PASS or status.is_fallback else verdict
        command = envelope.limits.lift_first(tracker.advance(stop))
        command = (
            action if status is Status.PASS and not is_nominal else command
        )  # which it is already, but for rounding
        tracker.remember(envelope.limits.clip(command))
        self._shaper.remember(command)
        if self._solver.was_interrupted:
            status, self._solver.was_interrupted = Status.INTERRUPTED, False
        barrier = min(self._barrier.least, gap)  # a solid that is too far off to matter has no plane
        return Filtered(command, self._plant.velocity_setpoint(velocity, command), status, barrier)

    def _follow(self, position: Vec, velocity: Vec) -> Tracker:
        """The tracker, brought up to date. A state that has jumped, other than after a late pose, starts it afresh."""
        if (tracker := self.tracker) is not None:
            tracker.retune(*self._monitor.gains)
            earlier = tracker.error
            tracker.observe(position, velocity)
            step = norm(subtract(tracker.error, earlier)) + tracker.jolt
            if self._was_late or step <= self.envelope.tube.at(1, 0, 0) + _JUMP:
                return tracker
        return self._restart(position, velocity)

    def _restart(self, position: Vec, velocity: Vec) -> Tracker:
        nominal = Nominal(self.envelope.dynamics, position, limit_norm(velocity, _FASTEST))
        self._barrier = Barrier(self._room, self.envelope.tube, nominal, self._solver)
        self.tracker = Tracker(nominal, *self._monitor.gains, self._plant.model != "ideal")
        self.tracker.observe(position, velocity)
        return self.tracker
