"""`srlf replay`."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from srlf_cli.commands.flying import options

if TYPE_CHECKING:
    from srlf_cli.records.log_reader import Log


def replay(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG", help="A flight log, or several to compare.", readable=False)
    ],
    arena: Annotated[
        str | None, typer.Option(metavar="FILE", help="The room, instead of the one in the log's metadata.")
    ] = None,
    summary: Annotated[bool, typer.Option("--summary", help="Print the summary without playing.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an interactive report to this .html file.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a figure to this .png, .pdf or .svg file.")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Run the logged inputs through today's policy and filter, and compare.")
    ] = False,
    policy: Annotated[
        str | None, typer.Option(metavar="FILE", help="With --verify: where the policy is now, or a Python one to run.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="FACTOR", help="Play this many times faster than the flight.")] = 1.0,
    group_by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SETTING",
            help="Group the logs by a setting, such as filter or margin. Repeatable. Default: policy.",
        ),
    ] = None,
    table: options.TableFiles = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite the --table files.")] = False,
) -> None:
    """Play, summarise, plot, verify or compare flight logs.

    Example: srlf replay logs/run.csv --report run.html
    """
    from rich.console import Console

    from srlf_cli.commands.exits import BAD_ANSWER
    from srlf_cli.files.messages import printable
    from srlf_cli.files.outputs import check_output
    from srlf_cli.views.progress import working
    from srlf_cli.views.review import Review

    for each in table or ():
        check_output(each, "--table", (".csv", ".tex"), force)
    _check_options(report, plot, policy is not None and not verify, speed)
    with working("Reading"):
        opened, console = _open(logs, arena), Console()
        review = Review(opened, group_by or ())
    for note in (note for notes in review.notes for note in notes):
        typer.echo(printable(f"Note: {note}"), err=True)
    with working("Verifying"):
        agrees = review.verify(policy) if verify else True
    wants_only_results = summary or as_json or report or plot or table or verify or len(opened) > 1
    if not wants_only_results and sys.stdin.isatty() and sys.stdout.isatty() and not console.is_dumb_terminal:
        from srlf_cli.views.terminal.playback import play

        play(opened[0], speed, console)
    for path, write in (
        (report, review.write_report),
        (plot, review.write_figure),
        *((each, review.write_table) for each in table or ()),
    ):
        if path:
            with working("Drawing"):
                write(path)
            typer.echo(printable(f"Wrote {path}"), err=True)
    if as_json:
        typer.echo(json.dumps(review.as_dict(), indent=2, allow_nan=False))
    else:
        console.print(*review.views(), sep="\n")
    if not agrees:
        raise typer.Exit(BAD_ANSWER)


def _check_options(report: Path | None, plot: Path | None, idle_policy: bool, speed: float) -> None:
    """The suffixes also keep a slip of the hand, as in `--report a.csv b.csv`, from overwriting a log."""
    from srlf_cli.files.errors import InputError

    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {report}: the name must end in .html, as in --report run.html.")
    if plot and plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot {plot}: the name must end in .png, .pdf or .svg, as in --plot run.pdf.")
    if idle_policy:
        raise InputError("--policy is used only with --verify. Add --verify, or leave it out.")
    if not 0 < speed <= 1000:
        raise InputError(f"--speed {speed:g}: give a number above 0 and up to 1000, such as 0.5 or 4.")


def _open(paths: list[Path], arena_name: str | None) -> "list[Log]":
    from srlf_cli.arena.load import load_arena
    from srlf_cli.files.lookup import find_file
    from srlf_cli.files.messages import printable
    from srlf_cli.records.log_reader import Log

    arena = None
    if arena_name is not None:
        arena_path = find_file(arena_name, "arenas")
        typer.echo(printable(f"Arena: {arena_path}"), err=True)
        arena = load_arena(arena_path)
    return [Log(path, arena) for path in paths]
