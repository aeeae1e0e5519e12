"""A summary in words, for the terminal and the report."""

import math
from typing import Literal, NamedTuple

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from srlf_cli.files.messages import printable
from srlf_cli.flight.record import Outcome
from srlf_cli.records.assumptions import disturbance_limit
from srlf_cli.records.results import INCOMPLETE, Summary
from srlf_cli.safety.interface import SAFETY_FACTOR

Level = Literal["good", "warning", "bad"]

LEVEL_STYLES: dict[Level, str] = {"good": "bold green", "warning": "bold yellow", "bad": "bold red"}
UNKNOWN = "-"
YES_NO = {True: "yes", False: "no", None: UNKNOWN}

_LONG_NUMBER = 1e12
_EVENTS_SHOWN = 12
_SOURCES = {"true": "on the true path", "estimated": "from the estimate", "computed": "computed from the positions"}
_ENDINGS: dict[str | None, str] = {
    None: "The log does not say how the flight ended",
    Outcome.COMPLETED: "Completed",
    Outcome.ABORTED: "Landed early at the operator's request",
    Outcome.FAILSAFE: "Landed by a failsafe",
    Outcome.MOTORS_CUT: "Motors cut",
    Outcome.FELL: "Fell, or was lost in flight",
    INCOMPLETE: "The log ends before the flight does",
}


class Verdict(NamedTuple):
    level: Level
    text: str


class Figure(NamedTuple):
    label: str
    value: str
    detail: str = ""


def number(value: float, pattern: str, unit: str = "") -> str:
    if not math.isfinite(value):
        return UNKNOWN
    return f"{value:{pattern if abs(value) < _LONG_NUMBER else '.3g'}} {unit}".rstrip()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def verdict(summary: Summary) -> Verdict:
    ending = _ENDINGS.get(summary.outcome) or printable(summary.outcome or "")
    fell_short = summary.fell_short and summary.outcome == Outcome.COMPLETED
    if fell_short:
        missed = f"Landed with {counted(summary.gates_missed or 0, 'gate')} missed"
        aim = "arriving at the reference's end" if summary.success is None else "reaching the goal"
        ending = missed if summary.gates_missed else f"Landed without {aim}"
    if summary.unseen_s > 0 and ending.startswith("Landed"):
        ending = f"Brought down, with no poses for {summary.unseen_s:.1f} s"
    is_bad = summary.collisions or fell_short or summary.outcome in (Outcome.FAILSAFE, Outcome.MOTORS_CUT, Outcome.FELL)
    is_good = summary.ok and not (summary.below_margin_ticks or summary.tube_use > 1)
    return Verdict("bad" if is_bad else "good" if is_good else "warning", f"{ending}; {_safety(summary)}.")


def _safety(summary: Summary) -> str:
    if summary.collisions:
        return counted(summary.collisions, "collision")
    if summary.collisions is None:
        return "clearance was not logged" if math.isnan(summary.min_clearance) else "clearance is known only in part"
    if summary.below_margin_ticks:
        return f"no collision, but inside the margin for {counted(summary.below_margin_ticks, 'tick')}"
    if summary.outcome == INCOMPLETE:
        return "no collision until then"
    if (
        summary.tube_use > 1
        or summary.max_pose_age > summary.pose_age_limit
        or "position" in summary.assumptions_broken
    ):
        return "no collision, but the margin was not assured"
    return "no collision" if math.isnan(summary.margin) else "no collision, margin kept"


def assumptions_verdict(summary: Summary) -> Verdict:
    if summary.assumptions_held is None:
        return Verdict("warning", "Whether the filter's assumptions held is not known.")
    if summary.assumptions_held:
        return Verdict("good", "The filter's assumptions held.")
    causes = {
        "tube": f"the aircraft was {summary.tube_use:.2f} times as far from its nominal path as the tube allows",
        "push": f"a disturbance of {summary.max_push:.2f} m/s^2 is over safety.disturbance",
        "pose_age": f"a pose was {summary.max_pose_age:.2f} s old",
        "thrust": "the thrust stayed at its ceiling",
        "link": "the link failed",
        "position": "positions or headings were missing or wrong",
        "aircraft": "the aircraft did not fly as its airframe does",
        "obstacle": "an obstacle was lost, or left the drone nowhere to go",
        "pace": "srlf missed its ticks",
        "margin": "the margin was lost, for a reason that srlf did not see",
    }
    broken = "; ".join(causes[name] for name in summary.assumptions_broken)
    return Verdict("warning", f"The filter's assumptions did not hold: {broken}.")


def whole(count: int | None) -> str:
    return UNKNOWN if count is None else str(count)


def key_figures(summary: Summary) -> list[Figure]:
    """The same labels in the same order for every flight, so that flights can stand side by side."""
    closest = f"{printable(summary.nearest or '')} at {number(summary.min_clearance_t, '.2f', 's')}".strip()
    inside = "" if summary.below_margin_ticks is None else f"{counted(summary.below_margin_ticks, 'tick')} inside"
    source = _SOURCES.get(summary.clearance_source or "", "")
    allowed = number(disturbance_limit(summary.disturbance), ".2f")
    return [
        Figure("Least clearance", number(summary.min_clearance, ".3f", "m"), closest),
        Figure("Margin", number(summary.margin, ".3f", "m"), inside),
        Figure("Collisions", "unknown" if summary.collisions is None else str(summary.collisions), source),
        Figure("Arrived", YES_NO[summary.arrived]),
        Figure("Success", YES_NO[summary.success]),
        Figure("Time to success", number(summary.time_to_success, ".2f", "s")),
        Figure("Gates passed", whole(summary.gates_passed), f"{whole(summary.gates_missed)} missed"),
        Figure("RMS error", number(summary.rms_error, ".3f", "m"), f"largest {number(summary.max_error, '.3f', 'm')}"),
        Figure(
            "Filter intervened",
            number(100 * summary.intervention_rate, ".1f", "%"),
            f"and {number(100 * summary.limit_rate, '.1f', '%')} only limited",
        ),
        Figure(
            "Infeasible ticks",
            whole(summary.infeasible_ticks),
            f"{whole(summary.fallback_ticks)} in fallback altogether",
        ),
        Figure("Top speed", number(summary.max_speed, ".2f", "m/s")),
        Figure("Duration", number(summary.duration, ".1f", "s"), counted(summary.ticks, "tick")),
        Figure(
            "Tick compute, p99",
            number(summary.compute_ms_p99, ".2f", "ms"),
            f"longest period {number(summary.interval_ms_max, '.0f', 'ms')}",
        ),
        Figure("Lowest battery", number(summary.min_vbat, ".2f", "V")),
        Figure("Tube use", number(100 * summary.tube_use, ".0f", "%"), "the limit is 100 %"),
        Figure(
            "Disturbance needed",
            number(summary.disturbance_needed, ".2f", "m/s^2"),
            f"for a tube {SAFETY_FACTOR:g} times this flight's error",
        ),
        Figure(
            "Largest disturbance",
            number(summary.max_push, ".2f", "m/s^2"),
            f"limit {allowed} for a bound of {number(summary.disturbance, 'g')}",
        ),
        Figure(
            "Oldest pose",
            number(1000 * summary.max_pose_age, ".0f", "ms"),
            f"limit {number(1000 * summary.pose_age_limit, '.0f', 'ms')}",
        ),
        Figure("At the thrust ceiling", number(summary.thrust_ceiling_s, ".2f", "s")),
    ]


def summary_view(summary: Summary) -> RenderableType:
    verdicts = [Text(text, LEVEL_STYLES[level]) for level, text in (verdict(summary), assumptions_verdict(summary))]
    table = Table.grid(padding=(0, 2))
    table.add_column()
    table.add_column(justify="right", style="bold", no_wrap=True)
    table.add_column(style="dim", overflow="fold")
    for figure in key_figures(summary):
        if figure.value != UNKNOWN:
            table.add_row(*map(Text, figure))
    return Group(*verdicts, Padding.indent(table, 2), *_event_lines(summary))


def _event_lines(summary: Summary) -> list[Text]:
    shown = summary.events[:_EVENTS_SHOWN]
    lines = [Text(printable(f"  {t:7.2f} s  {name}{': ' * bool(message)}{message}")) for t, name, message in shown]
    more = (summary.event_total or 0) - len(shown)
    if more:
        lines.append(Text(f"  and {more:,} more in the log's event column", "dim"))
    return [Text("Events", "bold"), *lines] if lines else []
