"""The motion that the aircraft's own estimate misses between sweeps, recovered from its accelerometer.

In flight the firmware predicts from the accelerometer along the thrust alone. Wind and drag across the thrust reach it
only through measurements, and with no measured attitude it takes their lasting part for a tilt. So in a shadow it
misses every change in them: twice the bound, if a wind reverses.
"""

import math

from srlf_cli.arena.vectors import ZERO, add, is_finite, limit_norm, scale, subtract
from srlf_cli.flight.attitude import to_world
from srlf_cli.flight.backend import Pose, Report
from srlf_cli.specs.positioning import CATCHING_UP, TILT_LEARNING

_BETWEEN_SWEEPS = 0.045  # s at most, in view of a station
# The setpoint keeps its correction for a moment after the aircraft's estimate has come right, which jolts it. Short
# shadows can come at the pace of its resonance, so the setpoint is corrected only in one that has lasted this long.
_SHORT = 0.25  # s
_LEAST_GROWTH = 1.0  # 1/s; without a sweep the variance grows three times as fast, even after a second
_LARGEST_PUSH = 5.0  # m/s^2; more is a bump
_LONGEST_STEP = 0.25  # s


class MissedMotion:
    def __init__(self) -> None:
        self.position = self.velocity = ZERO  # the truth less the aircraft's estimate
        self._lasting = self._allowed_for = ZERO  # m/s^2: the push's mean, and that mean at the last sweep
        self._time, self._swept_at = -math.inf, [-math.inf, -math.inf]
        self._variances = (math.inf, math.inf)

    def correct(self, pose: Pose, report: Report) -> Pose:
        time = pose.time if pose.stamp is None else pose.stamp
        dt, self._time = min(max(time - self._time, 0.0), _LONGEST_STEP), time
        push = to_world(pose.orientation, (*report.sideways, 0.0))
        push = limit_norm(push, _LARGEST_PUSH) if is_finite(push) else self._allowed_for
        self._lasting = add(self._lasting, subtract((push[0], push[1], 0.0), self._lasting), dt / TILT_LEARNING)
        self.velocity = add(self.velocity, subtract(push, self._allowed_for), dt)
        self.position = add(self.position, self.velocity, dt)
        self._take_in_sweeps(report.variances, time, dt)
        # Between sweeps it is small, and a late correction would feed a ringing.
        if (unlit := time - min(self._swept_at)) <= _BETWEEN_SWEEPS:
            return pose
        velocity = add(pose.velocity or ZERO, self.velocity)
        missed = scale(self.velocity, min(max(unlit / _SHORT - 1, 0.0), 1.0))
        return pose._replace(position=add(pose.position, self.position), velocity=velocity, missed=missed)

    def _take_in_sweeps(self, variances: tuple[float, float], time: float, dt: float) -> None:
        """A measurement shrinks an error as it does its variance. One sweep may tell of x and not of y."""
        kept = [1.0, 1.0]
        for axis, (now, before) in enumerate(zip(variances, self._variances, strict=True)):
            ratio = now / before if 0 < before < math.inf and now >= 0 else 0.0
            if ratio <= 1 + _LEAST_GROWTH * dt:
                seconds = max(min(time - self._swept_at[axis], _BETWEEN_SWEEPS), dt)
                kept[axis], self._swept_at[axis] = min(ratio, math.exp(-seconds / CATCHING_UP)), time
                self._allowed_for = self._lasting
        (x, y), self._variances = kept, variances
        self.position, self.velocity = (
            (x * each[0], y * each[1], min(x, y) * each[2]) for each in (self.position, self.velocity)
        )
