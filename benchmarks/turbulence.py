"""The worst wind, tick by tick: python -m benchmarks.turbulence [--tries 500] [--case brushed] [--keep FILE]

benchmarks.adversary holds its wind for five ticks, which is too slow to find a slow body's ringing. Here each axis of
the wind and of the action may flip on every tick, in a duct whose four sides start at their standoffs or further off.
The search only ever goes downhill, so it begins from the worst tries known: those of tests/fixtures/turbulence.json.
"""

import argparse
import json
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from random import Random

import numpy as np

from benchmarks.adversary import START, rig_for
from benchmarks.cases import CASES, aircraft_at
from benchmarks.judge import clearances
from srlf_cli.arena.room import Room
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.plant import MAX_ACCELERATION, MAX_YAW_RATE

# A try has `traits` from 0 to 1: five of the aircraft, its heading, the duct's, and how far off each side is.
# Its `signs` have a character a tick for each of the action's three axes, the wind's, and the yaw rate.
KNOWN = json.loads((Path(__file__).parents[1] / "tests" / "fixtures" / "turbulence.json").read_text())
MARGIN = 0.03  # m

_SIGNS = {"-": -1.0, "0": 0.0, "+": 1.0}
_FURTHEST = 1.5  # m beyond its standoff that a side may be
_BOUNDS = {"bounds": {"min": (-19, -19, -4), "max": (19, 19, 14)}}


def duct(case, heading, spares):
    envelope, side = build_envelope(case.arena(_BOUNDS), case.plant), (math.cos(heading), math.sin(heading), 0.0)
    slabs = []
    for way, spare in zip(np.array([side, np.negative(side), (0, 0, -1), (0, 0, 1)]), spares, strict=True):
        center = START + way * (envelope.keep + envelope.standoff.at(*-way) + spare + 0.5)
        size = (16, 30, 1) if way[2] else (1, 30, 16)
        slabs.append({"shape": "box", "center": center.tolist(), "size": size, "yaw_deg": math.degrees(heading)})
    return case.arena(_BOUNDS | {"obstacles": slabs})


def clearance_of(attempt, beforehand=lambda rig: None):
    """The least true clearance. `beforehand` may fly the rig first."""
    case, traits = CASES[attempt["case"]], attempt["traits"]
    arena = duct(case, traits[6] * math.pi / 4, [_FURTHEST * trait**3 for trait in traits[7:]])
    ticks = [[_SIGNS[sign] for sign in signs] for signs in zip(*attempt["signs"], strict=True)]
    aircraft, yaw, bound = aircraft_at(arena.drone, traits[:5]), traits[5] * math.pi / 2, case.disturbance
    rig = rig_for(attempt["case"], 0)(Room(arena), case.plant, *aircraft, START, yaw, bound * ticks[0][5])
    beforehand(rig)
    for index, (*action, x, y, z, yaw_rate) in enumerate(ticks):
        size = MAX_ACCELERATION if index else 0.0  # a filter with no past would pass any step
        rig.tick(tuple(size * part for part in action), MAX_YAW_RATE * yaw_rate, (bound * x, bound * y, bound * z))
    return float(clearances(arena, np.array(rig.path), True).min())


def varied(attempt, random):
    """With one trait moved, or one stretch of one axis set to a value or to a square wave."""
    traits, signs = list(attempt["traits"]), list(attempt["signs"])
    if random.random() < 0.15:
        traits[random.randrange(len(traits))] = random.choice([0.0, 1.0, round(random.random(), 2)])
    else:
        axis = random.choice([*range(7), 3, 4, 5])
        start = random.randrange(len(signs[axis]))
        end = min(start + 1 + int(40 * random.random() ** 3), len(signs[axis]))
        hold, pair = random.choice([math.inf, math.inf, 2 * 7 ** random.random()]), random.choice(["+-", "-+"])
        stretch = "".join(pair[int(tick / hold) % 2] for tick in range(end - start))
        signs[axis] = signs[axis][:start] + stretch + signs[axis][end:]
    return attempt | {"traits": traits, "signs": signs}


def descend(attempt, tries):
    random, least = Random(0), clearance_of(attempt)
    for _ in range(tries):
        if (clearance := clearance_of(other := varied(attempt, random))) <= least:
            attempt, least = other, clearance
    return least, attempt


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=500, help="from each known try")
    parser.add_argument("--case", action="append", choices=CASES, help="default: all that have known tries")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    starts = [each for each in KNOWN if each["case"] in (arguments.case or CASES)]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        found = list(pool.map(descend, starts, [arguments.tries] * len(starts)))
    for case in dict.fromkeys(each["case"] for each in starts):
        least = [clearance for clearance, each in found if each["case"] == case]
        print(f"{case}: {min(least):.3f} m in {len(least) * arguments.tries} tries")
    if arguments.keep:
        arguments.keep.write_text("[\n" + ",\n".join(json.dumps(each) for _, each in found) + "\n]\n")
    raise SystemExit(any(clearance < MARGIN for clearance, _ in found))


if __name__ == "__main__":
    main()
