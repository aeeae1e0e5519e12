"""The faults that `--fault NAME@SECONDS` injects."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError


class FaultKind(NamedTuple):
    effect: str
    seconds: float = math.inf  # how long it lasts
    in_srlf: bool = False  # it strikes srlf itself, so the emulator cannot inject it
    needs: str = ""  # a key of _NEEDS, without which it would do nothing


FAULTS = {
    "pose_gap": FaultKind("mocap loses the drone for 0.3 s", seconds=0.3, needs="mocap"),
    "pose_lost": FaultKind("mocap loses the drone for good", needs="mocap"),
    "pose_stall": FaultKind("frames are held up for 0.3 s, and then come all at once", seconds=0.3, needs="mocap"),
    "pose_bunched": FaultKind("frames come in bursts, 0.09 s apart", needs="mocap"),
    "pose_frozen": FaultKind("mocap repeats its last pose", needs="mocap"),
    "pose_nan": FaultKind("mocap reports NaN", needs="mocap"),
    "pose_zeros": FaultKind("mocap reports zeros", needs="mocap"),
    "pose_unseen": FaultKind("mocap reports 9999.999", needs="mocap"),
    "pose_jump": FaultKind("mocap places the drone 0.6 m to one side", needs="mocap"),
    "pose_flip": FaultKind("mocap turns the drone by 180 degrees; at 0, the body was defined so", needs="mocap"),
    "pose_askew": FaultKind("the same by 60 degrees", needs="mocap"),
    "pose_mirrored": FaultKind("mocap's y axis is mirrored, as in a left-handed stream", needs="mocap"),
    "pose_glitch": FaultKind("mocap has the drone upside down for 0.04 s", seconds=0.04, needs="mocap"),
    "pose_tilted": FaultKind("the rigid body is tilted by 3 degrees; at 0, it was defined so", needs="mocap"),
    "shadow": FaultKind("Lighthouse sees no base station for 0.8 s", seconds=0.8, needs="lighthouse"),
    "shadow_long": FaultKind("Lighthouse sees no base station for good", needs="lighthouse"),
    "no_geometry": FaultKind("the aircraft has no geometry for its base stations", needs="lighthouse"),
    "station_hidden": FaultKind("one of the two base stations is hidden for good", needs="lighthouse"),
    "station_moved": FaultKind(
        "the other is knocked, so that it places the drone 0.3 m to one side", needs="lighthouse"
    ),
    "estimate_drift": FaultKind("the on-board estimate drifts away from the poses", needs="mocap"),
    "obstacle_lost": FaultKind("mocap loses every obstacle that has a `body`", needs="body"),
    "obstacle_jump": FaultKind("mocap places each of them 0.6 m to one side", needs="body"),
    "obstacle_unseen": FaultKind("mocap reports 9999.999 for each of them", needs="body"),
    "radio_gap": FaultKind("no packet gets through for 0.3 s", seconds=0.3),
    "radio_outage": FaultKind("no packet gets through for 1.2 s, so the aircraft ends its reports", seconds=1.2),
    "telemetry_lost": FaultKind("the aircraft stops reporting but still obeys"),
    "link_lost": FaultKind("the link dies in both directions"),
    "battery_low": FaultKind("the battery is nearly flat"),
    "strong_thrust": FaultKind(
        "the motors give 1.7 times the thrust, as an undeclared kit does; from power-on", needs="brushed"
    ),
    "motor_blocked": FaultKind(
        "a propeller cannot turn, so a Brushless will not arm, or stops its motors", needs="arming"
    ),
    "push_out": FaultKind("the drone is dragged 0.15 m past the nearest wall and let go"),
    "flyaway": FaultKind("the drone is dragged 1 m past the nearest wall"),
    "tumble": FaultKind("the drone rolls over"),
    "policy_error": FaultKind("the policy raises an exception", in_srlf=True),
    "policy_nan": FaultKind("the policy returns NaN", in_srlf=True),
    "policy_stall": FaultKind("the policy stops answering in time", in_srlf=True),
    "tick_error": FaultKind("srlf's own tick raises an exception, once", in_srlf=True),
    "tick_broken": FaultKind("it raises one at every tick", in_srlf=True),
    "overrun": FaultKind("every tick takes 0.1 s", in_srlf=True),
    "land_key": FaultKind("the operator asks for a landing", in_srlf=True),
    "cut_key": FaultKind("the operator cuts the motors", in_srlf=True),
    "disk_full": FaultKind("the supervisor is told that the log cannot be written", in_srlf=True),
    "display_error": FaultKind("the supervisor is told that the dashboard has failed", in_srlf=True),
}

_NEEDS = {
    "mocap": "it is a fault of mocap, and this arena has `positioning: lighthouse`. Try shadow or telemetry_lost.",
    "lighthouse": "it is a fault of Lighthouse, and this arena uses mocap. Try pose_gap or pose_lost.",
    "body": "no obstacle in this arena follows a mocap body. Give one a `body`.",
    "brushed": "a thrust kit fits only the brushed airframe. Set `drone.airframe: brushed`.",
    "arming": "this arena's airframe is not armed by srlf. Set `drone.airframe: brushless`.",
}


class Fault(NamedTuple):
    name: str
    start: float  # s after take-off begins; 0 is from power-on


def parse_fault(text: str, emulated: bool = False) -> Fault:
    """Read NAME@SECONDS. `emulated` admits only faults of the aircraft and the mocap system. Raises InputError."""
    given, _, seconds = text.partition("@")
    name = given.strip().lower().replace("-", "_")
    names = [known for known, kind in FAULTS.items() if not (emulated and kind.in_srlf)]
    if name in FAULTS and name not in names:
        raise InputError(f"--fault {text}: that fault strikes srlf itself, not the hardware. Use `srlf fly --sim`.")
    if name not in names:
        raise InputError(f"--fault {text}: no such fault. Choose from {', '.join(names)}.")
    try:
        start = float(seconds)
    except ValueError:
        start = math.nan
    if not 0 <= start < math.inf:
        raise InputError(f"--fault {text}: give the seconds after take-off at which it starts, as in {name}@8.")
    return Fault(name, start)


def applicable_faults(arena: Arena) -> list[str]:
    has = {"", arena.positioning, arena.drone.airframe, "arming" * arena.drone.spec.needs_arming}
    has.add("body" * any(obstacle.body for obstacle in arena.obstacles))
    return [name for name, kind in FAULTS.items() if kind.needs in has]


def check_faults_apply(faults: Iterable[Fault], arena: Arena) -> None:
    """Raises InputError for one that could not strike in this arena."""
    for name, _ in faults:
        if name not in applicable_faults(arena):
            raise InputError(f"--fault {name}: {_NEEDS[FAULTS[name].needs]}")


def active_faults(faults: Iterable[Fault], flight_time: float) -> frozenset[str]:
    return frozenset(name for name, start in faults if start <= flight_time + 1e-9 < start + FAULTS[name].seconds)
