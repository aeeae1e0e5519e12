"""Single calls of the robust filter."""

import math

import numpy as np
import osqp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.cases import DELIVERIES
from srlf_cli.arena.room import Mover
from srlf_cli.safety.barriers import Constraints
from srlf_cli.safety.effort import effort
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.interface import Status
from srlf_cli.safety.plant import Plant, VelocityGains
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.qp import worst_row
from srlf_cli.safety.robust import RobustFilter
from tests.support.rooms import box, room_with, sphere

ROOM = room_with(sphere((1, 0, 1)), box((-1, 0, 1), (0.002, 1, 1)), sphere((0, 1, 1), body="wand", max_speed=0.5))
REST = (0.0, 0.0, 0.0)
STANDOFF = build_envelope(ROOM.arena, Plant()).standoff.at(0, 1, 0)


def apply(position, velocity, action, *rest, **keys):
    return RobustFilter(ROOM, Plant()).apply(position, velocity, action, *rest, **keys)


def test_a_safe_action_is_untouched():
    result = apply((0, -1, 1), (0.1, 0, 0), (1.0, 0.5, -0.5))
    assert (result.acceleration, result.status) == ((1.0, 0.5, -0.5), Status.PASS)
    assert result.setpoint == pytest.approx((0.4, 0.15, -0.1), rel=0.01)


def test_the_setpoint_allows_for_the_aircrafts_stored_gains():
    plant = Plant(gains=VelocityGains(xy_kp=50, z_kp=12.5))
    x, y, z = RobustFilter(ROOM, Plant()).apply((0, -1, 1), REST, (1, 0, 1)).setpoint
    assert (x, y, z) == pytest.approx((0.3, 0, 0.2), rel=0.02)
    assert RobustFilter(ROOM, plant).apply((0, -1, 1), REST, (1, 0, 1)).setpoint == pytest.approx((x / 2, y, 2 * z))


def test_a_climb_needs_less_lean_and_a_lean_more_lift():
    assert effort((1.0, 0.0, 0.0), (0.0, 0.0, 2.0))[0] < 1 < effort((1.0, 0.0, 0.0), (0.0, 0.0, -2.0))[0]
    assert 0 < effort((0.0, 0.0, 0.0), (0.0, 3.0, 0.0))[2] < math.hypot(9.81, 3.0) - 9.81
    assert [effort((0.0, 0.0, z), REST)[2] for z in (-3.0, 2.5, 3.0)] == [-3.5, 2.5, 3.5]


def test_an_action_beyond_the_aircraft_is_cut_down_along_its_direction():
    result = apply((0, -1, 1), REST, (5.0, 0.0, 0.0))
    assert (result.acceleration, result.status) == (pytest.approx((2.5, 0, 0)), Status.LIMIT)


def test_only_the_part_of_an_action_that_points_at_a_wall_is_changed():
    result = apply((0, -1.9 + STANDOFF, 1), REST, (1.0, -1.0, 0.5))
    assert result.status is Status.ACTIVE
    assert result.acceleration == pytest.approx((1.0, 0.0, 0.5), abs=0.15)


def test_the_floor_can_be_lifted_for_landing():
    assert apply((0, 0, 0.16), (0, 0, -0.3), REST).acceleration[2] > 1
    assert apply((0, 0, 0.16), (0, 0, -0.3), REST, floor=False).status is Status.PASS


def test_the_speed_limit_holds():
    room = room_with(safety={"max_speed": 0.4})
    result = RobustFilter(room, Plant()).apply((-1, 0, 1), (0.5, 0, 0), (3.0, 0.0, 0.0))
    assert result.status is Status.LIMIT
    assert result.acceleration[0] < 0


def test_an_approaching_obstacle_is_given_more_room_than_a_still_one():
    still, coming = (apply((0, 0.5, 1), REST, REST, [Mover(2, (0, 1.05, 1), (0, -speed, 0))]) for speed in (0, 0.5))
    assert coming.acceleration[1] < still.acceleration[1] - 0.5
    assert coming.barrier < still.barrier


@pytest.mark.parametrize(
    ("position", "away"), [((0.85, 0, 1), -1), ((0.99, 0, 1), -1), ((-0.95, 0, 1), 1), ((2.3, 1, 1), -1)]
)
def test_inside_the_margin_it_escapes_whatever_the_action(position, away):
    results = [apply(position, REST, (push, 0.0, 0.0)) for push in (-5.0, 5.0)]
    assert results[0] == results[1]
    assert results[0].status is Status.INSIDE
    assert away * results[0].acceleration[0] > 2


def test_too_fast_to_stop_is_reported_and_braked_at_the_limit():
    result = apply((1.5, 1, 1), (2.0, 0, 0), (5.0, 5.0, 0.0))
    assert result.status is Status.INFEASIBLE
    assert result.acceleration[0] == pytest.approx(-3.3, abs=0.07)


def test_a_failing_solver_still_gives_a_push_away(monkeypatch):
    def fail(self, raise_error):
        raise osqp.OSQPException(1)

    monkeypatch.setattr(osqp.OSQP, "solve", fail)
    result = apply((1.79, 1, 1.86), (0.5, 0, 0.5), (5.0, 0.0, 5.0))
    assert result.status is Status.SOLVER_FAILED
    assert max(result.acceleration[::2]) < 0


@pytest.mark.parametrize("name", ["robust", "paper", "none"])
def test_an_action_that_is_not_a_number_brakes(name):
    result = build_filter(name, ROOM, Plant()).apply((0, -1, 1), (0.3, 0, 0), (math.nan, 0, 0))
    assert (result.status, result.setpoint) == (Status.BAD_INPUT, pytest.approx(REST, abs=1e-3))


anything = st.tuples(*[st.one_of(st.floats(-2.5, 2.5), st.floats())] * 3)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.sampled_from(["robust", "paper", "none"]), st.lists(st.tuples(*[anything] * 5, st.floats()), max_size=4))
def test_every_input_gets_a_finite_command_within_the_limits(name, ticks):
    safety_filter = build_filter(name, ROOM, Plant())
    for position, velocity, action, center, drift, yaw in ticks:
        result = safety_filter.apply(position, velocity, action, [Mover(2, center, drift)], yaw=yaw)
        assert math.hypot(*result.acceleration) <= 5 + 1e-9
        assert np.isfinite(result.setpoint).all()


def test_no_obstacle_that_is_left_out_would_have_objected():
    """Whatever lean and wind the filter remembers, and for any shape."""
    random = np.random.default_rng(1)
    shapes = [
        {"shape": "sphere", "radius": 0.05},
        {"shape": "cylinder", "radius": 0.02, "height": 0.2},
        {"shape": "box", "size": (0.2, 0.01, 0.1), "yaw_deg": 30},
    ]
    centers = random.uniform(-3, 3, (60, 3)).tolist()
    obstacles = [shapes[index % 3] | {"center": center} for index, center in enumerate(centers)]
    room = room_with(*obstacles, bounds={"min": (-4,) * 3, "max": (4,) * 3})
    envelope, left_out, objections = build_envelope(room.arena, Plant()), 0, 0
    for _ in range(200):
        memory = Predictor(envelope.tuning)
        position, velocity, command, memory.wind = (
            tuple(random.uniform(-size, size, 3).tolist()) for size in (3, 0.6, 1.5, 1.0)
        )
        memory.thrust, memory.push = command, memory.wind
        culled, whole = (Constraints(room, envelope, position, velocity, memory) for _ in range(2))
        whole.motion.reach = math.inf
        for constraints in (culled, whole):
            constraints.add_walls(floor=True)
            constraints.add_solids()
        others = list(set(whole.rows) - set(culled.rows))
        assert worst_row(command, others)[1] is None
        assert (culled.gap < 0) == (whole.gap < 0)
        left_out += len(whole._surfaces) - len(culled._surfaces)
        objections += worst_row(command, culled.rows)[1] is not None
    assert left_out > 5000
    assert objections > 30


def test_at_a_wall_it_yaws_slowly():
    def fastest(y):
        safety_filter = RobustFilter(ROOM, Plant())
        safety_filter.apply((0, y, 1), REST, REST)
        return max(safety_filter.turn(1.0) for _ in range(100))

    assert (fastest(-1.9 + STANDOFF), fastest(-1.0)) == pytest.approx((0.2, 1.0), abs=0.01)


def test_a_smooth_action_passes_and_one_that_flips_does_not():
    smooth, flipping = RobustFilter(ROOM, Plant()), RobustFilter(ROOM, Plant())
    actions = [(1.5 * math.sin(tick / 8), 0.0, 0.0) for tick in range(60)]
    assert [smooth.apply((0, -1, 1), REST, action).acceleration for action in actions] == actions
    leans = [flipping.apply((0, -1, 1), REST, (5.0 * (-1) ** tick, 0, 0)).acceleration[0] for tick in range(60)]
    assert np.abs(np.diff(leans[10:])).max() == pytest.approx(0.25)


def test_a_yaw_rate_that_flips_is_smoothed_and_one_that_is_not_a_number_stops_the_turn():
    safety_filter = RobustFilter(ROOM, Plant())
    assert [safety_filter.turn(rate) for rate in (9, 9, -9, math.nan, math.nan)] == pytest.approx([0.1, 0.2, 0.1, 0, 0])


def test_an_old_pose_widens_the_standoff_until_poses_are_given_up():
    fresh, old, given_up = (apply((0, -1.68, 1), REST, REST, age=age).acceleration[1] for age in (0.0, 0.15, 5.0))
    assert fresh == given_up == 0
    assert old > 0.5


@pytest.mark.parametrize("normal", [(1, 0, 0), (0.6, 0.8, 0), (0, 0, 1), (0, 0, -1)])
def test_the_standoff_follows_the_descriptions(normal):
    def standoff(stream=None, **keys):
        return build_envelope(room_with(**keys).arena, Plant(stream=stream)).standoff.at(*normal)

    calibrated = standoff(drone={"calibrated": True, "response": 0.9, "delay": 0.03})
    assert standoff(safety={"disturbance": 0.5}) < standoff() < standoff(safety={"disturbance": 1.1})
    assert calibrated < standoff() < standoff(positioning="lighthouse")
    assert all(standoff(DELIVERIES[name].stream) > standoff() for name in ("worst", "noisy and slow"))
