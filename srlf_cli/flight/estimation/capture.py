"""When each frame of a stream was captured, as far as that can be told from how it arrived."""

import math
import statistics
from collections import deque
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.flight.backend import Pose
from srlf_cli.geometry.vectors import add, norm, scale, subtract

_FIRST_PERIOD = 0.01  # s, until the stream has shown its own
_PERIODS_KEPT, _PERIODS_BETWEEN_FITS = 64, 16
_JITTER: Final = 0.006  # s by which a frame may be late and still be the next one due
_FOLLOWING: Final = 0.2  # share of a frame's lateness that is put down to the cameras, to keep the two clocks together
_QUIET, _QUIET_SHARE = 0.007, 0.7  # s, and share of a period, of silence that shows that a queue has emptied
_LONGEST_BURST = 0.03  # s; frames that keep coming faster than was thought are a faster stream
_LONGEST_STALL: Final = 0.3  # s
_CLOCK_DRIFT: Final = 5e-4  # s per s that a server's clock may lose; ten times a poor crystal's
_TRAIL_KEPT, _TRAIL_SPAN = 32, 0.05  # frames, and s of them that give a velocity
_TELLING_SPEED = 0.15  # m/s; below it a position says little about a frame's time, and a wrong time does little harm
_CLEARLY = 3.0  # times nearer


@mypyc_attr(serializable=True)
class CaptureClock:
    """Turns arrival times into capture times, less the delay that every frame has.

    A server's stamps are on its own clock, so the quickest frame so far ties them to ours. Without stamps, a frame
    that comes when it is due is timed by the stream's rate. One that does not may be fresh, after lost frames, or the
    oldest of a queue. It is kept back until the stream pauses, which shows that the last to come was the fresh one.
    Only a full queue loses its newest frames. Then the body is still where it was, which gives that away.
    """

    def __init__(self) -> None:
        self.period = _FIRST_PERIOD
        self.waiting: list[Pose] = []
        self._periods: deque[float] = deque(maxlen=_PERIODS_KEPT)
        self._spacings: deque[float] = deque(maxlen=_PERIODS_KEPT)
        self._periods_seen = 0
        self._quiet = _QUIET
        self._captured = self._arrived = self._stamp = -math.inf  # of the latest frame
        self._offset = math.inf  # our clock less the server's
        self._released = -math.inf  # when the latest frame that was timed by the rate arrived
        self._trail: deque[Pose] = deque(maxlen=_TRAIL_KEPT)  # those timed by the rate

    def add(self, pose: Pose) -> list[Pose]:
        """Take a pose as it arrives. Returns those that can now be timed, oldest first."""
        arrival = pose.time
        spacing, self._arrived = arrival - self._arrived, arrival
        if pose.stamp is not None and self._follows_stamps(pose.stamp, arrival, spacing):
            self.waiting.clear()
            previous, self._captured = self._captured, max(self._captured, pose.stamp + self._offset)
            return [pose._replace(time=self._captured)] if self._captured > previous else []
        if self._captured == -math.inf:
            self._captured = arrival
            return [pose]
        self._spacings.append(spacing if spacing < _LONGEST_STALL else self.period)
        timed = self.settle(arrival) if self.waiting else []
        self.waiting.append(pose)
        late = arrival - self._captured - len(self.waiting) * self.period
        is_due = len(self.waiting) == 1 and late <= _JITTER and spacing >= self._quiet
        if is_due or (late < 0 and arrival - self.waiting[0].time > _LONGEST_BURST):
            timed += self._release()
        return timed

    def settle(self, now: float) -> list[Pose]:
        """Those kept back, if nothing has followed them."""
        return self._release() if self.waiting and now >= self.settles_at else []

    @property
    def settles_at(self) -> float:
        return self.waiting[-1].time + self._quiet if self.waiting else math.inf

    def skip(self) -> None:
        """A frame came that is of no use. Those kept back were not the last of their queue, so their age is unknown."""
        self.waiting.clear()

    def _follows_stamps(self, stamp: float, arrival: float, spacing: float) -> bool:
        """False for a stamp that stands still or runs back: the server keeps no time, or its clock has been set."""
        advances, self._stamp = stamp > self._stamp, stamp
        self._offset = min(self._offset + _CLOCK_DRIFT * spacing, arrival - stamp) if advances else math.inf
        return advances

    def _release(self) -> list[Pose]:
        frames, self.waiting = self.waiting, []
        due = self._captured + len(frames) * self.period
        if frames[-1].time - due > self.period + _JITTER and self._is_from(due, frames[-1]):
            start, self._captured, self._released = self._captured, due, frames[-1].time
            self._trail.clear()  # so that a wrong guess is not repeated
            return [pose._replace(time=start + place * self.period) for place, pose in enumerate(frames, 1)]
        timed = self._time_back_from_last(frames)
        self._trail.extend(timed)
        return timed

    def _is_from(self, due: float, pose: Pose) -> bool:
        """Whether it lies where the body was at that time, and not where it should be on its arrival."""
        last = self._trail[-1] if self._trail else pose
        earlier = next((each for each in reversed(self._trail) if last.time - each.time >= _TRAIL_SPAN), None)
        if earlier is None:
            return False
        velocity = scale(subtract(last.position, earlier.position), 1 / (last.time - earlier.time))
        then, now = (add(last.position, velocity, time - last.time) for time in (due, pose.time))
        return norm(velocity) > _TELLING_SPEED and _CLEARLY * math.dist(pose.position, then) < math.dist(
            pose.position, now
        )

    def _time_back_from_last(self, frames: list[Pose]) -> list[Pose]:
        start, count, newest = self._captured, len(frames), frames[-1]
        late = newest.time - start - count * self.period
        usual = _JITTER if count == 1 else max(_JITTER, self.period - _JITTER)  # a stall ends between two captures
        end = self._captured = newest.time - (1 - _FOLLOWING) * late if 1e-9 < late <= usual else newest.time
        self._learn((end - start) / count if count > 1 else newest.time - self._released)
        self._released = newest.time
        if count == 1 or late > self.period + _JITTER:  # some of the queue were lost, and nothing tells which
            return [newest if end == newest.time else newest._replace(time=end)]
        return [pose._replace(time=start + (end - start) * place / count) for place, pose in enumerate(frames, 1)]

    def _learn(self, period: float) -> None:
        if not 0 < period < math.inf:
            return
        self._periods.append(period)
        self._periods_seen += 1
        if self._periods_seen < _PERIODS_BETWEEN_FITS or self._periods_seen % _PERIODS_BETWEEN_FITS == 0:
            usual = statistics.median_low(self._periods)
            self.period = statistics.fmean([each for each in self._periods if 0.4 * usual < each < 1.7 * usual])
            # Without the mean, frames of a burst that were once taken for a fast stream would be so for ever.
            self._quiet = min(_QUIET, _QUIET_SHARE * max(self.period, statistics.fmean(self._spacings) / 2))
