import base64
import json
import pickle
import zipfile

import gymnasium
import numpy as np
import pytest
from sb3_contrib import RecurrentPPO
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.policy.loaded import load_policy
from tests.support.interfaces import seen
from tests.support.policies import BOX, OBSERVATIONS, UsersEnv, actions

SMALL = {"buffer_size": 10}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(*arguments):
    return CliRunner().invoke(app, ["export", *arguments])


@pytest.mark.slow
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


class Flying(gymnasium.Env):
    """Goes through OBSERVATIONS whatever it is told. `wrap` lays a position and a velocity out as its observation."""

    action_space = gymnasium.spaces.Box(-1, 1, (3,))

    def __init__(self, space, wrap):
        self.observation_space, self.wrap = space, wrap

    def reset(self, *, seed=None, options=None):
        self.steps = -1
        return self.step(None)[0], {}

    def step(self, action):
        self.steps += 1
        return self.wrap(*np.split(OBSERVATIONS[self.steps % 20, :6], 2)), 0.0, False, False, {}


def box(*shape):
    return gymnasium.spaces.Box(-9, 9, shape)


LAYOUTS = {
    "flat": (box(6), lambda p, v: np.hstack([p, v]), "observation: [position, velocity]"),
    "drone axis": (box(1, 6), lambda p, v: np.hstack([p, v])[None], "observation: [position, velocity]"),
    "dict": (
        gymnasium.spaces.Dict(at=box(3), speed=box(3)),
        lambda p, v: {"at": p, "speed": v},
        "inputs: {speed: [velocity], at: [position]}",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("layout", "algorithm", "wrappers"),
    [
        ("drone axis", PPO, ""),
        ("dict", SAC, ""),
        ("dict", PPO, "normalise stack"),
        ("flat", PPO, "normalise stack"),
        ("flat", PPO, "stack normalise"),
        ("flat", PPO, "gymnasium"),
        ("flat", RecurrentPPO, ""),
        ("dict", RecurrentPPO, "normalise"),
    ],
)
def test_a_foreign_checkpoint_acts_step_by_step_as_in_its_own_wrappers(tmp_path, layout, algorithm, wrappers):
    space, wrap, text = LAYOUTS[layout]
    (tmp_path / "mine.yaml").write_text(f"{text}\naction: {{type: acceleration}}")
    single = Flying(space, wrap)
    single = gymnasium.wrappers.FrameStackObservation(single, 3) if wrappers == "gymnasium" else single
    env, flags = DummyVecEnv([lambda: single]), ["--interface", "mine.yaml"]
    for wrapper in wrappers.split():
        if wrapper == "stack":
            env = VecFrameStack(env, 3)
        elif wrapper == "normalise":
            env = VecNormalize(env)
            env.reset()
            for _ in range(10):
                env.step(np.zeros((1, 3)))
            env.training = False
            env.save("stats.pkl")
            flags += ["--vec-normalize", "stats.pkl"]
    kind = ("MultiInput" if layout == "dict" else "Mlp") + "Lstm" * (algorithm is RecurrentPPO) + "Policy"
    model = algorithm(kind, env, seed=0, **(SMALL if algorithm is SAC else {}))
    model.save("model.zip")
    result = export("model.zip", *flags)
    assert result.exit_code == 0, result.output

    policy, observation, state, memory = load_policy("model.onnx"), env.reset(), None, None
    for row in OBSERVATIONS.tolist():
        expected, state = model.predict(observation, state, deterministic=True)
        ours = seen(row[:3], row[3:6])
        ours.memory = memory
        assert policy.act(ours)[:3] == pytest.approx(expected[0], abs=1e-6)
        observation, memory = env.step(expected)[0], ours.memory


def test_a_checkpoint_of_a_known_stack_is_told_its_preset_and_then_carries_it():
    PPO("MlpPolicy", UsersEnv(np.ones(3, dtype=np.float32), 13)).save("model.zip")
    refused = export("model.zip")
    assert (refused.exit_code, "--interface rotorpy-vel" in refused.stderr) == (2, True)
    assert export("model.zip", "--interface", "rotorpy-vel").exit_code == 0
    assert load_policy("model.onnx").interface.rate == 100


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


@pytest.mark.slow
def test_a_checkpoint_with_the_spaces_of_gym_is_read_without_gym(tmp_path):
    PPO("MlpPolicy", UsersEnv(), n_steps=64).save(tmp_path / "new.zip")
    with zipfile.ZipFile(tmp_path / "new.zip") as new, zipfile.ZipFile(tmp_path / "old.zip", "w") as old:
        data = json.loads(new.read("data"))
        for key in ("observation_space", "action_space"):
            space = pickle.loads(base64.b64decode(data[key][":serialized:"]))
            pickled = pickle.dumps(space, protocol=0).replace(b"gymnasium.spaces", b"gym.spaces")
            data[key][":serialized:"] = base64.b64encode(pickled).decode()
        for name in new.namelist():
            old.writestr(name, json.dumps(data) if name == "data" else new.read(name))
    assert CliRunner().invoke(app, ["export", str(tmp_path / "old.zip")]).exit_code == 0
    assert (tmp_path / "old.onnx").exists()


@pytest.mark.slow
def test_a_trained_off_policy_checkpoint_is_exported_once_its_normalisation_is_settled(tmp_path):
    SAC("MlpPolicy", UsersEnv(), buffer_size=50).learn(3).save(tmp_path / "a.zip")
    asked = CliRunner().invoke(app, ["export", str(tmp_path / "a.zip")])
    assert (asked.exit_code, "--vec-normalize none" in asked.stderr) == (2, True)
    assert CliRunner().invoke(app, ["export", str(tmp_path / "a.zip"), "--vec-normalize", "none"]).exit_code == 0
