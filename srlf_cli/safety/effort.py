"""What to ask of the firmware for an acceleration, since it treats lean and lift as if neither touched the other."""

from typing import Final

from srlf_cli.arena.vectors import Vec
from srlf_cli.specs.airframes import GRAVITY

_LIFT_SHARE: Final = 0.35  # of a change in lift that the lean makes up for; the rest comes too late to help
_LEANING_COST: Final = 0.33 / GRAVITY  # of a^2; a lean takes 0.5 of it from the lift, and the rows answer the rest
_FULL_EFFORT_FROM: Final = 2.5  # m/s^2; a climb beyond it counts twice, to outweigh a trim that a wind has shifted


def effort(command: Vec, thrust: Vec) -> Vec:
    """`thrust` is the acceleration that the commands have built up."""
    (x, y, z), share = command, lean_share(thrust)
    beyond = z - min(max(z, -_FULL_EFFORT_FROM), _FULL_EFFORT_FROM)
    return (share * x, share * y, z + beyond + _LEANING_COST * (thrust[0] ** 2 + thrust[1] ** 2))


def lean_share(thrust: Vec) -> float:
    """Sideways acceleration is lift times lean, so more of the one needs less of the other."""
    return 1 / (1 + _LIFT_SHARE * thrust[2] / GRAVITY)
