"""What release 0.1 offered still works. fixtures/release-0.1 records that offer, and is never rewritten."""

import ast
import functools
import importlib
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
import yaml
from typer.testing import CliRunner

from srlf_cli.api import check_arena, load_arena
from srlf_cli.commands.app import app
from srlf_cli.flight.policy import load_policy
from tests.support.lab_flight import run_srlf
from tests.support.surface import key_paths, parameters, takes_every_call

ROOT = Path(__file__).parents[1]
RELEASE, VERSION_1 = ROOT / "tests" / "fixtures" / "release-0.1", ROOT / "tests" / "fixtures" / "v1"
NAMES = dict(line.split(": ") for line in (RELEASE / "names.txt").read_text(encoding="utf-8").splitlines())
COMMANDS = yaml.safe_load((RELEASE / "commands.yaml").read_text(encoding="utf-8"))
EXAMPLES = yaml.safe_load((RELEASE / "examples.yaml").read_text(encoding="utf-8"))

# Inner parts that the manual never named, and that have no successor to stand for them.
RETIRED = {
    *(f"srlf_cli.safety.barriers.Constraints.{name}" for name in ("cover", "add_nearest_planes")),
    *(f"srlf_cli.safety.barriers.Constraints.{name}" for name in ("margin_rows", "standoff_rows")),
    *(f"srlf_cli.safety.envelope.{name}" for name in ("AxisModel", "Tuning", "Standoff")),
    "srlf_cli.safety.limits.Limits.cuts",
    "srlf_cli.safety.speed_limit.speed_limit_rows",
}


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


@functools.cache
def assigned_today():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "srlf_cli").rglob("*.py"))
    statements = (node for tree in trees for node in tree.body if isinstance(node, ast.Assign | ast.AnnAssign))
    names = (node for statement in statements for node in ast.walk(statement) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def broken_names(module_name, entries):
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError:
        module = None
    for entry in entries.split(", "):
        name, signature = re.fullmatch(r"([\w.]+)(?:\((.*)\))?", entry).groups()
        if {module_name, f"{module_name}.{name.partition('.')[0]}", f"{module_name}.{name}"} & RETIRED:
            continue
        try:
            found = functools.reduce(getattr, name.split("."), module)
        except AttributeError:
            # An inner constant may go with the code that used it, but one that moved must still be found.
            if not name.isupper() or name in assigned_today() or module_name == "srlf_cli.api":
                yield f"{module_name}.{name} is gone"
            continue
        if signature is not None and not takes_every_call(now := parameters(found), signature.split()):
            yield f"{module_name}.{name} took ({signature}) and takes ({' '.join(now)})"


def test_every_public_name_is_where_it_was_and_takes_the_same_arguments():
    broken = [problem for module, entries in NAMES.items() for problem in broken_names(module, entries)]
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    ("now", "kept"),
    [("a b= c=", True), ("a= b= * c=", True), ("a b", False), ("b= a=", False), ("a * b=", False), ("a b= * c", False)],
)
def test_a_changed_signature_is_judged_by_the_calls_that_it_allowed(now, kept):
    assert takes_every_call(now.split(), ["a", "b="]) is kept


def test_every_command_keeps_its_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in COMMANDS["flags"].items():
        assert set(flags) <= {flag for parameter in commands[name].params for flag in parameter.opts}, name


def test_every_json_key_is_still_given(users_folder):
    for line, keys in COMMANDS["json"].items():
        result = srlf(line)
        assert result.exit_code == 0, f"{line}\n{result.output}"
        assert set(keys) - key_paths(json.loads(result.stdout)) == set(), line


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
