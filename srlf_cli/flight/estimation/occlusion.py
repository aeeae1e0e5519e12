"""The motion that the aircraft's own estimate misses between sweeps, recovered from its accelerometer.

In flight the firmware predicts from the accelerometer along the thrust alone. Wind and drag across the thrust reach it
only through measurements, and with no measured attitude it takes their lasting part for a tilt. So in an occlusion it
misses every change in them: twice the bound, if a wind reverses. One station in view shows them only slowly along its
line of sight. That line is not known, so there the error cannot be taken out, but it can be bounded.
"""

import math

from srlf_cli.flight.backend import Pose, Report
from srlf_cli.geometry.rotations import across_thrust
from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, is_finite, limit_norm, norm, scale, subtract
from srlf_cli.specs.airframes import GRAVITY
from srlf_cli.specs.positioning import LIGHTHOUSE, ONE_STATION_BANDWIDTH, TILT_LEARNING

BETWEEN_SWEEPS = 0.1  # s, nearly always, in view of a station; the firmware drops sweeps at random
_LEAST_GROWTH = 1.0  # 1/s; without a sweep the variance grows three times as fast, even after a second
_BACKING_AWAY = 0.6  # s that the drone needs
_MISLEADING = 0.5  # m of tracking error for each m/s by which the velocity on board is wrong
_LARGEST_DISTURBANCE = 5.0  # m/s^2; more is a bump
_KEPT = math.exp(-0.02 / LIGHTHOUSE.catching_up)  # of an error by each sweep, of which 50 a second are used
_NEGLIGIBLE = 0.01
_LONGEST_STEP = 0.25  # s


class OcclusionDeadReckoning:
    def __init__(self) -> None:
        self.position = self.velocity = ZERO  # the truth less the aircraft's estimate
        self._lasting = self._allowed_for = ZERO  # m/s^2: the disturbance's mean, and that mean at the last sweep
        self._time, self._swept_at = -math.inf, [-math.inf, -math.inf]
        self._variances = (math.inf, math.inf)
        self._last: Pose | None = None
        self._weight = 0.0  # of the correction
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
        felt, last, self._last = report.felt, self._last or pose, pose
        disturbance, thrust = self._allowed_for, ZERO
        if felt is not None and is_finite(push := across_thrust(felt.orientation, felt.force)):
            disturbance = limit_norm(push, _LARGEST_DISTURBANCE)
            thrust = limit_norm(subtract(felt.force, add(push, (0.0, 0.0, GRAVITY))), GRAVITY)
        self._lasting = add(
            self._lasting, subtract((disturbance[0], disturbance[1], 0.0), self._lasting), dt / TILT_LEARNING
        )
        self.velocity = add(self.velocity, subtract(disturbance, self._allowed_for), dt)
        self.position = add(self.position, self.velocity, dt)
        if self._is_swept(report.variances, time, dt):
            self._take_in_sweep(last, pose, thrust, dt)
        unlit = time - min(self._swept_at)
        self._follow_one_station(subtract(disturbance, self._lasting), unlit, dt)
        fading = math.exp(-dt / LIGHTHOUSE.catching_up)
        if is_fixed:
            self._error, self._velocity_error = scale(self._error, fading), scale(self._velocity_error, fading)
        # Between sweeps it is small, and a late correction would feed a resonance. To drop it at once would jolt the
        # aircraft after every occlusion of a train.
        self._weight = 1.0 if unlit > BETWEEN_SWEEPS else self._weight * fading
        if self._weight < _NEGLIGIBLE:
            return pose
        position, missed = add(pose.position, self.position, self._weight), scale(self.velocity, self._weight)
        return pose._replace(position=position, velocity=add(pose.velocity or ZERO, missed), missed=missed)

    def _follow_one_station(self, unmodelled: Vec, unlit: float, dt: float) -> None:
        """The error of a second-order observer, which corrects nothing in an occlusion.

        A longer darkness is flown by dead reckoning, and a bound that grew without end would only drive it about.
        """
        gain = 0.0 if BETWEEN_SWEEPS < unlit <= LIGHTHOUSE.land_after else ONE_STATION_BANDWIDTH
        self._velocity_error = add(self._velocity_error, add(unmodelled, self._error, -(gain**2)), dt)
        self._rate = add(self._velocity_error, self._error, -math.sqrt(2) * gain)
        self._error = add(self._error, self._rate, dt)

    def _is_swept(self, variances: tuple[float, float], time: float, dt: float) -> bool:
        """One sweep may tell of x and not of y."""
        for axis, (now, before) in enumerate(zip(variances, self._variances, strict=True)):
            if not 0 < before * (1 + _LEAST_GROWTH * dt) < now:
                self._swept_at[axis], self._allowed_for = time, self._lasting
        self._variances = variances
        return time in self._swept_at

    def _take_in_sweep(self, last: Pose, pose: Pose, thrust: Vec, dt: float) -> None:
        """A stray sweep mends the estimate only across its line of sight. So only what it has moved is taken out."""
        before, after = last.velocity or ZERO, pose.velocity or ZERO
        moved = subtract(pose.position, add(last.position, before, dt)), subtract(after, add(before, thrust, dt))
        if dt > 0 and is_finite(add(*moved)):
            self.position, self.velocity = _less(self.position, moved[0]), _less(self.velocity, moved[1])


def _less(error: Vec, moved: Vec) -> Vec:
    """What a sweep leaves of an error. It never adds to it, or the jump from a knocked station would be hidden."""
    return scale(limit_norm(subtract(error, moved), norm(error)), _KEPT)
