"""The robust filter, call by call."""

import math

import numpy as np
import osqp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srlf_cli.arena.room import MovingObstacle
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.interface import Status
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.envelope import build_envelope
from srlf_cli.safety.robust.filter import RobustFilter
from srlf_cli.sim.harness import Harness
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.specs.control import TICK, VelocityGains
from tests.support.flights import fly
from tests.support.rooms import BOUNDS, box, hover, room_with, sphere

ROOM = room_with(sphere((1, 0, 1)), box((-1, 0, 1), (0.002, 1, 1)), sphere((0, 1, 1), body="wand", max_speed=0.5))
HALL = {"min": (-20, -20, -20), "max": (20, 20, 20)}
REST = (0.0, 0.0, 0.0)
STANDOFF = build_envelope(ROOM.arena, Plant()).tube.at(0, 1, 0)


def apply(position, velocity, action, *rest, **keys):
    return RobustFilter(ROOM, Plant()).apply(position, velocity, action, *rest, **keys)


def test_a_safe_action_is_untouched():
    result = apply((0, -1, 1), (0.1, 0, 0), (1.0, 0.5, -0.5))
    assert (result.acceleration, result.status) == ((1.0, 0.5, -0.5), Status.PASS)
    assert result.setpoint == pytest.approx((0.4, 0.15, -0.1))


def test_the_setpoint_allows_for_the_aircrafts_stored_gains():
    plant = Plant(gains=VelocityGains(xy_kp=50, xy_ki=0, z_kp=12.5))
    assert RobustFilter(ROOM, plant).apply((0, -1, 1), REST, (1, 0, 1)).setpoint == pytest.approx((0.15, 0, 0.4))


def test_an_action_beyond_the_aircraft_is_cut_down_along_its_direction():
    result = RobustFilter(room_with(bounds=HALL), Plant()).apply(REST, REST, (4.0, 3.0, 0.0))
    assert (result.acceleration, result.status) == (pytest.approx((2.0, 1.5, 0)), Status.LIMIT)


def test_only_the_part_of_an_action_that_points_at_a_wall_is_changed():
    result = apply((0, -1.9 + STANDOFF, 1), REST, (0.5, -0.5, 0.2))
    assert result.status is Status.ACTIVE
    assert result.acceleration == pytest.approx((0.5, 0.0, 0.2), abs=0.03)


def test_pressing_on_a_wall_does_not_speed_up_a_slide_along_it():
    harness = Harness(
        room_with(bounds=BOUNDS | {"min": (-20, -2, 0)}), Plant(), VehicleParameters(), 0.03, (0, 1.9 - STANDOFF, 1)
    )
    speeds = []
    for tick in range(120):
        harness.tick((-1.0 if tick < 10 else 0.0, 5.0 * (tick >= 10), 0.0))
        speeds.append(-harness.aircraft.vx)
    assert max(speeds[40:]) < speeds[20]
    assert max(speeds) < 0.55


def test_the_floor_can_be_lifted_for_landing():
    assert apply((0, 0, 0.16), (0, 0, -0.3), REST).acceleration[2] > 0.2
    assert apply((0, 0, 0.16), (0, 0, -0.3), REST, floor=False).status is Status.PASS


def test_the_speed_limit_holds():
    harness = Harness(room_with(bounds=HALL, safety={"max_speed": 0.4}), Plant(), VehicleParameters(), 0.03, REST)
    statuses = [harness.tick((2.0, 0.0, 0.0)).status for _ in range(80)]
    assert (statuses[-1], harness.aircraft.vx) == (Status.LIMIT, pytest.approx(0.4, abs=0.02))


def test_it_backs_away_from_an_obstacle_that_approaches_and_not_from_one_that_stands():
    still, coming = (
        apply((0, -0.1, 1), REST, REST, [MovingObstacle(2, (0, 1.05, 1), (0, -speed, 0))]) for speed in (0, 0.5)
    )
    assert still.status is Status.PASS
    assert (coming.acceleration[1] < -0.1, coming.status) == (True, Status.ACTIVE)


def test_a_moving_obstacle_gives_way_before_a_wall_does():
    safety_filter, position, velocity = RobustFilter(ROOM, Plant("ideal")), np.array([0, -1.5, 1.0]), np.zeros(3)
    statuses = set()
    for tick in range(100):
        wand = MovingObstacle(2, (0, -0.6 - 0.5 * TICK * min(tick, 45), 1), (0, -0.5 * (tick < 45), 0))
        result = safety_filter.apply(tuple(position), tuple(velocity), REST, [wand])
        position += TICK * (velocity + TICK / 2 * np.array(result.acceleration))
        velocity += TICK * np.array(result.acceleration)
        statuses.add(result.status)
        assert position[1] >= -1.9
    assert Status.STRAINED in statuses


@pytest.mark.parametrize(
    ("position", "away"), [((0.85, 0, 1), -1), ((0.99, 0, 1), -1), ((-0.95, 0, 1), 1), ((2.3, 1, 1), -1)]
)
def test_inside_the_margin_it_escapes_whatever_the_action(position, away):
    results = [apply(position, REST, (disturbance, 0.0, 0.0)) for disturbance in (-5.0, 5.0)]
    assert results[0] == results[1]
    assert results[0].status is Status.INSIDE
    assert away * results[0].acceleration[0] > 0.3


@pytest.mark.parametrize(("position", "speed"), [((1.3, 1, 1), 2.0), ((-0.6, 0, 1), -1.5)], ids=["wall", "thin sheet"])
def test_a_start_that_is_too_fast_to_stop_is_reported_and_braked_hard(position, speed):
    safety_filter, x = RobustFilter(ROOM, Plant("ideal")), position[0]
    result = safety_filter.apply(position, (speed, 0, 0), (5.0 * np.sign(speed), 0.0, 0.0))
    assert result.status is Status.INFEASIBLE
    assert result.acceleration[0] * np.sign(speed) < -4
    for _ in range(20):
        x, speed = x + TICK * (speed + TICK / 2 * result.acceleration[0]), speed + TICK * result.acceleration[0]
        result = safety_filter.apply((x, *position[1:]), (speed, 0, 0), REST)
        assert -0.9 < x < 1.9


def test_a_failing_solver_gives_braking(monkeypatch):
    def fail(self, raise_error):
        raise osqp.OSQPException(1)

    monkeypatch.setattr(osqp.OSQP, "solve", fail)
    result = apply((1.67, 1.67, 1.74), (0.02, 0.02, 0.02), (5.0, 5.0, 5.0))
    assert result.status is Status.SOLVER_FAILED
    assert max(result.acceleration) < 0.1


@pytest.mark.parametrize("name", ["robust", "paper", "none"])
def test_an_action_that_is_not_a_number_brakes(name):
    safety_filter, x, speed = build_filter(name, ROOM, Plant("ideal")), -0.5, 0.5
    for _ in range(40):
        result = safety_filter.apply((x, -1, 1), (speed, 0, 0), (math.nan, 0, 0))
        x, speed = x + TICK * (speed + TICK / 2 * result.acceleration[0]), speed + TICK * result.acceleration[0]
    assert (result.status, speed) == (Status.BAD_INPUT, pytest.approx(0, abs=0.01))


anything = st.tuples(*[st.one_of(st.floats(-2.5, 2.5), st.floats())] * 3)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.sampled_from(["robust", "paper", "none"]), st.lists(st.tuples(*[anything] * 5, st.floats()), max_size=4))
def test_every_input_gets_a_finite_command_within_the_limits(name, ticks):
    safety_filter = build_filter(name, ROOM, Plant())
    for position, velocity, action, center, drift, age in ticks:
        result = safety_filter.apply(position, velocity, action, [MovingObstacle(2, center, drift)], age=age)
        assert math.hypot(*result.acceleration) <= 5 + 1e-9
        assert np.isfinite(result.setpoint).all()


def test_a_smooth_action_passes_and_one_that_flips_at_the_resonance_does_not():
    smooth, flipping = (Harness(room_with(bounds=HALL), Plant(), VehicleParameters(), 0.03, REST) for _ in range(2))
    actions = [(1.5 * math.sin(tick / 5), 0.0, math.cos(tick / 4)) for tick in range(80)]
    assert [smooth.tick(action).acceleration for action in actions] == actions
    tilts = [flipping.tick((5.0 * (-1) ** (tick // 3), 0, 0)).acceleration[0] for tick in range(80)]
    assert np.abs(np.diff(tilts[20:])).max() < 0.9


class Stiff:
    def act(self, observation):
        return (*(12 * (observation[7 + axis] - observation[axis]) - 5 * observation[3 + axis] for axis in range(3)), 0)


def test_a_stiff_policy_hovers_as_steadily_as_it_does_with_no_filter():
    def sway(name):
        room = {"bounds": BOUNDS, "reference": hover((0, 0, 1))}
        records = fly(room, Stiff(), filter=name, duration=12, disturbance="uniform", response=0.7).during("track")
        return np.sqrt(np.mean([each.true_x**2 + each.true_y**2 for each in records[80:]]))

    assert sway("robust") < 1.1 * sway("none") < 0.06


def test_a_yaw_rate_that_flips_is_smoothed_and_one_that_is_not_a_number_stops_the_turn():
    safety_filter = RobustFilter(ROOM, Plant())
    assert [safety_filter.turn(rate) for rate in (9, 9, -9, math.nan, math.nan)] == pytest.approx([0.1, 0.2, 0.1, 0, 0])


def test_an_old_pose_widens_the_tube_until_poses_are_given_up():
    near = (0, -1.89 + STANDOFF, 1)
    fresh, old, given_up = (apply(near, REST, REST, age=age).acceleration[1] for age in (0.0, 0.2, 5.0))
    assert fresh == given_up == 0
    assert old > 0.1


@pytest.mark.parametrize("model", ["crazyflie", "ideal"])
def test_a_state_that_jumps_starts_the_nominal_state_afresh(model):
    safety_filter = RobustFilter(ROOM, Plant(model))
    safety_filter.apply((0, -1, 1), REST, REST)
    result = safety_filter.apply((0, -0.5, 1.3), REST, (0.3, 0.0, 0.0))
    assert (result.status, safety_filter.watch.tube_use) == (Status.PASS, 0)
