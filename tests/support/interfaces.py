"""Small hand-built policies of other layouts. It needs no torch."""

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from srlf_cli.geometry.rotations import yaw_of
from srlf_cli.policy.interfaces import preset, stored_interface
from srlf_cli.policy.observation import Observation


def described(text):
    return stored_interface(text, "mine.yaml")


def seen(position=(0, 0, 1), velocity=(0, 0, 0), orientation=(0, 0, 0, 1), rates=(0, 0, 0), reference=None):
    observation = Observation((*position, *velocity, yaw_of(orientation), *(reference or (0, 0, 1, 0, 0, 0, 0))))
    observation.orientation, observation.rates = orientation, rates
    return observation


def affine_policy(path, inputs, bias, state=None, state_weights=None, metadata=None):
    """action = bias + the sum of input @ weights, for `inputs` of name: weights.

    `state` names a recurrent pair that counts the policy's steps; `state_weights` adds that count to the action.
    """
    constants = {"bias": [bias], "one": [[[1]]], "row": np.array([1, -1])}
    ports = {name: (1, len(weights)) for name, weights in inputs.items()}
    outputs, nodes = ["action"], []
    if state:
        inputs, ports[state[0]] = inputs | {state[0]: [state_weights]}, (1, 1, 1)
        nodes.append(helper.make_node("Add", [state[0], "one"], [state[1]]))
        outputs.append(state[1])
    for name, weights in inputs.items():
        constants[f"{name} weights"] = weights
        nodes.append(helper.make_node("Reshape", [name, "row"], [f"{name} row"]))
        nodes.append(helper.make_node("MatMul", [f"{name} row", f"{name} weights"], [f"{name} part"]))
    nodes.append(helper.make_node("Sum", ["bias", *(f"{name} part" for name in inputs)], ["action"]))
    graph = helper.make_graph(
        nodes,
        "affine",
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in ports.items()],
        [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in outputs],
        [numpy_helper.from_array(np.array(v, "i8" if name == "row" else "f4"), name) for name, v in constants.items()],
    )
    model = helper.make_model(graph, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    helper.set_model_props(model, metadata or {})
    onnx.save_model(model, path)
    return str(path)


def _weights(size, outputs, *blocks):
    """Each block is the first of three entries, and the rows that they are weighed with."""
    weights = np.zeros((size, outputs))
    for first, rows in blocks:
        weights[first : first + 3, : len(rows[0])] = rows
    return weights


def hovering_policy(path, name, **options):
    """A PD controller written in a preset's own terms, from what its stack documents."""
    eye, size = np.eye(3), sum(preset(name).sizes.values())
    # From a wanted acceleration, at a heading of 0.
    tilt = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 0]]) / 9.81
    thrust_first = np.column_stack([eye[2], tilt[:, :2]])
    if name.startswith("crazyflow"):
        mix = np.column_stack([tilt / (np.pi / 2), eye[2] * 0.03206 / 0.21436])
        last, count = ("difference_to_goal", 3) if name == "crazyflow-reach" else ("local_samples", 30)
        inputs = {last: _weights(count, 4, (0, 4 * mix)), "vel": -3 * mix, "quat": np.zeros((4, 4))}
        inputs |= {"pos": np.zeros((3, 4)), "ang_vel": np.zeros((3, 4))}
        return affine_policy(path, inputs, [0, 0, 0, (0.03206 * 9.81 - 0.26564) / 0.21436], **options)
    rotorpy, aerial = thrust_first * [0.03 / 0.2875, 1 / np.pi, 1 / np.pi], thrust_first / [9.81, 1, 1]
    blocks, bias = {
        "srlf": ([(0, -4 * eye), (3, -3 * eye), (7, 4 * eye), (10, 3 * eye)], [0, 0, 0, 0]),
        "rotorpy-vel": ([(0, -4 / 3 * eye), (3, -0.5 * eye)], [0, 0, 0]),
        "rotorpy-ctatt": ([(0, -4 * rotorpy), (3, -3 * rotorpy)], [0.0237, 0, 0, 0]),
        "pybullet-drones-vel": ([(0, -eye)], [0, 0, 1, 0.4]),
        "pybullet-drones-pid": ([(size - 3, 0.01 * eye)], [0, 0, 0.99]),
        "aerial-gym-acc": ([(0, 4 * eye), (7, -3 * eye)], [0, 0, 0, 0]),
        "aerial-gym-vel": ([(0, 1.4 * eye)], [0, 0, 0, 0]),
        "aerial-gym-attitude": ([(0, 4 * aerial), (7, -3 * aerial)], [0, 0, 0, 0]),
    }[name]
    return affine_policy(path, {"obs": _weights(size, len(bias), *blocks)}, bias, **options)
