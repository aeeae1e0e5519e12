import math

import numpy as np
import pytest
from stable_baselines3 import PPO, SAC

from srlf_cli.files.errors import InputError
from srlf_cli.files.lookup import shipped_folder
from srlf_cli.policy.loaded import load_policy
from tests.support.policies import (
    BOX,
    OBSERVATIONS,
    WEIGHTS,
    UsersEnv,
    actions,
    export_as_documented,
    linear_policy,
    with_sidecar,
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "mine.onnx"


def sb3_model(algorithm, box=BOX):
    return algorithm("MlpPolicy", UsersEnv(box), seed=0, **({"buffer_size": 10} if algorithm is SAC else {}))


@pytest.mark.parametrize(("algorithm", "how"), [(PPO, "not squashed"), (SAC, "final Tanh")])
def test_a_stable_baselines_export_acts_as_predict_does(path, algorithm, how):
    model = sb3_model(algorithm)
    policy = load_policy(export_as_documented(model, path))
    assert actions(policy) == pytest.approx(model.predict(OBSERVATIONS, deterministic=True)[0], abs=1e-5)
    assert how in policy.scale_description


def test_a_ppo_trained_on_a_unit_box_takes_a_declared_scale(path):
    model = sb3_model(PPO, np.ones(4, dtype=np.float32))
    policy = load_policy(export_as_documented(model, path), "normalized")
    assert actions(policy) == pytest.approx(model.predict(OBSERVATIONS, deterministic=True)[0] * BOX, abs=1e-5)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_an_export_that_samples_is_refused(path, algorithm):
    export_as_documented(sb3_model(algorithm), path, deterministic=False)
    with pytest.raises(InputError, match="deterministic=True"):
        load_policy(path)


@pytest.mark.parametrize(
    ("flag", "metadata", "scale", "source"),
    [
        ("1,2,3,4", {"action_scale": "physical"}, (1, 2, 3, 4), "--action-scale"),
        (None, {"action_scale": "physical"}, (1, 1, 1, 1), "metadata"),
        (None, None, BOX, "inferred"),
    ],
)
def test_the_flag_outranks_metadata_which_outranks_inference(path, flag, metadata, scale, source):
    policy = load_policy(linear_policy(path, tail=["Tanh"], metadata=metadata), flag)
    assert actions(policy) == pytest.approx(np.tanh(OBSERVATIONS @ WEIGHTS) * scale, abs=1e-4)
    assert source in policy.scale_description


@pytest.mark.parametrize(("tail", "scale"), [(["Clip"], BOX), (["Tanh", "Neg", "Exp"], 1), ([], 1)])
def test_only_a_squashed_last_step_means_a_unit_box(path, tail, scale):
    assert np.array(load_policy(linear_policy(path, tail=tail)).scale) == pytest.approx(scale)


@pytest.mark.parametrize("text", ["", "big", "5,5,5", "5,5,5,0", "5,5,5,nan", "5,5,5,-1", "5,5,5,inf"])
def test_a_bad_scale_is_refused_with_the_choices(path, text):
    with pytest.raises(InputError, match="'physical'"):
        load_policy(linear_policy(path), text)


@pytest.mark.parametrize(("shape", "kind"), [((14,), "f4"), (("batch", 14), "f4"), ((1, 14), "f8"), (None, "f4")])
def test_other_ways_to_declare_the_input_fly_alike(path, shape, kind):
    policy = load_policy(linear_policy(path, WEIGHTS.astype(kind), shape))
    assert actions(policy) == pytest.approx(OBSERVATIONS @ WEIGHTS, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": WEIGHTS[:12], "shape": (1, 12)}, r"\[1, 12\].*\[1, 14\]"),
        ({"shape": (8, 14)}, r"\[8, 14\].*\[1, 14\]"),
        ({"weights": WEIGHTS[:12], "shape": ("a", "b")}, "fails on one observation"),
        ({"weights": WEIGHTS[:, :3].copy()}, r"action \[1, 3\].*4 numbers"),
        ({"outputs": ("mean", "spread")}, "exactly one output"),
        ({"weights": WEIGHTS * np.float32("nan")}, "NaN"),
        ({"opset": 99}, "opset_version=17"),
        ({"metadata": {"action_scale": "big"}}, "metadata"),
    ],
)
def test_a_model_that_cannot_fly_is_refused_with_the_cause(path, change, message, capfd):
    with pytest.raises(InputError, match=message):
        load_policy(linear_policy(path, **change))
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not an ONNX model"),
        (b"bounds: {min: [0, 0, 0]}", "not an ONNX model"),
        (b"PK\x03\x04", "srlf export"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ((shipped_folder("policies") / "sppof.onnx").read_bytes()[:5000], "cut short"),
    ],
    ids=["empty", "text", "zip", "pointer", "cut"],
)
def test_a_file_that_is_no_model_is_refused(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_policy(path)


def test_a_renamed_model_still_finds_its_sidecar(path):
    policy = load_policy(with_sidecar(path).rename(path.with_name("renamed.onnx")))
    assert actions(policy) == pytest.approx(OBSERVATIONS @ WEIGHTS, abs=1e-4)


def test_a_missing_sidecar_is_named(path):
    with_sidecar(path).with_suffix(".onnx.data").unlink()
    with pytest.raises(InputError, match=r"mine\.onnx\.data, which is missing"):
        load_policy(path)


def test_the_hash_covers_the_sidecar(path):
    before = load_policy(with_sidecar(path)).sha256
    path.with_suffix(".onnx.data").write_bytes((2 * WEIGHTS).tobytes())
    assert load_policy(path).sha256 != before


def test_nan_in_gives_nan_out_for_the_tick_to_catch(path):
    assert all(map(math.isnan, load_policy(linear_policy(path)).act([math.nan] * 14)))
