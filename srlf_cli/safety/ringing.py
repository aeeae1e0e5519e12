"""Keeping a slow body's attitude loop from ringing. The mixer gives up lift to that, until the aircraft drops.

Two things feed it: a command that changes in step with it, and the aircraft's own answer to gusts at that pace.
"""

from math import cos, exp, expm1, sin, sqrt
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import TICK

_DECAY: Final = 2.2  # 1/s, on the slowest covered body
# Where a surface below may call for all the lift: `near` with a wall at the near gap, in m; this with none in the far.
_LOW_SWING_FAR: Final = 1.2
_NEAR_GAP: Final = 0.2
_FAR_GAP: Final = 0.5
_LEAST_TURN: Final = 0.2  # m/s^2 a tick
_RIPPLE_WIDTH: Final = 28.0  # rad/s


def largest_swing(near: float, lift: float, gap: float, most: float = 3.2) -> float:
    """`near` and `most` are Tuning.swing, `lift` the share that is to spare, and `gap` the least beside the drone."""
    low = near + min(max((gap - _NEAR_GAP) / (_FAR_GAP - _NEAR_GAP), 0.0), 1.0) * (_LOW_SWING_FAR - near)
    return low + lift * (most - low)


@mypyc_attr(serializable=True)
class Swing:
    """How hard the commands so far would have set the slowest covered body ringing, as a step that does the same.

    It is a complex number on each level axis:  s' = exp((i w - decay) TICK) s + change of command.
    """

    def __init__(self, frequency: float) -> None:
        """In rad/s; 0 for an aircraft that cannot ring."""
        kept = exp(-_DECAY * TICK) if frequency else 0.0
        self._cos, self._sin, self._rings = kept * cos(frequency * TICK), kept * sin(frequency * TICK), frequency > 0
        self._x = self._y = self._late_x = self._late_y = 0.0  # real and imaginary parts, before this tick's change

    def add(self, change_x: float, change_y: float) -> None:
        x, y, late_x, late_y = self._x + change_x, self._y + change_y, self._late_x, self._late_y
        self._x, self._late_x = self._cos * x - self._sin * late_x, self._sin * x + self._cos * late_x
        self._y, self._late_y = self._cos * y - self._sin * late_y, self._sin * y + self._cos * late_y

    @property
    def size(self) -> float:
        return sqrt(self._x * self._x + self._y * self._y + self._late_x * self._late_x + self._late_y * self._late_y)

    @property
    def now(self) -> Vec:
        return (self._x, self._y, 0.0)

    @property
    def late(self) -> Vec:
        return (self._late_x, self._late_y, 0.0)

    def share_within(self, change_x: float, change_y: float, largest: float) -> float:
        """How much of that change keeps |s'| within `largest`, or no greater than it is."""
        squared, along = change_x * change_x + change_y * change_y, self._x * change_x + self._y * change_y
        if not (self._rings and squared):
            return 1.0
        spare = max(largest * largest - self.size**2, 0.0)
        return min((sqrt(along * along + squared * spare) - along) / squared, 1.0)

    def narrow(self, limits: Limits, previous: Vec | None, largest: float) -> tuple[Limits, Vec | None]:
        """The limits, and the command that their `turn` counts from, such that |s'| stays within `largest`.

        That is a disc of commands. What is returned is the largest disc within both it and the limit on turning.
        """
        late = self._late_x * self._late_x + self._late_y * self._late_y
        radius = sqrt(max(largest * largest - late, _LEAST_TURN * _LEAST_TURN))
        offset, turn = sqrt(self._x * self._x + self._y * self._y), limits.turn
        if previous is None or not self._rings or radius - offset >= turn:
            return limits, previous
        near, far = min(offset - radius, turn - 2 * _LEAST_TURN), min(offset + radius, turn)
        shift = (near + far) / 2 / max(offset, 1e-9)
        x, y = previous[0] - shift * self._x, previous[1] - shift * self._y
        beyond = max(sqrt(x * x + y * y) / limits.horizontal, 1.0)
        centre = (x / beyond, y / beyond, previous[2])
        return Limits(limits.horizontal, limits.up, limits.down, (far - near) / 2), centre


@mypyc_attr(serializable=True)
class Ripple:
    """On one axis. It follows a sinusoid in the velocity's second difference, where a steady push leaves no trace."""

    def __init__(self, frequency: float) -> None:
        angle = frequency * TICK
        self._cos, self._sin, self._share = cos(angle), sin(angle), -expm1(-_RIPPLE_WIDTH * TICK)
        self._scale = -1 / (2 - 2 * cos(angle)) if frequency else 0.0  # undoes the differencing
        self._change = self._real = self._imaginary = 0.0

    def add(self, change: float) -> None:
        """`change` is that of the velocity over the last tick, less what the commands explain."""
        real, imaginary = self._real + self._share * (change - self._change - self._real), self._imaginary
        self._real, self._imaginary = self._cos * real - self._sin * imaginary, self._sin * real + self._cos * imaginary
        self._change = change

    def echo(self, now: float, ahead: float) -> float:
        """That much of the ripple as it is, and that much of it as it will be a quarter of a period later."""
        return self._scale * (now * self._real - ahead * self._imaginary)
