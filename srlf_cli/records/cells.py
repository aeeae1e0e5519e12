"""How a Record's fields are spelled in the cells of a log."""

import csv
import functools
import io
import re
from operator import attrgetter

from pydantic_core import to_json

from srlf_cli.arena.room import MovingObstacle
from srlf_cli.files.messages import printable
from srlf_cli.flight.record import Record

COLUMNS = Record._fields
NUMBER_COLUMNS = tuple(name for name in COLUMNS if Record.__annotations__[name] is float)

_NUMBERS = attrgetter(*NUMBER_COLUMNS)
_TEXTS = [(index, name) for index, name in enumerate(COLUMNS) if name not in NUMBER_COLUMNS]
_MOVING_SEPARATOR = " | "
# A spreadsheet runs a cell that starts with one of these; where it splits on semicolons, a cell starts there too.
_FORMULA_START = re.compile(r"(^|;)(?= *[=+\-@'\"])")
_FORMULA_GUARD = re.compile(r"(^|;)'(?= *[=+\-@'\"])")


def record_line(record: Record) -> str:
    """A number gets the fewest digits that read back as the same float, which an exact re-run depends on."""
    numbers = to_json(_NUMBERS(record), fallback=float).decode()  # several times as fast as repr
    cells = numbers[1:-1].replace("NaN", "").replace("Infinity", "inf").split(",")
    for index, name in _TEXTS:
        value = getattr(record, name)
        cells.insert(index, _MOVING_SEPARATOR.join(map(_moving_text, value)) if name == "movers" else _text_cell(value))
    return ",".join(cells) + "\n"


@functools.lru_cache(maxsize=256)  # a log repeats a few words
def _text_cell(text: str) -> str:
    """Only text can need quotes. The csv module would take longer over a row's numbers than it takes to spell them."""
    csv.writer(cell := io.StringIO(), lineterminator="").writerow([inert_text(text), ""])  # alone, "" would be quoted
    return cell.getvalue()[:-1]


def inert_text(text: str) -> str:
    """One line that no terminal or spreadsheet will act on."""
    return _FORMULA_START.sub(r"\1'", printable(text.strip())) if text else ""


def parse_text(cell: str) -> str:
    return _FORMULA_GUARD.sub(r"\1", cell.strip())


def _moving_text(moving: MovingObstacle) -> str:
    numbers = (*moving.center, *moving.velocity, moving.growth)
    return " ".join([str(moving.obstacle), *(repr(float(number)) for number in numbers)])


def parse_moving_obstacles(cell: str) -> tuple[MovingObstacle, ...]:
    """Raises ValueError unless each moving obstacle is an index and seven numbers."""
    moving_obstacles = []
    for part in cell.split("|") if cell.strip() else ():
        index, *numbers = part.split()
        x, y, z, vx, vy, vz, growth = map(float, numbers)
        moving_obstacles.append(MovingObstacle(int(index), (x, y, z), (vx, vy, vz), growth))
    return tuple(moving_obstacles)
