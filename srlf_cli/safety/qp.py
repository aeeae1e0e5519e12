"""The filters' quadratic program:

    minimise |u - desired|^2   subject to   row . u <= bound for every row,   u within the limits,
                                            u within `limits.turn` of the previous command, horizontally.

A point that is optimal under some of the constraints and meets the rest is the optimum. So a safe `desired`, and its
projections on the one or two rows that it breaks, are tried first. The remainder goes to OSQP, with the round limits as
polygons and the rows as steep penalties: that problem always has an answer, and where the rows conflict it is the one
that breaks them least. Every answer is clipped to the limits and judged by how far it breaks a row.
"""

import contextlib
import io
import math
from collections.abc import Sequence

import numpy as np
import osqp
from scipy import sparse

from srlf_cli.arena.vectors import Vec, is_finite
from srlf_cli.safety.interface import Status
from srlf_cli.safety.limits import Limits, Row
from srlf_cli.safety.rows import EXACT, projected
from srlf_cli.safety.rows import worst_row as worst_row  # released from here

TOLERANCE = 0.05  # m/s^2 by which an accepted answer may break a row; that is 2 mm of standoff

_ROWS = 8  # the most that OSQP is given
_SIDES = 8  # pairs of sides of the polygons
_INSCRIBED = math.cos(math.pi / (2 * _SIDES))
_ANGLES = np.arange(_SIDES) * math.pi / _SIDES
_FACES = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_SOFTNESS = 0.04  # a violation costs as much as a change of command 25 times its size
_UNUSED_ROW = (0.0, 0.0, 0.0, 1.0, 1.0)

# An unfinished answer is still of use, since it is clipped and checked like any other.
_ANSWERED = (
    osqp.SolverStatus.OSQP_SOLVED,
    osqp.SolverStatus.OSQP_SOLVED_INACCURATE,
    osqp.SolverStatus.OSQP_MAX_ITER_REACHED,
)


class Projector:
    """Holds one OSQP workspace. Its variables are the command and a slack for each row."""

    def __init__(self) -> None:
        self._solver: osqp.OSQP | None = None

    def nearest(
        self, desired: Vec, rows: Sequence[Row], limits: Limits, previous: Vec | None = None
    ) -> tuple[Vec | None, Status]:
        """The optimum and ACTIVE, or None and the reason why there is none."""
        command, status = self.least_violation(desired, rows, limits, previous)
        return (command, status) if status is Status.ACTIVE else (None, status)

    def least_violation(
        self,
        desired: Vec,
        rows: Sequence[Row],
        limits: Limits,
        previous: Vec | None = None,
        leeways: Sequence[float] | None = None,
    ) -> tuple[Vec | None, Status]:
        """The optimum and ACTIVE; or the least violation and INFEASIBLE; or None and what became of the solver.

        Conflicting rows give way in proportion to the squares of their `leeways`, which are 1 or more.
        """
        guess = projected(desired, rows)
        if limits.clip(guess, previous) == guess and worst_row(guess, rows)[0] <= EXACT:
            return guess, Status.ACTIVE
        x, y, z = limits.clip(guess, previous)
        weighted = [(*row, _SOFTNESS * (leeways[index] if leeways else 1.0)) for index, row in enumerate(rows)]
        weighted.sort(key=lambda row: row[3] - row[0] * x - row[1] * y - row[2] * z)
        answer, status = self._solve(desired, weighted[:_ROWS], limits.cylinder, previous)
        if answer is None:
            return None, status
        answer = limits.clip(answer, previous)
        return answer, Status.ACTIVE if worst_row(answer, rows)[0] <= TOLERANCE else Status.INFEASIBLE

    def _solve(
        self, desired: Vec, rows: Sequence[tuple[float, ...]], limits: Limits, previous: Vec | None
    ) -> tuple[Vec | None, Status]:
        table = np.array([*rows, *[_UNUSED_ROW] * (_ROWS - len(rows))]).T
        lower, upper, linear = _LOWER.copy(), np.empty(_ROWS + _SIDES + 1), np.zeros(3 + _ROWS)
        lower[_ROWS:], upper[_ROWS:] = -_INSCRIBED * limits.horizontal, _INSCRIBED * limits.horizontal
        if previous is not None and limits.turn < math.inf:
            along, turn = _FACES @ previous[:2], _INSCRIBED * limits.turn
            np.maximum(lower[_ROWS:-1], along - turn, out=lower[_ROWS:-1])
            np.minimum(upper[_ROWS:-1], along + turn, out=upper[_ROWS:-1])
        upper[:_ROWS], lower[-1], upper[-1] = table[3], -limits.down, limits.up
        linear[:3] = (-desired[0], -desired[1], -desired[2])
        entries = np.concatenate([table[0], _FACES[:, 0], table[1], _FACES[:, 1], table[2], (1.0,), -table[4]])
        solver = self._solver = self._solver or _workspace()
        try:
            # OSQP prints when it is interrupted, and standard output may be reserved for JSON.
            with contextlib.redirect_stdout(io.StringIO()):
                solver.update(q=linear, l=lower, u=upper, Ax=entries)
                result = solver.solve(raise_error=False)
        except (osqp.OSQPException, ValueError):
            self._solver = None
            return None, Status.SOLVER_FAILED
        if result.info.status_val == osqp.SolverStatus.OSQP_SIGINT:
            return None, Status.INTERRUPTED
        x, y, z = result.x[:3].tolist()
        if result.info.status_val in _ANSWERED and is_finite((x, y, z)):
            return (x, y, z), Status.ACTIVE
        return None, Status.SOLVER_FAILED


_LOWER = np.full(_ROWS + _SIDES + 1, -1e6)


def _workspace() -> osqp.OSQP:
    pattern = np.zeros((_ROWS + _SIDES + 1, 3 + _ROWS))
    pattern[:_ROWS, :3] = pattern[_ROWS:-1, :2] = pattern[-1, 2] = 1.0
    pattern[:_ROWS, 3:] = np.eye(_ROWS)
    solver = osqp.OSQP(algebra="builtin")
    solver.setup(
        sparse.csc_matrix(np.eye(3 + _ROWS)),
        np.zeros(3 + _ROWS),
        sparse.csc_matrix(pattern),
        _LOWER,
        -_LOWER,
        verbose=False,
        eps_abs=TOLERANCE / 10,
        eps_rel=0.0,
        eps_prim_inf=1e-12,  # the problem is never infeasible, however steep
        check_dualgap=False,
        rho=3.0,
        max_iter=400,
        check_termination=10,
        adaptive_rho_interval=20,
        scaling=0,  # the rows are of unit length already
        warm_starting=False,  # the rows change places from one solve to the next
        polishing=False,
    )
    return solver
