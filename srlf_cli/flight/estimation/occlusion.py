"""The motion that the aircraft's own estimate misses between sweeps, recovered from its accelerometer.

In flight the firmware predicts from the accelerometer along the thrust alone. Wind and drag across the thrust reach it
only through measurements, and with no measured attitude it takes their lasting part for a tilt. So in an occlusion it
misses every change in them: twice the bound, if a wind reverses. One station in view shows them only slowly along its
line of sight. That line is not known, so there the error cannot be taken out, but it can be bounded.
"""

import math

from srlf_cli.flight.backend import Pose, Report
from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, is_finite, limit_norm, norm, scale, subtract
from srlf_cli.specs.positioning import LIGHTHOUSE, ONE_STATION_BANDWIDTH, TILT_LEARNING

BETWEEN_SWEEPS = 0.1  # s, nearly always, in view of a station; the firmware drops sweeps at random
_SHORT = 0.25  # s
_LEAST_GROWTH = 1.0  # 1/s; without a sweep the variance grows three times as fast, even after a second
_BACKING_AWAY = 0.6  # s that the drone needs
_MISLEADING = 0.5  # m of tracking error for each m/s by which the velocity on board is wrong
_LARGEST_DISTURBANCE = 5.0  # m/s^2; more is a bump
_LONGEST_STEP = 0.25  # s


def setpoint_share(seconds: float) -> float:
    """How much of the aircraft's error to make up for in its setpoint, so long after a measurement.

    The setpoint keeps that for a moment after its estimate has come right, which jolts it. Short gaps can come at the
    pace of its resonance.
    """
    return clamp(seconds / _SHORT - 1, 0.0, 1.0)


class OcclusionDeadReckoning:
    def __init__(self) -> None:
        self.position = self.velocity = ZERO  # the truth less the aircraft's estimate
        self._lasting = self._allowed_for = ZERO  # m/s^2: the disturbance's mean, and that mean at the last sweep
        self._time, self._swept_at = -math.inf, [-math.inf, -math.inf]
        self._variances = (math.inf, math.inf)
        # What its position and velocity would be out by, if the line of sight lay along the disturbance.
        self._error = self._velocity_error = ZERO
        self._rate = ZERO  # of that error. Sweeps hold it back, so it leaps when they stop

    @property
    def along_sight(self) -> float:
        """The metres by which an estimate from one station, or from stray sweeps, may be out, now or soon."""
        off_course = add(self._error, self._velocity_error, _MISLEADING)
        return max(norm(self._error), norm(off_course), norm(add(off_course, self._rate, _BACKING_AWAY)))

    def correct(self, pose: Pose, report: Report, is_fixed: bool) -> Pose:
        """`is_fixed` says that two stations have just measured it."""
        time = pose.time if pose.stamp is None else pose.stamp
        dt, self._time = clamp(time - self._time, 0.0, _LONGEST_STEP), time
        disturbance = limit_norm(report.push, _LARGEST_DISTURBANCE) if is_finite(report.push) else self._allowed_for
        self._lasting = add(
            self._lasting, subtract((disturbance[0], disturbance[1], 0.0), self._lasting), dt / TILT_LEARNING
        )
        self.velocity = add(self.velocity, subtract(disturbance, self._allowed_for), dt)
        self.position = add(self.position, self.velocity, dt)
        self._take_in_sweeps(report.variances, time, dt)
        unlit = time - min(self._swept_at)
        self._follow_one_station(subtract(disturbance, self._lasting), unlit, dt)
        if is_fixed:
            kept = math.exp(-dt / LIGHTHOUSE.catching_up)
            self._error, self._velocity_error = scale(self._error, kept), scale(self._velocity_error, kept)
        # Between sweeps it is small, and a late correction would feed a resonance.
        if unlit <= BETWEEN_SWEEPS:
            return pose
        velocity = add(pose.velocity or ZERO, self.velocity)
        missed = scale(self.velocity, setpoint_share(unlit))
        return pose._replace(position=add(pose.position, self.position), velocity=velocity, missed=missed)

    def _follow_one_station(self, unmodelled: Vec, unlit: float, dt: float) -> None:
        """The error of a second-order observer, which corrects nothing in an occlusion.

        A longer darkness is flown by dead reckoning, and a bound that grew without end would only drive it about.
        """
        gain = 0.0 if BETWEEN_SWEEPS < unlit <= LIGHTHOUSE.land_after else ONE_STATION_BANDWIDTH
        self._velocity_error = add(self._velocity_error, add(unmodelled, self._error, -(gain**2)), dt)
        self._rate = add(self._velocity_error, self._error, -math.sqrt(2) * gain)
        self._error = add(self._error, self._rate, dt)

    def _take_in_sweeps(self, variances: tuple[float, float], time: float, dt: float) -> None:
        """A measurement shrinks an error as it does its variance. One sweep may tell of x and not of y."""
        kept = [1.0, 1.0]
        for axis, (now, before) in enumerate(zip(variances, self._variances, strict=True)):
            ratio = now / before if 0 < before < math.inf and now >= 0 else 0.0
            if ratio <= 1 + _LEAST_GROWTH * dt:
                seconds = max(min(time - self._swept_at[axis], BETWEEN_SWEEPS), dt)
                kept[axis], self._swept_at[axis] = min(ratio, math.exp(-seconds / LIGHTHOUSE.catching_up)), time
                self._allowed_for = self._lasting
        (x, y), self._variances = kept, variances
        self.position, self.velocity = (
            (x * each[0], y * each[1], min(x, y) * each[2]) for each in (self.position, self.velocity)
        )
