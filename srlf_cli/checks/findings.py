"""What an arena check reports."""

from dataclasses import dataclass, field
from typing import Literal

from srlf_cli.geometry.vectors import Vec

Severity = Literal["error", "warning"]
Basis = Literal["derived", "sampled"]


@dataclass(frozen=True)
class Finding:
    severity: Severity
    code: str
    basis: Basis  # derived: follows from the numbers in the file. sampled: seen at the points or flights tried
    message: str
    fix: str
    obstacles: tuple[str, ...] = ()
    position: Vec | None = None
    velocity: Vec | None = None

    def __str__(self) -> str:
        return f"{self.message} {self.fix}"


@dataclass
class Report:
    findings: list[Finding] = field(default_factory=list)
    derived: list[str] = field(default_factory=list)  # what was worked out, as sentences
    sampled: list[str] = field(default_factory=list)  # what was only tried

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "warning"]
