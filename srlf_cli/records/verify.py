"""Running a log's inputs through today's policy and filter, and comparing what comes out."""

import itertools
import math
import os
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from srlf_cli import __version__
from srlf_cli.arena.room import Room
from srlf_cli.files.errors import InputError
from srlf_cli.files.lookup import find_file, shipped_folder
from srlf_cli.flight.record import LATER_COLUMNS, Record
from srlf_cli.flight.rerun import rerun
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.base import LoadedPolicy
from srlf_cli.policy.interfaces import stored_interface
from srlf_cli.policy.loaded import PYTHON_SOURCE, load_policy
from srlf_cli.policy.onnx.policy import OnnxPolicy
from srlf_cli.records.cells import COLUMNS
from srlf_cli.records.log_reader import Log
from srlf_cli.records.meta import LogMeta, meta_path, software_versions
from srlf_cli.records.summary import record_events

# In SI units. The same machine repeats a flight bit for bit; another processor rounds a float32 network differently.
TOLERANCE = 1e-4

_OUTPUTS = ("phase", *COLUMNS[COLUMNS.index("ref_x") : COLUMNS.index("event") + 1], "outcome")
_NOT_NEEDED = (
    *("compute_ms", "true_x", "true_y", "true_z", "true_clearance"),
    *("push", "arrived", "tube_use", "disturbance_needed"),
)


class Difference(NamedTuple):
    tick: int  # from 0
    t: float
    column: str
    logged: str
    rerun: str


@dataclass(frozen=True)
class Verification:
    ticks: int  # that agreed
    largest_gap: float  # over those ticks
    difference: Difference | None  # the first
    policy: Path | None  # None where the logged actions stood in for a Python policy
    policy_changed: bool
    changed_versions: tuple[str, ...]
    filter_changed: bool = False  # since the log was flown

    @property
    def agrees(self) -> bool:
        return self.difference is None

    def as_dict(self) -> dict[str, Any]:
        return {
            "agrees": self.agrees,
            "ticks": self.ticks,
            "largest_gap": self.largest_gap,
            "tolerance": TOLERANCE,
            "first_difference": self.difference._asdict() if self.difference else None,
            "policy": self.policy and str(self.policy),
            "policy_changed": self.policy_changed,
            "filter_changed": self.filter_changed,
            "changed_versions": list(self.changed_versions),
        }


def verify(log: Log, policy_name: str | None = None) -> Verification:
    """`policy_name` stands in for the policy that the metadata names. Raises InputError."""
    if log.meta is None or log.arena is None:
        raise InputError(f"--verify needs {meta_path(log.path)} for the flight's settings. Put it beside the log.")
    if not log.meta.policy.sha256:
        raise InputError(f"{log.path} is a calibration flight, which has no policy to verify. Leave out --verify.")
    # An earlier release is known by its columns, as its metadata need not name a version.
    is_earlier = "tube_use" not in log.columns and log.meta.versions.get("srlf") != __version__
    needed = [name for name in COLUMNS if name not in _NOT_NEEDED and not (is_earlier and name in LATER_COLUMNS)]
    if missing := [name for name in needed if name not in log.columns]:
        raise InputError(f"--verify needs the column {missing[0]}, which {log.path} lacks. Use the log as written.")
    try:
        settings = FlightSettings.from_dict(log.meta.settings)
    except InputError as error:
        raise InputError(f"{meta_path(log.path)}: {error}") from None
    place = f"{meta_path(log.path)} (settings.interface)"
    interface = None if settings.interface is None else stored_interface(settings.interface, place)
    policy: LoadedPolicy | None = None
    if policy_name is not None:
        policy = load_policy(policy_name, settings.action_scale, interface)
    elif not PYTHON_SOURCE.fullmatch(log.meta.policy.path):  # code that a log merely names is never run
        policy = OnnxPolicy(_flown_policy(log.path, log.meta), settings.action_scale, interface)
    plan = FlightPlan(Room(log.arena), settings.plant, settings.uses_detour)
    logged, inputs = itertools.tee(log.records())
    ticks, largest_gap, difference = 0, 0.0, None
    for before, now in zip(logged, rerun(inputs, plan, policy, settings), strict=True):
        gaps = [_gap(_output(before, column), _output(now, column)) for column in _OUTPUTS]
        if column := next((name for name, gap in zip(_OUTPUTS, gaps, strict=True) if gap > TOLERANCE), None):
            difference = Difference(ticks, before.t, column, _shown(before, column), _shown(now, column))
            break
        ticks, largest_gap = ticks + 1, max(largest_gap, *gaps)
    changed = policy is not None and policy.sha256 != log.meta.policy.sha256
    versions = _changed_versions(log.meta)
    return Verification(
        ticks, largest_gap, difference, policy.source if policy else None, changed, versions, is_earlier
    )


def _flown_policy(log: Path, meta: LogMeta) -> Path:
    """Where the policy was, or else a file of its name: beside the log, then wherever a bare name is looked up."""
    name = PureWindowsPath(meta.policy.path).name  # splits at either slash
    original = shipped_folder("policies") / name if name == meta.policy.path else Path(meta.policy.path)
    for candidate in (original, log.parent / name):
        if os.path.isfile(candidate):  # noqa: PTH113 - Path.is_file raises on a name that is too long
            return candidate
    try:
        return find_file(name, "policies")
    except InputError:
        raise InputError(f"The policy that flew, {meta.policy.path}, is gone. Name it with --policy.") from None


def _output(record: Record, column: str) -> float | str:
    if column == "event":  # by name only, so that a message may be reworded
        return " and ".join(event.name for event in record_events(record))
    value: float | str = getattr(record, column)
    return value


def _gap(logged: float | str, again: float | str) -> float:
    if logged == again or (logged != logged and again != again):
        return 0.0
    if isinstance(logged, str) or isinstance(again, str) or math.isnan(logged - again):
        return math.inf
    return abs(logged - again)


def _shown(record: Record, column: str) -> str:
    value = _output(record, column)
    return (value or "empty") if isinstance(value, str) else "empty" if math.isnan(value) else f"{value:.7g}"


def _changed_versions(meta: LogMeta) -> tuple[str, ...]:
    now = software_versions()
    return tuple(f"{name} {then} to {now[name]}" for name, then in meta.versions.items() if now.get(name, then) != then)
