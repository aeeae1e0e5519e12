import math

import numpy as np
import pytest
from scipy.optimize import minimize

from benchmarks.agility import campaign
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.learn.env import TrackingVectorEnv
from srlf_cli.safety.interface import Status
from srlf_cli.safety.paper import CLASS_K_GAIN, PaperFilter, blended_barrier
from srlf_cli.safety.plant import Plant
from tests.support.rooms import box, room_with, sphere

PAPER = Room(load_arena("paper.yaml"))


def states(count):
    random = np.random.default_rng(1)
    for _ in range(count):
        direction = random.normal(size=3)
        position = (1, 0, 1) + direction / np.linalg.norm(direction) * random.uniform(0.12, 0.6)
        yield position, random.uniform(-0.8, 0.8, 3), random.uniform(-5, 5, 3)


def test_the_barrier_of_one_sphere_is_the_papers():
    room = room_with(
        sphere((0, 0, 1)), drone={"radius": 0}, safety={"margin": 0.05}, bounds={"min": (-30,) * 3, "max": (30,) * 3}
    )
    barrier = blended_barrier(room, (-0.4, 0, 1), (0.3, 0.2, 0), (), True)
    assert barrier.value == pytest.approx(math.sqrt(2 * 2 * 0.25) - 0.3)
    assert barrier.drift == pytest.approx(-2 * 0.3 / 1 + 0.2**2 / 0.4, abs=1e-5)
    assert barrier.gain == pytest.approx((-1, 0, 0))


def test_lie_derivatives_match_finite_differences():
    room = room_with(
        sphere((1, 0, 1)), box((1, 0.7, 1), (0.3, 0.2, 0.4), yaw_deg=20), sphere((0, 0, 1), body="b", max_speed=1)
    )
    drift = np.array([0.3, -0.1, 0.2])

    def barrier(position, velocity, time=0.0):
        moving = MovingObstacle(2, tuple((0.5, -0.5, 1) + time * drift), tuple(drift))
        return blended_barrier(room, tuple(position), tuple(velocity), [moving], True)

    for position, velocity, acceleration in states(200):
        after, before = (barrier(position + h * velocity, velocity + h * acceleration, h).value for h in (1e-7, -1e-7))
        now = barrier(position, velocity)
        assert now.drift + np.dot(now.gain, acceleration) == pytest.approx((after - before) / 2e-7, abs=2e-3)


def test_the_command_solves_the_papers_qp():
    paper_filter, active = PaperFilter(PAPER, Plant("ideal")), 0
    for position, velocity, action in states(400):
        result = paper_filter.apply(tuple(position), tuple(velocity), tuple(action))
        value, drift, gain = blended_barrier(PAPER, tuple(position), tuple(velocity), (), True)
        assert math.hypot(*result.acceleration) <= 5 + 1e-9
        if result.status is Status.INFEASIBLE:
            assert np.dot(result.acceleration, gain) == pytest.approx(5 * math.hypot(*gain))
            continue
        constraints = [
            {"type": "ineq", "fun": lambda u, b=value, f=drift, g=gain: f + np.dot(g, u) + CLASS_K_GAIN * b**3},
            {"type": "ineq", "fun": lambda u, g=gain: 25 - np.sum((u + g) ** 2)},
        ]
        best = minimize(lambda u, a=action: np.sum((u - a) ** 2), np.zeros(3), constraints=constraints, method="SLSQP")
        u_s = np.subtract(result.acceleration, gain)
        assert constraints[0]["fun"](u_s) > -1e-3
        assert math.dist(u_s, action) == pytest.approx(math.dist(best.x, action), abs=0.03)
        active += result.status is Status.ACTIVE
    assert active > 20


@pytest.mark.parametrize("ticks_a_charge", [25, 40])
def test_on_the_ideal_model_in_still_air_no_corner_can_be_rammed(ticks_a_charge):
    rooms, chance = TrackingVectorEnv(16, "paper", filtered=True), np.random.default_rng(0)
    rooms.reset(seed=0)
    for tick in range(rooms.task.ticks):
        if tick % ticks_a_charge == 0:
            actions = chance.normal(0, 3, (16, 4))
        *_, info = rooms.step(actions)
    assert info["final_info"]["min_clearance"].min() > 0.03


def test_the_setpoint_leads_the_velocity_by_the_loops_time_constants():
    result = PaperFilter(PAPER, Plant()).apply((0, -0.5, 1), (0.1, 0.2, 0.3), (1, -1, 1))
    assert result.setpoint == pytest.approx(np.add((0.1, 0.2, 0.3), np.multiply((0.3, 0.3, 0.2), result.acceleration)))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "hits"), [("paper", 0), ("none", 20)])
def test_on_the_papers_arena_only_unfiltered_flights_collide(name, hits):
    flights = campaign(PAPER.arena, FlightSettings(Plant("ideal"), filter=name, disturbance="uniform"), seeds=20)
    assert sum(clearance < 0 for _, clearance in flights) == hits
    assert sum(summary.collisions > 0 for summary, _ in flights) == hits
