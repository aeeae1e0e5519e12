"""Goals and gate courses, in which the policy finds its own way, and judging a path by them."""

import math
from typing import NamedTuple

from srlf_cli.arena.references import Target
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena, Course, Gate, Goal
from srlf_cli.arena.solids import axes_of
from srlf_cli.geometry.shapes import Axes
from srlf_cli.geometry.vectors import Vec, add, dot, interpolate, subtract

_THROUGH = 0.05  # m beyond a gate's plane at which a path has changed sides; to touch the plane is not to pass it
_AIM_BEYOND = 0.25  # m past a gate's middle
_ABOVE_GROUND = 0.5  # m, at least, at which srlf hands over


class GateFrame(NamedTuple):
    name: str
    center: Vec
    axes: Axes  # the way through, to the left, and up
    half_opening: tuple[float, float]

    def local(self, point: Vec) -> Vec:
        offset = subtract(point, self.center)
        return (dot(offset, self.axes[0]), dot(offset, self.axes[1]), dot(offset, self.axes[2]))

    def corners(self) -> list[Vec]:
        """Of the opening, seen along the way through: top left, top right, bottom right, bottom left."""
        (width, height), (_, left, up) = self.half_opening, self.axes
        return [add(add(self.center, left, y * width), up, z * height) for y, z in ((1, 1), (-1, 1), (-1, -1), (1, -1))]


def gate_frames(arena: Arena) -> list[GateFrame]:
    """Of the gates that stand still."""
    return [
        GateFrame(arena.obstacle_name(index), gate.center, axes_of(gate), (gate.opening[0] / 2, gate.opening[1] / 2))
        for index, gate in enumerate(arena.obstacles)
        if isinstance(gate, Gate) and not gate.moves
    ]


class GateWatch:
    """Follows one path by one gate."""

    def __init__(self, gate: GateFrame) -> None:
        self._gate, self._side, self._was_inside = gate, 0, False
        self._last: Vec | None = None

    def follow(self, point: Vec) -> int:
        """1 if the path has just come through the opening along the gate's own x, -1 if against it, else 0."""
        here = self._gate.local(point)
        last, self._last = self._last or here, here
        if (last[0] < 0) != (here[0] < 0):
            _, y, z = interpolate(last, here, last[0] / (last[0] - here[0]))
            self._was_inside = abs(y) <= self._gate.half_opening[0] and abs(z) <= self._gate.half_opening[1]
        side = 1 if here[0] > _THROUGH else -1 if here[0] < -_THROUGH else self._side
        has_crossed, self._side = side == -self._side, side
        return side if has_crossed and self._was_inside else 0


class Task:
    """How far one path has come with the arena's goal or course."""

    def __init__(self, arena: Arena, spec: Goal | Course) -> None:
        self.spec, self.passed, self.is_achieved = spec, 0, False
        self.gates: tuple[GateFrame, ...] = ()  # in the order in which they are to be flown, over all laps
        if isinstance(spec, Course):
            frames = {frame.name: frame for frame in gate_frames(arena)}
            self.gates = tuple(frames[name] for name in spec.gates) * spec.laps
        self._watches = {gate: GateWatch(gate) for gate in self.gates}

    @classmethod
    def of(cls, arena: Arena) -> "Task | None":
        return cls(arena, arena.reference) if isinstance(arena.reference, Goal | Course) else None

    @property
    def target(self) -> Target:
        """The goal, or a point just past the next gate's middle."""
        if isinstance(self.spec, Goal):
            return Target(self.spec.position)
        gate = self.gates[min(self.passed, len(self.gates) - 1)]
        return Target(add(gate.center, gate.axes[0], _AIM_BEYOND))

    def follow(self, point: Vec) -> None:
        if isinstance(self.spec, Goal):
            self.is_achieved |= math.dist(point, self.spec.position) <= self.spec.radius
        elif not self.is_achieved:
            self.passed += self.gates[self.passed] in [
                gate for gate, watch in self._watches.items() if watch.follow(point) > 0
            ]
            self.is_achieved = self.passed == len(self.gates)


def hand_over_point(room: Room, task: Task) -> Vec:
    """Above `drone.start`, level with the goal or the first gate."""
    start = room.arena.drone.start
    assert start is not None  # the schema sees to it
    return (start[0], start[1], max(task.target.position[2], room.surface_under(start).level + _ABOVE_GROUND))
