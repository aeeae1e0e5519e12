"""The checks of `srlf doctor`. Unlike preflight, it carries on with whichever half of the lab works."""

import contextlib
from collections.abc import Callable, Generator
from typing import NamedTuple
from urllib.parse import urlparse

from srlf_cli.flight.errors import FlightError
from srlf_cli.hardware.addresses import required_uri
from srlf_cli.hardware.crazyflie import radios
from srlf_cli.hardware.crazyflie.aircraft import Aircraft
from srlf_cli.hardware.preflight.aircraft_checks import check_aircraft, check_radius
from srlf_cli.hardware.preflight.alignment import align_estimator
from srlf_cli.hardware.preflight.axes import run_tilt_test
from srlf_cli.hardware.preflight.checklist import Check, Verdict
from srlf_cli.hardware.preflight.pose_checks import check_tracking
from srlf_cli.hardware.preflight.stages import stream_of
from srlf_cli.hardware.tracking import OnboardTracking, PoseSource, Tracking, pose_source
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.specs.control import VelocityGains
from srlf_cli.specs.positioning import PositionSource, Stream

_CLIENTS = {"motioncapture": "motioncapture", "builtin": "srlf's own client"}


class Findings(NamedTuple):
    """What the checks on paper need to know of the lab."""

    gains: VelocityGains | None = None
    stream: Stream | None = None


def examine(
    plan: FlightPlan,
    ask_to_tilt: Callable[[], None] | None = None,
    record: Callable[[PoseSource], Check] | None = None,
) -> Generator[Check, None, Findings]:
    """No motor turns. With `ask_to_tilt`, which tells the user what to do, the tilt test comes last."""
    arena, source = plan.room.arena, plan.room.arena.source
    aircraft, tracking = Aircraft(required_uri(arena), arena.drone.spec), pose_source(arena)
    yield check_radius(arena.drone.radius, arena.drone.spec)
    with contextlib.ExitStack() as stack:
        tracked = isinstance(tracking, Tracking) and (yield from _examine_mocap(plan, tracking, stack))
        stream = stream_of(tracking, source) if tracked else None
        linked = yield from _examine_aircraft(aircraft, source, stack)
        if linked and isinstance(tracking, OnboardTracking):
            tracking.listen(aircraft.link, aircraft.reports)
            yield align_estimator(aircraft, tracking, arena.drone.mass, source)
            yield from check_tracking(tracking, plan)
            stream = stream_of(tracking, source)
        elif linked and tracked and isinstance(tracking, Tracking):
            yield align_estimator(aircraft, tracking, arena.drone.mass, source)
            yield _tilt_test(aircraft, tracking, ask_to_tilt)
        if record and stream:
            yield record(tracking)
    return Findings(aircraft.gains if linked else None, stream)


def _tilt_test(aircraft: Aircraft, tracking: Tracking, ask_to_tilt: Callable[[], None] | None) -> Check:
    if ask_to_tilt is None:
        return Check("tilt test", Verdict.WARN, "not run. Pass --tilt whenever the rigid body is new or changed.")
    ask_to_tilt()
    return run_tilt_test(aircraft, tracking)


def _examine_mocap(plan: FlightPlan, tracking: Tracking, stack: contextlib.ExitStack) -> Generator[Check, None, bool]:
    try:
        stack.enter_context(tracking)
        tracking.wait_for_bodies()
    except FlightError as error:
        yield Check("mocap", Verdict.FAIL, str(error))
        return False
    mocap, client = tracking.mocap, _CLIENTS[tracking.reader.client]
    yield Check("mocap", Verdict.OK, f"{mocap.type} at {mocap.hostname}, read by {client}")
    yield from check_tracking(tracking, plan)
    for name, pose in sorted(tracking.reader.bodies.items()):
        yield Check("body", Verdict.OK, "{!r} at ({:.3f}, {:.3f}, {:.3f}) m".format(name, *pose.position))
    return True


def _examine_aircraft(
    aircraft: Aircraft, source: PositionSource, stack: contextlib.ExitStack
) -> Generator[Check, None, bool]:
    uri = aircraft.link.uri
    if uri.startswith("usb://"):
        yield Check("cable", Verdict.WARN, "it will do for these checks, but a flight needs a radio:// URI")
    by_radio = uri.startswith("radio://")
    if by_radio:
        dongles = _check_dongles(uri)
        yield dongles
        if dongles.failed:
            return False
    try:
        stack.enter_context(aircraft)
    except FlightError as error:
        yield Check("link", Verdict.FAIL, str(error))
        if by_radio:
            found = ", ".join(radios.scan(uri))
            yield Check("radio scan", Verdict.WARN, f"found {found}" if found else "nothing answers at this address")
        return False
    checks = list(check_aircraft(aircraft, source))
    yield from checks
    # What follows writes parameters, which could harm another airframe or one that is running.
    return not any(check.failed for check in checks if check.name != "battery")


def _check_dongles(uri: str) -> Check:
    try:
        serials = radios.list_dongles()
    except OSError as error:
        return Check("Crazyradio", Verdict.FAIL, f"USB cannot be read ({error}). {radios.usb_advice()}")
    if not serials:
        return Check("Crazyradio", Verdict.FAIL, f"none is plugged in. {radios.usb_advice()}")
    found = ", ".join(f"{index} (serial {serial})" for index, serial in enumerate(serials))
    wanted = urlparse(uri).netloc.upper()
    if wanted not in (*serials, *map(str, range(len(serials)))):
        return Check("Crazyradio", Verdict.FAIL, f"the URI names dongle {wanted}, but those plugged in are {found}.")
    return Check("Crazyradio", Verdict.OK, found)
