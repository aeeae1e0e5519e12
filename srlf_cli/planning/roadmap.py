"""A coarse grid of the free space, for finding a way round static obstacles."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.geometry.vectors import Vec, add, as_vec, dot, norm, scale, subtract
from srlf_cli.planning.free_space import FreeSpace
from srlf_cli.planning.gaps import LEAST_STANDOFF, Gap, admits
from srlf_cli.planning.gates import openings
from srlf_cli.planning.narrow_passages import find_narrow_passages
from srlf_cli.safety.robust.envelope import Envelope

_MOST_CELLS = 100_000
_FINEST_CELL = 0.05  # m
_ENTRY_CELLS = 5  # how far from a point to look for a free cell to begin at
_ENTRY_TRIES = 12
_ROOMIER = 0.03  # m
_LOOSE, _LOOSENINGS = 0.1, 8  # m to spare that a corner is given where it can be
_BERTH_WORTH = 3.0  # m of way for each m of berth
_MOST_DOORS = 40
_DOOR_DEPTHS = (0.3, 0.6, 1.0, 1.5)  # m from a gap's middle at which to look for the grid again
_LEVEL_WAYS = ((1.0, 0.0, 0.0), (-1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, -1.0, 0.0))
_UNREACHED = np.iinfo(np.int32).max

Cells = NDArray[np.bool_]
Steps = NDArray[np.int32]


class Roadmap(FreeSpace):
    """A cell is free if the filter would let the drone rest at its centre."""

    def __init__(self, room: Room, envelope: Envelope, extra: float = 0.0) -> None:
        super().__init__(room, envelope, extra)
        keep = np.array([max(self._wall_keep[2 * axis : 2 * axis + 2]) for axis in range(3)])
        low, high = np.array(room.arena.bounds.min), np.array(room.arena.bounds.max)
        self._cell = max(_FINEST_CELL, float(np.prod(high - low) / _MOST_CELLS) ** (1 / 3))
        inner = np.maximum(np.floor((high - low - 2 * keep) / self._cell).astype(int) + 1, 0)
        # A border of blocked cells lets the search step to a neighbour without checking for the edge.
        self._origin = (low + high) / 2 - (inner + 1) * self._cell / 2
        self._free = np.pad(np.ones(inner, dtype=bool), 1)
        # The border below stands for the way down to the floor, until the obstacles have been marked in it.
        self._free[1:-1, 1:-1, 0] = True
        self._block_obstacles()
        self._above_floor = np.logical_and.accumulate(self._free, axis=2)
        self._free[:, :, 0] = self._above_floor[:, :, 0] = False
        _, rows, layers = self._free.shape
        self._strides = np.array([rows * layers, -rows * layers, layers, -layers, 1, -1])

    def route(self, start: Vec, goal: Vec) -> list[Vec] | None:
        """Corner points from start to goal, both included, of a way that the filter lets the drone follow."""
        if self.in_sight(start, goal) and self._is_open([start, goal]):
            return [start, goal]
        way = self._search(start, goal)
        if way and not self._is_open(way):  # it has squeezed through a gap that is just too narrow
            way = self._roomier._search(start, goal)
        return self._loosened(way, _LOOSE) if way and self._is_open(way) else None

    def routes_to(self, goal: Vec) -> Callable[[Vec], list[Vec] | None]:
        """Does the search now, so that a route from any start is then quick enough for a tick."""
        steps = self._steps_from(goal)

        def route_from(start: Vec) -> list[Vec] | None:
            cells = [] if self.in_sight(start, goal) else self._descend(start, steps, goal)
            return None if cells is None else self._shorten([start, *cells, goal])

        return route_from

    def route_to_floor(
        self, start: Vec, moving_obstacles: Sequence[MovingObstacle], berth: float, may_climb: bool
    ) -> list[Vec] | None:
        """Corner points to a place with only free cells below it. A metre of `berth` round it is worth a longer way."""
        free = self._free.copy()
        for moving in moving_obstacles:
            shape = self._room.solids[moving.obstacle].shape
            window, points = self._window(moving.center, shape.reach + moving.growth + self._most_needed)
            free[window] &= shape.distances(points - moving.center) >= moving.growth + self.needed((1.0, 0.0, 0.0))
        columns = self._above_floor.copy()
        columns[:, :, 1:] &= np.logical_and.accumulate(free[:, :, 1:], axis=2)
        costs = np.where(columns, _BERTH_WORTH * _shortfall(columns, round(berth / self._cell)), np.inf).ravel()
        steps, best, least = np.full(free.size, _UNREACHED, dtype=np.int32), None, math.inf
        for count, front in enumerate(self._fronts(self._entry(start, free, may_climb), free, may_climb)):
            if count >= least:
                break
            steps[front], cell = count, int(front[costs[front].argmin()])
            if count + costs[cell] < least:
                best, least = cell, count + costs[cell]
        if best is None:
            return None
        if steps[best] == 0 and self._is_above_floor(start, moving_obstacles):
            return [start]
        way = self._back(start, best, steps, moving_obstacles)
        highest = math.inf if may_climb else start[2]
        loose = way if moving_obstacles else self._loosened([*way, way[-1]], max(berth / 2, _LOOSE), highest)[:-1]
        return loose if self._is_above_floor(loose[-1], moving_obstacles) else way

    def lowest_places(self, start: Vec, may_climb: bool) -> tuple[list[Vec], Callable[[Vec], list[Vec]]]:
        """The places in reach that have no free cell below them, lowest first, and the way to any of them."""
        steps = self._spread(self._entry(start, self._free, may_climb), may_climb)
        reached = np.flatnonzero(steps != _UNREACHED)
        cells = reached[~self._free.ravel()[reached - 1]]
        order = np.lexsort((steps[cells], cells % self._free.shape[2]))
        places = {self._center(cell): cell for cell in cells[order].tolist()}
        return list(places), lambda place: self._back(start, places[place], steps, ())

    def _is_above_floor(self, point: Vec, moving_obstacles: Sequence[MovingObstacle]) -> bool:
        return self.is_clear(point, (point[0], point[1], self._room.arena.bounds.min[2]), moving_obstacles, floor=False)

    def _back(self, start: Vec, cell: int, steps: Steps, moving_obstacles: Sequence[MovingObstacle]) -> list[Vec]:
        """To a cell, by the step counts from the start."""
        cells = self._walk(cell, steps, self._center(cell), start)
        return self._shorten([start, *reversed(cells)], moving_obstacles)

    def reachable_from(self, start: Vec) -> Callable[[Vec], bool]:
        """A quick test of whether a route on the grid leads from `start` to a point."""
        steps = self._steps_from(start)
        return lambda point: (entry := self._entry(point)) is not None and steps[entry] != _UNREACHED

    def _way_onto_grid(self, point: Vec) -> list[Vec]:
        """The point, and if it is in a layer that holds no cell, a place in sight beside that layer."""
        if self._entry(point) is not None:
            return [point]
        places = (add(point, way, depth) for depth in _DOOR_DEPTHS for way in _LEVEL_WAYS)
        outside = next((each for each in places if self._entry(each) is not None and self.in_sight(point, each)), None)
        return [point] if outside is None else [point, outside]

    def _is_open(self, way: list[Vec]) -> bool:
        """An end that has no room itself is for the arena check to report, and no reason to have no way."""
        stop = self.obstruction(way)
        return stop is None or (self.free_place(way[0]) is None or self.free_place(way[-1]) is None)

    def _loosened(self, way: list[Vec], room: float, highest: float = math.inf) -> list[Vec]:
        """The shortest way grazes every edge, where the filter allows no speed. So its corners are moved clear."""
        loose = list(way)
        for index, corner in enumerate(way[1:-1], 1):
            for _ in range(_LOOSENINGS):
                for spare, normal in self.planes(corner, room):
                    x, y, z = add(corner, normal, (room - spare) / 3)
                    corner = (x, y, min(z, highest))
            if self.spare(corner) >= 0 and all(self.in_sight(corner, loose[index + side]) for side in (-1, 1)):
                loose[index] = corner
        return loose if loose == way or self._is_open(loose) else way

    @cached_property
    def _roomier(self) -> "Roadmap":
        return Roadmap(self._room, self._envelope, self._extra + _ROOMIER)

    def _route_on_grid(self, start: Vec, goal: Vec) -> list[Vec] | None:
        cells = self._descend(start, self._steps_from(goal), goal)
        return None if cells is None else self._shorten([start, *cells, goal])

    def _search(self, start: Vec, goal: Vec) -> list[Vec] | None:
        """Breadth first, over the parts of the grid and the doors between them."""
        ways, ending, used = [self._way_onto_grid(start)], self._way_onto_grid(goal)[::-1], []
        for way in ways:
            if leg := self._route_on_grid(way[-1], ending[0]):
                return way + leg[1:] + ending[1:]
            is_reachable = self.reachable_from(way[-1])
            for door in (*self._doors, *(door[::-1] for door in self._doors)):
                if door not in used and is_reachable(door[0]):
                    used.append(door)
                    if not is_reachable(door[-1]) and (leg := self._route_on_grid(way[-1], door[0])):
                        ways.append(way + leg[1:] + door[1:])
        return None

    @cached_property
    def _doors(self) -> list[list[Vec]]:
        """Straight ways through the gaps that the drone fits but that may hold no cell."""
        return list(islice(filter(None, (self._door(*each) for each in self._gap_axes())), _MOST_DOORS))

    def _gap_axes(self) -> Iterator[tuple[Vec, Vec]]:
        for opening in openings(self._room, self._envelope):
            if opening.is_passable:
                yield opening.center, subtract(opening.along_axis(1.0), opening.center)
        for passage in find_narrow_passages(self._room, 2 * (self._most_needed + _ROOMIER + self._cell)):
            if admits(self._envelope, [Gap(passage.width, passage.normal)]):
                for other in np.eye(3):
                    if norm(across := as_vec(np.cross(passage.normal, other))) > 0.5:
                        yield passage.middle, scale(across, 1 / norm(across))

    def _door(self, middle: Vec, axis: Vec) -> list[Vec] | None:
        ends = []
        for side in (-1, 1):
            places = (add(middle, axis, side * depth) for depth in _DOOR_DEPTHS)
            end = next((each for each in places if not self.is_narrow(each) and self._entry(each) is not None), None)
            if end is None or self.obstruction([middle, end]) is not None:
                return None
            ends.append(end)
        return ends

    def _steps_from(self, point: Vec) -> Steps:
        return self._spread(self._entry(point))

    def _block_obstacles(self) -> None:
        least, most = self._envelope.keep + LEAST_STANDOFF + self._extra, self._most_needed
        for _, center, shape in self._room.static:
            # Only the cells near each solid are looked at, which keeps a thousand obstacles quick.
            window, points = self._window(center, shape.reach + most)
            offsets = points - center
            distances = shape.distances(offsets)
            free = self._free[window] & (distances >= least)
            in_doubt = free & (distances < most)
            sdfs = (self._envelope.tube.plane(shape, (x, y, z)) for x, y, z in offsets[in_doubt].tolist())
            free[in_doubt] = [sdf[0] >= self.needed(sdf[1:]) for sdf in sdfs]
            self._free[window] = free

    def _window(self, center: Vec, reach: float) -> tuple[tuple[slice, ...], NDArray[np.float64]]:
        middle = (np.array(center) - self._origin) / self._cell
        first = np.clip(np.floor(middle - reach / self._cell), 0, self._free.shape).astype(int)
        last = np.clip(np.ceil(middle + reach / self._cell) + 1, first, self._free.shape).astype(int)
        indices = np.moveaxis(np.indices(tuple(last - first)), 0, -1) + first
        return tuple(slice(a, b) for a, b in zip(first, last, strict=True)), self._origin + indices * self._cell

    def _entry(self, point: Vec, free: Cells | None = None, may_climb: bool = True) -> int | None:
        """The nearest free cell in sight of the point."""
        window, points = self._window(point, _ENTRY_CELLS * self._cell)
        candidates = points[(self._free if free is None else free)[window]]
        candidates = candidates[may_climb | (candidates[:, 2] <= point[2] + self._cell)]
        for index in np.argsort(np.linalg.norm(candidates - point, axis=1))[:_ENTRY_TRIES]:
            if self.in_sight(point, as_vec(candidates[index])):
                cell = np.rint((candidates[index] - self._origin) / self._cell).astype(int)
                return int(np.ravel_multi_index(tuple(cell), self._free.shape))
        return None

    def _fronts(self, source: int | None, free: Cells, may_climb: bool) -> Iterator[NDArray[np.intp]]:
        """Breadth first: the cells that are no step from the source, then one, and so on."""
        unvisited, front = free.ravel().copy(), np.array([] if source is None else [source], dtype=int)
        strides = self._strides[may_climb | (self._strides != 1)]
        while front.size:
            yield front
            unvisited[front] = False
            around = (front[:, None] + strides).ravel()
            front = np.unique(around[unvisited[around]])

    def _spread(self, source: int | None, may_climb: bool = True) -> Steps:
        steps = np.full(self._free.size, _UNREACHED, dtype=np.int32)
        for count, front in enumerate(self._fronts(source, self._free, may_climb)):
            steps[front] = count
        return steps

    def _descend(self, start: Vec, steps: Steps, goal: Vec) -> list[Vec] | None:
        cell = self._entry(start)
        return None if cell is None or steps[cell] == _UNREACHED else self._walk(cell, steps, start, goal)

    def _walk(self, cell: int, steps: Steps, start: Vec, goal: Vec) -> list[Vec]:
        """Many ways take equally many steps. This one keeps nearest the straight line from `start` to `goal`."""
        chord = subtract(goal, start)
        heading = scale(chord, 1 / (norm(chord) or 1.0))

        def off_the_line(cell: int) -> float:
            offset = subtract(self._center(cell), start)
            return norm(add(offset, heading, -dot(offset, heading)))

        cells = [cell]
        while (left := steps[cells[-1]]) > 0:
            around = cells[-1] + self._strides
            cells.append(min(around[steps[around] < left].tolist(), key=off_the_line))
        return [self._center(cell) for cell in cells]

    def _center(self, cell: int) -> Vec:
        _, rows, layers = self._free.shape
        column, layer = divmod(cell, layers)
        return add(as_vec(self._origin), (*divmod(column, rows), layer), self._cell)

    def _shorten(self, points: list[Vec], moving_obstacles: Sequence[MovingObstacle] = ()) -> list[Vec]:
        """Skips to a far point in sight, found by bisection."""
        corners, here = [points[0]], 0
        while here < len(points) - 1:
            seen, hidden, trial = here + 1, len(points), len(points) - 1
            while hidden - seen > 1:
                seen, hidden = (
                    (trial, hidden) if self.in_sight(points[here], points[trial], moving_obstacles) else (seen, trial)
                )
                trial = (seen + hidden) // 2
            corners.append(points[seen])
            here = seen
        return corners


def _shortfall(columns: Cells, cells: int) -> NDArray[np.intp]:
    """By how many cells the level distance to the nearest place with no way down falls short of `cells`."""
    short = np.zeros(columns.shape, dtype=np.intp)
    for _ in range(cells):
        for axis in (0, 1):
            columns = columns & np.roll(columns, 1, axis) & np.roll(columns, -1, axis)
        short += ~columns
    return short
