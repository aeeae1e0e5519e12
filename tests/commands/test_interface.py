"""Policies of other layouts, through the commands."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.policy.interfaces import preset_files
from tests.support.interfaces import hovering_policy

CIRCLE = """
bounds: {min: [-2, -2, 0], max: [2, 2, 2]}
reference: {type: circle, center: [0.5, 0, 0.6], radius: 0.5, period: 10}
"""
FLY = ("fly", "--sim", "--fast", "--arena", "room.yaml", "--duration", "4", "--log", "a.csv", "--json")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("room.yaml").write_text(CIRCLE)


def srlf(*arguments):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def assert_verifies_exactly():
    verified = json.loads(srlf("replay", "a.csv", "--verify", "--json"))["verification"]
    assert (verified["agrees"], verified["largest_gap"]) == (True, 0)


@pytest.mark.parametrize("name", [name for name in preset_files() if "lsy" not in name])
def test_each_preset_follows_a_circle_and_its_log_verifies_without_the_interface_file(name):
    Path("mine.yaml").write_text(srlf("interface", name))
    flown = json.loads(srlf(*FLY, "--policy", hovering_policy("a.onnx", name), "--interface", "mine.yaml"))
    assert flown["rms_error"] < (
        0.3 if name == "crazyflow-figure8" else 0.06
    )  # that one is given no velocity to follow
    Path("mine.yaml").unlink()
    assert_verifies_exactly()


def test_a_recurrent_flight_with_a_hold_verifies():
    policy = hovering_policy("a.onnx", "rotorpy-vel", state=("h_in", "h_out"), state_weights=[1e-4, 0, 0])
    srlf(*FLY, "--policy", policy, "--interface", "rotorpy-vel", "--fault", "pose_gap@7")
    assert ",hold," in Path("a.csv").read_text()
    assert_verifies_exactly()


def test_evaluate_flies_what_fly_flies():
    flags = ("--policy", hovering_policy("a.onnx", "pybullet-drones-pid"), "--interface", "pybullet-drones-pid")
    evaluated = srlf("evaluate", *flags, "--arena", "room.yaml", "--duration", "4", "--seeds", "1", "--json")
    assert json.loads(evaluated)["flights"][0]["rms_error"] == json.loads(srlf(*FLY, *flags))["rms_error"]


@pytest.mark.slow
def test_check_arena_warns_of_a_policy_under_the_wrong_preset():
    flags = ("--policy", hovering_policy("a.onnx", "aerial-gym-attitude"), "--interface", "aerial-gym-acc")
    result = CliRunner().invoke(app, ["check-arena", "room.yaml", *flags, "--model", "ideal", "--json"])
    assert "policy_flies_away" in [warning["code"] for warning in json.loads(result.stdout)["warnings"]]


def test_the_list_names_every_preset_and_a_file_shows_its_own():
    assert [line.split()[0] for line in srlf("interface").splitlines()] == list(preset_files())
    assert "rate: 100" in srlf(
        "interface", hovering_policy("a.onnx", "rotorpy-vel", metadata={"interface": "rotorpy-vel"})
    )
