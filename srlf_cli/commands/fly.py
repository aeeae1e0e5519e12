"""`srlf fly`."""

import math
from typing import Annotated, Literal

import typer

from srlf_cli.commands.exits import BAD_ANSWER
from srlf_cli.commands.flying import options
from srlf_cli.commands.flying.options import SIMULATION
from srlf_cli.files.errors import InputError


def fly(
    policy: Annotated[
        str,
        typer.Option(
            metavar="FILE",
            help="An ONNX file, which may be in ./policies/ or shipped; or a Python file, such as pid.py[:NAME].",
        ),
    ] = "sppof.onnx",
    arena: options.ArenaName = None,
    action_scale: options.ActionScale = None,
    filter_name: Annotated[
        Literal["robust", "paper", "none"], typer.Option("--filter", help="The safety filter; none needs --sim.")
    ] = "robust",
    no_detour: Annotated[bool, typer.Option("--no-detour", help="Show the policy the reference as written.")] = False,
    duration: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="Seconds of tracking. Default: one lap, the whole path, a task's timeout, or 10 s of hover.",
        ),
    ] = None,
    sim: options.Sim = False,
    fast: options.Fast = False,
    model: Annotated[
        Literal["crazyflie", "ideal"],
        typer.Option(
            help="The aircraft model; ideal is a double integrator with exact state.", rich_help_panel=SIMULATION
        ),
    ] = "crazyflie",
    disturbance: options.Disturbance = "none",
    seed: options.Seed = 0,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME@SECONDS",
            help="Inject a fault, such as pose_lost@8; may be repeated. An unknown name lists them all.",
            rich_help_panel=SIMULATION,
        ),
    ] = None,
    uri: options.Uri = None,
    mocap_host: options.MocapHost = None,
    yes: options.Yes = False,
    log: options.Log = None,
    force: options.Force = False,
    json: options.Json = False,
    interface: options.Interface = None,
    poses: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Give the simulated poses the timing, dropouts and glitches of this recording.",
            rich_help_panel=SIMULATION,
        ),
    ] = None,
) -> None:
    """Take off, follow the arena's reference with a policy behind the safety filter, land, and leave a log.

    In flight, l or Ctrl-C lands; the space bar or a second Ctrl-C cuts the motors.

    Example: srlf fly --policy sppof.onnx --arena lab.yaml --sim
    """
    simulation_only = {
        "--fast": fast,
        "--model ideal": model == "ideal",
        "--disturbance": disturbance != "none",
        "--filter none": filter_name == "none",
        "--fault": bool(fault),
        "--poses": poses is not None,
    }
    options.check_flags(sim, simulation_only, {"--uri": uri is not None, "--mocap-host": mocap_host is not None})
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration {duration:g}: give the seconds of tracking as a number above 0.")
    arena = options.arena_name(arena, sim)

    from srlf_cli.arena.load import load_arena
    from srlf_cli.arena.room import Room
    from srlf_cli.checks.policy_speed import time_policy
    from srlf_cli.commands.flying.ready import real_flight, simulated_flight
    from srlf_cli.commands.flying.session import fly_recorded
    from srlf_cli.commands.flying.terminal import Terminal
    from srlf_cli.files.lookup import find_file
    from srlf_cli.flight.settings import FlightSettings
    from srlf_cli.hardware.addresses import with_addresses
    from srlf_cli.policy.loaded import load_policy
    from srlf_cli.records.log_writer import LogWriter, check_log_path
    from srlf_cli.records.meta import describe_flight
    from srlf_cli.safety.plant import Plant
    from srlf_cli.views.progress import working
    from srlf_cli.views.summary import summary_view

    check_log_path(log, force)
    arena_path, terminal = find_file(arena, "arenas"), Terminal(json)
    with working("Loading"):
        room = Room(with_addresses(load_arena(arena_path), uri, mocap_host))
        network = load_policy(policy, action_scale, interface)
    terminal.say(f"Arena   {arena_path}")
    terminal.say(f"Policy  {network.path}")
    terminal.say(f"Actions {network.scale_description}")
    terminal.say(f"Speed   {(speed := time_policy(network, room))}")
    settings = FlightSettings(
        plant=Plant(model, room.arena.drone.mass),
        filter=filter_name,
        detour=not no_detour,
        duration=duration,
        action_scale=action_scale,
        sim=sim,
        disturbance=disturbance,
        seed=seed,
        faults=tuple(fault or ()),
        poses=poses,
        interface=network.interface_text,
    )
    title = f"{network.path.name}  {arena_path.name}  {filter_name} filter  {'simulated' if sim else 'REAL FLIGHT'}"
    with (
        simulated_flight(room, network, settings, terminal, paced=not fast, speed=speed)
        if sim
        else real_flight(room, network, settings, terminal, confirmed=yes, speed=speed)
    ) as flight:
        flown_arena = flight.plan.room.arena  # a real flight may have raised the radius to the true one
        meta = describe_flight(flown_arena, arena_path, network.source, network.sha256, flight.settings.as_dict())
        writer = LogWriter(log, meta, force)
        flown = fly_recorded(flight, writer, terminal, title)
    terminal.result(summary_view(flown.summary), flown.summary.as_dict() | {"ok": flown.ok, "log": str(writer.path)})
    if not flown.ok:
        raise typer.Exit(BAD_ANSWER)
