"""What differs from one firmware release to another."""

import re
from typing import NamedTuple

from srlf_cli.specs.airframes import FULL_COMMAND, AirframeSpec

OLDEST_PROTOCOL = 7  # release 2023.11

_FULL_POSE_RELEASE = (2025, 9, 1)  # before it, fusing attitude was unstable beyond 90 degrees of yaw
_LINEAR_THRUST_PROTOCOL = 10  # release 2025.09
_NEWEST_RELEASES = {7: (2024, 2), 8: (2024, 10, 2), 9: (2025, 2), 10: (2025, 12, 1)}  # by protocol

# Before 2025.09 the command was scaled to a nominal 60 g, but gave less. These are its voltages put through Bitcraze's
# newer thrust curves, half-way between the original propellers and those of the 2.1+, which differ by 4 %.
_OLD_HOVER_MASS, _OLD_HOVER_COMMAND = 0.032, 43000.0  # kg
_OLD_SLOPE = 0.059  # kg per full scale
_EARLY_LINEAR_THRUST = {"brushed": 4 * 0.1125, "thrust_kit": 4 * 0.1625}  # N at full scale, from 2025.09 to 2025.12


class ThrustScale(NamedTuple):
    """From a firmware's thrust command to srlf's, which is that of release 2026.08."""

    unit: float = 1.0
    offset: float = 0.0

    def to_srlf(self, command: float) -> float:
        return max(self.offset + self.unit * command, 0.0)

    def to_firmware(self, command: float) -> float:
        return (command - self.offset) / self.unit


class Firmware(NamedTuple):
    protocol: int
    release: str = ""  # such as "2026.08"; a custom build may say anything
    device: str = ""  # such as "Crazyflie 2.1"

    @property
    def fuses_attitude(self) -> bool:
        """Protocol 10 spans the fix, so only the release's name can tell."""
        if self.protocol == _LINEAR_THRUST_PROTOCOL:
            return self._release_number >= _FULL_POSE_RELEASE
        return self.protocol > _LINEAR_THRUST_PROTOCOL

    def thrust_scale(self, spec: AirframeSpec) -> ThrustScale:
        if self.protocol < _LINEAR_THRUST_PROTOCOL:
            unit = spec.hover_command(_OLD_SLOPE) / FULL_COMMAND
            return ThrustScale(unit, spec.hover_command(_OLD_HOVER_MASS) - unit * _OLD_HOVER_COMMAND)
        if (2025, 9) <= self._release_number < (2025, 12, 1):
            return ThrustScale(_EARLY_LINEAR_THRUST.get(spec.name, spec.full_thrust) / spec.full_thrust)
        return ThrustScale()

    def is_older_than(self, release: tuple[int, ...]) -> bool:
        """A custom build may have any name, and is then judged by its protocol."""
        if self.protocol < OLDEST_PROTOCOL:
            return True
        return (self._release_number or _NEWEST_RELEASES.get(self.protocol, release)) < release

    @property
    def _release_number(self) -> tuple[int, ...]:
        match = re.match(r"\d{4}(\.\d+)+", self.release)
        return tuple(int(part) for part in match[0].split(".")) if match else ()
