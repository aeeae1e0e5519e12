"""Finding the time, the position and the attitude among a table's columns, by their names or their number."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import quoted
from srlf_cli.files.table import Header, name_and_unit
from srlf_cli.poses.layout import (
    ATTITUDE_COLUMNS,
    LOG,
    POLYNOMIAL_COLUMNS,
    POLYNOMIALS,
    WAYPOINTS,
    Layout,
    LayoutError,
    split_cells,
)

_TUM, _EUROC = "a TUM trajectory", "EuRoC ground truth"
_QUATERNION = ATTITUDE_COLUMNS[:4]
_TIME_NAMES = (
    *("t", "timestamp", "time_stamp", "stamp", "field_header_stamp", "header_stamp"),
    *("elapsed", "elapsed_time", "seconds", "secs", "sec", "ts", "tick", "log_time"),
)
_SECONDS_NAME, _NANOSECONDS_NAME = re.compile(r"(.*\W|.*_)?secs?"), re.compile(r"(.*\W|.*_)?(nanosec|nsec)s?")
_YAW_NAME = re.compile(r"(.*_)?(yaw|heading|psi)")
_QUATERNION_STEM = re.compile(r"(.*_)?(q|q_rs|quat|quaternion|orientation|rot|rotation)_?")
_FIRMWARE_UNITS = {"stateestimate_yaw": "deg", "stabilizer_yaw": "deg"} | {f"stateestimatez_{a}": "mm" for a in "xyz"}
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
_WIDEST = 100  # columns
_NEEDED = "It needs a header with the columns t, x, y, z, separated by commas, semicolons, tabs or spaces."


def column_layout(path: Path, lines: Sequence[str]) -> Layout:
    """Raises LayoutError, or InputError for an empty file."""
    if not any(line.strip() for line in lines):
        raise InputError(f"{path} is empty. {_NEEDED}")
    for needs_time in (True, False):
        for number, delimiter, cells in _split_every_way(lines):
            if layout := _by_names(number, cells, needs_time):
                delimiter = _row_delimiter(lines[number:], delimiter, len(cells))
                return layout._replace(header=layout.header._replace(delimiter=delimiter))
    return _without_header(lines)


def _by_names(line: int, cells: list[str], needs_time: bool) -> Layout | None:
    if "z" not in _plain("".join(cells)).lower():
        return None
    written = [name_and_unit(cell)[0] for cell in cells]
    if {"duration", "x^0", "z^0"} <= set(written):
        return Layout(POLYNOMIALS, Header(line, "", cells))
    names, units = map(list, zip(*map(_column, cells), strict=True))
    chosen = _time_columns(cells, names, written)
    if (needs_time and not chosen) or not (axes := _position_columns(line, cells, names)):
        return None
    if written.count("t") > 1:
        raise LayoutError(line, "two columns are named t. Rename or delete one.")
    if {"yaw", "yaw_deg"} <= set(written):
        raise LayoutError(line, "there is both a yaw and a yaw_deg column. Keep one.")
    if "nanoseconds" in chosen:
        units[chosen["t"][0]] = "s"
    chosen |= axes | (_attitude_columns(cells, names, names[axes["x"][0]]) if chosen else {})
    used = [cells[indices[0]].strip("# \t") for name, indices in chosen.items() if name not in _QUATERNION]
    is_log = {"phase", "ref_x", "clearance"} <= set(names)
    chosen |= {"id": _named(cells, names, "id")[:1], "phase": _named(cells, names, "phase") if is_log else []}
    headings = ["other" if cell.strip() else "" for cell in cells]
    for name, indices in chosen.items():
        for index in indices:
            headings[index] = f"{name} ({units[index]})"
    unused = tuple(cell.strip() for cell, heading in zip(cells, headings, strict=True) if heading == "other")
    known = LOG if is_log else _EUROC if "p_rs_r_x" in names else _TUM if {"tx", "qw"} <= set(names) else ""
    name = (known or f"the columns {', '.join(used)}") if "t" in chosen else WAYPOINTS
    return Layout(name, Header(line, "", headings), is_recording=name == known, unused=() if is_log else unused)


def _time_columns(cells: list[str], names: list[str], written: list[str]) -> dict[str, list[int]]:
    """ROS splits a stamp into seconds and nanoseconds."""
    for index in range(len(cells) - 1 if "t" not in names else 0):
        if _SECONDS_NAME.fullmatch(written[index]) and _NANOSECONDS_NAME.fullmatch(written[index + 1]):
            return {"t": [index], "nanoseconds": [index + 1]}
    return next(({"t": found} for name in _TIME_NAMES if (found := _named(cells, names, name))), {})


def _position_columns(line: int, cells: list[str], names: list[str]) -> dict[str, list[int]]:
    """Plain x, y and z; else the one set of three that is named like a position; else the one that could be."""
    sets: dict[str, dict[str, list[int]]] = {}
    for name in names:
        if match := next(filter(None, (pattern.fullmatch(name) for pattern in _AXIS_NAMES)), None):
            sets.setdefault(match["stem"].strip("_"), {})[match["axis"]] = _named(cells, names, name)
    whole = [stem for stem, axes in sets.items() if len(axes) == 3 and not _OTHER_STEM.fullmatch(stem)]
    best = [""] if "" in whole else [stem for stem in whole if _POSITION_STEM.fullmatch(stem)] or whole
    if len(best) > 1:
        first, second = (quoted(cells[sets[stem]["x"][0]].strip()) for stem in best[:2])
        raise LayoutError(line, f"{first} and {second} could both be the position. Name the right one x, y, z.")
    return {axis: sets[best[0]][axis] for axis in "xyz"} if best else {}


def _attitude_columns(cells: list[str], names: list[str], x_name: str) -> dict[str, list[int]]:
    """A yaw that belongs to the position, and the first quaternion."""
    stems = ("", x_name[:-1], "stateestimate_", "stabilizer_")
    yaws = (name for stem in stems for name in names if (m := _YAW_NAME.fullmatch(name)) and (m[1] or "") == stem)
    columns = {"yaw": _named(cells, names, yaw)} if (yaw := next(yaws, None)) else {}
    for stem in (name[:-1] for name in names if name.endswith("w") and _QUATERNION_STEM.fullmatch(name[:-1])):
        if all(stem + axis in names for axis in "xyz"):
            return columns | {key: [names.index(stem + axis)] for key, axis in zip(_QUATERNION, "xyzw", strict=True)}
    return columns


def _without_header(lines: Sequence[str]) -> Layout:
    for number, line in enumerate(lines, 1):
        for delimiter in ";\t, ":
            cells = split_cells(line, delimiter) if not line.lstrip().startswith("#") else []
            while cells and not cells[-1].strip():
                cells.pop()
            if headings := _ros2_headings(cells):
                return Layout("ROS 2's echo", Header(number - 1, delimiter, headings), is_recording=True)
            if len(cells) > 1 and all(_NUMBER.fullmatch(_plain(cell)) for cell in cells):
                values = [float(_plain(cell).replace(",", ".").replace("\N{MINUS SIGN}", "-")) for cell in cells]
                first = _first_row(lines, number - 1, delimiter, len(values))
                name, headings = _by_width(values, delimiter, lines[:first])
                return Layout(name, Header(first, delimiter, headings), is_recording=name in (_TUM, _EUROC))
    raise _missing_columns(lines) or LayoutError(1, f"no header and no row of numbers was found. {_NEEDED}")


def _ros2_headings(cells: list[str]) -> list[str] | None:
    """`ros2 topic echo --csv` has no header. A stamp is followed by one or two frames' names, then by the pose."""
    kinds = "".join("n" if _NUMBER.fullmatch(cell) else "w" for cell in cells)
    if not (match := re.match(r"nn(w{1,2})n{7}", kinds)) or not (cells[0] + cells[1]).isdecimal():
        return None
    headings = ["t (s)", "nanoseconds", *["other"] * len(match[1]), "x", "y", "z", *_QUATERNION]
    return headings + ["other"] * (len(cells) - len(headings))


def _by_width(values: list[float], delimiter: str, above: Sequence[str]) -> tuple[str, list[str]]:
    width, line = len(values), len(above) + 1
    if width == len(POLYNOMIAL_COLUMNS):
        return POLYNOMIALS, list(POLYNOMIAL_COLUMNS)
    if width == 8 and abs(math.hypot(*values[4:8]) - 1) < 0.01:
        return _TUM, ["t", "x", "y", "z", *_QUATERNION]
    if width == 17 and abs(math.hypot(*values[4:8]) - 1) < 0.01:
        return _EUROC, ["t", "x", "y", "z", _QUATERNION[3], *_QUATERNION[:3], *["other"] * 9]
    if error := _missing_columns(above):
        raise error
    last = next((text for text in reversed(above) if text.strip()), "#")
    if not last.lstrip().startswith("#") and sum(map(bool, split_cells(last, delimiter))) == width and delimiter != " ":
        raise LayoutError(line - 1, f"no column is named x or y or z. {_NEEDED}")
    if width == 3 and not values[0] > _EARLIEST_STAMP:
        return WAYPOINTS, ["x", "y", "z"]
    if width == 4 and values[0] > _EARLIEST_STAMP:
        return "stamps with x, y and z", ["t", "x", "y", "z"]
    if width > _WIDEST:
        raise LayoutError(line, f"this row has {width:,} numbers. If time runs along the rows, transpose the table.")
    reading = {4: "could be t, x, y, z or x, y, z, yaw", 12: "look like KITTI poses, which have no times"}
    cause = f"there is no header, and {width} numbers a row {reading.get(width, 'are no layout that srlf knows')}"
    raise LayoutError(line, f"{cause}. Add a first line that names the columns, such as t,x,y,z.")


def _missing_columns(lines: Sequence[str]) -> LayoutError | None:
    """For the line that comes nearest to a header, if any names two of the columns."""
    found = [(number, {_column(cell)[0] for cell in cells}) for number, _, cells in _split_every_way(lines)]
    found = [(number, names & {"t", "x", "y", "z"}) for number, names in found]
    number, names = max(found, key=lambda each: len(each[1]), default=(0, set[str]()))
    missing = " or ".join(axis for axis in "xyz" if axis not in names)
    return LayoutError(number, f"no column is named {missing}. {_NEEDED}") if len(names) > 1 else None


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip()


def _split_every_way(lines: Sequence[str]) -> Iterator[tuple[int, str, list[str]]]:
    """Spaces come last, since they also part the words of a title."""
    for delimiters in (",;\t", " "):
        for number, line in enumerate(lines, 1):
            yield from ((number, delimiter, split_cells(line, delimiter)) for delimiter in delimiters)


def _first_row(lines: Sequence[str], index: int, delimiter: str, width: int) -> int:
    """Damaged rows just above the first whole one are rows too, and no title to skip."""
    while index > 0 and not lines[index - 1].startswith("# "):
        numbers = sum(bool(_NUMBER.fullmatch(_plain(cell))) for cell in split_cells(lines[index - 1], delimiter))
        if numbers < max(width // 2, 2):
            break
        index -= 1
    return index


def _row_delimiter(below: Sequence[str], delimiter: str, width: int) -> str:
    """numpy writes a header as it is given, and the rows under it with a delimiter of their own."""
    row = next((line for line in below if line.strip() and not line.lstrip().startswith("#")), "")
    if len(split_cells(row, delimiter)) > 1 and (delimiter != " " or not re.search(r"\d[,;] ", row)):
        return delimiter
    return next((other for other in ";\t, " if len(split_cells(row, other)) == width), delimiter)


def _column(heading: str) -> tuple[str, str]:
    """'pose.position.x' is pose_position_x, and 'time_ms' is t in ms."""
    name, unit = name_and_unit(heading)
    name = re.sub(r"[\W_]+", "_", name).strip("_")
    if match := _UNIT_ENDING.fullmatch(name):
        name, unit = match[1], unit or match[2]
    return "t" if name == "time" else name, unit or _FIRMWARE_UNITS.get(name, "")


def _named(cells: Sequence[str], names: Sequence[str], name: str) -> list[int]:
    """A plain x goes before an x_mm beside it."""
    found = [index for index, each in enumerate(names) if each == name]
    return [index for index in found if name_and_unit(cells[index])[0] == name] or found[:1]
