"""Goals, courses and gates, from the command line."""

import json
import math

import pytest
import yaml
from typer.testing import CliRunner

from benchmarks.hostile import POLICIES, hostile_policy
from benchmarks.judge import fly_and_judge
from srlf_cli.api import Arena, check_arena
from srlf_cli.arena.room import Room
from srlf_cli.commands.app import app
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.records.log_reader import Log
from srlf_cli.safety.plant import Plant
from srlf_cli.views.terminal.player import Player
from tests.support.python_policies import DODGER, RACER, written
from tests.support.rooms import box, gate, line
from tests.support.screens import screen
from tests.support.tasks import COURSE, GOAL


@pytest.fixture
def fly(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def fly(keys, *flags):
        (tmp_path / "room.yaml").write_text(yaml.safe_dump(json.loads(json.dumps(keys))))
        result = CliRunner().invoke(
            app, ["fly", "--sim", "--fast", "--json", "--arena", "room.yaml", "--log", "run.csv", "--force", *flags]
        )
        return result.exit_code, json.loads(result.stdout)

    return fly


def test_the_policy_and_not_srlf_crosses_the_room_to_a_goal(fly, tmp_path):
    code, summary = fly(GOAL, "--policy", written(tmp_path, DODGER))
    tracked = [each for each in Log(tmp_path / "run.csv").records() if each.phase == "track"]
    reached = next(each for each in tracked if math.dist(each.flown_position, (0.9, 0, 1)) <= 0.1)
    assert (code, summary["success"], summary["gates_passed"]) == (0, True, None)
    assert math.dist(tracked[0].flown_position, (-0.9, -0.1, 1)) < 0.1
    assert summary["time_to_success"] == pytest.approx(reached.t - tracked[0].t)
    assert CliRunner().invoke(app, ["replay", "run.csv", "--verify"]).exit_code == 0


def test_a_goal_that_is_not_reached_in_time_is_no_success(fly):
    code, summary = fly(GOAL | {"reference": GOAL["reference"] | {"timeout": 1}})
    assert (code, summary["outcome"], summary["success"], summary["time_to_success"]) == (1, "completed", False, None)


def test_a_goal_that_is_reached_through_a_pole_is_no_success(fly):
    _, summary = fly(GOAL, "--filter", "none")
    assert (summary["collisions"], summary["success"]) == (1, False)


def test_a_course_is_flown_by_a_policy_that_sees_its_gates(fly, tmp_path):
    code, summary = fly(COURSE, "--policy", written(tmp_path, RACER), "--disturbance", "uniform")
    assert (code, summary["success"], summary["gates_passed"], summary["gates_missed"]) == (0, True, 2, 0)
    log = Log(tmp_path / "run.csv")
    player = Player(list(log.records()), log.arena, "run.csv")
    player.press("end")
    assert f"gates 2/2, success in {summary['time_to_success']:.1f} s" in screen(player.dashboard, 120, 40)


LSY = """
import numpy as np

def act(obs):
    gate = int(obs["target_gate"])
    x, y, z, w = obs["gates_quat"][gate]
    normal, offset = np.array([1 - 2 * z * z, 2 * w * z, 0]), obs["gates_pos"][gate] - obs["pos"]
    aim = offset + normal * (0.4 if np.linalg.norm(np.cross(offset, normal)) < 0.08 else -0.6)
    aim *= min(0.5 / np.linalg.norm(aim), 1)
    ax, ay, az = 4 * (1.5 * aim - obs["vel"])
    return %s
"""


@pytest.mark.parametrize(
    ("preset", "action"),
    [
        ("lsy-state", "*(obs['pos'] + aim), *np.zeros(10)"),
        ("lsy-attitude", "-ay / 9.81, ax / 9.81, 0, 0.04338 * (9.81 + az)"),
    ],
)
def test_a_controller_in_the_racing_environments_terms_flies_a_course(fly, tmp_path, preset, action):
    code, summary = fly(COURSE, "--policy", written(tmp_path, LSY % action), "--interface", preset)
    assert (code, summary["gates_passed"]) == (0, 2)


def test_the_gates_that_a_course_leaves_are_missed(fly):
    code, summary = fly(COURSE, "--duration", "3")
    assert (code, summary["success"], summary["gates_passed"], summary["gates_missed"]) == (1, False, 1, 1)


@pytest.mark.parametrize(
    ("opening", "expected"), [(0.45, (1, 0, 1)), (0.8, (0, 1, 0))], ids=["flown over", "flown through"]
)
def test_a_path_through_a_gate_passes_or_misses_it(fly, opening, expected):
    path = {
        "reference": line((-0.8, 0, 1), (0.8, 0, 1), 0.5),
        "obstacles": [gate((0, 0, 1), (opening, opening), bar=0.03)],
    }
    code, summary = fly({"bounds": {"min": (-1.5, -1.5, 0), "max": (1.5, 1.5, 2.2)}} | path)
    assert (code, summary["gates_passed"], summary["gates_missed"]) == expected
    assert summary["arrived"]


@pytest.mark.parametrize(
    ("keys", "codes"),
    [
        pytest.param(GOAL, [], id="goal"),
        pytest.param(COURSE, [], id="course"),
        pytest.param(GOAL | {"obstacles": [box((0, 0, 1), (0.1, 4, 2))]}, ["unreachable"], id="a wall between"),
        pytest.param(GOAL | {"obstacles": [box((1.1, 0, 1), (0.1, 1, 1))]}, ["hover_unsafe"], id="goal at a wall"),
        pytest.param(COURSE | {"safety": {"disturbance": 1}}, ["gate_too_narrow"] * 2, id="narrow gates"),
    ],
)
def test_the_check_says_whether_a_way_exists(keys, codes):
    assert [finding.code for finding in check_arena(Arena(**keys)).errors] == codes


@pytest.mark.slow
@pytest.mark.parametrize("keys", [GOAL, COURSE], ids=["goal", "course"])
@pytest.mark.parametrize("name", POLICIES)
def test_hostile_policies_keep_the_margin_in_a_task(keys, name):
    plan = FlightPlan(Room(Arena(**keys)), Plant(), detour=True)
    settings = FlightSettings(disturbance="worst", duration=12)
    records, _, clearances = fly_and_judge(plan, hostile_policy(name, plan.room.arena, 0), settings)
    assert (records[-1].outcome, clearances.min() >= 0.03) == ("completed", True)
