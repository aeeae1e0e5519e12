"""What is proved of the nominal state, as seeded property tests. The geometry that judges it is not the filter's."""

from itertools import product

import numpy as np
import pytest

from benchmarks.judge import clearances
from benchmarks.random_rooms import KINDS, TILTED, random_arena
from srlf_cli.arena.room import Room
from srlf_cli.safety.interface import Status
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.filter import RobustFilter
from srlf_cli.safety.robust.nominal import Dynamics, Nominal
from srlf_cli.safety.robust.planes import ROUNDING
from srlf_cli.safety.robust.qp import Solver


def spare(arena, tube, positions):
    """The least distance from the tube's box, at its corners, edges and faces, less the ball and the margin."""
    box = np.array(list(product((-tube.side, 0, tube.side), (-tube.side, 0, tube.side), (-tube.down, 0, tube.up))))
    points = (np.array(positions)[:, None] + box).reshape(-1, 3)
    return clearances(arena, points, True).min() - tube.ball - arena.safety.margin


def wander(seed, ticks=500):
    """Any actions, and any measurements within the tube. Returns the least room to spare, and the statuses."""
    random, arena = np.random.default_rng(seed), random_arena(seed, KINDS + TILTED)[0]
    safety = {"disturbance": random.choice([0.25, 0.5, 1.0]), "max_speed": random.choice([0.5, 1.5, 4.0])}
    arena = arena.model_copy(update={"safety": arena.safety.model_copy(update=safety)})
    safety_filter = RobustFilter(Room(arena), Plant("ideal" if seed % 5 == 0 else "crazyflie"))
    tube, low, high = safety_filter.envelope.tube, arena.bounds.min, arena.bounds.max
    while clearances(arena, (start := random.uniform(low, high))[None], True)[0] < tube.largest + 0.04:
        pass
    safety_filter.apply(tuple(start), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
    nominal, path, statuses, error = safety_filter.tracker.nominal, [], set(), np.zeros(3)
    aims = [each.center for each in arena.obstacles] + [low, high]
    for tick in range(ticks):
        if tick % 50 == 0:
            aim, wildness = aims[random.integers(len(aims))] + random.normal(0, 0.2, 3), random.choice([0, 0, 3, 1e3])
        action = 20 * (aim - nominal.state.position) + random.normal(0, wildness, 3)
        error = np.clip(error + random.normal(0, 0.05 * tube.up, 3), -0.5 * tube.up, 0.5 * tube.up)
        velocity = nominal.state.velocity + random.normal(0, 0.03, 3)
        statuses.add(safety_filter.apply(tuple(nominal.state.position + error), tuple(velocity), tuple(action)).status)
        path.append(nominal.state.position)
    assert safety_filter.tracker.nominal is nominal  # it was never started afresh
    return spare(arena, tube, path), statuses


@pytest.mark.parametrize("seed", range(40))
def test_the_nominal_state_never_leaves_the_safe_set_and_the_qp_always_has_an_answer(seed):
    least, statuses = wander(seed)
    assert -ROUNDING <= least < 0.06
    assert Status.ACTIVE in statuses
    assert statuses <= {Status.PASS, Status.LIMIT, Status.ACTIVE}


@pytest.mark.parametrize("seed", range(8))
def test_that_holds_whatever_the_solver_answers(seed, monkeypatch):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(Solver, "solve", lambda self, wanted, _: tuple((wanted + random.normal(0, 0.05, 3)).tolist()))
    assert wander(seed)[0] >= -ROUNDING


def test_no_motion_of_the_stopping_point_is_always_feasible(monkeypatch):
    solve, hard = Solver.solve, []

    def watched(solver, wanted, constraints):
        hard.extend(each.least for each in constraints if not each.is_soft)
        return solve(solver, wanted, constraints)

    monkeypatch.setattr(Solver, "solve", watched)
    wander(3)
    assert len(hard) > 100
    assert max(hard) <= 0


@pytest.mark.parametrize("seed", range(5))
def test_braking_leaves_the_stopping_point_where_it_is_and_ends_there_gently(seed):
    velocity = tuple(np.random.default_rng(seed).normal(0, 1, 3))
    nominal = Nominal(Dynamics(0.15, 0.2, (0.4, 0.7, 0.1), 9.0, [9.0], [0.0]), (0.0, 0.0, 0.0), velocity)
    stop = nominal.stop
    for _ in range(300):
        assert nominal.stop_after(nominal.acceleration_for(stop)) == pytest.approx(stop)
        nominal.advance(stop)
        assert np.linalg.norm(nominal.lead.acceleration) <= 1
    assert nominal.state.position == pytest.approx(stop, abs=1e-4)
