"""What can be said of a command and some rows without a solver."""

from collections.abc import Sequence
from typing import Final

from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.limits import Row

EXACT: Final = 1e-9  # m/s^2
LEEWAY: Final = 0.09  # m of gap at which a row gives way twice as readily as one at the margin

_MOST_LEEWAY: Final = 5.5


def worst_row(command: Vec, rows: Sequence[Row]) -> tuple[float, Row | None]:
    """The largest violation and its row, or (0, None) if the command meets them all."""
    x, y, z = command
    most, worst = 0.0, None
    for row in rows:
        excess = row[0] * x + row[1] * y + row[2] * z - row[3]
        if excess > most:
            most, worst = excess, row
    return most, worst


def projected(desired: Vec, rows: Sequence[Row]) -> Vec:
    """On the row that `desired` breaks most, and on the one that this then breaks most if both push."""
    excess, first = worst_row(desired, rows)
    if first is None:
        return desired
    x, y, z = desired[0] - excess * first[0], desired[1] - excess * first[1], desired[2] - excess * first[2]
    further, second = worst_row((x, y, z), rows)
    if second is None or further <= EXACT:
        return (x, y, z)
    cosine = first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
    step = further / max(1 - cosine * cosine, EXACT)
    if cosine * step > excess:  # the first row would pull
        return (x, y, z)
    return (
        x - step * (second[0] - cosine * first[0]),
        y - step * (second[1] - cosine * first[1]),
        z - step * (second[2] - cosine * first[2]),
    )


def leeways_of(gaps: list[float], doubling: float = LEEWAY) -> list[float]:
    """How readily the row at each of these gaps gives way, beside the nearest. `doubling` is as LEEWAY."""
    nearest = max(min(gaps, default=0.0), 0.0) + doubling
    return [min((max(gap, 0.0) + doubling) / nearest, _MOST_LEEWAY) for gap in gaps]
