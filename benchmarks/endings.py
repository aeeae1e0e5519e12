"""How flights end when things go wrong: python -m benchmarks.endings [--flights N] [--out FILE]

Each flight draws a room, an airframe, a position source, a wind, a policy, up to two faults and perhaps a person who
walks through and stops. A judge that sees only the true state then holds the ending and its summary to the rules in
`broken_rules`. It exits with 1 if a flight breaks one. With --out it goes on where it was stopped.
"""

import argparse
import json
import math
from collections import Counter
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from benchmarks.cases import Case, aircraft_at
from benchmarks.hostile import POLICIES, hostile_policy
from benchmarks.judge import clearances, distance_to
from benchmarks.random_rooms import KINDS, TILTED
from benchmarks.safety import accepted_plan
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.loop import run_flight
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.flight.tick import Controller
from srlf_cli.learn.jobs import run_jobs
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.loaded import load_policy
from srlf_cli.records.summary import summarise
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.backend import FaultyPolicy, SimulatedBackend
from srlf_cli.sim.faults import FAULTS, applicable_faults
from srlf_cli.sim.simulate import build_world
from srlf_cli.specs.airframes import AIRFRAMES
from srlf_cli.views.summary import assumptions_verdict, verdict

FLIGHTS_PER_ROOM = 10
IN_THE_AIR = 0.15  # m
LONGEST_LANDING = 60.0  # s

_SECONDS, _ENDLESS = 8.0, 150.0  # of tracking; of a whole flight, until the judge cuts the motors
_FROM_POWER_ON = {"strong_thrust", "pose_askew", "pose_mirrored"}
_NO_LINK = {"link_lost", "radio_gap", "radio_outage"}
_RECOVERY = 2.0  # s after a gap in the link that still count as without one
_BLINDING = {
    "pose_lost",
    "pose_frozen",
    "pose_nan",
    "pose_zeros",
    "pose_unseen",
    "pose_jump",
    "shadow_long",
    "no_geometry",
}
# With these the poses are not true, or something other than srlf's tick moves the aircraft.
_FALSE_POSES = {"station_moved", "pose_askew", "pose_mirrored"}
_OUT_OF_HAND = {"push_out", "flyaway", "tumble", "motor_blocked", "tick_broken", "cut_key"}


class Ending(NamedTuple):
    seed: int
    description: str
    outcome: str
    landing: float  # s
    sight: str  # how it could be flown at its closest to a fixed surface: "seen", "blind", "false poses" or "not"
    is_still_air: bool
    clearance: float  # m
    broken: list


def with_person(arena, random):
    """Somebody who crosses the room at up to 0.5 m/s and stops, often in a corner."""
    low, high = np.array(arena.bounds.min), np.array(arena.bounds.max)
    places = [low[:2] + (high - low)[:2] * [random.choice([0.1, 0.9, random.random()]) for _ in "xy"] for _ in range(3)]
    speed = random.uniform(0.2, 0.5)
    motion = {"type": "waypoints", "points": [[*(each - places[0]), 0] for each in places], "speed": speed}
    person = {"name": "person", "shape": "cylinder", "center": [*places[0], 0.9], "radius": 0.25, "height": 1.8}
    person |= {"max_speed": speed, "motion": motion, "motion_start": random.uniform(2, 8)}
    person |= {"body": "person"} if not arena.source.on_board and random.random() < 0.7 else {}
    keys = arena.model_dump(exclude_unset=True)
    return Arena.model_validate(keys | {"obstacles": [*keys["obstacles"], person]})


def room_for(number):
    random = Random(f"ending {number}")
    positioning = "lighthouse" if number % 4 == 3 else "mocap"
    disturbance = 0.5 if positioning == "lighthouse" else random.choice([0.5, 1.0])
    case = Case(list(AIRFRAMES)[number % 3], positioning, disturbance=disturbance)
    plan = accepted_plan(case, random.choice([KINDS, TILTED]), number, random.randrange(4))
    arena = with_person(plan.room.arena, random) if random.random() < 0.4 else plan.room.arena
    return FlightPlan(Room(arena), Plant(mass=arena.drone.mass), detour=True)


def draw(plan, seed):
    random, arena = Random(f"ending flight {seed}"), plan.room.arena
    names = random.sample(applicable_faults(arena), random.choice([0, 1, 1, 1, 1, 1, 2, 2, 2, 2]))
    first = random.uniform(0.3, 20.0)
    starts = [0 if name in _FROM_POWER_ON else first + index * random.uniform(0, 3) for index, name in enumerate(names)]
    faults = tuple(f"{name}@{start:.2f}" for name, start in zip(names, starts, strict=True))
    air = random.choice(["none", "none", "uniform", "fan", "worst"])
    settings = FlightSettings(plan.plant, duration=_SECONDS, disturbance=air, seed=seed, faults=faults)
    aircraft = aircraft_at(arena.drone, [random.choice([0, 1, random.random(), random.random()]) for _ in range(5)])
    return settings, aircraft, random.choice([*POLICIES, "sppof.onnx"])


def fly(plan, seed, refit=lambda world: world):
    """The records, and for each true step: time, position, height, whether the motors run, whether srlf has stopped."""
    settings, aircraft, name = draw(plan, seed)
    world = refit(build_world(plan, settings, *aircraft))
    policy = hostile_policy(name, plan.room.arena, seed) if name in POLICIES else load_policy(name)
    backend, records, steps = SimulatedBackend(world, settings.plant), [], []

    def watch():
        has_stopped = bool(records) and records[-1].phase == "off" and world.is_linked
        steps.append((world.flight_time, *world.aircraft.position, world.height, world.firmware.motors_on, has_stopped))

    def alarms():
        return {"operator_cut": "by the judge"} if world.flight_time > _ENDLESS else backend.injected_alarms()

    world.after_step = watch
    try:
        controller = Controller(plan, FaultyPolicy(policy, world), settings)
        run_flight(backend, plan.room, controller, records.append, alarms)
    except RuntimeError as error:
        if "--fault" not in str(error):
            raise
    for _ in range(300 * (world.height > 0)):  # what has not come down yet, falls
        world.step()
    return settings, name, records, np.array(steps, dtype=float)


def sight_at(faults, time, source):
    begun = {name: time - float(start) for name, _, start in (each.partition("@") for each in faults)}
    names = {name for name, since in begun.items() if 0 <= since < FAULTS[name].seconds + _RECOVERY}
    if names & (_NO_LINK | _OUT_OF_HAND):
        return "not"
    is_silent = "telemetry_lost" in names and source.on_board
    return "false poses" if names & _FALSE_POSES else "blind" if names & _BLINDING or is_silent else "seen"


def judge(plan, seed, refit=lambda world: world):
    arena = plan.room.arena
    try:
        settings, policy, records, steps = fly(plan, seed, refit)
    except FlightError as error:  # no motor was started
        return Ending(seed, str(error), "refused", 0.0, "not", True, math.inf, [])
    times, points, (heights, motors, stopped) = steps[:, 0], steps[:, 1:4], steps[:, 4:].T
    tracking = [record.t for record in records if record.phase == "track"]
    floor_counts = np.isin(np.ceil(times / 0.05 - 1e-6), np.round(np.array(tracking) / 0.05))
    fixed = clearances(arena, points, floor_counts, points[0])
    sinking = np.diff(heights, prepend=heights[0]) / -0.01
    fixed[1:][(heights[1:] == 0) & (sinking[:-1] > math.sqrt(2 * 9.81 * IN_THE_AIR))] = -arena.drone.radius
    stops = np.flatnonzero((motors[:-1] > motors[1:]) & (heights[1:] > IN_THE_AIR))
    fixed[stops + 1] = -arena.drone.radius
    sight = sight_at(settings.faults, times[np.argmax(fixed < 0) if fixed.min() < 0 else -1], arena.source)
    landing = [record.t for record in records if record.phase == "land"] or [0.0]
    summary, ending = summarise(records, arena=arena), records[-1].outcome or "handed over"
    least = min([fixed.min(), *(_from_person(plan.room, index, times, points) for index in plan.room.moving)])
    drop = heights[1:][motors[:-1] > motors[1:]].max(initial=0.0)  # m up, when the motors stopped
    is_still_air = settings.disturbance == "none"
    cut_at = points[stops + 1]
    has_left = bool(((cut_at < arena.bounds.min) | (cut_at > arena.bounds.max)).any())  # a blind srlf cannot know
    broken = {
        "cut in the air": stopped[stops + 1].any()
        and not has_left
        and not {"tumbled", "far_outside", "operator_cut"} & set(summary.event_counts),
        "long landing": landing[-1] - landing[0] > LONGEST_LANDING,
        "touched": fixed.min() < 0 and (sight == "seen" or (sight == "blind" and is_still_air)),
    } | (untruths(summary, records, least, drop) if records[-1].outcome else {})
    description = f"{policy}, {settings.disturbance}, {arena.drone.airframe}, {arena.positioning}, {settings.faults}"
    rules = [rule for rule, is_broken in broken.items() if is_broken]
    return Ending(seed, description, ending, landing[-1] - landing[0], sight, is_still_air, float(fixed.min()), rules)


def untruths(summary, records, least, drop):
    """`least` is the true clearance from everything. srlf must assume a fall if it has lost the aircraft."""
    words, last = verdict(summary).text.lower(), records[-1]
    is_blind, events = last.pose_age > 0.1, summary.event_counts
    is_lost = (last.link_age > 1 and (is_blind or "link_error" in events)) or (
        is_blind and ("locked" in events or "tumbled" in events)
    )
    has_dropped, is_close_call = drop > IN_THE_AIR, abs(least) < 0.002 or abs(drop - IN_THE_AIR) < 0.04
    return {
        "collisions miscounted": not is_close_call and (summary.collisions > 0) != (least < 0),
        "fall not told": has_dropped and (summary.outcome not in ("fell", "motors_cut") or "landed" in words),
        "no fall": summary.outcome == "fell" and not (drop > 0.02 or is_lost or least < 0),
        "margin not kept": "margin kept" in words and not is_close_call and least < summary.margin - 0.002,
        "assumptions not held": assumptions_verdict(summary).level == "good" and least < summary.margin - 0.002,
    }


def _from_person(room, index, times, points):
    spec = room.arena.obstacles[index]
    moved = np.array([room.scripted_obstacle(index, time).center for time in times]) - spec.center
    return float((distance_to(spec, points - moved) - room.arena.drone.radius).min())


def fly_room(number):
    plan = room_for(number)
    return [judge(plan, FLIGHTS_PER_ROOM * number + index) for index in range(FLIGHTS_PER_ROOM)]


def report(endings):
    print(f"{len(endings)} flights: {dict(Counter(each.outcome for each in endings))}")
    print(f"  longest landing {max(each.landing for each in endings):.1f} s")
    for sight in ("seen", "blind", "false poses", "not"):
        for is_still, air in ((True, "still air"), (False, "wind")):
            some = [each.clearance for each in endings if (each.sight, each.is_still_air) == (sight, is_still)]
            touched = f"{sum(each < 0 for each in some)} of {len(some)} touched a fixed surface"
            print(f"  {sight}, {air}: {touched}; least clearance {min(some, default=math.inf):.3f} m")
    for each in endings:
        if each.broken:
            print(f"  flight {each.seed}: {each.broken}; {each.outcome}, {each.clearance:.3f} m; {each.description}")


def main(fly_room=fly_room):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first room")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, help="keeps each room's flights, one line of JSON a room")
    arguments = parser.parse_args()
    rooms = range(arguments.first, arguments.first + math.ceil(arguments.flights / FLIGHTS_PER_ROOM))
    lines = arguments.out.read_text().splitlines() if arguments.out and arguments.out.exists() else []
    done = {number: [Ending(*each) for each in saved] for number, saved in map(json.loads, filter(None, lines))}
    jobs = [number for number in rooms if number not in done]
    for index, endings in run_jobs(fly_room, jobs, arguments.jobs) if jobs else ():
        done[jobs[index]] = endings
        if arguments.out:
            with arguments.out.open("a") as file:
                file.write(json.dumps([jobs[index], endings]) + "\n")
    endings = [each for number in rooms for each in done[number]]
    report(endings)
    raise SystemExit(any(each.broken for each in endings))


if __name__ == "__main__":
    from benchmarks.endings import main as main_by_name  # so that a worker can import what it is sent

    main_by_name()
