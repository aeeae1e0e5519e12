"""The live view of a flight, for `fly` and `replay` alike."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from rich.console import Console, ConsoleOptions, RenderResult

from srlf_cli.arena.references import Reference
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.record import Phase, Record
from srlf_cli.geometry.vectors import Vec
from srlf_cli.records.results import LoggedEvent
from srlf_cli.records.summary import record_events, tracking_error
from srlf_cli.records.task_judge import TaskJudge
from srlf_cli.views.summary import number
from srlf_cli.views.terminal import gauges
from srlf_cli.views.terminal.lines import Line, fit, framed, piece, segments, spread
from srlf_cli.views.terminal.room_map import RoomMap

TRAIL_TICKS = 300

_EVENTS_KEPT = 8
_LEAST_SIZE = (60, 18)  # columns and rows below which only the essentials fit
_PHASE_COLOURS: dict[str, str] = {Phase.TRACK: "green", Phase.HOLD: "yellow", Phase.OFF: "white"}


class Dashboard:
    """A Rich renderable that fills the terminal. One thread may call `add` while another renders.

    `title` heads the screen and `footer`, which the caller may change at any time, lists the keys.
    `target` and `room_known` are as for RoomMap.
    """

    def __init__(
        self, arena: Arena, title: str = "", footer: str = "", target: Reference | None = None, room_known: bool = True
    ) -> None:
        self.title, self.footer = title, footer
        self.events_known = True  # false for a log with no such column
        self._room = Room(arena) if room_known else None  # its own: a Room's cache is not for sharing between threads
        self._map = RoomMap(arena, target, room_known=room_known)
        self._judge, self._task_status = TaskJudge(arena), ""
        self._latest: Record | None = None
        self._trail: deque[Vec] = deque(maxlen=TRAIL_TICKS)
        self._history: deque[gauges.Sample] = deque(maxlen=TRAIL_TICKS)
        self._events: deque[LoggedEvent] = deque(maxlen=_EVENTS_KEPT)

    def add(self, record: Record) -> None:
        error = tracking_error(record) if record.phase == Phase.TRACK else math.nan
        self._trail.append((record.x, record.y, record.z))
        self._history.append(gauges.Sample(error, record.judged_clearance, record.compute_ms, record.interval_ms))
        if record.event:
            self._events.extend(record_events(record))
        self._judge.add(record)
        self._latest, self._task_status = record, self._judge.status

    def jump(self, recent: Iterable[Record], events: Iterable[LoggedEvent], task_status: str = "") -> None:
        """Show another moment: the ticks that led up to it, every event until then, and how the task stood."""
        self._trail.clear()
        self._history.clear()
        for record in recent:
            self.add(record)
        self._events, self._task_status = deque(events, maxlen=_EVENTS_KEPT), task_status

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        width, height = options.max_width, options.height or options.size.height
        yield from segments(self._screen(width, height), options.ascii_only)

    def _screen(self, width: int, height: int) -> list[Line]:
        record, history = self._latest, tuple(self._history)
        header, footer = self._header(record, width), fit([piece(f" {self.footer}", "dim")], width)
        if record is None:
            return [header, *self._map.panels(width, max(height - 2, 3)), footer][:height]
        if width < _LEAST_SIZE[0] or height < _LEAST_SIZE[1]:
            lines = gauges.clearance_lines(self._room, record, width, 2) + gauges.health_lines(record, history, False)
            lines += gauges.event_lines(tuple(self._events), 2, self.events_known)
            return [header, *(fit(line, width) for line in lines[: max(height - 2, 0)]), footer]
        event_rows = min(max((height - 12) // 6, 1), _EVENTS_KEPT)
        listed = gauges.event_lines(tuple(self._events), event_rows, self.events_known)
        events = framed("Events", listed, width, event_rows + 2)
        health = [fit(line, width) for line in gauges.health_lines(record, history, width >= 80)]
        body_height = height - 2 - len(events) - len(health)
        side_width = min(max(width * 2 // 5, 36), 60)
        room_map = self._map.panels(width - side_width, body_height, tuple(self._trail), record.movers)
        side = self._side(record, history, side_width, body_height)
        return [header, *(left + right for left, right in zip(room_map, side, strict=True)), *health, *events, footer]

    def _header(self, record: Record | None, width: int) -> Line:
        title = [piece(" srlf ", "bold reverse"), piece(f" {self.title}")]
        if record is None:
            return spread(title, [piece(" waiting for the first tick ", "dim")], width)
        phase = f"{record.phase}: {record.outcome}" if record.outcome else record.phase
        style = f"bold reverse {_PHASE_COLOURS.get(record.phase, 'cyan')}"
        return spread(
            title, [piece(f" {number(record.t, '.2f', 's')} ", "bold"), piece(f" {phase.upper()} ", style)], width
        )

    def _side(self, record: Record, history: Sequence[gauges.Sample], width: int, height: int) -> list[Line]:
        inner, roomy = width - 2, height >= 24
        command = gauges.command_lines(record, inner, roomy)
        tracking = gauges.tracking_lines(record, history, inner, roomy)
        clearance_height = max(height - len(command) - len(tracking) - 4, 3)
        clearance = gauges.clearance_lines(self._room, record, inner, clearance_height - 3)
        task = [piece(f" {self._task_status} ", "bold")] if self._task_status else []
        margin = f", margin {self._room.arena.safety.margin:g} m" if self._room else ""
        return [
            *framed(f"Clearance{margin}", clearance, width, clearance_height),
            *framed("Command", command, width, len(command) + 2, gauges.filter_status(record)),
            *framed("Tracking", tracking, width, len(tracking) + 2, task),
        ][:height]
