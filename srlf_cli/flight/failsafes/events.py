"""The one table of what can go wrong in flight and what is done about it. docs/failsafes.md mirrors it."""

import math
from enum import IntEnum
from typing import NamedTuple

from srlf_cli.files.messages import printable
from srlf_cli.flight.failsafes.heading_check import MOST_TURN
from srlf_cli.safety.interface import LOST
from srlf_cli.specs.airframes import BRUSHED, BRUSHLESS
from srlf_cli.specs.positioning import LIGHTHOUSE, MOCAP

# The limits that the table quotes.
POSE_GAP, POSE_LOST = MOCAP.hold_after, MOCAP.land_after  # s
ATTITUDE_GAP, ATTITUDE_LOST = 0.25, 3.0  # s
HOLD_BUDGET = 3.0  # s
MISMATCH_DISTANCE = 0.25  # m
MISMATCH_DEGREES = 45.0
MISMATCH_SECONDS = 0.5
OBSTACLE_GAP = 0.15  # s
OBSTACLE_GONE = 1.0  # s
MAX_GROWTH = 0.5  # m; an obstacle that grew for ever would leave nowhere to land
LINK_SILENT = 1.0  # s
TAKEOFF_VOLTS, FLIGHT_VOLTS = BRUSHED.takeoff_volts, BRUSHED.flight_volts
LOW_BATTERY_SECONDS = 2.0
POLICY_STALLED = 0.5  # s
LATE_TICK = 0.09  # s
LATE_TICKS = 10  # of the last TICK_WINDOW
TICK_WINDOW = 20
FROZEN_LOOP = 0.5  # s; the firmware's own setpoint timeout
FALLBACK_SECONDS = 2.0
FAR_OUTSIDE = 0.5  # m
LIFT_OFF_SECONDS = 5.0
START_MISSED = 0.3  # m
CORNERED_SECONDS = 1.0
UNCERTAIN_SECONDS = 1.5  # in which the drone backs away from a surface, if it has the room
LOG_BACKLOG = 5.0  # s

# What is wrong now: an event's name, and the measured value for its message.
Alarms = dict[str, str]


class Action(IntEnum):
    """The worst wins. LAND and CUT are never taken back."""

    NONE = 0
    WARN = 1
    HOLD = 2
    LAND = 3
    CUT = 4


class Event(NamedTuple):
    action: Action
    cause: str
    message: str  # {} is the measured value


EVENTS = {
    "pose_gap": Event(Action.HOLD, f"No usable pose for {POSE_GAP} s", "no usable pose for {}"),
    "pose_lost": Event(
        Action.LAND,
        f"No usable pose for {POSE_LOST} s: missing, late, frozen, not finite, marked as unseen or jumping",
        "no usable pose for {}",
    ),
    "attitude_gap": Event(
        Action.WARN,
        f"Positions are good, but no orientation has been for {ATTITUDE_GAP} s; only positions are forwarded",
        "the orientation has been flipping for {}",
    ),
    "attitude_lost": Event(Action.LAND, f"The same for {ATTITUDE_LOST:g} s", "no usable orientation for {}"),
    "shadow": Event(
        Action.HOLD, f"Lighthouse sees no base station for {LIGHTHOUSE.hold_after:g} s", "no base station for {}"
    ),
    "shadow_long": Event(Action.LAND, f"The same for {LIGHTHOUSE.land_after:g} s", "no base station for {}"),
    "position_uncertain": Event(
        Action.LAND,
        f"For {UNCERTAIN_SECONDS:g} s its position may be out by more than the room that it has",
        "its position may be out by {}, and it has no room for that. Keep two base stations in view",
    ),
    "station_moved": Event(
        Action.LAND,
        "The aircraft's position has jumped while it had base stations in view",
        "its position has jumped, as when a base station is knocked. Set Lighthouse up again in cfclient",
    ),
    "heading_wrong": Event(
        Action.LAND,
        f"In the take-off, the IMU and the poses disagree by over {math.degrees(MOST_TURN):.0f} degrees "
        "about which way the drone moves, or one is a mirror image of the other",
        "{}",
    ),
    "held_too_long": Event(
        Action.LAND, f"Holds add up to {HOLD_BUDGET:g} s with little flight between", "held for {} in all"
    ),
    "estimate_mismatch": Event(
        Action.LAND,
        f"Pose and on-board estimate are {MISMATCH_DISTANCE} m or {MISMATCH_DEGREES:g} degrees apart "
        f"for {MISMATCH_SECONDS} s",
        "the on-board estimate is {} from the pose",
    ),
    "obstacle_lost": Event(
        Action.WARN,
        f"A tracked obstacle has no usable pose for {OBSTACLE_GAP} s; it grows at its `max_speed` from its last place",
        "mocap has lost {}",
    ),
    "obstacle_gone": Event(
        Action.LAND, f"It stays unseen for {OBSTACLE_GONE:g} s, or has grown by {MAX_GROWTH} m", "still no sign of {}"
    ),
    "cornered": Event(
        Action.LAND, f"For {CORNERED_SECONDS:g} s the drone cannot give way to a moving obstacle", "no way to avoid {}"
    ),
    "link_silent": Event(Action.LAND, f"No telemetry for {LINK_SILENT:g} s", "no telemetry for {}"),
    "link_error": Event(Action.LAND, "The link reports an error", "{}"),
    "battery_low": Event(
        Action.LAND,
        f"Under {TAKEOFF_VOLTS} V before take-off, or under {FLIGHT_VOLTS} V (Brushless: {BRUSHLESS.flight_volts} V) "
        f"for {LOW_BATTERY_SECONDS:g} s in flight",
        "the battery reads {}",
    ),
    "policy_slow": Event(
        Action.WARN,
        "A Python policy's answer is not there when the setpoint is due",
        "its answer came too late for this tick, so its last action is flown again",
    ),
    "policy_late": Event(Action.HOLD, "The policy has not answered within its tick", "the policy is late"),
    "policy_stalled": Event(
        Action.LAND, f"It has not answered for {POLICY_STALLED} s", "the policy has not answered for {}"
    ),
    "policy_failed": Event(Action.LAND, "The policy raises, or returns anything but four finite numbers", "{}"),
    "tick_late": Event(Action.WARN, f"Two ticks are over {LATE_TICK} s apart", "{} between ticks"),
    "overrun": Event(
        Action.LAND,
        f"{LATE_TICKS} of the last {TICK_WINDOW} ticks are late, or two are {FROZEN_LOOP} s apart",
        "the loop cannot keep its pace: {}",
    ),
    "tick_failed": Event(Action.LAND, "srlf's own tick has raised an exception, which is a bug", "{}"),
    "filter_fallback": Event(
        Action.LAND, f"The filter stays in fallback for {FALLBACK_SECONDS:g} s", "the filter has been {}"
    ),
    "tube_left": Event(
        Action.WARN,
        "The aircraft is further from its nominal state than the tube allows; the tube is widened",
        "the error is {} of the tube, so the margin was not assured",
    ),
    "tube_lost": Event(
        Action.LAND,
        f"It is {LOST:g} times as far, or has been carried inside the margin",
        "the error is {} of the tube; check the air, the aircraft and safety.disturbance",
    ),
    "out_of_band": Event(
        Action.WARN, "A calibrated aircraft leaves its tube; the filter falls back to that of the whole airframe", "{}"
    ),
    "no_lift_off": Event(
        Action.LAND, f"Still on the ground after {LIFT_OFF_SECONDS:g} s", "still on the ground after {}"
    ),
    "thrust_mismatch": Event(
        Action.LAND,
        "The drone lifts or climbs on a thrust that fits no aircraft of the declared airframe",
        "the aircraft lifts {} times what was declared; check drone.airframe and drone.mass",
    ),
    "start_missed": Event(
        Action.WARN, f"Tracking begins over {START_MISSED} m from the reference", "tracking begins {} from the start"
    ),
    "out_of_bounds": Event(Action.LAND, "The drone's centre is outside the bounds", "{} outside the bounds"),
    "far_outside": Event(Action.CUT, f"It has been seen to travel {FAR_OUTSIDE} m outside", "{} outside the bounds"),
    "tumbled": Event(
        Action.CUT, "The firmware says so, or the poses show the drone upside down and falling", "seen by {}"
    ),
    "locked": Event(Action.CUT, "The firmware has locked the motors", "restart the Crazyflie to unlock it"),
    "fell": Event(
        Action.LAND,
        "The poses show a fall, the drone tumbles or is locked in the air, the link is gone at the end, "
        "or no touchdown is felt",
        "{}",
    ),
    "landing_stuck": Event(
        Action.LAND,
        "A landing finds no clear way down in time",
        "no clear way down, so it sinks slowly onto the best place in reach",
    ),
    "operator_land": Event(Action.LAND, "Ctrl-C, SIGTERM, SIGHUP or the `l` key", "{}"),
    "operator_cut": Event(Action.CUT, "A second Ctrl-C, or the space bar", "{}"),
    "log_lost": Event(Action.LAND, f"The log cannot be written, or is {LOG_BACKLOG:g} s behind", "{}"),
    "display_lost": Event(Action.WARN, "The terminal is stalled or closed, or the dashboard raises", "{}"),
}


def describe(name: str, value: str) -> str:
    """One entry of the log's `event` column."""
    return f"{name}: {EVENTS[name].message.format(printable(value).replace('|', '/'))}"


def describe_error(error: BaseException) -> str:
    """Short enough for a log's cell."""
    return f"{type(error).__name__}: {error}"[:160]
