import itertools
import math

import pytest

from srlf_cli.flight import tick
from srlf_cli.flight.failsafes.events import POSE_GAP
from srlf_cli.geometry.vectors import add
from srlf_cli.safety.filters import build_filter
from srlf_cli.sim.backend import SimulatedBackend
from tests.support.flights import BOUNDS, MARGIN, OPEN_ROOM, TABLE_ROOM, Constant, fly

BALL = {"name": "ball", "shape": "sphere", "center": [0.6, 0, 1], "radius": 0.2}


@pytest.mark.parametrize(
    ("disturbance", "mass", "response"),
    list(itertools.product(["none", "uniform", "fan", "worst"], [0.028, 0.036], [0.7, 1.0])),
)
def test_any_aircraft_in_range_takes_off_and_lands_beside_the_table(disturbance, mass, response):
    flown = fly(TABLE_ROOM, disturbance=disturbance, mass=mass, response=response, delay=0.06, duration=1.0)
    flown.assert_landed_safely()
    assert flown.phases == ["takeoff", "approach", "track", "land", "off"]
    assert (flown.outcome, flown.events) == ("completed", {})


@pytest.mark.parametrize("mass", [0.028, 0.031, 0.033, 0.036])
def test_the_floors_barrier_comes_on_without_a_fallback(mass):
    flown = fly(mass=mass, duration=1.0)
    assert {record.filter for record in flown.records} <= {"pass", "limit", "active"}


def test_the_ideal_model_flies_the_same_course():
    flown = fly(TABLE_ROOM, model="ideal", disturbance="uniform")
    flown.assert_landed_safely()
    assert all(record.x == pytest.approx(record.true_x, abs=1e-6) for record in flown.records)


def test_tracking_opens_on_the_reference_at_its_speed_and_heading():
    first = fly().during("track")[0]
    assert math.dist((first.true_x, first.true_y, first.true_z), (0.6, 0, 1)) < 0.07
    assert math.dist((first.vx, first.vy), (first.ref_vx, first.ref_vy)) < 0.15
    assert first.yaw == pytest.approx(math.pi / 2, abs=0.1)


def test_the_way_to_the_start_goes_round_a_wall():
    wall = {"shape": "box", "center": [0, -0.5, 1], "size": [0.1, 2, 2]}
    hover = {"type": "hover", "position": [1, -1, 1]}
    flown = fly({"bounds": BOUNDS, "drone": {"start": [-1, -1]}, "reference": hover, "obstacles": [wall]})
    flown.assert_landed_safely()
    assert flown.events == {}
    assert max(record.true_y for record in flown.during("approach")) > 0.5


def test_the_default_duration_is_one_lap():
    assert len(fly(duration=None).during("track")) == 200


def test_the_policy_flies_only_while_tracking_and_sees_the_logged_state():
    seen = []

    class Watcher:
        def act(self, observation):
            seen.append(tuple(observation))
            return (0.0, 0.0, 0.0, 0.0)

    tracked = fly(policy=Watcher(), duration=1.0).during("track")
    assert seen == [(*record[2:9], *record[16:23]) for record in tracked]


def test_the_action_is_clipped_to_its_box():
    tracked = fly(policy=Constant(50, -50, 0.5, -9), duration=3.0).during("track")
    assert {record[23:27] for record in tracked} == {(5, -5, 0.5, -math.pi / 3)}
    spinning = fly(policy=Constant(0, 0, 0, -9), duration=1.0).during("track")
    assert min(record.cmd_yaw_rate for record in spinning) == -math.pi / 3  # the filter turns it up by degrees


def test_every_setpoint_is_the_filters_own_and_the_floor_is_lifted_only_near_it(monkeypatch):
    calls, sent, send = [], [], SimulatedBackend.send

    class Spy:
        def __init__(self, *arguments):
            self.filter = build_filter(*arguments)

        def __getattr__(self, name):
            return getattr(self.filter, name)

        def apply(self, position, velocity, action, moving_obstacles, floor, *more):
            calls.append((floor, self.filter.apply(position, velocity, action, moving_obstacles, floor, *more)))
            return calls[-1][1]

    monkeypatch.setattr(tick, "build_filter", Spy)
    monkeypatch.setattr(SimulatedBackend, "send", lambda self, sent_now: (sent.append(sent_now), send(self, sent_now)))
    flown = fly(TABLE_ROOM, faults=("pose_gap@3", "policy_stall@7"))
    for setpoint, (_, filtered), record in zip(sent, calls, flown.records[:-1], strict=True):
        # A blind aircraft's own estimate does not feel drag, which is made up for: 0.42/s at up to 0.6 m/s.
        drag = 0.42 * 0.6 * record.pose_age if record.pose_age > POSE_GAP else 0.0
        spool_up = record.cmd_vz - filtered.setpoint[2]
        assert math.dist(setpoint.velocity, add(filtered.setpoint, (0, 0, spool_up))) <= drag + 1e-12
        assert spool_up < 0 if record.t < 0.69 else 0 <= spool_up <= 0.3 * math.exp(-0.6 * (record.t - 0.7))
    assert [floor for floor, _ in itertools.groupby(floor for floor, _ in calls)] == [False, True, False]
    assert {record.phase for record, (floor, _) in zip(flown.records, calls, strict=False) if not floor} == {
        "takeoff",
        "land",
    }


@pytest.mark.parametrize("action", [(5, 0, 0, 0), (0, 0, -5, 0), (-5, 5, 5, 1)])
def test_a_ramming_policy_is_held_and_is_no_fault(action):
    flown = fly({"bounds": BOUNDS, "obstacles": [BALL]}, Constant(*action), duration=6.0)
    flown.assert_landed_safely()
    assert (flown.outcome, flown.events) == ("completed", {})


def test_unfiltered_it_passes_through_an_obstacle_and_flies_on():
    flown = fly(OPEN_ROOM | {"obstacles": [BALL | {"center": [0, 0.6, 1]}]}, filter="none", duration=6.0)
    assert flown.clearance < -0.2
    assert flown.outcome == "completed"


@pytest.mark.parametrize("tracked", [{}, {"body": "ball"}])
def test_a_hovering_drone_gives_way_to_a_moving_obstacle(tracked):
    path = {"type": "waypoints", "points": [[1.6, 0.05, 1], [-1.6, 0.05, 1]], "speed": 0.5}
    ball = BALL | {"center": [1.6, 0.05, 1], "motion": path, "motion_start": 3, "max_speed": 0.5} | tracked
    flown = fly({"bounds": BOUNDS, "obstacles": [ball]}, duration=8.0)
    flown.assert_landed_safely()
    assert flown.clearance < 0.5
    at_speed = next(record for record in flown.records if record.t == 6.0)
    assert at_speed.movers[0].velocity == pytest.approx((-0.5, 0, 0), abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("lead", [0.5, 0.2, -0.4])
def test_a_descent_that_is_blocked_finds_another_spot(lead):
    path = {"type": "waypoints", "points": [[1, 0, 0], [0, 0, 0]], "speed": 0.5}
    cart = {"shape": "box", "center": [1, 0, 0.1], "size": [0.7, 0.7, 0.2], "motion": path, "max_speed": 0.5}
    room = {"bounds": BOUNDS, "reference": {"type": "hover", "position": [0, 0, 1.6]}}
    landing_begins = fly(room).during("land")[0].t
    flown = fly(room | {"obstacles": [cart | {"motion_start": landing_begins - lead}]})
    flown.assert_landed_safely()
    assert flown.outcome == "completed"
    assert flown.records[-1].t < landing_begins + 40
    assert max(map(abs, flown.world.aircraft.position[:2])) > 0.35 + 0.065 + MARGIN


def test_the_motors_stop_even_if_the_tick_itself_raises(monkeypatch):
    worlds = []

    def break_in_the_air(backend):
        worlds.append(backend.world)
        assert backend.world.height < 0.2, "a bug"

    monkeypatch.setattr(SimulatedBackend, "truth", break_in_the_air)
    with pytest.raises(AssertionError, match="a bug"):
        fly()
    assert not worlds[-1].firmware.motors_on
    assert not worlds[-1].firmware.locked
