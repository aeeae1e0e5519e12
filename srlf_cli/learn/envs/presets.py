"""The two presets: what an episode looks like and what is rewarded."""

import math
from abc import ABC, abstractmethod

import numpy as np

from srlf_cli.arena.room import Room
from srlf_cli.files.errors import InputError
from srlf_cli.geometry.vectors import Array
from srlf_cli.learn.envs.batches import Batch, IdealBatch, RandomBatch
from srlf_cli.learn.envs.courses import Course, random_course, random_directions, written_course
from srlf_cli.learn.systems import Preset
from srlf_cli.safety.interface import FilterName
from srlf_cli.safety.plant import Plant
from srlf_cli.specs.control import Model, VelocityGains

_START_CLEARANCE = 0.25  # m beyond the margin
_START_TRIES = 200


class Task(ABC):
    ticks: int
    model: Model
    filter: FilterName  # the one that safe learning trains behind

    def __init__(self, room: Room) -> None:
        self.room = room
        # Stock gains, on which the shipped policies were trained. An episode is too short for much windup.
        self.plant = Plant(self.model, room.arena.drone.mass, VelocityGains())

    @abstractmethod
    def begin(self, rng: np.random.Generator, batch_size: int) -> tuple[Course, Batch]:
        """A course of ticks + 1 points, and aircraft at rest in safe places."""

    @abstractmethod
    def reward(self, error: Array, action: Array, change: Array) -> Array:
        """From the true state minus the reference, the action in physical units, and its change since the last."""

    def _safe_starts(self, rng: np.random.Generator, around: Array, distance: Array) -> Array:
        """Points `distance` from `around`, or further off where that is too close to a surface."""
        arena = self.room.arena
        keep = arena.drone.radius + arena.safety.margin + _START_CLEARANCE
        starts, unsafe = around.copy(), np.ones(len(around), dtype=bool)
        for attempt in range(_START_TRIES):
            radius = distance * 0.95**attempt + 0.01 * attempt
            starts[unsafe] = (around + radius[:, None] * random_directions(rng, len(around)))[unsafe]
            unsafe = self.room.distances(starts) < keep
            if not unsafe.any():
                return starts
        raise InputError(
            f"The arena is too tight to train in: episodes start {keep:.2f} m from every surface, and no such place "
            "was found near the reference. Enlarge the bounds or remove obstacles."
        )


class PaperTask(Task):
    """The paper does not say how an episode starts: here, at rest within 0.1 m and 0.1 rad of the reference."""

    ticks = 500
    model = "ideal"
    filter = "paper"

    def begin(self, rng: np.random.Generator, batch_size: int) -> tuple[Course, Batch]:
        course = written_course(self.room.reference, self.ticks + 1, batch_size)
        position = self._safe_starts(rng, course.pose[0, :, :3], rng.uniform(0, 0.1, batch_size))
        return course, IdealBatch(position, course.pose[0, :, 3] + rng.uniform(-0.1, 0.1, batch_size))

    def reward(self, error: Array, action: Array, change: Array) -> Array:
        return np.exp(-1.8 * (_squared(error[:, :3]) + error[:, 6] ** 2))


class FlightTask(Task):
    """Short episodes on random courses, begun from a centimetre to over a metre off."""

    ticks = 150
    model = "crazyflie"
    filter = "robust"

    def begin(self, rng: np.random.Generator, batch_size: int) -> tuple[Course, Batch]:
        arena = self.room.arena
        course = random_course(rng, arena.bounds, self.ticks + 1, batch_size)
        position = self._safe_starts(rng, course.pose[0, :, :3], 0.01 + 1.8 * rng.random(batch_size) ** 5)
        yaw = course.pose[0, :, 3] + math.pi * rng.uniform(-1, 1, batch_size) ** 3
        hardware = arena.drone.spec, arena.source
        return course, RandomBatch(rng, position, yaw, self.plant, arena.safety.disturbance, *hardware)

    def reward(self, error: Array, action: Array, change: Array) -> Array:
        # Steep near zero, so that centimetres count, and flat far off, so that nothing is gained by a sprint.
        position = 2.0 * np.log1p(np.sqrt(_squared(error[:, :3]) + 0.01**2) / 0.2)
        velocity = 0.5 * np.log1p(_squared(error[:, 3:6]) / 0.5**2)
        heading = 1.5 * np.log1p(np.sqrt(error[:, 6] ** 2 + 0.03**2))
        effort = 0.04 * _squared(action) + 0.04 * _squared(change)
        reward: Array = 1.0 - position - velocity - heading - effort
        return reward


def _squared(vectors: Array) -> Array:
    lengths: Array = np.einsum("ij,ij->i", vectors, vectors)
    return lengths


TASKS: dict[Preset, type[Task]] = {"default": FlightTask, "paper": PaperTask}
