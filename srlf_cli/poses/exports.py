"""The exports of motion-capture programs: Motive, Vicon Tracker, Qualisys Track Manager and NOKOV's XINGYING."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from srlf_cli.files.messages import quoted, suggestion
from srlf_cli.files.table import Header
from srlf_cli.poses.layout import ATTITUDE_COLUMNS, Layout, LayoutError, split_cells

Rows = list[list[str]]


class Wanted(NamedTuple):
    body: str | None = None
    likely_body: str | None = None  # taken if the file has several, and one so named

    def choose(self, line: int, bodies: dict[str, int]) -> str:
        if not bodies:
            raise LayoutError(line, "this export has no positions. Export it with rigid bodies on.")
        if self.body is not None and self.body not in bodies:
            raise LayoutError(line, f"no body is named {quoted(self.body)}. {suggestion(self.body, [*bodies][:20])}")
        body = self.body or (next(iter(bodies)) if len(bodies) == 1 else self.likely_body)
        if body is None or body not in bodies:
            listed = ", ".join(map(quoted, [*bodies][:8]))
            raise LayoutError(line, f"the file holds {len(bodies)} bodies: {listed}. Name one with the key `body`.")
        return body


def export_layout(lines: Sequence[str], wanted: Wanted) -> Layout | None:
    """None for a file that is no export. Raises LayoutError."""
    for delimiter in ",;\t":
        rows = [[cell.strip() for cell in split_cells(line, delimiter)] or [""] for line in lines]
        cells = [set(_upper(row)) for row in rows]
        for mark, read in _READERS:
            for index, row in enumerate(rows):
                if mark <= cells[index] and len(row) > 1:
                    layout = read(rows, index, wanted)
                    return layout._replace(header=layout.header._replace(delimiter=delimiter), is_recording=True)
    return None


def _motive(rows: Rows, first: int, wanted: Wanted) -> Layout:
    """Rows of types, names, ids and Rotation or Position stand above the row that begins with Frame."""
    last, heads = _find(rows, lambda row: len(row) > 4 and row[0] == "FRAME")
    above = [row + [""] * len(rows[last]) for row in rows[first:last] if any(row)]
    if len(above) < 4:
        raise LayoutError(1, _NO_HEADER)
    settings, types, names, kinds = dict(zip(above[0][::2], above[0][1::2], strict=False)), *above[1:3], above[-1]
    starts = [i for i in range(len(heads)) if kinds[i] == "Position" and heads[i : i + 3] == list("XYZ")]
    bodies = {names[index]: index for index in starts if types[index] == "Rigid Body"}
    markers = {names[index]: index for index in starts}
    body = wanted.choose(last + 1, markers if wanted.body in markers else bodies or markers)
    if not (unit := settings.get("Length Units")):
        raise LayoutError(1, "this Motive export does not state its Length Units. Export it again.")
    x = (markers | bodies)[body]
    attitude = range(x - 4, x) if heads[x - 4 : x] == list("XYZW") and names[x - 4] == body else ()
    return Layout("a Motive export", _header(last, {1: "t (s)"}, range(x, x + 3), unit, attitude), body, usual_up="y")


def _vicon(rows: Rows, last: int, wanted: Wanted) -> Layout:
    """The rate and the bodies' names stand above Frame and Sub Frame, and the units below."""
    if last < 2:
        raise LayoutError(last + 1, "this Vicon export does not state its frame rate, so its frames have no times.")
    heads = _upper(rows[last])
    starts = [index for index, name in enumerate(rows[last - 1]) if name]
    bodies = {re.sub(r"^Global Angle( \(.*?\))? |(?<=\S):.*", "", rows[last - 1][i]): i for i in reversed(starts)}
    body = wanted.choose(last, dict(reversed(bodies.items())))
    columns = _columns_of(body, bodies, last, heads)
    position = [columns.get(f"T{axis}", columns.get(axis, -1)) for axis in "XYZ"]
    if -1 in position:
        raise LayoutError(last + 1, f"{quoted(body)} has no TX, TY and TZ. Export it with its translation.")
    attitude = [columns[name] for name in ("RX", "RY", "RZ", "RW") if name in columns]
    header = _header(last, {heads.index("FRAME"): "t"}, position, "mm", attitude if len(attitude) > 2 else ())
    return Layout("a Vicon export", header, body, _rate(last - 1, rows[last - 2][0]))


def _qualisys(rows: Rows, first: int, wanted: Wanted) -> Layout:
    """A key a line. Each body has x, y, z, three angles, a residual, a matrix and a blank; each marker x, y, z."""
    settings = {row[0].upper(): [cell for cell in row[1:] if cell] for row in rows[first:]}
    last, heads = _find(rows, lambda row: "Y" in row or ("FRAME" in row and any(each.endswith(" Y") for each in row)))
    names, width = (settings["BODY_NAMES"], 17) if "BODY_NAMES" in settings else (settings.get("MARKER_NAMES", []), 3)
    heads = [cell.rpartition(" ")[2] for cell in heads]
    lead = heads.index("X") if "X" in heads else 0
    body = wanted.choose(last + 1, bodies := {name: lead + width * index for index, name in enumerate(names)})
    columns, time = _columns_of(body, bodies, last, heads), {heads.index("FRAME"): "t"} if "FRAME" in heads else {}
    if not columns.keys() >= set("XYZ"):
        raise LayoutError(last + 1, _REORDERED)
    matrix = [columns[name] for index in range(9) if (name := f"ROT[{index}]") in columns]
    header = _header(last, time, [columns[axis] for axis in "XYZ"], "mm", matrix if len(matrix) == 9 else ())
    return Layout("a Qualisys export", header, body, _rate(first + 1, "".join(settings.get("FREQUENCY", [])[:1])))


def _nokov(rows: Rows, first: int, wanted: Wanted) -> Layout:
    """Settings stand under their names, and each body's name above its XToGlobal."""
    last, heads = _find(rows, lambda row: "XTOGLOBAL1" in row)
    settings = dict(zip(_upper(rows[first]), rows[min(first + 1, last)], strict=False))
    names = [name for name in rows[last - 1][1:] if name]
    starts = [index for index, cell in enumerate(heads) if cell.startswith("XTOGLOBAL")]
    body = wanted.choose(last, bodies := dict(zip(names, starts, strict=False)))
    columns = {name.rstrip("0123456789"): index for name, index in _columns_of(body, bodies, last, heads).items()}
    position, attitude = ([columns.get(f"{axis}TOGLOBAL", -1) for axis in axes] for axes in ("XYZ", _QUATERNION))
    # The frames' column has no name in this row. It stands beside the stamps, away from the positions.
    stamps = heads.index("TIMESTAMP") if "TIMESTAMP" in heads else 1
    if -1 in position:
        raise LayoutError(last + 1, _REORDERED)
    unit = settings.get("TRANSLATIONUNITS") or "mm"
    header = _header(
        last, {stamps + (1 if stamps > position[0] else -1): "t"}, position, unit, () if -1 in attitude else attitude
    )
    return Layout("a NOKOV export", header, body, _rate(first + 2, settings.get("DATAFRAMERATE", "")), usual_up="z")


def _find(rows: Rows, is_header: Callable[[list[str]], bool]) -> tuple[int, list[str]]:
    """The header's index, and its cells in capitals."""
    for index, row in enumerate(map(_upper, rows)):
        if is_header(row):
            return index, row
    raise LayoutError(1, _NO_HEADER)


def _upper(row: list[str]) -> list[str]:
    return [cell.upper() for cell in row]


def _columns_of(body: str, starts: dict[str, int], last: int, heads: list[str]) -> dict[str, int]:
    """By name. With several bodies only their place tells whose they are, so the frames must still come first."""
    if len(starts) == 1:
        return {name: index for index, name in reversed(list(enumerate(heads)))}
    if any(name.startswith("FRAME") for name in heads[1:]):
        raise LayoutError(last + 1, _REORDERED)
    end = min((start for start in starts.values() if start > starts[body]), default=len(heads))
    return {heads[index]: index for index in range(starts[body], min(end, len(heads)))}


def _rate(line: int, text: str) -> float:
    if not re.fullmatch(r"[1-9][0-9]{0,4}([.,][0-9]*)?", text):
        raise LayoutError(line, f"the frame rate belongs here, and {quoted(text)} is none. Export the file again.")
    return float(text.replace(",", "."))


def _header(last: int, time: dict[int, str], position: Sequence[int], unit: str, attitude: Sequence[int]) -> Header:
    names = time | {index: f"{axis} ({unit})" for index, axis in zip(position, "xyz", strict=True)}
    names |= dict(zip(attitude, ATTITUDE_COLUMNS, strict=False))
    return Header(last + 1, "", [names.get(index, "other") for index in range(max(names) + 1)], ragged=True)


_QUATERNION = ("QX", "QY", "QZ", "QW")
_NO_HEADER = "this export does not name its columns. Export it again, with its header on."
_REORDERED = "the columns are not in the order that this export has. Export it again, or keep only t, x, y and z."
_READERS = (  # each with cells that one of its first lines has
    ({"FORMAT VERSION"}, _motive),
    ({"FRAME", "SUB FRAME"}, _vicon),
    ({"NO_OF_FRAMES"}, _qualisys),
    ({"NUMFRAMES", "NUMSEGMENTS"}, _nokov),
)
