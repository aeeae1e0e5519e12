"""Position and velocity from positions alone: an alpha-beta-gamma filter for unevenly spaced samples."""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp
from srlf_cli.specs.positioning import ESTIMATOR_BANDWIDTH

BANDWIDTH = ESTIMATOR_BANDWIDTH

_MAX_GAIN_STEP: Final = 1.0  # bandwidth x interval; past it a slow stream's noise would go straight into the velocity
_RESTART_AFTER: Final = 0.25  # s; the motion before a longer gap says nothing about the motion after it
_MAX_LOOK_AHEAD: Final = 0.15  # s


@mypyc_attr(serializable=True)
class Estimator:
    """A constant-acceleration model with all three poles at the bandwidth. The filter's margin needs it linear."""

    def __init__(self, time: float, position: Vec, bandwidth: float = BANDWIDTH) -> None:
        self.time = time  # of the last sample
        self._bandwidth = bandwidth
        self._position, self._velocity, self._acceleration = position, ZERO, ZERO

    @property
    def velocity(self) -> Vec:
        """At the last sample."""
        return self._velocity

    def update(self, time: float, position: Vec) -> None:
        dt = time - self.time
        if dt > _RESTART_AFTER:
            self.restart(time, position, ZERO)
        elif dt > 1e-6:
            self._correct(dt, position)
            self.time = time

    def restart(self, time: float, position: Vec, velocity: Vec) -> None:
        """Take a state as given: an exact one, or the first from another source."""
        self.time, self._position, self._velocity, self._acceleration = time, position, velocity, ZERO

    def at(self, time: float) -> tuple[Vec, Vec]:
        """Position and velocity, carried forward from the last sample."""
        dt = clamp(time - self.time, 0.0, _MAX_LOOK_AHEAD)
        gained = min(dt, 1 / self._bandwidth)  # the acceleration is too noisy to trust for longer
        velocity = add(self._velocity, self._acceleration, gained)
        return add(add(self._position, velocity, dt), self._acceleration, -gained * gained / 2), velocity

    def _correct(self, dt: float, position: Vec) -> None:
        x, y, z = self._position
        vx, vy, vz = self._velocity
        ax, ay, az = self._acceleration
        half = dt / 2
        x, y, z = x + dt * (vx + half * ax), y + dt * (vy + half * ay), z + dt * (vz + half * az)
        vx, vy, vz = vx + dt * ax, vy + dt * ay, vz + dt * az
        off_x, off_y, off_z = position[0] - x, position[1] - y, position[2] - z

        pole = math.exp(-min(self._bandwidth * dt, _MAX_GAIN_STEP))
        rate = (1 - pole) / dt
        alpha, beta, gamma = 1 - pole**3, 1.5 * rate * (1 - pole * pole), rate * rate * (1 - pole)
        self._position = (x + alpha * off_x, y + alpha * off_y, z + alpha * off_z)
        self._velocity = (vx + beta * off_x, vy + beta * off_y, vz + beta * off_z)
        self._acceleration = (ax + gamma * off_x, ay + gamma * off_y, az + gamma * off_z)
