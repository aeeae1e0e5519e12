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
from srlf_cli.records.results import plain
from srlf_cli.views.compare import MOST_SIDE_BY_SIDE, comparison_view, differing_settings, overall_verdict, short_names
from srlf_cli.views.summary import LEVEL_STYLES, Verdict, counted, summary_view, verdict
from srlf_cli.views.trials import GroupScore, by_group, group_names, score_groups, score_view, table_bytes

if TYPE_CHECKING:
    from srlf_cli.records.verify import Verification
    from srlf_cli.views.plots.charts import Flight


_MOST_LISTED = 10
_FILTER_CHANGED = (
    "An earlier release flew this log, and the filter has changed since, so a difference is expected and does not "
    "mean that the log is damaged. To verify it, install the release that its metadata names."
)


class Review:
    """Summarises the logs at once. The rest is on request, and only then imports its heavy libraries."""

    def __init__(self, logs: Sequence[Log], group_by: Sequence[str] = ()) -> None:
        self._logs, self._names = logs, short_names([log.path for log in logs])
        self._groups = group_names(self._names, [log.meta for log in logs], group_by)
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

    def write_table(self, path: Path) -> None:
        write_file(path, table_bytes(self._scores(), path.suffix))

    def as_dict(self) -> dict[str, Any]:
        """One log's summary, or for several their `flights`, `differences` and `groups`."""
        flights = [
            summary.as_dict() | {"log": str(log.path), "cut_off": log.cut_line is not None, "notes": notes}
            for log, summary, notes in zip(self._logs, self._summaries, self.notes, strict=True)
        ]
        for flight, verification in zip(flights, self._verifications, strict=False):
            flight["verification"] = verification.as_dict()
        if len(flights) == 1:
            return flights[0]
        return {"flights": flights, "differences": self._differences(), "groups": list(map(plain, self._scores()))}

    def views(self) -> Iterator[RenderableType]:
        if len(self._logs) == 1:
            yield summary_view(self._summaries[0])
        elif len(self._logs) > MOST_SIDE_BY_SIDE or len(set(self._groups)) < len(self._logs):
            named = [(name, each) for name, each in zip(self._names, map(verdict, self._summaries), strict=True)]
            wrong = [Verdict(level, f"{name}: {text}") for name, (level, text) in named if level != "good"]
            for level, text in (overall_verdict(self._summaries), *wrong[:_MOST_LISTED]):
                yield Text(printable(text), LEVEL_STYLES[level])
            if len(wrong) > _MOST_LISTED:
                yield Text(f"{len(wrong) - _MOST_LISTED} more are in --json and --report.", "dim")
            yield score_view(self._scores())
        else:
            yield comparison_view(
                self._names, self._summaries, self._differences(), all(log.meta for log in self._logs)
            )
        yield from (Text(printable(text), LEVEL_STYLES[level]) for level, text in self._checks())

    def _scores(self) -> list[GroupScore]:
        return score_groups(by_group(zip(self._groups, self._summaries, strict=True)))

    def _differences(self) -> dict[str, list[str]]:
        return differing_settings([log.meta for log in self._logs])

    def _checks(self) -> Iterator[Verdict]:
        clean = [each.agrees and not each.policy_changed for each in self._verifications]
        if is_many := len(clean) > MOST_SIDE_BY_SIDE:
            yield Verdict("good" if all(clean) else "warning", f"{sum(clean)} of {len(clean)} logs are verified.")
        for name, verification, is_clean in zip(self._names, self._verifications, clean, strict=False):
            if is_many and is_clean:
                continue
            for level, text in _verdicts(verification):
                yield Verdict(level, text if len(self._logs) == 1 else f"{name}: {text}")

    def _plottable(self) -> "list[Flight]":
        from srlf_cli.records.series import Series
        from srlf_cli.views.plots.charts import Flight

        if not self._flights:
            series = (Series(judged.records()) for judged in self._judged)
            arenas, metas = [log.arena for log in self._logs], [log.meta for log in self._logs]
            self._flights = list(
                map(Flight, self._names, self._groups, arenas, metas, self._summaries, series, self.notes)
            )
        return self._flights


def _verdicts(verification: "Verification") -> list[Verdict]:
    if verification.difference is None:
        policy = verification.policy or "the logged actions. Name the Python policy with --policy to run it too"
        how = f"to {verification.largest_gap:.1e}" if verification.largest_gap else "exactly"
        found = [Verdict("good", f"Verified: {counted(verification.ticks, 'tick')} agree {how}, with {policy}.")]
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
