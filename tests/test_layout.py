"""Imports run one way and start-up stays light."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each may import those in the layers above it.
LAYERS = [
    {"specs", "files", "geometry"},
    {"poses"},
    {"arena"},
    {"safety"},
    {"planning", "policy"},
    {"flight"},
    {"hardware", "sim"},
    {"records"},
    {"checks"},
    {"views"},
    {"learn"},
]
MAY_IMPORT = {name: set().union(*LAYERS[:level]) - {"hardware"} for level, names in enumerate(LAYERS) for name in names}


def imported_by(package):
    for path in (ROOT / "srlf_cli" / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


def modules_after(*arguments, cwd):
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
    script += "from srlf_cli.__main__ import main; main()"
    output = subprocess.check_output([sys.executable, "-c", script, *arguments], cwd=cwd, text=True)
    return set(output.splitlines()[-1].split())


@pytest.mark.parametrize("package", sorted(MAY_IMPORT))
def test_imports_run_one_way(package):
    modules = set(imported_by(package))
    packages = {name.split(".")[1] for name in modules if name.startswith("srlf_cli.")}
    assert packages <= MAY_IMPORT[package] | {package}
    assert package == "learn" or not {name.split(".")[0] for name in modules} & {"torch", "stable_baselines3"}


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    paths = [*(ROOT / "srlf_cli").rglob("*.py"), *(ROOT / "benchmarks").rglob("*.py")]
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path for path in paths}
    graph = {name: set() for name in modules}
    for name, path in modules.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                parts = (f"{node.module}.{alias.name}" for alias in node.names)
                graph[name] |= {part if part in modules else node.module for part in parts}
        graph[name].discard(name)  # a script imports itself by name, so that its workers can
    assert "srlf_cli.flight.mission.phases" in graph["srlf_cli.flight.tick"]
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which lists the circle


def test_help_loads_nothing_heavy(tmp_path):
    assert not modules_after("--help", cwd=tmp_path) & {"numpy", "onnxruntime", "cflib", "osqp"}


@pytest.mark.slow
def test_a_simulated_flight_loads_no_training_or_hardware_library(tmp_path):
    loaded = modules_after("fly", "--sim", "--fast", "--duration", "1", cwd=tmp_path)
    assert "onnxruntime" in loaded
    assert not loaded & {"torch", "gymnasium", "cflib", "motioncapture", "matplotlib", "plotly"}


def test_every_package_has_its_place_and_no_folder_is_crowded():
    folders = [path.parent for path in (ROOT / "srlf_cli").rglob("__init__.py")]
    assert {each.name for each in folders if each.parent.name == "srlf_cli"} == {*MAY_IMPORT, "commands"}
    assert [each.name for each in folders if len(list(each.glob("[!_]*.py"))) > 15] == []
