"""Weighing the aircraft as it takes off."""

import math

from srlf_cli.arena.schema import Arena
from srlf_cli.flight.failsafes.events import POSE_GAP
from srlf_cli.flight.inputs import Inputs
from srlf_cli.specs.airframes import GRAVITY

_CLEAR_OF_GROUND = 0.08  # m; lower down, the floor adds lift
_SPAN = 0.6  # s
_GIVE_UP = 3.0  # s in the air; by then a policy may be flying, and leaning
_LIGHT_SLACK, _HEAVY_SLACK = 0.97, 1.1  # drag and leaning both read as weight


def least_hover_share(arena: Arena, declared_mass: float) -> float:
    """The share of the declared hover thrust on which the lightest covered aircraft hovers in an updraught."""
    lightest = min(arena.drone.spec.mass_range[0] / declared_mass, 1.0)
    return lightest * max(1 - arena.safety.disturbance / GRAVITY, 0.5) * _LIGHT_SLACK


class ThrustCheck:
    """Compares the thrust commanded with the climb that it gave, and judges once."""

    def __init__(self, arena: Arena, declared_mass: float, start_height: float) -> None:
        spec, disturbance = arena.drone.spec, min(arena.safety.disturbance / GRAVITY, 1.0)
        self._hover, self._ground = spec.hover_command(declared_mass), start_height
        self._least = least_hover_share(arena, declared_mass)
        self._most = max(spec.mass_range[1] / declared_mass, 1.0) * (1 + disturbance) * _HEAVY_SLACK
        self._samples: list[Inputs] = []
        self._until = math.inf

    def finding(self, inputs: Inputs) -> str:
        """The thrust as a multiple of what was declared, if no covered aircraft in a covered wind explains it."""
        if inputs.time > self._until:
            return ""
        is_known = max(inputs.pose_age, inputs.link_age) <= POSE_GAP and inputs.thrust > 0
        if not (is_known and inputs.position[2] - self._ground > _CLEAR_OF_GROUND):
            return ""
        self._until = min(self._until, inputs.time + _GIVE_UP)
        self._samples.append(inputs)
        first = self._samples[0]
        if (seconds := inputs.time - first.time) < _SPAN:
            return ""
        self._until = -math.inf
        lift = 1 + (inputs.velocity[2] - first.velocity[2]) / (GRAVITY * seconds)
        commanded = sum(sample.thrust for sample in self._samples[:-1]) / (len(self._samples) - 1) / self._hover
        return "" if self._least * lift <= commanded <= self._most * lift else f"{lift / commanded:.1f}"
