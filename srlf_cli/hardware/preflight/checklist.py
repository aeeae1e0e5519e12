"""One line of the preflight checklist."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from rich.table import Table
from rich.text import Text

from srlf_cli.files.messages import printable
from srlf_cli.flight.errors import FlightError


class Verdict(StrEnum):
    OK = "ok"
    WARN = "warn"  # worth reading, and no reason to stay on the ground
    FAIL = "fail"


_STYLES = {Verdict.OK: "green", Verdict.WARN: "yellow", Verdict.FAIL: "bold red"}


@dataclass(frozen=True)
class Check:
    name: str
    verdict: Verdict
    detail: str  # what was measured and, unless it is fine, what to do

    @property
    def failed(self) -> bool:
        return self.verdict is Verdict.FAIL

    def __rich__(self) -> Table:
        row = Table.grid(padding=(0, 1))
        row.add_column(width=4)
        row.add_column(width=14)
        row.add_column(overflow="fold")
        row.add_row(Text(self.verdict, _STYLES[self.verdict]), Text(printable(self.name)), Text(printable(self.detail)))
        return row


def refuse_failures(checks: Iterable[Check]) -> None:
    failures = [f"{check.name}: {check.detail}" for check in checks if check.failed]
    if failures:
        raise FlightError("\n".join(["Not safe to fly; no motor was started.", *failures]))
