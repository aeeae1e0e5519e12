"""The gates of a room, and the places at which a path takes them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Gate
from srlf_cli.arena.solids import axes_of
from srlf_cli.geometry.vectors import Array, Vec, add, as_vec, scale
from srlf_cli.planning.free_space import FreeSpace
from srlf_cli.planning.gaps import Gap, admits, room_needed
from srlf_cli.safety.robust.envelope import Envelope

_RUN_IN = 0.12  # m for which the way is straight before the frame's standoff begins
_RUN_IN_SHARES = (1.0, 0.8, 0.6, 0.4, 0.2)
_CLEAR_ENOUGH = 0.03  # m to spare on each side
_IN_THE_PLANE = 0.1  # m; a path that comes this near the hole still means the gate, though it does not cross there


class Passing(NamedTuple):
    """A path takes a gate between its samples `sample` and `sample + 1`."""

    opening: "Opening"
    sample: int
    entry: int  # the side that it comes from, as the sign of the gate's own x; 0 if the path begins here
    exit: int  # the side that it leaves by; 0 if it ends here


class Opening:
    def __init__(self, index: int, name: str, gate: Gate, envelope: Envelope) -> None:
        """`center` is where to fly through: the middle, unless one side needs more room than it has there."""
        self.index, self.name, self._axes = index, name, axes_of(gate)
        self.gaps = [Gap(width, axis) for width, axis in zip(gate.opening, self._axes[1:], strict=True)]
        self._shift = np.array([_shift_to_fit(gap, envelope) for gap in self.gaps])
        self.center = add(gate.center, as_vec(self._shift @ self._axes[1:]))
        self.is_passable = admits(envelope, self.gaps)
        self.hole = np.array(gate.opening) / 2
        self._frame = self.hole + gate.bar
        self.run_in = (gate.depth or gate.bar) / 2 + room_needed(envelope, self._axes[0]) + _RUN_IN  # m from the middle

    def along_axis(self, distance: float) -> Vec:
        return add(self.center, self._axes[0], distance)

    def mouth(self, space: FreeSpace, distance: float) -> Vec | None:
        """As far out on the axis as there is room for, up to `distance`."""
        places = (self.along_axis(share * distance) for share in _RUN_IN_SHARES)
        return next((each for each in places if space.is_clear(self.center, each)), None)

    def local(self, points: Array) -> Array:
        """Along the way through, then across and up."""
        offsets: Array = (points - self.center) @ np.array(self._axes).T
        return offsets

    def passings(self, points: Array, frame_counts: bool = True) -> Iterator[Passing]:
        """Wherever the path crosses or touches the gate's plane within the hole, or within the frame."""
        local = self.local(points)
        sides = np.where(np.abs(local[:, 0]) > _IN_THE_PLANE, np.sign(local[:, 0]), 0).astype(int)
        clear = np.concatenate([[-1], np.flatnonzero(sides), [len(points)]])
        sides = np.append(sides, 0)  # read at both -1 and the length
        turns = (np.diff(clear) > 1) | (sides[clear[:-1]] * sides[clear[1:]] < 0)
        for before, after in zip(clear[:-1][turns].tolist(), clear[1:][turns].tolist(), strict=True):
            first, run = max(before, 0), local[max(before, 0) : after + 1]
            if len(run) < 2:
                continue
            share = np.clip(run[:-1, 0] / np.where(np.diff(run[:, 0]) == 0, np.inf, -np.diff(run[:, 0])), 0, 1)
            nearest = run[:-1] + share[:, None] * np.diff(run, axis=0)
            aside = np.abs(nearest[:, 1:] + self._shift)
            meets = (aside <= self.hole).all(axis=1)
            if frame_counts and sides[before] * sides[after] < 0:
                meets |= (aside <= self._frame).all(axis=1) & np.isclose(nearest[:, 0], 0)
            if meets.any():
                distances = np.where(meets, np.abs(nearest[:, 0]) + 1e-3 * aside.sum(axis=1), np.inf)
                yield Passing(self, first + int(np.argmin(distances)), int(sides[before]), int(sides[after]))


def _shift_to_fit(gap: Gap, envelope: Envelope) -> float:
    """Along the gap's normal. The filter holds the drone further above a sill than under a lintel."""
    behind, ahead = (gap.width / 2 - room_needed(envelope, scale(gap.normal, side)) for side in (1, -1))
    wanted = min((behind + ahead) / 2, _CLEAR_ENOUGH)
    return max(wanted - behind, 0.0) - max(wanted - ahead, 0.0)


def openings(room: Room, envelope: Envelope) -> list[Opening]:
    """Of the gates that stand still."""
    obstacles = enumerate(room.arena.obstacles)
    return [
        Opening(i, room.solids[i].name, spec, envelope)
        for i, spec in obstacles
        if type(spec) is Gate and not spec.moves
    ]
