"""One tick of a flight. The fields are the log's columns, in order."""

import math
from enum import StrEnum
from typing import NamedTuple

from srlf_cli.arena.room import MovingObstacle

EVENT_SEPARATOR = " | "


class Phase(StrEnum):
    TAKEOFF = "takeoff"
    APPROACH = "approach"  # on the way to the reference's start
    TRACK = "track"  # the only phase in which the policy flies
    HOLD = "hold"  # braking while a fault may still pass
    LAND = "land"
    OFF = "off"  # motors stopped: the last row of a whole log


class Outcome(StrEnum):
    COMPLETED = "completed"
    ABORTED = "aborted"  # the operator asked for a landing
    FAILSAFE = "failsafe"  # a fault forced a landing
    MOTORS_CUT = "motors_cut"
    FELL = "fell"  # the motors stopped in the air without a cut, or srlf lost the aircraft while it flew


class Record(NamedTuple):
    """NaN marks a number that is not known; the log leaves that cell empty."""

    t: float
    phase: str
    x: float
    y: float
    z: float
    vx: float
    vy: float
    vz: float
    yaw: float
    ref_x: float
    ref_y: float
    ref_z: float
    ref_vx: float
    ref_vy: float
    ref_vz: float
    ref_yaw: float
    target_x: float
    target_y: float
    target_z: float
    target_vx: float
    target_vy: float
    target_vz: float
    target_yaw: float
    policy_ax: float
    policy_ay: float
    policy_az: float
    policy_yaw_rate: float
    ax: float
    ay: float
    az: float
    cmd_vx: float
    cmd_vy: float
    cmd_vz: float
    cmd_yaw_rate: float
    barrier: float
    clearance: float
    nearest: str
    filter: str
    event: str  # "name: message" for each event that began on this tick, joined by EVENT_SEPARATOR
    compute_ms: float = math.nan
    pose_age: float = math.nan
    vbat: float = math.nan
    true_x: float = math.nan
    true_y: float = math.nan
    true_z: float = math.nan
    true_clearance: float = math.nan  # least on the true path since the last tick; the floor counts in `track` only
    link_age: float = math.nan  # s since the aircraft last reported
    interval_ms: float = math.nan  # since the previous tick began
    outcome: str = ""  # an Outcome, on the last row only
    movers: tuple[MovingObstacle, ...] = ()
    inputs: str = ""  # whatever else the tick consumed, so that `replay --verify` can run it again
    qx: float = math.nan  # the attitude, body to world
    qy: float = math.nan
    qz: float = math.nan
    qw: float = math.nan
    rate_x: float = math.nan  # rad/s about the body's axes
    rate_y: float = math.nan
    rate_z: float = math.nan
    thrust: float = math.nan  # the firmware's latest thrust command
    push: float = math.nan  # m/s^2; the largest acceleration along an axis that the filter's model does not explain
    arrived: str = ""  # "true" or "false", on the last row of a flight whose reference has an end
    tube_use: float = math.nan  # the distance from the nominal state, as a share of the tube
    disturbance_needed: float = math.nan  # m/s^2 of `safety.disturbance` that cover it, with a factor of safety

    @property
    def judged_clearance(self) -> float:
        """The true one where the log has it, else the estimate's."""
        return self.clearance if math.isnan(self.true_clearance) else self.true_clearance

    @property
    def flown_position(self) -> tuple[float, float, float]:
        """The true one where the log has it, else the estimate."""
        return (self.x, self.y, self.z) if math.isnan(self.true_x) else (self.true_x, self.true_y, self.true_z)


# A log of an earlier release lacks some or all of these columns, and is whole without them.
LATER_COLUMNS = Record._fields[Record._fields.index("inputs") + 1 :]
