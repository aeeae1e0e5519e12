"""A simulated stream of poses: late, noisy and, on demand, uneven or faulty."""

import math
from collections import deque
from collections.abc import Set
from random import Random

import numpy as np
from mypy_extensions import mypyc_attr

from srlf_cli.flight.backend import Pose
from srlf_cli.geometry.rotations import product, quaternion_from
from srlf_cli.geometry.vectors import Vec, add, subtract
from srlf_cli.sim.sensors.delivery import BURST_SPACING, Delivery, Frame
from srlf_cli.sim.vehicle.parameters import STEP

JUMP: Vec = (0.0, 0.6, 0.0)
UNSEEN_MARK: Vec = (9999.999, 9999.999, 9999.999)

_BURST_STEPS = 9
_DRAWN_AT_ONCE = 256  # frames of noise
_INSTEAD: dict[str, Vec] = {"pose_nan": (math.nan,) * 3, "pose_zeros": (0.0,) * 3, "pose_unseen": UNSEEN_MARK}
_TURNS = {
    "pose_tilted": quaternion_from(math.radians(3), 0.0, 0.0),
    "pose_askew": quaternion_from(0.0, 0.0, math.radians(60)),
    "pose_flip": (0.0, 0.0, 1.0, 0.0),
    "pose_glitch": (1.0, 0.0, 0.0, 0.0),
}


@mypyc_attr(serializable=True)
class Cameras:
    def __init__(
        self, delay_steps: int, noise: float, random: Random, delivery: Delivery | None = None, stamps: bool = False
    ) -> None:
        """Without a `delivery`, a frame arrives at every step."""
        oldest = max(frame.arrival - frame.capture for frame in delivery.frames) if delivery else -2 * STEP
        self._history: deque[Pose] = deque(maxlen=delay_steps + 3 + math.ceil(oldest / STEP))
        self._delay, self._noise, self._stamps = delay_steps * STEP, noise, stamps
        self._random = np.random.default_rng(random.getrandbits(64))
        self._draws: list[float] = []
        self._frames = delivery.forever() if delivery else None
        self._next = next(self._frames) if self._frames else None
        self._last: Pose | None = None
        self._queued: list[Pose] = []
        self._mirror = 0.0  # the y about which a mirrored stream has it: where the drone first stood
        self.arrivals: list[Pose] = []  # since the step before, oldest first

    def blur(self, position: Vec) -> Vec:
        draws = self._draws = self._draws or self._random.normal(0.0, self._noise, 3 * _DRAWN_AT_ONCE).tolist()
        return (position[0] + draws.pop(), position[1] + draws.pop(), position[2] + draws.pop())

    def watch(self, pose: Pose, faults: Set[str]) -> Pose | None:
        """Take the drone's true pose, once a step. Sets `arrivals`, and returns the last of them."""
        self._mirror = self._mirror if self._history else pose.position[1]
        self._history.append(pose)
        if self._frames is None:
            seen, stamp = self._history[0], pose.time if self._stamps else None
            arrivals = [
                Pose(pose.time, self.blur(seen.position), seen.orientation, seen.velocity, stamp, True, seen.report)
            ]
        else:
            arrivals = []
            while self._next is not None and self._next.arrival <= pose.time + 1e-9:
                arrivals.append(self._capture(self._next, arrivals[-1] if arrivals else self._last))
                self._next = next(self._frames)
        if "pose_frozen" in faults and self._last is not None:
            arrivals = [_repeat(self._last, each) for each in arrivals]
        elif arrivals:
            self._last = arrivals[-1]
        self.arrivals = self._spoil(arrivals, pose.time, faults) if faults or self._queued else arrivals
        return self.arrivals[-1] if self.arrivals else None

    def _capture(self, frame: Frame, last: Pose | None) -> Pose:
        history = self._history
        steps = min(max((history[-1].time - frame.capture + self._delay) / STEP, 0.0), len(history) - 1)
        later, earlier = history[-1 - math.floor(steps)], history[-1 - math.ceil(steps)]
        position = add(later.position, subtract(earlier.position, later.position), steps % 1)
        pose = Pose(
            frame.arrival,
            frame.instead or self.blur(add(position, frame.shift)),
            later.orientation if frame.turn is None else product(later.orientation, frame.turn),
            later.velocity,
            frame.capture if self._stamps else None,
            report=later.report,
        )
        return _repeat(last, pose) if frame.is_repeat and last is not None else pose

    def _spoil(self, arrivals: list[Pose], time: float, faults: Set[str]) -> list[Pose]:
        if "pose_gap" in faults or "pose_lost" in faults:
            return []
        arrivals = [_corrupt(pose, faults, self._mirror) for pose in arrivals]
        if "pose_stall" in faults or ("pose_bunched" in faults and round(time / STEP) % _BURST_STEPS):
            self._queued += arrivals
            return []
        if not self._queued:
            return arrivals
        burst, self._queued = self._queued + arrivals, []
        spacing = min(BURST_SPACING, STEP / len(burst))
        return [pose._replace(time=time - spacing * (len(burst) - place)) for place, pose in enumerate(burst, 1)]


def _repeat(last: Pose, pose: Pose) -> Pose:
    return Pose(pose.time, last.position, last.orientation, stamp=pose.stamp, report=last.report)


def _corrupt(pose: Pose, faults: Set[str], mirror: float) -> Pose:
    if "pose_mirrored" in faults:
        (x, y, z), (i, j, k, w) = pose.position, pose.orientation
        pose = pose._replace(position=(x, 2 * mirror - y, z), orientation=(-i, j, -k, w))
    if "pose_jump" in faults:
        pose = pose._replace(position=add(pose.position, JUMP))
    for fault, position in _INSTEAD.items():
        if fault in faults:
            pose = pose._replace(position=position, velocity=None)
    for fault, turn in _TURNS.items():
        if fault in faults:
            pose = pose._replace(orientation=product(pose.orientation, turn))
    return pose
