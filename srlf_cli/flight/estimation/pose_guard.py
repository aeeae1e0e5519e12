"""Which mocap poses may be believed. The aircraft's own estimator checks nothing, so a bad one must stop here."""

import math
from typing import Final

from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.continuity import Continuity
from srlf_cli.geometry.rotations import Quaternion, up_of
from srlf_cli.geometry.vectors import Vec

NOT_FINITE, UNSEEN, FROZEN, JUMPING, FLIPPING = "not finite", "marked as unseen", "frozen", "jumping", "flipping"
TOP_SPEED = 3.0  # m/s

_FROZEN_REPEATS = 5  # healthy trackers repeat a frame now and then
_STEP_SLACK = 0.03  # m
_LEAST_MARK = 9.99  # m; 9999.999 is a vendor's mark for a body that it cannot see, in millimetres too
_FARTHEST: Final = 9999.0  # m

_HEADING_SLACK, _TOP_YAW_RATE = 0.25, 2.5  # rad; rad/s
_UPRIGHT_ENOUGH: Final = math.cos(math.radians(45))  # the firmware tilts by 20 degrees an axis
_NEARLY_LEVEL: Final = math.cos(math.radians(12))
_TILT_SLACK, _TOP_TILT_RATE = 0.2, 8.0  # rad; rad/s
_LONGEST_TILT_STEP: Final = 0.04  # s


def is_unseen(position: Vec) -> bool:
    """Whether this is what some server streams for a body that it has lost."""
    x, y, z = position
    return abs(x) == abs(y) == abs(z) and not 0 < abs(x) < _LEAST_MARK


def is_rotation(orientation: Quaternion) -> bool:
    return 0.9 < math.hypot(*orientation) < 1.1


class PoseGuard:
    """Judges positions. Feed it every pose of one body, in order."""

    def __init__(self, top_speed: float = TOP_SPEED) -> None:
        self.fault = ""  # why poses are being rejected; empty once one has passed
        self._track = Continuity(_STEP_SLACK, top_speed)
        self._previous: Pose | None = None
        self._repeats = 0

    def accept(self, pose: Pose) -> bool:
        """True if the position may be used. Its orientation is the AttitudeGuard's to judge."""
        position, is_exact = pose.position, pose.velocity is not None  # an exact state may repeat, or be zero
        if not math.hypot(*position) < _FARTHEST or (is_unseen(position) and not is_exact):
            self.fault = UNSEEN if math.isfinite(sum(position)) else NOT_FINITE
            return False
        previous = self._previous
        if previous and position == previous.position and pose.orientation == previous.orientation and not is_exact:
            # A repeat is never passed on, since it would read as standing still.
            self._repeats += 1
            self.fault = FROZEN if self._repeats >= _FROZEN_REPEATS else self.fault
            return False
        self._previous, self._repeats = pose, 0
        self.fault = "" if self._track.follows(pose.time, position) else JUMPING
        return not self.fault


class AttitudeGuard:
    """Judges the orientations of a drone that is standing or flying. To reject one costs only that orientation."""

    def __init__(self) -> None:
        self._heading = Continuity(_HEADING_SLACK, _TOP_YAW_RATE)
        self._up, self._time = (0.0, 0.0, 1.0), -math.inf
        self._has_lurched = False

    def accept(self, time: float, orientation: Quaternion) -> bool:
        x, y, z, w = orientation
        up = up_of(orientation)
        if not (is_rotation(orientation) and up[2] > _UPRIGHT_ENOUGH):
            return False
        # A drone is level on the whole, so after a sudden tilt the tracker is believed again when it says so.
        allowed = _TILT_SLACK + _TOP_TILT_RATE * min(time - self._time, _LONGEST_TILT_STEP)
        self._has_lurched = up[2] < _NEARLY_LEVEL and (self._has_lurched or math.dist(up[:2], self._up[:2]) > allowed)
        if self._has_lurched or not self._heading.follows(time, (1 - 2 * (y * y + z * z), 2 * (w * z + x * y), 0.0)):
            return False
        self._up, self._time = up, time
        return True
