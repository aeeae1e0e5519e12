"""Loading an ONNX policy, ours or a user's, and refusing one that would not fly as its author meant."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srlf_cli.geometry.vectors import Array
from srlf_cli.policy.base import LoadedPolicy
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import METADATA_KEY, NATIVE, interface_text, preset, stored_interface
from srlf_cli.policy.onnx.model_file import USE_EXPORT, ModelFile
from srlf_cli.policy.onnx.network import MismatchError, Network, fitting_presets, preset_advice
from srlf_cli.policy.scale import NORMALIZED, PHYSICAL, Action, parse_action_scale


class OnnxPolicy(LoadedPolicy):
    """Raises InputError, naming the cause and the cure, if the file cannot be flown."""

    network: Network

    def __init__(self, path: Path, action_scale: str | None = None, interface: Interface | None = None) -> None:
        self._file = file = ModelFile(path)
        self.path = self.source = path
        self.sidecars, self.sha256, self.metadata = file.sidecars, file.sha256, file.metadata
        self.interface, origin = self._choose_interface(interface)
        try:
            self.network = Network(file, self.interface)
        except MismatchError as error:
            raise file.refusal(f"{error}\n{preset_advice(fitting_presets(file))}") from error
        self._check_answers()
        self.interface_text = interface_text(self.interface) if origin else None
        self._is_plain = self.interface == preset(NATIVE) and not self.network.blank
        how = f"; interface {self.interface.name}{origin} at {self.interface.rate:g} Hz"
        self._prepare(action_scale, "" if self._is_plain else how + ", recurrent" * bool(self.network.blank))

    def act(self, observation: Sequence[float]) -> Action:
        """World acceleration in m/s^2 and yaw rate in rad/s, not yet clipped. NaN in gives NaN out."""
        if not self._is_plain:
            return super().act(observation)
        ax, ay, az, yaw_rate = self.network.run((observation,), ())[0].tolist()
        scale = self.scale
        return (ax * scale[0], ay * scale[1], az * scale[2], yaw_rate * scale[3])

    def _choose_interface(self, given: Interface | None) -> tuple[Interface, str]:
        if given is not None:
            return given, " as given,"
        if METADATA_KEY in self.metadata:
            place = f"{self.path.name} (the interface in its metadata)"
            return stored_interface(self.metadata[METADATA_KEY], place), " from the file's metadata,"
        return preset(NATIVE), ""

    def _answers(self, spread: float) -> Array:
        """The outputs for observations scattered round a hover, each taken as a flight's first."""
        centres, random = self._at_hover(), np.random.default_rng(0)
        scattered = ([each + random.normal(0.0, spread, each.shape) for each in centres] for _ in range(4))
        return np.array([self.network.run(each, self.network.blank)[0] for each in scattered], dtype=float)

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

    def _own_scale(self) -> tuple[Action, str]:
        if "action_scale" in self.metadata:
            source = f"The action_scale in the metadata of {self.path}"
            return parse_action_scale(self.metadata["action_scale"], source), "from the file's metadata"
        last = self._file.last_operator(self.network.action_name)
        if last == "Tanh" or (last == "Clip" and np.abs(self._answers(100.0)).max() == 1.0):
            return NORMALIZED, f"inferred from its final {last}; --action-scale overrides"
        return PHYSICAL, "assumed, as its output is not squashed; --action-scale overrides"
