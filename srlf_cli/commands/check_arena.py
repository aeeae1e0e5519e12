"""`srlf check-arena`."""

from typing import Annotated, Literal

import typer

from srlf_cli.commands.exits import BAD_ANSWER
from srlf_cli.commands.flying import options
from srlf_cli.files.errors import InputError


def check_arena(
    name: Annotated[
        str | None, typer.Argument(metavar="ARENA", help="A path, or a name in ./arenas/ or shipped.")
    ] = None,
    arena: Annotated[str | None, typer.Option(metavar="FILE", help="The arena, as a flag. Default: lab.yaml.")] = None,
    policy: Annotated[
        str | None, typer.Option(metavar="FILE", help="Also try this policy on a hover, and under each disturbance.")
    ] = None,
    action_scale: options.ActionScale = None,
    model: Annotated[
        Literal["crazyflie", "ideal"], typer.Option(help="The aircraft model; ideal is a double integrator.")
    ] = "crazyflie",
    json: Annotated[bool, typer.Option("--json", help="Print the report as one JSON object.")] = False,
    interface: options.Interface = None,
) -> None:
    """Say, before any flight, whether the robust filter can keep its margin in an arena. Exits with 1 on an error.

    Example: srlf check-arena lab.yaml --policy sppof.onnx
    """
    if name is not None and arena is not None and name != arena:
        raise InputError(f"Two arenas were named, {name} and {arena}. Give one.")
    for flag, value in (("--action-scale", action_scale), ("--interface", interface)):
        if value is not None and policy is None:
            raise InputError(f"{flag} describes a policy. Add --policy FILE.")

    from rich.console import Console

    from srlf_cli.arena.load import load_arena
    from srlf_cli.arena.room import Room
    from srlf_cli.checks.arena import full_check
    from srlf_cli.checks.hover import hover_findings
    from srlf_cli.checks.policy_speed import time_policy
    from srlf_cli.checks.rehearsal import rehearse
    from srlf_cli.files.lookup import find_file
    from srlf_cli.flight.settings import FlightSettings
    from srlf_cli.planning.plan import FlightPlan
    from srlf_cli.policy.loaded import load_policy
    from srlf_cli.safety.plant import Plant
    from srlf_cli.views.progress import working
    from srlf_cli.views.terminal.arena_report import ArenaReport

    path = find_file(name or arena or "lab.yaml", "arenas")
    with working("Checking the room"):
        room = Room(load_arena(path))
        network = None if policy is None else load_policy(policy, action_scale, interface)
        plan = FlightPlan(room, Plant(model, room.arena.drone.mass), detour=True)
        check, rehearsals = full_check(plan), []
        if network is not None:
            speed = time_policy(network, room)
            check.sampled.append(f"The policy {speed}.")
            check.findings += speed.findings
            if not speed.findings:
                rehearsals = rehearse(plan, network, FlightSettings(plan.plant))
                check.findings += hover_findings(network, plan)
    report = ArenaReport(path, plan, check, network, rehearsals)
    if json:
        typer.echo(report.as_json())
    else:
        Console().print(report)
    if not report.ok:
        raise typer.Exit(BAD_ANSWER)
