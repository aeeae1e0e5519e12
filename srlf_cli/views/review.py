"""What `srlf replay` finds out about its logs, as JSON, for the terminal, and as files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import RenderableType
from rich.text import Text

from srlf_cli.files.messages import printable
from srlf_cli.files.outputs import write_file
from srlf_cli.records.judging import JudgedLog
from srlf_cli.records.log_reader import Log
from srlf_cli.views.compare import comparison_view, differing_settings, short_names
from srlf_cli.views.summary import LEVEL_STYLES, Verdict, counted, summary_view

if TYPE_CHECKING:
    from srlf_cli.records.verify import Verification
    from srlf_cli.views.plots.charts import Flight


_FILTER_CHANGED = (
    "An earlier release flew this log, and the filter has changed since, so a difference is expected and does not "
    "mean that the log is damaged. To verify it, install the release that its metadata names."
)


class Review:
    """Summarises the logs at once. The rest is on request, and only then imports its heavy libraries."""

    def __init__(self, logs: Sequence[Log]) -> None:
        self._logs, self._names = logs, short_names([log.path for log in logs])
        self._judged = [JudgedLog(log) for log in logs]
        self._summaries = [judged.summary() for judged in self._judged]
        self.notes = [judged.notes for judged in self._judged]  # for each log
        self._verifications: list[Verification] = []
        self._flights: list[Flight] = []

    def verify(self, policy_name: str | None) -> bool:
        from srlf_cli.records.verify import verify

        self._verifications = [verify(log, policy_name) for log in self._logs]
        return all(verification.agrees for verification in self._verifications)

    def write_report(self, path: Path) -> None:
        from srlf_cli.views.plots.report import report_html

        write_file(path, report_html(self._plottable(), list(self._checks())).encode())

    def write_figure(self, path: Path) -> None:
        from srlf_cli.views.plots.figure import figure_bytes

        write_file(path, figure_bytes(self._plottable(), path.suffix[1:].lower()))

    def as_dict(self) -> dict[str, Any]:
        """One log's summary, or `flights` and their `differences` for several."""
        flights = [
            summary.as_dict() | {"log": str(log.path), "cut_off": log.cut_line is not None, "notes": notes}
            for log, summary, notes in zip(self._logs, self._summaries, self.notes, strict=True)
        ]
        for flight, verification in zip(flights, self._verifications, strict=False):
            flight["verification"] = verification.as_dict()
        return flights[0] if len(flights) == 1 else {"flights": flights, "differences": self._differences()}

    def views(self) -> Iterator[RenderableType]:
        if len(self._logs) == 1:
            yield summary_view(self._summaries[0])
        else:
            yield comparison_view(
                self._names, self._summaries, self._differences(), all(log.meta for log in self._logs)
            )
        yield from (Text(printable(text), LEVEL_STYLES[level]) for level, text in self._checks())

    def _differences(self) -> dict[str, list[str]]:
        return differing_settings([log.meta for log in self._logs])

    def _checks(self) -> Iterator[Verdict]:
        for name, verification in zip(self._names, self._verifications, strict=False):
            for level, text in _verdicts(verification):
                yield Verdict(level, text if len(self._logs) == 1 else f"{name}: {text}")

    def _plottable(self) -> "list[Flight]":
        from srlf_cli.records.series import Series
        from srlf_cli.views.plots.charts import Flight

        if not self._flights:
            series = (Series(judged.records()) for judged in self._judged)
            self._flights = list(map(Flight, self._names, self._logs, self._summaries, series, self.notes))
        return self._flights


def _verdicts(verification: "Verification") -> list[Verdict]:
    if verification.difference is None:
        how = f"to {verification.largest_gap:.1e}" if verification.largest_gap else "exactly"
        found = [
            Verdict("good", f"Verified: {counted(verification.ticks, 'tick')} agree {how}, with {verification.policy}.")
        ]
    else:
        tick, t, column, logged, again = verification.difference
        where = f"at tick {tick} (t = {t:.2f} s), column {column}"
        found = [Verdict("bad", f"Not verified: {where} is {logged} in the log, but {again} now.")]
    if verification.filter_changed and verification.difference:
        found.append(Verdict("warning", _FILTER_CHANGED))
    if verification.policy_changed:
        found.append(Verdict("warning", f"The policy has changed: {verification.policy} is not the file that flew."))
    if verification.difference and verification.changed_versions:
        found.append(Verdict("warning", f"Changed since the flight: {', '.join(verification.changed_versions)}."))
    return found
