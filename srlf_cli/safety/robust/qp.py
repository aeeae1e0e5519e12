"""The barrier's quadratic program, in the move x of the nominal stopping point:

    minimise |x - wanted|^2 + |slacks / SOFTNESS|^2    subject to    normal . x >= least, or least - slack if it is soft

Every hard constraint has least <= 0, so x = 0 is always feasible. A point that is optimal under some of the constraints
and meets the rest is the optimum, so the projections on one and on two are tried before OSQP.
"""

import contextlib
import io
from typing import Final

import numpy as np
import osqp
from mypy_extensions import mypyc_attr
from scipy import sparse

from srlf_cli.geometry.vectors import Vec, add, dot, is_finite

_SOFTNESS: Final = 0.04  # giving way on a soft constraint costs as much as a change of move 25 times its size
_MOST: Final = 12  # constraints that OSQP is given: those that the nearest simple guess leaves least room
_RHO: Final = 3.0
_TRIES: Final = 3
_EXACT: Final = 1e-9  # m
_TOLERANCE: Final = 2e-5  # m


@mypyc_attr(serializable=True)
class Constraint:
    def __init__(self, normal: Vec, least: float, is_soft: bool = False) -> None:
        self.normal, self.least, self.is_soft = normal, least, is_soft

    def shortfall(self, move: Vec) -> float:
        return self.least - dot(self.normal, move)


class SolverError(Exception):
    """OSQP gave no finite answer."""


@mypyc_attr(serializable=True)
class Solver:
    """Holds one OSQP workspace. Its variables are the move and a slack for each constraint."""

    def __init__(self) -> None:
        self._osqp: osqp.OSQP | None = None
        self.was_interrupted = False  # OSQP has taken a Ctrl-C for itself, and the caller has yet to clear this

    def solve(self, wanted: Vec, constraints: list[Constraint]) -> Vec:
        """Raises SolverError. An unfinished answer is returned as it is."""
        guess = _projected(wanted, constraints)
        if all(each.shortfall(guess) <= _EXACT for each in constraints):
            return guess
        chosen = sorted(constraints, key=lambda each: -max(each.shortfall(guess), each.least))[:_MOST]
        entries = [(*each.normal, _SOFTNESS * each.is_soft, each.least) for each in chosen]
        table = np.array(entries + [(0.0, 0.0, 0.0, 0.0, -1.0)] * (_MOST - len(entries))).T
        solver = self._osqp = self._osqp or _workspace()
        try:
            # OSQP prints when it is interrupted, and standard output may be reserved for JSON.
            with contextlib.redirect_stdout(io.StringIO()):
                solver.update(q=-np.append(wanted, np.zeros(_MOST)), l=table[4].copy(), Ax=table[:4].ravel())
                for _ in range(_TRIES):
                    solver.update_settings(rho=_RHO)  # so that no answer depends on an earlier one
                    result = solver.solve(raise_error=False)
                    if result.info.status_val != osqp.SolverStatus.OSQP_SIGINT:
                        break
                    self.was_interrupted = True
        except (osqp.OSQPException, ValueError) as error:
            self._osqp = None
            raise SolverError from error
        x, y, z = result.x[:3].tolist()
        if result.info.status_val not in _ANSWERED or not is_finite((x, y, z)):
            raise SolverError
        return (x, y, z)


def _projected(wanted: Vec, constraints: list[Constraint]) -> Vec:
    """On the constraint that `wanted` breaks most, and on the one that this then breaks most, if both push."""
    if not constraints or (excess := (first := _most_broken(constraints, wanted)).shortfall(wanted)) <= 0:
        return wanted
    point = add(wanted, first.normal, excess)
    second = _most_broken(constraints, point)
    cosine = dot(first.normal, second.normal)
    step = second.shortfall(point) / max(1 - cosine * cosine, _EXACT)
    if second.shortfall(point) <= _EXACT or cosine * step > excess:
        return point
    both = add(point, add(second.normal, first.normal, -cosine), step)
    # Between soft constraints that nearly face each other, the only place that meets both is far away.
    return point if (first.is_soft or second.is_soft) and cosine < 0 else both


def _most_broken(constraints: list[Constraint], move: Vec) -> Constraint:
    worst = constraints[0]
    for each in constraints:
        if each.shortfall(move) > worst.shortfall(move):
            worst = each
    return worst


_ANSWERED = (
    osqp.SolverStatus.OSQP_SOLVED,
    osqp.SolverStatus.OSQP_SOLVED_INACCURATE,
    osqp.SolverStatus.OSQP_MAX_ITER_REACHED,
)


def _workspace() -> osqp.OSQP:
    solver = osqp.OSQP(algebra="builtin")
    solver.setup(
        sparse.csc_matrix(np.eye(3 + _MOST)),
        np.zeros(3 + _MOST),
        sparse.csc_matrix(np.hstack([np.ones((_MOST, 3)), np.eye(_MOST)])),
        np.full(_MOST, -1.0),
        np.full(_MOST, np.inf),  # for good: OSQP ignores an update whose lower bound is over the upper one
        verbose=False,
        eps_abs=_TOLERANCE,
        eps_rel=0.0,
        eps_prim_inf=1e-12,  # the problem is never infeasible, however thin
        check_dualgap=False,
        rho=_RHO,
        max_iter=400,
        check_termination=10,
        adaptive_rho_interval=20,
        scaling=0,  # the normals are of unit length already
        warm_starting=False,  # the constraints change places from one solve to the next
        polishing=False,
    )
    return solver
