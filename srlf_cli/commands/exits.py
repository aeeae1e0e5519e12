"""Turning expected errors into a short message and an exit code."""

import functools
from collections.abc import Callable

import typer

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import printable
from srlf_cli.flight.errors import FlightError

BAD_ANSWER = 1  # it ran, and the answer is bad
BAD_USAGE = 2


def with_exit_codes(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(*args: object, **kwargs: object) -> None:
        try:
            command(*args, **kwargs)
        except (InputError, FlightError) as error:
            typer.echo("\n".join(printable(line) for line in f"Error: {error}".split("\n")), err=True)
            raise typer.Exit(BAD_USAGE if isinstance(error, InputError) else BAD_ANSWER) from None

    return run
