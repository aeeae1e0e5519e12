import signal

import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.learn.systems import plan_runs
from srlf_cli.learn.training import runs
from srlf_cli.learn.training.run_folder import RunFolder
from srlf_cli.policy.loaded import load_policy
from tests.support.cluster import local_cluster
from tests.support.policies import actions


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def srlf(command):
    return CliRunner().invoke(app, command.split()[1:])


@pytest.fixture
def folder(tmp_path):
    return lambda name, preset, seed=0: RunFolder(plan_runs(name, preset, [seed])[0], tmp_path / "runs")


@pytest.mark.slow
def test_a_short_run_raises_the_return_and_leaves_curves(folder):
    result = srlf("srlf train --steps 105000")
    run = folder("sppof", "default")
    first, *_, last = run.read_curve()
    assert (result.exit_code, "100%" in result.stderr) == (0, True)
    assert last.mean_return > first.mean_return + 200
    assert last.rms_error < first.rms_error / 2
    assert run.plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_recorded_command_trains_the_same_policy_again(folder, tmp_path):
    srlf("srlf train sppof --preset paper --steps 1 --seed 4")
    first = load_policy(folder("sppof", "paper", 4).policy)
    assert srlf(first.metadata["command"] + " --force").exit_code == 0
    assert load_policy(first.path).sha256 == first.sha256
    assert (first.metadata["seed"], first.metadata["steps"]) == ("4", "8000")
    assert str(tmp_path).encode() not in first.path.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "preset", "batch_steps"),
    [("ppo_lag", "paper", 8000), ("sac_lag", "paper", 8000), ("ssacf", "default", 15000)],
)
def test_ctrl_c_saves_a_checkpoint_from_which_training_resumes(folder, monkeypatch, name, preset, batch_steps):
    command, run = f"srlf train {name} --preset {preset} --steps {2 * batch_steps}", folder(name, preset)
    with monkeypatch.context() as patch:
        patch.setattr(runs, "_note", lambda point: signal.raise_signal(signal.SIGINT) or "")
        stopped = srlf(command)
    assert (stopped.exit_code, "--resume" in stopped.stderr, run.finished) == (1, True, False)
    (before,) = run.read_curve()

    assert "unfinished" in srlf(command).stderr
    assert "other settings" in srlf(f"{command}0 --resume").stderr
    assert srlf(f"{command} --resume").exit_code == 0
    assert [run.read_curve()[0], run.read_curve()[1].steps] == [before, 2 * batch_steps]
    assert load_policy(run.policy).metadata["resumed_at"] == str(batch_steps)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "preset"), [("sppof_l", "default"), ("ssacf_l", "paper")])
def test_an_untrained_policy_behind_the_filter_hits_nothing(folder, name, preset):
    assert srlf(f"srlf train {name} --preset {preset} --steps 1").exit_code == 0
    metadata = load_policy(folder(name, preset).policy).metadata
    assert metadata["training_collisions"] == "0"
    assert float(metadata["training_min_clearance"]) > 0


def test_a_finished_run_is_kept_and_its_checkpoint_exports(folder):
    command, run = "srlf train --steps 1", folder("sppof", "default")
    srlf(command)
    written = run.policy.stat().st_mtime_ns
    assert [srlf(command).exit_code, srlf(f"{command} --resume").exit_code] == [2, 0]
    assert run.policy.stat().st_mtime_ns == written
    assert srlf("srlf export runs/sppof-default-seed0/checkpoint.zip --out again.onnx").exit_code == 0
    assert actions(load_policy("again.onnx")) == pytest.approx(actions(load_policy(run.policy)))

    run.policy.unlink()
    run.checkpoint.write_bytes(run.checkpoint.read_bytes()[:1000])
    assert "damaged" in srlf(f"{command} --resume").stderr


@pytest.mark.realtime
def test_seeds_train_alike_here_on_two_cores_and_on_a_cluster(tmp_path):
    command = "srlf train --preset paper --steps 1 --seeds 2"
    with local_cluster(workers=1) as client:
        ways = {"here": "", "cores": "--jobs 2", "cluster": f"--cluster {client.scheduler.address}"}
        assert [srlf(f"{command} --out {out} {flags}").exit_code for out, flags in ways.items()] == [0, 0, 0]
    here, *others = ([path.read_bytes() for path in sorted((tmp_path / out).glob("*/*.onnx"))] for out in ways)
    assert len(set(here)) == 2
    assert others == [here, here]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("dqn", "Choose from sppof"), ("--resume --force", "one of them"), ("--arena absent.yaml", "no such file")],
)
def test_bad_input_exits_2(flags, message):
    result = srlf(f"srlf train {flags}")
    assert (result.exit_code, message in result.stderr) == (2, True)
