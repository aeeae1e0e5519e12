"""How far tracking has come: along a reference, whose clock waits for a drone that is held back, or with a task."""

import math

from srlf_cli.arena.references import Target
from srlf_cli.arena.tasks import Task
from srlf_cli.flight.inputs import Inputs
from srlf_cli.geometry.vectors import clamp, dot, norm, rounded, scale, subtract
from srlf_cli.planning.plan import FlightPlan

ARRIVED_WITHIN = 0.2  # m of the reference's end

# The lags, in m, at which the clock begins to slow and at which it stands. In a gap or beside a surface it waits
# sooner, or the drone would be pulled round the next bend and into the edge.
_LAGS, _LAGS_IN_A_GAP = (0.3, 0.5), (0.15, 0.3)
_AFTER_SUCCESS = 1.0  # s for which the policy flies on, so that the true path surely gets as far as the estimate
_SIDEWAYS = 0.15  # m of an error that is put down to wind, unless it lies along the path
_BESIDE = 0.1  # m to spare within which a surface may be what holds the drone
_PATIENCE, _PATIENCE_IF_IT_MOVES = 10.0, 1.5  # s with no headway
_HEADWAY = 0.25  # s on the reference's clock
_NEARER = 0.03  # m
_PATIENCE_AT_THE_END = 4.0  # s in which it comes no nearer
_LEAST_ALLOWANCE, _ALLOWANCE_SHARE = 60.0, 2.0  # s of waiting in all; and as a multiple of the reference's length


class Progress:
    def __init__(self, plan: FlightPlan, duration: float | None) -> None:
        """`duration` is in seconds of tracking. Without it the flight lasts as long as its reference takes."""
        self._plan, self._duration = plan, duration
        reference = plan.reference
        self._is_path = not reference.periodic and reference.span > 0
        self._end = reference.at(reference.span).position
        self._allowance = max(_LEAST_ALLOWANCE, _ALLOWANCE_SHARE * plan.target.span)
        self._elapsed = self._clock = 0.0  # s of tracking; s of plan.target
        self._pace = 1.0
        self._headway = (0.0, 0.0)  # the clock and the elapsed time when it last made some
        self._nearest = (math.inf, 0.0)  # the distance from the end, and the elapsed time at which it last fell
        self._has_let_go = self._is_stuck = False
        self.arrived = False if self._is_path and (duration is None or duration >= reference.span) else None
        self.is_done = False

    def ahead(self, seconds: float) -> Target:
        """The target that much later, if the clock keeps its pace."""
        return self._adjusted(self._plan.target.at(self._clock + self._pace * seconds))

    def advance(self, inputs: Inputs, dt: float) -> tuple[Target, Target]:
        """The target, and the reference as written."""
        plan = self._plan
        self._elapsed, self._clock = rounded(self._elapsed + dt, 1e6), rounded(self._clock + self._pace * dt, 1e6)
        target = plan.target.at(self._clock)
        reference = target if plan.target is plan.reference else plan.reference.at(plan.written_time(self._clock))
        is_at_end = self._is_path and self._clock >= plan.target.span
        self._pace = 1.0 if is_at_end or not plan.detour or plan.target.span <= 0 else self._next_pace(inputs, target)
        is_awaited = is_at_end and self.arrived is False and self._await_arrival(inputs)
        if self._duration is None:
            self.is_done = self._is_stuck or (self._clock >= plan.target.default_duration and not is_awaited)
        else:
            self.is_done = self._elapsed >= self._duration
        return self._adjusted(target), reference

    def _adjusted(self, target: Target) -> Target:
        return target if self._pace == 1 else target._replace(velocity=scale(target.velocity, self._pace))

    def _next_pace(self, inputs: Inputs, target: Target) -> float:
        pace = self._pace_for_lag(inputs, target)
        if pace == 1 or self._clock > self._headway[0] + _HEADWAY:
            self._headway = (self._clock, self._elapsed)
        self._has_let_go &= pace < 1
        if pace == 1 or self._has_let_go:
            return 1.0
        waited, room = self._elapsed - self._headway[1], self._plan.room
        by_moving_obstacle = inputs.moving_obstacles and room.nearest(
            inputs.position, inputs.moving_obstacles
        ) < room.nearest(inputs.position)
        if by_moving_obstacle and waited > _PATIENCE_IF_IT_MOVES:
            self._has_let_go = True  # no detour knows of it, but a reference that moves on draws the drone round
        elif waited > _PATIENCE or self._elapsed - self._clock > self._allowance:
            self._has_let_go, self._is_stuck = True, self._is_path
        return pace

    def _pace_for_lag(self, inputs: Inputs, target: Target) -> float:
        error, roadmap = subtract(target.position, inputs.position), self._plan.roadmap
        if (distance := norm(error)) <= _LAGS_IN_A_GAP[0]:
            return 1.0
        behind = dot(error, target.velocity) / (norm(target.velocity) or 1.0)
        lead = max(-behind, 0.0)  # to wait for a drone that is ahead would draw it back, even through a gate
        lag = max(behind, math.sqrt(max(distance * distance - lead * lead, 0.0)) - _SIDEWAYS)
        if lag <= _LAGS_IN_A_GAP[0]:
            return 1.0
        is_beside = roadmap.spare(inputs.position) < _BESIDE
        if self._plan.is_near_gap(self._clock) or (self._is_path and is_beside):
            free, held = _LAGS_IN_A_GAP
        elif self._is_path or is_beside:
            free, held = _LAGS
        else:
            return 1.0  # a lap has no end to miss, so in the open a lag is the policy's own error
        return clamp((held - lag) / (held - free), 0.0, 1.0)

    def _await_arrival(self, inputs: Inputs) -> bool:
        """Whether the drone is still on its way. One that was left behind has not arrived, even if it is at the end."""
        distance = math.dist(inputs.position, self._end)
        self.arrived = distance <= ARRIVED_WITHIN and not self._is_stuck
        if distance < self._nearest[0] - _NEARER:
            self._nearest = (distance, self._elapsed)
        is_overdue = self._elapsed - self._plan.target.span > 2 * self._allowance
        return not (self.arrived or is_overdue) and self._elapsed - self._nearest[1] < _PATIENCE_AT_THE_END


class TaskProgress:
    arrived = None  # the summary judges a task

    def __init__(self, task: Task, duration: float | None) -> None:
        """`duration` stands in for the task's timeout."""
        self._task, self._elapsed, self._end, self.is_done = task, 0.0, duration or task.spec.timeout, False

    def ahead(self, seconds: float) -> Target:
        return self._task.target

    def advance(self, inputs: Inputs, dt: float) -> tuple[Target, Target]:
        self._elapsed = rounded(self._elapsed + dt, 1e6)
        if not self._task.is_achieved:
            self._task.follow(inputs.position)
            self._end = self._elapsed + _AFTER_SUCCESS if self._task.is_achieved else self._end
        self.is_done = self._elapsed >= self._end
        return self._task.target, self._task.target


def progress_of(plan: FlightPlan, task: Task | None, duration: float | None) -> Progress | TaskProgress:
    return TaskProgress(task, duration) if task else Progress(plan, duration)
