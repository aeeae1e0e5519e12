"""Imports run one way, start-up stays light, and the wheel stands alone."""

import ast
import graphlib
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "specs": set(),
    "arena": set(),
    "safety": {"arena"},
    "flight": {"arena", "safety"},
    "hardware": {"arena", "safety", "flight"},
    "sim": {"arena", "safety", "flight"},
    "records": {"arena", "safety", "flight", "sim"},
    "learn": {"arena", "safety", "flight", "sim", "records"},
}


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


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    modules = set(imported_by(package))
    packages = {name.split(".")[1] for name in modules if name.startswith("srlf_cli.")}
    assert packages <= MAY_IMPORT[package] | {package, "specs"}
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
    assert "srlf_cli.flight.mission" in graph["srlf_cli.flight.tick"]
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which lists the circle


def test_help_loads_nothing_heavy(tmp_path):
    assert not modules_after("--help", cwd=tmp_path) & {"numpy", "onnxruntime", "cflib", "osqp"}


def test_a_simulated_flight_loads_no_training_or_hardware_library(tmp_path):
    loaded = modules_after("fly", "--sim", "--fast", "--duration", "1", cwd=tmp_path)
    assert "onnxruntime" in loaded
    assert not loaded & {"torch", "gymnasium", "cflib", "motioncapture", "matplotlib", "plotly"}


def test_the_wheel_flies_and_reports_with_the_files_it_ships(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)

    def srlf(*arguments):
        command, environment = [sys.executable, "-m", "srlf_cli", *arguments], os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)

    is_compiled = [sys.executable, "-c", "import srlf_cli; print(srlf_cli.IS_COMPILED, srlf_cli.__path__[0])"]
    told = subprocess.check_output(is_compiled, cwd=site, text=True).split(maxsplit=1)
    assert Path(told[1].strip()) == site / "srlf_cli"
    assert told[0] == str((site / "srlf_cli" / "_compiled").exists() and "SRLF_PLAIN_PYTHON" not in os.environ)
    flight = srlf("fly", "--policy", "sppof.onnx", "--arena", "lab.yaml", "--sim", "--fast", "--json", "--log", "a.csv")
    assert json.loads(flight.stdout)["outcome"] == "completed"
    assert str(site / "srlf_cli" / "shipped" / "policies") in flight.stderr.replace("\n", "")
    srlf("replay", "a.csv", "--verify", "--report", "a.html")
    assert (tmp_path / "a.html").stat().st_size > 1e6
    assert "cmd_vel" in srlf("interface", "rotorpy-vel").stdout
    shipped = {path.name for path in (site / "srlf_cli" / "shipped" / "arenas").iterdir()}
    assert shipped == {path.name for path in (ROOT / "arenas").iterdir()}
