"""The checklist before a real flight, from the arena to the confirmation."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena, changed
from srlf_cli.checks.arena import full_check, quick_check
from srlf_cli.checks.policy_speed import time_policy
from srlf_cli.checks.rehearsal import rehearse, rehearse_shaken
from srlf_cli.commands.flying.confirmation import confirm_start
from srlf_cli.commands.flying.terminal import Terminal
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.hardware.addresses import flight_uri
from srlf_cli.hardware.backend import HardwareBackend
from srlf_cli.hardware.preflight.checklist import Check, Verdict, refuse_failures
from srlf_cli.hardware.preflight.stages import check_hardware, stream_of, survey
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy

_SMALLEST_STORED_RADIUS = 0.063  # m


@contextlib.contextmanager
def cleared_for_flight(
    room: Room, policy: Policy, settings: FlightSettings, terminal: Terminal, confirmed: bool
) -> Iterator[tuple[HardwareBackend, FlightPlan, FlightSettings]]:
    """Gives a connected back end that may be armed, and a plan and settings for its gains and stream.

    Raises FlightError.
    """
    room = Room(arena) if (arena := at_true_radius(room.arena, terminal.say)) is not room.arena else room
    uri = flight_uri(arena)
    # What no aircraft or stream could mend is said at once. The whole check waits for their measured figures.
    errors = quick_check(FlightPlan(room, settings.plant, settings.uses_detour)).errors
    _settle((Check("arena", Verdict.FAIL, str(finding)) for finding in errors), terminal)
    backend = HardwareBackend(arena)
    mocap = "" if arena.source.on_board or not arena.mocap else f" and to {arena.mocap.type} at {arena.mocap.hostname}"
    terminal.say(f"Connecting to {uri}{mocap}")
    with backend:
        _settle([check for check in survey(backend) if check.failed], terminal)
        backend.stream = stream_of(backend.tracking, arena.source)
        settings = replace(settings, plant=backend.plant)
        with backend.link_closed():
            plan = _check_on_paper(room, policy, settings, terminal)
        if backend.plant != settings.plant:
            raise FlightError("The aircraft's gains changed during the checks, so no motor was started. Start again.")
        _settle(check_hardware(backend, plan), terminal)
        if not confirmed:
            confirm_start(terminal)
        yield backend, plan, settings


def at_true_radius(arena: Arena, say: Callable[[str], None]) -> Arena:
    """Arenas were once written with a radius that is a little too small. One that is far too small stays an error."""
    drone = arena.drone
    if not _SMALLEST_STORED_RADIUS <= drone.radius < drone.spec.radius:
        return arena
    say(f"Note: drone.radius is {drone.radius:g} m, but this airframe reaches {drone.spec.radius:g} m, which is used.")
    return changed(arena, "drone", radius=drone.spec.radius)


def _check_on_paper(room: Room, policy: Policy, settings: FlightSettings, terminal: Terminal) -> FlightPlan:
    plan = FlightPlan(room, settings.plant, settings.uses_detour)
    stages: list[Callable[[], Iterable[Check]]] = [
        lambda: check_arena_items(plan, settings),
        lambda: [check_policy_speed(policy, room)],
        lambda: check_rehearsals(plan, policy, settings),
    ]
    for stage in stages:
        _settle(stage(), terminal)
    return plan


def check_arena_items(plan: FlightPlan, settings: FlightSettings) -> Iterator[Check]:
    report, arena = full_check(plan), plan.room.arena
    yield from (Check("arena", Verdict.FAIL, str(finding)) for finding in report.errors)
    yield from (Check("arena", Verdict.WARN, str(finding)) for finding in report.warnings)
    if not report.errors:
        yield Check("arena", Verdict.OK, "the arena check found no error")
    for index in plan.room.moving:
        if arena.obstacles[index].body is None:
            name = arena.obstacle_name(index)
            yield Check("arena", Verdict.WARN, f"{name} has no mocap body: it is avoided where its script puts it")
    if settings.filter != "robust":
        yield Check("filter", Verdict.WARN, f"--filter {settings.filter} does not allow for the aircraft's lag")


def check_policy_speed(policy: Policy, room: Room) -> Check:
    speed = time_policy(policy, room)
    return (
        Check("policy", Verdict.FAIL, str(speed.findings[0]))
        if speed.findings
        else Check("policy", Verdict.OK, str(speed))
    )


def check_rehearsals(plan: FlightPlan, policy: Policy, settings: FlightSettings) -> Iterator[Check]:
    shaken = [rehearse_shaken(plan, policy, settings)] if settings.filter == "robust" else []
    for rehearsal in [*rehearse(plan, policy, settings), *shaken]:
        detail = f"disturbance {rehearsal.disturbance}: {rehearsal}"
        if rehearsal.ok:
            yield Check("rehearsal", Verdict.OK, detail)
        else:
            advice = f"Watch it with --sim --disturbance {rehearsal.disturbance}."
            yield Check("rehearsal", Verdict.FAIL, f"{detail}. {'Give it more room.' if rehearsal.shaken else advice}")


def _settle(checks: Iterable[Check], terminal: Terminal) -> None:
    shown = []
    for check in checks:
        terminal.show(check)
        shown.append(check)
    refuse_failures(shown)
