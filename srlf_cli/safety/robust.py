"""The robust filter: the command nearest the action that keeps every barrier, within the aircraft's limits.

    minimise |u - action|^2   subject to   one row a surface (barriers.py),   |V(u)| <= max_speed,   u within the limits

When there is no such command the speed limit is dropped, and the filter flies the command nearest to braking that
breaks the surfaces' rows least. docs/safety.md has the argument.
"""

from collections.abc import Sequence

from srlf_cli.arena.room import Mover, Room
from srlf_cli.arena.vectors import ZERO, Vec, add, is_finite, limit_norm, norm
from srlf_cli.safety.barriers import Constraints
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.fallback import brake, braking, inputs_are_usable
from srlf_cli.safety.interface import Filtered, Status
from srlf_cli.safety.limits import Row
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.qp import Projector, worst_row
from srlf_cli.safety.speed_limit import speed_limit_rows
from srlf_cli.safety.windup import WindupCanceller

_CREEP_SPEED = 0.3  # m/s
_CREEP_ACCELERATION = 2.0  # m/s^2; enough against the strongest covered wind


class RobustFilter:
    def __init__(self, room: Room, plant: Plant) -> None:
        self._room, self._plant = room, plant
        self.envelope = build_envelope(room.arena, plant)
        self.predictor = Predictor(self.envelope.tuning)
        self._windup = WindupCanceller(plant)
        self._projector = Projector()

    def reset(self) -> None:
        self.predictor.reset()
        self._windup.reset()

    def apply(
        self,
        position: Vec,
        velocity: Vec,
        action: Vec,
        movers: Sequence[Mover] = (),
        floor: bool = True,
        yaw: float | None = None,
        support: int | None = None,
        age: float = 0.0,
    ) -> Filtered:
        if not inputs_are_usable(position, velocity, movers):
            result = brake(self._plant, self.envelope.limits, velocity, Status.BAD_INPUT)
            self.predictor.skip_velocity()
            self.predictor.commit(result.acceleration)
            return result
        self.predictor.observe(velocity)
        constraints = Constraints(self._room, self.envelope, position, velocity, self.predictor)
        if support is not None:
            constraints._covered.add(support)
        constraints.add_walls(floor)
        constraints.add_movers(movers)
        constraints.cover(ZERO)
        constraints.add_corners()
        if is_finite(action):
            command, status = self._filter(constraints, velocity, action)
        else:
            command, status = self._escape(constraints, velocity, Status.BAD_INPUT)
        self.predictor.commit(command)
        setpoint = self._windup.correct(self._plant.velocity_setpoint(velocity, command), velocity, yaw)
        return Filtered(command, setpoint, status, constraints.barrier)

    def _filter(self, constraints: Constraints, velocity: Vec, action: Vec) -> tuple[Vec, Status]:
        limits = self.envelope.limits
        desired = limits.clip(action)
        constraints.cover(desired)
        if constraints.gap < 0:
            return self._escape(constraints, velocity, Status.INSIDE)
        speed_rows = speed_limit_rows(self.envelope, self.predictor, velocity, desired)
        surfaces_allow_it = worst_row(desired, constraints.rows)[1] is None
        if surfaces_allow_it and worst_row(desired, speed_rows)[1] is None:
            return desired, Status.PASS if desired == action else Status.LIMIT
        while True:
            command, status = self._projector.nearest(desired, constraints.rows + speed_rows, limits)
            if status is Status.INFEASIBLE:
                # The action may still nudge a slow drone where no row objects, so that it can leave a tight slot.
                nudge = limit_norm(desired, _CREEP_ACCELERATION) if norm(velocity) < _CREEP_SPEED else ZERO
                return self._draw_on_reserves(constraints, *self._escape(constraints, velocity, status, nudge))
            if command is None:
                return self._escape(constraints, velocity, status)
            if not constraints.cover(command):
                return command, Status.LIMIT if surfaces_allow_it else Status.ACTIVE

    def _escape(self, constraints: Constraints, velocity: Vec, reason: Status, nudge: Vec = ZERO) -> tuple[Vec, Status]:
        limits = self.envelope.limits
        command = desired = limits.clip(add(braking(self._plant, limits, velocity), nudge))
        constraints.add_nearest_planes()
        constraints.cover(desired)
        while worst_row(command, constraints.rows)[1] is not None:
            answer, status = self._projector.least_violation(desired, constraints.rows, limits)
            if status is Status.INTERRUPTED and reason is not status:
                reason = status
                continue
            if answer is None:
                return self._without_solver(desired, constraints.rows), reason
            command = answer
            if not constraints.cover(command):
                break
        return command, reason

    def _draw_on_reserves(self, constraints: Constraints, escape: Vec, status: Status) -> tuple[Vec, Status]:
        """The reserve for braking goes first and the standoff next. The margin's own rows are never given up."""
        margin_rows = constraints.margin_rows()
        for rows in (margin_rows + constraints.standoff_rows(), margin_rows):
            if status is Status.INTERRUPTED:
                break
            command, status = self._projector.nearest(escape, rows, self.envelope.limits)
            if command is not None:
                return command, Status.STRAINED
        return escape, status

    def _without_solver(self, command: Vec, rows: Sequence[Row]) -> Vec:
        """Braking, moved straight away from the most pressing surface."""
        excess, row = worst_row(command, rows)
        if row is not None:
            command = (command[0] - excess * row[0], command[1] - excess * row[1], command[2] - excess * row[2])
        return self.envelope.limits.clip(command)
