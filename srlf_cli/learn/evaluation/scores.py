"""A campaign's figures as a table, as JSON and as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

from rich import box
from rich.table import Table
from rich.text import Text

from srlf_cli.files.messages import printable
from srlf_cli.learn.evaluation.campaign import Flight
from srlf_cli.records.cells import inert_text
from srlf_cli.records.intervals import Interval, mean_interval, share_interval
from srlf_cli.records.results import plain

_CAPTION = (
    "Intervals are 95 %, over seeds. Collided: flights with a collision, and the range of its probability. "
    "Least gap: the worst true clearance. Steered: tracking ticks on which the filter intervened."
)


class Score(NamedTuple):
    """All the flights of one policy, filter and disturbance."""

    policy: str
    filter: str
    disturbance: str
    flights: int
    completed: int
    collided: int
    below_margin: int  # flights that came inside the margin
    min_clearance: float
    infeasible_ticks: int
    collision_probability: Interval
    collisions: Interval  # a flight
    rms_error: Interval
    intervention_rate: Interval
    succeeded: int | None  # None unless there is a goal or a course
    time_to_success: Interval
    gates_missed: int


def score(flights: Sequence[Flight]) -> Score:
    collided = sum(flight.collisions > 0 for flight in flights)
    return Score(
        policy=flights[0].policy,
        filter=flights[0].filter,
        disturbance=flights[0].disturbance,
        flights=len(flights),
        completed=sum(flight.completed for flight in flights),
        collided=collided,
        below_margin=sum(flight.below_margin_ticks > 0 for flight in flights),
        min_clearance=min(flight.min_clearance for flight in flights),
        infeasible_ticks=sum(flight.infeasible_ticks for flight in flights),
        collision_probability=share_interval(collided, len(flights)),
        collisions=mean_interval(flight.collisions for flight in flights),
        rms_error=mean_interval(flight.rms_error for flight in flights),
        intervention_rate=mean_interval(flight.intervention_rate for flight in flights),
        succeeded=None
        if all(flight.success is None for flight in flights)
        else sum(bool(flight.success) for flight in flights),
        time_to_success=mean_interval(flight.time_to_success for flight in flights),
        gates_missed=sum(flight.gates_missed or 0 for flight in flights),
    )


def score_table(scores: Sequence[Score], margin: float) -> Table:
    """One block a policy, so that it fits 80 columns whatever the files are called."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, caption=_CAPTION, caption_justify="left")
    table.add_column("Policy\n filter, air", overflow="fold")
    is_task = any(each.succeeded is not None for each in scores)
    aim = ("Success", "Time\ns") if is_task else ("Completed", "RMS error\ncm")
    for heading in (aim[0], "Collided", "Least gap\ncm", aim[1], "Steered\n%"):
        table.add_column(heading, justify="right", no_wrap=True)
    for previous, each in zip([None, *scores], scores, strict=False):
        if previous is None or previous.policy != each.policy:
            table.add_row(Text(printable(each.policy), "bold"))
        chance, good = each.collision_probability, (each.succeeded or 0) if is_task else each.completed
        table.add_row(
            f" {each.filter}, {each.disturbance}",
            Text(f"{good}/{each.flights}", "red" if good < each.flights else ""),
            Text(f"{each.collided} ({100 * chance.low:.0f}-{chance.high:.0%})", "red" if each.collided else ""),
            Text(f"{100 * each.min_clearance:.1f}", _gap_style(each.min_clearance, margin)),
            each.time_to_success.spelled(2) if is_task else each.rms_error.spelled(1, 100),
            each.intervention_rate.spelled(1, 100),
        )
    return table


def _gap_style(clearance: float, margin: float) -> str:
    return "red" if clearance < 0 else "yellow" if clearance < margin else ""


def flights_csv(flights: Sequence[Flight]) -> bytes:
    text = io.StringIO()
    rows = ([inert_text(cell) if isinstance(cell, str) else plain(cell) for cell in flight] for flight in flights)
    csv.writer(text).writerows([Flight._fields, *rows])
    return text.getvalue().encode()
