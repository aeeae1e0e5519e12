"""A flight in a few figures. docs/logs.md says how each is counted."""

import math
from collections import Counter
from collections.abc import Collection, Iterable

from srlf_cli.arena.schema import Arena
from srlf_cli.flight.failsafes.events import POSE_LOST
from srlf_cli.flight.record import EVENT_SEPARATOR, Outcome, Phase, Record
from srlf_cli.records.assumptions import Assumptions
from srlf_cli.records.results import INCOMPLETE, LoggedEvent, Summary
from srlf_cli.records.task_judge import TaskJudge
from srlf_cli.safety.interface import Status

MAX_EVENTS = 200  # listed one by one; `event_counts` counts them all

FALLBACKS = frozenset(status.value for status in Status if status.is_fallback)
INTERVENTIONS = FALLBACKS | {Status.ACTIVE.value}

# All that a summary reads, so that a long log can skip the rest.
SUMMARY_COLUMNS = (
    *("t", "phase", "x", "y", "z", "vx", "vy", "vz", "ref_x", "ref_y", "ref_z", "true_x", "true_y", "true_z"),
    *("barrier", "clearance", "true_clearance", "nearest", "filter", "event", "outcome"),
    *("compute_ms", "interval_ms", "vbat", "arrived", "push", "pose_age", "thrust", "tube_use", "disturbance_needed"),
)

_TRACK = Phase.TRACK.value
_BINS_PER_E_FOLD = 100  # timing percentiles are good to 1 %


def tracking_error(record: Record) -> float:
    """Distance from the reference as written: of the true position where the log has it, else of the estimate."""
    return math.dist(record.flown_position, (record.ref_x, record.ref_y, record.ref_z))


def record_events(record: Record) -> list[LoggedEvent]:
    parts = (text.partition(":") for text in record.event.split(EVENT_SEPARATOR) if text.strip())
    return [LoggedEvent(record.t, name.strip(), message.strip()) for name, _, message in parts]


class SummaryBuilder:
    """Summarises a flight tick by tick, in constant memory. NaN fails every comparison, so unknowns drop out."""

    def __init__(
        self, margin: float = math.nan, arena: Arena | None = None, columns: Collection[str] = Record._fields
    ) -> None:
        """`arena` gives the margin, and the bounds that the filter assumed. `columns` are those that the log has."""
        self._margin, self._columns = arena.safety.margin if arena else margin, columns
        self._assumptions, self._task = Assumptions(arena), TaskJudge(arena)
        self._arrived: bool | None = None
        self._lacks_clearance = self._lacks_phase = False
        self._start = self._end = math.nan
        self._outcome = INCOMPLETE if "outcome" in columns else None
        self._closest: Record | None = None
        self._min_clearance = self._min_barrier = self._min_vbat = math.inf
        self._max_error = self._max_speed = self._max_compute = self._max_interval = -math.inf
        self._colliding = False
        self._collisions = self._below_margin = self._errors = 0
        self._squared_error = self._unseen = 0.0
        self._statuses: Counter[str] = Counter()
        self._track_statuses: Counter[str] = Counter()
        self._compute_bins: Counter[int] = Counter()
        self._events: list[LoggedEvent] = []
        self._event_counts: Counter[str] = Counter()

    def add(self, record: Record) -> None:
        if not self._statuses:
            self._start = self._end = record.t
        self._assumptions.add(record, record.t - self._end)
        if record.pose_age > POSE_LOST:
            self._unseen += record.t - self._end
        self._end = record.t
        self._statuses[record.filter] += 1
        self._add_clearance(record)
        self._add_health(record)
        self._task.add(record)
        if record.phase == _TRACK:
            self._add_tracking(record)
        elif not record.phase:
            self._lacks_phase = True
        if record.event:
            events = record_events(record)
            self._events += events[: MAX_EVENTS - len(self._events)]
            self._event_counts.update(event.name for event in events)
        if record.outcome:
            self._outcome = str(record.outcome)
        if record.arrived:
            self._arrived = record.arrived == "true"

    def _add_clearance(self, record: Record) -> None:
        if record.pose_age > POSE_LOST and math.isnan(record.true_clearance):  # its clearance is a guess
            return
        clearance = record.judged_clearance
        if clearance < self._min_clearance:
            self._min_clearance, self._closest = clearance, record
        if clearance < self._margin:
            self._below_margin += 1
        if clearance < 0 and not self._colliding:
            self._collisions += 1
            self._colliding = True
        elif clearance >= 0:
            self._colliding = False
        elif math.isnan(clearance):
            self._lacks_clearance = True
        if record.barrier < self._min_barrier:
            self._min_barrier = record.barrier

    def _add_tracking(self, record: Record) -> None:
        self._track_statuses[record.filter] += 1
        error = tracking_error(record)
        if error >= 0:
            self._errors += 1
            self._squared_error += error * error
            if error > self._max_error:
                self._max_error = error

    def _add_health(self, record: Record) -> None:
        speed = math.hypot(record.vx, record.vy, record.vz)
        if speed > self._max_speed:
            self._max_speed = speed
        if record.vbat < self._min_vbat:
            self._min_vbat = record.vbat
        if record.interval_ms > self._max_interval:
            self._max_interval = record.interval_ms
        if 0 < record.compute_ms < math.inf:
            self._compute_bins[math.floor(math.log(record.compute_ms) * _BINS_PER_E_FOLD)] += 1
            if record.compute_ms > self._max_compute:
                self._max_compute = record.compute_ms

    def summary(self, computed: bool = False, partial: bool = False) -> Summary:
        """Clearances may have been `computed` after the flight, and `partial`: without some of the obstacles."""
        closest, knows_filter = self._closest, bool(self._statuses) and not self._statuses[""]
        source = (
            "computed" if computed else "estimated" if not closest or math.isnan(closest.true_clearance) else "true"
        )
        # Without the truth, nothing is known of a stretch without poses, nor of what a falling drone hits.
        saw_all = source == "true" or not (self._unseen or self._outcome in (Outcome.FELL, Outcome.MOTORS_CUT))
        knows_clearance = closest is not None and saw_all and not (self._lacks_clearance or partial)
        return Summary(
            outcome=self._outcome,
            collisions=_count(self._collisions, knows_clearance),
            min_clearance=_seen(self._min_clearance),
            min_clearance_t=closest.t if closest else math.nan,
            nearest=closest.nearest or None if closest else None,
            clearance_source=source if closest else None,
            margin=self._margin,
            below_margin_ticks=_count(self._below_margin, knows_clearance and not math.isnan(self._margin)),
            rms_error=math.sqrt(self._squared_error / self._errors) if self._errors else math.nan,
            max_error=_seen(self._max_error),
            intervention_rate=self._track_share(INTERVENTIONS),
            limit_rate=self._track_share([Status.LIMIT]),
            infeasible_ticks=_count(self._statuses[Status.INFEASIBLE], knows_filter),
            fallback_ticks=_count(sum(self._statuses[status] for status in FALLBACKS), knows_filter),
            min_barrier=_seen(self._min_barrier),
            max_speed=_seen(self._max_speed),
            duration=self._end - self._start,
            ticks=self._statuses.total(),
            track_ticks=_count(self._track_statuses.total(), not self._lacks_phase),
            compute_ms_median=self._compute_percentile(0.5),
            compute_ms_p99=self._compute_percentile(0.99),
            compute_ms_max=_seen(self._max_compute),
            interval_ms_max=_seen(self._max_interval),
            min_vbat=_seen(self._min_vbat),
            events=tuple(self._events),
            event_counts=dict(self._event_counts) if "event" in self._columns else None,
            arrived=self._arrived,
            unseen_s=self._unseen if "pose_age" in self._columns else math.nan,
            **self._task.figures(),
            **self._assumptions.figures(self._event_counts, self._outcome, self._below_margin > 0),
        )

    def _track_share(self, statuses: Iterable[str]) -> float:
        known = self._track_statuses.total() - self._track_statuses[""]
        return sum(self._track_statuses[status] for status in statuses) / known if known else math.nan

    def _compute_percentile(self, share: float) -> float:
        remaining = share * self._compute_bins.total()
        for index, count in sorted(self._compute_bins.items()):
            remaining -= count
            if remaining <= 0:
                return min(math.exp(index / _BINS_PER_E_FOLD) * (1 + 1 / _BINS_PER_E_FOLD), self._max_compute)
        return math.nan


def summarise(records: Iterable[Record], margin: float = math.nan, arena: Arena | None = None) -> Summary:
    """`arena` gives the margin and the filter's bounds. With neither, what rests on them is unknown."""
    builder = SummaryBuilder(margin, arena)
    for record in records:
        builder.add(record)
    return builder.summary()


def _seen(extreme: float) -> float:
    return extreme if math.isfinite(extreme) else math.nan


def _count(seen: int, saw_every_tick: bool) -> int | None:
    """Some are some, but none among a part of the ticks says nothing."""
    return seen if seen or saw_every_tick else None
