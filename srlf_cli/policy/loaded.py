"""Loading an ONNX policy, ours or a user's, and refusing one that would not fly as its author meant."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srlf_cli.files.errors import InputError
from srlf_cli.files.lookup import find_file
from srlf_cli.geometry.vectors import Array
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import METADATA_KEY, NATIVE, interface_text, load_interface, preset, stored_interface
from srlf_cli.policy.model_file import USE_EXPORT, ModelFile, gist
from srlf_cli.policy.network import MismatchError, Network, fitting_presets, preset_advice
from srlf_cli.policy.observation import Observation
from srlf_cli.policy.observing import Observer
from srlf_cli.policy.scale import NORMALIZED, PHYSICAL, Action, describe_action_scale, parse_action_scale
from srlf_cli.policy.stepping import Stepper
from srlf_cli.policy.view import view_of

_HOVER = (0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0) * 2
_MEANINGS = {
    "acceleration": "an acceleration",
    "velocity": "a velocity",
    "position": "a position target",
    "attitude": "attitude and thrust",
}


class OnnxPolicy:
    """Raises InputError, naming the cause and the cure, if the file cannot be flown."""

    def __init__(
        self, path: Path, action_scale: str | None = None, interface: Interface | str | Path | None = None
    ) -> None:
        self._file = file = ModelFile(path)
        self.path, self.sidecars, self.sha256, self.metadata = path, file.sidecars, file.sha256, file.metadata
        self.interface, source = self._choose_interface(interface)
        try:
            self.network = Network(file, self.interface)
        except MismatchError as error:
            raise file.refusal(f"{error}\n{preset_advice(fitting_presets(file))}") from error
        self._check_answers()

        native = preset(NATIVE)
        # What a log or a worker needs beside the file.
        self.interface_text = interface_text(self.interface) if source else None
        self.scale, self.scale_description = self._choose_scale(action_scale, self.interface.action == native.action)
        self.scaled_interface = self.interface
        if self.scale != PHYSICAL:
            action = native.action.model_copy(update={"scale": self.scale})
            self.scaled_interface = self.interface.model_copy(update={"action": action})
        is_plain = self.interface == native and not self.network.blank
        self._stepper = None if is_plain else Stepper(self.network, self.scaled_interface)
        if not is_plain:
            memory = ", recurrent" if self.network.blank else ""
            how = f"interface {self.interface.name}{source} at {self.interface.rate:g} Hz{memory}"
            self.scale_description += f"; {how}"

    def act(self, observation: Sequence[float]) -> Action:
        """World acceleration in m/s^2 and yaw rate in rad/s, not yet clipped. NaN in gives NaN out.

        Given the bare 14 numbers, it acts as on the first tick of a flight, on a level drone.
        """
        if self._stepper is not None:
            return self._stepper.act(observation if isinstance(observation, Observation) else Observation(observation))
        ax, ay, az, yaw_rate = self.network.run((observation,), ())[0].tolist()
        scale = self.scale
        return (ax * scale[0], ay * scale[1], az * scale[2], yaw_rate * scale[3])

    def _choose_interface(self, given: Interface | str | Path | None) -> tuple[Interface, str]:
        if given is not None:
            return given if isinstance(given, Interface) else load_interface(given), " as given,"
        if METADATA_KEY in self.metadata:
            place = f"{self.path.name} (the interface in its metadata)"
            return stored_interface(self.metadata[METADATA_KEY], place), " from the file's metadata,"
        return preset(NATIVE), ""

    def _answers(self, spread: float) -> Array:
        """The outputs for observations scattered round a hover, each taken as a flight's first."""
        observer, random = Observer(self.interface), np.random.default_rng(0)
        hover = view_of(Observation(_HOVER), self.interface, 0.0, 0.0)
        centres, _ = observer.observe(hover, lambda _: (0.0, 0.0, 0.0), observer.blank)
        scattered = ([each + random.normal(0.0, spread, each.shape) for each in centres] for _ in range(8))
        try:
            return np.array([self.network.run(each, self.network.blank)[0] for each in scattered], dtype=float)
        except Exception as error:  # onnxruntime's errors share no base class
            raise self._file.refusal(f"it fails on one observation: {gist(error)} {USE_EXPORT}") from error

    def _check_answers(self) -> None:
        # Close to a hover as well, where a final tanh is not saturated and cannot hide the sampling.
        for spread in (0.01, 0.5):
            answers = self._answers(spread)
            if not np.isfinite(answers).all():
                raise self._file.refusal(
                    "it gives NaN or infinity for ordinary observations. Did its training diverge?"
                )
            if not np.array_equal(answers, self._answers(spread)):
                raise self._file.refusal(
                    "it gives different actions for the same observation, so it was exported with its exploration "
                    f"noise. Export it with `deterministic=True`. {USE_EXPORT}"
                )

    def _choose_scale(self, declared: str | None, has_native_action: bool) -> tuple[Action, str]:
        if has_native_action:
            scale, source = self._native_scale(declared)
            return scale, f"{describe_action_scale(scale)} ({source})"
        if declared is not None:
            raise scale_conflict(self.interface)
        return PHYSICAL, describe_action(self.interface)

    def _native_scale(self, declared: str | None) -> tuple[Action, str]:
        if declared is not None:
            return parse_action_scale(declared), "from --action-scale"
        if "action_scale" in self.metadata:
            source = f"The action_scale in the metadata of {self.path}"
            return parse_action_scale(self.metadata["action_scale"], source), "from the file's metadata"
        last = self._file.last_operator(self.network.action_name)
        if last == "Tanh" or (last == "Clip" and np.abs(self._answers(100.0)).max() == 1.0):
            return NORMALIZED, f"inferred from its final {last}; --action-scale overrides"
        return PHYSICAL, "assumed, as its output is not squashed; --action-scale overrides"


def describe_action(interface: Interface) -> str:
    caveat = ", flown as an approximate acceleration" if interface.action.is_approximate else ""
    return _MEANINGS[interface.action.type] + caveat


def scale_conflict(interface: Interface) -> InputError:
    return InputError(
        f"--action-scale is for srlf's own four actions, and the interface {interface.name} has others. "
        "Drop the flag, and set `scale` under the interface's `action`."
    )


def load_policy(
    name_or_path: str | Path, action_scale: str | None = None, interface: Interface | str | Path | None = None
) -> OnnxPolicy:
    """Load a policy by path or bare name.

    `action_scale` is 'physical', 'normalized' or four factors, as '5,5,5,1'. `interface` is a preset's name or a
    file; without it, the one in the policy's metadata applies, or else srlf's own.
    """
    return OnnxPolicy(find_file(name_or_path, "policies"), action_scale, interface)
