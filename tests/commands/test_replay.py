import json
import os
import select
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from tests.support.records import circling, save, simulated, write_log

SAMPLE = Path(__file__).parents[2] / "logs" / "run.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_log(Path("run.csv"), circling(200), seed=1, filter="robust")


def replay(*arguments):
    return CliRunner().invoke(app, ["replay", *map(str, arguments)], catch_exceptions=False)


def test_without_a_terminal_the_sample_log_prints_its_summary():
    result = replay(SAMPLE)
    assert (result.exit_code, result.stderr) == (0, "")
    assert "Completed; no collision, margin kept." in result.stdout


def test_json_stands_alone_on_standard_output_even_for_a_cut_log():
    Path("run.csv").write_bytes(Path("run.csv").read_bytes()[:-50])
    result = replay("run.csv", "--json", "--arena", "paper.yaml", "--plot", "run.png")
    figures = json.loads(result.stdout)
    assert (figures["outcome"], figures["ticks"], figures["cut_off"], figures["margin"]) == (
        "incomplete",
        199,
        True,
        0.05,
    )
    assert figures["rms_error"] == pytest.approx(0.02)
    assert "line 201: the log is cut off" in result.stderr
    assert result.exit_code == 0


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("new/a.svg", b"<?xml")])
def test_the_suffix_chooses_the_format_of_the_figure(name, start):
    assert replay("run.csv", "--plot", name).exit_code == 0
    assert Path(name).read_bytes().startswith(start)


def test_one_row_of_time_and_position_is_enough_to_plot():
    Path("few.csv").write_text("t,x,y,z\n0,0,0,1\n")
    assert replay("few.csv", "run.csv", "--report", "both.html", "--plot", "both.png").exit_code == 0
    assert replay("few.csv", "--report", "few.html", "--plot", "few.png").exit_code == 0
    assert "clearance was not logged" in Path("few.html").read_text(encoding="utf-8")


def test_several_logs_stand_side_by_side_with_the_settings_that_differ():
    write_log(Path("[red]/run.csv"), circling(100), seed=2, filter="robust")
    rows = [line.split() for line in replay("run.csv", "[red]/run.csv").stdout.splitlines()]
    assert ["run.csv", "[red]/run.csv"] in rows
    assert ["settings.seed", "1", "2"] in rows
    figures = json.loads(replay("run.csv", "[red]/run.csv", "--json").stdout)
    assert [flight["ticks"] for flight in figures["flights"]] == [200, 100]
    assert figures["differences"] == {"settings.seed": ["1", "2"]}


@pytest.mark.slow
def test_verify_exits_0_when_outputs_agree_and_1_when_they_do_not():
    metadata, records = simulated(duration=1.0)
    save(Path("true.csv"), metadata, records)
    records[30] = records[30]._replace(az=records[30].az + 0.001)
    save(Path("false.csv"), metadata, records)
    assert replay("true.csv", "--verify").exit_code == 0
    assert "at tick 30 (t = 1.50 s), column az" in replay("false.csv", "--verify").stdout
    assert "\nfalse.csv: Not verified" in replay("true.csv", "false.csv", "--verify").stdout
    both = replay("true.csv", "false.csv", "--verify", "--json")
    assert [flight["verification"]["agrees"] for flight in json.loads(both.stdout)["flights"]] == [True, False]
    assert both.exit_code == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gone.csv"], "gone.csv: no such file"),
        (["."], "cannot be read"),
        (["run.meta.yaml"], "Name the flight's .csv file"),
        (["run.csv", "--report", "run.csv"], "must end in .html"),
        (["run.csv", "--plot", "run.gif"], "must end in .png, .pdf or .svg"),
        (["run.csv", "--report", "run.csv/a.html"], "Cannot write"),
        (["run.csv", "--speed", "nan"], "give a number above 0"),
        (["run.csv", "--policy", "sppof.onnx"], "only with --verify"),
    ],
)
def test_bad_usage_exits_2_with_the_cause(arguments, message):
    result = replay(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def read_until(terminal, text):
    seen, deadline = b"", time.monotonic() + 60
    while text.encode() not in seen:
        assert select.select([terminal], [], [], max(deadline - time.monotonic(), 0))[0], (
            f"no {text!r} in {seen[-500:]}"
        )
        seen += os.read(terminal, 65536)


@pytest.mark.realtime
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_plays_on_a_terminal_obeys_keys_and_leaves_the_terminal_as_it_was():
    import termios

    terminal, far_end = os.openpty()
    before, environment = termios.tcgetattr(far_end), os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    command = [sys.executable, "-m", "srlf_cli", "replay", "run.csv", "--speed", "0.1"]
    with subprocess.Popen(command, stdin=far_end, stdout=far_end, stderr=far_end, env=environment) as process:
        try:
            read_until(terminal, "playing x0.1")
            for keys, shown in ((b"\x1b[F", "OFF: COMPLETED"), (b",", "9.90 s"), (b"q", "Least clearance")):
                os.write(terminal, keys)
                read_until(terminal, shown)
            assert process.wait(30) == 0
        finally:
            process.kill()
    assert termios.tcgetattr(far_end) == before
    os.close(terminal)
    os.close(far_end)
