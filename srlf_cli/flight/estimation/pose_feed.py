"""The drone's poses on their way from mocap to the tick and to the aircraft: guarded, timed and levelled."""

import math
from collections import deque
from collections.abc import Iterable
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.capture import CaptureClock
from srlf_cli.flight.estimation.pose_guard import AttitudeGuard, PoseGuard, is_rotation
from srlf_cli.flight.failsafes.events import POSE_GAP
from srlf_cli.geometry.rotations import UPRIGHT, Quaternion, inverse, product, resting_tilt, tilt_of
from srlf_cli.geometry.vectors import add, subtract

MOST_RESTING_TILT = math.radians(10)  # real rigid bodies rest some 2.5 degrees off

_FRESH: Final = 0.012  # s
_VELOCITY_SPAN = 0.04  # s
_KEPT = 100  # poses; more than a tick can bring, and older ones are of no use to the estimator


@mypyc_attr(allow_interpreted_subclasses=True)
class PoseFeed:
    """The same for every back end. It reads no clock. One thread feeds it, and another may `take` and `level`."""

    def __init__(self) -> None:
        self.guard, self.clock = PoseGuard(), CaptureClock()
        self.history: deque[Pose] = deque(maxlen=_KEPT)  # of those that have passed
        self.occlusion = self.uncertainty = 0.0  # as in Senses
        self._attitude = AttitudeGuard()
        self._levelling: Quaternion | None = None
        self._unread: deque[Pose] = deque(maxlen=_KEPT)
        self._forwarded: Pose | None = None

    def put(self, pose: Pose) -> None:
        """A pose as it arrived."""
        if self.guard.accept(pose):
            self.admit(pose)
        else:
            self.settle(pose.time)
            self.clock.skip()

    def admit(self, pose: Pose) -> None:
        """One that the guard has passed."""
        self._finish(self.clock.add(pose))

    def settle(self, now: float) -> None:
        """Nothing more has arrived up to `now`."""
        if self.clock.waiting:
            self._finish(self.clock.settle(now))

    def take(self) -> tuple[Pose, ...]:
        """Those that have passed since the last call, oldest first, with their capture times."""
        return tuple([self._unread.popleft() for _ in range(len(self._unread))])

    def for_aircraft(self, now: float) -> Pose | None:
        """The newest pose, once. The aircraft takes it for the present, so a late one is carried forward or dropped."""
        if not self.history or self.history[-1] is self._forwarded:
            return None
        pose = self._forwarded = self.history[-1]
        age = now - pose.time
        if age <= _FRESH:
            return pose
        earlier = next((old for old in reversed(self.history) if pose.time - old.time >= _VELOCITY_SPAN), None)
        if age > POSE_GAP or earlier is None:
            return None
        position = add(pose.position, subtract(pose.position, earlier.position), age / (pose.time - earlier.time))
        return pose._replace(time=now, position=position, oriented=pose.oriented and age <= _VELOCITY_SPAN)

    def level(self, at_rest: Iterable[Quaternion]) -> float:
        """Take the tilt of these orientations, as they arrived, out of all that follow. Returns it in radians."""
        tilt = resting_tilt([turn for turn in at_rest if is_rotation(turn)] or [UPRIGHT])
        self._levelling, self._attitude = inverse(tilt) if tilt_of(tilt) else None, AttitudeGuard()
        return tilt_of(tilt)

    def _finish(self, timed: list[Pose]) -> None:
        for pose in timed:
            if self._levelling is not None:
                pose = pose._replace(orientation=product(pose.orientation, self._levelling))
            if not self._attitude.accept(pose.time, pose.orientation):
                pose = pose._replace(oriented=False)
            self.history.append(pose)
            self._unread.append(pose)
