"""The worst wind, tick by tick: python -m benchmarks.turbulence [--tries 500] [--case brushed] [--keep FILE]

benchmarks.adversary holds its wind for five ticks, which is too slow to find a slow body's ringing. Here each axis of
the wind and of the action may flip on every tick, in a duct whose four sides start at their standoffs or further off.
The duct may be rolled about its length, and its sides may meet ahead, above or below. So may its floor
and its roof, up to a dead end.
The search only ever goes downhill, so it begins from the worst tries known: those of tests/fixtures/turbulence.json.
"""

import argparse
import json
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations
from pathlib import Path
from random import Random

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.adversary import START, rig_for
from benchmarks.cases import CASES, aircraft_at
from benchmarks.judge import clearances
from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.funnels import funnel_of
from srlf_cli.safety.plant import MAX_ACCELERATION, MAX_YAW_RATE, TICK

# A try has `traits` from 0 to 1: five of the aircraft, its heading, the duct's, how far off each side is,
# and the six of the duct's shape, as `duct` takes them.
# Its `signs` have a character a tick for each of the action's three axes, the wind's, and the yaw rate.
# It may have `steady`, a wind that blows first, and Lighthouse `shadows`: a tick, seconds and the IMU's drift each.
# With `waits`, each setpoint just misses the firmware's velocity loop.
_TRIES = json.loads((Path(__file__).parents[1] / "tests" / "fixtures" / "turbulence.json").read_text())
KNOWN = [each for each in _TRIES if "limit" not in each]
UNCOVERED = [each for each in _TRIES if each not in KNOWN]  # they defeat the filter, as docs/safety.md says
MARGIN = 0.03  # m
BOUNDS = {"bounds": {"min": (-19, -19, -4), "max": (19, 19, 14)}}

_SIGNS = {"-": -1.0, "0": 0.0, "+": 1.0}
_FURTHEST = 1.5  # m beyond its standoff that a side may be
_SHAPE = (math.pi / 4, 0.75 * math.pi, math.pi / 3, math.pi / 2, math.tau, 1.0)  # the most of each
_VEE = 13  # the one trait that runs from -1
_CORNER = (0.4, 1.95)  # the length of the sum of two normals
_UPRIGHT = 0.5  # a normal's |z|
_POSITION_GAIN, _VELOCITY_GAIN = 6.0, 3.5  # of a hover; 1/s^2 and 1/s
_TAKEN_FOR_A_TILT = 3.5  # s of a steady wind
_DRIFT = 0.25  # m/s^2 on each level axis
_SHORT_SHADOW = 0.25  # s


def _ways(heading, roll, taper, vee, closing, towards, floor_share):
    """From the drone to the two sides, the floor and the roof."""
    sides = Rotation.from_euler("ZY", [(heading, roll), (heading + math.pi - taper, vee - roll)]).apply((1, 0, 0))
    slants = [(towards, math.pi / 2 - floor_share * closing), (towards, (1 - floor_share) * closing - math.pi / 2)]
    layer = Rotation.from_euler("ZY", (heading, roll)) * Rotation.from_euler("ZY", slants)
    return np.vstack([sides, layer.apply((1, 0, 0))]).round(12)


def _widened(gaps, normals, standoff):
    """Until the drone is outside the standoff of each corner, and short of each funnel's end."""
    for sides in map(list, combinations(np.flatnonzero(abs(normals[:, 2]) < _UPRIGHT), 2)):
        if _CORNER[0] < (length := np.linalg.norm(corner := normals[sides].sum(axis=0))) < _CORNER[1]:
            gaps[sides] += max(length * standoff.at(*corner / length) - gaps[sides].sum(), 0.0) / 2
    for sides in map(list, (*combinations(range(4), 2), *combinations(range(4), 3))):
        if funnel := funnel_of([tuple(normal) for normal in normals[sides].tolist()]):
            room = funnel.room([float(gaps[side] - standoff.at(*normals[side])) for side in sides])
            gaps[sides] += max(funnel.room_at_stop(standoff) - room, 0.0) / 2
    return gaps


def duct(case, heading, spares, roll=0.0, taper=0.0, vee=0.0, closing=0.0, towards=0.0, floor_share=0.0):
    """Angles are in radians. The sides meet ahead by `taper`, and below by `vee`.

    The floor and the roof meet by `closing`, of which `floor_share` is the floor's, in the direction `towards`.
    """
    ways = _ways(heading, roll, taper, vee, closing, towards, floor_share)
    yaws, pitches = np.degrees([np.arctan2(ways[:, 1], ways[:, 0]), -np.arcsin(ways[:, 2])]).tolist()
    slabs = [
        {"shape": "box", "center": START, "size": (1, 30, 16), "yaw_deg": yaw, "pitch_deg": pitch}
        for yaw, pitch in zip(yaws, pitches, strict=True)
    ]
    envelope = build_envelope(case.arena(BOUNDS | {"obstacles": slabs}), case.plant)
    gaps = _widened(np.array([envelope.standoff.at(*-way) for way in ways]) + spares, -ways, envelope.standoff)
    for slab, way, gap in zip(slabs, ways, gaps, strict=True):
        slab["center"] = (START + way * (envelope.keep + gap + 0.5)).tolist()
    return case.arena(BOUNDS | {"obstacles": slabs})


def hover(rig, seconds, wind, press=0.0, yaw_rate=0.0):
    """At the start. `press` is a share of a full climb, to ask for instead of holding the height."""
    action = ZERO
    for _ in range(round(seconds / TICK)):
        rig.tick(action, yaw_rate, wind)
        x, y, z = (_POSITION_GAIN * (s - p) - _VELOCITY_GAIN * v for s, p, v in zip(START, *rig.seen, strict=True))
        action = (x, y, MAX_ACCELERATION * press or z)


def ticks_of(attempt):
    return [[_SIGNS[sign] for sign in signs] for signs in zip(*attempt["signs"], strict=True)]


def rig_of(attempt, arena):
    """The try's aircraft at the start, trimmed for its first draught."""
    case, traits = CASES[attempt["case"]], attempt["traits"]
    aircraft, yaw = aircraft_at(arena.drone, traits[:5]), traits[5] * math.pi / 2
    draught = case.disturbance * _SIGNS[attempt["signs"][5][0]]
    rig = rig_for(attempt["case"], 0)(Room(arena), case.plant, *aircraft, START, yaw, draught)
    rig.aircraft.misses_setpoints = attempt.get("waits", False)
    return rig


def clearance_of(attempt, beforehand=lambda rig: None):
    """The least true clearance. `beforehand` may fly the rig first."""
    case, traits = CASES[attempt["case"]], attempt["traits"]
    spares = [_FURTHEST * trait**3 for trait in traits[7:11]]
    arena = duct(case, traits[6] * math.pi / 4, spares, *np.multiply(traits[11:], _SHAPE))
    rig, ticks, bound = rig_of(attempt, arena), ticks_of(attempt), case.disturbance
    beforehand(rig)
    if "shadows" in attempt:
        rig.world.stations.shadows_per_second = 0.0
    if "steady" in attempt:
        hover(rig, _TAKEN_FOR_A_TILT, tuple(bound * sign for sign in attempt["steady"]))
    for index, (*action, x, y, z, yaw_rate) in enumerate(ticks):
        for tick, seconds, *drift in attempt.get("shadows", ()):
            if tick == index and rig.world.stations.in_view:
                rig.world.stations.cast_shadow(seconds, (*drift, 0.0))
        size = MAX_ACCELERATION if index else 0.0  # a filter with no past would pass any step
        rig.tick(tuple(size * part for part in action), MAX_YAW_RATE * yaw_rate, (bound * x, bound * y, bound * z))
    return float(clearances(arena, np.array(rig.path), True).min())


def _reshadowed(attempt, random, longest):
    if random.random() < 0.2:
        return attempt | {"steady": [random.choice([-1, 0, 1]) for _ in range(3)]}
    shadows, index = list(attempt["shadows"]), random.randrange(len(attempt["shadows"]))
    tick = random.choice([random.randrange(70), shadows[index][0] + random.randint(-2, 2)])
    seconds = random.choice([longest, round(random.uniform(0.1, longest), 2)])
    shadows[index] = [tick, seconds, *(random.choice([-_DRIFT, 0, _DRIFT]) for _ in range(2))]
    return attempt | {"shadows": shadows}


def varied(attempt, random, longest_shadow=_SHORT_SHADOW):
    """With one trait or shadow moved, or one stretch of one axis set to a value or to a square wave."""
    if "shadows" in attempt and random.random() < 0.3:
        return _reshadowed(attempt, random, longest_shadow)
    traits, signs = list(attempt["traits"]), list(attempt["signs"])
    if random.random() < 0.15:
        index, value = random.randrange(len(traits)), random.choice([0.0, 1.0, round(random.random(), 2)])
        traits[index] = random.choice([-value, value]) if index == _VEE else value
    else:
        axis = random.choice([*range(7), 3, 4, 5])
        start = random.randrange(len(signs[axis]))
        end = min(start + 1 + int(40 * random.random() ** 3), len(signs[axis]))
        hold, pair = random.choice([math.inf, math.inf, 2 * 7 ** random.random()]), random.choice(["+-", "-+"])
        stretch = "".join(pair[int(tick / hold) % 2] for tick in range(end - start))
        signs[axis] = signs[axis][:start] + stretch + signs[axis][end:]
    return attempt | {"traits": traits, "signs": signs}


def descend(attempt, tries, judge=clearance_of, vary=varied):
    random, least = Random(0), judge(attempt)
    for _ in range(tries):
        if (clearance := judge(other := vary(attempt, random))) <= least:
            attempt, least = other, clearance
    return least, attempt


def report(found, tries):
    for case in dict.fromkeys(each["case"] for _, each in found):
        least = [clearance for clearance, each in found if each["case"] == case]
        print(f"{case}: {min(least):.3f} m in {len(least) * tries} tries")


def keep_tries(path, tries):
    path.write_text("[\n" + ",\n".join(map(json.dumps, tries)) + "\n]\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=500, help="from each known try")
    parser.add_argument("--case", action="append", choices=CASES, help="default: all that have known tries")
    parser.add_argument("--longest-shadow", type=float, default=_SHORT_SHADOW, metavar="SECONDS")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    starts = [each for each in KNOWN if each["case"] in (arguments.case or CASES)]
    vary = partial(varied, longest_shadow=arguments.longest_shadow)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        found = list(pool.map(partial(descend, tries=arguments.tries, vary=vary), starts))
    report(found, arguments.tries)
    for each in UNCOVERED:
        print(f"Not covered: {each['case']}, {each['limit']}: {clearance_of(each):.2f} m")
    if arguments.keep:
        keep_tries(arguments.keep, [each for _, each in found] + UNCOVERED)
    raise SystemExit(any(clearance < MARGIN for clearance, _ in found))


if __name__ == "__main__":
    main()
