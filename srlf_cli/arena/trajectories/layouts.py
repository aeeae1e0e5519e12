"""Telling a trajectory file's layout from its first lines."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import quoted, suggestion
from srlf_cli.files.table import Header, name_and_unit
from srlf_cli.files.text import located

POLYNOMIALS, WAYPOINTS = "Crazyswarm and cflib polynomials", "waypoints with no times"
TUM, EUROC, MOTIVE, LOG = "a TUM trajectory", "EuRoC ground truth", "a Motive export", "an srlf log"
POLYNOMIAL_COLUMNS = ("duration", *(f"{axis}^{power}" for axis in ("x", "y", "z", "yaw") for power in range(8)))

_TIME_NAMES = (
    *("t", "timestamp", "time_stamp", "stamp", "field_header_stamp", "header_stamp"),
    *("elapsed", "elapsed_time", "seconds", "secs", "sec", "ts"),
)
_UNIT_ENDING = re.compile(r"(.+)_(s|sec|ms|us|ns|m|cm|mm|rad|deg)")
_AXIS_NAMES = (
    re.compile(r"(?P<stem>.+_|p|t|pos|position|kalman_state)(?P<axis>[xyz])"),
    re.compile(r"(?P<axis>[xyz])(?P<stem>_.+|pos|)"),
)
_POSITION_STEM = re.compile(r"|p|t|p_rs_r|stateestimate|kalman_state|(.*_)?(pos|position|trans|translation)")
_OTHER_STEM = re.compile(
    r"(.*_)?([abqvw]|(vel|acc|quat|gyro|omega|orient|angular|linear|rot|rate|mag|force|jerk|dd?ot|err)[a-z]*)(_.*)?"
)
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan", re.IGNORECASE)
_EARLIEST_STAMP = 1e8  # no coordinate is as large
_NEEDED = "It needs a header with the columns t, x, y, z, separated by commas, semicolons, tabs or spaces."


class Layout:
    """`find_header` serves a Table. It renames the columns to t, x, y, z, yaw, phase and id, and sets `name`."""

    def __init__(self, path: Path, body: str | None, likely_body: str | None = None) -> None:
        """Of several bodies in a file `body` is taken; without it, `likely_body` if the file has one so named."""
        self._path, self._body, self._likely_body = path, body, likely_body
        self.name = self.detail = ""
        self.time_name = "t"  # as the file has it
        self.ignored: list[int] = []  # the other columns, where none is a time

    def find_header(self, lines: Sequence[str]) -> Header:
        if not any(line.strip() for line in lines):
            raise InputError(f"{self._path} is empty. {_NEEDED}")
        if any(line.lstrip('" ').lower().startswith("format version") for line in lines[:5]):
            return self._motive(lines)
        for needs_time in (True, False):
            for number, delimiter, cells in _split_every_way(lines):
                if headings := self._renamed(number, cells, needs_time):
                    return Header(number, _row_delimiter(lines[number:], delimiter, len(cells)), headings)
        return self._without_header(lines)

    def _error(self, line: int, problem: str) -> InputError:
        return InputError(located(self._path, line, problem))

    def _renamed(self, line: int, cells: list[str], needs_time: bool) -> list[str] | None:
        if "z" not in _plain("".join(cells)).lower():
            return None
        if {"duration", "x^0", "z^0"} <= {name_and_unit(cell)[0] for cell in cells}:
            self.name = POLYNOMIALS
            return cells
        columns = [_column(cell) for cell in cells]
        names = [name for name, _ in columns]
        times = next((found for name in _TIME_NAMES if (found := _named(cells, names, name))), [])
        if (needs_time and not times) or not (axes := self._position_columns(line, cells, names)):
            return None
        if sum(name_and_unit(cell)[0] == "t" for cell in cells) > 1:
            raise self._error(line, "two columns are named t. Rename or delete one.")
        if {"yaw", "yaw_deg"} <= {name_and_unit(cell)[0] for cell in cells}:
            raise self._error(line, "there is both a yaw and a yaw_deg column. Keep one.")
        is_log = {"phase", "ref_x", "clearance"} <= set(names)
        chosen = {"t": times, **axes, "yaw": _named(cells, names, "yaw"), "id": _named(cells, names, "id")[:1]}
        chosen["phase"] = _named(cells, names, "phase") if is_log else []
        headings = ["other" if cell.strip() else "" for cell in cells]
        for name, indices in chosen.items():
            for index in indices:
                headings[index] = f"{name} ({columns[index][1]})"
        if not times:
            self.name = WAYPOINTS
            self.ignored = [index for index, heading in enumerate(headings) if heading == "other"]
            return headings
        self.time_name = names[times[0]]
        used = [cells[chosen[name][0]].strip("# \t") for name in ("t", "x", "y", "z", "yaw") if chosen[name]]
        known = LOG if is_log else EUROC if "p_rs_r_x" in names else TUM if {"tx", "qw"} <= set(names) else ""
        self.name = known or f"the columns {', '.join(used)}"
        return headings

    def _position_columns(self, line: int, cells: list[str], names: list[str]) -> dict[str, list[int]]:
        """Plain x, y and z; else the one set of three that is named like a position; else the one that could be."""
        sets: dict[str, dict[str, list[int]]] = {}
        for name in names:
            if match := next(filter(None, (pattern.fullmatch(name) for pattern in _AXIS_NAMES)), None):
                sets.setdefault(match["stem"].strip("_"), {})[match["axis"]] = _named(cells, names, name)
        whole = [stem for stem, axes in sets.items() if len(axes) == 3 and not _OTHER_STEM.fullmatch(stem)]
        best = [""] if "" in whole else [stem for stem in whole if _POSITION_STEM.fullmatch(stem)] or whole
        if len(best) > 1:
            first, second = (quoted(cells[sets[stem]["x"][0]].strip()) for stem in best[:2])
            raise self._error(line, f"{first} and {second} could both be the position. Name the one to fly x, y, z.")
        return sets[best[0]] if best else {}

    def _without_header(self, lines: Sequence[str]) -> Header:
        for number, line in enumerate(lines, 1):
            for delimiter in ";\t, ":
                cells = _cells(line, delimiter) if not line.lstrip().startswith("#") else []
                while cells and not cells[-1].strip():
                    cells.pop()
                if len(cells) > 1 and all(_NUMBER.fullmatch(_plain(cell)) for cell in cells):
                    values = [float(_plain(cell).replace(",", ".").replace("\N{MINUS SIGN}", "-")) for cell in cells]
                    first = _first_row(lines, number - 1, delimiter, len(values))
                    return Header(first, delimiter, self._by_width(values, delimiter, lines[:first]))
        raise self._missing_columns(lines) or self._error(1, f"no header and no row of numbers was found. {_NEEDED}")

    def _by_width(self, values: list[float], delimiter: str, above: Sequence[str]) -> list[str]:
        width, line = len(values), len(above) + 1
        if width == len(POLYNOMIAL_COLUMNS):
            self.name = POLYNOMIALS
            return list(POLYNOMIAL_COLUMNS)
        if width in (8, 17) and abs(math.hypot(*values[4:8]) - 1) < 0.01:
            self.name = TUM if width == 8 else EUROC
            return ["t", "x", "y", "z", *["other"] * (width - 4)]
        if error := self._missing_columns(above):
            raise error
        last = next((text for text in reversed(above) if text.strip()), "#")
        if not last.lstrip().startswith("#") and sum(map(bool, _cells(last, delimiter))) == width and delimiter != " ":
            raise self._error(line - 1, f"no column is named x or y or z. {_NEEDED}")
        if width == 3 and not values[0] > _EARLIEST_STAMP:
            self.name = WAYPOINTS
            return ["x", "y", "z"]
        if width == 4 and values[0] > _EARLIEST_STAMP:
            self.name = "stamps with x, y and z"
            return ["t", "x", "y", "z"]
        reading = {4: "could be t, x, y, z or x, y, z, yaw", 12: "look like KITTI poses, which have no times"}
        cause = f"there is no header, and {width} numbers a row {reading.get(width, 'are no layout that srlf knows')}"
        raise self._error(line, f"{cause}. Add a first line that names the columns, such as t,x,y,z.")

    def _missing_columns(self, lines: Sequence[str]) -> InputError | None:
        """For the line that comes nearest to a header, if any names two of the columns."""
        found = [(number, {_column(cell)[0] for cell in cells}) for number, _, cells in _split_every_way(lines)]
        found = [(number, names & {"t", "x", "y", "z"}) for number, names in found]
        number, names = max(found, key=lambda each: len(each[1]), default=(0, set[str]()))
        missing = " or ".join(axis for axis in "xyz" if axis not in names)
        return self._error(number, f"no column is named {missing}. {_NEEDED}") if len(names) > 1 else None

    def _motive(self, lines: Sequence[str]) -> Header:
        """Rows of types, names, ids and Rotation or Position stand above the row that begins with Frame."""
        for delimiter in ",;\t":
            rows = [[cell.strip() for cell in _cells(line, delimiter)] for line in lines]
            if last := next((index for index, row in enumerate(rows) if len(row) > 4 and row[0] == "Frame"), 0):
                break
        above = [row + [""] * len(rows[last]) for row in rows[:last] if any(row)]
        while above and above[0][0].lower() != "format version":
            above.pop(0)
        if len(above) < 4:
            raise self._error(1, "this Motive export has no header. Export it again, with header information on.")
        settings, types, names, kinds = dict(zip(above[0][::2], above[0][1::2], strict=False)), *above[1:3], above[-1]
        starts = [i for i in range(len(rows[last])) if kinds[i] == "Position" and rows[last][i : i + 3] == list("XYZ")]
        bodies = {names[index]: index for index in starts if types[index] == "Rigid Body"}
        markers = {names[index]: index for index in starts}
        body = self._choose_body(last + 1, markers if self._body in markers else bodies or markers)
        if not (unit := settings.get("Length Units")):
            raise self._error(1, "this Motive export does not state its Length Units. Export it again.")
        self.name, self.detail = MOTIVE, f" of {quoted(body)}"
        headings = ["other", "t (s)", *["other"] * ((markers | bodies)[body] - 2), *(f"{a} ({unit})" for a in "xyz")]
        return Header(last + 1, delimiter, headings, ragged=True)

    def _choose_body(self, line: int, bodies: dict[str, int]) -> str:
        if not bodies:
            raise self._error(line, "this Motive export has no positions. Export it with rigid bodies on.")
        if self._body is not None and self._body not in bodies:
            raise self._error(line, f"no body is named {quoted(self._body)}. {suggestion(self._body, [*bodies][:20])}")
        body = self._body or (next(iter(bodies)) if len(bodies) == 1 else self._likely_body)
        if body is None or body not in bodies:
            listed = ", ".join(map(quoted, [*bodies][:8]))
            raise self._error(line, f"the file holds {len(bodies)} bodies: {listed}. Name one with the key `body`.")
        return body


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip()


def _cells(line: str, delimiter: str) -> list[str]:
    line = line[: csv.field_size_limit()]
    if delimiter == " ":
        return re.sub(r"(?<=\S) (?=[(\[])", "", line.lstrip("#% \t")).split()
    return next(csv.reader([line], delimiter=delimiter), [])


def _split_every_way(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Spaces come last, since they also part the words of a title."""
    for delimiters in (",;\t", " "):
        for number, line in enumerate(lines, 1):
            yield from ((number, delimiter, _cells(line, delimiter)) for delimiter in delimiters)


def _first_row(lines: Sequence[str], index: int, delimiter: str, width: int) -> int:
    """Damaged rows just above the first whole one are rows too, and no title to skip."""
    while index > 0 and not lines[index - 1].startswith("# "):
        numbers = sum(bool(_NUMBER.fullmatch(_plain(cell))) for cell in _cells(lines[index - 1], delimiter))
        if numbers < max(width // 2, 2):
            break
        index -= 1
    return index


def _row_delimiter(below: Sequence[str], delimiter: str, width: int) -> str:
    """numpy writes a header as it is given, and the rows under it with a delimiter of their own."""
    row = next((line for line in below if line.strip() and not line.lstrip().startswith("#")), "")
    if len(_cells(row, delimiter)) > 1 and (delimiter != " " or not re.search(r"\d[,;] ", row)):
        return delimiter
    return next((other for other in ";\t, " if len(_cells(row, other)) == width), delimiter)


def _column(heading: str) -> tuple[str, str]:
    """'pose.position.x' is pose_position_x, and 'time_ms' is t in ms."""
    name, unit = name_and_unit(heading)
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    if match := _UNIT_ENDING.fullmatch(name):
        name, unit = match[1], unit or match[2]
    return "t" if name == "time" else name, unit


def _named(cells: Sequence[str], names: Sequence[str], name: str) -> list[int]:
    """A plain x goes before an x_mm beside it."""
    found = [index for index, each in enumerate(names) if each == name]
    return [index for index in found if name_and_unit(cells[index])[0] == name] or found[:1]
