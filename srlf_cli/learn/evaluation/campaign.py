"""Simulated flights of policies x filters x disturbances x seeds, through the same tick as a real flight."""

import functools
import math
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena, Drone
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.record import Outcome, Phase, Record
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.geometry.vectors import Array
from srlf_cli.learn.jobs import run_jobs
from srlf_cli.learn.progress import progress
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.interfaces import stored_interface
from srlf_cli.policy.loaded import OnnxPolicy
from srlf_cli.records.summary import summarise, tracking_error
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.simulate import simulate
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.sim.world import declared_airframe
from srlf_cli.specs.airframes import MAX_DELAY, RESPONSE_RANGE

_TRACE_COLUMNS = ("t", "x", "y", "z", "error", "command")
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

    @property
    def completed(self) -> bool:
        return self.outcome == Outcome.COMPLETED and self.arrived is not False

    @property
    def ok(self) -> bool:
        return self.completed and self.collisions == 0


class PackedPolicy(NamedTuple):
    """A policy's files as bytes, for a worker that shares no disk. The model comes first."""

    label: str
    files: tuple[tuple[str, bytes], ...]
    interface: str | None = None

    @classmethod
    def of(cls, policy: OnnxPolicy, label: str) -> "PackedPolicy":
        names = [policy.path.name, *policy.sidecars]
        files = tuple((name, (policy.path.parent / name).read_bytes()) for name in names)
        return cls(label, files, policy.interface_text)


@dataclass(frozen=True)
class Case:
    """One policy under one set of settings, flown once for each seed."""

    arena: Arena
    policy: PackedPolicy
    settings: FlightSettings
    seeds: range
    vary_aircraft: bool = False


class CaseResult(NamedTuple):
    flights: list[Flight]
    trace: Array  # the first seed's tracking ticks, as rows of _TRACE_COLUMNS

    def column(self, name: str) -> Array:
        return self.trace[:, _TRACE_COLUMNS.index(name)]


def fly_cases(
    cases: Sequence[Case],
    processes: int = 1,
    cluster: str | None = None,
) -> list[CaseResult]:
    """In the order of `cases`, and the same however the work is split."""
    owners, jobs = [], []
    for owner, case in enumerate(cases):
        for start in range(0, len(case.seeds), _SEEDS_A_JOB):
            owners.append(owner)
            jobs.append(replace(case, seeds=case.seeds[start : start + _SEEDS_A_JOB]))
    parts, flown = {}, 0
    try:
        with progress("flights", sum(len(job.seeds) for job in jobs)) as show:
            for index, part in run_jobs(_fly_case, jobs, processes, cluster):
                parts[index], flown = part, flown + len(part.flights)
                show(flown, "")
    except KeyboardInterrupt:
        raise FlightError("The campaign was interrupted.") from None
    results: dict[int, CaseResult] = {}
    for index, owner in enumerate(owners):
        results.setdefault(owner, CaseResult([], parts[index].trace)).flights.extend(parts[index].flights)
    return list(results.values())


def _fly_case(case: Case) -> CaseResult:
    plant = case.settings.plant
    plan = _plan(case.arena.model_dump_json(), plant, case.settings.uses_detour)
    policy = _unpack(case.policy, case.settings.action_scale)
    flights: list[Flight] = []
    for seed in case.seeds:
        airframe, delay = _drawn_aircraft(case.arena.drone, plant, seed) if case.vary_aircraft else (None, None)
        records = simulate(plan, policy, replace(case.settings, seed=seed), airframe, delay)
        if records[-1].outcome == Outcome.ABORTED:  # nobody is at the keys: the solver took a Ctrl-C for itself
            raise KeyboardInterrupt
        if not flights:
            trace = _trace(records)
        flights.append(_judge(case, seed, records))
    return CaseResult(flights, trace)


@functools.lru_cache(maxsize=4)
def _plan(arena_json: str, plant: Plant, detour: bool) -> FlightPlan:
    return FlightPlan(Room(Arena.model_validate_json(arena_json)), plant, detour)


@functools.lru_cache(maxsize=4)
def _unpack(packed: PackedPolicy, action_scale: str | None) -> OnnxPolicy:
    # Windows cannot delete weights that are still mapped.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for name, content in packed.files:
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_bytes(content)
        interface = None if packed.interface is None else stored_interface(packed.interface, packed.label)
        return OnnxPolicy(Path(folder, packed.files[0][0]), action_scale, interface)


def _drawn_aircraft(drone: Drone, plant: Plant, seed: int) -> tuple[VehicleParameters, float]:
    random, spec = Random(f"{seed} aircraft"), drone.spec
    ranges = (spec.mass_range, RESPONSE_RANGE, (0.0, MAX_DELAY), spec.motor_lag_range, spec.inertia_range)
    mass, response, delay, motor_lag, inertia = (random.uniform(*limits) for limits in ranges)
    declared = declared_airframe(drone, plant)
    return replace(declared, mass=mass, response=response, motor_lag=motor_lag, inertia=inertia), delay


def _judge(case: Case, seed: int, records: list[Record]) -> Flight:
    figures = vars(summarise(records, case.arena.safety.margin)) | {
        "policy": case.policy.label,
        "filter": case.settings.filter,
        "disturbance": case.settings.disturbance,
        "seed": seed,
        "max_command": float(np.fmax.reduce([_command(record) for record in records])),
    }
    return Flight._make(figures[name] for name in Flight._fields)


def _trace(records: list[Record]) -> Array:
    tracked = [record for record in records if record.phase == Phase.TRACK]
    rows = [(r.t - tracked[0].t, r.true_x, r.true_y, r.true_z, tracking_error(r), _command(r)) for r in tracked]
    return np.array(rows).reshape(-1, len(_TRACE_COLUMNS))


def _command(record: Record) -> float:
    return math.hypot(record.ax, record.ay, record.az)
