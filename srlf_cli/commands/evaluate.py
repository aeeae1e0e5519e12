"""`srlf evaluate`."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

from srlf_cli.commands.flying import options

if TYPE_CHECKING:
    from srlf_cli.policy.loaded import OnnxPolicy


def _several(metavar: str, what: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{what} Repeat the flag for several.", show_default=False)


def evaluate(
    policy: Annotated[list[str] | None, _several("FILE", "An ONNX policy. Default: sppof.onnx.")] = None,
    arena: Annotated[str, typer.Option(metavar="FILE", help="The room and the reference.")] = "lab.yaml",
    filter: Annotated[list[str] | None, _several("NAME", "robust (default), paper, none or all.")] = None,
    disturbance: Annotated[list[str] | None, _several("NAME", "none (default), uniform, fan, worst or all.")] = None,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=100_000, help="Flights of each combination.")] = 20,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The first seed.")] = 0,
    model: Annotated[Literal["crazyflie", "ideal"], typer.Option(help="As in `srlf fly`.")] = "crazyflie",
    vary_aircraft: Annotated[
        bool, typer.Option("--vary-aircraft", help="Draw each seed's aircraft from the range that the filter covers.")
    ] = False,
    no_detour: Annotated[bool, typer.Option("--no-detour", help="Policies see the reference as written.")] = False,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds of tracking. Default: as in `srlf fly`.")
    ] = None,
    action_scale: options.ActionScale = None,
    jobs: Annotated[int, typer.Option(metavar="N", min=1, help="Local cores to use.")] = 1,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Fly on this Dask scheduler.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print scores and flights as one JSON object.")] = False,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write one row a flight to this .csv file.")] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a figure to this .png, .pdf or .svg file.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the --csv and --plot files.")] = False,
    interface: options.Interface = None,
) -> None:
    """Compare policies, filters and disturbances over many simulated flights.

    Exits with 1 if any flight collides, ends early or does not reach the end of its path.

    Example: srlf evaluate --policy sppof.onnx --policy ssacf.onnx --disturbance all --jobs 2
    """
    from rich.console import Console

    from srlf_cli.arena.load import load_arena
    from srlf_cli.commands.exits import BAD_ANSWER
    from srlf_cli.files.errors import InputError
    from srlf_cli.files.lookup import find_file
    from srlf_cli.files.outputs import check_output, write_file
    from srlf_cli.flight.settings import DisturbanceName, FlightSettings
    from srlf_cli.learn.evaluation.campaign import Case, PackedPolicy, fly_cases
    from srlf_cli.learn.evaluation.scores import flights_csv, plain, score, score_table
    from srlf_cli.safety.interface import FilterName
    from srlf_cli.safety.plant import Plant

    filters = _choose("--filter", filter or ["robust"], get_args(FilterName))
    disturbances = _choose("--disturbance", disturbance or ["none"], get_args(DisturbanceName))
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration {duration:g}: give a number of seconds above 0.")
    if vary_aircraft and model == "ideal":
        raise InputError("--vary-aircraft needs --model crazyflie: the ideal model has no mass, lag or delay.")
    for path, flag, suffixes in ((csv, "--csv", (".csv",)), (plot, "--plot", (".png", ".pdf", ".svg"))):
        if path:
            check_output(path, flag, suffixes, force)
    arena_path = find_file(arena, "arenas")
    _tell(f"Arena: {arena_path}")
    room, policies = load_arena(arena_path), _load(policy or ["sppof.onnx"], action_scale, interface)

    plant, seed_range = Plant(model, room.drone.mass), range(seed, seed + seeds)
    grid = [
        FlightSettings(plant, name, not no_detour, duration, action_scale, disturbance=air)
        for name in filters
        for air in disturbances
    ]
    packed = [PackedPolicy.of(loaded, label) for label, loaded in policies.items()]
    results = fly_cases(
        [Case(room, one, each, seed_range, vary_aircraft) for one in packed for each in grid], jobs, cluster
    )

    flights = [flight for result in results for flight in result.flights]
    scores, ok = [score(result.flights) for result in results], all(flight.ok for flight in flights)
    if as_json:
        hashes = {label: loaded.sha256 for label, loaded in policies.items()}
        answer = {"ok": ok, "arena": str(arena_path), "model": model, "margin": room.safety.margin, "policies": hashes}
        answer |= {"scores": list(map(plain, scores)), "flights": list(map(plain, flights))}
        typer.echo(json.dumps(answer, indent=2, allow_nan=False))
    else:
        Console().print(score_table(scores, room.safety.margin))
    if csv:
        write_file(csv, flights_csv(flights))
        _tell(f"Wrote {csv}")
    if plot:
        from srlf_cli.learn.evaluation.campaign_plot import plot_campaign

        write_file(plot, plot_campaign(room, results, plot.suffix[1:].lower()))
        _tell(f"Wrote {plot}")
    if not ok:
        raise typer.Exit(BAD_ANSWER)


def _choose(flag: str, given: list[str], known: Sequence[str]) -> list[Any]:
    from srlf_cli.files.errors import InputError

    names = [name.strip() for text in given for name in text.split(",")]
    for name in names:
        if name not in (*known, "all"):
            raise InputError(f"{flag} {name!r} is not known. Choose from {', '.join(known)} or all.")
    return list(known if "all" in names else dict.fromkeys(names))


def _load(names: list[str], action_scale: str | None, interface: str | None) -> "dict[str, OnnxPolicy]":
    """By the name given, since several seeds of a system have the same file name."""
    from srlf_cli.policy.loaded import load_policy

    policies = {name: load_policy(name, action_scale, interface) for name in names}
    for policy in policies.values():
        _tell(f"Policy: {policy.path}, {policy.scale_description}")
    return policies


def _tell(text: str) -> None:
    from srlf_cli.files.messages import printable

    typer.echo(printable(text), err=True)
