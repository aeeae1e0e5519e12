import numpy as np
import pytest
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.flight.policy import load_policy
from tests.support.policies import BOX, OBSERVATIONS, UsersEnv, actions

SMALL = {"buffer_size": 10}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(*arguments):
    return CliRunner().invoke(app, ["export", *arguments])


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [(PPO, {}), (PPO, {"use_sde": True}), (A2C, {}), (SAC, SMALL), (SAC, SMALL | {"use_sde": True}), (TD3, SMALL)],
)
def test_a_checkpoint_becomes_one_file_that_acts_as_predict_does(tmp_path, algorithm, options):
    model = algorithm("MlpPolicy", UsersEnv(), seed=3, **options)
    model.save("model.zip")
    assert export("model.zip").exit_code == 0
    policy = load_policy("model.onnx")
    assert actions(policy) == pytest.approx(model.predict(OBSERVATIONS, deterministic=True)[0], abs=1e-5)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.onnx", "model.zip"]
    assert (policy.metadata["command"], policy.metadata["seed"]) == ("srlf export model.zip", "3")


@pytest.mark.parametrize(("flags", "scale"), [((), BOX), (("--action-scale", "2,2,2,1"), (2, 2, 2, 1))])
def test_a_unit_action_box_is_scaled_to_physical_units(flags, scale):
    model = SAC("MlpPolicy", UsersEnv(np.ones(4, dtype=np.float32)), **SMALL)
    model.save("model.zip")
    assert export("model.zip", *flags).exit_code == 0
    expected = model.predict(OBSERVATIONS, deterministic=True)[0] * scale
    assert actions(load_policy("model.onnx")) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("algorithm", "options"), [(SAC, SMALL), (PPO, {"n_steps": 64})])
def test_vec_normalize_statistics_are_demanded_and_folded_in(algorithm, options):
    env = VecNormalize(DummyVecEnv([UsersEnv]), clip_obs=5.0)
    model = algorithm("MlpPolicy", env, seed=0, **options).learn(64)
    model.save("model.zip")
    env.save("stats.pkl")
    refused = export("model.zip")
    assert (refused.exit_code, "--vec-normalize" in refused.stderr) == (2, True)
    assert export("model.zip", "--vec-normalize", "stats.pkl").exit_code == 0
    expected = model.predict(env.normalize_obs(OBSERVATIONS), deterministic=True)[0]
    assert actions(load_policy("model.onnx")) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.zip"], "no such file"),
        (["notes.txt"], "not a Stable-Baselines3 checkpoint"),
        (["narrow.zip"], "No preset fits"),
        (["model.zip", "--vec-normalize", "notes.txt"], "VecNormalize.save()"),
        (["model.zip", "--out", "notes.txt"], "must end in .onnx"),
        (["model.zip", "--out", "kept.onnx"], "--force"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, arguments, message):
    PPO("MlpPolicy", UsersEnv()).save("model.zip")
    PPO("MlpPolicy", UsersEnv(observations=12)).save("narrow.zip")
    for name in ("notes.txt", "kept.onnx"):
        (tmp_path / name).write_text("mine")
    result = export(*arguments)
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert [path.read_text() for path in tmp_path.glob("*.onnx")] == ["mine"]
