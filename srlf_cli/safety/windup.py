"""Undoing the firmware's integrators. Their input is known here, so their output can be taken off the setpoint.

srlf switches the horizontal ones off, so they matter only to a loop of the user's own that leaves them on. Leaning
against a steady wind winds them up within half a minute. When the wind turns, the aircraft keeps leaning, which doubles
the push that the filter allowed for. They work in the body frame, so they turn with it.

The vertical one has to find the hover thrust, but a climb that the motors cannot give winds it up within a second.
So it is left only a slow share of small commands, and none of a climb while the lift is running out.
"""

import math

from mypy_extensions import mypyc_attr

from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.plant import TICK, Plant

_LARGEST_CORRECTION = 0.6  # m/s; more than any covered wind winds up, and a bound if the setpoints are not being flown
# A steady wind biases the aircraft's own velocity, so its integrators gather less than is counted here. Within a minute
# the surplus would push like half as much wind again. So whatever seems to blow beyond the bound is left to them.
_YIELD = 0.8  # s
_TRIM_SHARE, _TRIM_COMMAND = 0.6, 1.0  # of the vertical integrator's rate; m/s^2
_UNTRIMMED_STRAIN = 0.5  # what it gathered then would throw the drone at a ceiling once the lift is back


@mypyc_attr(serializable=True)
class WindupCanceller:
    def __init__(self, plant: Plant) -> None:
        gains, is_real = plant.gains, plant.model != "ideal"
        self._rate, self._climb_rate = (
            is_real * TICK * gains.xy_ki / gains.xy_kp,
            is_real * TICK * gains.z_ki / gains.z_kp,
        )
        self._largest_trimmed = plant.lead_z * _TRIM_COMMAND
        self.reset()

    def reset(self) -> None:
        # Each integrator's unwanted output, as the velocity error that has the same effect.
        self._forward = self._left = self._up = 0.0
        self.trim = 0.0  # m/s; likewise, what the vertical one has been left

    def correct(
        self,
        setpoint: Vec,
        velocity: Vec,
        yaw: float | None,
        near_ground: bool = False,
        excess: Vec = (0.0, 0.0, 0.0),
        strain: float = 0.0,
    ) -> Vec:
        """Call once a tick with the setpoint that a proportional loop would need.

        `near_ground` leaves the vertical integrator whole, to lift off and to press down. `excess` is the lasting
        push beyond the bound, in m/s^2, and `strain` is the Predictor's.
        """
        x, y, z = setpoint
        error, most = z - velocity[2], self._largest_trimmed
        share = _TRIM_SHARE * (max(1 - strain / _UNTRIMMED_STRAIN, 0.0) if error > 0 else 1.0)
        kept = error if near_ground else share * (most if error > most else -most if error < -most else error)
        z -= self._up
        self._up += self._climb_rate * (error - self._up - kept)
        self.trim += self._climb_rate * kept
        if yaw is None or not math.isfinite(yaw):
            return (x, y, z)
        cos, sin = math.cos(yaw), math.sin(yaw)
        x, y = x - cos * self._forward + sin * self._left, y - sin * self._forward - cos * self._left
        error_x, error_y = x - velocity[0] + _YIELD * excess[0], y - velocity[1] + _YIELD * excess[1]
        forward = self._forward + self._rate * (cos * error_x + sin * error_y)
        left = self._left + self._rate * (cos * error_y - sin * error_x)
        if math.hypot(forward, left) <= _LARGEST_CORRECTION:
            self._forward, self._left = forward, left
        return (x, y, z)
