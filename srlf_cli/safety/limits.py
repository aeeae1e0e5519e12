"""The set of accelerations that a filter may command."""

import math

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import Vec, limit_norm
from srlf_cli.specs.control import MAX_ACCELERATION


@mypyc_attr(serializable=True)
class Limits:
    """An upright cylinder cut by the ball of radius MAX_ACCELERATION, in m/s^2."""

    def __init__(
        self, horizontal: float = MAX_ACCELERATION, up: float = MAX_ACCELERATION, down: float = MAX_ACCELERATION
    ) -> None:
        self.horizontal, self.up, self.down = horizontal, up, down

    def clip(self, command: Vec, share: float = 1.0) -> Vec:
        """The command itself if it is within that share of the limits, else one close to it that is."""
        x, y, z = limit_norm(command, share * MAX_ACCELERATION)
        if (sideways := math.sqrt(x * x + y * y) / (share * self.horizontal)) > 1:
            x, y = x / sideways, y / sideways
        return (x, y, min(max(z, -share * self.down), share * self.up))

    def lift_first(self, command: Vec) -> Vec:
        """For a tracking law. Sideways it may take all that the vertical part leaves of the ball.

        That is beyond the firmware's tilt limit, so the aircraft stays at that limit even while it misjudges its speed.
        """
        z = min(max(command[2], -self.down), self.up)
        x, y, _ = limit_norm((command[0], command[1], 0.0), math.sqrt(MAX_ACCELERATION * MAX_ACCELERATION - z * z))
        return (x, y, z)
