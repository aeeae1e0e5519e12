"""Counting collisions on true positions, with no help from a filter."""

import numpy as np

from srlf_cli.arena.room import Room
from srlf_cli.geometry.vectors import Array


class Contacts:
    """One episode of a batch. A collision is each entry of the drone's radius into an obstacle, or into a wall."""

    def __init__(self, room: Room, batch_size: int) -> None:
        self._room = room
        self._low, self._high = np.array(room.arena.bounds.min), np.array(room.arena.bounds.max)
        self._touching = np.zeros((1, 2, batch_size), dtype=bool)
        self._entries = np.zeros((2, batch_size))
        self._least = np.full(batch_size, np.inf)
        self._cost = np.zeros(batch_size)

    def follow(self, path: Array) -> Array:
        """Takes one tick's (points, batch, 3) path. Returns its cost: 1 if it came within an obstacle's margin."""
        arena = self._room.arena
        to_obstacles = np.full(path.shape[:2], np.inf)
        for solid in self._room.static:
            np.minimum(to_obstacles, solid.shape.distances(path - solid.center), out=to_obstacles)
        to_walls = np.minimum(path - self._low, self._high - path).min(axis=2)
        gaps = np.stack([to_obstacles, to_walls], axis=1) - arena.drone.radius

        touching = np.concatenate([self._touching, gaps < 0])
        self._entries += (touching[1:] & ~touching[:-1]).sum(axis=0)
        self._touching = touching[-1:]
        self._least = np.minimum(self._least, gaps.min(axis=(0, 1)))
        cost: Array = (gaps[:, 0].min(axis=0) < arena.safety.margin).astype(float)
        self._cost += cost
        return cost

    def totals(self) -> dict[str, Array]:
        return {
            "collisions": self._entries[0],
            "wall_collisions": self._entries[1],
            "cost": self._cost,
            "min_clearance": self._least,
        }
