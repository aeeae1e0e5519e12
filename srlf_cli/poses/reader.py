"""Reading a table of poses in any layout, into seconds, metres and radians."""

import math
from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import quoted
from srlf_cli.files.table import Header, Table
from srlf_cli.files.text import located
from srlf_cli.geometry.vectors import Array
from srlf_cli.poses import clock
from srlf_cli.poses.columns import column_layout
from srlf_cli.poses.exports import Wanted, export_layout
from srlf_cli.poses.layout import ATTITUDE_COLUMNS, POLYNOMIAL_COLUMNS, POLYNOMIALS, WAYPOINTS, Layout, LayoutError
from srlf_cli.poses.sd_card import sd_card_lines

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_RADIANS = {"rad": 1.0, "deg": math.pi / 180}
_FACTORS = {"t": clock.SECONDS, "x": _METRES, "y": _METRES, "z": _METRES, "yaw": _RADIANS, "attitude0": _RADIANS}
_NUMBERS = ("x", "y", "z", "t", "nanoseconds", "yaw", *ATTITUDE_COLUMNS)
_COLUMNS = dict.fromkeys((*_NUMBERS, "phase", "id", *POLYNOMIAL_COLUMNS), "")
_LOST = 9999.0  # m; NOKOV's place for a body that it does not see
_MOST_LISTED = 12


class PoseTable:
    """Opening it finds the layout, and `read` fills in the arrays. NaN is an empty cell. Raises InputError."""

    layout: Layout
    positions: Array  # m
    stamps: Array  # as the file has them
    yaws: Array | None = None  # rad
    orientations: Array | None = None  # quaternions as x, y, z, w

    def __init__(self, path: Path, max_bytes: int, body: str | None = None, likely_body: str | None = None) -> None:
        self.path, self._wanted = path, Wanted(body, likely_body)
        self.table = Table(path, _COLUMNS, (), max_bytes, self._find_header, sd_card_lines(path, max_bytes))
        self.lines: list[int] = []  # of each row
        self.ids: set[str] = set()
        self.notes: list[str] = []

    def error(self, row: int, problem: str) -> InputError:
        return InputError(located(self.path, self.lines[row], problem))

    def read(self, may_be_cut: bool) -> None:
        names = [name for name in _NUMBERS if name in self.table.columns]
        values = self._numbers(names, may_be_cut)
        column = dict(zip(names, values.T, strict=True))
        self.positions = values[:, :3] * [self._factor(name) for name in "xyz"]
        self.stamps = column.get("t", np.arange(len(values), dtype=float)) + 1e-9 * column.get("nanoseconds", 0.0)
        if self.layout.body:  # some exports write a number for a body that was not seen
            self.positions[~self.positions.any(axis=1) | (self.positions > _LOST).any(axis=1)] = np.nan
        if "yaw" in column and not np.isnan(column["yaw"]).all():
            self.yaws = column["yaw"] * self._factor("yaw")
        if "attitude0" in column:
            self.orientations = _quaternions(values[:, names.index("attitude0") :] * self._factor("attitude0"))

    def times(self, unit: str | None = None, other_way: str = "") -> Array:
        """In seconds, on the file's clock. `unit` stands in for one that it does not state; `other_way` names that."""
        if self.layout.name == WAYPOINTS:
            raise InputError(f"{self.path} has no times. It needs a header with the columns t, x, y, z.")
        for row in np.flatnonzero(~(np.abs(self.stamps) < 1e20))[:1].tolist():
            what = "empty or NaN" if math.isnan(self.stamps[row]) else "beyond any clock"
            raise self.error(row, f"t is {what}. Give a finite number, or delete the row.")
        if self.layout.frame_rate:
            return self.stamps / self.layout.frame_rate
        if "t" in self.table.stated_units:
            return self.stamps * self._factor("t")
        if unit is None:
            try:
                unit, reason = clock.time_unit(self.stamps, self.positions)
            except clock.UnknownUnitError as error:
                raise self.error(0, f"{error}. Put the unit in the heading, as in 't (ms)'{other_way}.") from None
            self.notes += [reason] if reason else []
        return self.stamps * clock.SECONDS[unit]

    def headings(self) -> Array | None:
        """The yaw column, or else the attitude's: NaN where that leans by over 60 degrees, as a camera's frame does."""
        if self.yaws is not None or self.orientations is None:
            return self.yaws
        x, y, z, w = np.clip(self.orientations, -2, 2).T
        is_upright = (np.abs(x * x + y * y + z * z + w * w - 1) < 0.1) & (x * x + y * y < 0.25)
        return np.where(is_upright, np.arctan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z), np.nan)

    def turn_upright(self) -> None:
        """From y up to z up."""
        for vectors in (self.positions, self.orientations):
            if vectors is not None:
                vectors[:, 1:3] = vectors[:, 2:0:-1] * (-1, 1) + 0.0
        self.notes.append("Its y is taken as up.")

    def note(self, size: str) -> str:
        """The layout that was taken, and what was done to the rows."""
        layout, unused = self.layout, self.layout.unused
        words = [f"{self.path} is read as {layout.name}{f' of {quoted(layout.body)}' if layout.body else ''}: {size}."]
        if unused:
            more = f" and {len(unused) - _MOST_LISTED} more" if len(unused) > _MOST_LISTED else ""
            words.append(f"These columns are not used: {', '.join(each[:40] for each in unused[:_MOST_LISTED])}{more}.")
        return " ".join([*words, *self.notes])

    def _find_header(self, lines: Sequence[str]) -> Header:
        try:
            self.layout = export_layout(lines, self._wanted) or column_layout(self.path, lines)
        except LayoutError as error:
            raise InputError(located(self.path, error.line, error.problem)) from None
        return self.layout.header

    def _numbers(self, names: Sequence[str], may_be_cut: bool) -> Array:
        """Of a log, only the rows in which it tracked."""
        table, body, values = self.table, self._wanted.body, array("d")
        indices, id_at, phase_at = [table.columns[name] for name in names], *map(table.columns.get, ("id", "phase"))
        others: list[list[str]] = []
        for cells in table.rows(may_be_cut):
            if id_at is not None:
                self.ids.add(cells[id_at].strip())
                if body is not None and cells[id_at].strip() != body:
                    continue
            if phase_at is None or cells[phase_at].strip().lower() == "track":
                values.extend(table.numbers([cells[index] for index in indices], names))
                self.lines.append(table.line)
                others += [cells] if self.layout.name == WAYPOINTS else []
        if not values and body is not None and self.ids:
            raise InputError(f"{self.path} has no row with the id {quoted(body)}. Mend the key `body`.")
        if not values and phase_at is not None:
            raise InputError(f"{self.path} is the log of a flight that never tracked, so it holds no path.")
        if not values:
            raise InputError(f"{self.path} has a header but no rows. Add at least one row of t, x, y and z.")
        columns = zip(self.layout.header.headings, zip(*others, strict=False), strict=False)
        for name, column in zip(self.layout.unused, (each for key, each in columns if key == "other"), strict=False):
            if _could_be_times(column):
                raise self.error(
                    0, f"no column is named t, but {quoted(name)} rises like a time. Name it t, or delete it."
                )
        if table.cut_line:
            self.notes.append(f"It is cut off in line {table.cut_line}, and read up to there.")
        return np.array(values).reshape(-1, len(names))

    def _factor(self, name: str) -> float:
        unit, line = self.table.stated_units.get(name, ("", 0))
        if unit and unit not in _FACTORS[name]:
            known = ", ".join(_FACTORS[name])
            problem = f"{name.rstrip('0')} is in {quoted(unit)}. Convert it to one of {known}."
            raise InputError(located(self.path, line, problem))
        return _FACTORS[name].get(unit, 1.0)


def open_recording(path: Path, max_bytes: int, likely_body: str | None) -> tuple[PoseTable, Array]:
    """One body's rows with z up, and their times in seconds, which are in order. Raises InputError."""
    poses = PoseTable(path, max_bytes, likely_body=likely_body)
    if poses.layout.name == POLYNOMIALS:
        raise InputError(f"{path} holds polynomials, and no recorded poses. Name it as an arena's reference.")
    poses.read(may_be_cut=True)
    if poses.layout.usual_up == "y":
        poses.turn_upright()
    times = poses.times()
    for row in np.flatnonzero(np.diff(times) < 0)[:1].tolist():
        before, after = poses.stamps[row : row + 2]
        raise poses.error(row + 1, f"t runs backwards, from {before:.12g} to {after:.12g}. Sort the rows by time.")
    return poses, times


def _quaternions(numbers: Array) -> Array:
    if numbers.shape[1] == 4:
        return numbers
    from scipy.spatial.transform import Rotation  # slow to import, and few files need it

    quaternions, known = np.full((len(numbers), 4), np.nan), np.flatnonzero((np.abs(numbers) < 1e3).all(axis=1))
    if numbers.shape[1] == 3:
        quaternions[known] = Rotation.from_rotvec(numbers[known]).as_quat()
        return quaternions
    matrices = numbers[known].reshape(-1, 3, 3).transpose(0, 2, 1)
    is_rotation = np.abs(np.linalg.det(matrices) - 1) < 0.1
    quaternions[known[is_rotation]] = Rotation.from_matrix(matrices[is_rotation]).as_quat()
    return quaternions


def _could_be_times(cells: tuple[str, ...]) -> bool:
    """A rising column, unless it only numbers the rows."""
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    return len(steps) > 1 and bool((steps > 0).all()) and not (steps == 1).all()
