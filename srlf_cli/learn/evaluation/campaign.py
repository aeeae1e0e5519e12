"""Simulated flights of policies x filters x disturbances x seeds, through the same tick as a real flight."""

import functools
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.files.outputs import write_file
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.record import Outcome, Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.learn.jobs import run_jobs
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.base import LoadedPolicy
from srlf_cli.policy.interfaces import stored_interface
from srlf_cli.policy.loaded import load_policy
from srlf_cli.policy.onnx.policy import OnnxPolicy
from srlf_cli.records.results import Summary
from srlf_cli.records.series import Series
from srlf_cli.records.summary import summarise
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.simulate import simulate
from srlf_cli.sim.world import drawn_aircraft
from srlf_cli.views.progress import progress

_SEEDS_A_JOB = 4  # a job carries its policy, so one flight a job would send far more than it computes


class Flight(NamedTuple):
    """A row of the per-flight CSV. The figures are those of the flight's summary."""

    policy: str
    filter: str
    disturbance: str
    seed: int
    outcome: str
    collisions: int
    min_clearance: float
    nearest: str
    below_margin_ticks: int
    rms_error: float
    max_error: float
    intervention_rate: float
    infeasible_ticks: int
    fallback_ticks: int
    max_command: float  # m/s^2, the largest norm flown
    duration: float
    arrived: bool | None = None  # None for a hover or a lap
    success: bool | None = None  # None unless there is a goal or a course
    time_to_success: float = math.nan
    gates_passed: int | None = None
    gates_missed: int | None = None
    arena: str = ""

    @property
    def completed(self) -> bool:
        return self.outcome == Outcome.COMPLETED and False not in (self.arrived, self.success) and not self.gates_missed

    @property
    def ok(self) -> bool:
        return self.completed and self.collisions == 0


class PackedPolicy(NamedTuple):
    """An ONNX policy's files as bytes, the model first, for a worker that shares no disk.

    A Python policy may import or open anything, so a worker needs it at the same path.
    """

    label: str
    source: Path
    sha256: str
    files: tuple[tuple[str, bytes], ...]
    interface: str | None = None

    @classmethod
    def of(cls, policy: LoadedPolicy, label: str) -> "PackedPolicy":
        names = [policy.path.name, *policy.sidecars] if isinstance(policy, OnnxPolicy) else []
        files = tuple((name, (policy.path.parent / name).read_bytes()) for name in names)
        return cls(label, policy.source.absolute(), policy.sha256, files, policy.interface_text)


@dataclass(frozen=True)
class Case:
    """One policy under one set of settings, flown once for each seed."""

    arena: Arena
    policy: PackedPolicy
    settings: FlightSettings
    seeds: range
    vary_aircraft: bool = False
    arena_path: Path = Path()
    traced: int = 0  # the seeds below this keep their series
    keeps_logs: bool = False


class CaseResult(NamedTuple):
    flights: list[Flight]
    summaries: list[Summary]
    series: list[Series]  # of the first flights


class _Flown(NamedTuple):
    flight: Flight
    summary: Summary
    series: Series | None
    records: list[Record]


def fly_cases(
    cases: Sequence[Case],
    processes: int = 1,
    cluster: str | None = None,
    keep: Callable[[Case, int, list[Record]], None] = lambda case, seed, records: None,
) -> list[CaseResult]:
    """In the order of `cases`, and the same however the work is split. `keep` gets the flights that keep logs."""
    owners, jobs = [], []
    for owner, case in enumerate(cases):
        for start in range(0, len(case.seeds), _SEEDS_A_JOB):
            owners.append(owner)
            jobs.append(replace(case, seeds=case.seeds[start : start + _SEEDS_A_JOB]))
    parts, flown = {}, 0
    try:
        with progress("flights", sum(len(job.seeds) for job in jobs)) as show:
            for index, part in run_jobs(_fly_case, jobs, processes, cluster):
                for each in part if jobs[index].keeps_logs else ():
                    keep(jobs[index], each.flight.seed, each.records)
                parts[index], flown = [each._replace(records=[]) for each in part], flown + len(part)
                show(flown, "")
    except KeyboardInterrupt:
        raise FlightError("The campaign was interrupted.") from None
    results = [CaseResult([], [], []) for _ in cases]
    for index, owner in enumerate(owners):
        for flight, summary, series, _ in parts[index]:
            results[owner].flights.append(flight)
            results[owner].summaries.append(summary)
            results[owner].series.extend([] if series is None else [series])
    return results


def _fly_case(case: Case) -> list[_Flown]:
    plant, flown = case.settings.plant, []
    plan = _plan(case.arena.model_dump_json(), plant, case.settings.uses_detour)
    for seed in case.seeds:
        policy = _unpack(case.policy, case.settings.action_scale)
        airframe, delay = drawn_aircraft(case.arena.drone, plant, seed) if case.vary_aircraft else (None, None)
        records = simulate(plan, policy, replace(case.settings, seed=seed), airframe, delay)
        if records[-1].outcome == Outcome.ABORTED:  # nobody is at the keys: the solver took a Ctrl-C for itself
            raise KeyboardInterrupt
        if not policy.is_alive:  # the next flight gets a new process
            _unpack.cache_clear()
        summary, series = summarise(records, arena=case.arena), Series(records) if seed < case.traced else None
        flown.append(_Flown(_row(case, seed, summary, records), summary, series, records if case.keeps_logs else []))
    return flown


@functools.lru_cache(maxsize=4)
def _plan(arena_json: str, plant: Plant, detour: bool) -> FlightPlan:
    return FlightPlan(Room(Arena.model_validate_json(arena_json)), plant, detour)


@functools.lru_cache(maxsize=4)
def _unpack(packed: PackedPolicy, action_scale: str | None) -> LoadedPolicy:
    interface = None if packed.interface is None else stored_interface(packed.interface, packed.label)
    # Windows cannot delete weights that are still mapped.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, content in packed.files:
            write_file(Path(folder, name), content)
        return load_policy(Path(folder, packed.files[0][0]) if packed.files else packed.source, action_scale, interface)


def _row(case: Case, seed: int, summary: Summary, records: list[Record]) -> Flight:
    figures = vars(summary) | {
        "policy": case.policy.label,
        "filter": case.settings.filter,
        "disturbance": case.settings.disturbance,
        "seed": seed,
        "max_command": float(np.fmax.reduce([math.hypot(record.ax, record.ay, record.az) for record in records])),
        "arena": str(case.arena_path),
    }
    return Flight._make(figures[name] for name in Flight._fields)
