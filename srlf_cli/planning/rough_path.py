"""The detour's first step: a way round each blocked stretch of the reference, and through the middle of each gate."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srlf_cli.geometry.vectors import Array, Vec, add, as_vec, clamp
from srlf_cli.planning.gates import Opening, Passing
from srlf_cli.planning.roadmap import Roadmap

KEPT, REROUTED, IN_GATE, IMPASSABLE = range(4)  # what became of a sample. One that only steps aside counts as kept

_LEAD_SECONDS = 0.5  # before and after an obstacle, in which to swerve
_SHIFTS = np.arange(0.05, 1.0, 0.05).tolist()  # m; the sideways and vertical steps tried
_HURRY = 1.3  # times its own speed at which a reference may be flown round something, to keep its clock
_EASY_SPEED = 0.6  # m/s at which any may
_LEAST_PACE = 0.3  # m/s on a way that takes time of its own
_MOST_MERGED = 3  # stretches taken as one, where the place between them is shut in
_CENTRED = 0.01  # m
_AMPLE = 0.15  # m to spare with which a path takes a gate as it is written


class RoughPath(NamedTuple):
    """Samples one step apart in time. A long way round has more of them than the stretch that it stands for."""

    points: Array
    origins: Array  # for each, the index of the reference's sample that it stands for, or a fraction between two
    kinds: NDArray[np.int_]


class Rerouter:
    def __init__(
        self, roadmap: Roadmap, gates: Sequence[Opening], written: Array, step: float, periodic: bool, top_speed: float
    ) -> None:
        self._roadmap, self._step, self._periodic, self._top_speed = roadmap, step, periodic, top_speed
        self._written, self._count = written, len(written)
        blocked = self._blocked()
        looped = np.vstack([written] * 3) if periodic else written
        found = [each for gate in gates if gate.is_passable for each in gate.passings(looped)]
        if periodic:
            found = [
                each._replace(sample=each.sample - self._count) for each in found if each.sample // self._count == 1
            ]
        self._passings = [each for each in found if self._needs_threading(each)]
        self.has_work = bool(blocked.any() or self._passings)
        self._troubled = self._padded(blocked)
        for passing in self._passings:
            self._troubled[self._near_gate(passing, 1.5 * passing.opening.run_in) % self._count] = True

    def reroute(self) -> RoughPath:
        """A lap is cut open at a clear sample, and its origins run on past its end."""
        first = int(np.argmin(self._troubled)) if self._periodic else 0
        if self._periodic and self._troubled.all():
            if not self._passings:  # no ends to route between: the smoothing alone pushes it out
                return self._as_written(np.arange(self._count), KEPT)
            first = self._furthest_from_gates()
        order = np.arange(first, first + self._count)
        runs = np.split(order, np.flatnonzero(np.diff(self._troubled[order % self._count])) + 1)
        parts, at = [], 0
        while at < len(runs):
            part, taken = self._as_written(runs[at], KEPT), 1
            if self._troubled[runs[at][0] % self._count]:
                merged = ((size, np.concatenate(runs[at : at + size])) for size in range(1, 2 * _MOST_MERGED, 2))
                ways = ((self._replaced(run), size) for size, run in merged if at + size <= len(runs))
                stuck = (self._as_written(runs[at], IMPASSABLE), 1)
                part, taken = next(((way, size) for way, size in ways if way is not None), stuck)
            parts.append(part)
            at += taken
        return RoughPath(*map(np.concatenate, zip(*parts, strict=True)))

    def _blocked(self) -> NDArray[np.bool_]:
        """Whether each sample, or the line from it to the next, lacks room. A fast one can step over a thin solid."""
        points = [as_vec(point) for point in self._written]
        lines = pairwise([*points, points[0 if self._periodic else -1]])
        return np.array([self._roadmap.is_near_solid(start, end, 0.0) for start, end in lines])

    def _padded(self, marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
        reach = math.ceil(_LEAD_SECONDS / self._step)
        around = (np.flatnonzero(marks)[:, None] + np.arange(-reach, reach + 1)).ravel()
        padded = np.zeros_like(marks)
        padded[around % self._count if self._periodic else np.clip(around, 0, self._count - 1)] = True
        return padded

    def _near_gate(self, passing: Passing, distance: float) -> NDArray[np.intp]:
        """The samples on both sides of a passing, out to the first that is `distance` from the gate's middle."""
        ends = []
        for index, way in ((passing.sample, -1), (passing.sample + 1, 1)):
            limit = passing.sample + way * (self._count // 2) if self._periodic else max(way * (self._count - 1), 0)
            while index != limit and math.dist(self._written[index % self._count], passing.opening.center) < distance:
                index += way
            ends.append(index)
        return np.arange(ends[0], ends[1] + 1)

    def _needs_threading(self, passing: Passing) -> bool:
        points = self._written[self._near_gate(passing, passing.opening.run_in) % self._count]
        is_centred = np.abs(passing.opening.local(points)[:, 1:]).max() < _CENTRED
        lines = pairwise(map(as_vec, points))
        return not is_centred and any(self._roadmap.is_near_solid(start, end, _AMPLE) for start, end in lines)

    def _furthest_from_gates(self) -> int:
        distances = [np.linalg.norm(self._written - each.opening.center, axis=1) for each in self._passings]
        return int(np.argmax(np.min(distances, axis=0)))

    def _as_written(self, run: NDArray[np.intp], kind: int) -> RoughPath:
        return RoughPath(self._written[run % self._count], run.astype(float), np.full(len(run), kind))

    def _replaced(self, run: NDArray[np.intp]) -> RoughPath | None:
        points = self._written[run % self._count]
        ordered = sorted(self._passings, key=lambda each: (each.sample - run[0]) % self._count)
        passings = [each for each in ordered if (each.sample - run[0]) % self._count < len(run)]
        if passings and (corners := self._through_gates(run, passings)):
            return self._paced(run, corners, [each.opening for each in passings])
        if self._roadmap.obstruction([as_vec(point) for point in points]) is None:
            return self._as_written(run, KEPT)  # it only grazes, and the smoothing pushes it out
        corners = self._step_aside(points) or self._roadmap.route(as_vec(points[0]), as_vec(points[-1]))
        return None if corners is None else self._paced(run, corners, [])

    def _through_gates(self, run: NDArray[np.intp], passings: Sequence[Passing]) -> list[Vec] | None:
        corners, end = [as_vec(self._written[run[0] % self._count])], as_vec(self._written[run[-1] % self._count])
        centers = [corners[0], *(each.opening.center for each in passings), end]
        for (gate, _, entry, leaving), before, after in zip(passings, centers, centers[2:], strict=False):
            if entry == leaving != 0:  # a waypoint in the gate and the next on the same side: it is still flown through
                entry = 1 if gate.local(np.array(corners[-1]))[0] > 0 else -1
                leaving = -entry
            mouths = [self._mouth(gate, side, neighbour) for side, neighbour in ((entry, before), (leaving, after))]
            if mouths[0] is None or mouths[1] is None or not (leg := self._roadmap.route(corners[-1], mouths[0])):
                return None
            corners += [*leg[1:], gate.center, mouths[1]]
        leg = self._roadmap.route(corners[-1], end)
        return leg and corners + leg[1:]

    def _mouth(self, gate: Opening, side: int, neighbour: Vec) -> Vec | None:
        """As far out on the gate's axis as there is room for, and no further than half-way to the next gate."""
        run_in = min(gate.run_in, max(math.dist(gate.center, neighbour) / 2, 0.7 * gate.run_in))
        return gate.mouth(self._roadmap, side * run_in)

    def _step_aside(self, points: Array) -> list[Vec] | None:
        """The smallest clear step aside, up or down. On a tie it goes under, which leaves a landing its way down."""
        start, end = as_vec(points[0]), as_vec(points[-1])
        heading = math.atan2(end[1] - start[1], end[0] - start[0])
        left, right = (-math.sin(heading), math.cos(heading), 0.0), (math.sin(heading), -math.cos(heading), 0.0)
        middle = [as_vec(point) for point in points[np.linspace(0, len(points) - 1, 5).astype(int)]]
        ways: list[tuple[float, list[Vec]]] = []
        for direction in (left, right, (0.0, 0.0, -1.0), (0.0, 0.0, 1.0)):
            for shift in _SHIFTS:
                corners = [start, *(add(point, direction, shift) for point in middle), end]
                if self._is_open(corners):
                    ways.append((shift - min(self._roadmap.spare(corner) for corner in corners[2:-2]), corners))
                    break
        return min(ways, key=lambda way: round(way[0], 3))[1] if ways else None

    def _is_open(self, corners: list[Vec]) -> bool:
        roadmap = self._roadmap
        return (
            all(roadmap.spare(corner) >= 0 for corner in corners[1:-1])
            and all(roadmap.in_sight(a, b) for a, b in pairwise(corners))
            and roadmap.obstruction(corners) is None
        )

    def _paced(self, run: NDArray[np.intp], corners: list[Vec], gates: Sequence[Opening]) -> RoughPath:
        """Evenly spaced: in the stretch's own time where that is no rush, and else at the reference's own speed."""
        along = np.cumsum([0.0, *(math.dist(a, b) for a, b in pairwise(corners))])
        steps = np.linalg.norm(np.diff(self._written[run % self._count], axis=0), axis=1)
        pace = max(float(steps.max(initial=0.0)) / self._step, min(_LEAST_PACE, self._top_speed))
        rush = max(pace, clamp(_HURRY * pace, _EASY_SPEED, self._top_speed))
        is_quick = not gates and along[-1] <= rush * self._step * (len(run) - 1)
        count = len(run) if is_quick else max(len(run), math.ceil(along[-1] / (pace * self._step)) + 1)
        wanted = np.linspace(0.0, along[-1], count)
        points = np.column_stack([np.interp(wanted, along, axis) for axis in np.array(corners).T])
        kinds = np.full(count, KEPT if is_quick else REROUTED)
        for gate in gates:
            local = np.abs(gate.local(points))
            kinds[(local[:, 0] < 0.5 * gate.run_in) & (local[:, 1:].max(axis=1) < _CENTRED)] = IN_GATE
        return RoughPath(points, np.linspace(run[0], run[-1], count), kinds)
