"""However a command ends, it leaves no process behind, destroys no file and prints no traceback."""

import errno
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from tests.support.lab import wait_until
from tests.support.lab_flight import SRLF, children_of, is_running

SAMPLE = Path(__file__).parents[2] / "logs" / "run.csv"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and POSIX signals")


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_workers_end_with_their_parent(name, tmp_path):
    command = [*SRLF, "evaluate", "--jobs", "2", "--seeds", "5000"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: len(children_of(process.pid)) >= 3)  # two workers and the resource tracker
        children = children_of(process.pid)
        time.sleep(0.5)
        process.send_signal(getattr(signal, name))
    wait_until(lambda: not any(map(is_running, children)))


@pytest.mark.slow
@on_linux
@pytest.mark.parametrize("loaded", ["_json", "_multiarray_umath", "onnxruntime_pybind11"])
def test_a_ctrl_c_while_libraries_load_ends_it_quietly(loaded, tmp_path):
    with subprocess.Popen([*SRLF, "evaluate"], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        maps, deadline = Path(f"/proc/{process.pid}/maps"), time.monotonic() + 30
        while loaded not in maps.read_text():
            assert time.monotonic() < deadline
        process.send_signal(signal.SIGINT)
        assert ("Traceback" in process.stderr.read(), process.wait()) == (False, 130)


def test_a_report_that_fails_half_way_leaves_the_one_that_was_there(tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (report := tmp_path / "run.html").write_text("mine")
    monkeypatch.setattr(Path, "write_bytes", fill_the_disk)
    result = CliRunner().invoke(app, ["replay", str(SAMPLE), "--report", str(report)])
    assert (result.exit_code, report.read_text(), list(tmp_path.iterdir())) == (2, "mine", [report])
