"""The references that a batch of aircraft follows for one episode."""

import math
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.references import Reference
from srlf_cli.arena.schema import Bounds
from srlf_cli.geometry.vectors import Array
from srlf_cli.specs.control import TICK

_WALL_GAP = 0.45  # m between a sweep and the walls
_HOVER_SHARE = 0.15
_SWEEP_RATES = (0.1, 0.9)  # rad/s
_SWERVE_SHARE = 0.5
_SWERVE_SIZE = 0.3  # m at most, like a detour round a small obstacle
_SWERVE_WIDTHS = (0.5, 1.0)  # s; the peak acceleration is size / width^2
_TURN_RATE = 0.45  # rad/s at most, for the steady turn and for the weave each


class Course(NamedTuple):
    """Arrays of (ticks, batch, 4): x, y, z and a yaw that is not wrapped, and their derivatives."""

    pose: Array
    rate: Array
    acceleration: Array


def written_course(reference: Reference, ticks: int, batch_size: int) -> Course:
    """The same reference in every environment."""
    targets = [reference.at(tick * TICK) for tick in range(ticks)]
    yaw = np.unwrap([target.yaw for target in targets])
    pose = np.column_stack([[target.position for target in targets], yaw])
    rate = np.column_stack([[target.velocity for target in targets], _derivative(yaw)])
    return Course(*(np.repeat(each[:, None], batch_size, axis=1) for each in (pose, rate, _derivative(rate))))


def random_course(rng: np.random.Generator, bounds: Bounds, ticks: int, batch_size: int) -> Course:
    """Hovers and sweeps through the room, with swerves. Yaw is unrelated to the path, so it gives no hint of it."""
    time: Array = TICK * np.arange(ticks, dtype=np.float64)[:, None, None]
    position = (
        _sweeps(rng, bounds, time, batch_size) + _swerves(rng, time, batch_size) + _swerves(rng, time, batch_size)
    )
    pose = np.concatenate([position, _turns(rng, time, batch_size)], axis=2)
    rate = _derivative(pose)
    return Course(pose, rate, _derivative(rate))


def random_directions(rng: np.random.Generator, batch_size: int) -> Array:
    directions = rng.normal(size=(batch_size, 3))
    unit: Array = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return unit


def _derivative(values: Array) -> Array:
    return np.asarray(np.gradient(values, TICK, axis=0))


def _sweeps(rng: np.random.Generator, bounds: Bounds, time: Array, batch_size: int) -> Array:
    low, high = np.array(bounds.min), np.array(bounds.max)
    reach = np.maximum((high - low) / 2 - _WALL_GAP, 0.0)
    amplitude = np.minimum(reach, 1.6) * rng.random((batch_size, 3)) * (rng.random((batch_size, 1)) > _HOVER_SHARE)
    center = (low + high) / 2 + (reach - amplitude) * rng.uniform(-1, 1, (batch_size, 3))
    angle = rng.uniform(*_SWEEP_RATES, (batch_size, 3)) * time + rng.uniform(0, math.tau, (batch_size, 3))
    sweeps: Array = center + amplitude * np.sin(angle)
    return sweeps


def _swerves(rng: np.random.Generator, time: Array, batch_size: int) -> Array:
    size = _SWERVE_SIZE * rng.random((batch_size, 1)) * (rng.random((batch_size, 1)) < _SWERVE_SHARE)
    moment, width = rng.uniform(0, time.max(), (batch_size, 1)), rng.uniform(*_SWERVE_WIDTHS, (batch_size, 1))
    return size * random_directions(rng, batch_size) * np.exp(-0.5 * ((time - moment) / width) ** 2)


def _turns(rng: np.random.Generator, time: Array, batch_size: int) -> Array:
    start, phase = rng.uniform(-math.pi, math.pi, (2, batch_size, 1))
    steady, weave = rng.uniform(-_TURN_RATE, _TURN_RATE, (2, batch_size, 1)) * (
        rng.random((batch_size, 1)) > _HOVER_SHARE
    )
    turns: Array = start + steady * time + weave * np.sin(time + phase)
    return turns
