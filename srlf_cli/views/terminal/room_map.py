"""The room from above, and from the side: its obstacles, the reference, and where the drone has been."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult

from srlf_cli.arena.references import Reference, arena_reference
from srlf_cli.arena.room import MovingObstacle, Room, Solid
from srlf_cli.arena.schema import Arena
from srlf_cli.files.messages import printable
from srlf_cli.geometry.vectors import Array, Vec, clamp
from srlf_cli.views.terminal.canvas import Y_UP, Z_UP, Canvas, Cells, label
from srlf_cli.views.terminal.lines import Line, framed, piece, segments

WALL, OBSTACLE, OFF_LEVEL, MOVING, NAME = "dim", "red", "bright_black", "magenta", "bright_red"
REFERENCE, DETOUR, TRAIL, DRONE, MARK = "bright_blue", "cyan", "green", "bold bright_yellow", "bold reverse yellow"

_LEGEND = {REFERENCE: "reference", DETOUR: "detour", TRAIL: "flown", OBSTACLE: "obstacle"}
_LEGEND |= {MOVING: "moving", OFF_LEVEL: "over/under"}
_PATH_SAMPLES = 800
_LEVEL_BAND = 0.2  # m above and below the reference within which an obstacle is drawn as in the way
_CLUTTER = 30  # obstacles; more would hide each other from the side, and from above hide the ones in the way
_MOST_NAMED = 12
_MOST_MOVING_SHAPES = 8  # moving obstacles are drawn anew in every frame; beyond this many each is one dot
_ROWS_FOR_SIDE_VIEW = 26


class _Backdrop(NamedTuple):
    canvas: Canvas
    below: Cells  # drawn under the trail
    above: Cells
    styles: frozenset[str]  # those in view, for the legend


class RoomMap:
    """A Rich renderable. `target` is the reference after the detour; each mark is a position and a short label.

    With `room_known` false the arena gives only the extent of the map, and `target` is the only reference.
    """

    def __init__(
        self,
        arena: Arena,
        target: Reference | None = None,
        marks: Sequence[tuple[Vec, str]] = (),
        height: int = 20,
        room_known: bool = True,
    ) -> None:
        self._room, self._marks, self._height, self._room_known = Room(arena), marks, height, room_known
        self._extent = [high - low for low, high in zip(arena.bounds.min, arena.bounds.max, strict=True)]
        self._reference = _sampled(arena_reference(arena) if room_known else target)
        self._detour = _sampled(target)
        heights = self._reference[:, 2]
        low, high = heights.min(initial=math.inf) - _LEVEL_BAND, heights.max(initial=-math.inf) + _LEVEL_BAND
        parts = list(zip(self._room.owners, self._room.static, strict=True))
        level = {owner for owner, solid in parts if _spans(solid, low, high)}
        self._named = [self._room.solids[owner] for owner in sorted(level)]
        self._in_the_way = [solid for owner, solid in parts if owner in level]
        self._off_level = [solid for owner, solid in parts if owner not in level]
        self._backdrops: dict[int, _Backdrop] = {}

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width = max(round(2 * (self._height - 2) * self._extent[0] / self._extent[1]) + 2, 50)
        lines = self._view(Y_UP, min(width, options.max_width), self._height, (), self._room.scripted_obstacles(0.0))
        yield from segments(lines, options.ascii_only)

    def panels(
        self, width: int, height: int, trail: Sequence[Vec] = (), moving_obstacles: Sequence[MovingObstacle] = ()
    ) -> list[Line]:
        """The view from above and, given the rows, from the side. The drone is at the end of `trail`."""
        if height < _ROWS_FOR_SIDE_VIEW or len(self._room.solids) > _CLUTTER:
            return self._view(Y_UP, width, height, trail, moving_obstacles)
        share = clamp(self._extent[2] / (self._extent[1] + self._extent[2]), 0.2, 0.45)
        rows = round(share * (height - 4)) + 2
        return self._view(Y_UP, width, height - rows, trail, moving_obstacles) + self._view(
            Z_UP, width, rows, trail, moving_obstacles
        )

    def _view(
        self, up: int, width: int, height: int, trail: Sequence[Vec], moving_obstacles: Sequence[MovingObstacle]
    ) -> list[Line]:
        canvas, below, above, styles = self._backdrop(up, max(width - 2, 1), max(height - 2, 1))
        cells = (
            below
            | canvas.dots(np.array(trail).reshape(-1, 3), TRAIL)
            | above
            | self._moving_cells(canvas, moving_obstacles)
        )
        for position, text in self._marks:
            cells |= label(canvas.cell(position), printable(text), MARK)
        if trail:
            cells |= label(canvas.cell(trail[-1]), "●", DRONE)
        styles |= {style for style, shown in ((TRAIL, trail), (MOVING, moving_obstacles)) if shown}
        legend = [piece(f" {name} ", style) for style, name in _LEGEND.items() if style in styles and up == Y_UP]
        return framed(self._title(up), canvas.lines(cells), width, height, legend)

    def _title(self, up: int) -> str:
        low, high = self._room.arena.bounds.min, self._room.arena.bounds.max
        if up == Z_UP:
            return f"From the side: z {low[2]:g} to {high[2]:g} m"
        view = "From above" if self._room_known else "No room"
        return f"{view}: x {low[0]:g} to {high[0]:g}, y {low[1]:g} to {high[1]:g} m"

    def _moving_cells(self, canvas: Canvas, moving_obstacles: Sequence[MovingObstacle]) -> Cells:
        if len(moving_obstacles) > _MOST_MOVING_SHAPES:
            return canvas.dots(np.array([moving.center for moving in moving_obstacles]), MOVING)
        solids = [self._room.solids[moving.obstacle]._replace(center=moving.center) for moving in moving_obstacles]
        return canvas.solids(solids, MOVING) if solids else {}

    def _backdrop(self, up: int, width: int, height: int) -> _Backdrop:
        """All that does not move is drawn once for each size of screen."""
        known = self._backdrops.get(up)
        if known is None or (known.canvas.width, known.canvas.height) != (width, height):
            canvas = Canvas(self._room.arena.bounds, width, height, up)
            below, above = self._layers(canvas, named=up == Y_UP)
            styles = frozenset(style for _, style in (below | above).values())
            known = self._backdrops[up] = _Backdrop(canvas, below, above, styles)
        return known

    def _layers(self, canvas: Canvas, named: bool) -> tuple[Cells, Cells]:
        ground = canvas.walls(WALL) if self._room_known else {}
        if len(self._off_level) <= _CLUTTER:
            ground |= canvas.solids(self._off_level, OFF_LEVEL)
        paths = canvas.dots(self._detour, DETOUR) | canvas.dots(self._reference, REFERENCE)
        obstacles = canvas.solids(self._in_the_way, OBSTACLE)
        if len(self._named) > _MOST_NAMED:
            return ground | obstacles | paths, {}  # in clutter the paths would vanish under the obstacles
        return ground | paths, obstacles | (self._names(canvas, ground | paths | obstacles) if named else {})

    def _names(self, canvas: Canvas, taken: Cells) -> Cells:
        """Each obstacle's name, in the nearest free stretch beside it, if there is one."""
        names: Cells = {}
        for solid in self._named:
            row, column = canvas.cell(solid.center) or (0, 0)
            name = solid.name[:10] if cell_len(solid.name) == len(solid.name) else ""  # wide ones would shift the row
            places = [place for gap in range(2, 5) for place in ((0, gap), (0, 1 - gap - len(name)))]
            places += [(down, -len(name) // 2) for down in (-1, 1, -2, 2)] + [(0, gap) for gap in range(5, 9)]
            for down, across in places:
                cells = label((row + down, column + across), name, NAME)
                if all(0 <= x < canvas.width and (y, x) not in taken and (y, x) not in names for y, x in cells):
                    names |= cells
                    break
        return names


def _sampled(reference: Reference | None) -> Array:
    if reference is None:
        return np.empty((0, 3))
    return reference.positions(np.linspace(0.0, reference.span, _PATH_SAMPLES if reference.span else 1))


def _spans(solid: Solid, low: float, high: float) -> bool:
    """Whether the solid reaches into the heights from `low` to `high`."""
    half_height = solid.shape.half_extent((0.0, 0.0, 1.0))  # every shape is symmetric about its centre
    return solid.center[2] - half_height <= high and solid.center[2] + half_height >= low
