"""The barrier on the nominal state. For each plane of planes.py, with h the stopping point's distance from it:

    h(next) >= (1 - DECAY) h

That is hard for a fixed surface. A moving obstacle's constraint is soft, and so is the room for a widened tube.
"""

from collections.abc import Sequence
from math import inf
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.geometry.vectors import Vec, add, dot, limit_norm, look_up, norm, scale, subtract
from srlf_cli.safety.interface import Status
from srlf_cli.safety.robust.nominal import BRAKING, DECAY, Nominal
from srlf_cli.safety.robust.planes import ROUNDING, Plane, Planes
from srlf_cli.safety.robust.qp import Constraint, Solver, SolverError
from srlf_cli.safety.robust.tube import Tube
from srlf_cli.specs.control import MAX_ACCELERATION, TICK

_LEAST_REACH: Final = 0.1  # m that the stopping point may move in a tick, however little the action asks for
_EASING: Final = 0.2  # DECAY, for a soft constraint: it has no guarantee to fall back on, so it acts earlier


@mypyc_attr(serializable=True)
class Barrier:
    def __init__(self, room: Room, tube: Tube, nominal: Nominal, solver: Solver) -> None:
        self._planes, self._tube, self._nominal, self._solver = Planes(room, tube, nominal), tube, nominal, solver
        self.least = self.least_fixed = inf  # m; the least h at the last call, of all and of the fixed surfaces
        self.least_below = inf  # m for which the stopping point could sink before a fixed surface's h is 0
        self.is_blind = False  # then the error grows with time, whatever the speed, so a slide is not slowed

    def nearest_safe(
        self,
        wanted: Vec,
        most: float,
        widening: float,
        moving_obstacles: Sequence[MovingObstacle],
        floor: bool,
        support: int | None,
    ) -> tuple[Vec, Status]:
        """The next stopping point. A soft constraint asks for an acceleration of `most` at most."""
        nominal, stop = self._nominal, self._nominal.stop
        move, status = subtract(wanted, stop), Status.ACTIVE
        reach = norm(move) / DECAY + _LEAST_REACH
        fastest, dynamics = norm(nominal.lead.velocity) + most * TICK, nominal.dynamics
        sliding = 0.0 if self.is_blind else look_up(fastest, dynamics.slides, dynamics.rooms)  # m of room
        fixed = self._planes.fixed(wanted, max(reach + widening, sliding), floor, support)
        moving, nominal.top_speed = self._planes.moving(moving_obstacles), self._planes.top_speed(sliding)
        self.least_fixed = self.least_below = inf
        near: list[Plane] = []
        for plane in fixed:
            self.least_fixed = min(self.least_fixed, gap := plane.gap(stop))
            if plane.normal[2] > 0.1:
                self.least_below = min(self.least_below, gap / plane.normal[2])
            if gap < reach + widening:
                near.append(plane)
        self.least = self.least_fixed
        for plane in moving:
            self.least = min(self.least, plane.gap(stop))
        # Only a fresh start that was too fast or too near has its stopping point inside a margin.
        overrun = [plane for plane in near if plane.gap(stop) < -self._tube.at(*plane.normal)]
        if any(dot(plane.normal, nominal.lead.velocity) < -BRAKING * TICK for plane in overrun):
            hardest = limit_norm(scale(nominal.lead.velocity, -1 / TICK), MAX_ACCELERATION)
            return nominal.stop_after(hardest), Status.INFEASIBLE
        giving = [self._soft(plane, most, widening) for plane in moving]
        constraints = giving.copy()
        for plane in near:
            constraints.append(Constraint(plane.normal, -DECAY * max(gap := plane.gap(stop), 0.0), False))
            if widening > 0 or gap < -ROUNDING / 2:
                constraints.append(self._soft(plane, most, widening))
        if all(each.shortfall(move) <= 0 for each in constraints):
            return wanted, Status.PASS
        try:
            # Nearest in stopping points is not nearest in accelerations, and would speed up a slide along a surface.
            # So the QP is solved again, from the part of the first answer's change that lies along its correction.
            asked, first = nominal.acceleration_for(wanted), self._solver.solve(move, constraints)
            correction, change = subtract(first, move), subtract(nominal.acceleration_for(add(stop, first)), asked)
            again = nominal.stop_after(
                add(asked, correction, dot(correction, change) / max(dot(correction, correction), 1e-18))
            )
            move = limit_norm(self._solver.solve(subtract(again, stop), constraints), reach)
        except SolverError:
            return stop, Status.SOLVER_FAILED
        # The guarantee does not rest on the solver: a move that would cross a plane is cut short before it.
        for plane in near:
            room, closing = max(plane.gap(stop) + 0.9 * ROUNDING, 0.0), -dot(plane.normal, move)
            if plane.gap(stop) > -ROUNDING and closing > room:
                move = scale(move, room / closing)
        if overrun:
            status = Status.INFEASIBLE
        elif any(each.shortfall(move) > ROUNDING for each in giving):
            status = Status.STRAINED
        return nominal.within_speed_limit(add(stop, move)), status

    def _soft(self, plane: Plane, most: float, widening: float) -> Constraint:
        stop, hardest = self._nominal.stop, self._nominal.stop_after(scale(plane.normal, most))
        least = TICK * plane.approach - _EASING * (plane.gap(stop) - widening)
        return Constraint(plane.normal, min(least, dot(plane.normal, subtract(hardest, stop))), True)
