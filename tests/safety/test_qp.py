import math
from types import SimpleNamespace

import cvxopt
import numpy as np
import osqp
import pytest

from srlf_cli.safety.interface import Status
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.qp import TOLERANCE, Projector, worst_row

CORNER = [(1.0, 0.0, 0.0, -1.0), (0.0, 1.0, 0.0, -1.0), (0.0, 0.0, 1.0, -1.0)]  # too many for a closed form


def by_cvxopt(desired, rows, limits):
    """The round limits as true second-order cones. None if infeasible."""
    linear = np.array([*rows, (0, 0, 1, limits.up), (0, 0, -1, limits.down)])
    matrix = np.vstack([linear[:, :3], np.zeros(3), np.eye(3)[:2], np.zeros(3), np.eye(3)])
    bounds = np.concatenate([linear[:, 3], [limits.horizontal, 0, 0], [5, 0, 0, 0]])
    arguments = [cvxopt.matrix(part) for part in (np.eye(3), -np.array(desired), matrix, bounds)]
    cones, quiet = {"l": len(linear), "q": [3, 4], "s": []}, {"show_progress": False}
    if cvxopt.solvers.conelp(*arguments[1:], cones, options=quiet)["status"] != "optimal":
        return None
    return np.array(cvxopt.solvers.coneqp(*arguments, cones, options=quiet)["x"]).ravel()


@pytest.mark.parametrize("limits", [Limits(), Limits(3.3, 3.5, 3.5)])
def test_the_qp_agrees_with_an_independent_solver(limits):
    limits = limits.cylinder  # what OSQP is given
    random, projector, infeasible = np.random.default_rng(0), Projector(), 0
    for _ in range(80):
        normals = random.normal(size=(random.choice([1, 2, 3, 12]), 3))
        rows = [(*(n / np.linalg.norm(n)).tolist(), random.uniform(-2.5, 4)) for n in normals]
        desired = tuple(random.uniform(-5, 5, 3).tolist())
        expected, (answer, status) = by_cvxopt(desired, rows, limits), projector.nearest(desired, rows, limits)
        if expected is None:
            infeasible += 1
            assert answer is None or worst_row(answer, rows)[0] <= TOLERANCE
            continue
        # OSQP's polygon lies between the round limit and the circle inside it, and so must its optimum.
        inner = by_cvxopt(desired, rows, limits._replace(horizontal=limits.horizontal * math.cos(math.pi / 16)))
        if inner is None:
            continue
        assert status is Status.ACTIVE
        assert worst_row(answer, rows)[0] <= TOLERANCE
        assert limits.clip(answer) == pytest.approx(answer, abs=1e-12)
        loose = by_cvxopt(desired, [(*row[:3], row[3] + TOLERANCE) for row in rows], limits)
        best, found, worst = (math.dist(each, desired) for each in (loose, answer, inner))
        assert best - 1e-3 <= found <= worst + 0.03
    assert 5 < infeasible < 55


def test_conflicting_rows_share_the_violation():
    rows = [(1.0, 0.0, 0.0, -2.0), (-1.0, 0.0, 0.0, -1.0)]
    assert Projector().nearest((0.0, 0.0, 0.0), rows, Limits()) == (None, Status.INFEASIBLE)
    assert Projector().least_violation((3.0, 1.0, 0.0), rows, Limits())[0] == pytest.approx((-0.5, 1, 0), abs=0.01)


@pytest.mark.parametrize(
    ("code", "answer", "expected"),
    [
        ("OSQP_SOLVED", [0.0, 0.0, 0.0, 0.0], Status.INFEASIBLE),
        ("OSQP_SOLVED", [math.nan] * 4, Status.SOLVER_FAILED),
        ("OSQP_SOLVED", [2e9, -2e9, 0.0, 0.0], Status.INFEASIBLE),
        ("OSQP_NON_CVX", [-1.0, -1.0, -1.0, 0.0], Status.SOLVER_FAILED),
        ("OSQP_SIGINT", [-1.0, -1.0, -1.0, 0.0], Status.INTERRUPTED),
    ],
)
def test_a_bad_answer_from_the_solver_is_never_used(monkeypatch, capsys, code, answer, expected):
    def solve(self, raise_error):
        print("Solver interrupted")
        return SimpleNamespace(x=np.array(answer), info=SimpleNamespace(status_val=osqp.SolverStatus[code]))

    monkeypatch.setattr(osqp.OSQP, "solve", solve)
    assert Projector().nearest((0.0, 0.0, 0.0), CORNER, Limits()) == (None, expected)
    assert capsys.readouterr().out == ""
