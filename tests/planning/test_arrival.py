"""What the check accepts is flown to its end, and what it refuses is told a way through."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.agility import CALIBRATED
from benchmarks.arrival import try_room
from benchmarks.judge import crossings, fly_and_judge
from benchmarks.random_courses import random_course
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.checks.arena import full_check, quick_check
from srlf_cli.commands.app import app
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.gaps import width_needed
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.disturbances import Lagged
from tests.support.flights import Constant, Follower
from tests.support.rooms import BOUNDS, box, capsule, cylinder, gate, hover, line, plan_with, sphere
from tests.support.trajectories import BARE_WAYPOINTS, FLOOR_TO_FLOOR, POLYNOMIALS, TUM

COURSES = json.loads((Path(__file__).parents[1] / "fixtures" / "courses.json").read_text())
STILL = {"disturbance": 0.5}
ACROSS = line((-1.4, 0, 1), (1.4, 0, 1), 0.5)
NEEDED = width_needed(plan_with().envelope, (0, 1, 0))
TIGHT = round(NEEDED - 0.03, 2)


def flown(plan, policy=None, wind=None, **settings):
    """The true path of a flight that arrives and keeps its margin."""
    records, points, clearances = fly_and_judge(
        plan, policy or load_policy("sppof.onnx"), FlightSettings(**settings), disturbance=wind
    )
    assert (records[-1].outcome, records[-1].arrived) == ("completed", "" if plan.reference.periodic else "true")
    assert clearances.min() >= 0.03
    end = plan.reference.at(plan.reference.span).position
    last = [record for record in records if record.phase == "track"][-1]
    assert math.dist((last.true_x, last.true_y, last.true_z), end) < 0.25
    return points


def wall_with_slot(width, middle=0.0):
    return [box((0, middle + side * (2 + width / 2), 1), (0.1, 4, 2), name=f"side {side}") for side in (-1, 1)]


def fly_command(folder, arena, *flags):
    (folder / "room.yaml").write_text(json.dumps({"bounds": BOUNDS, **arena}))
    files = ["--arena", str(folder / "room.yaml"), "--log", str(folder / "run.csv"), "--force"]
    result = CliRunner().invoke(app, ["fly", "--sim", "--fast", "--json", *files, *flags])
    return result.exit_code, json.loads(result.stdout)


def test_a_frame_of_boxes_that_is_too_narrow_is_flown_round_and_told_its_width():
    half = TIGHT / 2 + 0.025
    posts = [box((0, side * half, 1), (0.05, 0.05, TIGHT + 0.1), name=f"post {side}") for side in (-1, 1)]
    rails = [box((0, 0, 1 + side * half), (0.05, TIGHT + 0.1, 0.05)) for side in (-1, 1)]
    plan = plan_with(*posts, *rails, reference=ACROSS)
    report = full_check(plan)
    assert not report.errors
    (warning,) = [each for each in report.warnings if set(each.obstacles) == {"post -1", "post 1"}]
    assert re.search(r"widen it to [\d.]+ m", warning.fix)
    flown(plan, disturbance="uniform")


def test_a_long_detour_takes_the_time_that_it_needs():
    room = {"min": (0, 0, 0), "max": (6, 6, 3)}
    plan = plan_with(box((3, 3, 1.5), (2.6, 3, 3)), bounds=room, reference=line((1, 3, 1.5), (5, 3, 1.5), 0.6))
    assert not quick_check(plan).errors
    assert plan.target.span > plan.reference.span + 3
    assert plan.written_time(plan.target.span) == pytest.approx(plan.reference.span)
    flown(plan, disturbance="fan")


@pytest.mark.slow
@pytest.mark.parametrize("obstacles", [wall_with_slot(TIGHT), [gate((0, 0, 1), (TIGHT, 0.8))]], ids=["slot", "gate"])
def test_each_way_through_that_a_refusal_names_is_accepted_and_flown(obstacles):
    (error,) = full_check(plan_with(*obstacles, reference=ACROSS)).errors
    assert error.code in ("unreachable", "gate_too_narrow")
    width, calm = map(float, re.search(r"widen it to ([\d.]+) m.*, or lower \S+ to ([\d.]+)", error.fix).groups())
    assert "set drone.calibrated" in error.fix
    wider = wall_with_slot(width) if len(obstacles) > 1 else [gate((0, 0, 1), (width, 0.8))]
    for plan in (
        plan_with(*wider, reference=ACROSS),
        plan_with(*obstacles, reference=ACROSS, safety={"disturbance": calm}),
        plan_with(*obstacles, reference=ACROSS, drone={"calibrated": True}),
    ):
        assert not quick_check(plan).errors
        assert np.abs(flown(plan, disturbance="uniform")[:, 1]).max() < 0.2


@pytest.mark.parametrize("seed", [0, 1, 3])
def test_a_drone_that_a_crosswind_has_stopped_before_a_gate_still_enters_it(seed):
    flown(plan_with(gate((0, 0, 1), (NEEDED + 0.02, 0.8)), reference=ACROSS), disturbance="fan", seed=seed)


@pytest.mark.parametrize("seed", [337, 421])
def test_a_slanting_slot_that_is_closed_by_millimetres_is_refused(seed):
    plan = FlightPlan(Room(random_course(seed)[0]), Plant(), detour=True)
    assert [finding.code for finding in quick_check(plan).errors] == ["unreachable"]


@pytest.mark.slow
@pytest.mark.parametrize("name", COURSES)
def test_a_room_with_little_to_spare_is_accepted_and_flown(name):
    result = try_room(0, load_policy("sppof.onnx"), draw=lambda _: (Arena.model_validate(COURSES[name]), name))
    assert (result["errors"], result["faults"]) == ([], [])


@pytest.mark.slow
@pytest.mark.parametrize("wind", [(1, 1, 0), (-1, 1, 0), (0, -1, 0)], ids=["behind", "ahead", "across"])
@pytest.mark.parametrize("policy", [None, Follower(8, 4.5)], ids=["sppof", "plain tracker"])
def test_the_narrowest_gate_is_flown_in_a_steady_wind_at_the_bound(wind, policy):
    plan = plan_with(gate((0, 0, 1), (NEEDED, NEEDED)), reference=ACROSS)
    assert not quick_check(plan).errors
    assert len(crossings(plan.room.arena.obstacles[0], flown(plan, policy, Lagged(lambda _: wind)))) == 1


@pytest.mark.slow
@pytest.mark.parametrize("disturbance", ["uniform", "fan"])
@pytest.mark.parametrize(("side", "drone"), [(0.45, {}), (0.36, CALIBRATED)], ids=["uncalibrated", "calibrated"])
def test_a_racing_gate_is_flown_in_still_air(side, drone, disturbance):
    bent = ACROSS | {"points": [(-1.2, -1, 1), (0, 0, 1), (1.2, -1, 1.3)]}
    plan = plan_with(gate((0, 0, 1), (side, side), bar=0.03), reference=bent, drone=drone, safety=STILL)
    assert not quick_check(plan).errors
    for seed in range(3):
        assert len(crossings(plan.room.arena.obstacles[0], flown(plan, disturbance=disturbance, seed=seed))) == 1


@pytest.mark.slow
def test_a_furnished_cage_is_flown_through_its_hoop_in_still_air():
    hoop, surface = gate((0, 0, 1), (0.45, 0.45), bar=0.03), capsule((0, 0, 0), (0, 0, 0.75), 0.015)
    poles = [
        cylinder((0.5, 0.7, 1), 0.025, 2),
        cylinder((0, -0.8, 1), 0.025, 2),
        cylinder((1.25, 1.25, 0.75), 0.25, 1.5),
    ]
    path = ACROSS | {"points": [(-0.8, 0, 1), (0, 0, 1), (0.8, 0, 1), (0.8, -0.8, 1), (-0.8, -0.8, 1)]}
    cage, table = {"min": (-1.5, -1.5, 0), "max": (1.5, 1.5, 2.2)}, box((-0.9, 1.2, 0.375), (1.2, 0.6, 0.75))
    plan = plan_with(hoop, surface, table, *poles, bounds=cage, reference=path, safety=STILL)
    assert not quick_check(plan).errors
    for seed in range(4):
        assert len(crossings(plan.room.arena.obstacles[0], flown(plan, disturbance="uniform", seed=seed))) == 1


@pytest.mark.parametrize(("height", "safety"), [(0.3, {}), (0.2, STILL)])
def test_a_low_hover_is_accepted_and_held(height, safety):
    plan = plan_with(reference=hover((0, 0, height)), safety=safety)
    assert not quick_check(plan).errors
    records, _, clearances = fly_and_judge(plan, load_policy("sppof.onnx"), FlightSettings(disturbance="uniform"))
    assert np.mean([each.true_z for each in records if each.phase == "track"]) == pytest.approx(height, abs=0.02)
    assert (records[-1].outcome, clearances.min() >= 0.03) == ("completed", True)


def test_a_slot_that_holds_no_cell_of_the_grid_is_found():
    hall = {"min": (-6, -2, 0), "max": (6, 2, 6)}
    for middle in (0.95, 1.02):
        sides = [side | {"size": (0.1, 4, 12)} for side in wall_with_slot(NEEDED + 0.02, middle)]
        assert not quick_check(plan_with(*sides, bounds=hall, reference=line((-2, -1, 1), (2, -1, 1)))).errors


@pytest.mark.slow
@pytest.mark.parametrize(
    "reference",
    [
        line((-1.4, 0.2, 1.15), (1.4, 0.2, 1.15), 0.5),
        line((-1.4, 0.4, 1), (1.4, 0.4, 1), 0.5),
        line((-1.2, -1.2, 1), (1.2, 1.2, 1), 0.5),
        ACROSS | {"points": [(-1.2, -1, 1), (0, 0, 1), (-1.2, 1, 1)]},
        {"type": "circle", "center": (0, 0.9, 1), "radius": 0.7, "period": 14},
    ],
    ids=["off centre", "into the frame", "at an angle", "in and back", "on a lap"],
)
def test_the_detour_takes_a_gate_through_its_middle(reference):
    plan = plan_with(gate((0, 0, 1), (0.76, 0.9), bar=0.1), reference=reference)
    (frame,) = plan.room.arena.obstacles
    assert not quick_check(plan).errors
    assert np.abs(crossings(frame, plan.target.positions(np.arange(0, plan.target.span, 0.01)))[0]).max() < 0.01
    assert np.abs(crossings(frame, flown(plan))[0]).max() < 0.1


def test_a_gate_with_a_pole_in_its_mouth_is_an_error():
    plan = plan_with(gate((0, 0, 1), (0.76, 0.7)), capsule((0.05, 0, 0), (0.05, 0, 2)), reference=ACROSS)
    assert [error.code for error in quick_check(plan).errors] == ["gate_blocked"]


def test_the_racing_arena_is_flown_through_its_four_gates():
    arena = load_arena("race.yaml")
    points = flown(FlightPlan(Room(arena), Plant(), detour=True), disturbance="fan")
    assert [len(crossings(each, points)) for each in arena.obstacles if each.shape == "gate"] == [1, 1, 1, 1]


def test_the_clock_waits_for_a_slow_drone():
    plan = plan_with(reference=line((-1.4, 0, 1), (1.4, 0, 1), 1.0), safety={"max_speed": 0.3})
    flown(plan)


def test_the_clock_does_not_wait_long_for_a_moving_obstacle_that_stands_in_the_way():
    flown(plan_with(sphere((0, 0.3, 1), 0.2, body="cart", max_speed=0.1), reference=ACROSS), Follower())


def test_a_drone_that_never_left_has_not_arrived_at_the_end_of_a_round_trip():
    plan = plan_with(reference=ACROSS | {"points": [(-1, 0, 1), (1, 0, 1), (-1, 0, 1)]})

    class Stayer(Follower):
        def act(self, observation):
            return super().act((*observation[:7], -1, 0, 1, 0, 0, 0, 0))

    for duration in (None, 25.0):
        assert fly_and_judge(plan, Stayer(), FlightSettings(duration=duration))[0][-1].arrived == "false"


def test_a_flight_that_did_not_arrive_exits_with_1(tmp_path):
    code, summary = fly_command(tmp_path, {"reference": ACROSS, "obstacles": wall_with_slot(0.2)})
    assert (code, summary["outcome"], summary["arrived"], summary["ok"]) == (1, "completed", False, False)


@pytest.mark.parametrize("arena", [{}, {"reference": {"type": "figure8"}}, {"reference": ACROSS}])
def test_arrival_is_not_asked_of_a_hover_a_lap_or_a_flight_cut_short(tmp_path, arena):
    code, summary = fly_command(tmp_path, arena, "--duration", "1")
    assert (code, summary["arrived"], summary["ok"]) == (0, None, True)


@pytest.mark.parametrize(
    ("content", "keys"),
    [(POLYNOMIALS, {"offset": [0, 0, 1]}), (BARE_WAYPOINTS, {}), (TUM, {}), (FLOOR_TO_FLOOR, {})],
    ids=["polynomials", "waypoints", "TUM", "floor to floor"],
)
def test_a_trajectory_file_is_accepted_flown_and_verified(tmp_path, content, keys):
    (tmp_path / "path.txt").write_text(content)
    code, summary = fly_command(tmp_path, {"reference": {"type": "csv", "file": "path.txt", **keys}})
    assert (code, summary["arrived"]) == (0, True)
    assert not quick_check(FlightPlan(Room(load_arena(tmp_path / "room.yaml")), Plant(), detour=True)).errors
    (tmp_path / "path.txt").unlink()
    assert CliRunner().invoke(app, ["replay", str(tmp_path / "run.csv"), "--verify"]).exit_code == 0


def test_a_ramming_policy_on_a_path_is_given_up_on():
    records, _, clearances = fly_and_judge(plan_with(reference=ACROSS), Constant(0, 5, 0, 0), FlightSettings())
    assert (records[-1].outcome, records[-1].arrived) == ("completed", "false")
    assert clearances.min() >= 0.03
    assert records[-1].t < 30
