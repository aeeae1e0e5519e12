"""Poses that the aircraft estimates itself, as it does from Lighthouse."""

import math
from collections import deque

from srlf_cli.flight.backend import Pose, Report
from srlf_cli.flight.estimation.occlusion import BETWEEN_SWEEPS, OcclusionDeadReckoning
from srlf_cli.flight.estimation.pose_feed import PoseFeed
from srlf_cli.flight.estimation.pose_guard import NOT_FINITE
from srlf_cli.geometry.vectors import ZERO, add
from srlf_cli.specs.positioning import TWO_STATIONS_VARIANCE, PositionSource

IN_OCCLUSION, DISPLACED = "occluded", "displaced"
MOST_OFF_SPOT = 0.1  # m between where the drone stands and where it says so, before take-off
SETTLED_VARIANCE = 0.05  # m^2; a reset makes it 1 or more, and one station 4 m away leaves up to 0.017

_USUAL = 0.1  # m of that bound which two stations leave in a gust, and the tube allows for
# A wind that turns leaves no tilt to back away with. So where fixes are rarer than the tube allows for, the drone keeps
# up to this many metres in hand, which is what a covered wind can put one station's estimate out by.
_RESERVE, _UNFIXED_SHARE = 0.4, 0.01  # m; of a report
_RECENT, _JUMP_SPAN = 30, 4  # reports
_DEVIATIONS = 4.0  # of its own uncertainty, by which an estimate may jump as it comes right
_LOOK_BACK = 0.11  # s before a jump, from which poses are not believed


class ReportFeed(PoseFeed):
    """A jump at the end of an occlusion is the estimate coming right. Any other means that a station has moved."""

    def __init__(self, source: PositionSource) -> None:
        super().__init__()
        self._source, self._missed = source, OcclusionDeadReckoning()
        self._recent: deque[tuple[Pose, float, float]] = deque(maxlen=_RECENT)  # each with its variance and uncertainty
        self._variance, self._stamp = math.inf, -math.inf
        self._least_growth: float | None = None  # m^2/s, since the last sweep
        self._lit_at, self._lit_since, self._has_one_station = -math.inf, -math.inf, False
        self._unfixed = 0.0  # the share of the time, lately, without a fix from two stations
        self.is_watching = False  # for a jump; before a flight it may be carried about, and its estimator is reset

    def report(self, pose: Pose, report: Report) -> None:
        if self.guard.fault == DISPLACED:
            self.occlusion = pose.time - self._lit_at
            return
        variance = sum(report.variances)
        if self._is_swept(pose.stamp or pose.time, variance, report.sees_stations):
            self._lit_since = pose.time if self.occlusion > BETWEEN_SWEEPS else self._lit_since
            self._lit_at, self._has_one_station = pose.time, variance > TWO_STATIONS_VARIANCE
        self.occlusion = pose.time - self._lit_at
        has_caught_up = pose.time - self._lit_since > self._source.catching_up and self.occlusion < BETWEEN_SWEEPS
        is_fixed = has_caught_up and not self._has_one_station
        pose = self._missed.correct(pose, report, is_fixed)
        self._unfixed += _UNFIXED_SHARE * (self.is_watching * (not is_fixed) - self._unfixed)
        self.uncertainty = max(self._missed.along_sight - _USUAL, 0.0) + _RESERVE * max(
            self._unfixed - self._source.dark, 0.0
        )
        if not math.isfinite(sum(pose.position) + sum(pose.velocity or ())):
            self.guard.fault = NOT_FINITE
        elif self.is_watching and self._has_jumped(pose, variance) and self.occlusion <= self._source.hold_after:
            self.guard.fault, self._lit_at, self.occlusion = DISPLACED, pose.time - _LOOK_BACK, _LOOK_BACK
        elif self.occlusion > self._source.land_after:  # by now its height may be anything, which a landing must know
            self.guard.fault = IN_OCCLUSION
        else:
            self.guard.fault = ""
            self.admit(pose)

    def for_aircraft(self, now: float) -> None:
        """It has them already."""

    def _is_swept(self, stamp: float, variance: float, sees_stations: bool) -> bool:
        """The firmware's own word on its stations comes up to 0.4 s late, so the variance tells of an occlusion first.

        In the dark it grows ever faster. One station does not stop it growing, but each sweep slows that.
        """
        if variance == self._variance or stamp <= self._stamp:  # the filter has not run since the last report
            return False
        growth, least = (variance - self._variance) / min(stamp - self._stamp, 1.0), self._least_growth
        is_swept = growth < 0 or (sees_stations and least is not None and growth < least)
        self._variance, self._stamp = variance, stamp
        self._least_growth = None if is_swept else growth if least is None else min(least, growth)
        return is_swept

    def _has_jumped(self, pose: Pose, variance: float) -> bool:
        recent = self._recent
        recent.append((pose, variance, self.uncertainty))
        earlier = recent[max(len(recent) - 1 - _JUMP_SPAN, 0)][0]
        seconds = (pose.stamp or pose.time) - (earlier.stamp or earlier.time)
        jump = math.dist(pose.position, add(earlier.position, earlier.velocity or ZERO, seconds))
        if jump <= self._source.error or seconds > _LOOK_BACK:  # across a gap in the reports, nothing can be said
            return False
        return jump > self._source.error + max(_DEVIATIONS * math.sqrt(each) + more for _, each, more in recent)
