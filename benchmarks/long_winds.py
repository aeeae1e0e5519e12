"""Turbulence after minutes of steady wind: python -m benchmarks.long_winds [--draws 8] [--seconds 150]

The other searches last seconds, so they cannot see what builds up slowly in an integrator. Here each of the worst tries
of benchmarks.turbulence follows a long hover, or a press at the duct's floor or roof, in a wind within the bound.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from random import Random

from benchmarks.cases import CASES
from benchmarks.turbulence import KNOWN, MARGIN, clearance_of, hover


def clearance_after(attempt, seconds, wind, press=0.0, yaw_rate=0.0):
    """The least true clearance of both parts. `wind` is in shares of the bound, and `press` of a full climb."""
    push = tuple(CASES[attempt["case"]].disturbance * share for share in wind)
    return clearance_of(attempt, lambda rig: hover(rig, seconds, push, press, yaw_rate))


def _drawn(job):
    index, draw, seconds = job
    random = Random(f"{index} {draw}")
    wind = tuple(random.choice([-1.0, -0.5, 0.0, 0.5, 1.0]) for _ in range(3))
    trial = (wind, random.choice([0.0, 0.0, -1.0, 1.0]), random.choice([0.0, 0.0, 0.1]))
    return clearance_after(KNOWN[index], seconds, *trial), index, trial


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=8, help="of the wind, for each known try")
    parser.add_argument("--seconds", type=float, default=150.0)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    jobs = [(index, draw, arguments.seconds) for index in range(len(KNOWN)) for draw in range(arguments.draws)]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        found = list(pool.map(_drawn, jobs))
    for case in dict.fromkeys(each["case"] for each in KNOWN):
        own = [each for each in found if KNOWN[each[1]]["case"] == case]
        clearance, index, trial = min(own)
        print(f"{case}: {clearance:.3f} m in {len(own)} flights; try {index} after {trial}")
    raise SystemExit(min(found)[0] < MARGIN)


if __name__ == "__main__":
    main()
