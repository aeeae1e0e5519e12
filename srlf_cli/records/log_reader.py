"""Reading a log back, as srlf wrote it or as a spreadsheet saved it, or another tool's table of poses."""

import math
import os
import unicodedata
from collections.abc import Callable, Collection, Iterator
from functools import lru_cache, partial
from operator import itemgetter
from pathlib import Path

import numpy as np

from srlf_cli.arena.room import MovingObstacle
from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import quoted, suggestion
from srlf_cli.files.table import Table
from srlf_cli.files.text import MEGABYTE, located
from srlf_cli.flight.record import LATER_COLUMNS, Outcome, Phase, Record
from srlf_cli.geometry.vectors import Array
from srlf_cli.poses.reader import PoseTable, open_recording
from srlf_cli.records.cells import COLUMNS, NUMBER_COLUMNS, parse_moving_obstacles, parse_text
from srlf_cli.records.meta import meta_path, read_meta
from srlf_cli.safety.interface import Status

MAX_LOG_BYTES = 1000 * MEGABYTE
MAX_BARE_LOG_BYTES = 200 * MEGABYTE  # it is held in memory

_REQUIRED = ("t", "x", "y", "z")
_OWN_COLUMNS = ("phase", "outcome", "filter", "clearance", "ref_x", "true_x", "movers")
_UNITS = dict.fromkeys(COLUMNS, "") | {"t": "s", "x": "m", "y": "m", "z": "m", "yaw": "rad", "clearance": "m"}
_KEYWORDS: dict[str, list[str]] = {"phase": list(Phase), "filter": list(Status), "outcome": list(Outcome)}
_KEYWORDS["arrived"] = ["true", "false"]
_LATEST_TIME = 1e12  # s; room for a Unix time


class Log:
    """A log file and its metadata, if it has any. `arena` stands in for the room that the metadata holds."""

    def __init__(self, path: Path, arena: Arena | None = None) -> None:
        if path.name.lower().endswith((".yaml", ".yml")):
            raise InputError(f"{path} is not a log. Name the flight's .csv file; its .meta.yaml is found beside it.")
        self.path = path
        self._poses: tuple[PoseTable, Array] | None = None
        if os.path.lexists(meta_path(path)) or _has_own_columns(path):
            self.columns = tuple(self._table().columns)
        else:
            self._poses = open_recording(path, MAX_BARE_LOG_BYTES, arena.mocap.body if arena and arena.mocap else None)
            self.columns = _REQUIRED if self._poses[0].headings() is None else (*_REQUIRED, "yaw")
        self.meta = read_meta(path)
        self.arena = arena or (self.meta.arena if self.meta else None)
        self.cut_line: int | None = None  # known once the records have been read
        self._strange_moving_obstacles = False

    @property
    def margin(self) -> float:
        return self.arena.safety.margin if self.arena else math.nan

    @property
    def notes(self) -> list[str]:
        """What a reader of the results should know about the files. Whole once the records have been read."""
        notes = [self._poses[0].note(f"{np.ptp(self._poses[1]):.1f} s")] if self._poses else []
        if self.meta is None:
            lacking = "settings are" if self.arena else "room and settings are"
            advice = "" if self.arena else " --arena supplies the room."
            notes.append(f"{meta_path(self.path)} is missing, so the {lacking} unknown.{advice}")
        if missing := [name for name in COLUMNS if name not in (*self.columns, *LATER_COLUMNS)]:
            names = ", ".join(missing[:6]) + (f" and {len(missing) - 6} more" if len(missing) > 6 else "")
            notes.append(f"{self.path} has no column for {names}; what depends on them is left out.")
        if self._strange_moving_obstacles:
            notes.append(f"{self.path} has moving obstacles that the arena lacks; they are not shown.")
        if self.cut_line:
            notes.append(located(self.path, self.cut_line, "the log is cut off in this row, and read up to the cut."))
        return notes

    def records(self, columns: Collection[str] = COLUMNS) -> Iterator[Record]:
        """One row at a time. Fields outside `columns` are left unknown, which is faster. Raises InputError."""
        if self._poses:
            yield from _bare_records(*self._poses)
            return
        table = self._table()
        parser = _RowParser(table, {*columns, *_REQUIRED, "outcome"})
        previous = -math.inf
        for cells in table.rows(may_be_cut=True):
            if not table.line_ended and not parser.ends_the_flight(cells):
                table.cut_line = table.line  # no cell is missing, but the last may be short
                break
            record = parser.record(cells)
            if not (previous <= record.t and abs(record.t) < _LATEST_TIME):
                raise table.error(_time_problem(previous, record.t))
            previous = record.t
            yield self._with_known_moving_obstacles(record) if record.movers else record
        self.cut_line = table.cut_line
        if previous == -math.inf:
            raise InputError(f"{self.path} has a header but no whole row: the flight ended before its first tick.")

    def _table(self) -> Table:
        return Table(self.path, _UNITS, _REQUIRED, MAX_LOG_BYTES)

    def _with_known_moving_obstacles(self, record: Record) -> Record:
        obstacles = self.arena.obstacles if self.arena else ()
        known = tuple(m for m in record.movers if 0 <= m.obstacle < len(obstacles) and obstacles[m.obstacle].moves)
        if len(known) == len(record.movers):
            return record
        self._strange_moving_obstacles = True
        return record._replace(movers=known)


def _has_own_columns(path: Path) -> bool:
    """Whether it is srlf's log, and not another tool's table of poses."""
    try:
        columns = Table(path, dict.fromkeys(COLUMNS, ""), _REQUIRED, MAX_LOG_BYTES).columns
    except InputError:
        return False
    return not set(columns).isdisjoint(_OWN_COLUMNS)


def _bare_records(poses: PoseTable, times: Array) -> Iterator[Record]:
    blank = Record._make(map(_unknown, COLUMNS))
    yaws = np.full(len(times), np.nan) if (headings := poses.headings()) is None else headings
    for t, x, y, z, yaw in np.column_stack([times, poses.positions, yaws]).tolist():
        yield blank._replace(t=t, x=x, y=y, z=z, yaw=yaw)


def _unknown(column: str) -> object:
    return math.nan if column in NUMBER_COLUMNS else () if column == "movers" else ""


class _RowParser:
    """Cells to a Record, for one file's order of columns."""

    def __init__(self, table: Table, wanted: Collection[str]) -> None:
        self._table = table
        present = [name for name in COLUMNS if name in wanted and name in table.columns]
        self._numbers = [name for name in present if name in NUMBER_COLUMNS]
        self._number_cells = itemgetter(*(table.columns[name] for name in self._numbers))
        texts = [name for name in present if name not in NUMBER_COLUMNS]
        self._texts = [(table.columns[name], self._text_parser(name)) for name in texts]
        absent = [name for name in COLUMNS if name not in present]
        self._unknowns = list(map(_unknown, absent))
        self._in_field_order = itemgetter(*map([*self._numbers, *texts, *absent].index, COLUMNS))

    def record(self, cells: list[str]) -> Record:
        number_cells, unknown = self._number_cells(cells), math.nan
        values: list[object]
        try:
            values = [float(cell) if cell else unknown for cell in number_cells]
        except ValueError:
            values = list(map(self._table.number, number_cells, self._numbers))
        for index, parse in self._texts:
            values.append(parse(cells[index]))
        values += self._unknowns
        return Record._make(self._in_field_order(values))

    def ends_the_flight(self, cells: list[str]) -> bool:
        """Whether this could be a whole log's last row. Without an outcome column, any row could."""
        index = self._table.columns.get("outcome")
        return index is None or _folded(cells[index]) in _KEYWORDS["outcome"]

    def _text_parser(self, column: str) -> Callable[[str], object]:
        """Cached, since text hardly changes from row to row."""
        if column in _KEYWORDS:
            return lru_cache(partial(self._keyword, column))
        return lru_cache(self._moving_obstacles if column == "movers" else parse_text)

    def _keyword(self, column: str, cell: str) -> str:
        word = _folded(cell)
        if word and word not in _KEYWORDS[column]:
            raise self._table.error(f"{column} is {quoted(cell)}. {suggestion(word, _KEYWORDS[column])}")
        return word

    def _moving_obstacles(self, cell: str) -> tuple[MovingObstacle, ...]:
        try:
            return parse_moving_obstacles(cell)
        except ValueError:
            advice = "Each needs an index and seven numbers. Mend the cell, or delete the column."
            raise self._table.error(f"movers is {quoted(cell)}. {advice}") from None


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).strip().lower()


def _time_problem(previous: float, time: float) -> str:
    if abs(time) < _LATEST_TIME:
        return f"t runs backwards, from {previous:.12g} to {time:.12g}. Sort the rows, or split the flights apart."
    return f"t is {'empty or NaN' if math.isnan(time) else f'{time:g}'}. Give the time in seconds, or delete the row."
