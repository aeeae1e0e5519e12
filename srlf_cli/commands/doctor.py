"""`srlf doctor`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from srlf_cli.commands.exits import BAD_ANSWER
from srlf_cli.commands.flying import options
from srlf_cli.files.errors import InputError

if TYPE_CHECKING:
    from srlf_cli.arena.schema import Arena
    from srlf_cli.hardware.preflight.checklist import Check
    from srlf_cli.hardware.tracking import PoseSource
    from srlf_cli.planning.plan import FlightPlan
    from srlf_cli.policy.observation import Policy

_TILT_PROMPT = "\nPick the drone up. Hold it nose down by 30 degrees for a second, then leaning to one side.\n"


def doctor(
    arena: Annotated[
        str, typer.Option(metavar="FILE", help="The room: a path, or a name in ./arenas/ or shipped.")
    ] = "lab.yaml",
    policy: Annotated[str | None, typer.Option(metavar="FILE", help="Also time and rehearse this policy.")] = None,
    action_scale: options.ActionScale = None,
    uri: options.Uri = None,
    mocap_host: options.MocapHost = None,
    tilt: Annotated[
        bool, typer.Option("--tilt", help="Compare mocap attitude with the IMU while you tilt the drone.")
    ] = False,
    obstacles: Annotated[
        bool, typer.Option("--obstacles", help="Only print the other mocap bodies, as an arena's `obstacles`.")
    ] = False,
    interface: options.Interface = None,
    save_poses: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record the stream to this new CSV file, for `--poses`.")
    ] = None,
    seconds: Annotated[
        float, typer.Option(min=1, max=3600, metavar="S", help="With --save-poses: how long to record.")
    ] = 30.0,
) -> None:
    """Check radio, aircraft, positioning and arena with the motors off, for setting up a lab.

    Example: srlf doctor --arena lab.yaml --tilt
    """
    from srlf_cli.arena.load import load_arena
    from srlf_cli.files.lookup import find_file
    from srlf_cli.files.messages import printable
    from srlf_cli.hardware.addresses import with_addresses
    from srlf_cli.hardware.preflight.stream_report import check_recording_path
    from srlf_cli.policy.loaded import load_policy

    if save_poses is not None:
        check_recording_path(save_poses)
    path = find_file(arena, "arenas")
    lab = with_addresses(load_arena(path), uri, mocap_host)
    typer.echo(printable(f"Arena   {path}"), err=obstacles)
    if lab.source.on_board and (obstacles or tilt or save_poses):
        raise InputError("--obstacles, --tilt and --save-poses are for mocap, and this arena uses Lighthouse.")
    if obstacles:
        _print_obstacles(lab)
        return
    network = None if policy is None else load_policy(policy, action_scale, interface)
    if network:
        typer.echo(printable(f"Policy  {network.path}"))
        typer.echo(printable(f"Actions {network.scale_description}"))
    if failures := _show_checks(lab, network, tilt, save_poses, seconds):
        typer.echo(f"\n{failures} to put right before flying.")
        raise typer.Exit(BAD_ANSWER)
    typer.echo("\nNo check failed.")


def _show_checks(arena: "Arena", policy: "Policy | None", tilt: bool, save: Path | None, seconds: float) -> int:
    """Returns how many failed."""
    from rich.console import Console

    from srlf_cli.arena.room import Room
    from srlf_cli.commands.flying.preflight import at_true_radius
    from srlf_cli.hardware.preflight.doctor import examine
    from srlf_cli.hardware.preflight.stream_report import record_stream
    from srlf_cli.planning.plan import FlightPlan
    from srlf_cli.safety.plant import Plant

    room, plant = Room(at_true_radius(arena, typer.echo)), Plant(mass=arena.drone.mass)
    ask_to_tilt = (lambda: typer.echo(_TILT_PROMPT)) if tilt else None

    def record(source: "PoseSource") -> "Check":
        assert save is not None
        typer.echo(f"\nRecording for {seconds:g} s. Carry the drone round the room, to catch its glitches too.\n")
        return record_stream(source, seconds, save)

    def checks() -> Iterator["Check"]:
        gains, stream = yield from examine(FlightPlan(room, plant, True), ask_to_tilt, record if save else None)
        measured = Plant(plant.model, plant.mass, gains or plant.gains, stream)
        yield from _paper_checks(FlightPlan(room, measured, detour=True), policy)

    console, failures = Console(highlight=False), 0
    for check in checks():
        console.print(check)
        failures += check.failed
    return failures


def _paper_checks(plan: "FlightPlan", policy: "Policy | None") -> Iterator["Check"]:
    from srlf_cli.commands.flying.preflight import check_arena_items, check_policy_speed, check_rehearsals
    from srlf_cli.flight.settings import FlightSettings

    settings = FlightSettings(plant=plan.plant)
    yield from check_arena_items(plan, settings)
    if policy:
        yield (speed := check_policy_speed(policy, plan.room))
        yield from () if speed.failed else check_rehearsals(plan, policy, settings)


def _print_obstacles(arena: "Arena") -> None:
    from srlf_cli.hardware.addresses import required_mocap
    from srlf_cli.hardware.mocap.survey import as_obstacles, see_bodies

    mocap = required_mocap(arena)
    typer.echo(as_obstacles(see_bodies(mocap), mocap.body), nl=False)
