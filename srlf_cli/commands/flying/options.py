"""The flags that several commands share. Only typer is imported, so that `--help` stays quick."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from srlf_cli.files.errors import InputError

SIMULATION, HARDWARE, OUTPUT = "Simulation", "Real flight", "Output"

ArenaName = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="The room: a path, or a name in ./arenas/ or shipped. Default with --sim: lab.yaml."
    ),
]
ActionScale = Annotated[
    str | None,
    typer.Option(
        metavar="SCALE", help="The units of the four actions: physical, normalized, or factors such as 5,5,5,1."
    ),
]
Interface = Annotated[
    str | None,
    typer.Option(
        metavar="NAME|FILE",
        help="The policy's inputs and outputs; `srlf interface` lists the presets. Default: as in the file, or srlf.",
    ),
]
Disturbance = Annotated[
    Literal["none", "uniform", "fan", "worst"],
    typer.Option(help="An unknown acceleration within safety.disturbance.", rich_help_panel=SIMULATION),
]
Sim = Annotated[
    bool, typer.Option("--sim", help="Fly the simulator in place of radio and mocap.", rich_help_panel=SIMULATION)
]
Fast = Annotated[bool, typer.Option("--fast", help="Do not pace it in real time.", rich_help_panel=SIMULATION)]
Seed = Annotated[
    int, typer.Option(metavar="N", help="The same seed gives the same flight.", rich_help_panel=SIMULATION)
]
Uri = Annotated[
    str | None, typer.Option("--uri", metavar="URI", help="In place of drone.uri.", rich_help_panel=HARDWARE)
]
MocapHost = Annotated[
    str | None, typer.Option(metavar="HOST", help="In place of mocap.hostname.", rich_help_panel=HARDWARE)
]
Yes = Annotated[
    bool, typer.Option("--yes", help="Start the motors without asking for confirmation.", rich_help_panel=HARDWARE)
]
Log = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Default: a new time-stamped file in logs/.", rich_help_panel=OUTPUT)
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite the log if it exists.", rich_help_panel=OUTPUT)]
Json = Annotated[
    bool, typer.Option("--json", help="The result as JSON, alone on standard output.", rich_help_panel=OUTPUT)
]
TableFiles = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Write each group's figures to this .csv or .tex file. Repeatable."),
]


def check_flags(sim: bool, simulation_only: dict[str, bool], hardware_only: dict[str, bool]) -> None:
    """Each dict says which of its flags were given. One that is quietly ignored could start real motors."""
    for flag, is_given in (hardware_only if sim else simulation_only).items():
        if is_given and sim:
            raise InputError(f"{flag} names real hardware, which --sim does not use. Drop one of the two.")
        if is_given:
            raise InputError(f"{flag} is for the simulator only. Add --sim, or drop it.")


def arena_name(given: str | None, sim: bool) -> str:
    if given is None and not sim:
        raise InputError("A real flight needs --arena FILE, describing your room. To try the simulator, pass --sim.")
    return "lab.yaml" if given is None else given
