"""What ONNX and Python policies share: a network, and the interface that it is flown under."""

from collections.abc import Sequence
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.geometry.vectors import ZERO, Array
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import NATIVE, preset
from srlf_cli.policy.observation import Observation, PolicyAction
from srlf_cli.policy.observing import Observer
from srlf_cli.policy.onnx.network import Runnable
from srlf_cli.policy.scale import PHYSICAL, Action, describe_action_scale, parse_action_scale
from srlf_cli.policy.stepping import Stepper
from srlf_cli.policy.view import view_of

_HOVER = (0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0) * 2
_MEANINGS = {
    "acceleration": "an acceleration",
    "velocity": "a velocity",
    "position": "a position target",
    "attitude": "attitude and thrust",
}


class InterfacedPolicy:
    def __init__(self, network: Runnable, interface: Interface) -> None:
        self._network, self._stepper = network, Stepper(interface, network.blank)

    def act(self, observation: Sequence[float]) -> PolicyAction:
        """Given the bare 14 numbers, it acts as on the first tick of a flight, on a level drone in empty space."""
        seen = observation if isinstance(observation, Observation) else Observation(observation)
        return self._stepper.act(seen, self._network)


class LoadedPolicy:
    path: Path
    source: Path  # what names it again: the path, and for a Python policy perhaps `:NAME`
    sha256: str
    network: Runnable
    interface: Interface
    interface_text: str | None  # what a log or a worker needs beside the file

    @property
    def is_alive(self) -> bool:
        return True

    def act(self, observation: Sequence[float]) -> PolicyAction:
        return self._interfaced.act(observation)

    def _prepare(self, declared_scale: str | None, how: str = "") -> None:
        """`how` is added to the description."""
        self.scale, self.scaled_interface = PHYSICAL, self.interface
        if self.interface.action == (native := preset(NATIVE).action):
            given = declared_scale is not None and (parse_action_scale(declared_scale), "from --action-scale")
            self.scale, source = given or self._own_scale()
            self.scale_description = f"{describe_action_scale(self.scale)} ({source}){how}"
            action = native.model_copy(update={"scale": self.scale})
            self.scaled_interface = self.interface.model_copy(update={"action": action})
        elif declared_scale is None:
            self.scale_description = describe_action(self.interface) + how
        else:
            raise scale_conflict(self.interface)
        self._interfaced = InterfacedPolicy(self.network, self.scaled_interface)

    def _own_scale(self) -> tuple[Action, str]:
        """What turns srlf's four actions into physical units, and how that is known."""
        return PHYSICAL, "--action-scale overrides"

    def _at_hover(self) -> list[Array]:
        observer, hover = Observer(self.interface), view_of(Observation(_HOVER), self.interface, 0.0, 0.0)
        return observer.observe(hover, lambda _: ZERO, observer.blank)[0]


def describe_action(interface: Interface) -> str:
    caveat = ", flown as an approximate acceleration" if interface.action.is_approximate else ""
    return _MEANINGS[interface.action.type] + caveat + ", at the reference's height" * interface.action.is_planar


def scale_conflict(interface: Interface) -> InputError:
    return InputError(
        f"--action-scale is for srlf's own four actions, and the interface {interface.name} has others. "
        "Drop the flag, and set `scale` under the interface's `action`."
    )
