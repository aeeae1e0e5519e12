"""The commands of `srlf`."""

import io
import sys
from typing import Annotated

import typer

from srlf_cli import __version__
from srlf_cli.commands.calibrate import calibrate
from srlf_cli.commands.check_arena import check_arena
from srlf_cli.commands.doctor import doctor
from srlf_cli.commands.emulate import emulate
from srlf_cli.commands.evaluate import evaluate
from srlf_cli.commands.exits import with_exit_codes
from srlf_cli.commands.export import export
from srlf_cli.commands.fly import fly
from srlf_cli.commands.help import Command, Group
from srlf_cli.commands.interface import interface
from srlf_cli.commands.replay import replay
from srlf_cli.commands.train import train

app = typer.Typer(cls=Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"srlf {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Fly a Crazyflie with a learned policy behind a safety filter.

    Example: srlf fly --policy sppof.onnx --arena lab.yaml --sim
    """


for _command in (fly, replay, check_arena, doctor, calibrate, emulate, train, export, interface, evaluate):
    app.command(cls=Command)(with_exit_codes(_command))


def run() -> None:
    # A pipe on Windows has a narrow encoding, which must not turn an obstacle's name into a crash.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    app()
