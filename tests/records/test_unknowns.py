"""What a log cannot give is unknown, and what the room can add is computed."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from srlf_cli.arena.load import load_arena
from srlf_cli.commands.app import app
from srlf_cli.records.judging import JudgedLog
from srlf_cli.records.log_reader import Log
from srlf_cli.records.summary import summarise
from srlf_cli.views.summary import assumptions_verdict, verdict
from tests.support.records import record, simulated, write_log
from tests.support.rooms import box, line, room_with, sphere
from tests.support.trajectories import table

THROUGH_THE_EAST_SPHERE = table("t,x,y,z", np.arange(21) / 10, np.linspace(0.6, 1.4, 21), np.zeros(21), np.ones(21))
LAB = load_arena("lab.yaml")


@pytest.fixture
def bare(tmp_path):
    (tmp_path / "bare.csv").write_text(THROUGH_THE_EAST_SPHERE)
    return str(tmp_path / "bare.csv")


def replay(*arguments):
    result = CliRunner().invoke(app, ["replay", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    return result.stdout


def judged(folder, rows, *obstacles):
    (folder / "rows.csv").write_text(table("t,x,y,z", range(len(rows)), *np.transpose(rows)))
    return JudgedLog(Log(folder / "rows.csv", room_with(*obstacles).arena)).summary()


def test_positions_alone_give_nothing_but_their_length(bare):
    known = {name for name, value in json.loads(replay(bare, "--json")).items() if value is not None}
    assert known == {"duration", "ticks", "assumptions_broken", "log", "cut_off", "notes"}
    assert "Collisions unknown" in " ".join(replay(bare, "--summary").split())


def test_with_the_arena_the_collision_is_found(bare):
    figures = json.loads(replay(bare, "--json", "--arena", "lab.yaml"))
    assert (figures["collisions"], figures["ok"], figures["nearest"]) == (1, False, "east")
    assert (figures["min_clearance"], figures["clearance_source"]) == (
        pytest.approx(-0.1 - LAB.drone.radius),
        "computed",
    )


def test_the_comparison_and_the_report_claim_no_more(bare, tmp_path):
    text = " ".join(replay(bare, bare, "--report", tmp_path / "both.html").split())
    for claim in ("Collisions unknown unknown", "Events - -", "Outcome - -", "not known for"):
        assert claim in text
    assert "Infeasible" not in text
    page = (tmp_path / "both.html").read_text(encoding="utf-8").partition("<script>")[0]
    assert "Not logged in" in page
    assert "None" not in page


def test_a_thin_sheet_between_two_rows_is_hit(tmp_path):
    assert judged(tmp_path, [(-1, 0, 1), (1, 0, 1)], box((0.13, 0, 1), (0.002, 1, 1))).collisions == 1


def test_without_phases_the_floor_counts_only_between_take_off_and_landing(tmp_path):
    assert judged(tmp_path, [(0, 0, z) for z in (0.03, 1, 1, 0.03)]).collisions == 0
    assert judged(tmp_path, [(0, 0, z) for z in (0.03, 1, 0.03, 1, 0.03)]).collisions == 1
    assert judged(tmp_path, [(0, 0, z) for z in (0.53, 1, 0.53)], box((0, 0, 0.25), (1, 1, 0.5))).collisions == 0


def test_a_moving_obstacle_that_was_not_logged_leaves_collisions_unknown(tmp_path):
    summary = judged(tmp_path, [(0, 0, 1), (1, 0, 1)], sphere((1, 1, 1), body="wand", max_speed=1))
    assert (summary.collisions, summary.below_margin_ticks) == (None, None)


def test_no_collision_in_a_part_of_the_ticks_is_not_none():
    summary = summarise([record(), record(clearance=np.nan), record(outcome="completed")], 0.03)
    assert (summary.collisions, summary.as_dict()["ok"], verdict(summary).level) == (None, None, "warning")


def test_a_flight_that_did_not_arrive_is_not_ok():
    summary = summarise([record(outcome="completed", arrived="false")], 0.03)
    assert (summary.arrived, summary.ok, verdict(summary).level) == (False, False, "bad")


@pytest.mark.parametrize(("x", "arrived"), [(0.95, True), (-0.3, False)])
def test_arrival_is_worked_out_for_a_log_with_no_such_column(tmp_path, x, arrived):
    rows = [record(x=x, ref_x=1.0), record(1.0, phase="off", outcome="completed")]
    path = write_log(tmp_path / "old.csv", rows, room_with(reference=line((-1, 0, 1), (1, 0, 1))).arena)
    path.write_text(path.read_text().replace("arrived", "other"))
    assert JudgedLog(Log(path)).summary().arrived is arrived


@pytest.mark.parametrize(
    ("change", "broken"),
    [({}, ()), ({"push": 1.6}, ("push",)), ({"pose_age": 0.4}, ("pose_age",)), ({"thrust": 65535.0}, ("thrust",))],
)
def test_each_assumption_is_judged(change, broken):
    healthy = {"push": 0.4, "pose_age": 0.01, "thrust": 44000.0}
    records = [record(phase="takeoff", **healthy | {"push": 9.0, "thrust": 65535.0})]
    records += [record(tick / 20, **healthy | change) for tick in range(1, 21)]
    summary = summarise([*records[:-1], records[-1]._replace(outcome="completed")], arena=LAB)
    assert (summary.assumptions_held, summary.assumptions_broken) == (not broken, broken)
    assert summary.thrust_ceiling_s == pytest.approx(1.0 if broken == ("thrust",) else 0.0)
    assert ("did not hold" in assumptions_verdict(summary).text) == bool(broken)


def test_assumptions_are_unknown_without_their_columns_or_the_room():
    assert summarise([record(pose_age=0.01)], arena=LAB).assumptions_held is None
    assert summarise([record(push=0.1, pose_age=0.01, thrust=4e4)]).assumptions_held is None


@pytest.mark.parametrize("disturbance", ["none", "fan"])
def test_the_assumptions_hold_in_a_simulated_flight_within_the_bound(disturbance):
    summary = summarise(simulated(duration=8.0, disturbance=disturbance)[1], arena=LAB)
    assert summary.assumptions_held
    assert (summary.max_push > 0.5) == (disturbance == "fan")
