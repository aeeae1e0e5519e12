"""Piecewise polynomials as Crazyswarm and cflib keep them: a duration, then rising powers for x, y, z and yaw."""

import math

import numpy as np

from srlf_cli.arena.schema import MAX_PATH_ROWS
from srlf_cli.files.fields import LARGEST
from srlf_cli.files.table import Table
from srlf_cli.geometry.vectors import Array
from srlf_cli.poses.layout import POLYNOMIAL_COLUMNS

_STEP = 0.025  # s
_SHORTEST_PIECE = 1e-4  # s
_ROUNDING = 0.01  # m; six printed decimals leave a long piece's end a few millimetres off
_WIDEST_STEP = 0.5  # m


def sample_polynomials(table: Table) -> tuple[Array, list[int], list[str]]:
    """Rows of t, x, y, z and, if the file has it, yaw; the line that each comes from; and notes."""
    names = POLYNOMIAL_COLUMNS if "yaw^0" in table.columns else POLYNOMIAL_COLUMNS[:-8]
    if missing := [name for name in names if name not in table.columns]:
        raise table.error(f"no column is named {missing[0]}. A piece needs a duration and the powers 0 to 7.")
    pieces: list[Array] = []
    lines: list[int] = []
    joints: list[tuple[int, int, Array]] = []  # the next row, its line, and the step to it
    for cells in table.rows():
        duration, *coefficients = (table.finite_number(cells[table.columns[name]], name) for name in names)
        if duration < _SHORTEST_PIECE:
            raise table.error(f"duration is {duration:g}. Give the piece's seconds, or delete the row.")
        if len(lines) + duration / _STEP >= MAX_PATH_ROWS:
            raise table.error(f"the pieces last over the limit of {MAX_PATH_ROWS * _STEP:g} s. Give seconds.")
        times = np.linspace(0.0, duration, math.ceil(duration / _STEP) + 1)
        with np.errstate(all="ignore"):
            values = np.vander(times, 8, increasing=True) @ np.reshape(coefficients, (-1, 8)).T
        if not np.abs(values).max() <= LARGEST:
            raise table.error(f"this piece reaches beyond {LARGEST:g}. Its powers must rise from left to right.")
        piece = np.column_stack([times, values])
        if pieces:
            before = pieces[-1]
            if (jump := math.dist(before[-1, 1:4], values[0, :3])) > _WIDEST_STEP:
                raise table.error(
                    f"this piece begins {jump:.2f} m from where the last one ends. Mend or split the file."
                )
            joints.append((len(lines), table.line, values[0, :3] - before[-1, 1:4]))
            piece = piece[1:] + np.eye(piece.shape[1])[0] * before[-1, 0]
        pieces.append(piece)
        lines += [table.line] * len(piece)
    if not pieces:
        raise table.error("there is a header but no piece. Add a row of coefficients.")
    rows = np.vstack(pieces)
    for end, _, step in joints:
        _bridge(rows[:end], step)
    size, line = max(((math.hypot(*step), line) for _, line, step in joints), default=(0.0, 0))
    notes = [f"Steps between its pieces are bridged, the widest of {size:.2f} m in line {line}."]
    return rows.round(7), lines, notes if size > _ROUNDING else []


def _bridge(rows: Array, step: Array) -> None:
    """Move the last rows over by `step`, with the least jerk and at under 0.5 m/s^2."""
    seconds = min(max(3.4 * math.sqrt(math.hypot(*step)), 1.0), rows[-1, 0])
    last = rows[np.searchsorted(rows[:, 0], rows[-1, 0] - seconds) :]
    share = 1 - (rows[-1, :1] - last[:, :1]) / seconds
    last[:, 1:4] += share**3 * (10 - 15 * share + 6 * share**2) * step
