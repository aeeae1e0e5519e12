import contextlib
import csv
import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.learn import jobs
from tests.support.cluster import local_cluster
from tests.support.policies import WEIGHTS, with_sidecar

CAMPAIGN = ("--disturbance", "uniform,fan", "--seeds", "9", "--duration", "2", "--vary-aircraft", "--json")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def evaluate(*arguments):
    return CliRunner().invoke(app, ["evaluate", *arguments])


@pytest.fixture(scope="module")
def on_one_core(tmp_path_factory):
    with contextlib.chdir(tmp_path_factory.mktemp("empty")):
        return json.loads(evaluate(*CAMPAIGN).stdout)


@pytest.mark.slow
def test_a_campaign_gives_a_table_a_csv_and_a_plot_and_exits_1_on_a_collision(tmp_path):
    result = evaluate("--filter", "robust", "--filter", "none", "--seeds", "2", "--csv", "a.csv", "--plot", "a.png")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(row["filter"], row["seed"], row["collisions"]) for row in rows] == [
        *[("robust", seed, "0") for seed in "01"],
        *[("none", seed, "3") for seed in "01"],
    ]
    assert result.exit_code == 1
    assert "0 (0-84%)" in result.stdout
    assert "2 (16-100%)" in result.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_scores_are_those_of_the_flights_listed(on_one_core):
    errors = [flight["rms_error"] for flight in on_one_core["flights"] if flight["disturbance"] == "fan"]
    interval = on_one_core["scores"][1]["rms_error"]
    assert len(set(errors)) == 9
    assert interval["low"] < interval["mean"] == pytest.approx(sum(errors) / 9)
    assert on_one_core["ok"]


def test_a_flight_of_a_campaign_is_the_one_that_fly_makes():
    flags = ["--disturbance", "uniform", "--seed", "7", "--duration", "3", "--json"]
    flown = json.loads(CliRunner().invoke(app, ["fly", "--policy", "sppof.onnx", "--sim", "--fast", *flags]).stdout)
    (flight,) = json.loads(evaluate("--seeds", "1", *flags).stdout)["flights"]
    assert (flight["rms_error"], flight["min_clearance"]) == (flown["rms_error"], flown["min_clearance"])


@pytest.mark.slow
def test_two_cores_give_the_same_answer(on_one_core):
    assert json.loads(evaluate(*CAMPAIGN, "--jobs", "2").stdout) == on_one_core


def busy_worker(client):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        busy = client.run(lambda dask_worker: (dask_worker.state.executing_count, psutil.Process().pid))
        if pids := [pid for executing, pid in busy.values() if executing]:
            return psutil.Process(pids[0])
        time.sleep(0.01)
    raise TimeoutError


@pytest.mark.realtime
def test_a_cluster_gives_the_same_answer_though_a_worker_is_killed_midway(on_one_core):
    with local_cluster(workers=2) as client, ThreadPoolExecutor(1) as background:
        campaign = background.submit(evaluate, *CAMPAIGN, "--cluster", client.scheduler.address)
        busy_worker(client).kill()
        assert not campaign.done()
        assert json.loads(campaign.result(timeout=120).stdout) == on_one_core


def test_a_policy_travels_with_its_sidecar_and_a_failed_flight_is_reported(tmp_path):
    with_sidecar(tmp_path / "wild.onnx", WEIGHTS)
    answer = json.loads(evaluate("--policy", "wild.onnx", "--filter", "none", "--seeds", "1", "--json").stdout)
    assert not answer["ok"]
    assert answer["scores"][0]["completed"] == 0


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(jobs, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        result = evaluate("--cluster", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert (result.exit_code, "No Dask scheduler answers" in result.stderr) == (1, True)


def test_a_cluster_without_workers_is_not_waited_for_for_ever(monkeypatch):
    monkeypatch.setattr(jobs, "NO_WORKER_SECONDS", 0.3)
    with local_cluster(workers=0) as client:
        result = evaluate("--cluster", client.scheduler.address)
    assert (result.exit_code, "no workers" in result.stderr) == (1, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--filter", "rubust"], "robust, paper, none or all"),
        (["--policy", "absent.onnx"], "no such file"),
        (["--duration", "nan"], "above 0"),
        (["--vary-aircraft", "--model", "ideal"], "needs --model crazyflie"),
        (["--csv", "kept.csv"], "--force"),
        (["--csv", "kept.csv/a.csv"], "Cannot write"),
        (["--plot", "a.gif"], ".png"),
    ],
)
def test_bad_input_exits_2_before_any_flight(tmp_path, arguments, message):
    (tmp_path / "kept.csv").write_text("mine")
    result = evaluate(*arguments)
    assert (result.exit_code, message in result.stderr, "flights" in result.stderr) == (2, True, False), result.stderr


def test_it_needs_none_of_the_training_libraries():
    hide = "import sys; sys.modules.update(dict.fromkeys(['torch', 'gymnasium', 'distributed']))"
    command = [sys.executable, "-c", f"{hide}; from srlf_cli.__main__ import main; main()"]
    subprocess.run([*command, "evaluate", "--seeds", "1", "--duration", "1"], check=True, timeout=120)
    refused = subprocess.run([*command, "train"], capture_output=True, text=True, timeout=120)
    assert (refused.returncode, "`train` extra" in refused.stderr) == (2, True)
