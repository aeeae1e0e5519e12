"""The worst wind at an edge or a corner: python -m benchmarks.edges [--tries 500] [--keep FILE]

The plane that stands in for an edge is slanted, and the drone can stay at it, which no duct of benchmarks.turbulence
shows. The search is that one's, and begins from the worst tries known: those of tests/fixtures/edges.json.
"""

import argparse
import json
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.adversary import START
from benchmarks.cases import CASES
from benchmarks.judge import clearances
from benchmarks.turbulence import BOUNDS, MARGIN, descend, keep_tries, report, rig_of, ticks_of, varied
from srlf_cli.arena.vectors import ZERO
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.plant import MAX_ACCELERATION, MAX_YAW_RATE

# A try has `traits` from 0 to 1: five of the aircraft, its heading, and the eight of the box, as `box_at` takes them.
# Its `signs` and `waits` are as in benchmarks.turbulence, except that an action of 0 steers for the edge.
KNOWN = json.loads((Path(__file__).parents[1] / "tests" / "fixtures" / "edges.json").read_text())

_SIDES = (0.002, 0.4, 4.0)  # m
_STEEPEST = 0.49 * math.pi
_FURTHEST = 0.6  # m beyond the standoff
_GAIN = 12.0  # 1/s^2


def box_at(case, yaw, bearing, height, length, width, depth, is_edge, spare):
    """The arena, and the box's nearest point."""
    elevation, bearing = (2 * height - 1) * _STEEPEST, bearing * math.pi / 2
    corner = np.array([1, is_edge <= 0.5, np.sign(elevation)])
    way = abs(corner) * Rotation.from_euler("ZY", (bearing, -elevation)).apply((1, 0, 0))
    turn, envelope = Rotation.from_euler("Z", yaw * math.pi / 2), build_envelope(case.arena(BOUNDS), case.plant)
    way = turn.apply(way / np.linalg.norm(way))
    tip = START + way * (envelope.keep + envelope.standoff.at(*-way) + _FURTHEST * spare**2)
    size = [_SIDES[min(int(3 * share), 2)] for share in (length, width, depth)]
    box = {"shape": "box", "center": (tip + turn.apply(corner * size / 2)).tolist(), "size": size, "yaw_deg": 90 * yaw}
    return case.arena(BOUNDS | {"obstacles": [box]}), tip


def clearance_of(attempt, beforehand=lambda rig: None):
    """The least true clearance. `beforehand` may fly the rig first."""
    case, traits, ticks = CASES[attempt["case"]], attempt["traits"], ticks_of(attempt)
    (arena, tip), bound = box_at(case, *traits[6:]), case.disturbance
    rig = rig_of(attempt, arena)
    beforehand(rig)
    for index, (*signs, x, y, z, yaw_rate) in enumerate(ticks):
        steering = (_GAIN * (tip - rig.aircraft.position)).tolist()
        action = tuple(MAX_ACCELERATION * sign or part for sign, part in zip(signs, steering, strict=True))
        rig.tick(action if index else ZERO, MAX_YAW_RATE * yaw_rate, (bound * x, bound * y, bound * z))
    return float(clearances(arena, np.array(rig.path), True).min())


def nudged(attempt, random):
    """With one trait moved a little or a lot, or one stretch of one axis changed."""
    if random.random() >= 0.3:
        return attempt | {"signs": varied(attempt, random)["signs"]}
    traits = list(attempt["traits"])
    index = random.randrange(len(traits))
    traits[index] = min(max(round(random.gauss(traits[index], random.choice([0.05, 0.5])), 3), 0.0), 1.0)
    return attempt | {"traits": traits}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=500, help="from each known try")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        found = list(pool.map(partial(descend, tries=arguments.tries, judge=clearance_of, vary=nudged), KNOWN))
    report(found, arguments.tries)
    if arguments.keep:
        keep_tries(arguments.keep, [each for _, each in found])
    raise SystemExit(any(clearance < MARGIN for clearance, _ in found))


if __name__ == "__main__":
    main()
