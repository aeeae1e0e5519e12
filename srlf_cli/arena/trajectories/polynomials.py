"""Piecewise polynomials as Crazyswarm and cflib keep them: a duration, then rising powers for x, y, z and yaw."""

import math

import numpy as np

from srlf_cli.arena.schema import MAX_PATH_ROWS
from srlf_cli.arena.trajectories.layouts import POLYNOMIAL_COLUMNS
from srlf_cli.files.fields import LARGEST
from srlf_cli.files.table import Table
from srlf_cli.geometry.vectors import Array

_STEP = 0.025  # s
_SHORTEST_PIECE = 1e-4  # s
_WIDEST_JOINT = 0.05  # m; six printed decimals leave a long piece's end a few millimetres off


def sample_polynomials(table: Table) -> tuple[Array, list[int]]:
    """Rows of t, x, y, z and, if the file has it, yaw; and the line that each comes from."""
    names = POLYNOMIAL_COLUMNS if "yaw^0" in table.columns else POLYNOMIAL_COLUMNS[:-8]
    if missing := [name for name in names if name not in table.columns]:
        raise table.error(f"no column is named {missing[0]}. A piece needs a duration and the powers 0 to 7.")
    pieces: list[Array] = []
    lines: list[int] = []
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
            if (jump := math.dist(before[-1, 1:4], values[0, :3])) > _WIDEST_JOINT:
                raise table.error(
                    f"this piece begins {jump:.2f} m from where the last one ends. Mend or split the file."
                )
            # Spreading the rounding error over the piece keeps it from showing as a jolt at the joint.
            before[:, 1:4] += np.linspace(0.0, 1.0, len(before))[:, None] ** 4 * (values[0, :3] - before[-1, 1:4])
            piece = piece[1:] + np.eye(piece.shape[1])[0] * before[-1, 0]
        pieces.append(piece)
        lines += [table.line] * len(piece)
    return np.vstack(pieces).round(7) if pieces else np.empty((0, 4)), lines
