"""What earlier releases offered still works. fixtures/release-* record that offer, and are never rewritten."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
import typer
import yaml
from typer.testing import CliRunner

from srlf_cli.api import check_arena, load_arena
from srlf_cli.commands.app import app
from srlf_cli.policy.loaded import load_policy
from tests.support.lab_flight import run_srlf
from tests.support.surface import key_paths

ROOT = Path(__file__).parents[1]
RELEASE, VERSION_1 = ROOT / "tests" / "fixtures" / "release-0.1", ROOT / "tests" / "fixtures" / "v1"
SECOND = ROOT / "tests" / "fixtures" / "release-0.2"
COMMANDS = yaml.safe_load((RELEASE / "commands.yaml").read_text(encoding="utf-8"))
EXAMPLES = yaml.safe_load((RELEASE / "examples.yaml").read_text(encoding="utf-8"))


@pytest.fixture
def users_folder(tmp_path, monkeypatch):
    """The release's arenas, policy and a log of its format, which a bare name finds before today's."""
    for name in ("arenas", "policies"):
        shutil.copytree(RELEASE / name, tmp_path / name)
    shutil.copytree(VERSION_1, tmp_path / "logs")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def srlf(line):
    return CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)


def test_every_command_keeps_its_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in COMMANDS["flags"].items():
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}, name


@pytest.mark.slow
def test_every_json_key_is_still_given(users_folder):
    for line, keys in COMMANDS["json"].items():
        result = srlf(line)
        assert result.exit_code == 0, f"{line}\n{result.output}"
        assert set(keys) - key_paths(json.loads(result.stdout)) == set(), line


@pytest.mark.slow
@pytest.mark.parametrize("page", EXAMPLES)
def test_the_manuals_examples_still_run(page, users_folder):
    for ((language, text),) in map(dict.items, EXAMPLES[page]):
        if language == "python":
            exec(text, {})
        elif language == "yaml":
            Path("room.yaml").write_text(text, encoding="utf-8")
            assert not check_arena(load_arena("room.yaml")).errors, text
        for line in text.splitlines() if language == "sh" else ():
            if line.startswith("srlf emulate"):  # it takes over the process's signals
                assert run_srlf(*line.split()[1:], folder=users_folder).returncode == 0, line
            else:
                result = srlf(line.removeprefix("srlf "))
                assert result.exit_code == 0, f"{line}\n{result.output}"


@pytest.mark.parametrize("flags", ["--arena paper.yaml --model ideal", "--arena logs/arena.yaml"])
def test_the_stored_arenas_fly_with_the_stored_policy(flags, users_folder):
    flown = json.loads(srlf(f"fly --sim --fast --duration 3 --json {flags}").stdout)
    assert (flown["outcome"], flown["collisions"], flown["below_margin_ticks"]) == ("completed", 0, 0)


def test_the_stored_policy_acts_as_it_did():
    action = load_policy(RELEASE / "policies" / "sppof.onnx").act(
        [0.1, -0.2, 0.9, 0.3, 0, 0.1, 0.5, 0, 0, 1, 0.2, 0.1, 0, 0.2]
    )
    assert action == pytest.approx((-1.07211, 2.37612, 0.48055, -1.04720), abs=1e-4)


def test_the_stored_log_gives_the_figures_that_it_gave(users_folder):
    summary = json.loads(srlf("replay logs/run.csv --json").stdout)
    then = {"ok": True, "collisions": 0, "min_clearance": 0.2847421, "rms_error": 0.027547, "ticks": 137}
    assert {key: summary[key] for key in then} == pytest.approx(then, abs=1e-6)
    assert summary["notes"] == []


def test_verifying_the_stored_log_says_that_the_filter_has_changed(users_folder):
    result = srlf("replay logs/run.csv --verify")
    assert (result.exit_code, "the filter has changed since" in " ".join(result.output.split())) == (1, True)
    assert srlf("fly --sim --fast --duration 1 --log today.csv").exit_code == 0
    assert not json.loads(srlf("replay today.csv --verify --json").stdout)["verification"]["filter_changed"]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((SECOND / "arenas").iterdir()), ids=lambda path: path.name)
def test_the_arenas_of_release_0_2_are_accepted_and_flown(path, users_folder):
    assert not check_arena(load_arena(path)).errors
    assert json.loads(srlf(f"fly --sim --fast --json --arena '{path}'").stdout)["ok"]


def test_the_log_of_release_0_2_is_whole_and_says_that_the_filter_has_changed(users_folder):
    summary = json.loads(srlf(f"replay '{SECOND / 'run.csv'}' --json --verify").stdout)
    then = {"ok": True, "min_clearance": 0.239, "rms_error": 0.344, "ticks": 221, "assumptions_held": True}
    assert {key: summary[key] for key in then} == pytest.approx(then, abs=1e-3)
    assert (summary["tube_use"], summary["notes"], summary["verification"]["filter_changed"]) == (None, [], True)
