"""Drawing a room in Braille dots. A cell is 2 x 4 dots and twice as tall as wide, so dots are square."""

import math
from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from typing import TypeAlias

import numpy as np
from rich.segment import Segment
from rich.style import Style

from srlf_cli.arena.room import Solid
from srlf_cli.arena.schema import Bounds
from srlf_cli.geometry.shapes import BoxShape, CylinderShape, Shape, SphereShape
from srlf_cli.geometry.vectors import Array, Vec
from srlf_cli.views.terminal.lines import Line

Cell: TypeAlias = tuple[int, int]  # row, column
Cells: TypeAlias = dict[Cell, tuple[str, str]]  # character, style

Y_UP, Z_UP = 1, 2

_DOT_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])  # by a dot's row and column in its cell
_BLANK = (" ", "")
_DEPTH_HALVINGS = 8


class Canvas:
    """The whole room, centred, with x to the right and the axis `up` upwards."""

    def __init__(self, bounds: Bounds, width: int, height: int, up: int) -> None:
        low, high = bounds.min, bounds.max
        self.width, self.height, self._up, self._bounds = width, height, up, bounds
        self._dot = max((high[0] - low[0]) / (2 * width - 1), (high[up] - low[up]) / (4 * height - 1))  # m
        self._left = (low[0] + high[0]) / 2 - self._dot * width
        self._top = (low[up] + high[up]) / 2 + self._dot * 2 * height

    def cell(self, point: Vec) -> Cell | None:
        """The cell of a point; the nearest one on the edge for a point beyond it."""
        if not math.isfinite(point[0] + point[self._up]):
            return None
        row, column = (self._top - point[self._up]) / self._dot / 4, (point[0] - self._left) / self._dot / 2
        return int(min(max(row, 0), self.height - 1)), int(min(max(column, 0), self.width - 1))

    def dots(self, points: Array, style: str) -> Cells:
        with np.errstate(over="ignore"):
            across, down = (points[:, 0] - self._left) / self._dot, (self._top - points[:, self._up]) / self._dot
        seen = (across >= 0) & (across < 2 * self.width) & (down >= 0) & (down < 4 * self.height)
        x, y = across[seen].astype(int), down[seen].astype(int)
        bits = np.zeros((self.height, self.width), dtype=int)
        np.bitwise_or.at(bits, (y // 4, x // 2), _DOT_BITS[y % 4, x % 2])
        rows, columns = np.nonzero(bits)
        cells = zip(rows.tolist(), columns.tolist(), bits[rows, columns].tolist(), strict=True)
        return {(row, column): (chr(0x2800 + pattern), style) for row, column, pattern in cells}

    def walls(self, style: str) -> Cells:
        low, high = self._bounds.min, self._bounds.max
        corners = [low, (high[0], *low[1:]), high, (low[0], *high[1:])]
        edges = np.linspace(corners, corners[1:] + corners[:1], 4 * max(self.width, self.height))
        return self.dots(edges.reshape(-1, 3), style)

    def solids(self, solids: Iterable[Solid], style: str) -> Cells:
        return self.dots(np.concatenate([np.empty((0, 3)), *map(self._silhouette, solids)]), style)

    def lines(self, cells: Cells) -> list[Line]:
        return [_line([cells.get((y, x), _BLANK) for x in range(self.width)]) for y in range(self.height)]

    def _silhouette(self, solid: Solid) -> Array:
        """The dots that the solid covers, and its centre so that none vanishes."""
        across = self._left + (np.arange(2 * self.width) + 0.5) * self._dot - solid.center[0]
        upward = self._top - (np.arange(4 * self.height) + 0.5) * self._dot - solid.center[self._up]
        across, upward = (values[np.abs(values) <= solid.shape.reach + self._dot] for values in (across, upward))
        offsets = np.zeros((len(across), len(upward), 3))
        offsets[..., 0], offsets[..., self._up] = across[:, None], upward
        is_upright = isinstance(solid.shape, SphereShape | CylinderShape | BoxShape)
        if self._up == Z_UP or not is_upright:  # from above, an upright solid's middle section is its silhouette
            _slide_to_nearest(offsets, solid.shape, Y_UP + Z_UP - self._up)
        covered: Array = np.concatenate([offsets[solid.shape.distances(offsets) <= self._dot / 2], np.zeros((1, 3))])
        return covered + solid.center


def label(cell: Cell | None, text: str, style: str) -> Cells:
    return {(cell[0], cell[1] + offset): (char, style) for offset, char in enumerate(text)} if cell else {}


def _slide_to_nearest(offsets: Array, shape: Shape, axis: int) -> None:
    """Move each point along an axis to where it is nearest the solid. That distance is convex, so bisection does."""
    nudge = 1e-6 * shape.reach * np.eye(3)[axis]
    for halving in range(1, _DEPTH_HALVINGS + 1):
        slope = shape.distances(offsets + nudge) - shape.distances(offsets - nudge)
        offsets[..., axis] -= np.sign(slope) * shape.reach / 2**halving


def _line(cells: list[tuple[str, str]]) -> Line:
    runs = groupby(cells, key=itemgetter(1))
    return [Segment("".join(map(itemgetter(0), run)), Style.parse(style) if style else None) for style, run in runs]
