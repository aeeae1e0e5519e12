"""Policy files as users make them: real Stable-Baselines3 models, and small graphs built by hand."""

import warnings

import gymnasium
import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper

from srlf_cli.policy.scale import OBSERVATION

BOX = np.array([5, 5, 5, np.pi / 3], dtype=np.float32)
OBSERVATIONS = np.random.default_rng(1).uniform(-2, 2, (20, 14)).astype(np.float32)
WEIGHTS = np.random.default_rng(2).normal(size=(14, 4)).astype(np.float32)


class UsersEnv(gymnasium.Env):
    """Its observations are far from zero mean and unit variance, so that VecNormalize matters."""

    def __init__(self, box=BOX, observations=14):
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (observations,))
        self.action_space = gymnasium.spaces.Box(-box, box)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        return self._observe(), {}

    def step(self, action):
        return self._observe(), 0.0, False, False, {}

    def _observe(self):
        return self.np_random.normal(1.0, 0.2, self.observation_space.shape).astype(np.float32)


class _Call(torch.nn.Module):
    def __init__(self, network, deterministic):
        super().__init__()
        self.network, self.deterministic = network, deterministic

    def forward(self, observation):
        return self.network(observation, deterministic=self.deterministic)


def export_as_documented(model, path, deterministic=True):
    """The recipe of Stable-Baselines3's manual: PPO's whole policy, or SAC's actor."""
    network = getattr(model.policy, "actor", model.policy)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(_Call(network, deterministic), torch.zeros(1, 14), path, opset_version=17, dynamo=False)
    return path


def linear_policy(path, weights=WEIGHTS, shape=(1, 14), tail=(), outputs=("action",), metadata=None, opset=17, **save):
    """`observation @ weights`, then the operators in `tail`. A Clip is to [-1, 1]."""
    kind = helper.np_dtype_to_tensor_dtype(weights.dtype)
    nodes = [helper.make_node("MatMul", ["observation", "weights"], ["0"])]
    for index, operator in enumerate(tail):
        nodes.append(
            helper.make_node(operator, [str(index), *["low", "high"] * (operator == "Clip")], [str(index + 1)])
        )
    nodes += [helper.make_node("Identity", [str(len(tail))], [name]) for name in outputs]
    limits = [helper.make_tensor(name, TensorProto.FLOAT, [], [value]) for name, value in (("low", -1), ("high", 1))]
    graph = helper.make_graph(
        nodes,
        "linear",
        [helper.make_tensor_value_info("observation", kind, shape)],
        [helper.make_tensor_value_info(name, kind, None) for name in outputs],
        [numpy_helper.from_array(weights, "weights"), *limits],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", opset)])
    helper.set_model_props(model, metadata or {})
    onnx.save_model(model, path, **save)
    return path


def ramming_policy(path):
    """Full acceleration towards +x and -y. A linear policy has no bias, so it is built on the reference's height."""
    weights = np.zeros((14, 4), dtype=np.float32)
    weights[OBSERVATION.index("ref_z")] = (10, -10, 0, 0)
    return str(linear_policy(path, weights))


def with_sidecar(path, weights=WEIGHTS):
    return linear_policy(path, weights, save_as_external_data=True, location=f"{path.name}.data", size_threshold=100)


def actions(policy):
    return np.array([policy.act(observation) for observation in OBSERVATIONS.tolist()])
