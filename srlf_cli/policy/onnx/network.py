"""An ONNX file's inputs and outputs, bound to an interface."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from srlf_cli.geometry.vectors import Array
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import preset, preset_files
from srlf_cli.policy.onnx.model_file import ModelFile, RunError

States: TypeAlias = tuple[Array, ...]

_USUAL_MEMORY = {"h_in": "h_out", "c_in": "c_out"}  # as rsl_rl names them
_FLOATS = {"tensor(float)": np.float32, "tensor(double)": np.float64, "tensor(float16)": np.float16}
_TYPES = _FLOATS | {"tensor(bool)": np.bool_, "tensor(int64)": np.int64}  # for a named input, such as a flag


class MismatchError(Exception):
    """The network and the interface have different sizes or names."""


class Runnable(Protocol):
    blank: States

    def run(self, observations: Sequence[Array | Sequence[float]], states: States) -> tuple[Array, States]:
        """The action's numbers, and the next states."""


class _Port(NamedTuple):
    name: str
    shape: tuple[int, ...]
    type: type


class Network:
    """It keeps nothing between calls. Raises MismatchError."""

    def __init__(self, file: ModelFile, interface: Interface) -> None:
        self._file, self._interface = file, interface
        inputs = {each.name: each for each in file.session.get_inputs()}
        outputs = [each.name for each in file.session.get_outputs()]
        memory = {name: fed_by for name, fed_by in _USUAL_MEMORY.items() if name in inputs} | interface.memory
        for name, fed_by in memory.items():
            if name not in inputs or fed_by not in outputs or inputs[name].type not in _FLOATS:
                raise MismatchError(
                    f"its memory should run from the output {fed_by} to the float input {name}, but it takes "
                    f"{', '.join(inputs)} and gives {', '.join(outputs)}. Name each pair under `memory`."
                )
        self._ports = self._bind({name: each for name, each in inputs.items() if name not in memory})
        self._states = list(memory)
        self.blank: States = tuple(np.zeros(_least_shape(inputs[n].shape), _FLOATS[inputs[n].type]) for n in memory)
        self.action_name = self._find_action(outputs, memory)
        self._outputs = [self.action_name, *memory.values()]

    def run(self, observations: Sequence[Array | Sequence[float]], states: States) -> tuple[Array, States]:
        action, *following = self._file.run(self._outputs, self._feed(observations, states))
        return action.ravel(), tuple(following)

    def _feed(self, observations: Sequence[Array | Sequence[float]], states: States) -> dict[str, Any]:
        feed: dict[str, Any] = dict(zip(self._states, states, strict=True)) if states else {}
        for (name, shape, kind), numbers in zip(self._ports, observations, strict=True):
            feed[name] = np.array(numbers, kind).reshape(shape)
        return feed

    def _bind(self, inputs: Mapping[str, Any]) -> list[_Port]:
        interface = self._interface
        types = _TYPES if interface.inputs else _FLOATS
        names = list(interface.inputs or inputs)
        if len(names) == len(interface.sizes) and set(names) == set(inputs):
            ports = [
                _Port(name, shape, types[inputs[name].type])
                for name, size in zip(names, interface.sizes.values(), strict=True)
                if inputs[name].type in types and (shape := _shape_for(inputs[name].shape, size))
            ]
            if len(ports) == len(names):
                return ports
        found = ", ".join(f"{each.name} {each.type} {each.shape}" for each in inputs.values()) or "nothing"
        wanted = interface.spell_sizes() if interface.inputs else f"one float input of {interface.spell_sizes()}"
        several = " Name several inputs under `inputs`, and a recurrent state under `memory`." * (len(inputs) > 1)
        raise MismatchError(f"it takes {found}, but the interface {interface.name} gives {wanted}.{several}")

    def _find_action(self, outputs: list[str], memory: Mapping[str, str]) -> str:
        """By shape, since exporters name outputs at random."""
        layout = self._interface.action
        answers = self._file.run(None, self._feed([np.zeros(port.shape) for port in self._ports], self.blank))
        shapes = dict(zip(outputs, map(np.shape, answers), strict=True))
        for (name, fed_by), state in zip(memory.items(), self.blank, strict=True):
            if shapes[fed_by] != state.shape:
                sizes = f"{fed_by} is {list(shapes[fed_by])}, but {name} is {list(state.shape)}"
                raise MismatchError(f"its memory does not fit: {sizes}. Check the pairs under `memory`.")
        shapes = {name: shape for name, shape in shapes.items() if name not in memory.values()}
        size = len(layout.outputs)
        fitting = [name for name, shape in shapes.items() if shape[-1:] == (size,) and math.prod(shape) == size]
        if len(fitting := [name for name in fitting if layout.name in (None, name)]) == 1:
            return fitting[0]
        found = ", ".join(f"{name} {list(shape)}" for name, shape in shapes.items())
        which = f"the output {layout.name}" if layout.name else "exactly one output"
        raise MismatchError(
            f"it gives {found}, but for the interface {self._interface.name} {which} must hold the {size} numbers "
            f"{' '.join(layout.outputs)}. Export the action alone, or give its `name` in the interface."
        )


def fitting_presets(file: ModelFile) -> list[str]:
    names = []
    for name in preset_files():
        try:
            Network(file, preset(name))
        except (MismatchError, RunError):
            continue
        names.append(name)
    return names


def preset_advice(names: Sequence[str]) -> str:
    """What to tell the owner of a policy whose sizes fit these presets."""
    if not names:
        return "No preset fits its sizes. Describe it in a file for --interface; `srlf interface` prints examples."
    return (
        f"Its sizes fit {' and '.join(f'--interface {name}' for name in names)}. Sizes do not tell what the numbers "
        "mean, and motor commands can have the same: name only the one that it was trained with."
    )


def _least_shape(declared: Sequence[int | str | None]) -> tuple[int, ...]:
    return tuple(size if isinstance(size, int) else 1 for size in declared)


def _shape_for(declared: Sequence[int | str | None], size: int) -> tuple[int, ...] | None:
    """The shape in which one observation of `size` numbers goes in, if there is one."""
    declared = declared or [None, None]
    shape = _least_shape(declared)
    fixed = math.prod(shape)
    if fixed and not isinstance(declared[-1], int):
        shape = (*shape[:-1], size // fixed)
    return shape if math.prod(shape) == size else None
