"""The numbers of one simulated aircraft, or of a batch."""

from dataclasses import dataclass
from typing import Any, Final, TypeAlias

from srlf_cli.specs.airframes import BRUSHED, AirframeSpec
from srlf_cli.specs.control import FLOWN_GAINS, VelocityGains

Batched: TypeAlias = Any  # a float, or an array with one entry an aircraft
Triple: TypeAlias = tuple[Batched, Batched, Batched]

STEP: Final = 0.01  # s; the rate of the firmware's velocity loop


@dataclass
class VehicleParameters:
    mass: Batched = 0.033  # kg
    response: Batched = 1.0  # share of the tilt demand delivered; recorded real flights fit 0.7
    thrust_base: Batched = None  # the firmware's hover thrust command; default: exact for `mass`
    gains: VelocityGains = FLOWN_GAINS
    motor_lag: float | None = None  # s; default: the type's
    inertia: float | None = None  # kg m^2 in roll and in pitch; default: the type's
    spec: AirframeSpec = BRUSHED
