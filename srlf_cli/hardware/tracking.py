"""Where the drone's poses come from: a mocap server, or the aircraft's own reports."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Self

from srlf_cli.arena.room import MovingObstacle
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.backend import Pose, Report
from srlf_cli.flight.estimation.capture import CaptureClock
from srlf_cli.flight.estimation.pose_feed import PoseFeed
from srlf_cli.flight.estimation.pose_guard import JUMPING, PoseGuard
from srlf_cli.flight.estimation.report_feed import ReportFeed
from srlf_cli.hardware.addresses import check_positioning, required_mocap
from srlf_cli.hardware.crazyflie.link import Link
from srlf_cli.hardware.crazyflie.onboard import Reports, unpack, unpack_turn
from srlf_cli.hardware.crazyflie.subscription import STAMP
from srlf_cli.hardware.mocap.frames import is_seen
from srlf_cli.hardware.mocap.reader import MocapReader
from srlf_cli.hardware.waits import now

_RECENT_POSES = 4000
_MOVED_BY_HAND = 0.5  # s of rejected poses after which, before a flight, the drone is taken to be where they say

_STATE = tuple(f"stateEstimateZ.{name}" for name in ("x", "y", "z", "vx", "vy", "vz", "quat"))
_SWEEPS = ("kalman.varX", "kalman.varY", "lighthouse.status")
STATIONS_IN_USE = 2  # of lighthouse.status


class PoseSource:
    """What the two have in common."""

    def __init__(self, feed: PoseFeed, name: str) -> None:
        self.feed, self.name = feed, name
        self.recent: deque[Pose] = deque(maxlen=_RECENT_POSES)  # as they arrived, so that a check can say what is wrong

    @property
    def latest(self) -> Pose | None:
        """That may be believed, with its capture time."""
        return self.feed.history[-1] if self.feed.history else None

    @property
    def fault(self) -> str:
        """Why poses are being refused; empty once one has passed."""
        return self.feed.guard.fault

    def take_poses(self) -> tuple[Pose, ...]:
        """Those that may be believed since the last call, oldest first."""
        return self.feed.take()

    def sample(self, seconds: float) -> tuple[list[Pose], float]:
        """The poses that arrived in the last `seconds`, and when that began. It waits if the stream is younger."""
        recent = self.recent.copy()
        time.sleep(max(seconds - (now() - recent[0].time), 0.0) if recent else seconds)
        since = now() - seconds
        return [pose for pose in self.recent.copy() if since <= pose.time <= since + seconds and is_seen(pose)], since

    def obstacle_poses(self) -> dict[str, Pose]:
        return {}

    def obstacles(self) -> list[MovingObstacle]:
        """Where the tracked obstacles were last seen."""
        return []


class Tracking(PoseSource):
    """A `with` block owns the mocap reader. Entering starts it and does not wait."""

    def __init__(self, arena: Arena) -> None:
        self.mocap = required_mocap(arena)
        super().__init__(PoseFeed(), repr(self.mocap.body))
        self.reader = MocapReader(self.mocap, self._on_pose, self._on_frame)
        self.forward: Callable[[Pose], None] | None = None  # given each pose that is fit for the aircraft
        self._followed = {index: obstacle.body for index, obstacle in enumerate(arena.obstacles) if obstacle.body}
        self._clocks = {name: CaptureClock() for name in self._followed.values()}
        self._obstacles: dict[str, Pose] = {}

    def __enter__(self) -> Self:
        self.reader.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self.reader.__exit__()

    @property
    def fault(self) -> str:
        return self.reader.crash or super().fault

    def wait_for_bodies(self) -> None:
        self.reader.wait_for_bodies(dict.fromkeys([self.mocap.body, *self._followed.values()]))

    def obstacle_poses(self) -> dict[str, Pose]:
        return self._obstacles.copy()

    def obstacles(self) -> list[MovingObstacle]:
        poses = self.reader.bodies
        return [MovingObstacle(index, poses[body].position) for index, body in self._followed.items() if body in poses]

    def _on_pose(self, pose: Pose) -> None:
        self.recent.append(pose)
        self.feed.put(pose)
        is_astray = self.fault == JUMPING and self.latest is not None and pose.time - self.latest.time > _MOVED_BY_HAND
        if is_astray and self.forward is None:
            self.feed.guard = PoseGuard()

    def _on_frame(self, time: float, frame: dict[str, Pose]) -> None:
        """An empty frame says that the stream has paused."""
        self.feed.settle(time)
        if self.forward and (fresh := self.feed.for_aircraft(now())):
            self.forward(fresh)
        for name, clock in self._clocks.items():
            for pose in clock.add(frame[name]) if name in frame else clock.settle(time):
                self._obstacles[name] = pose


class OnboardTracking(PoseSource):
    """The aircraft's own estimate, as Lighthouse gives it. Nothing is forwarded."""

    def __init__(self, arena: Arena) -> None:
        check_positioning(arena)
        self._source = arena.source
        super().__init__(ReportFeed(self._source), "the aircraft's reports")

    def listen(self, link: Link, reports: Reports) -> None:
        """Begin afresh on a link that has just opened."""
        feed = self.feed = ReportFeed(self._source)
        self.recent.clear()

        def receive(values: Mapping[str, float]) -> None:
            across, along, status = (values[name] for name in _SWEEPS)
            report = Report((across, along), reports.inertial, status == STATIONS_IN_USE)
            state = (unpack(values, ""), unpack_turn(values), unpack(values, "v"))
            self.recent.append(pose := Pose(now(), *state, values[STAMP], report=report))
            feed.report(pose, report)

        link.subscribe(_STATE + _SWEEPS, round(1000 / self._source.stream.rate), receive)


def pose_source(arena: Arena) -> Tracking | OnboardTracking:
    return OnboardTracking(arena) if arena.source.on_board else Tracking(arena)
