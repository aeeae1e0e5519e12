"""Playing a log back in the dashboard. The player holds the state; it reads no clock and no keyboard."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from srlf_cli.arena.references import Reference, SampledReference
from srlf_cli.arena.schema import Arena, Bounds
from srlf_cli.files.fields import LARGEST
from srlf_cli.flight.record import Record
from srlf_cli.geometry.vectors import as_vec, clamp
from srlf_cli.records.series import Series
from srlf_cli.records.summary import record_events
from srlf_cli.records.task_judge import TaskJudge
from srlf_cli.views.terminal.dashboard import TRAIL_TICKS, Dashboard

SLOWEST, FASTEST = 1 / 16, 64.0

_SEEK = 5.0  # s
_KEYS = "space pause  , . step  arrows seek  - + speed  p n event  c closest  q quit"
_ROOM_SLACK = 0.5  # m shown round the path where the room is unknown


class Player:
    """`press` and `advance` move through the flight, and `dashboard` shows the current tick."""

    def __init__(self, records: Sequence[Record], arena: Arena | None, name: str, speed: float = 1.0) -> None:
        self._records, self._name, series = records, name, Series(records)
        self._times = [record.t for record in records]
        self._events = [
            (tick, event) for tick, each in enumerate(records) if each.event for event in record_events(each)
        ]
        self._closest, judge, self._task_statuses = series.closest(), TaskJudge(arena), []
        for record in records:
            judge.add(record)
            self._task_statuses.append(judge.status)
        if arena:
            target = _logged_path(series, "target_") if series.has_detour() else None
            self.dashboard = Dashboard(arena, footer=_KEYS, target=target)
        else:
            self.dashboard = Dashboard(
                _room_round(series), footer=_KEYS, target=_logged_path(series, "ref_"), room_known=False
            )
        self.speed, self.paused, self.finished = speed, False, False
        self.tick, self._time = 0, self._times[0]
        self._go_to(0)

    def advance(self, seconds: float) -> None:
        """Let wall-clock time pass. Playing pauses on the last tick."""
        if not self.paused:
            self.seek(self._time + seconds * self.speed)

    def seek(self, time: float) -> None:
        self._go_to(bisect_right(self._times, time) - 1)
        self._time = clamp(time, self._times[0], self._times[-1])

    def press(self, key: str) -> None:
        """A character, or left, right, up, down, home or end."""
        match key.lower():
            case "q":
                self.finished = True
            case " " if self.tick == len(self._times) - 1:
                self.paused = False
                self._go_to(0)
            case " ":
                self.paused = not self.paused
            case "," | ".":
                self._stop_at(self.tick + (1 if key == "." else -1))
            case "left":
                self.seek(self._time - _SEEK)
            case "right":
                self.seek(self._time + _SEEK)
            case "home" | "end":
                self._go_to(0 if key == "home" else len(self._times))
            case "+" | "=" | "up":
                self.speed = min(2 * self.speed, FASTEST)
            case "-" | "down":
                self.speed = max(self.speed / 2, SLOWEST)
            case "n":
                self._stop_at(next((tick for tick, _ in self._events if tick > self.tick), None))
            case "p":
                self._stop_at(next((tick for tick, _ in reversed(self._events) if tick < self.tick), None))
            case "c":
                self._stop_at(self._closest)
            case digit if len(digit) == 1 and digit in "0123456789":
                self._go_to(int(digit) * len(self._times) // 10)
        self._retitle()

    def _stop_at(self, tick: int | None) -> None:
        if tick is not None:
            self.paused = True
            self._go_to(tick)

    def _go_to(self, tick: int) -> None:
        self.tick = min(max(tick, 0), len(self._times) - 1)
        self._time = self._times[self.tick]
        self.paused |= self.tick == len(self._times) - 1
        past_events = self._events[: bisect_left(self._events, (self.tick + 1,))]
        recent = self._records[max(self.tick + 1 - TRAIL_TICKS, 0) : self.tick + 1]
        self.dashboard.jump(recent, (event for _, event in past_events), self._task_statuses[self.tick])
        self._retitle()

    def _retitle(self) -> None:
        state = "playing" if not self.paused else "ended" if self.tick == len(self._times) - 1 else "paused"
        self.dashboard.title = f"{state} x{self.speed:g}  {self._times[-1]:.1f} s long  {self._name}"


def _logged_path(series: Series, prefix: str) -> Reference | None:
    points = series.while_tracking(series.points(prefix))
    points = points[np.isfinite(points).all(axis=1)]
    return SampledReference(np.arange(len(points), dtype=float), points) if len(points) else None


def _room_round(series: Series) -> Arena:
    points = np.concatenate([series.points(), series.points("ref_"), np.zeros((1, 3))])
    points = np.clip(points, -LARGEST / 2, LARGEST / 2)
    low, high = np.nanmin(points, axis=0) - _ROOM_SLACK, np.nanmax(points, axis=0) + _ROOM_SLACK
    return Arena(bounds=Bounds(min=as_vec(low.round(1)), max=as_vec(high.round(1))))
