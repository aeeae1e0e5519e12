"""What a policy's inputs and outputs mean."""

import math
from typing import TypeAlias

from srlf_cli.files.errors import InputError
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE

Action: TypeAlias = tuple[float, float, float, float]

_STATE = ("x", "y", "z", "vx", "vy", "vz", "yaw")
OBSERVATION = (*_STATE, *(f"ref_{name}" for name in _STATE))
ACTION = ("ax", "ay", "az", "yaw_rate")

PHYSICAL: Action = (1.0, 1.0, 1.0, 1.0)
NORMALIZED: Action = (MAX_ACCELERATION, MAX_ACCELERATION, MAX_ACCELERATION, MAX_YAW_RATE)

_NAMED = {"physical": PHYSICAL, "normalized": NORMALIZED, "normalised": NORMALIZED}


def parse_action_scale(text: str, source: str = "--action-scale") -> Action:
    """The factors that turn a network's outputs into m/s^2 and rad/s."""
    if named := _NAMED.get(text.strip().lower()):
        return named
    try:
        ax, ay, az, yaw_rate = map(float, text.split(","))
    except ValueError:
        ax = ay = az = yaw_rate = math.nan
    if not all(0 < factor < math.inf for factor in (ax, ay, az, yaw_rate)):
        raise InputError(
            f"{source} is {text!r}. Give 'physical' (m/s^2 and rad/s), 'normalized' (outputs in [-1, 1]), "
            "or four positive factors such as 5,5,5,1.047."
        )
    return (ax, ay, az, yaw_rate)


def describe_action_scale(scale: Action) -> str:
    if scale == PHYSICAL:
        return "physical units"
    factors = ", ".join(f"{factor:.4g}" for factor in scale)
    return f"[-1, 1] times {factors}" if scale == NORMALIZED else f"outputs times {factors}"
