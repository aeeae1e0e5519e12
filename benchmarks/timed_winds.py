"""Winds timed to do the most harm, which chance and the optimiser seldom find: python -m benchmarks.timed_winds

Gusts flip at about the pace at which a slow body rings, while the policy presses into a wall and the floor. A reversal
comes just before a Lighthouse shadow.
"""

import argparse
import math
from itertools import product
from random import Random

import numpy as np

from benchmarks.adversary import rig_for
from benchmarks.cases import CASES, aircraft_at
from benchmarks.judge import clearances
from srlf_cli.arena.room import Room
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.sim.lighthouse import DRIFT, LONGEST_SHADOW

PLACES = ("wall", "corner", "slot")
SHADOWS = (0.3, 0.6, LONGEST_SHADOW)  # s

_WEAKEST = (0, 0, 1, 1, 1)
_SHADOW_TICK = 70  # by then the aircraft has taken most of a steady wind for a tilt
_SHADOWED = {
    "at a wall": ("wall", (0.0, 1.5), {}),
    "in a corner": ("corner", (0.0, 1.5), {}),
    "in the narrowest slot": ("slot", (0.0,), {}),
    "the same, with twice the drift": ("slot", (0.0,), {"drift": 2 * DRIFT}),
    "the same, with three times the drift": ("slot", (0.0,), {"drift": 3 * DRIFT}),
    "at a wall, with three times the drift": ("wall", (0.0, 1.5), {"drift": 3 * DRIFT}),
}


def _pressed(case, place, shares, yaw, height=0.0, run_up=0.0, draught=0.0):
    """An arena, and a rig that hovers that far outside its standoffs from +x, +y and the floor.

    A slot is the narrowest that the drone can enter.
    """
    case_of = CASES[case]
    envelope = build_envelope(case_of.arena({"bounds": {"min": (-9, -9, 0), "max": (9, 9, 9)}}), case_of.plant)
    beside = envelope.keep + (envelope.standoff.horizontal if place == "corner" else envelope.standoff.at(1, 0, 0))
    low = (-beside if place == "slot" else -9, -9, 0)
    arena = case_of.arena({"bounds": {"min": low, "max": (beside, beside if place == "corner" else 9, 9)}})
    start = (-run_up, -run_up, envelope.keep + envelope.standoff.above + height)
    return arena, rig_for(case, 0)(Room(arena), case_of.plant, *aircraft_at(arena.drone, shares), start, yaw, draught)


def gusts(case, place, shares, yaw, ticks_a_gust, downdraught_from):
    """The least clearance. `shares` are as for `aircraft_at`."""
    bound = CASES[case].disturbance
    arena, rig = _pressed(case, place, shares, yaw, draught=bound)
    for tick in range(downdraught_from + 50):
        sideways = bound * (-1) ** int(tick / ticks_a_gust) if tick >= 15 else -bound
        wind = (sideways, sideways, bound if tick < downdraught_from else -bound)
        rig.tick((5.0, 5.0 * (place == "corner"), -5.0), 0.0, wind)
    return float(clearances(arena, np.array(rig.path), True).min())


def reversal_in_shadow(place, seconds, lead_ticks, run_up=0.0, drift=DRIFT):
    """The least clearance of the weakest aircraft, whose IMU errs by `drift` m/s^2 in the wind's direction."""
    arena, rig = _pressed("lighthouse", place, _WEAKEST, 0.0, height=3.0, run_up=run_up)
    rig.world.stations.shadows_per_second = 0.0
    for tick in range(_SHADOW_TICK + 60):
        if tick == _SHADOW_TICK:
            rig.world.stations.cast_shadow(seconds, (-drift, -drift, 0.0))
        sideways = -1.0 if tick < _SHADOW_TICK - lead_ticks else 1.0
        rig.tick((5.0, 5.0 * (place == "corner"), 0.0), 0.0, (sideways, sideways, 0.0))
    return float(clearances(arena, np.array(rig.path), True).min())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=1000, help="of gusts, in each case")
    parser.add_argument("--case", action="append", choices=CASES, help="default: all")
    arguments = parser.parse_args()
    for case in arguments.case or CASES:
        random, found = Random(case), []
        for _ in range(arguments.tries):
            shares = (1, random.choice([1, 1, 0]), random.choice([0, 1, random.random()]), 1, 1)
            place, yaw = random.choice(PLACES), random.choice([0.0, math.pi / 4])
            trial = (case, place, shares, yaw, round(2.2 * 3.6 ** random.random(), 2), random.randint(16, 70))
            found.append((gusts(*trial), trial))
        below = sum(clearance < 0.03 for clearance, _ in found)
        print(
            f"Gusts: {below} of {len(found)} below the margin, least {min(found)[0]:.3f} m: {min(found)[1]}", flush=True
        )
    for title, (place, run_ups, keys) in _SHADOWED.items():
        trials = list(product((0, 2, 5, 10), run_ups))
        least = [min(reversal_in_shadow(place, seconds, *trial, **keys) for trial in trials) for seconds in SHADOWS]
        print(f"Shadows of {SHADOWS} s, {title}: {np.round(least, 2).tolist()} m")


if __name__ == "__main__":
    main()
