"""A built wheel stands alone, and its compiled modules give what their source gives."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from srlf_cli.sim.faults import FAULTS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
FLIGHTS = """
import pickle
import gymnasium
import numpy as np
import srlf_cli.learn.env
from benchmarks.safety import fly, plan_for
from srlf_cli import api
from srlf_cli.safety.robust import barrier

print(barrier.__file__.rpartition(".")[2])
for part, job in (("reversing", 1), ("reversing", 3), ("lighthouse", 2), ("streams_mixed", 4)):
    plan, case = plan_for(part, job)
    print(fly(plan, 10 * job, part, case, seconds=8))
safety = api.Filter(api.load_arena("race.yaml"))
safety.apply([0, 0, 1], np.zeros(3), [1, 0, 0])
print(pickle.loads(pickle.dumps(safety)).apply([0, 0, 1], [0, 0, 0], [1, 0, 0]))
batch = gymnasium.make_vec("srlf/Tracking-v0", num_envs=4)
batch.reset(seed=0)
print(batch.step(np.ones(batch.action_space.shape))[0].tolist())
"""
# Compiled code checks its types as it runs, so a numpy value on a path that only a fault takes would end a flight.
FAULTY_FLIGHTS = """
from zlib import crc32
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.errors import FlightError
from srlf_cli.records.cells import record_line
from srlf_cli.records.summary import summarise
from srlf_cli.sim.faults import applicable_faults
from tests.support.flights import OPEN_ROOM, TABLE_ROOM, fly

lighthouse = {"positioning": "lighthouse", "drone": {"airframe": "brushless"}, "safety": {"disturbance": 0.5}}
for room in (TABLE_ROOM, OPEN_ROOM | lighthouse):
    for fault in applicable_faults(Arena.model_validate(room)):
        for start in (0, 5):
            try:
                flown = fly(room, duration=2.0, disturbance="fan", faults=(f"{fault}@{start}",))
                records = [record._replace(compute_ms=1.0) for record in flown.records]
                log = "".join(map(record_line, records))
                print(fault, start, crc32(log.encode()), summarise(records, arena=flown.plan.room.arena))
            except (FlightError, RuntimeError) as error:
                print(fault, start, error)
"""


def installed(folder, **variables):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, env=os.environ | variables, check=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def python(site, *arguments, cwd):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (site, ROOT)))}
    return subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=environment, capture_output=True, text=True, check=True
    )


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gcc"), reason="nothing is compiled here")
def test_the_compiled_wheel_flies_the_same_flights_as_the_source_to_the_last_bit(tmp_path):
    script = FLIGHTS + FAULTY_FLIGHTS
    kind, *flights = python(installed(tmp_path), "-c", script, cwd=tmp_path).stdout.splitlines()
    first_fault = next(index for index, line in enumerate(flights) if line.split()[0] in FAULTS)
    assert (kind, first_fault) == ("so", 6)
    assert {line.split()[0] for line in flights[6:]} == set(FAULTS)
    assert all(f"outcome='{outcome}'" in "".join(flights) for outcome in ("completed", "failsafe", "fell"))
    assert python(ROOT, "-c", script, cwd=tmp_path).stdout.splitlines() == ["py", *flights]


def test_a_wheel_built_with_no_compiler_flies_and_reports_with_the_files_it_ships(tmp_path):
    site = installed(tmp_path, CC="false")
    assert not list(site.rglob("*.so"))

    def srlf(*arguments):
        return python(site, "-m", "srlf_cli", *arguments, cwd=tmp_path)

    flight = srlf("fly", "--policy", "sppof.onnx", "--arena", "lab.yaml", "--sim", "--fast", "--json", "--log", "a.csv")
    assert json.loads(flight.stdout)["outcome"] == "completed"
    assert str(site / "srlf_cli" / "shipped" / "policies") in flight.stderr.replace("\n", "")
    srlf("replay", "a.csv", "--verify", "--report", "a.html")
    assert (tmp_path / "a.html").stat().st_size > 1e6
    assert "cmd_vel" in srlf("interface", "rotorpy-vel").stdout
    shipped = {path.name for path in (site / "srlf_cli" / "shipped" / "arenas").iterdir()}
    assert shipped == {path.name for path in (ROOT / "arenas").iterdir()}
