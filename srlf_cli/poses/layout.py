"""What the first lines of a file say about its rows."""

import csv
import re
from typing import Literal, NamedTuple

from srlf_cli.files.table import Header

POLYNOMIALS, WAYPOINTS, LOG = "Crazyswarm and cflib polynomials", "waypoints with no times", "an srlf log"
POLYNOMIAL_COLUMNS = ("duration", *(f"{axis}^{power}" for axis in ("x", "y", "z", "yaw") for power in range(8)))
# Three of them are a rotation vector, four a quaternion as x, y, z, w, and nine a matrix by columns.
ATTITUDE_COLUMNS = tuple(f"attitude{index}" for index in range(9))


class Layout(NamedTuple):
    """The header's columns are renamed to t, nanoseconds, x, y, z, yaw, phase, id, the two sets above, or other."""

    name: str
    header: Header
    body: str = ""  # the one taken from an export
    frame_rate: float = 0.0  # Hz, where t counts frames, or the rows do
    is_recording: bool = False
    usual_up: Literal["y", "z"] | None = None  # of a system that can be set to either, and does not say which
    unused: tuple[str, ...] = ()  # headings, as the file has them


class LayoutError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        self.line, self.problem = line, problem


def split_cells(line: str, delimiter: str) -> list[str]:
    line = line[: csv.field_size_limit()]
    if delimiter == " ":
        return re.sub(r"(?<=\S) (?=[(\[])", "", line.lstrip("#% \t")).split()
    return next(csv.reader([line], delimiter=delimiter), [])
