import json
import re

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

from benchmarks.judge import fly_and_judge
from srlf_cli.checks.arena import full_check, quick_check
from srlf_cli.commands.app import app
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.gaps import width_needed
from srlf_cli.policy.loaded import load_policy
from srlf_cli.specs.airframes import AIRFRAMES
from tests.support.rooms import BOUNDS, box, cylinder, hover, line, plan_with, sphere


def circle(radius, period):
    return {"type": "circle", "center": (0, 0, 1), "radius": radius, "period": period}


def error(plan, code):
    (finding,) = [finding for finding in quick_check(plan).errors if finding.code == code]
    return finding


def suggested(finding, pattern):
    return yaml.safe_load(re.search(pattern + r" (\[.*?\]|[\d.]*\d)", finding.fix)[1])


def check_arena(*arguments):
    return CliRunner().invoke(app, ["check-arena", *arguments])


def test_an_unsafe_hover_point_is_named_and_the_suggested_one_is_safe():
    ball = sphere((0, 0, 1), name="ball")
    finding = error(plan_with(ball, reference=hover((0.15, 0, 1))), "hover_unsafe")
    assert (finding.obstacles, finding.position) == (("ball",), (0.15, 0, 1))
    assert not quick_check(plan_with(ball, reference=hover(suggested(finding, ", to")))).errors


def test_a_start_in_an_obstacle_or_under_one_is_an_error():
    assert error(plan_with(sphere((1, 0, 1)), reference=circle(1, 20)), "start_unsafe").obstacles == ("sphere 1",)
    shelf = box((1, 1, 0.3), (0.5, 0.5, 0.02), name="shelf")
    assert error(plan_with(shelf, drone={"start": (1, 1, 0)}), "start_unsafe").obstacles == ("shelf",)


def test_a_reference_that_leaves_the_bounds_is_an_error_at_its_furthest_point():
    finding = error(plan_with(reference={**circle(1, 30), "center": (0, 1.2, 1)}), "out_of_bounds")
    assert finding.obstacles == ("wall +y",)
    assert finding.position == pytest.approx((0, 2.2, 1), abs=0.02)


@pytest.mark.parametrize(("reference", "code"), [(circle(1.2, 4.5), "too_fast"), (circle(0.3, 1.8), "too_sharp")])
def test_a_reference_beyond_the_limits_passes_at_the_suggested_period(reference, code):
    period = suggested(error(plan_with(reference=reference), code), "period to")
    assert not quick_check(plan_with(reference=reference | {"period": period})).errors
    assert error(plan_with(reference=reference | {"period": 0.9 * period}), code)


def test_too_much_disturbance_passes_at_the_suggested_bound():
    bound = suggested(error(plan_with(safety={"disturbance": 2}), "no_authority"), "disturbance to")
    assert not quick_check(plan_with(safety={"disturbance": bound})).errors
    assert error(plan_with(safety={"disturbance": bound + 0.02}), "no_authority")


def test_an_aircraft_outside_the_covered_range_is_pointed_out():
    assert "upward" in error(plan_with(drone={"mass": 0.045}), "no_authority").message
    assert [finding.code for finding in quick_check(plan_with(drone={"delay": 0.1})).findings] == [
        "aircraft_not_covered"
    ]


def test_what_it_calls_unreachable_is_not_reached_in_simulation():
    screen, passable = box((0.5, 0, 1), (0.002, 4, 2), name="screen"), sphere((-0.8, 0, 1))
    plan = plan_with(passable, screen, reference=line((-1.5, 0, 1), (1.5, 0, 1)))
    assert error(plan, "unreachable").obstacles == ("screen",)
    _, points, clearances = fly_and_judge(plan, load_policy("sppof.onnx"), FlightSettings())
    assert 0 < points[:, 0].max() < 0.5
    assert clearances.min() >= 0.03


def test_a_moving_obstacle_must_keep_to_its_declared_speed_and_be_slower_than_the_drone():
    speeding = sphere((1, 1, 1), max_speed=0.3, motion=line((0, 0, 0), (-2, 0, 0), 0.6))
    assert suggested(error(plan_with(speeding), "obstacle_too_fast"), "max_speed to") == 0.6
    assert error(plan_with(sphere((1, 1, 1), max_speed=2, body="ball")), "obstacle_too_fast")


@pytest.mark.slow
@pytest.mark.parametrize("airframe", AIRFRAMES)
def test_each_airframe_is_held_to_its_own_range_of_mass(airframe):
    lightest, heaviest = AIRFRAMES[airframe].mass_range
    for mass, codes in ((lightest, []), (heaviest, []), (lightest - 0.001, ["aircraft_not_covered"])):
        findings = quick_check(plan_with(drone={"airframe": airframe, "mass": mass})).findings
        assert [finding.code for finding in findings] == codes


def test_under_lighthouse_a_room_is_flown_in_calm_air_but_a_tracked_obstacle_needs_mocap():
    bound = suggested(error(plan_with(positioning="lighthouse"), "no_authority"), "disturbance to")
    calm = plan_with(positioning="lighthouse", reference=circle(0.8, 20), safety={"disturbance": bound})
    assert (bound, quick_check(calm).errors) == (0.59, [])
    plan = plan_with(sphere((1, 1, 1), body="wand", max_speed=0.5), positioning="lighthouse")
    assert "tracked obstacles need mocap" in error(plan, "needs_mocap").message


@pytest.mark.parametrize("seconds", [1.0, 2.5])
def test_a_file_that_is_too_fast_passes_at_the_suggested_time_scale(seconds):
    angles = np.linspace(0, 2 * np.pi, 60)
    rows = np.column_stack([angles * seconds / 2 / np.pi, np.sin(angles), 0.5 * np.sin(2 * angles), np.ones(60)])
    reference = {"type": "csv", "file": "eight.csv", "rows": rows.tolist(), "time_scale": 1.2}
    (scale,) = {suggested(each, "time_scale to") for each in quick_check(plan_with(reference=reference)).errors}
    assert not quick_check(plan_with(reference=reference | {"time_scale": scale})).errors
    assert quick_check(plan_with(reference=reference | {"time_scale": 0.85 * scale})).errors


def test_a_narrow_gap_is_a_warning_with_its_width():
    pair = [box((1, side, 1), (0.2, 0.2, 0.2), name=name) for side, name in ((0.25, "left"), (-0.25, "right"))]
    (finding,) = full_check(plan_with(*pair)).findings
    assert (finding.severity, finding.obstacles) == ("warning", ("left", "right"))
    assert "0.30 m gap" in finding.message
    assert suggested(finding, "widen it to") == pytest.approx(width_needed(plan_with().envelope, (0, 1, 0)), abs=0.01)


def test_the_gaps_between_a_gate_and_a_wall_are_one_warning():
    gate = {"name": "hoop", "shape": "gate", "center": (1.2, 0, 1), "opening": (0.9, 0.9), "yaw_deg": 90}
    pairs = [each.obstacles for each in full_check(plan_with(gate)).findings if each.code == "narrow_gap"]
    assert pairs.count(("hoop", "wall +x")) == 1


FURNISHED = {
    "bounds": {"min": (-1, -2, 0), "max": (1, 2.4, 2)},
    "reference": line((0, -1.4, 0.8), (0, 1.8, 0.8), 0.4),
}
POLES = [(-0.6, -0.3), (0, -0.3), (0.6, -0.3), (0.72, 0.45), (-0.72, 0.45)]


@pytest.mark.slow
def test_it_names_the_gap_that_blocks_and_each_piece_of_its_advice_makes_the_room_pass():
    def check(places=POLES, **keys):
        return full_check(plan_with(*(cylinder((*place, 1), 0.05, 2) for place in places), **FURNISHED, **keys))

    (finding,) = check().errors
    assert "0.50 m gap" in finding.fix  # the wider ones behind it are too narrow as well, but are not in the way
    moved, move = int(re.search(r"moving cylinder (\d)", finding.fix)[1]) - 1, suggested(finding, r"\d by")
    assert not check([np.add(place, move[:2]) if index == moved else place for index, place in enumerate(POLES)]).errors
    assert not check(safety={"disturbance": suggested(finding, "disturbance to")}).errors
    assert "srlf calibrate" in finding.fix
    assert not check(drone={"calibrated": True}).errors


@pytest.mark.slow
def test_two_narrow_gaps_in_a_row_are_not_told_that_widening_one_will_do():
    walls = [box((x, side * 2.25, 1), (0.1, 4, 2)) for x in (-0.5, 0.5) for side in (-1, 1)]
    (finding,) = full_check(plan_with(*walls, reference=line((-1.5, 0, 1), (1.5, 0, 1)))).errors
    assert "widen" not in finding.fix
    calm = {"disturbance": suggested(finding, "disturbance to")}
    assert not full_check(plan_with(*walls, reference=line((-1.5, 0, 1), (1.5, 0, 1)), safety=calm)).errors


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["race.yaml"],
        ["brushless.yaml"],
        ["lighthouse.yaml"],
        ["paper.yaml"],
        ["--arena", "paper.yaml", "--model", "ideal"],
    ],
)
def test_the_shipped_arenas_are_accepted(arguments):
    result = check_arena(*arguments, "--json")
    report = json.loads(result.stdout)
    assert (result.exit_code, report["ok"], report["errors"]) == (0, True, [])
    assert "detour" in [warning["code"] for warning in report["warnings"]]


@pytest.mark.slow
def test_a_policy_is_rehearsed_under_each_disturbance():
    rehearsals = json.loads(check_arena("--policy", "sppof.onnx", "--json").stdout)["rehearsals"]
    assert [rehearsal["disturbance"] for rehearsal in rehearsals] == ["none", "uniform", "fan", "worst"]
    assert all(rehearsal["ok"] and rehearsal["min_clearance"] >= 0.03 for rehearsal in rehearsals)


def test_a_refusal_exits_with_1_and_shows_names_as_text(tmp_path):
    path = tmp_path / "room.yaml"
    path.write_text(json.dumps({"bounds": BOUNDS, "obstacles": [sphere((0, 0, 1), name="[red]x\x1b[2J")]}))
    result = check_arena(str(path))
    assert result.exit_code == 1
    assert r"[red]x\x1b[2J" in result.stdout
    assert "\x1b[2J" not in result.stdout
    assert "Refused: 1 error" in result.stdout


@pytest.mark.parametrize(
    "arguments", [["nowhere.yaml"], ["lab.yaml", "--arena", "paper.yaml"], ["--policy", "no.onnx"]]
)
def test_bad_usage_exits_with_2(arguments):
    result = check_arena(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert arguments[-1] in result.stderr


def test_a_hover_that_only_still_air_leaves_room_for_is_told_so():
    def fix(height, **keys):
        return next(each.fix for each in full_check(plan_with(reference=hover((0, 0, height)), **keys)).errors)

    assert "lower safety.disturbance to 0.5" in fix(0.2)
    assert not full_check(plan_with(reference=hover((0, 0, 0.2)), safety={"disturbance": 0.5})).errors
    assert "disturbance" not in fix(0.15)
