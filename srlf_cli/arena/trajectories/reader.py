"""Reading a reference, or an obstacle's motion, from a trajectory file of any layout."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from srlf_cli.arena.plausible import stray_position
from srlf_cli.arena.references import DEFAULT_SPEED
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import MAX_PATH_ROWS, Arena, CsvReference, time_problem
from srlf_cli.arena.trajectories import layouts, smoothing
from srlf_cli.arena.trajectories.polynomials import sample_polynomials
from srlf_cli.files.errors import InputError
from srlf_cli.files.fields import LARGEST, SMALLEST
from srlf_cli.files.messages import quoted
from srlf_cli.files.table import Table
from srlf_cli.files.text import MEGABYTE, located
from srlf_cli.geometry.vectors import Array, wrap_angle

MAX_REFERENCE_BYTES = 50 * MEGABYTE

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_FACTORS = {"t": _SECONDS, "x": _METRES, "y": _METRES, "z": _METRES, "yaw": {"rad": 1.0, "deg": math.pi / 180}}
_COLUMNS = dict.fromkeys((*_FACTORS, "phase", "id", *layouts.POLYNOMIAL_COLUMNS), "")
_RECORDED = (layouts.TUM, layouts.EUROC, layouts.MOTIVE, layouts.LOG)
_UNIX_TIMES = (3e8, 5e9)  # s; the years 1979 to 2128
_LONGEST_STEP = 600.0  # s; rows further apart show that the unit is a smaller one
_FASTEST_TURN = math.pi  # rad/s; three times what the aircraft is ever asked for
_UNDERGROUND = 0.3  # m
_NOTABLE_GAP = 0.5  # s

Row = tuple[float, ...]


class Trajectory(NamedTuple):
    rows: tuple[Row, ...]  # t, x, y, z and perhaps yaw in s, m and rad; or x, y, z alone
    note: str  # the layout that was taken, and what was done to the rows


def read_trajectory(path: Path, spec: CsvReference, arena: Arena, is_flown: bool) -> Trajectory:
    """Only a path that `is_flown` loses its time on the ground: an obstacle may roll there. Raises InputError."""
    reader = _Reader(path, spec, arena)
    rows = reader.read()
    if is_flown and rows.shape[1] > 3:
        rows = reader.airborne_part(rows)
    elif is_flown:
        rows = reader.airborne_waypoints(rows)
    size = f"{len(rows):,} points at {spec.speed or DEFAULT_SPEED:g} m/s"
    size = size if rows.shape[1] == 3 else f"{rows[-1, 0] * spec.time_scale:.1f} s"
    note = " ".join([f"{path} is read as {reader.layout.name}{reader.layout.detail}: {size}.", *reader.notes])
    return Trajectory(tuple(map(tuple, rows.tolist())), note)


class _Reader:
    def __init__(self, path: Path, spec: CsvReference, arena: Arena) -> None:
        self._path, self._spec, self._arena = path, spec, arena
        self.layout = layouts.Layout(path, spec.body, arena.mocap.body if arena.mocap else None)
        self._table = Table(path, _COLUMNS, (), MAX_REFERENCE_BYTES, self.layout.find_header)
        self._lines: list[int] = []  # of each row
        self._ids: set[str] = set()
        self.notes: list[str] = []

    def read(self) -> Array:
        is_polynomial, is_timed = self.layout.name == layouts.POLYNOMIALS, self.layout.name != layouts.WAYPOINTS
        if is_timed and self._spec.speed is not None:
            raise InputError(f"{self._path} has times of its own, so `speed` does not apply. Use `time_scale`.")
        if self._spec.body is not None and self.layout.name != layouts.MOTIVE and "id" not in self._table.columns:
            raise InputError(f"{self._path} holds one path, so `body` does not apply. Delete the key.")
        if is_polynomial:
            rows, self._lines = sample_polynomials(self._table)
        else:
            rows = self._numbers()
        if not len(rows):
            raise InputError(f"{self._path} has a header but no rows. Add at least one row of t, x, y and z.")
        if not is_polynomial:
            rows = self._timed(rows) if is_timed else self._untimed(rows)
        positions = rows[:, 1:4] if is_timed else rows
        self._turn_upright(positions)
        self._check_positions(positions)
        if is_timed and not is_polynomial and smoothing.is_dense(rows[:, 0]):
            rows = self._without_noise(rows)
        if len(rows) > MAX_PATH_ROWS:
            advice = "Thin it out: 20 rows a second are plenty."
            raise self._error(MAX_PATH_ROWS, f"the file is over the limit of {MAX_PATH_ROWS:,} rows. {advice}")
        return rows

    def airborne_part(self, rows: Array) -> Array:
        span = smoothing.airborne_span(rows, self._spec.offset, self._furniture())
        if span is None:
            self.notes.append("It never leaves the ground: lift it with `offset`.")
        if span is None or span == (0.0, rows[-1, 0]):
            return rows
        ends = " and ".join(word for word, cut in (("begins", span[0] > 0), ("ends", span[1] < rows[-1, 0])) if cut)
        self.notes.append(
            f"It {ends} on the floor or a table, so its airborne part is flown, from {span[0]:.1f} to {span[1]:.1f} s."
        )
        return smoothing.excerpt(rows, *span)

    def airborne_waypoints(self, points: Array) -> Array:
        room = self._furniture()
        first, last = 0, len(points) - 1
        while first <= last and smoothing.is_grounded(points[first] + self._spec.offset, room):
            first += 1
        while first < last and smoothing.is_grounded(points[last] + self._spec.offset, room):
            last -= 1
        if first > last:
            self.notes.append("It never leaves the ground: lift it with `offset`.")
            return points
        if last - first + 1 < len(points):
            self.notes.append("Its ends on the floor or a table are left out: srlf takes off and lands by itself.")
        return points[first : last + 1]

    def _furniture(self) -> Room:
        """Without what moves, whose scripts may not have been read yet."""
        fixed = tuple(obstacle for obstacle in self._arena.obstacles if not obstacle.moves)
        return Room(self._arena.model_copy(update={"obstacles": fixed}))

    def _error(self, row: int, problem: str) -> InputError:
        return InputError(located(self._path, self._lines[row], problem))

    def _numbers(self) -> Array:
        """Every row's numbers as the file has them, with NaN for an empty cell. A log gives its tracking alone."""
        table, body = self._table, self._spec.body
        columns = [(name, table.columns[name]) for name in _FACTORS if name in table.columns]
        rows: list[list[float]] = []
        others: list[list[str]] = []
        for cells in table.rows(may_be_cut=self.layout.name in _RECORDED):
            if "id" in table.columns:
                self._ids.add(cells[table.columns["id"]].strip())
                if body is not None and cells[table.columns["id"]].strip() != body:
                    continue
            if "phase" not in table.columns or cells[table.columns["phase"]].strip().lower() == "track":
                rows.append([table.number(cells[index], name) for name, index in columns])
                self._lines.append(table.line)
                others += [[cells[index] for index in self.layout.ignored]] if self.layout.ignored else []
        if not rows and body is not None and self._ids:
            raise InputError(f"{self._path} has no row with the id {quoted(body)}. Mend the key `body`.")
        if not rows and "phase" in table.columns:
            raise InputError(f"{self._path} is the log of a flight that never tracked, so it holds no path.")
        if any(_could_be_times(column) for column in zip(*others, strict=True)):
            raise self._error(0, "no column is named t, but one rises like a time. Name it t, or delete it.")
        if table.cut_line:
            self.notes.append(f"It is cut off in line {table.cut_line}, and read up to there.")
        return np.array(rows).reshape(-1, len(columns))

    def _factor(self, name: str) -> float:
        unit, line = self._table.stated_units.get(name, ("", 0))
        if unit and unit not in _FACTORS[name]:
            known = ", ".join(_FACTORS[name])
            raise InputError(located(self._path, line, f"{name} is in {quoted(unit)}. Convert it to one of {known}."))
        return _FACTORS[name].get(unit, 1.0)

    def _untimed(self, rows: Array) -> Array:
        self._check_finite(rows[:, :3], "xyz")
        if rows.shape[1] > 3:
            self.notes.append("Without times its yaw is not used.")
        points: Array = rows[:, :3] * [self._factor(name) for name in "xyz"]
        return points

    def _timed(self, rows: Array) -> Array:
        self._check_finite(rows[:, :1], "t")
        if np.abs(rows[:, 0]).max() > 1e20:
            raise self._error(int(np.abs(rows[:, 0]).argmax()), "t is beyond any clock. Give t in seconds.")
        stamps, unit = rows[:, 0].copy(), self._time_unit(rows[:, 0])
        rows[:, 0] = (stamps - stamps[0]) * unit
        if abs(stamps[0]) * unit > LARGEST:
            rows[:, 0] = rows[:, 0].round(6)  # what a float keeps of a Unix time
        if rows.shape[1] > 4 and np.isnan(rows[:, 4]).all():
            rows = rows[:, :4]  # a column with no values reads like no column
        if self.layout.name in _RECORDED or smoothing.is_dense(np.unique(rows[:, 0])):
            kept = self._usable_frames(rows)
            rows, stamps = rows[kept], stamps[kept]
            rows[:, 0] -= rows[0, 0]
        self._check_finite(rows[:, 1:4], "xyz")
        self._check_times(rows[:, 0], stamps)
        rows[:, 1:4] *= [self._factor(name) for name in "xyz"]
        if rows.shape[1] > 4:
            self._check_yaws(rows)
            rows[:, 4] *= self._factor("yaw")
        return rows

    def _time_unit(self, stamps: Array) -> float:
        """The stated unit; else the one that makes the stamps Unix times; else by their spacing."""
        if "t" in self._table.stated_units:
            return self._factor("t")
        steps = np.diff(np.unique(stamps))
        step = float(np.median(steps)) if len(steps) else 0.0
        for name, unit in _SECONDS.items():
            if _UNIX_TIMES[0] < stamps[0] * unit < _UNIX_TIMES[1] and step * unit < _LONGEST_STEP:
                self.notes += [] if name == "s" else [f"Its stamps are in {name}."]
                return unit
        if step >= LARGEST:
            self.notes.append("Its stamps are in ns.")
            return _SECONDS["ns"]
        if self.layout.time_name != "t" and len(stamps) > 10 and step >= 5 and (stamps % 1 == 0).all():
            cause = f"the rows are {step:g} apart in time, which could be s, ms or us"
            raise self._error(1, f"{cause}. Put the unit in the heading, as in '{self.layout.time_name} (ms)'.")
        return 1.0

    def _usable_frames(self, rows: Array) -> NDArray[np.intp]:
        """A recording has frames in which the body was not seen, and frames that came twice."""
        seen = np.flatnonzero(~np.isnan(rows).any(axis=1))
        if not len(seen):
            raise self._error(0, "no row has a whole position. Check that the body was tracked.")
        if len(self._ids) < 2 or self._spec.body is not None:
            seen = seen[np.append(True, np.abs(np.diff(rows[seen, 0])) >= SMALLEST)]
        if len(seen) < len(rows):
            self.notes.append(f"Rows left out as empty or repeated: {len(rows) - len(seen):,}.")
        self._lines = [self._lines[index] for index in seen.tolist()]
        return seen

    def _check_finite(self, values: Array, names: str) -> None:
        for row, column in np.argwhere(~np.isfinite(values))[:1].tolist():
            what = "empty or NaN" if math.isnan(values[row, column]) else "infinite"
            raise self._error(row, f"{names[column]} is {what}. Give a finite number, or delete the row.")

    def _check_times(self, times: Array, stamps: Array) -> None:
        for row in (np.flatnonzero((np.diff(times) < SMALLEST) | (times[1:] > LARGEST))[:1] + 1).tolist():
            if len(self._ids) > 1 and self._spec.body is None:
                raise self._error(row, f"the file holds {len(self._ids)} ids' paths. Name one with the key `body`.")
            problem = time_problem(stamps[0], stamps[row - 1], stamps[row])
            raise self._error(row, problem or time_problem(0.0, times[row - 1], times[row]) or "")

    def _check_yaws(self, rows: Array) -> None:
        if (empty := np.isnan(rows[:, 4])).any():
            problem = "yaw is given in some rows and empty in others. Fill the column or delete it."
            raise self._error(int(np.argmax(empty != empty[0])), problem)
        for row in np.flatnonzero(np.abs(rows[:, 4]) > math.tau + 0.01).tolist():
            if abs(rows[row, 4]) > LARGEST:
                raise self._error(row, f"yaw is {rows[row, 4]:g}, which is no angle. Mend or delete the row.")
            if self._factor("yaw") == 1 and _looks_like_degrees(rows[row], rows[row - 1] if row else None):
                advice = "Give radians, or name the column yaw_deg."
                raise self._error(row, f"yaw is {rows[row, 4]:g}, which looks like degrees. {advice}")

    def _turn_upright(self, positions: Array) -> None:
        """Motive has y up unless it is told otherwise, and its export does not say."""
        if (self._spec.up or ("y" if self.layout.name == layouts.MOTIVE else "z")) == "z":
            return
        depths = self._arena.bounds.min[2] - self._spec.offset[2] - positions.min(axis=0)
        if self._spec.up is None and depths[1] > _UNDERGROUND >= depths[2]:
            cause = (
                f"with Motive's usual y up the path goes {depths[1]:.1f} m under the floor, and with z up it does not"
            )
            raise self._error(int(positions[:, 1].argmin()), f"{cause}. Say which with the key `up`.")
        positions[:, 1:] = positions[:, :0:-1] * (-1, 1) + 0.0
        self.notes.append("Its y is taken as up.")

    def _check_positions(self, positions: Array) -> None:
        bounds, placed = self._arena.bounds, positions + self._spec.offset
        for row in np.flatnonzero(((placed < bounds.min) | (placed > bounds.max)).any(axis=1)).tolist():
            if problem := stray_position(placed[row].tolist(), bounds):
                raise self._error(row, f"x, y, z: {problem} Or state the unit, as in 'x (mm)', or set `offset`.")
        if np.abs(positions).max() > LARGEST:
            raise self._error(int(np.abs(positions).max(axis=1).argmax()), f"a position is beyond {LARGEST:g} m.")

    def _without_noise(self, rows: Array) -> Array:
        if not (self.layout.name in _RECORDED or len(rows) > MAX_PATH_ROWS or smoothing.is_noisy(rows)):
            return rows
        gaps = np.diff(rows[:, 0])
        if gaps.max() > _NOTABLE_GAP:
            self.notes.append(f"Gaps are bridged, the longest of {gaps.max():.1f} s at {rows[gaps.argmax(), 0]:.1f} s.")
        rows, moved = smoothing.smoothed(rows)
        self.notes.append(f"Smoothing its noise moved it by {1000 * moved:.1f} mm RMS.")
        return rows


def _could_be_times(cells: tuple[str, ...]) -> bool:
    """A rising column, unless it only numbers the rows."""
    try:
        steps = np.diff([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return False
    return len(steps) > 1 and bool((steps > 0).all()) and not (steps == 1).all()


def _looks_like_degrees(row: Array, previous: Array | None) -> bool:
    """Radians pass a whole turn only by winding up to it at a pace that a drone could follow."""
    if previous is None or abs(row[4] - previous[4]) > math.tau + 0.01:
        return True
    return bool(abs(wrap_angle(row[4] - previous[4])) > _FASTEST_TURN * (row[0] - previous[0]))
