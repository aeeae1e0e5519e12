"""An arena check as a page for the terminal, and as JSON."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from srlf_cli.checks.findings import Finding, Report
from srlf_cli.checks.rehearsal import Rehearsal
from srlf_cli.files.messages import printable
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.base import LoadedPolicy
from srlf_cli.records.results import plain
from srlf_cli.views.summary import counted
from srlf_cli.views.terminal.room_map import RoomMap

_LABELS = "123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"  # one character each, to fit a cell of the map
_STYLES = {"error": "bold red", "warning": "yellow"}


@dataclass(frozen=True)
class ArenaReport:
    path: Path
    plan: FlightPlan
    check: Report
    policy: LoadedPolicy | None
    rehearsals: list[Rehearsal]

    @property
    def ok(self) -> bool:
        return not self.check.errors and all(rehearsal.ok for rehearsal in self.rehearsals)

    def as_json(self) -> str:
        rehearsals = [plain(rehearsal) | {"ok": rehearsal.ok} for rehearsal in self.rehearsals]
        return json.dumps(
            {
                "ok": self.ok,
                "arena": str(self.path),
                "model": self.plan.plant.model,
                "errors": [asdict(finding) for finding in self.check.errors],
                "warnings": [asdict(finding) for finding in self.check.warnings],
                "derived": self.check.derived,
                "sampled": self.check.sampled,
                "policy": None if self.policy is None else str(self.policy.path),
                "rehearsals": rehearsals,
            }
        )

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        findings = list(zip(_LABELS.ljust(len(self.check.findings), "+"), self._ordered(), strict=False))
        marks = [(finding.position, label) for label, finding in findings if finding.position is not None]
        yield Text(f"Arena   {printable(str(self.path))}")
        if self.policy is not None:
            yield Text(
                f"Policy  {printable(str(self.policy.path))}\nActions {printable(self.policy.scale_description)}"
            )
        yield RoomMap(self.plan.room.arena, target=self.plan.target, marks=marks, height=18)
        table = Table.grid(padding=(0, 1))
        table.add_column(no_wrap=True)
        table.add_column()
        for row in self._rows(findings):
            table.add_row(*row)
        yield table
        yield self._verdict()

    def _ordered(self) -> list[Finding]:
        return self.check.errors + self.check.warnings

    def _rows(self, findings: list[tuple[str, Finding]]) -> Iterator[tuple[RenderableType, RenderableType]]:
        for label, finding in findings:
            text = Text.assemble(printable(finding.message), (f" ({finding.basis})\n", "dim"), printable(finding.fix))
            yield Text(f"{label} {finding.severity}", _STYLES[finding.severity]), text
        for heading, sentences in (("derived", self.check.derived), ("sampled", self.check.sampled)):
            for sentence in sentences:
                yield Text(heading, "dim"), Text(sentence)
        for rehearsal in self.rehearsals:
            heading_text = Text("rehearsal", "green" if rehearsal.ok else _STYLES["error"])
            yield heading_text, Text(printable(f"disturbance {rehearsal.disturbance}: {rehearsal}"))

    def _verdict(self) -> Text:
        failed = sum(not rehearsal.ok for rehearsal in self.rehearsals)
        counts = f"{counted(len(self.check.errors), 'error')}, {counted(len(self.check.warnings), 'warning')}"
        counts += f", {counted(failed, 'failed rehearsal')}" if self.rehearsals else ""
        return Text(f"Accepted: {counts}.", "bold green") if self.ok else Text(f"Refused: {counts}.", "bold red")
