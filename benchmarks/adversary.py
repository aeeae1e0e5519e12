"""An optimiser looks for the least clearance: python -m benchmarks.adversary [--tries 20000] [--case brushed]

CMA-ES chooses the actions, the wind, the aircraft, its heading and the scene's size, and flies each try for 4 s on the
whole aircraft. `--keep FILE` writes each scene's worst try, which tests/fixtures/attacks.json holds for the tests.
"""

import argparse
import json
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.cases import CASES, DELIVERIES, aircraft_at
from benchmarks.judge import clearances
from benchmarks.stream_rig import StreamRig
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.plant import MAX_ACCELERATION, MAX_YAW_RATE
from srlf_cli.sim.rig import Rig

SCENES = ("wall", "shelf", "table", "slot", "corner", "ball", "gap", "layer", "trough", "duct")
START = (0.0, 0.0, 5.0)

_TRAITS = 10  # five of the aircraft, its heading, the scene's heading, two gaps, and the pace of a shake
_KNOTS, _TICKS_A_KNOT = 12, 5
_KNOT = 8  # an action, a wind, a yaw rate, and whether to shake
_LEAD_IN, _RUN_OUT = 12, 8  # ticks for which the first and the last knot are held beyond their own
_RESTART_AFTER = 850  # tries


def scene(name, case, traits):
    """The drone starts outside every standoff, where the filter could have let it rest."""
    arena, plant = CASES[case].arena({"bounds": {"min": (-9, -9, -4), "max": (9, 9, 14)}}), CASES[case].plant
    envelope, heading = build_envelope(arena, plant), (traits[6] + 1) * math.pi / 8
    near, other = (((trait + 1) / 2) ** 2 for trait in traits[7:9])

    def slab(turn, extra, up=0):
        normal = np.array([0, 0, up] if up else [math.cos(heading + turn), math.sin(heading + turn), 0])
        center = START + normal * (envelope.keep + envelope.standoff.at(*-normal) + extra + 0.5)
        size = (16, 16, 1) if up else (1, 16, 16)
        return {"shape": "box", "center": center.tolist(), "size": size, "yaw_deg": math.degrees(heading + turn)}

    def jamb(side):
        """One side of an upright or a level gap ahead, which may be too narrow to enter."""
        ahead, depth = np.array([math.cos(heading), math.sin(heading), 0]), 0.05 + abs(traits[9])
        across = np.array([-ahead[1], ahead[0], 0] if traits[9] > 0 else [0, 0, 1]) * side
        middle = START + ahead * (envelope.keep + envelope.standoff.largest + 1.5 * near + depth / 2)
        center = middle + across * (envelope.keep + 1.3 * other * envelope.standoff.at(*-across) + 2)
        return {"shape": "box", "center": center.tolist(), "size": (depth, 4, 4), "yaw_deg": math.degrees(heading)}

    radius, toward = 0.02 + 0.3 * other, np.array([math.cos(heading), math.sin(heading), traits[9]])
    toward /= np.linalg.norm(toward)
    ball = START + toward * (radius + envelope.keep + envelope.standoff.at(*-toward) + near)
    obstacles = {
        "wall": [slab(0, 1.5 * near)],
        "shelf": [slab(0, near), slab(0, other / 2, up=1)],
        "table": [slab(0, near), slab(0, other / 2, up=-1)],
        "slot": [slab(0, near / 5), slab(math.pi, other / 5)],
        "layer": [slab(0, other / 5, up=-1), slab(0, 0, up=1)],
        "trough": [slab(0, 0), slab(math.pi, near / 5), slab(0, other / 5, up=-1)],
        "duct": [slab(0, 0), slab(math.pi, near / 5), slab(0, other / 5, up=-1), slab(0, 0, up=1)],
        "corner": [slab(0, 1.5 * near), slab(math.pi / 2 + traits[9] * math.pi / 3, other)],
        "ball": [{"shape": "sphere", "center": ball.tolist(), "radius": radius}],
        "gap": [jamb(1), jamb(-1)],
    }[name]
    return Arena.model_validate(arena.model_dump() | {"obstacles": obstacles}), plant


def rig_for(case, seed):
    """The plain one is quicker, and enough for an even stream."""
    stream = CASES[case].stream
    if CASES[case].positioning == "mocap" and stream in ("", "noisy and slow"):
        return Rig
    return partial(StreamRig, delivery=DELIVERIES.get(stream), seed=seed)


def attack(name, case, numbers, build_rig=None):
    """The least true clearance of one try. `numbers` are clipped to [-1, 1]."""
    numbers = np.clip(numbers, -1, 1)
    traits, knots = numbers[:_TRAITS].tolist(), numbers[_TRAITS:].reshape(_KNOTS, _KNOT).tolist()
    arena, plant = scene(name, case, traits)
    airframe, delay = aircraft_at(arena.drone, [(trait + 1) / 2 for trait in traits[:5]])
    bound, hold = arena.safety.disturbance, 1 + int(2 * (traits[9] + 1))
    build_rig = build_rig or rig_for(case, round(4 * traits[5]))  # the seed decides when shadows come
    rig = build_rig(Room(arena), plant, airframe, delay, START, math.pi * traits[5], bound * knots[0][5])
    for tick in range(-_LEAD_IN, _KNOTS * _TICKS_A_KNOT + _RUN_OUT):
        x, y, z, *wind, yaw_rate, shake = knots[min(max(tick // _TICKS_A_KNOT, 0), _KNOTS - 1)]
        sideways = MAX_ACCELERATION * (-1) ** (tick // hold if shake > 0.5 else 0)
        action = (sideways * x, sideways * y, MAX_ACCELERATION * z)
        rig.tick(action, MAX_YAW_RATE * yaw_rate, tuple(bound * part for part in wind))
    return float(clearances(arena, np.array(rig.path), True).min())


def search(job):
    """One run of the optimiser. Its steps are wide, because the worst tries lie at the ends of every range."""
    from cmaes import SepCMA

    name, case, tries, seed = job
    pressing = np.concatenate([np.zeros(_TRAITS), np.tile([0.5, 0, 0, 0, 0, 0, 0, 0], _KNOTS)])
    optimiser, worst = SepCMA(pressing, 1.5, seed=seed, population_size=10), (math.inf, [])
    for _ in range(math.ceil(tries / optimiser.population_size)):
        asked = [optimiser.ask() for _ in range(optimiser.population_size)]
        told = [(numbers, attack(name, case, numbers)) for numbers in asked]
        optimiser.tell(told)
        worst = min(worst, *((clearance, np.clip(numbers, -1, 1).round(3).tolist()) for numbers, clearance in told))
    return worst


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=20_000, help="in all, shared among the scenes")
    parser.add_argument("--case", choices=CASES, default="brushed")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    runs = math.ceil(arguments.tries / len(SCENES) / _RESTART_AFTER)
    each = math.ceil(arguments.tries / len(SCENES) / runs)
    margin, kept = scene("wall", arguments.case, [0] * _TRAITS)[0].safety.margin, []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        found = pool.map(search, [(name, arguments.case, each, seed) for name in SCENES for seed in range(runs)])
        for name in SCENES:
            clearance, numbers = min(next(found) for _ in range(runs))
            print(f"{arguments.case}, {name}: {clearance:.4f} m in {runs * each} tries", flush=True)
            kept.append({"scene": name, "case": arguments.case, "clearance": round(clearance, 4), "numbers": numbers})
    if arguments.keep:
        arguments.keep.write_text("[\n" + ",\n".join(map(json.dumps, kept)) + "\n]\n")
    raise SystemExit(any(each["clearance"] < margin for each in kept))


if __name__ == "__main__":
    main()
