"""The drone's state: from its poses, else from its IMU, else from what it was told to do."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Final

import numpy as np
from mypy_extensions import mypyc_attr

from srlf_cli.arena.schema import Arena
from srlf_cli.flight.backend import Inertial, Pose, Telemetry
from srlf_cli.flight.estimation.continuity import LONG_DOUBT
from srlf_cli.flight.estimation.dead_reckoning import MEMORY, DeadReckoning
from srlf_cli.flight.estimation.estimator import Estimator
from srlf_cli.flight.failsafes.events import POSE_GAP
from srlf_cli.geometry.rotations import Quaternion, quaternion_from, turn_between, yaw_of
from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, is_finite, scale, subtract, wrap_angle
from srlf_cli.specs.airframes import MAX_DELAY
from srlf_cli.specs.positioning import INERTIAL_PERIOD

_ONBOARD_STALE: Final = 0.2  # s
_UNBROKEN: Final = LONG_DOUBT - 0.01  # s between poses; a jump that the guard comes to believe must not read as speed
_SHORT_GAP = 0.25  # s
_RATE_SPAN: Final = 0.019  # s
_ORIENTED_KEPT = 12
_LONGEST = 15.0  # s of dead reckoning
_UPSET = 1.0  # m/s^2, from the tilt that wrong measurements leave in the aircraft's estimate
_MUTING = 0.5  # s until they no longer reach it


@mypyc_attr(serializable=True)
class Navigator:
    def __init__(self, first: Pose, arena: Arena) -> None:
        source = arena.source
        self._drag, self._drift, self._bounds = arena.drone.spec.drag[0], source.drift, arena.bounds
        self._most_wind, self._is_forwarded = arena.safety.disturbance, not source.on_board
        self.pose = first  # the latest
        self._mocap = Estimator(first.time, first.position)
        self._blind: Estimator | None = None  # stands in while there are no poses
        self._reckoning: DeadReckoning | None = None
        self._onboard_error, self._is_adrift = ZERO, False
        kept = round((MEMORY + source.land_after) / INERTIAL_PERIOD)
        self._reports: deque[Inertial] = deque(maxlen=kept)
        self._path: deque[tuple[float, Vec, Vec]] = deque(maxlen=kept)
        self._oriented = deque([first], maxlen=_ORIENTED_KEPT)
        self._yaw_offset = 0.0  # from the on-board heading to the poses'
        self._yaw: float | None = None  # while it is not that of the latest pose

    @property
    def yaw(self) -> float:
        """The poses' heading, or the aircraft's own since `attitude` found them too old."""
        return self._yaw if self._yaw is not None else yaw_of(self._oriented[-1].orientation)

    @property
    def oriented_at(self) -> float:
        """When the latest orientation that may be believed was captured."""
        return self._oriented[-1].time

    @property
    def onboard_error(self) -> Vec:
        """By how much the aircraft overrates its velocity. Without poses it notices neither wind nor drag."""
        if self._blind is None:
            return scale(self.pose.missed, -1.0)
        return self._onboard_error

    def see(self, pose: Pose) -> None:
        if pose.velocity is not None:
            self._mocap.restart(pose.time, pose.position, pose.velocity)
        elif pose.time - self.pose.time > _UNBROKEN:
            self._mocap.restart(pose.time, pose.position, (self._blind or self._mocap).at(pose.time)[1])
        else:
            self._mocap.update(pose.time, pose.position)
        if not self._path or pose.time - self._path[-1][0] > 0.9 * INERTIAL_PERIOD:
            self._path.append((pose.time, pose.position, self._mocap.velocity))
        self.pose, self._blind, self._reckoning = pose, None, None
        if pose.oriented:
            self._oriented.append(pose)
            self._yaw = None

    def feel(self, reports: Sequence[Inertial]) -> None:
        self._reports.extend(reports)
        if self._reckoning is not None:
            for report in reports:
                self._reckoning.add(report)

    def attitude(self, now: float, telemetry: Telemetry | None) -> tuple[Quaternion, Vec]:
        """Orientation and body rates. Without poses: level, at the aircraft's own heading."""
        latest = self._oriented[-1]
        is_reporting = telemetry is not None and now - telemetry.time < _ONBOARD_STALE
        onboard = telemetry.yaw if telemetry is not None and is_reporting else math.nan
        if now - latest.time > POSE_GAP:
            self._yaw = wrap_angle(onboard + self._yaw_offset) if math.isfinite(onboard) else self.yaw
            return quaternion_from(0.0, 0.0, self.yaw), ZERO
        self._yaw_offset = self.yaw - onboard if math.isfinite(onboard) else self._yaw_offset
        for earlier in reversed(self._oriented):
            if (span := latest.time - earlier.time) >= _RATE_SPAN:
                return latest.orientation, scale(turn_between(earlier.orientation, latest.orientation), 1 / span)
        return latest.orientation, ZERO

    def state(self, now: float, commanded: Vec, unmeasured: float = 0.0, is_wrong: bool = False) -> tuple[Vec, Vec]:
        """Position and velocity now.

        `commanded` is the acceleration last asked for. Poses of the last `unmeasured` seconds are not to be believed.
        With `is_wrong`, they have also upset the aircraft's own estimate.
        """
        if now - self.pose.time <= POSE_GAP and not is_wrong:
            return self._mocap.at(now)
        measured_at = min(self.pose.time, now - unmeasured)
        if self._blind is None:
            self._blind, self._onboard_error, self._is_adrift = Estimator(now, ZERO), ZERO, False
            self._blind.restart(now, *self._mocap.at(now))
            self._reckoning = self._reckoning_from(measured_at, is_wrong)
        if self._reckoning is not None and not (now - measured_at < _LONGEST and is_finite(self._reckoning.state[1])):
            self._reckoning = None  # by now it means nothing, and would only keep a landing from its end
        blind, reckoning = self._blind, self._reckoning
        position, velocity = blind.at(now)
        velocity = add(velocity, commanded, min(now - blind.time, _ONBOARD_STALE))
        if reckoning is None or reckoning.last is None or now - reckoning.last.time >= _ONBOARD_STALE:
            # Without forwarded poses the aircraft does not notice drag, so it overrates its velocity by as much.
            lost = scale((velocity[0], velocity[1], 0.0), self._is_forwarded * self._drag * (now - blind.time))
            self._onboard_error = add(self._onboard_error, lost)
            blind.restart(now, position, subtract(velocity, lost))
            return blind.at(now)
        (x, y, z), (vx, vy, vz) = reckoning.state
        low, high = self._bounds.min, self._bounds.max
        if not (self._is_adrift or (low[0] < x < high[0] and low[1] < y < high[1])):
            self._is_adrift, velocity = True, (0.0, 0.0, vz)  # to steer by such an estimate could only do harm
        if self._is_adrift or reckoning.has_struck:
            (x, y, _), (vx, vy, _) = add(position, velocity, reckoning.last.time - now), velocity
        blind.restart(reckoning.last.time, (x, y, z), (vx, vy, vz))
        error = subtract(reckoning.last.velocity, blind.velocity)
        # The setpoint keeps this for a moment after poses are back, which jolts the aircraft. Short gaps can come at
        # the pace of its resonance, so they get none of it.
        share = 1.0 if is_wrong else clamp((now - measured_at) / _SHORT_GAP - 1, 0.0, 1.0)
        self._onboard_error = scale(error, share)
        return blind.at(now)

    def _reckoning_from(self, measured_at: float, is_wrong: bool) -> DeadReckoning | None:
        began = max(measured_at - MEMORY, self._reports[0].time if self._reports else math.inf)
        rows = [[time, *position, *velocity] for time, position, velocity in self._path if began <= time <= measured_at]
        drift, settling = (_UPSET, _MUTING) if is_wrong else (self._drift, MAX_DELAY)
        if not rows:
            return None
        return DeadReckoning(np.array(rows), self._reports, self._drag, drift, measured_at + settling, self._most_wind)
