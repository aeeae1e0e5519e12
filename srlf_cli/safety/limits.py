"""The set of accelerations that a filter may command."""

import math
from typing import NamedTuple

from srlf_cli.arena.vectors import Vec, limit_norm
from srlf_cli.safety.plant import MAX_ACCELERATION

# The half-space x * u_x + y * u_y + z * u_z <= bound, as (x, y, z, bound) with (x, y, z) of unit length.
Row = tuple[float, float, float, float]


class Limits(NamedTuple):
    """An upright cylinder cut by the ball of radius MAX_ACCELERATION, in m/s^2."""

    horizontal: float = MAX_ACCELERATION
    up: float = MAX_ACCELERATION
    down: float = MAX_ACCELERATION
    turn: float = math.inf  # how far the horizontal command may move in a tick

    @property
    def cylinder(self) -> "Limits":
        """These limits, shrunk until the ball cuts nothing off."""
        share = min(MAX_ACCELERATION / math.hypot(self.horizontal, max(self.up, self.down)), 1.0)
        return self if share == 1 else Limits(share * self.horizontal, share * self.up, share * self.down, self.turn)

    def clip(self, command: Vec, previous: Vec | None = None) -> Vec:
        """The command itself if it is allowed after `previous`, else an allowed one close to it."""
        x, y, z = command = limit_norm(command, MAX_ACCELERATION)
        sideways = math.hypot(x, y)
        if sideways > self.horizontal:
            command = (x * self.horizontal / sideways, y * self.horizontal / sideways, z)
        if not -self.down <= z <= self.up:
            command = (command[0], command[1], self.up if z > 0 else -self.down)
        if previous is not None and (change := math.dist(command[:2], previous[:2])) > self.turn:
            x, y = (
                before + (now - before) * self.turn / change
                for before, now in zip(previous[:2], command[:2], strict=True)
            )
            command = (x, y, command[2])
        return command
