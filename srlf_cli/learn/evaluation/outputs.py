"""A campaign's logs, figure and table, in the forms that `srlf replay` gives them."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from srlf_cli.files.errors import InputError
from srlf_cli.flight.record import Record
from srlf_cli.learn.evaluation.campaign import Case, CaseResult
from srlf_cli.records.log_writer import LogWriter, check_log_path
from srlf_cli.records.meta import describe_flight
from srlf_cli.records.results import Summary
from srlf_cli.views.trials import by_group


class LogFolder:
    def __init__(self, path: Path, cases: Sequence[Case], force: bool) -> None:
        """Raises InputError at once if a log would replace another."""
        self._path, self._force = path, force
        self._stems = _distinct_stems([case.policy.label for case in cases])
        self._stems |= _distinct_stems([str(case.arena_path) for case in cases])
        if path.is_file():
            raise InputError(f"--logs {path} is a file. Name a folder.")
        for case in cases:
            for seed in case.seeds:
                check_log_path(self._file(case, seed), force)

    def keep(self, case: Case, seed: int, records: list[Record]) -> None:
        settings = replace(case.settings, seed=seed, interface=case.policy.interface)
        meta = describe_flight(case.arena, case.arena_path, case.policy.source, case.policy.sha256, settings.as_dict())
        with LogWriter(self._file(case, seed), meta, self._force) as writer:
            for record in records:
                writer.write_buffered(record)

    def _file(self, case: Case, seed: int) -> Path:
        names = (self._stems[case.policy.label], self._stems[str(case.arena_path)])
        return self._path / f"{'-'.join([*names, case.settings.filter, case.settings.disturbance])}-{seed}.csv"


def _distinct_stems(names: Sequence[str]) -> dict[str, str]:
    stems: dict[str, str] = {}
    for name in dict.fromkeys(names):
        stem = re.sub(r"\W+", "_", re.sub(r"\.\w+(?=:|$)", "", Path(name).name))[:60]
        candidates = (stem if count == 1 else f"{stem}_{count}" for count in itertools.count(1))
        stems[name] = next(each for each in candidates if each not in stems.values())
    return stems


def group_labels(cases: Sequence[Case]) -> list[str]:
    """By the policy, and by the filter and the disturbance where those differ. Arenas are pooled."""
    rows = [(case.policy.label, case.settings.filter, case.settings.disturbance) for case in cases]
    differing = [index for index in range(3) if len({row[index] for row in rows}) > 1] or [0]
    words = ("{}", "{} filter", "{} disturbance")
    return [
        ", ".join(words[index].format("no" if index and row[index] == "none" else row[index]) for index in differing)
        for row in rows
    ]


def grouped_summaries(cases: Sequence[Case], results: Sequence[CaseResult]) -> dict[str, list[Summary]]:
    labelled = zip(group_labels(cases), results, strict=True)
    return by_group((label, summary) for label, result in labelled for summary in result.summaries)


def campaign_figure(cases: Sequence[Case], results: Sequence[CaseResult], file_format: str) -> bytes:
    from srlf_cli.views.plots.charts import Flight
    from srlf_cli.views.plots.figure import figure_bytes

    flights = [
        Flight(label, label, case.arena, None, summary, series)
        for label, case, result in zip(group_labels(cases), cases, results, strict=True)
        for summary, series in zip(result.summaries, result.series, strict=False)
    ]
    return figure_bytes(flights, file_format, grouped_summaries(cases, results))
