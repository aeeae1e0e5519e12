"""Getting a simulated or a real flight ready to start."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from srlf_cli.arena.room import Room
from srlf_cli.checks.arena import quick_check
from srlf_cli.checks.policy_speed import PolicySpeed
from srlf_cli.commands.flying.session import Flight
from srlf_cli.commands.flying.terminal import Terminal
from srlf_cli.flight.estimation.stream_quality import describe_timing, no_worse_than
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.flight.timed_policy import TimedPolicy, UnawaitedPolicy
from srlf_cli.hardware.addresses import check_positioning
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.observation import Policy
from srlf_cli.policy.python.policy import PythonPolicy
from srlf_cli.policy.watchdog import FLIGHT_LIMIT
from srlf_cli.sim.backend import FaultyPolicy, SimulatedBackend
from srlf_cli.sim.faults import check_faults_apply, parse_fault
from srlf_cli.sim.sensors.recorded_stream import recording_for
from srlf_cli.sim.simulate import build_world
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.views.progress import working

_POLICY_DEADLINE = 2 * FLIGHT_LIMIT  # s of a tick that a real flight waits for an ONNX policy
_PATIENCE_SHARE, _PATIENCE = 1.2, 0.001  # of its usual time, and s more, for a Python one
_LEAST_PATIENCE = 0.003  # s, which a tick has to spare before its setpoint is due


@contextlib.contextmanager
def simulated_flight(
    room: Room,
    policy: Policy,
    settings: FlightSettings,
    terminal: Terminal,
    paced: bool,
    airframe: VehicleParameters | None = None,
    delay: float | None = None,
    speed: PolicySpeed | None = None,
) -> Iterator[Flight]:
    """Reports what the quick arena check and the timing of the policy find, and flies anyway."""
    if room.arena.source.on_board:
        check_positioning(room.arena)
    check_faults_apply(faults := [parse_fault(each) for each in settings.faults], room.arena)
    delivery = None
    if ("station_hidden", 0) in faults:  # as preflight would find
        stream = replace(room.arena.source.stream, one_station=True)
        settings = replace(settings, plant=replace(settings.plant, stream=stream))
    if settings.poses is not None:
        delivery, source = recording_for(room.arena, Path(settings.poses)), room.arena.source
        stream = no_worse_than(delivery.stream, source.worst_stream)
        terminal.say(f"Poses   {settings.poses}: {describe_timing(delivery.stream)}")
        if stream != delivery.stream:
            terminal.say("Preflight would refuse a stream that begins so. The simulator flies anyway.")
        settings = replace(settings, plant=replace(settings.plant, stream=stream))
    with working("Planning"):
        plan = FlightPlan(room, settings.plant, settings.uses_detour)
        errors, slowness = quick_check(plan).errors, speed.findings if speed else []
    for label, finding in (*(("Arena", each) for each in errors), *(("Policy", each) for each in slowness)):
        terminal.say(f"{label} error: {finding}", "red")
    if errors or slowness:
        terminal.say("A real flight would be refused. The simulator flies anyway.")
    world = build_world(plan, settings, airframe, delay, delivery)
    backend = SimulatedBackend(world, settings.plant, paced)
    faulty, alarms = FaultyPolicy(policy, world), backend.injected_alarms
    yield Flight(backend, plan, faulty, settings, lambda: world.aircraft.command, paced, injected_alarms=alarms)


@contextlib.contextmanager
def real_flight(
    room: Room,
    policy: Policy,
    settings: FlightSettings,
    terminal: Terminal,
    confirmed: bool,
    speed: PolicySpeed | None = None,
) -> Iterator[Flight]:
    """Raises FlightError unless the whole checklist passes."""
    from srlf_cli.commands.flying.preflight import cleared_for_flight  # cflib is slow to import

    with cleared_for_flight(room, policy, settings, terminal, confirmed) as (backend, plan, settings):
        if speed and isinstance(policy, PythonPolicy):
            patience = _PATIENCE_SHARE * speed.seconds + _PATIENCE
            timed: TimedPolicy = UnawaitedPolicy(policy, max(patience, _LEAST_PATIENCE))
        else:
            timed = TimedPolicy(policy, _POLICY_DEADLINE)
        with contextlib.closing(timed):
            yield Flight(backend, plan, timed, settings, lambda: backend.aircraft.telemetry.thrust, arm=backend.arm)
