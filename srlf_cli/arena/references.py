"""References: where the drone should be at each moment of tracking."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from srlf_cli.arena import schema
from srlf_cli.geometry.curves import hermite
from srlf_cli.geometry.vectors import ZERO, Array, Vec, add, as_vec, clamp, scale, subtract, wrap_angle

HOVER_SECONDS = 10.0
SETTLE_SECONDS = 2.0
DEFAULT_SPEED = 0.5  # m/s, for a file with no times
_CURVE_SPACING = 0.1  # m; points that are closer than this trace a curve, and are no places to stop at
_CURVE_STEP = 0.2  # s
_LEG_ACCELERATION = 0.8  # m/s^2 at the ends of a waypoint leg; within a weak aircraft's spare authority
_OVERSHOOT = 5e-4  # m
_HEADING_SPEED = 0.02  # m/s; below it the direction of travel is noise, so the last heading is kept


class Target(NamedTuple):
    position: Vec
    velocity: Vec = ZERO
    yaw: float = 0.0


class Reference(ABC):
    span: float  # seconds in one lap, or to the path's end
    periodic: bool = False

    @abstractmethod
    def at(self, time: float) -> Target:
        """Defined for every time >= 0: laps repeat, and a path holds its last point."""

    @property
    def default_duration(self) -> float:
        if self.periodic:
            return self.span
        return self.span + SETTLE_SECONDS if self.span > 0 else HOVER_SECONDS

    def positions(self, times: Array) -> Array:
        return np.array([self.at(time).position for time in times.tolist()]).reshape(-1, 3)


class Figure8Reference(Reference):
    periodic = True

    def __init__(self, spec: schema.Figure8) -> None:
        self.spec, self.span = spec, spec.period

    def at(self, time: float) -> Target:
        rate = math.tau / self.span
        angle, (long, wide) = rate * time, self.spec.amplitude
        offset = (long * math.sin(angle), wide * math.sin(2 * angle), 0.0)
        velocity = (long * rate * math.cos(angle), 2 * wide * rate * math.cos(2 * angle), 0.0)
        return Target(add(self.spec.center, offset), velocity, math.atan2(velocity[1], velocity[0]))


class CircleReference(Reference):
    periodic = True

    def __init__(self, spec: schema.Circle) -> None:
        self.spec, self.span = spec, spec.period

    def at(self, time: float) -> Target:
        rate = math.tau / self.span
        x, y = self.spec.radius * math.cos(rate * time), self.spec.radius * math.sin(rate * time)
        return Target(add(self.spec.center, (x, y, 0.0)), (-rate * y, rate * x, 0.0), math.atan2(x, -y))


class _Leg(NamedTuple):
    start: Vec
    direction: Vec
    length: float
    top_speed: float
    duration: float
    yaw: float


class WaypointReference(Reference):
    """Straight legs with a trapezoidal speed, at rest on each point. One point is a hover."""

    def __init__(self, points: Sequence[Vec], speed: float, acceleration: float = _LEG_ACCELERATION) -> None:
        self._acceleration = acceleration
        self._legs: list[_Leg] = []
        self._starts: list[float] = []
        self.span, yaw = 0.0, 0.0
        for start, end in pairwise(points):
            length = math.dist(start, end)
            if length < 1e-9:
                continue
            direction = scale(subtract(end, start), 1 / length)
            if math.hypot(direction[0], direction[1]) > 1e-6:
                yaw = math.atan2(direction[1], direction[0])
            top_speed = min(speed, math.sqrt(acceleration * length))
            duration = length / top_speed + top_speed / acceleration
            self._legs.append(_Leg(start, direction, length, top_speed, duration, yaw))
            self._starts.append(self.span)
            self.span += duration
        self._end = Target(points[-1], ZERO, yaw)

    def at(self, time: float) -> Target:
        if time >= self.span or not self._legs:
            return self._end
        index = max(bisect_right(self._starts, time) - 1, 0)
        leg, elapsed = self._legs[index], max(time - self._starts[index], 0.0)
        left = leg.duration - elapsed
        speed = min(leg.top_speed, self._acceleration * elapsed, self._acceleration * left)
        ramp = speed * speed / (2 * self._acceleration)
        travelled = speed * elapsed - ramp if elapsed < left else leg.length - speed * left + ramp
        return Target(add(leg.start, leg.direction, travelled), scale(leg.direction, speed), leg.yaw)


class SampledReference(Reference):
    """A monotone cubic Hermite curve through timed points. Without `yaws` it faces the way it travels."""

    def __init__(self, times: Array, points: Array, yaws: Array | None = None, periodic: bool = False) -> None:
        """For a periodic curve the last point repeats the first."""
        self.span, self.periodic, self._faces_travel = float(times[-1] - times[0]), periodic, yaws is None
        velocities = _slopes(times, points, periodic) if len(times) > 1 else np.zeros_like(points)
        self._times: list[float] = (times - times[0]).tolist()
        self._points: list[Vec] = list(zip(*points.T.tolist(), strict=True))
        self._velocities: list[Vec] = list(zip(*velocities.T.tolist(), strict=True))
        self._yaws: list[float] = np.unwrap(_headings(velocities) if yaws is None else yaws).tolist()

    def at(self, time: float) -> Target:
        time = time % self.span if self.periodic else max(time, 0.0)
        if time >= self.span:
            return Target(self._points[-1], ZERO, wrap_angle(self._yaws[-1]))
        index = bisect_right(self._times, time) - 1
        width = self._times[index + 1] - self._times[index]
        s = (time - self._times[index]) / width
        points, slopes = self._points, self._velocities
        position, velocity = hermite(points[index], points[index + 1], slopes[index], slopes[index + 1], width, s)
        if self._faces_travel and math.hypot(velocity[0], velocity[1]) > _HEADING_SPEED:
            return Target(position, velocity, math.atan2(velocity[1], velocity[0]))
        return Target(position, velocity, wrap_angle((1 - s) * self._yaws[index] + s * self._yaws[index + 1]))


def _slopes(times: Array, points: Array, periodic: bool) -> Array:
    """Central differences under Hyman's limiter, so that each coordinate stays between its two rows."""
    slopes, chords = np.gradient(points, times, axis=0), np.diff(points, axis=0) / np.diff(times)[:, None]
    if periodic:
        slopes[0] = slopes[-1] = (slopes[0] + slopes[-1]) / 2
    first, last = (chords[-1], chords[0]) if periodic else (chords[0], chords[-1])
    before, after = np.vstack([first, chords]), np.vstack([chords, last])
    limit = 3 * np.minimum(np.abs(before), np.abs(after)) * (before * after > 0)
    # A smooth path peaks between its rows. A slope m carries the curve at most 4/27 m past a row in each second.
    limit += 27 / 4 * _OVERSHOOT / np.diff(times).max() * (before * after != 0)
    limited: Array = np.clip(slopes, -limit, limit) + 0.0
    return limited


def _headings(velocities: Array) -> Array:
    moving = np.hypot(velocities[:, 0], velocities[:, 1]) > _HEADING_SPEED
    if not moving.any():
        return np.zeros(len(velocities))
    last_moving = np.maximum.accumulate(np.where(moving, np.arange(len(moving)), np.argmax(moving)))
    headings: Array = np.arctan2(velocities[last_moving, 1], velocities[last_moving, 0])
    return headings


def build_reference(spec: schema.PathSpec) -> Reference:
    match spec:
        case schema.Figure8():
            return Figure8Reference(spec)
        case schema.Circle():
            return CircleReference(spec)
        case schema.Hover():
            return WaypointReference([spec.position], speed=1.0)
        case schema.Waypoints():
            return WaypointReference(spec.points, spec.speed)
        case schema.CsvReference():
            return _file_reference(spec)


def _file_reference(spec: schema.CsvReference) -> Reference:
    rows = np.array(spec.rows)
    if rows.shape[1] > 3:
        yaws = rows[:, 4] if rows.shape[1] > 4 else None
        return SampledReference((rows[:, 0] - rows[0, 0]) * spec.time_scale, rows[:, 1:4] + spec.offset, yaws)
    points, speed = rows + spec.offset, spec.speed or DEFAULT_SPEED
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    if len(steps) < 10 or not 0 < np.median(steps) < _CURVE_SPACING:
        acceleration = _LEG_ACCELERATION / spec.time_scale**2
        return WaypointReference([as_vec(point) for point in points], speed / spec.time_scale, acceleration)
    reached = np.append(0.0, np.cumsum(steps)) / speed
    times, written = eased_clock(reached[-1], speed, speed, max(_CURVE_STEP, reached[-1] / schema.MAX_PATH_ROWS))
    curve = np.column_stack([np.interp(written, reached, axis) for axis in points.T])
    return SampledReference(times * spec.time_scale, curve)


def eased_clock(span: float, first_speed: float, last_speed: float, step: float) -> tuple[Array, Array]:
    """Times about `step` apart, and for each the time of a path that is made to begin and end at rest."""
    rise, fall = (clamp(speed / _LEG_ACCELERATION, 1e-9, span) for speed in (first_speed, last_speed))
    total = span + (rise + fall) / 2
    times = np.linspace(0.0, total, max(math.ceil(total / step), 2) + 1)
    to_rise, fallen = np.maximum(rise - times, 0.0), np.maximum(times - total + fall, 0.0)
    return times, np.clip(times - rise / 2 + to_rise**2 / (2 * rise) - fallen**2 / (2 * fall), 0.0, span)


def arena_reference(arena: schema.Arena) -> Reference:
    """The arena's reference as the user wrote it, or the default hover. For a task, lines through its places."""
    if isinstance(task := arena.reference, schema.Goal | schema.Course):
        centers = {arena.obstacle_name(index): each.center for index, each in enumerate(arena.obstacles)}
        places = [task.position] if isinstance(task, schema.Goal) else [centers[name] for name in task.gates]
        x, y, *_ = arena.drone.start or places[0]
        return WaypointReference([(x, y, places[0][2]), *places], DEFAULT_SPEED)
    low, high = arena.bounds.min, arena.bounds.max
    middle = ((low[0] + high[0]) / 2, (low[1] + high[1]) / 2, low[2] + min(1.0, (high[2] - low[2]) / 2))
    return build_reference(task or schema.Hover(position=middle))
