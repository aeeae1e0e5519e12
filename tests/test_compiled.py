"""The compiled modules give what their source gives, and never stand in for a source that has changed."""

import importlib
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import srlf_cli
from srlf_cli import compiled
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust import RobustFilter

ROOT = Path(__file__).parents[1]
needs_compiled = pytest.mark.skipif(not srlf_cli.IS_COMPILED, reason="python hatch_build.py compiles them")

WHICH = """
import importlib, srlf_cli.compiled
print(*{importlib.import_module(name).__file__.rpartition(".")[2] for name in srlf_cli.compiled.MODULES})
"""
FLIGHTS = """
from benchmarks.safety import fly, plan_for
from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.safety.plan import FlightPlan
for part, job in (("reversing", 1), ("reversing", 3), ("lighthouse", 2), ("streams_mixed", 4)):
    plan, case = plan_for(part, job)
    print(fly(plan, 10 * job, part, case, seconds=8))
print(fly(FlightPlan(Room(load_arena("race.yaml")), plan.plant, detour=False), 0, seconds=8))
"""


def output_of(script, folder=ROOT, **variables):
    environment = os.environ | {"PYTHONPATH": str(folder)} | variables
    return subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=environment, text=True)


@needs_compiled
def test_both_forms_fly_the_same_flights_to_the_last_bit():
    kind, *flights = output_of(WHICH + FLIGHTS).splitlines()
    assert (kind, len(flights)) == ("so", 5)
    assert output_of(WHICH + FLIGHTS, SRLF_PLAIN_PYTHON="1").splitlines() == ["py", *flights]


@needs_compiled
@pytest.mark.parametrize("changed", ["safety/planes.py", "specs/airframes.py", "_compiled/library__mypyc.*"])
def test_the_source_is_used_after_an_edit_or_when_the_library_does_not_load(changed, tmp_path):
    shutil.copytree(ROOT / "srlf_cli", tmp_path / "srlf_cli")
    assert output_of(WHICH, tmp_path) == "so\n"
    (path,) = (tmp_path / "srlf_cli").glob(changed)
    path.write_bytes(b"# edited\n" + path.read_bytes())
    assert output_of(WHICH, tmp_path) == "py\n"


@pytest.mark.parametrize("name", compiled.MODULES)
def test_no_compiled_module_has_a_final_tuple(name):
    """mypyc 2.5 compiles a final tuple of floats without a word, and then raises NameError where it is used."""
    source = (ROOT / name.replace(".", "/")).with_suffix(".py").read_text(encoding="utf-8")
    finals = re.findall(r"^(\w+): Final", source, flags=re.MULTILINE)
    assert all(isinstance(getattr(importlib.import_module(name), each), int | float) for each in finals)


def test_a_filter_can_be_sent_to_another_process_and_takes_any_sequences():
    safety = RobustFilter(Room(load_arena("race.yaml")), Plant())
    safety.apply((0.0, 0.0, 1.0), (0.0, 0.0, 0.0), (0.1, 0.0, 0.0))
    copy = pickle.loads(pickle.dumps(safety))
    assert copy.apply([0, 0, 1], [0, 0, 0], [1, 0, 0]) == safety.apply((0.0, 0.0, 1.0), (0.0,) * 3, (1.0, 0.0, 0.0))
