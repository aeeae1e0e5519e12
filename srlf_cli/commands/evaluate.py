"""`srlf evaluate`."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

import typer

from srlf_cli.commands.flying import options

if TYPE_CHECKING:
    from srlf_cli.arena.schema import Arena
    from srlf_cli.policy.base import LoadedPolicy

_MOST_DRAWN = 100  # flights of a combination whose curves are plotted; every flight has its dot


def _several(metavar: str, what: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{what} Repeat the flag for several.", show_default=False)


def evaluate(
    policy: Annotated[list[str] | None, _several("FILE", "An ONNX or Python policy. Default: sppof.onnx.")] = None,
    arena: Annotated[list[str] | None, _several("FILE", "An arena, or a folder of them. Default: lab.yaml.")] = None,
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
    force: Annotated[bool, typer.Option("--force", help="Overwrite the files that it writes.")] = False,
    interface: options.Interface = None,
    table: options.TableFiles = None,
    logs: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Keep every flight's log in here.")] = None,
) -> None:
    """Compare policies, filters and disturbances over many simulated flights.

    Exits with 1 if any flight collides, ends early, misses a gate or does not reach its goal or the end of its path.

    Example: srlf evaluate --policy sppof.onnx --policy ssacf.onnx --disturbance all --jobs 2
    """
    from rich.console import Console

    from srlf_cli.commands.exits import BAD_ANSWER
    from srlf_cli.files.errors import InputError
    from srlf_cli.files.outputs import check_output, write_file
    from srlf_cli.flight.settings import DisturbanceName, FlightSettings
    from srlf_cli.learn.evaluation import outputs
    from srlf_cli.learn.evaluation.campaign import Case, PackedPolicy, fly_cases
    from srlf_cli.learn.evaluation.scores import flights_csv, score, score_table
    from srlf_cli.records.results import plain
    from srlf_cli.safety.interface import FilterName
    from srlf_cli.safety.plant import Plant
    from srlf_cli.views.trials import score_groups, table_bytes

    filters = _choose("--filter", filter or ["robust"], get_args(FilterName))
    disturbances = _choose("--disturbance", disturbance or ["none"], get_args(DisturbanceName))
    if duration is not None and not 0 < duration < math.inf:
        raise InputError(f"--duration {duration:g}: give a number of seconds above 0.")
    if vary_aircraft and model == "ideal":
        raise InputError("--vary-aircraft needs --model crazyflie: the ideal model has no mass, lag or delay.")
    tables = [(path, "--table", (".csv", ".tex")) for path in table or ()]
    for path, flag, suffixes in ((csv, "--csv", (".csv",)), (plot, "--plot", (".png", ".pdf", ".svg")), *tables):
        if path:
            check_output(path, flag, suffixes, force)
    arenas = _arenas(arena or ["lab.yaml"])
    first = next(iter(arenas))
    policies = _load(policy or ["sppof.onnx"], action_scale, interface, arenas[first])
    settings = FlightSettings(detour=not no_detour, duration=duration, action_scale=action_scale)
    traced = seed + max(_MOST_DRAWN // len(arenas), 1) if plot else 0
    cases = [
        Case(
            room,
            packed,
            replace(settings, plant=Plant(model, room.drone.mass), filter=name, disturbance=air),
            range(seed, seed + seeds),
            vary_aircraft,
            path,
            traced,
            keeps_logs=logs is not None,
        )
        for packed in [PackedPolicy.of(loaded, label) for label, loaded in policies.items()]
        for name, air, (path, room) in product(filters, disturbances, arenas.items())
    ]
    results = fly_cases(cases, jobs, cluster, *([outputs.LogFolder(logs, cases, force).keep] if logs else []))
    flights = [flight for result in results for flight in result.flights]
    scores = [score(list(alike)) for _, alike in groupby(flights, lambda flight: flight[:3])]
    ok, margin = all(flight.ok for flight in flights), arenas[first].safety.margin

    if as_json:
        hashes = {label: loaded.sha256 for label, loaded in policies.items()}
        answer = {"ok": ok, "arena": str(first), "model": model, "margin": margin, "policies": hashes}
        answer |= {"scores": list(map(plain, scores)), "flights": list(map(plain, flights))}
        typer.echo(json.dumps(answer, indent=2, allow_nan=False))
    else:
        Console().print(score_table(scores, margin))
    files = {
        each: table_bytes(score_groups(outputs.grouped_summaries(cases, results)), each.suffix) for each in table or ()
    }
    for path, content in (files | ({csv: flights_csv(flights)} if csv else {})).items():
        write_file(path, content)
        _tell(f"Wrote {path}")
    if plot:
        write_file(plot, outputs.campaign_figure(cases, results, plot.suffix[1:].lower()))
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


def _arenas(names: list[str]) -> "dict[Path, Arena]":
    from srlf_cli.arena.load import load_arena
    from srlf_cli.files.lookup import find_file

    paths = []
    for name in names:
        found = sorted(path for path in Path(name).glob("*.y*ml") if not path.name.endswith(".meta.yaml"))
        paths += found or [find_file(name, "arenas")]
    _tell(f"Arena: {paths[0]}" + f" and {len(paths) - 1} more" * (len(paths) > 1))
    return {path: load_arena(path) for path in paths}


def _load(
    names: list[str], action_scale: str | None, interface: str | None, arena: "Arena"
) -> "dict[str, LoadedPolicy]":
    """By the name given, since several seeds of a system have the same file name."""
    from srlf_cli.arena.room import Room
    from srlf_cli.checks.policy_speed import time_policy
    from srlf_cli.policy.loaded import load_policy

    policies = {name: load_policy(name, action_scale, interface) for name in names}
    for policy in policies.values():
        _tell(f"Policy: {policy.source}, {policy.scale_description}. It {(speed := time_policy(policy, Room(arena)))}.")
        for finding in speed.findings:
            _tell(f"Warning: a real flight would be refused. {finding}")
    return policies


def _tell(text: str) -> None:
    from srlf_cli.files.messages import printable

    typer.echo(printable(text), err=True)
