"""Poses that the aircraft estimates itself, as it does from Lighthouse."""

import math

from srlf_cli.flight.backend import Pose, Report
from srlf_cli.flight.missed_motion import MissedMotion
from srlf_cli.flight.pose_feed import PoseFeed
from srlf_cli.flight.pose_guard import NOT_FINITE
from srlf_cli.specs.positioning import PositionSource

IN_SHADOW = "in shadow"
MOST_OFF_SPOT = 0.1  # m between where the drone stands and where it says so, before take-off
SETTLED_VARIANCE = 0.001  # m^2; a reset makes it 1 or more

_SETTLED_RATIO = 2.0  # to the least variance so far


class ReportFeed(PoseFeed):
    """No jump is rejected: one at the end of a shadow is the estimate coming right, and it has its own velocity."""

    def __init__(self, source: PositionSource) -> None:
        super().__init__()
        self._longest_shadow = source.land_after
        self._variance = self._least_variance = math.inf
        self._lit_at = -math.inf
        self._missed = MissedMotion()

    def report(self, pose: Pose, report: Report) -> None:
        """The firmware's own word on its stations comes up to 0.4 s late, so the variance tells of a shadow first.

        Only a measurement lowers it. That holds whatever its size, which depends on the room.
        """
        variance, pose = sum(report.variances), self._missed.correct(pose, report)
        is_settled = variance <= _SETTLED_RATIO * min(self._least_variance, SETTLED_VARIANCE)
        if variance < self._variance or (is_settled and report.sees_stations):
            self._lit_at = pose.time
        self._variance, self._least_variance = variance, min(self._least_variance, variance)
        self.shadow = pose.time - self._lit_at
        if not math.isfinite(sum(pose.position) + sum(pose.velocity or ())):
            self.guard.fault = NOT_FINITE
        elif self.shadow > self._longest_shadow:  # by now its height may be anything, which a landing must know
            self.guard.fault = IN_SHADOW
        else:
            self.guard.fault = ""
            self.admit(pose)

    def for_aircraft(self, now: float) -> None:
        """It has them already."""
