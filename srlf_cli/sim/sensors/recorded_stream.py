"""A recording of a real mocap stream, as the timing and the glitches that it would give any flight."""

import logging
import math
import statistics
from bisect import bisect
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import printable
from srlf_cli.files.text import MEGABYTE
from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.pose_guard import is_rotation, is_unseen
from srlf_cli.flight.estimation.stream_quality import WINDOW, measure_timing
from srlf_cli.geometry.rotations import UPRIGHT, Quaternion, inverse, product, turn_between
from srlf_cli.geometry.vectors import ZERO, add, norm, subtract
from srlf_cli.poses.reader import open_recording
from srlf_cli.sim.sensors.delivery import Delivery, Frame
from srlf_cli.specs.positioning import MOCAP, Stream

_MAX_BYTES = 100 * MEGABYTE
_LEAST_FRAMES = 20
_SLOWEST, _FASTEST = 5.0, 2000.0  # Hz
_LARGEST_ROOM = 100.0  # m
_CAMERA_PERIOD = 0.01  # s at most; a slower stream is taken to skip frames
_STALL = 0.06  # s
_LONGEST_BACKLOG = 2.0  # s

# A change between two frames that is out of keeping with those round it is the tracker's. A crash is fast throughout.
_STEP, _SPEED, _SPEED_FACTOR, _NEIGHBOURS = 0.02, 1.0, 2.0, 4  # m; m/s; times the usual speed; frames on each side
_TURN, _TURN_RATE = 0.25, 10.0  # rad; rad/s
_UNKNOWN_AFTER = 0.25  # s without a frame

_log = logging.getLogger(__name__)


def recording_for(arena: Arena, path: Path) -> Delivery:
    """Raises InputError."""
    if arena.source.on_board:
        raise InputError("--poses replays a mocap stream, and this arena has `positioning: lighthouse`. Drop one.")
    return load_recording(path, arena.mocap.body if arena.mocap else None)


def load_recording(path: Path, body: str | None = None) -> Delivery:
    """Of several bodies in an export, `body` is taken. Raises InputError."""
    poses = _read(path, body)
    arrivals = [pose.time for pose in poses]
    usual = arrivals[-1] / (len(arrivals) - 1)
    captures = _captures(arrivals, min(_CAMERA_PERIOD, usual))
    window = min(WINDOW, arrivals[-1])
    rate, stall = measure_timing(arrivals[1 : bisect(arrivals, window)], 0.0, window)
    stream = Stream(MOCAP.stream.noise, round(rate, 1), round(stall, 3))
    return Delivery(stream, tuple(_frames(poses, captures)), arrivals[-1] + usual)


def _read(path: Path, body: str | None) -> list[Pose]:
    """With times from the first row."""
    table, times = open_recording(path, _MAX_BYTES, body)
    turns = [UPRIGHT] * len(times) if table.orientations is None else map(tuple, table.orientations.tolist())
    poses = list(map(Pose, times.tolist(), map(tuple, table.positions.tolist()), turns))
    if len(poses) < _LEAST_FRAMES:
        raise InputError(f"{path} has {len(poses)} frames, and a recording needs {_LEAST_FRAMES}. Record for longer.")
    if not any(is_rotation(pose.orientation) for pose in poses):
        raise InputError(f"{path} has no unit quaternion in qx, qy, qz and qw. Fill in all four, or delete them.")
    seconds = poses[-1].time - poses[0].time
    if not _SLOWEST * seconds <= len(poses) <= _FASTEST * seconds:
        raise InputError(
            f"{path} has {len(poses)} frames in {seconds:g} s, as no mocap stream has. Check the unit of t."
        )
    seen = [size for pose in poses if math.isfinite(size := norm(pose.position)) and not is_unseen(pose.position)]
    if seen and statistics.median(seen) > _LARGEST_ROOM:
        raise InputError(f"{path} puts the body {statistics.median(seen):.0f} m away. Give x, y and z in metres.")
    _log.warning("Note: %s", printable(table.note(f"{seconds:.1f} s at {(len(poses) - 1) / seconds:.0f} Hz")))
    return [pose._replace(time=pose.time - poses[0].time) for pose in poses]


def _captures(arrivals: Sequence[float], period: float) -> list[float]:
    """Each arrival carries the cameras' newest frame, and no two the same. A burst after a stall carries the oldest.

    In real recordings the first frames of such a burst go on from the last before the stall, and any loss comes later.
    """
    frames = [math.floor(arrival / period + 1e-6) for arrival in arrivals]
    for index in range(len(frames) - 2, -1, -1):
        frames[index] = min(frames[index], frames[index + 1] - 1)
    is_backlog = False
    for index in range(1, len(frames) - 1):
        is_backlog |= _STALL < arrivals[index] - arrivals[index - 1] < _LONGEST_BACKLOG
        is_backlog &= arrivals[index + 1] - arrivals[index] < period / 2
        frames[index] = frames[index - 1] + 1 if is_backlog else frames[index]
    return [frame * period for frame in frames]


def _frames(poses: Sequence[Pose], captures: Sequence[float]) -> Iterator[Frame]:
    """A glitch lasts from one impossible change to the one that undoes it, or to the next long gap."""
    shift, turn = ZERO, UPRIGHT
    last: Pose | None = None
    stalled_at, stall = -math.inf, 0.0
    for index, (pose, capture) in enumerate(zip(poses, captures, strict=True)):
        before = poses[max(index - 1, 0)]
        if pose.time - before.time > _STALL:
            stalled_at, stall = pose.time, pose.time - before.time
        if not math.isfinite(sum(pose.position)) or is_unseen(pose.position):
            yield Frame(pose.time, capture, instead=pose.position)
            continue
        if index and pose[1:] == before[1:]:
            yield Frame(pose.time, capture, is_repeat=True)
            continue
        if last is None or (seconds := max(capture - last.time, pose.time - before.time)) > _UNKNOWN_AFTER:
            shift, turn = ZERO, UPRIGHT
        else:
            seconds += stall if pose.time - stalled_at < _STALL else 0.0  # a burst may lack some of its frames
            step = subtract(pose.position, last.position)
            if norm(step) > _STEP + _SPEED * seconds and _stands_out(norm(step) / seconds, poses, captures, index):
                shift = ZERO if norm(add(shift, step)) < norm(step) / 2 else add(shift, step)
            turn = _turned(turn, last.orientation, pose.orientation, seconds)
        is_oriented = is_rotation(pose.orientation)
        yield Frame(pose.time, capture, shift, (None if turn == UPRIGHT else turn) if is_oriented else pose.orientation)
        last = Pose(capture, pose.position, pose.orientation if is_oriented or last is None else last.orientation)


def _stands_out(speed: float, poses: Sequence[Pose], captures: Sequence[float], index: int) -> bool:
    near = range(max(index - _NEIGHBOURS, 0), min(index + _NEIGHBOURS, len(poses)))
    speeds = [math.dist(poses[a].position, poses[b].position) / (captures[b] - captures[a]) for a, b in pairwise(near)]
    return speed > _SPEED + _SPEED_FACTOR * statistics.median([each for each in speeds if math.isfinite(each)] or [0])


def _turned(turn: Quaternion, earlier: Quaternion, later: Quaternion, seconds: float) -> Quaternion:
    if not (is_rotation(earlier) and is_rotation(later)):
        return turn
    angle = norm(turn_between(earlier, later))
    if angle <= _TURN + _TURN_RATE * seconds:
        return turn
    x, y, z, w = turn = product(turn, product(inverse(earlier), later))
    length = math.hypot(*turn)
    is_undone = norm(turn_between(UPRIGHT, turn)) < angle / 2
    return UPRIGHT if is_undone else (x / length, y / length, z / length, w / length)
