import json
import signal
import subprocess

import numpy as np
import onnx
import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from tests.support.lab_flight import SRLF
from tests.support.python_policies import PID, turning_bad, written

ENDLESS = """
<ir_version: 8, opset_import: ["" : 17]>
policy (float[1,14] seen) => (float[1,4] action) <int64 count = {4611686018427387904}, bool go = {1}> {
    last = Loop (count, go, seen) <body = step (int64 index, bool again, float[1,14] x) => (bool on, float[1,14] y) {
        on = Identity (again)
        y = Tanh (x)
    }>
    action = MatMul (last, weights)
}
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", [["fly", "--sim", "--fast"], ["check-arena"], ["evaluate"]], ids=lambda each: each[0]
)
def test_a_model_that_never_answers_is_refused_with_the_limit(tmp_path, command):
    model = onnx.parser.parse_model(ENDLESS)
    model.graph.initializer.append(onnx.numpy_helper.from_array(np.zeros((14, 4), "f4"), "weights"))
    onnx.save_model(model, tmp_path / "loop.onnx")
    result = CliRunner().invoke(app, [*command, "--policy", str(tmp_path / "loop.onnx")])
    assert result.exit_code == 2
    assert "has not answered in 1 s, which is the limit. A real flight needs an answer in 15 ms" in result.stderr


@pytest.mark.slow
def test_a_slow_policy_is_refused_by_the_check_and_warned_of_in_simulation(tmp_path):
    policy = written(tmp_path, "import time\n" + PID.replace("    return", "    time.sleep(0.04)\n    return"))
    report = json.loads(CliRunner().invoke(app, ["check-arena", "--policy", policy, "--json"]).stdout)
    assert ([error["code"] for error in report["errors"]], report["rehearsals"]) == (["policy_too_slow"], [])
    for command in (["fly", "--sim", "--fast", "--log", str(tmp_path / "a.csv")], ["evaluate", "--seeds", "1"]):
        result = CliRunner().invoke(app, [*command, "--policy", policy, "--duration", "0.2"])
        assert (result.exit_code, "ms a call, over the limit of 15 ms" in result.output) == (0, True)


@pytest.mark.slow
def test_ctrl_c_ends_a_command_whose_policy_hangs_as_it_loads(tmp_path):
    policy = written(
        tmp_path, turning_bad("pass") + "import os, signal\nos.kill(os.getppid(), signal.SIGINT)\nwhile True: pass"
    )
    result = subprocess.run([*SRLF, "check-arena", "--policy", policy], capture_output=True, timeout=30)
    assert (result.returncode, b"Traceback" in result.stderr) == (128 + signal.SIGINT, False)
