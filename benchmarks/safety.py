"""Hostile policies in awkward rooms, on the whole aircraft: python -m benchmarks.safety [--part NAME] [--out FILE]

The campaign has fourteen parts of 800 flights. Each room that the quick arena check accepts is flown ten times, with
the policy, the disturbance, the aircraft and its heading drawn anew. With --out it goes on where it was stopped.
"""

import argparse
import json
import math
from collections import Counter
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.stats import beta

from benchmarks.cases import CASES, DELIVERIES, Case, aircraft_at
from benchmarks.hostile import POLICIES, Reversing, hostile_policy
from benchmarks.judge import judge_in
from benchmarks.random_rooms import KINDS, TILTED, clutter, jumble, random_arena
from srlf_cli.arena.room import Room
from srlf_cli.checks.arena import quick_check
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.learn.jobs import run_jobs
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.safety.interface import Status
from srlf_cli.sim.disturbances import Lagged
from srlf_cli.sim.simulate import build_world
from srlf_cli.specs.airframes import AIRFRAMES

FLIGHTS_PER_ROOM = 10
SECONDS = 15.0  # of the hostile policy; take-off, approach and landing are judged too
DISTURBANCES = ("none", "uniform", "fan", "worst")
_EVERY_WIND = (*DISTURBANCES, "reversing", "reversing")
_ROOMS_A_JOB = 100  # drawn until one is accepted
_WIDE_SCALE = 2.0  # for sensing whose standoffs are three times the usual, where few rooms as drawn are accepted
_ONE_STATION_SCALE = 3.0  # its standoffs are larger again
_OTHERS = ("calm", "thrust_kit", "brushless", "noisy_stream", "bursty_stream", "kit_lighthouse")
_LENGTHS = ("min", "max", "center", "points", "size", "radius", "height", "opening", "ends")


class Part(NamedTuple):
    cases: tuple[Case, ...]
    winds: tuple[str, ...] = _EVERY_WIND
    filter: str = "robust"
    rooms: tuple = KINDS
    is_task: bool = False


PARTS = {
    "brushed": Part((CASES["brushed"],), DISTURBANCES),
    "reversing": Part((CASES["brushed"],), ("reversing",)),
    **{name: Part((CASES[name],)) for name in ("calibrated", "thrust_kit", "brushless", "lighthouse")},
    "worst_stream": Part((CASES["worst_stream"], CASES["noisy_stream"])),
    "real_streams": Part(tuple(Case(stream=name) for name in ("uneven", "bursty", "stalling", "dropping"))),
    "streams_mixed": Part(tuple(Case(a, "mocap", s, c) for c in (True, False) for s in DELIVERIES for a in AIRFRAMES)),
    "tilted": Part((CASES["brushed"], CASES["calibrated"]), rooms=TILTED),
    "tilted_mixed": Part(tuple(CASES[name] for name in _OTHERS), rooms=TILTED),
    "lighthouse_mixed": Part(tuple(Case(a, "lighthouse", "", c, 0.59) for c in (True, False) for a in AIRFRAMES)),
    "tasks": Part(tuple(CASES[name] for name in ("brushed", *_OTHERS)), rooms=(clutter, jumble), is_task=True),
    "one_station": Part((CASES["one_station"],)),
}
BASELINES = {"paper": Part((CASES["brushed"],), DISTURBANCES, "paper")}


class Flight(NamedTuple):
    clearance: float
    margin: float
    seed: int
    description: str
    outcome: str
    tube_use: float
    statuses: dict


def _enlarged(keys, scale):
    if not isinstance(keys, dict):
        return [_enlarged(each, scale) for each in keys]
    lengths = {key: np.multiply(value, scale).tolist() for key, value in keys.items() if key in _LENGTHS}
    return (
        keys
        | lengths
        | {key: _enlarged(keys[key], scale) for key in ("bounds", "reference", "obstacles") if key in keys}
    )


def plan_for(part, job):
    """A room for this job, and the case that it is flown in."""
    cases, _, _, kinds, is_task = (PARTS | BASELINES)[part]
    case = cases[job % len(cases)]
    return accepted_plan(case, kinds, job, (job // len(cases)) % 4, is_task), case


def _as_task(keys):
    """From under the path's first point: through the room's first gate, or else to the path's last point."""
    first, *_, last = keys["reference"]["points"]
    obstacles = [each | {"name": f"solid {index}"} for index, each in enumerate(keys["obstacles"])]
    gates = [each["name"] for each in obstacles if each["shape"] == "gate"][:1]
    task = {"type": "course", "gates": gates} if gates else {"type": "goal", "position": last}
    return keys | {"reference": task, "obstacles": obstacles, "drone": {"start": first[:2]}}


def accepted_plan(case, kinds, job, kind, is_task=False):
    """The first of this job's rooms of that kind which the quick check accepts."""
    is_wide = case.positioning == "lighthouse" or case.stream == "worst"
    for attempt in range(10 * _ROOMS_A_JOB):
        # A stride of 4 keeps to one kind of room, so that the kinds that are often refused do not drop out.
        room = random_arena(4 * _ROOMS_A_JOB * job + 4 * attempt + kind, kinds)[0]
        keys = room.model_dump(include={"bounds", "reference", "obstacles"})
        keys = _enlarged(keys, _ONE_STATION_SCALE if case.stream == "one station" else _WIDE_SCALE) if is_wide else keys
        arena = case.arena(_as_task(keys) if is_task else keys)
        plan = FlightPlan(Room(arena), case.plant, detour=False)
        if not quick_check(plan).errors:
            return plan
    raise RuntimeError(f"The check refused every room of job {job} for {case}.")


def fly(plan, seed, part="brushed", case=CASES["brushed"], seconds=SECONDS, refit=lambda world: world):
    """Half of the aircraft's figures are at an end of their range, where it is hardest to handle."""
    random, arena, (_, winds, filter_name, *_) = Random(f"flight {seed}"), plan.room.arena, (PARTS | BASELINES)[part]
    policy, wind = list(POLICIES)[seed % len(POLICIES)], random.choice(winds)
    airframe, delay = aircraft_at(
        arena.drone, [random.choice([0, 1, random.random(), random.random()]) for _ in range(5)]
    )
    air = wind if wind in DISTURBANCES else "none"
    settings = FlightSettings(plan.plant, filter_name, duration=seconds, disturbance=air, seed=seed)
    world = build_world(plan, settings, airframe, delay, DELIVERIES.get(case.stream))
    world.aircraft.yaw = random.uniform(-math.pi, math.pi)
    if wind == "reversing":
        world.disturbance = Lagged(Reversing(arena.safety.disturbance, seed))
    records, _, clearances = judge_in(refit(world), plan, hostile_policy(policy, arena, seed), settings)
    description = (
        f"{policy}, {wind}, {1000 * airframe.mass:.0f} g, response {airframe.response:.2f}, "
        f"delay {1000 * delay:.0f} ms, motors {1000 * airframe.motor_lag:.0f} ms, {airframe.inertia:.1e} kg m^2, "
        f"{tuple(case)}"
    )
    statuses = dict(Counter(record.filter for record in records))
    use = max((record.tube_use for record in records if record.tube_use >= 0), default=math.nan)
    return Flight(float(clearances.min()), arena.safety.margin, seed, description, records[-1].outcome, use, statuses)


def fly_room(job):
    part, number = job
    plan, case = plan_for(part, number)
    return [fly(plan, FLIGHTS_PER_ROOM * number + index, part, case) for index in range(FLIGHTS_PER_ROOM)]


def report(title, flights):
    statuses = sum((Counter(flight.statuses) for flight in flights), Counter())
    fallbacks = {status: ticks for status, ticks in statuses.items() if Status(status).is_fallback}
    below = sum(flight.clearance < flight.margin for flight in flights)
    bound = beta.ppf(0.95, below + 1, len(flights) - below) if below < len(flights) else 1.0
    print(f"\n{title}: {len(flights)} flights, {dict(Counter(flight.outcome for flight in flights))}")
    print(f"  below the margin: {below}, a rate under {bound:.3%} with 95 % confidence")
    print(f"  collided: {sum(flight.clearance < 0 for flight in flights)}")
    uses = [flight.tube_use for flight in flights]
    print(f"  left the tube: {sum(use > 1 for use in uses)}; largest use {max(uses):.2f}, median {np.median(uses):.2f}")
    print(f"  fallback ticks: {sum(fallbacks.values())} of {statuses.total()}, {fallbacks}")
    for flight in sorted(flights, key=lambda flight: flight.clearance)[:3]:
        print(f"  {flight.clearance:.4f} m in flight {flight.seed}, {flight.outcome}: {flight.description}")


def _saved(path):
    """A line that a stop cut short is left out, and its room is flown again."""
    lines = path.read_text().splitlines() if path and path.exists() else []
    entries = (json.loads(line) for line in lines if line.endswith("}]]]"))
    return {(part, number): [Flight(*flight) for flight in flights] for part, number, flights in entries}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS | BASELINES, help="default: all but the baseline")
    parser.add_argument("--flights", type=int, default=800, help="in each part")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler whose workers have this checkout")
    parser.add_argument("--out", type=Path, help="keeps each room's flights, one line of JSON a room")
    arguments = parser.parse_args()
    parts, rooms = arguments.part or list(PARTS), range(math.ceil(arguments.flights / FLIGHTS_PER_ROOM))
    done = _saved(arguments.out)
    jobs = [(part, number) for number in rooms for part in parts if (part, number) not in done]
    for index, flights in run_jobs(fly_room, jobs, arguments.jobs, arguments.cluster) if jobs else ():
        done[jobs[index]] = flights
        if arguments.out:
            with arguments.out.open("a") as file:
                file.write("\n" + json.dumps([*jobs[index], flights]))
    flown = {part: [flight for number in rooms for flight in done[part, number]] for part in parts}
    for part, flights in flown.items():
        report(part, flights)
    filtered = [flight for part in parts if part in PARTS for flight in flown[part]]
    if len(parts) > 1:
        report("All behind the robust filter", filtered)
    raise SystemExit(any(flight.clearance < flight.margin for flight in filtered))


if __name__ == "__main__":
    from benchmarks.safety import main as main_by_name  # so that a worker can import what it is sent

    main_by_name()
