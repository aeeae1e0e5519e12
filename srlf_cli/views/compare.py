"""Several flights side by side."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from srlf_cli.files.messages import printable
from srlf_cli.records.meta import LogMeta
from srlf_cli.records.results import Summary
from srlf_cli.views.summary import LEVEL_STYLES, UNKNOWN, YES_NO, Verdict, key_figures, verdict, whole

MOST_SIDE_BY_SIDE = 6  # flights

_MOST_DIFFERENCES = 25  # in a terminal
_LONGEST_LIST = 8  # a longer one stands as its length and a digest
_DIGEST = 12  # hex digits


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each log's file name, with as many folders as it takes to tell it from the others."""
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        names = ["/".join(path.parts[-depth:]) for path in paths]
        if len(set(names)) == len(names):
            return names
    return [f"{path} ({number})" for number, path in enumerate(paths, 1)]


def flight_settings(meta: LogMeta) -> dict[str, str]:
    """All that the metadata says but the date, as text under dotted keys."""
    data = meta.model_dump(mode="json", exclude={"created"}, exclude_none=True)
    data["policy"]["sha256"] = meta.policy.sha256[:_DIGEST]
    obstacles = data["arena"].pop("obstacles")
    data["arena"] |= {"obstacles": len(obstacles)} | {f"obstacles[{i}]": each for i, each in enumerate(obstacles)}
    return dict(_flattened(data, ""))


def differing_settings(metas: Sequence[LogMeta | None]) -> dict[str, list[str]]:
    """Each setting on which the logs that have metadata disagree, with its value in every log."""
    settings = [flight_settings(meta) if meta else {} for meta in metas]
    keys = dict.fromkeys(key for each in settings for key in each)
    differing = [key for key in keys if len({each.get(key) for each in settings if each}) > 1]
    if "arena.obstacles" in differing:  # the lists do not line up, so their entries say nothing
        differing = [key for key in differing if not key.startswith("arena.obstacles[")]
    return {key: [each.get(key, UNKNOWN) for each in settings] for key in differing}


def overall_verdict(summaries: Sequence[Summary]) -> Verdict:
    levels = Counter(verdict(summary).level for summary in summaries)
    collided = sum(bool(summary.collisions) for summary in summaries)
    text = f"{levels['good']} of {len(summaries)} flights went as planned with the margin kept; {collided} collided."
    return Verdict("bad" if levels["bad"] else "warning" if levels["warning"] else "good", text)


def figure_rows(summaries: Sequence[Summary]) -> list[list[str]]:
    rows = [["Outcome", *(summary.outcome or UNKNOWN for summary in summaries)]]
    for figures in zip(*map(key_figures, summaries), strict=True):
        if any(figure.value != UNKNOWN for figure in figures):
            rows.append([figures[0].label, *(figure.value for figure in figures)])
    rows.append(["Closest to", *(summary.nearest or UNKNOWN for summary in summaries)])
    rows.append(["Assumptions held", *(YES_NO[summary.assumptions_held] for summary in summaries)])
    return [*rows, ["Events", *(whole(summary.event_total) for summary in summaries)]]


def comparison_view(
    names: Sequence[str], summaries: Sequence[Summary], differences: dict[str, list[str]], all_known: bool = True
) -> RenderableType:
    """`all_known` is false if a log has no metadata, so that its settings cannot be compared."""
    table = Table(box=box.SIMPLE_HEAD)
    table.add_column(overflow="fold")
    for name in names:
        table.add_column(Text(printable(name)), justify="right", overflow="fold")
    for row in figure_rows(summaries):
        table.add_row(*(Text(printable(cell)) for cell in row))
    table.add_row()
    alike = "No setting differs" if all_known else "Settings are not known for every log"
    table.add_row(Text("Settings that differ" if differences else alike, "bold"))
    for key, values in list(differences.items())[:_MOST_DIFFERENCES]:
        table.add_row(*(Text(printable(cell)) for cell in (key, *values)))
    if len(differences) > _MOST_DIFFERENCES:
        table.add_row(Text(f"{len(differences) - _MOST_DIFFERENCES:,} more: see --json", "dim"))
    verdicts = zip(names, map(verdict, summaries), strict=True)
    return Group(*(Text(printable(f"{name}: {text}"), LEVEL_STYLES[level]) for name, (level, text) in verdicts), table)


def _flattened(value: object, key: str) -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and len(value) > _LONGEST_LIST:
        yield key, f"{len(value):,} entries, {hashlib.sha256(ascii(value).encode()).hexdigest()[:_DIGEST]}"
    else:
        yield key, str(value)
