"""A policy that is a Python function."""

import hashlib
from pathlib import Path

import numpy as np

from srlf_cli.files.errors import InputError
from srlf_cli.files.text import MEGABYTE, check_size
from srlf_cli.policy.base import LoadedPolicy
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import interface_text
from srlf_cli.policy.python.process import PythonProcess

_PLAIN = (
    *("time", "position", "velocity", "yaw", "euler", "matrix", "reference_position", "reference_velocity"),
    *("reference_yaw", "position_error", "velocity_error", "yaw_error", "gate_index"),
)
_STATE: dict[str, dict[str, object]] = {name: {} for name in _PLAIN}
_STATE |= {
    "quaternion": {"order": "xyzw"},
    "rates": {"frame": "body"},
    "gravity": {"frame": "body"},
    "points_ahead": {"count": 20, "spacing": 0.1, "start": 0.1},
    "obstacles": {"count": 8, "fields": ["center", "nearest", "distance", "radius", "velocity"]},
    "ranges": {"frame": "body", "directions": [(1, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1)]},
    "gates": {"count": 2, "fields": ["center", "normal", "corners"]},
}
_OUTPUTS = ("x", "y", "z", "yaw_rate")


class PythonPolicy(LoadedPolicy):
    """Without an interface it is given a state, and returns an acceleration. Raises InputError."""

    network: PythonProcess

    def __init__(self, path: Path, name: str | None, action_scale: str | None, interface: Interface | None) -> None:
        check_size(path, path.stat().st_size, 10 * MEGABYTE)
        self.path, self.sha256 = path, hashlib.sha256(path.read_bytes()).hexdigest()
        self.source = path.with_name(f"{path.name}:{name}") if name else path
        self.interface = interface or _state_interface(len(_OUTPUTS))
        self.interface_text = interface_text(interface) if interface else None
        self.network = PythonProcess(path, name or "act", self.interface, is_state=interface is None)
        outputs, again = (self.network.run(self._at_hover(), ())[0] for _ in range(2))
        if interface is None and 2 <= len(outputs) < len(_OUTPUTS):
            self.interface = _state_interface(len(outputs))
        if len(outputs) != len(wanted := self.interface.action.outputs):
            expected = f"the {len(wanted)} of its interface" if interface else "an acceleration and perhaps a yaw rate"
            raise InputError(f"{path}: it returns {len(outputs)} numbers, and not {expected}.")
        if not (self.network.blank or np.array_equal(outputs, again, equal_nan=True)):
            raise InputError(
                f"{path}: it gives different actions for the same observation, so a rehearsal would change the flight. "
                "Define `reset()`, and clear its state or seed its generator there."
            )
        how = f"interface {interface.name} at {interface.rate:g} Hz" if interface else "a function of the state"
        self._prepare(action_scale, f"; Python, {how}")

    @property
    def is_alive(self) -> bool:
        return self.network.is_alive


def _state_interface(outputs: int) -> Interface:
    inputs = {name: [{"term": name} | keys] for name, keys in _STATE.items()}
    action = {"type": "acceleration", "outputs": list(_OUTPUTS[:outputs])}
    return Interface.model_validate({"name": "state", "inputs": inputs, "action": action})
