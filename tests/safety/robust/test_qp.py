import math
from types import SimpleNamespace

import cvxopt
import numpy as np
import osqp
import pytest

from srlf_cli.safety.robust.qp import Constraint, Solver, SolverError

CORNER = [Constraint(normal, 0.0, False) for normal in map(tuple, np.eye(3))]  # too many for a closed form
OUTSIDE = (-0.1, -0.1, -0.1)


def by_cvxopt(wanted, constraints):
    parts = (np.eye(3), -np.array(wanted), [np.negative(each.normal) for each in constraints])
    matrices = [cvxopt.matrix(np.array(part)) for part in (*parts, [-each.least for each in constraints])]
    options = {"show_progress": False, "abstol": 1e-12, "reltol": 1e-10}
    return np.array(cvxopt.solvers.qp(*matrices, options=options)["x"]).ravel()


def test_the_qp_agrees_with_an_independent_solver():
    random, solver = np.random.default_rng(0), Solver()
    for _ in range(150):
        normals = random.normal(size=(random.choice([1, 2, 3, 10]), 3))
        constraints = [Constraint(tuple(n / np.linalg.norm(n)), -0.03 * random.random() ** 3, False) for n in normals]
        wanted = tuple(random.uniform(-0.1, 0.1, 3))
        assert solver.solve(wanted, constraints) == pytest.approx(by_cvxopt(wanted, constraints), abs=5e-4)


def test_soft_constraints_share_a_conflict_and_a_hard_one_takes_none_of_it():
    right, left = Constraint((1.0, 0.0, 0.0), 0.02, True), Constraint((-1.0, 0.0, 0.0), 0.01, True)
    assert Solver().solve((0.0, 0.03, 0.0), [right, left]) == pytest.approx((0.005, 0.03, 0), abs=1e-4)
    wall = Constraint((-1.0, 0.0, 0.0), 0.0, False)
    assert Solver().solve((0.0, 0.03, 0.0), [right, wall]) == pytest.approx((0, 0.03, 0), abs=1e-4)


def answering(monkeypatch, *answers):
    solve, left = osqp.OSQP.solve, list(answers)

    def fake(self, raise_error):
        if not left:
            return solve(self, raise_error)
        print("Solver interrupted")
        code, x = left.pop(0)
        return SimpleNamespace(x=np.array(x), info=SimpleNamespace(status_val=osqp.SolverStatus[code]))

    monkeypatch.setattr(osqp.OSQP, "solve", fake)


@pytest.mark.parametrize("answer", [("OSQP_SOLVED", [math.nan] * 3), ("OSQP_NON_CVX", [0.0] * 3)])
def test_a_bad_answer_from_the_solver_is_never_used(monkeypatch, answer):
    answering(monkeypatch, answer)
    with pytest.raises(SolverError):
        Solver().solve(OUTSIDE, CORNER)


def test_a_ctrl_c_is_noted_without_a_word_and_the_answer_is_the_same(monkeypatch, capsys):
    solver, usual = Solver(), Solver().solve(OUTSIDE, CORNER)
    answering(monkeypatch, ("OSQP_SIGINT", [9.0] * 3))
    assert (solver.solve(OUTSIDE, CORNER), solver.was_interrupted, capsys.readouterr().out) == (usual, True, "")
