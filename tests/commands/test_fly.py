import contextlib
import csv
import json
import re
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.commands.flying import preflight, terminal
from srlf_cli.safety.robust.qp import Solver
from tests.support.flights import BOUNDS
from tests.support.lab import Lab
from tests.support.lab_flight import lab_flags, run_srlf
from tests.support.policies import ramming_policy

QUICK = ("--sim", "--fast", "--duration", "1")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def never_connects(monkeypatch):
    monkeypatch.setattr(preflight, "HardwareBackend", lambda arena: pytest.fail("it went on to connect"))


def write_room(**sections):
    room = {"bounds": BOUNDS, "drone": {"uri": "udp://127.0.0.1:19850"}, "mocap": {}} | sections
    Path("room.yaml").write_text(yaml.safe_dump(room))
    return "room.yaml"


def srlf(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_it_names_its_files_prints_plain_progress_and_leaves_a_whole_log(tmp_path):
    result = srlf("fly", "--policy", "sppof.onnx", "--arena", "lab.yaml", *QUICK)
    assert result.exit_code == 0
    (log,) = (tmp_path / "logs").glob("*.csv")
    for expected in ("lab.yaml", "sppof.onnx", log.name, " takeoff ", " track ", " land ", "Completed"):
        assert expected in result.stdout
    assert "\x1b" not in result.output
    assert [rows_of(log)[index]["phase"] for index in (0, -1)] == ["takeoff", "off"]


def test_json_stands_alone_on_standard_output():
    result = srlf("fly", *QUICK, "--json", "--log", "a.csv")
    summary = json.loads(result.stdout)
    assert (summary["ok"], summary["outcome"], summary["log"], summary["track_ticks"]) == (
        True,
        "completed",
        "a.csv",
        20,
    )
    assert " takeoff " in result.stderr


def test_the_flags_reach_the_metadata_and_the_log_verifies(tmp_path):
    flags = ["--model", "ideal", "--filter", "paper", "--disturbance", "fan", "--seed", "4", "--no-detour"]
    srlf("fly", *QUICK, *flags, "--action-scale", "physical", "--fault", "pose_nan@4.5", "--log", "a.csv")
    settings = yaml.safe_load((tmp_path / "a.meta.yaml").read_text())["settings"]
    assert settings.pop("plant")["model"] == "ideal"
    assert settings == {
        **{"filter": "paper", "detour": False, "duration": 1.0, "action_scale": "physical", "sim": True},
        **{"disturbance": "fan", "seed": 4, "faults": ["pose_nan@4.5"], "poses": None, "interface": None},
    }
    assert any(row["inputs"] for row in rows_of(tmp_path / "a.csv"))
    assert srlf("replay", "a.csv", "--verify").exit_code == 0


@pytest.mark.parametrize(
    ("flags", "outcome"),
    [
        (["--fault", "pose_lost@3"], "failsafe"),
        (["--fault", "land_key@3"], "aborted"),
        (["--fault", "tumble@3"], "fell"),
        (["--fault", "cut_key@3"], "motors_cut"),
        (["--filter", "none", "--duration", "8"], "completed"),
    ],
)
def test_a_failsafe_an_abort_or_a_collision_exits_with_1(flags, outcome):
    result = srlf("fly", *QUICK, "--json", *flags)
    assert (result.exit_code, json.loads(result.stdout)["outcome"]) == (1, outcome)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--fast"], "Add --sim"),
        (["--filter", "none"], "Add --sim"),
        (["--model", "ideal"], "Add --sim"),
        (["--disturbance", "fan"], "Add --sim"),
        (["--fault", "tumble@3"], "Add --sim"),
        ([], "needs --arena"),
        (["--arena", "paper.yaml"], "drone.uri"),
        (["--sim", "--uri", "udp://127.0.0.1:1"], "--uri"),
        (["--sim", "--duration", "0"], "above 0"),
        (["--sim", "--duration", "nan"], "above 0"),
        (["--sim", "--fault", "gremlins@3"], "pose_lost"),
        (["--sim", "--fault", "obstacle_lost@3"], "`body`"),
        (["--sim", "--arena", "nowhere.yaml"], "no such file"),
        (["--sim", "--policy", "nothing.onnx"], "no such file"),
    ],
)
def test_bad_usage_exits_with_2_and_leaves_no_log(flags, says, tmp_path):
    result = srlf("fly", *flags)
    assert result.exit_code == 2
    assert says in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_log_is_overwritten_only_by_force(tmp_path):
    (tmp_path / "a.csv").write_text("precious")
    assert srlf("fly", *QUICK, "--log", "a.csv").exit_code == 2
    assert (tmp_path / "a.csv").read_text() == "precious"
    assert srlf("fly", *QUICK, "--log", "a.csv", "--force").exit_code == 0


@pytest.fixture
def unsafe_arena():
    """Its hover point is inside a ball."""
    return write_room(obstacles=[{"name": "[red]ball", "shape": "sphere", "center": [0, 0, 1], "radius": 0.2}])


def test_the_simulator_reports_arena_errors_and_flies_anyway(unsafe_arena):
    result = srlf("fly", "--arena", unsafe_arena, *QUICK, "--json")
    assert "Arena error" in result.stderr
    assert "[red]ball" in result.stderr
    assert json.loads(result.stdout)["track_ticks"] == 20


def test_a_real_flight_is_refused_on_an_arena_error_before_it_connects(unsafe_arena):
    result = srlf("fly", "--arena", unsafe_arena, "--yes")
    assert result.exit_code == 1
    assert "Not safe to fly" in result.stderr


@pytest.mark.realtime
def test_a_real_flight_is_refused_on_a_collision_in_rehearsal(tmp_path):
    flags = ("--filter", "paper", "--policy", ramming_policy("ram.onnx"), "--duration", "4", "--yes")
    with Lab() as lab:
        result = run_srlf("fly", *lab_flags(lab, tmp_path), *flags, folder=tmp_path)
    assert (result.returncode, lab.powered) == (1, [])
    assert re.search("rehearsal: disturbance .*: hit ", result.stderr)


@contextlib.contextmanager
def files_of_at_most(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(("share", "outcome", "events"), [(0.3, "failsafe", {"log_lost": 1}), (0.998, "completed", {})])
def test_a_disk_that_fills_up_lands_the_drone_and_says_so_even_at_the_last_row(tmp_path, share, outcome, events):
    srlf("fly", *QUICK, "--log", "whole.csv")
    with files_of_at_most(round(share * (tmp_path / "whole.csv").stat().st_size)):
        result = srlf("fly", *QUICK, "--json")
    summary = json.loads(result.stdout)
    assert (result.exit_code, summary["outcome"], summary["event_counts"]) == (1, outcome, events)
    assert "is not whole" in result.stderr


def test_a_display_that_raises_is_reported_and_the_flight_goes_on(monkeypatch):
    monkeypatch.setattr(terminal, "tracking_error", lambda record: 1 / 0)
    result = srlf("fly", *QUICK, "--json")
    (event,) = json.loads(result.stdout)["events"]
    assert (result.exit_code, event["name"]) == (0, "display_lost")
    assert "ZeroDivisionError" in event["message"]


def test_a_ctrl_c_that_the_solver_swallowed_still_lands(monkeypatch, tmp_path):
    solve, interrupts = Solver.solve, [True]

    def interrupted_once(solver, *problem):
        solver.was_interrupted |= bool(interrupts and interrupts.pop())
        return solve(solver, *problem)

    monkeypatch.setattr(Solver, "solve", interrupted_once)
    result = srlf("fly", "--sim", "--fast", "--no-detour", "--json", "--log", "a.csv")
    assert json.loads(result.stdout)["outcome"] == "aborted"
    assert "interrupted" in [row["filter"] for row in rows_of(tmp_path / "a.csv")]
    assert srlf("replay", "a.csv", "--verify").exit_code == 0


@pytest.mark.realtime
def test_a_paced_flight_is_the_same_flight_and_takes_its_time(tmp_path):
    flags = ("--sim", "--disturbance", "uniform", "--fault", "land_key@1.5")
    srlf("fly", *flags, "--fast", "--log", "fast.csv")
    srlf("fly", *flags, "--log", "paced.csv")
    fast, paced = (
        [row | {"compute_ms": ""} for row in rows_of(tmp_path / f"{name}.csv")] for name in ("fast", "paced")
    )
    assert fast == paced
    took = (tmp_path / "paced.csv").stat().st_mtime - (tmp_path / "paced.meta.yaml").stat().st_mtime
    assert took > float(paced[-1]["t"]) - 0.2
