"""All that a tick consumes. Each field is in the tick's Record, so that a log can be flown again."""

import math
import re
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from srlf_cli.arena.room import MovingObstacle
from srlf_cli.files.errors import InputError
from srlf_cli.flight.failsafes.events import EVENTS, POSE_GAP, Alarms
from srlf_cli.flight.record import Record
from srlf_cli.geometry.vectors import Vec

# Notes that are not events.
POSE_FAULT = "pose_fault"  # why the pose guard is rejecting poses
SOLVER_INTERRUPTED = "solver_interrupted"
UNLIT = "unlit"  # s for which the aircraft's own poses have rested on its IMU alone
UNCERTAINTY = "uncertainty"  # m by which they may be out beyond the usual
_RETIRED = ("link_failing", "handed_over")  # events that a stored log may have


class Inputs(NamedTuple):
    time: float  # s since the first tick
    position: Vec
    velocity: Vec
    yaw: float
    moving_obstacles: tuple[MovingObstacle, ...]
    pose_age: float
    link_age: float
    vbat: float
    interval_ms: float  # NaN on the first tick
    notes: Alarms  # what the other fields cannot show: alarms raised outside the tick, and the notes above
    orientation: tuple[float, float, float, float] = (math.nan,) * 4  # x y z w, body to world; NaN if unknown
    rates: Vec = (math.nan,) * 3  # rad/s about the body's axes; NaN if unknown
    thrust: float = math.nan  # the firmware's latest thrust command

    @property
    def is_blind(self) -> bool:
        """The state is a guess, since no pose has come lately."""
        return self.pose_age > POSE_GAP

    @property
    def measurement_age(self) -> float:
        """Seconds since the position was last measured. In an occlusion poses keep coming, but nothing is measured."""
        return self.pose_age + float(self.notes.get(UNLIT, 0.0))

    @property
    def uncertainty(self) -> float:
        return float(self.notes.get(UNCERTAINTY, 0.0))


def encode_notes(notes: Alarms) -> str:
    """As a URL's query, which holds no character that a spreadsheet would split a cell on."""
    return urlencode(notes, errors="replace") if notes else ""


def logged_inputs(record: Record) -> Inputs:
    """Raises InputError."""
    notes = dict(parse_qsl(record.inputs, keep_blank_values=True)) if record.inputs else {}
    for name in notes:
        if name not in EVENTS and name not in (POSE_FAULT, SOLVER_INTERRUPTED, UNLIT, UNCERTAINTY, *_RETIRED):
            raise InputError(
                f"At t = {record.t:g} s the `inputs` column names {name!r}, which this srlf does not know. "
                "Use the log as it was written, with the version that wrote it or a later one."
            )
        if name in (UNLIT, UNCERTAINTY) and not re.fullmatch(r"\d+(\.\d+)?", notes[name]):
            raise InputError(
                f"At t = {record.t:g} s the `inputs` column has {notes[name]!r} for {name}, which is not a number."
            )
    position, velocity = (record.x, record.y, record.z), (record.vx, record.vy, record.vz)
    health = (record.pose_age, record.link_age, record.vbat, record.interval_ms)
    attitude = (record.qx, record.qy, record.qz, record.qw), (record.rate_x, record.rate_y, record.rate_z)
    return Inputs(record.t, position, velocity, record.yaw, record.movers, *health, notes, *attitude, record.thrust)
