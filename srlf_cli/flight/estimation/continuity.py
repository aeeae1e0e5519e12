"""Whether a tracked point goes on from where it was, or has jumped."""

import math
from dataclasses import dataclass
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, dot, norm, scale, subtract

# How long a stream that has broken away must be steady before it is believed, by how far it went.
_BRIEF_DOUBT = 0.06  # s; most glitches are a few frames long
LONG_DOUBT: Final = 0.19  # s
_LEAST_RATE = 20.0  # Hz; time without samples shows nothing
_YOUNG = 0.5  # s for which a track may itself be the glitch
_LEAP_MEMORY = 3.0  # s
_VELOCITY_SPAN: Final = 0.1  # s
_PROMPT_SPEED, _USUAL_SPEED = 0.25, 1.0  # per s, by which the velocity may be out
_SWERVE = 0.1  # s at top speed; in a longer gap a drone is braking or landing, and strays at a quarter of that speed
_USUAL_SPAN = 0.3  # s
_UNEVENNESS = 2.0  # times the last step
_LATENESS_DECAY, _MOST_LATENESS = 0.8, 0.05  # per frame; s


@dataclass
class _Stray:
    point: Vec
    time: float
    offset: Vec  # from where the track was expected
    steady_since: float
    doubt: float  # s
    samples: int = 1


@mypyc_attr(serializable=True)
class Continuity:
    """Feed it every sample in order, with its arrival time.

    Swapped markers give a smooth stream in the wrong place. So one that began out of the point's reach is never
    believed, however long it lasts, and the track is taken up again as soon as the samples return to it.
    """

    def __init__(self, slack: float, top_speed: float) -> None:
        """`slack` is the step that noise may make, and `top_speed` the point's, in the same unit."""
        self._slack, self._top_speed = slack, top_speed
        self._point = self._before = self._velocity = self._anchor = self._leap = ZERO
        self._time = self._anchor_time = self._began = self._leap_time = -math.inf
        self._lateness = 0.0  # s; after a late sample the next ones come in a burst, further apart than they arrive
        self._stray: _Stray | None = None

    def follows(self, time: float, point: Vec) -> bool:
        if self._began == -math.inf:
            self._began = self._time = self._anchor_time = time
            self._point = self._before = self._anchor = point
            return True
        was_astray = self._stray is not None
        is_near = not was_astray and (math.dist(point, self._point) <= self._slack or self._steps_on(point))
        if not (is_near or self._believes(time, point)):
            return False
        self._lateness = max(time - self._time, _LATENESS_DECAY * self._lateness)
        self._before = point if was_astray else self._point
        self._point, self._time = point, time
        span = time - self._anchor_time
        if span >= _VELOCITY_SPAN + 4 * self._lateness:  # so that the doubt about its time matters little
            self._velocity = scale(subtract(point, self._anchor), 1 / span)
            self._anchor, self._anchor_time = point, time
        return True

    def _believes(self, time: float, point: Vec) -> bool:
        elapsed = max(time - self._time, 0.0)
        offset = self._off_course(point, self._velocity, elapsed + self._lateness)
        seconds, stray = elapsed + min(self._lateness, _MOST_LATENESS), self._stray
        if stray is not None and self._goes_with(stray, point, norm(offset)):
            if math.dist(point, stray.point) > self._reach(time - stray.time):
                stray.steady_since = time
            stray.point, stray.time, stray.samples = point, time, stray.samples + 1
            if time - stray.steady_since < stray.doubt or stray.samples < stray.doubt * _LEAST_RATE:
                return False
            self._leap, self._leap_time = stray.offset, time
            self._anchor, self._anchor_time = point, time
        elif norm(offset) > self._slack + _PROMPT_SPEED * min(seconds, _USUAL_SPAN):
            self._stray = _Stray(point, time, offset, time, self._doubt(time, point, offset, seconds))
            return False
        self._stray = None
        return True

    def _steps_on(self, point: Vec) -> bool:
        """Much as it last did. The velocity is a mean, which trails a point that swerves."""
        return norm(self._off_course(point, subtract(self._point, self._before), _UNEVENNESS)) <= self._slack

    def _off_course(self, point: Vec, velocity: Vec, seconds: float) -> Vec:
        """From the nearest place that `velocity` reaches within `seconds`."""
        step = subtract(point, self._point)
        along = dot(step, velocity) / (dot(velocity, velocity) or 1.0)
        return add(step, velocity, -clamp(along, 0.0, seconds))

    def _goes_with(self, stray: _Stray, point: Vec, from_track: float) -> bool:
        """A stray may move with the true point, so that is looked for at its offset too."""
        unshifted = math.dist(add(point, stray.offset), stray.point)
        return math.dist(point, stray.point) <= max(self._slack, min(from_track, unshifted))

    def _doubt(self, time: float, point: Vec, offset: Vec, seconds: float) -> float:
        span = min(seconds, _USUAL_SPAN)
        if norm(offset) <= self._slack + (_USUAL_SPEED + span) * span:
            return _BRIEF_DOUBT
        undoes_leap = time - self._leap_time < _LEAP_MEMORY and norm(add(offset, self._leap)) < 0.75 * norm(offset)
        if undoes_leap or norm(offset) <= self._reach(min(seconds, _SWERVE + seconds / 4)):
            return LONG_DOUBT
        lasted = self._time - self._began
        return lasted + _BRIEF_DOUBT if lasted < _YOUNG else math.inf

    def _reach(self, seconds: float) -> float:
        return 2 * self._slack + self._top_speed * seconds
