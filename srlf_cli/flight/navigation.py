"""The drone's state: from its poses, else from the aircraft's own estimate, else from what it was told to do."""

import math
from collections import deque

from mypy_extensions import mypyc_attr

from srlf_cli.arena.vectors import ZERO, Vec, add, scale, subtract, wrap_angle
from srlf_cli.flight.attitude import quaternion_from, turn_between, yaw_of
from srlf_cli.flight.backend import Pose, Quaternion, Telemetry
from srlf_cli.flight.continuity import LONG_DOUBT
from srlf_cli.flight.estimator import Estimator
from srlf_cli.flight.events import POSE_GAP

_ONBOARD_BANDWIDTH = 15.0  # rad/s; reports come slowly and unevenly
_ONBOARD_STALE = 0.2  # s
_UNBROKEN = LONG_DOUBT - 0.01  # s between poses; a jump that the guard has come to believe must not read as speed
_RATE_SPAN = 0.019  # s
_ORIENTED_KEPT = 12


@mypyc_attr(serializable=True)
class Navigator:
    def __init__(self, first: Pose, drag: float = 0.0) -> None:
        """`drag` is the airframe's across its thrust, in 1/s."""
        self._drag = drag
        self.pose = first  # the latest
        self._mocap = Estimator(first.time, first.position)
        self._blind: Estimator | None = None  # stands in while there are no poses
        self._onboard_offset: Vec | None = None  # keeps the position continuous when the source changes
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
        """By how much the aircraft overrates its velocity. Without poses it does not notice drag slowing it."""
        if self._blind is None or self.pose.velocity is not None:
            return ZERO if self.pose.missed is ZERO else scale(self.pose.missed, -1.0)
        (x, y, _), (from_x, from_y, _) = self._blind.at(self._blind.time)[0], self.pose.position
        return (self._drag * (x - from_x), self._drag * (y - from_y), 0.0)

    def see(self, pose: Pose) -> None:
        if pose.velocity is not None:
            self._mocap.restart(pose.time, pose.position, pose.velocity)
        elif pose.time - self.pose.time > _UNBROKEN:
            self._mocap.restart(pose.time, pose.position, (self._blind or self._mocap).at(pose.time)[1])
        else:
            self._mocap.update(pose.time, pose.position)
        self.pose, self._blind = pose, None
        if pose.oriented:
            self._oriented.append(pose)
            self._yaw = None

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

    def state(self, now: float, telemetry: Telemetry | None, commanded: Vec) -> tuple[Vec, Vec]:
        """Position and velocity now. `commanded` is the acceleration last asked for."""
        if now - self.pose.time <= POSE_GAP:
            return self._mocap.at(now)
        if self._blind is None:
            self._blind, self._onboard_offset = Estimator(now, ZERO, _ONBOARD_BANDWIDTH), None
            self._blind.restart(now, *self._mocap.at(now))
        if telemetry is not None and now - telemetry.time < _ONBOARD_STALE:
            self._follow_onboard(self._blind, telemetry)
        else:
            self._reckon(self._blind, now, commanded)
        return self._blind.at(now)

    def _follow_onboard(self, blind: Estimator, telemetry: Telemetry) -> None:
        if self._onboard_offset is None:
            position, velocity = blind.at(telemetry.time)
            self._onboard_offset = subtract(position, telemetry.position)
            blind.restart(telemetry.time, position, velocity)
        self._onboard_offset = add(self._onboard_offset, self.onboard_error, min(blind.time - telemetry.time, 0.0))
        blind.update(telemetry.time, add(telemetry.position, self._onboard_offset))

    def _reckon(self, blind: Estimator, now: float, commanded: Vec) -> None:
        position, velocity = blind.at(now)
        blind.restart(now, position, add(velocity, commanded, min(now - blind.time, _ONBOARD_STALE)))
        self._onboard_offset = None
