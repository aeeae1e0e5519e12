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
from srlf_cli.arena.trajectories import smoothing
from srlf_cli.arena.trajectories.polynomials import sample_polynomials
from srlf_cli.files.errors import InputError
from srlf_cli.files.fields import LARGEST, SMALLEST
from srlf_cli.files.text import MEGABYTE
from srlf_cli.geometry.vectors import Array, wrap_angle
from srlf_cli.poses.layout import POLYNOMIALS, WAYPOINTS
from srlf_cli.poses.reader import PoseTable

MAX_REFERENCE_BYTES = 50 * MEGABYTE

_FASTEST_TURN = math.pi  # rad/s; three times what the aircraft is ever asked for
_UNDERGROUND = 0.3  # m
_NOTABLE_GAP = 0.5  # s
_STEP, _STEP_SPEED = 0.1, 5.0  # m; m/s

Row = tuple[float, ...]


class Trajectory(NamedTuple):
    rows: tuple[Row, ...]  # t, x, y, z and perhaps yaw in s, m and rad; or x, y, z alone
    note: str  # the layout that was taken, and what was done to the rows


def read_trajectory(path: Path, spec: CsvReference, arena: Arena, is_flown: bool) -> Trajectory:
    """Only a path that `is_flown` loses its time on the ground: an obstacle may roll there. Raises InputError."""
    reader = _Reader(path, spec, arena)
    rows = reader.read()
    depth = arena.bounds.min[2] - spec.offset[2] - rows[:, 3 if rows.shape[1] > 3 else 2].min()
    if is_flown and depth > _UNDERGROUND:
        reader.notes.append(f"It goes {depth:.2f} m under the floor: lift it with `offset`.")
    elif is_flown and rows.shape[1] > 3:
        rows = reader.airborne_part(rows)
    elif is_flown:
        rows = reader.airborne_waypoints(rows)
    size = f"{len(rows):,} points at {spec.speed or DEFAULT_SPEED:g} m/s"
    size = size if rows.shape[1] == 3 else f"{rows[-1, 0] * spec.time_scale:.1f} s"
    return Trajectory(tuple(map(tuple, rows.tolist())), reader.poses.note(size))


class _Reader:
    def __init__(self, path: Path, spec: CsvReference, arena: Arena) -> None:
        self._spec, self._arena = spec, arena
        self.poses = PoseTable(path, MAX_REFERENCE_BYTES, spec.body, arena.mocap.body if arena.mocap else None)
        self._layout, self._error, self.notes = self.poses.layout, self.poses.error, self.poses.notes

    def read(self) -> Array:
        poses, spec, layout = self.poses, self._spec, self._layout
        if layout.name != WAYPOINTS and spec.speed is not None:
            raise InputError(f"{poses.path} has times of its own, so `speed` does not apply. Use `time_scale`.")
        if spec.body is not None and not layout.body and "id" not in poses.table.columns:
            raise InputError(f"{poses.path} holds one path, so `body` does not apply. Delete the key.")
        if layout.name == POLYNOMIALS:
            rows, poses.lines, notes = sample_polynomials(poses.table)
            poses.positions = rows[:, 1:4]
            self.notes += notes
            self._place()
        else:
            poses.read(may_be_cut=layout.is_recording)
            self._place()
            rows = poses.positions if layout.name == WAYPOINTS else self._timed()
            self._check_finite(rows[:, :3], "xyz")
        if len(rows) > MAX_PATH_ROWS:
            advice = "Thin it out: 20 rows a second are plenty."
            raise self._error(MAX_PATH_ROWS, f"the file is over the limit of {MAX_PATH_ROWS:,} rows. {advice}")
        return rows

    def airborne_part(self, rows: Array) -> Array:
        span = smoothing.airborne_span(rows, self._spec.offset, room := self._furniture())
        if span is None:
            self.notes.append("It never leaves the ground: lift it with `offset`.")
            return rows
        if span != (0.0, rows[-1, 0]):
            cuts = (("begins", span[0] > 0), ("ends", span[1] < rows[-1, 0]))
            self.notes.append(
                f"It {' and '.join(word for word, is_cut in cuts if is_cut)} on or just above the floor or a table, "
                f"so its airborne part is flown, from {span[0]:.1f} to {span[1]:.1f} s."
            )
            rows = smoothing.excerpt(rows, *span)
        self._lift(rows[:, 1:4], room)
        return rows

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
        self._lift(points[first : last + 1], room)
        return points[first : last + 1]

    def _lift(self, points: Array, room: Room) -> None:
        if touches := smoothing.lift_touchdowns(points, self._spec.offset, room):
            times = "once" if len(touches) == 1 else f"{len(touches)} times"
            height = points[touches, 2].min() + self._spec.offset[2]
            self.notes.append(f"It touches down {times} on the way, and is lifted there to z = {height:.2f}.")

    def _furniture(self) -> Room:
        """Without what moves, whose scripts may not have been read yet."""
        fixed = tuple(obstacle for obstacle in self._arena.obstacles if not obstacle.moves)
        return Room(self._arena.model_copy(update={"obstacles": fixed}))

    def _timed(self) -> Array:
        poses = self.poses
        times, stamps = poses.times(self._spec.time_unit, ", or set the key `time_unit`"), poses.stamps
        rows = np.column_stack([times - times[0], poses.positions, *self._heading()])
        if abs(times[0]) > LARGEST:
            rows[:, 0] = rows[:, 0].round(6)  # what a float keeps of a Unix time
        if self._layout.is_recording or smoothing.is_dense(np.unique(rows[:, 0])):
            kept = self._usable_frames(rows)
            rows, stamps = rows[kept], stamps[kept]
            rows[:, 0] -= rows[0, 0]
        self._check_finite(rows[:, 1:4], "xyz")
        self._check_times(rows[:, 0], stamps)
        if rows.shape[1] > 4:
            self._check_yaws(rows)
        is_long = len(rows) > MAX_PATH_ROWS
        if smoothing.is_dense(rows[:, 0]) and (self._layout.is_recording or is_long or smoothing.is_noisy(rows)):
            return self._smoothed(rows)
        self._name_steps(rows)
        return rows

    def _heading(self) -> list[Array]:
        """One column, or none."""
        if (yaws := self.poses.headings()) is None or self.poses.yaws is not None:
            return [] if yaws is None else [yaws]
        if np.isnan(yaws).sum() > np.isnan(self.poses.positions[:, 0]).sum() + len(yaws) / 20:
            self.notes.append("Its attitude is not that of an upright drone, so no heading is taken from it.")
            return []
        self.notes.append("Its heading is taken from its attitude.")
        known = np.flatnonzero(~np.isnan(yaws))
        return [np.angle(np.interp(np.arange(len(yaws)), known, np.exp(1j * yaws[known])))] if len(known) else []

    def _usable_frames(self, rows: Array) -> NDArray[np.intp]:
        """A recording has frames in which the body was not seen, and frames that came twice."""
        seen = np.flatnonzero(~np.isnan(rows).any(axis=1))
        if not len(seen):
            raise self._error(0, "no row has a whole position. Check that the body was tracked.")
        if len(self.poses.ids) < 2 or self._spec.body is not None:
            seen = seen[np.append(True, np.abs(np.diff(rows[seen, 0])) >= SMALLEST)]
        if len(seen) < len(rows):
            self.notes.append(f"Rows left out as empty or repeated: {len(rows) - len(seen):,}.")
        self.poses.lines = [self.poses.lines[index] for index in seen.tolist()]
        return seen

    def _check_finite(self, values: Array, names: str) -> None:
        for row, column in np.argwhere(~np.isfinite(values))[:1].tolist():
            what = "empty or NaN" if math.isnan(values[row, column]) else "infinite"
            raise self._error(row, f"{names[column]} is {what}. Give a finite number, or delete the row.")

    def _check_times(self, times: Array, stamps: Array) -> None:
        for row in (np.flatnonzero((np.diff(times) < SMALLEST) | (times[1:] > LARGEST))[:1] + 1).tolist():
            if (count := len(self.poses.ids)) > 1 and self._spec.body is None:
                raise self._error(row, f"the file holds {count} ids' paths. Name one with the key `body`.")
            problem = time_problem(stamps[0], stamps[row - 1], stamps[row])
            raise self._error(row, problem or time_problem(0.0, times[row - 1], times[row]) or "")

    def _check_yaws(self, rows: Array) -> None:
        if (empty := np.isnan(rows[:, 4])).any():
            problem = "yaw is given in some rows and empty in others. Fill the column or delete it."
            raise self._error(int(np.argmax(empty != empty[0])), problem)
        is_stated = "yaw" in self.poses.table.stated_units or self.poses.yaws is None
        for row in np.flatnonzero(np.abs(rows[:, 4]) > math.tau + 0.01).tolist():
            if abs(rows[row, 4]) > LARGEST:
                raise self._error(row, f"yaw is {rows[row, 4]:g}, which is no angle. Mend or delete the row.")
            if not is_stated and _looks_like_degrees(rows[row], rows[row - 1] if row else None):
                advice = "Give radians, or name the column yaw_deg."
                raise self._error(row, f"yaw is {rows[row, 4]:g}, which looks like degrees. {advice}")
        rates = np.abs(np.diff(np.unwrap(rows[:, 4]))) / np.diff(rows[:, 0])
        if not is_stated and smoothing.is_dense(rows[:, 0]) and np.quantile(rates, 0.9) > _FASTEST_TURN:
            self.notes.append("In radians its yaw would turn faster than a drone can, so it is taken as degrees.")
            rows[:, 4] = np.radians(rows[:, 4])

    def _place(self) -> None:
        up, usual = self._spec.up, self._layout.usual_up
        if up is None and usual is not None:
            lowest = np.nan_to_num(self.poses.positions, nan=np.inf)[:, 1:]
            depths = dict(zip("yz", self._arena.bounds.min[2] - self._spec.offset[2] - lowest.min(axis=0), strict=True))
            if depths[usual] > _UNDERGROUND >= depths[other := "z" if usual == "y" else "y"]:
                cause = f"with {usual} up the path goes {depths[usual]:.1f} m under the floor, and with {other} up not"
                raise self._error(int(lowest[:, "yz".index(usual)].argmin()), f"{cause}. Say which with the key `up`.")
        if (up or usual) == "y":
            self.poses.turn_upright()
        self._check_positions(np.nan_to_num(self.poses.positions, posinf=0.0, neginf=0.0))

    def _check_positions(self, positions: Array) -> None:
        bounds, placed = self._arena.bounds, positions + self._spec.offset
        for row in np.flatnonzero(((placed < bounds.min) | (placed > bounds.max)).any(axis=1)).tolist():
            if problem := stray_position(placed[row].tolist(), bounds):
                raise self._error(row, f"x, y, z: {problem} Or state the unit, as in 'x (mm)', or set `offset`.")
        if np.abs(positions).max() > LARGEST:
            raise self._error(int(np.abs(positions).max(axis=1).argmax()), f"a position is beyond {LARGEST:g} m.")

    def _name_steps(self, rows: Array) -> None:
        lengths, seconds = np.linalg.norm(np.diff(rows[:, 1:4], axis=0), axis=1), np.diff(rows[:, 0])
        speeds = np.pad(lengths / seconds, 1)
        is_step = (lengths > _STEP) & (speeds[1:-1] > _STEP_SPEED + 2 * np.maximum(speeds[:-2], speeds[2:]))
        for row in np.flatnonzero(is_step)[:1].tolist():
            self.notes.append(
                f"It steps by {lengths[row]:.2f} m within {seconds[row]:.3g} s in line {self.poses.lines[row + 1]}, "
                "and the drone will follow as fast as the filter allows."
            )

    def _smoothed(self, rows: Array) -> Array:
        gaps = np.diff(rows[:, 0])
        if gaps.max() > _NOTABLE_GAP:
            self.notes.append(f"Gaps are bridged, the longest of {gaps.max():.1f} s at {rows[gaps.argmax(), 0]:.1f} s.")
        rows, moved = smoothing.smoothed(rows)
        self.notes.append(f"Smoothing its noise moved it by {1000 * moved:.1f} mm RMS.")
        return rows


def _looks_like_degrees(row: Array, previous: Array | None) -> bool:
    """Radians pass a whole turn only by winding up to it at a pace that a drone could follow."""
    if previous is None or abs(row[4] - previous[4]) > math.tau + 0.01:
        return True
    return bool(abs(wrap_angle(row[4] - previous[4])) > _FASTEST_TURN * (row[0] - previous[0]))
