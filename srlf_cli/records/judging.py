"""Working out, from a log's positions and the room, what the log itself does not say."""

import math
from collections.abc import Collection, Iterator

from srlf_cli.arena.room import Room
from srlf_cli.arena.supports import SupportSurface
from srlf_cli.flight.mission.progress import ARRIVED_WITHIN
from srlf_cli.flight.record import Phase, Record
from srlf_cli.geometry.vectors import add, is_finite, subtract
from srlf_cli.records.cells import COLUMNS
from srlf_cli.records.log_reader import Log
from srlf_cli.records.results import Summary
from srlf_cli.records.summary import SUMMARY_COLUMNS, SummaryBuilder

_AIRBORNE = 0.3  # m above where it stood
_FINEST_STEP = 0.004  # m along the line between two rows
_OF_INTEREST = 0.1  # m beyond the margin; further out the line is taken in strides
_MOST_STEPS = 5000
_FARTHEST = 1e6  # m


class JudgedLog:
    """A log's records, with clearances and arrival filled in where they are missing and the room is known."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._room = Room(log.arena) if log.arena else None
        self._airborne: tuple[float, float] | None = None
        self._computed = False
        self._lacks_moving_obstacles = False

    @property
    def notes(self) -> list[str]:
        """Whole once the records have been read."""
        notes = self._log.notes
        if self._computed:
            notes.append(f"Clearances that {self._log.path} lacks are computed, on straight lines between its rows.")
        if self._lacks_moving_obstacles:
            notes.append(f"{self._log.path} does not say where the moving obstacles were, so they are left out.")
        return notes

    def summary(self) -> Summary:
        builder = SummaryBuilder(arena=self._log.arena, columns=self._log.columns)
        moves = self._room is not None and self._room.moving
        for record in self.records((*SUMMARY_COLUMNS, "movers") if moves else SUMMARY_COLUMNS):
            builder.add(record)
        return builder.summary(computed=self._computed, partial=self._lacks_moving_obstacles)

    def records(self, columns: Collection[str] = COLUMNS) -> Iterator[Record]:
        room, previous, surface, tracked = self._room, None, None, None
        for record in self._log.records(columns):
            if room is None:
                yield record
                continue
            if surface is None and _is_placed(record):
                surface = room.surface_under(record.flown_position)
            if math.isnan(record.clearance) and math.isnan(record.true_clearance) and surface and _is_placed(record):
                record = self._with_clearance(room, surface, previous, record)
            if record.outcome and tracked and "arrived" not in self._log.columns:
                record = record._replace(arrived=_arrival(room, tracked))
            previous, tracked = record, record if record.phase == Phase.TRACK else tracked
            yield record

    def _with_clearance(self, room: Room, surface: SupportSurface, previous: Record | None, record: Record) -> Record:
        """The least since the row before, or a sparse log would step through a thin obstacle unseen."""
        self._computed = True
        self._lacks_moving_obstacles |= len(record.movers) < len(room.moving)
        here = record.flown_position
        back = subtract(previous.flown_position, here) if previous and _is_placed(previous) else (0.0, 0.0, 0.0)
        floor = all(self._floor_counts(each, surface) for each in (previous or record, record))
        moving_obstacles = [moving._replace(growth=0.0) for moving in record.movers if is_finite(moving.center)]
        length, travelled, least = math.hypot(*back), 0.0, room.clearance(here, moving_obstacles, floor, surface)
        gap = least[0]
        while (travelled := travelled + self._stride(room, gap, length)) < length:
            found = room.clearance(add(here, back, travelled / length), (), floor, surface)
            gap, least = found[0], min(least, found)
        return record._replace(clearance=least[0], nearest=least[1])

    @staticmethod
    def _stride(room: Room, gap: float, length: float) -> float:
        return max(gap - room.arena.safety.margin - _OF_INTEREST, _FINEST_STEP, length / _MOST_STEPS)

    def _floor_counts(self, record: Record, surface: SupportSurface) -> bool:
        """While tracking. Without phases: from the first row that is well clear of the ground to the last."""
        if record.phase:
            return record.phase == Phase.TRACK
        if self._airborne is None:
            first, last = math.inf, -math.inf
            for each in self._log.records(()):
                ground = surface.level if surface.is_under(each.flown_position) else self._floor()
                if each.z > ground + _AIRBORNE:
                    first, last = min(first, each.t), each.t
            self._airborne = (first, last)
        return self._airborne[0] <= record.t <= self._airborne[1]

    def _floor(self) -> float:
        assert self._log.arena is not None
        return self._log.arena.bounds.min[2]


def _is_placed(record: Record) -> bool:
    return math.hypot(*record.flown_position) < _FARTHEST


def _arrival(room: Room, last_tracked: Record) -> str:
    """For a log with no such column. It is known only if the logged reference ran to this arena's end."""
    reference = room.reference
    end, logged = reference.at(reference.span).position, (last_tracked.ref_x, last_tracked.ref_y, last_tracked.ref_z)
    if reference.periodic or reference.span <= 0 or not (math.dist(end, logged) < 1e-6 and _is_placed(last_tracked)):
        return ""
    return "true" if math.dist(end, last_tracked.flown_position) <= ARRIVED_WITHIN else "false"
