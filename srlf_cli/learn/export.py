"""Writing a Stable-Baselines3 policy as one self-contained ONNX file."""

import io
import math
import tempfile
import warnings
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecNormalize
from torch import Tensor, nn

from srlf_cli import __version__
from srlf_cli.flight.errors import FlightError
from srlf_cli.geometry.vectors import Array
from srlf_cli.learn.checkpoints import observation_shapes
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import METADATA_KEY, NATIVE, interface_text, preset
from srlf_cli.policy.onnx.policy import OnnxPolicy
from srlf_cli.policy.scale import ACTION, OBSERVATION, Action

_OPSET, _IR_VERSION = 17, 8  # old enough for every onnxruntime that srlf installs with
_TOLERANCE = 1e-3  # between the file's outputs and the network's
_PACKAGES = ("stable-baselines3", "torch", "gymnasium", "numpy", "onnx")
_TRIALS = 200


class _Deterministic(nn.Module):
    """What `predict(deterministic=True)` does, with normalisation before it and `scale` after.

    It takes each observation flat, then a recurrent policy's two states, and gives the action and the next states.
    """

    def __init__(self, policy: BasePolicy, scale: Array, statistics: VecNormalize | None, interface: Interface) -> None:
        super().__init__()
        assert isinstance(policy.action_space, Box)
        self.policy, self.statistics, self.interface, self.scale = policy, statistics, interface, _tensor(scale)
        self.low, self.high = _tensor(policy.action_space.low.ravel()), _tensor(policy.action_space.high.ravel())
        self.shapes = observation_shapes(policy)

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        flat, states = dict(zip(self.shapes, inputs, strict=False)), inputs[len(self.shapes) :]
        parts = {key: self._normalised(key, flat).reshape(1, *shape) for key, shape in self.shapes.items()}
        network: Any = self.policy
        if states:
            action, states = network._predict(parts.get("", parts), states, torch.zeros(1), deterministic=True)
        else:
            action = network._predict(parts.get("", parts), deterministic=True)
        action = action.reshape(1, -1)
        if self.policy.squash_output:
            return (action * ((self.high - self.low) / 2) + (self.high + self.low) / 2) * self.scale, *states
        return torch.minimum(torch.maximum(action, self.low), self.high) * self.scale, *states

    def _normalised(self, key: str, flat: dict[str, Tensor]) -> Tensor:
        statistics = self.statistics
        if statistics is None or not statistics.norm_obs:
            return flat[key]
        moments = statistics.obs_rms.get(key) if isinstance(statistics.obs_rms, dict) else statistics.obs_rms
        if moments is None:
            return flat[key]
        frames = math.prod(self.shapes[key]) // moments.mean.size  # above 1 if they were stacked after normalising
        spread = np.sqrt(moments.var.ravel() + statistics.epsilon)
        rows = (flat[key].reshape(frames, -1) - _tensor(moments.mean.ravel())) / _tensor(spread)
        rows = rows.clamp(-statistics.clip_obs, statistics.clip_obs)
        if frames > 1 and self.interface.padding == "zeros":  # the padding was never normalised
            whole = torch.cat([each.reshape(frames, -1) for each in flat.values()], dim=1)
            rows = rows * (whole.abs().sum(dim=1, keepdim=True) > 0)
        return rows


def _tensor(values: object) -> Tensor:
    return torch.from_numpy(np.array(values, dtype=np.float32))


def export_policy(
    policy: BasePolicy,
    scale: Action,
    metadata: dict[str, str],
    statistics: VecNormalize | None = None,
    interface: Interface | None = None,
) -> tuple[bytes, float]:
    """The file's bytes, and the most that its actions differ from the network's.

    `scale` turns srlf's four actions into physical units; any other action has its scale in `interface`.
    """
    native = preset(NATIVE)
    interface = interface or native
    if interface == native:
        factors = np.array(scale)
        layout = {"observation": " ".join(OBSERVATION), "action": " ".join(ACTION), "action_scale": "physical"}
    else:  # the outputs stay as they were in training, since past actions may be fed back
        factors, layout = np.ones(1), {METADATA_KEY: interface_text(interface)}
        if interface.action == native.action:
            layout["action_scale"] = ",".join(map(repr, scale))
    policy.set_training_mode(False)
    model = _trace(_Deterministic(policy, factors, statistics, interface))
    versions = ", ".join([f"srlf {__version__}", *(f"{name} {version(name)}" for name in _PACKAGES)])
    onnx.helper.set_model_props(model, layout | metadata | {"versions": versions})
    content: bytes = model.SerializeToString()
    difference = _difference(content, policy, factors, statistics)
    if not difference <= _TOLERANCE:
        raise FlightError(
            f"The exported policy differs from the network by {difference:.3g}, so it was not written. "
            "The network may branch on its input in Python, which an export cannot follow."
        )
    return content, difference


def _trace(module: _Deterministic) -> onnx.ModelProto:
    inputs = {key or "observation": torch.zeros(1, math.prod(shape)) for key, shape in module.shapes.items()}
    outputs = ["action"]
    if state_shape := getattr(module.policy, "lstm_hidden_state_shape", None):
        inputs |= {"h_in": torch.zeros(state_shape), "c_in": torch.zeros(state_shape)}
        outputs += ["h_out", "c_out"]
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        # The tracer warns of every constant and of its own age. The result is checked against the network instead.
        warnings.simplefilter("ignore")
        torch.onnx.export(
            module,
            tuple(inputs.values()),
            buffer,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=outputs,
            opset_version=_OPSET,
            dynamo=False,  # the dynamo exporter writes a second file, and the paths of this machine's sources
        )
    model = onnx.load_from_string(buffer.getvalue())
    # The tracer drops an input that the network ignores, but the interface names it.
    kept = {each.name for each in model.graph.input}
    for name in [name for name in inputs if name not in kept]:
        model.graph.input.append(onnx.helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, inputs[name].shape))
    model.ir_version = _IR_VERSION
    return model


def _difference(content: bytes, policy: BasePolicy, factors: Array, statistics: VecNormalize | None) -> float:
    """Over a run of observations, through which each side carries its own recurrent state."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "exported.onnx"
        path.write_bytes(content)
        exported = OnnxPolicy(path)
    trials = _trial_observations(exported.interface)
    states, predicted_states, gaps = exported.network.blank, None, []
    for row in zip(*trials.values(), strict=True):
        action, states = exported.network.run(row, states)
        seen = _as_trained(dict(zip(trials, row, strict=True)), policy, statistics)
        expected, predicted_states = policy.predict(seen, predicted_states, deterministic=True)
        gaps.append(np.abs(action - expected.ravel() * factors).max())
    return float(np.max(gaps))


def _trial_observations(interface: Interface) -> dict[str, Array]:
    """From close to the goal, where a network is steepest, to far from it, where it saturates."""
    rng, spreads = np.random.default_rng(0), np.geomspace(0.001, 2.0, _TRIALS)[:, None]
    trials = {key: rng.normal(size=(_TRIALS, size)) * spreads for key, size in interface.sizes.items()}
    if interface == preset(NATIVE):
        trials[""] += np.tile(rng.uniform(-2, 2, (_TRIALS, len(OBSERVATION) // 2)), 2)
    return {key: rows.astype(np.float32).astype(float) for key, rows in trials.items()}


def _as_trained(flat: dict[str, Array], policy: BasePolicy, statistics: VecNormalize | None) -> Any:
    """One observation as `predict` takes it, normalised by Stable-Baselines3's own code."""
    spaces: Any = policy.observation_space
    if statistics is not None:
        known: Any = statistics.observation_space
        frames = {key: row.reshape(-1, *(known[key] if key else known).shape) for key, row in flat.items()}
        normalised: Any = statistics.normalize_obs(frames.get("", frames))
        flat = normalised if isinstance(normalised, dict) else {"": normalised}
    parts = {}
    for key, numbers in flat.items():
        shape = (spaces[key] if key else spaces).shape
        privileged = math.prod(shape) - numbers.size  # read by srlf's critics only
        parts[key] = np.pad(numbers.ravel(), (0, privileged)).reshape(shape).astype(np.float32)
    return parts.get("", parts)
