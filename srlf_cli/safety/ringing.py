"""Keeping the ringing of a slow body's attitude loop out of the velocity that the filter answers.

The ringing shows as a ripple in the velocity. Answered a tick or two late, that ripple feeds the ringing, and the mixer
gives up lift to it.
"""

from math import cos, expm1, sin
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.safety.plant import TICK

_BANDWIDTH: Final = 8.0  # rad/s; a wider notch delays the answer to a real push more


@mypyc_attr(serializable=True)
class Ripple:
    """On one axis. It follows a sinusoid in the velocity's second difference, where a steady push leaves no trace."""

    def __init__(self, frequency: float, depth: float) -> None:
        """`frequency` is in rad/s. `depth` is the share of the ripple that is taken out."""
        angle = frequency * TICK
        self._cos, self._sin, self._share = cos(angle), sin(angle), -expm1(-_BANDWIDTH * TICK)
        self._scale = -depth / (2 - 2 * cos(angle)) if depth else 0.0  # undoes the differencing
        self._velocity = self._change = self._real = self._imaginary = 0.0

    def restart(self, velocity: float) -> None:
        self._velocity, self._change, self._real, self._imaginary = velocity, 0.0, 0.0, 0.0

    def remove(self, velocity: float, expected: float) -> float:
        """`expected` is the acceleration that the commands explain over the last tick."""
        change = velocity - self._velocity - TICK * expected
        real, imaginary = self._real + self._share * (change - self._change - self._real), self._imaginary
        self._real, self._imaginary = self._cos * real - self._sin * imaginary, self._sin * real + self._cos * imaginary
        self._velocity, self._change = velocity, change
        return velocity - self._scale * self._real
