"""The figures of a flight. summary.py counts them, and docs/logs.md defines each."""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from srlf_cli.flight.record import Outcome

INCOMPLETE = "incomplete"  # the outcome of a log that ends before the motors stop


class LoggedEvent(NamedTuple):
    t: float
    name: str
    message: str


@dataclass(frozen=True)
class Summary:
    """SI units unless a name says otherwise. NaN or None marks a figure that the log cannot give."""

    outcome: str | None  # an Outcome, or INCOMPLETE
    collisions: int | None  # separate spells with clearance below 0
    min_clearance: float
    min_clearance_t: float
    nearest: str | None  # the surface at the closest approach
    clearance_source: str | None  # "true" path of a simulation, "estimated" in flight, or "computed" from the positions
    margin: float
    below_margin_ticks: int | None
    rms_error: float  # from the reference as written, while tracking
    max_error: float
    intervention_rate: float  # share of tracking ticks on which the filter steered or fell back
    limit_rate: float  # share of tracking ticks on which it only applied an input or speed limit
    infeasible_ticks: int | None
    fallback_ticks: int | None  # infeasible ones included
    min_barrier: float
    max_speed: float
    duration: float
    ticks: int
    track_ticks: int | None
    compute_ms_median: float
    compute_ms_p99: float
    compute_ms_max: float
    interval_ms_max: float
    min_vbat: float
    events: tuple[LoggedEvent, ...]
    event_counts: dict[str, int] | None  # None where the log has no events to give, not even an empty list
    arrived: bool | None = None  # None also for a hover or a lap
    max_push: float = math.nan
    disturbance: float = math.nan
    max_pose_age: float = math.nan
    pose_age_limit: float = math.nan
    thrust_ceiling_s: float = math.nan
    assumptions_held: bool | None = None
    assumptions_broken: tuple[str, ...] = ()  # docs/logs.md lists the names
    tube_use: float = math.nan  # the largest; over 1, the margin was not assured
    disturbance_needed: float = math.nan  # the `safety.disturbance` that would have covered the flight
    unseen_s: float = math.nan  # for which srlf had given up on poses
    gates_passed: int | None = None  # None unless a course or the reference leads through gates
    gates_missed: int | None = None
    success: bool | None = None  # None unless there is a goal or a course
    time_to_success: float = math.nan  # from the hand-over

    @property
    def fell_short(self) -> bool:
        return self.arrived is False or self.success is False or bool(self.gates_missed)

    @property
    def ok(self) -> bool:
        """The flight is known to have run to its end, and to have hit nothing."""
        return self.outcome == Outcome.COMPLETED and self.collisions == 0 and not self.fell_short

    @property
    def failed(self) -> bool:
        """It is known not to have."""
        return self.outcome not in (None, Outcome.COMPLETED) or bool(self.collisions) or self.fell_short

    @property
    def event_total(self) -> int | None:
        return None if self.event_counts is None else sum(self.event_counts.values())

    def as_dict(self) -> dict[str, Any]:
        """Ready for strict JSON: a figure that is not known becomes None."""
        events = None if self.event_counts is None else [event._asdict() for event in self.events]
        figures = asdict(self) | {"events": events, "assumptions_broken": list(self.assumptions_broken)}
        return {"ok": self.ok if self.ok or self.failed else None} | {
            name: plain(each) for name, each in figures.items()
        }


def plain(value: Any) -> Any:
    """Ready for strict JSON: named tuples become objects, and a figure that is not finite None."""
    if hasattr(value, "_asdict"):
        return {name: plain(field) for name, field in value._asdict().items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value
