"""Many flights as groups, and the table of those groups for a terminal, a spreadsheet or a paper."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from rich import box
from rich.table import Table
from rich.text import Text

from srlf_cli.files.errors import InputError
from srlf_cli.files.messages import printable, quoted, suggestion
from srlf_cli.records.cells import inert_text
from srlf_cli.records.intervals import Interval, mean_interval
from srlf_cli.records.meta import LogMeta
from srlf_cli.records.results import Summary
from srlf_cli.views.compare import flight_settings, short_names
from srlf_cli.views.summary import UNKNOWN, number

CAPTION = "Each ± is half a 95 % interval of the mean. Least clearance is the worst of any flight."

_FEW = 4  # logs of one policy, which are compared one by one
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}


class GroupScore(NamedTuple):
    group: str
    flights: int
    ok: int  # that ended as planned
    collided: int
    min_clearance: float
    rms_error: Interval
    intervention_rate: Interval
    succeeded: int | None
    time_to_success: Interval
    gates_passed: Interval


def group_names(names: Sequence[str], metas: Sequence[LogMeta | None], keys: Sequence[str] = ()) -> list[str]:
    """Each log's group, by `keys`. Without them, by policy, unless a few logs all have the same."""
    columns = [_labels(key, names, metas) for key in keys or ["policy"]]
    groups = [", ".join(labels) for labels in zip(*columns, strict=True)]
    return list(names) if not keys and len(set(groups)) == 1 and len(names) <= _FEW else groups


def _labels(key: str, names: Sequence[str], metas: Sequence[LogMeta | None]) -> list[str]:
    if key == "log":
        return list(names)
    if key == "policy":
        policies = list(dict.fromkeys(meta.policy for meta in metas if meta))
        paths = list(dict.fromkeys(policy.path for policy in policies))
        short = dict(
            zip(
                paths, short_names([Path(*PureWindowsPath(path).parts) for path in paths]) if paths else [], strict=True
            )
        )
        is_ambiguous = len(paths) < len(policies)  # a file that was trained again
        return [short[m.policy.path] + f" {m.policy.sha256[:6]}" * is_ambiguous if m else "unknown" for m in metas]
    settings = [flight_settings(meta) if meta else {} for meta in metas]
    known = list(dict.fromkeys(name for each in settings for name in each))
    exact = [name for name in (f"settings.{key}", f"{key}_path", key) if name in known]
    matches = exact[:1] or [name for name in known if name.endswith(f".{key}")]
    if len(matches) != 1:
        advice = suggestion(
            key, matches or dict.fromkeys(["policy", "log", *(name.rpartition(".")[2] for name in known)])
        )
        raise InputError(f"--group-by {quoted(key)} names {len(matches)} of the logs' settings. {advice}")
    values = [each.get(matches[0], UNKNOWN) for each in settings]
    return [value if re.match(r"(?!True|False)[^\W\d]", value) else f"{key} {value}" for value in values]


def by_group(labelled: Iterable[tuple[str, Summary]]) -> dict[str, list[Summary]]:
    """In the order in which the groups first appear."""
    groups: dict[str, list[Summary]] = {}
    for group, summary in labelled:
        groups.setdefault(group, []).append(summary)
    return groups


def score_groups(groups: Mapping[str, Sequence[Summary]]) -> list[GroupScore]:
    return [
        GroupScore(
            name,
            len(flights),
            sum(each.ok for each in flights),
            sum(bool(each.collisions) for each in flights),
            min((each.min_clearance for each in flights if not math.isnan(each.min_clearance)), default=math.nan),
            mean_interval(each.rms_error for each in flights),
            mean_interval(each.intervention_rate for each in flights),
            None if all(each.success is None for each in flights) else sum(bool(each.success) for each in flights),
            mean_interval(each.time_to_success for each in flights),
            mean_interval(each.gates_passed for each in flights if each.gates_passed is not None),
        )
        for name, flights in groups.items()
    ]


def score_rows(scores: Sequence[GroupScore]) -> list[list[str]]:
    """A header and a row for each group, without the columns that none has."""
    columns = {
        "Group": [each.group for each in scores],
        "As planned": [f"{each.ok}/{each.flights}" for each in scores],
        "Collided": [str(each.collided) for each in scores],
        "Success": [UNKNOWN if each.succeeded is None else f"{each.succeeded}/{each.flights}" for each in scores],
        "Time (s)": [each.time_to_success.spelled(2) for each in scores],
        "Gates": [each.gates_passed.spelled(1) for each in scores],
        "Least clearance (m)": [number(each.min_clearance, ".3f") for each in scores],
        "RMS error (m)": [each.rms_error.spelled(3) if each.succeeded is None else UNKNOWN for each in scores],
        "Intervened (%)": [each.intervention_rate.spelled(1, 100) for each in scores],
    }
    return [
        list(row)
        for row in zip(*([name, *cells] for name, cells in columns.items() if set(cells) != {UNKNOWN}), strict=True)
    ]


def score_view(scores: Sequence[GroupScore]) -> Table:
    header, *rows = score_rows(scores)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, caption=CAPTION, caption_justify="left")
    for index, heading in enumerate(header):
        table.add_column(
            heading.replace(" ", "\n"), justify="right" if index else "left", no_wrap=index > 0, overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def table_bytes(scores: Sequence[GroupScore], suffix: str) -> bytes:
    """`.tex` is a booktabs table to read, and `.csv` has every figure in full."""
    if suffix.lower() == ".tex":
        header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in score_rows(scores))
        begin = rf"\begin{{tabular}}{{l{'r' * (len(score_rows(scores)[0]) - 1)}}}"
        lines = [
            f"% {CAPTION.replace('±', '+-')}",
            begin,
            r"\toprule",
            header,
            r"\midrule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "".join(f"{line}\n" for line in lines).encode()
    text, flat = (
        io.StringIO(),
        [dict(cell for item in each._asdict().items() for cell in _cells(*item)) for each in scores],
    )
    csv.writer(text).writerows([flat[0], *(each.values() for each in flat)])
    return text.getvalue().encode()


def _cells(name: str, value: object) -> list[tuple[str, object]]:
    if isinstance(value, Interval):
        return [cell for part, each in value._asdict().items() for cell in _cells(f"{name}_{part}", each)]
    return [(name, inert_text(value) if isinstance(value, str) else value if value == value else None)]


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, f"\\{char}" if char in "#$%&_{}" else char) for char in printable(text))
