"""A search for the wind, actions and aircraft that defeat the tube: python -m benchmarks.falsify [--case brushed]

The drone starts at or beyond the standoff of a plane, and may have a second beside it. Each axis of the action and of
the wind, which comes through its covered lag, may flip on every tick. The search begins at the linear model's worst
wind, at charges and at slides, and keeps each change that brings the drone no further off. It exits with 1 if the
margin is lost.
"""

import argparse
import json
import math
from itertools import product
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.cases import CASES, DELIVERIES, aircraft_at
from srlf_cli.arena.room import Room
from srlf_cli.learn.jobs import run_jobs
from srlf_cli.safety.robust.envelope import build_envelope
from srlf_cli.safety.robust.linear import WIND_LAG
from srlf_cli.sim.harness import Harness
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE, TICK

START = (0.0, 0.0, 20.0)
BOUNDS = {"bounds": {"min": (-30, -30, 0), "max": (30, 30, 40)}}
TICKS = 150
MARGIN = 0.03  # m
# From the drone to the plane.
SURFACES = {
    "beside": (1, 0, 0),
    "diagonal": (1, 1, 0),
    "floor": (0, 0, -1),
    "ceiling": (0, 0, 1),
    "slope": (1, 1, -1),
    "overhang": (1, 1, 1),
}

_SIGNS = {"-": -1.0, "0": 0.0, "+": 1.0}
_LONGEST_RUN_UP = 4.0  # m
_DRIFT = 0.35 / math.sqrt(2)  # m/s^2 on each level axis, of the IMU in an occlusion
_AFTERMATH = 30  # ticks for which the last signs are held, since an error goes on growing after a train
_SHORT_OCCLUSION = 0.24  # s; a longer one makes a hold


class Try(NamedTuple):
    case: str
    surface: str
    # From 0 to 1: five of the aircraft, its heading, the run-up, and the second plane's heading, elevation and run-up.
    traits: list
    signs: list  # a character a tick for each axis of the action and of the wind, and for the yaw rate
    occlusions: list  # under Lighthouse: the tick, the seconds and the IMU's drift in x and y


def _slab(way, distance):
    yaw, pitch = math.degrees(math.atan2(way[1], way[0])), -math.degrees(math.asin(way[2]))
    center = (START + way * (distance + 0.5)).tolist()
    return {"shape": "box", "center": center, "size": (1, 28, 28), "yaw_deg": yaw, "pitch_deg": pitch}


def scene(attempt):
    case, traits = CASES[attempt.case], attempt.traits
    envelope = build_envelope(case.arena(BOUNDS), case.plant)
    heading, elevation = math.tau * traits[7], math.pi * (traits[8] - 0.5)
    first = np.array(SURFACES[attempt.surface]) / np.linalg.norm(SURFACES[attempt.surface])
    second = np.array([*(math.cos(elevation) * np.array([math.cos(heading), math.sin(heading)])), math.sin(elevation)])
    ways = ((first, traits[6]), (second, traits[9]))
    slabs = [_slab(way, envelope.keep + envelope.tube.at(*-way) + _LONGEST_RUN_UP * far**2) for way, far in ways]
    return case.arena(BOUNDS | {"obstacles": slabs})


def fly(attempt, refit=lambda harness: harness):
    """The arena and the true path. `refit` may swap the harness's aircraft for another."""
    case, arena = CASES[attempt.case], scene(attempt)
    aircraft, yaw = aircraft_at(arena.drone, attempt.traits[:5]), math.pi / 2 * attempt.traits[5]
    delivery, seed = DELIVERIES.get(case.stream), round(9 * attempt.traits[7])
    harness = refit(Harness(Room(arena), case.plant, *aircraft, START, yaw, delivery, seed))
    occlusions, wind = {tick: rest for tick, *rest in attempt.occlusions}, np.zeros(3)
    if occlusions:
        harness.world.stations.occlusions_per_second = 0.0
    harness.tick((0.0, 0.0, 0.0))
    held = (each + each[-1] * _AFTERMATH * bool(occlusions) for each in attempt.signs)
    for tick, signs in enumerate(zip(*held, strict=True)):
        x, y, z, *gust, yaw_rate = (_SIGNS[sign] for sign in signs)
        if tick in occlusions and harness.world.stations.in_view:
            harness.world.stations.cast_occlusion(occlusions[tick][0], (*occlusions[tick][1:], 0.0))
        wind -= math.expm1(-TICK / WIND_LAG) * (case.disturbance * np.array(gust) - wind)
        action = (MAX_ACCELERATION * x, MAX_ACCELERATION * y, MAX_ACCELERATION * z)
        harness.tick(action, MAX_YAW_RATE * yaw_rate, tuple(wind.tolist()))
    return arena, np.array(harness.path)


def _clearance(arena, slab, path):
    """From the slab's face, and negative however far beyond it."""
    way = Rotation.from_euler("ZY", (slab.yaw_deg, slab.pitch_deg), degrees=True).apply((1, 0, 0))
    return float(((slab.center - path) @ way).min()) - slab.size[0] / 2 - arena.drone.radius


def clearance_of(attempt, refit=lambda harness: harness):
    """From the first plane; or from the second, if that is inside the margin."""
    arena, path = fly(attempt, refit)
    first, second = (_clearance(arena, slab, path) for slab in arena.obstacles)
    return min(first, second) if second < MARGIN else first


def linear_worst(case, surface, train):
    """The drone presses on the plane, in the linear model's worst wind on that side and on any along the plane."""
    way, designs = SURFACES[surface], build_envelope(CASES[case].arena(BOUNDS), CASES[case].plant).designs
    worst = [[*designs[axis == 2].worst_wind[10 - TICKS :], *[1] * 10] for axis in range(3)]
    action = ["0+-"[part] * TICKS for part in way]
    occlusions = [[tick, _SHORT_OCCLUSION, 0.0, 0.0] for tick in range(TICKS - 60, TICKS, 6)] * train
    corners = [(mass, response, 1, *body) for mass in (0, 1) for response in (0, 1) for body in ((1, 0.3), (0.8, 1))]
    for sides in product(*([part] if part else [1, -1] if axis == 2 else [0, 1] for axis, part in enumerate(way))):
        wind = ["".join("0+-"[side * sign] for sign in signs) for side, signs in zip(sides, worst, strict=True)]
        for corner in corners:
            yield Try(case, surface, [*corner, 0.5, 0, 0.5, 0.5, 1], [*action, *wind, "0" * TICKS], occlusions)


def charges(case, surface, train):
    """The weakest aircraft charges the plane, and a lasting wind turns round behind it while it brakes."""
    first = next(linear_worst(case, surface, train))
    for mass, run_up, updraft, tick in product((0, 1), (0.4, 0.8), ("++", "-+", "+-"), range(52, 112, 8)):
        level, vertical = ((signs[0] * tick).ljust(TICKS, signs[1]) for signs in ("-+", updraft))
        traits = [mass, 0, 1, 1, 0, 0.5, run_up, 0.5, 0.5, 1]
        yield first._replace(traits=traits, signs=[*first.signs[:3], level, level, vertical, first.signs[6]])


def slides(case, surface, train):
    """The weakest aircraft slides along the plane, each way, in the linear worst wind."""
    first, way = next(linear_worst(case, surface, train)), SURFACES[surface]
    wind = ["0+-"[sign] for sign in build_envelope(CASES[case].arena(BOUNDS), CASES[case].plant).designs[0].worst_wind]
    level, updraft = "".join(wind[10 - TICKS :]).ljust(TICKS, "+"), "-" * (TICKS - 26) + "+" * 26
    for mass, action in product((0, 1), product((1, -1), repeat=3)):
        if np.dot(action, way) >= 0 or sum(action) == -1:
            signs = [*("0+-"[part] * TICKS for part in action), level, level, updraft, first.signs[6]]
            yield first._replace(traits=[mass, 0, 1, 0.5, 0, 0.5, 0, 0.125, 0.5, 1], signs=signs)


def varied(attempt, random):
    """With one trait or occlusion moved, or one stretch of some axes set to a value or to a square wave."""
    traits, signs, occlusions, kind = (
        list(attempt.traits),
        list(attempt.signs),
        list(attempt.occlusions),
        random.random(),
    )
    if kind < 0.2:
        index = random.randrange(len(traits))
        nudged = min(max(traits[index] + random.gauss(0, 0.1), 0.0), 1.0)
        traits[index] = round(random.choice([0.0, 1.0, random.random(), nudged]), 3)
    elif kind < 0.4 and occlusions:
        index = random.randrange(len(occlusions))
        tick = random.choice([random.randrange(TICKS), occlusions[index][0] + random.randint(-2, 2)])
        seconds = round(random.choice([_SHORT_OCCLUSION, random.uniform(0.1, _SHORT_OCCLUSION)]), 2)
        occlusions[index] = [tick, seconds, *(round(random.choice([-1, 0, 1]) * _DRIFT, 3) for _ in range(2))]
    else:
        start = int(TICKS * random.random() ** 0.6)
        end = min(start + 1 + int(70 * random.random() ** 2), TICKS)
        hold = random.choice([math.inf, math.inf, 12 ** random.random()])
        for axis in random.choice([*([each] for each in range(7)), [0, 1], [3, 4], [0, 1, 2], [3, 4, 5]]):
            pair = random.choice(["+-", "-+", "+-", "-+", "00"])
            stretch = "".join(pair[int(tick / hold) % 2] for tick in range(end - start))
            signs[axis] = signs[axis][:start] + stretch + signs[axis][end:]
    return attempt._replace(traits=traits, signs=signs, occlusions=occlusions)


def search(job, judge=clearance_of):
    """The least clearance in the linear worst wind, the least that was found, and that try."""
    case, surface, train, tries, seed = job
    random, starts = Random(seed), list(linear_worst(case, surface, train))
    found = sorted(((judge(each), each) for each in starts), key=lambda each: each[0])
    least, attempt = found[0]
    if seed % 2:
        starts = [*charges(case, surface, train), *slides(case, surface, train)]
        least, attempt = min(((judge(each), each) for each in starts), key=lambda each: each[0])
    for _ in range(tries - len(starts) - seed % 2 * len(found)):
        if (clearance := judge(other := varied(attempt, random))) <= least:
            attempt, least = other, clearance
    return found[0][0], least, attempt


def main(search=search):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    parser.add_argument("--surface", action="append", choices=SURFACES, help="default: all")
    parser.add_argument("--tries", type=int, default=5040, help="for each case")
    parser.add_argument("--train", action="store_true", help="under Lighthouse, also time ten short occlusions")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path, help="each run's worst try is added, as a line of JSON")
    arguments = parser.parse_args()
    surfaces, seeds, lost = arguments.surface or list(SURFACES), (2 * arguments.seed, 2 * arguments.seed + 1), False
    print("| Case | Linear worst wind |", " | ".join(surfaces), "|\n" + "|---" * (len(surfaces) + 2) + "|")
    for case in arguments.case or CASES:
        jobs = [
            (case, each, arguments.train, arguments.tries // (2 * len(surfaces)), seed)
            for each in surfaces
            for seed in seeds
        ]
        found = [result for _, result in run_jobs(search, jobs, arguments.jobs, None)]
        least = [min(clearance for _, clearance, attempt in found if attempt.surface == each) for each in surfaces]
        print(f"| {case} |", " | ".join(f"{each:.3f}" for each in (min(found)[0], *least)), "|", flush=True)
        lost |= min(least) < MARGIN
        if arguments.keep:
            with arguments.keep.open("a") as file:
                file.writelines(json.dumps([round(clearance, 4), *attempt]) + "\n" for _, clearance, attempt in found)
    raise SystemExit(lost)


if __name__ == "__main__":
    from benchmarks.falsify import main as main_by_name  # so that a worker can import what it is sent

    main_by_name()
