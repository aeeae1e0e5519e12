"""Flights that once ended badly, or were reported wrongly. They are judged by the true state."""

import math
import re

import numpy as np
import pytest

from benchmarks import endings
from benchmarks.cases import STREAMS
from benchmarks.judge import clearances
from srlf_cli.arena.load import load_arena
from srlf_cli.checks.arena import quick_check
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.geometry.rotations import quaternion_from
from srlf_cli.policy.loaded import load_policy
from srlf_cli.records.summary import summarise
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.sensors import cameras, lighthouse
from srlf_cli.views.summary import assumptions_verdict, verdict
from tests.support.flights import BOUNDS, MARGIN, OPEN_ROOM, Constant, fly, plan_for
from tests.support.rooms import box, hover

WALK = {"type": "waypoints", "points": [[0, 0, 0], [-3, -1, 0], [0, -2, 0], [-3, 0, 0]], "speed": 0.5}
PERSON = {
    "name": "person",
    "shape": "cylinder",
    "center": [1.5, 1, 0.9],
    "radius": 0.25,
    "height": 1.8,
    "max_speed": 0.5,
}
TALL = {"bounds": {"min": [-5, -5, 0], "max": [5, 5, 8]}, "reference": hover((0, 0, 6))}
LIGHTHOUSE = load_arena("lighthouse.yaml").model_dump(mode="json", exclude_unset=True)


def summary_of(flown, real=False):
    """With `real`, from the log as a real flight would have left it."""
    unknown = dict.fromkeys(("true_x", "true_y", "true_z", "true_clearance"), math.nan) if real else {}
    return summarise((record._replace(**unknown) for record in flown.records), arena=flown.plan.room.arena)


def true_path(records):
    return np.array([(record.true_x, record.true_y, record.true_z) for record in records])


@pytest.mark.parametrize("air", ["none", "fan"])
@pytest.mark.parametrize("degrees", [each for each in range(-150, 181, 30) if each])
def test_a_wrong_heading_is_named_and_landed_where_it_took_off(degrees, air, monkeypatch):
    monkeypatch.setitem(cameras._TURNS, "pose_askew", quaternion_from(0.0, 0.0, math.radians(degrees)))
    flown = fly(faults=("pose_askew@0",), disturbance=air)
    flown.assert_landed_safely()
    path = true_path(flown.records)
    assert (
        np.linalg.norm(path[:, :2] - path[0, :2], axis=1).max() < 0.5,
        path[:, 2].max() < 0.5,
    ) == (True, True)
    size, side = re.search(r"(\d+) degrees (left|right)", flown.events["heading_wrong"].event).groups()
    assert abs(math.remainder(int(size) * (1 if side == "left" else -1) - degrees, 360)) <= 10


@pytest.mark.parametrize("air", ["none", "uniform", "fan", "worst"])
@pytest.mark.parametrize("degrees", [-10, 10])
def test_ten_degrees_still_fly(degrees, air, monkeypatch):
    monkeypatch.setitem(cameras._TURNS, "pose_askew", quaternion_from(0.0, 0.0, math.radians(degrees)))
    assert fly(faults=("pose_askew@0",), disturbance=air, response=0.7, delay=0.06).outcome == "completed"


@pytest.mark.parametrize("seed", range(3))
def test_a_mirrored_axis_is_named_and_landed(seed):
    flown = fly(faults=("pose_mirrored@0",), seed=seed)
    flown.assert_landed_safely()
    assert "mirrored axis" in flown.events["heading_wrong"].event


def test_a_person_who_walks_up_and_stops_takes_no_wall_from_it_and_it_lands():
    lap = {"type": "figure8", "center": [0, 0, 1], "amplitude": [1, 0.5], "period": 25}
    room = {"bounds": BOUNDS, "reference": lap, "obstacles": [PERSON | {"motion_start": 2, "motion": WALK}]}
    flown = fly(room, load_policy("sppof.onnx"), duration=None)
    assert clearances(flown.plan.room.arena, true_path(flown.records), False).min() >= MARGIN
    assert (flown.world.stop_height < 0.03, flown.records[-1].t < 45) == (True, True)
    assert summary_of(flown).assumptions_held == (flown.clearance >= MARGIN and "cornered" not in flown.events)


def test_an_obstacle_that_stands_still_does_not_chase_it():
    person = PERSON | {"center": [0.7, 0, 0.9], "body": "person", "max_speed": 1.5}
    flown = fly({"bounds": BOUNDS, "drone": {"start": [0, 0]}, "reference": hover((0, 0, 1)), "obstacles": [person]})
    flown.assert_landed_safely()
    assert (flown.outcome, np.abs(true_path(flown.during("track"))[:, 0]).max() < 0.1) == ("completed", True)


@pytest.mark.slow
@pytest.mark.parametrize("real", [False, True], ids=["simulated", "real"])
@pytest.mark.parametrize("positioning", ["mocap", "lighthouse"])
def test_a_dead_link_is_a_fall(positioning, real):
    room = TALL | {"positioning": positioning, "safety": {"disturbance": 0.5}}
    summary = summary_of(fly(room, duration=10.0, faults=("link_lost@17",)), real)
    assert (summary.outcome, summary.ok, summary.assumptions_held) == ("fell", False, False)
    assert (summary.collisions, summary.nearest == "floor") == ((None, False) if real else (1, True))
    assert not re.search("Landed|no collision|kept", verdict(summary).text)


def test_a_cut_in_the_air_is_a_collision_and_unknown_on_a_real_aircraft():
    flown = fly(faults=("cut_key@7",))
    assert (summary_of(flown).collisions, summary_of(flown, real=True).collisions) == (1, None)
    assert assumptions_verdict(summary_of(flown)).level != "good"


def test_nothing_is_claimed_of_a_blind_landing():
    summary = summary_of(fly(faults=("pose_lost@7",)), real=True)
    assert (summary.collisions, summary.below_margin_ticks, summary.unseen_s > 1) == (None, None, True)
    assert not re.search("Landed|no collision|kept", verdict(summary).text)


def test_the_margin_is_not_said_to_be_kept_once_the_tube_was_left():
    flown = fly()
    records = [record._replace(tube_use=1.2) if index == 100 else record for index, record in enumerate(flown.records)]
    assert "not assured" in verdict(summarise(records, arena=flown.plan.room.arena)).text


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_blind_over_a_cabinet_it_comes_down_clear_and_never_climbs(seed):
    room = {
        "bounds": {"min": [-2, -1.5, 0], "max": [2, 1.5, 2.5]},
        "reference": hover((1.6, 0, 2.22)),
        "obstacles": [box((1.3, 0, 0.9), (1.4, 3, 1.8))],
        "drone": {"start": [-1.3, 0]},
    }
    flown = fly(room, Constant(0, 0, 5, 0), duration=15.0, faults=("pose_lost@17",), seed=seed)
    heights = [record.true_z for record in flown.during("land")]
    assert (flown.clearance > 0, flown.world.stop_height, heights[0] > 2.15) == (True, 0, True)
    assert max(heights) < heights[0] + 0.05


@pytest.mark.parametrize("moment", [9, 18])
def test_a_knocked_station_lands_it_and_says_why(moment):
    flown = fly(LIGHTHOUSE, load_policy("sppof.onnx"), duration=None, faults=(f"station_moved@{moment}",))
    assert (flown.outcome, flown.world.stop_height, flown.clearance > 0) == ("failsafe", 0, True)
    assert flown.events["station_moved"].t < moment + 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(15))
def test_in_darkness_and_still_air_it_comes_down_clear(seed):
    flown = fly(LIGHTHOUSE, load_policy("sppof.onnx"), duration=None, faults=("shadow_long@18",), seed=seed)
    assert (flown.outcome, flown.world.stop_height, flown.clearance > 0) == ("failsafe", 0, True)


def test_when_every_tick_is_late_the_landing_keeps_its_speed_and_its_tube():
    room = OPEN_ROOM | {"bounds": BOUNDS | {"max": [2, 1.5, 4]}, "reference": hover((0, 0, 3))}
    on_time, late = (fly(room, faults=faults) for faults in (("land_key@11",), ("land_key@11", "overrun@11")))
    assert late.records[-1].t == pytest.approx(on_time.records[-1].t, abs=0.5)
    assert max(record.tube_use for record in late.during("land")) < 1


def test_a_link_that_dies_at_lift_off_is_told_as_a_fall():
    flown = fly(mass=0.028, faults=("link_lost@1",))
    assert (flown.outcome, flown.world.stop_height > 0.15) == ("fell", True)


@pytest.mark.parametrize("seed", range(3))
def test_with_neither_poses_nor_reports_it_allows_for_drag_and_stays_where_it_braked(seed):
    room = OPEN_ROOM | {"reference": {"type": "circle", "center": [0, 0, 1.5], "radius": 1, "period": 7}}
    last = fly(room, duration=9.0, faults=("pose_lost@12", "telemetry_lost@11.9"), seed=seed).records[-1]
    assert math.dist((last.x, last.y), (last.true_x, last.true_y)) < 0.6


def test_one_station_at_the_start_is_planned_for_and_a_corridor_is_refused():
    room = {"bounds": {"min": (-0.6, -2, 0), "max": (0.6, 2, 2)}, "reference": hover((0, 0, 1))}
    room |= {"positioning": "lighthouse", "safety": {"disturbance": 0.5}}
    plants = (Plant(), Plant(stream=STREAMS["one station"]))
    assert [bool(quick_check(plan_for(room, FlightSettings(each))).errors) for each in plants] == [False, True]


@pytest.mark.parametrize("moment", [0, 6])
def test_one_station_in_view_is_flown_with_no_hold(moment, monkeypatch):
    monkeypatch.setattr(lighthouse, "_OCCLUSIONS_PER_SECOND", 0)
    room = OPEN_ROOM | {"positioning": "lighthouse", "safety": {"disturbance": 0.5}}
    flown = fly(room, duration=8.0, faults=(f"station_hidden@{moment}",))
    flown.assert_landed_safely()
    assert (flown.outcome, flown.events) == ("completed", {})


@pytest.mark.parametrize("seed", range(4))
def test_in_a_corridor_too_narrow_for_one_stations_error_it_lands_and_says_so(seed):
    room = {"bounds": {"min": (-0.45, -2, 0), "max": (0.45, 2, 2)}, "reference": hover((0, 0, 1))}
    room |= {"positioning": "lighthouse", "safety": {"disturbance": 0.5}}
    flown = fly(room, duration=30.0, faults=("station_hidden@6",), disturbance="worst", seed=seed)
    assert (flown.outcome, "position_uncertain" in flown.events) == ("failsafe", True)
    assert flown.clearance > MARGIN
    assert "margin kept" not in verdict(summarise(flown.records, arena=flown.plan.room.arena)).text


@pytest.mark.slow
@pytest.mark.parametrize("room", [1, 3, 6, 41, 58, 119, 144, 173, 223, 235, 253])
def test_a_part_of_the_campaign_breaks_no_rule(room):
    assert [each for each in endings.fly_room(room) if each.broken] == []


@pytest.mark.slow
def test_the_judge_finds_out_a_cut_in_the_air(monkeypatch):
    monkeypatch.setattr("srlf_cli.flight.mission.touchdown.Touchdown.is_down", lambda *_: True)
    assert any({"cut in the air", "fall not told"} <= set(each.broken) for each in endings.fly_room(0))
