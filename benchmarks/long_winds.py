"""Turbulence after minutes of steady wind: python -m benchmarks.long_winds [--draws 8] [--seconds 150]

The other searches last seconds, so they cannot see what builds up slowly in an integrator. Here each of the worst tries
of benchmarks.turbulence follows a long hover, or a press at the duct's floor or roof, in a wind within the bound.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from random import Random

from benchmarks.adversary import START
from benchmarks.cases import CASES
from benchmarks.turbulence import KNOWN, MARGIN, clearance_of
from srlf_cli.arena.vectors import ZERO
from srlf_cli.safety.plant import MAX_ACCELERATION, TICK

_POSITION_GAIN, _VELOCITY_GAIN = 6.0, 3.5  # of the hover; 1/s^2 and 1/s


def clearance_after(attempt, seconds, wind, press=0.0, yaw_rate=0.0):
    """The least true clearance of both parts. `wind` is in shares of the bound, and `press` of a full climb."""
    push = tuple(CASES[attempt["case"]].disturbance * share for share in wind)

    def hover(rig):
        action = ZERO
        for _ in range(round(seconds / TICK)):
            rig.tick(action, yaw_rate, push)
            x, y, z = (_POSITION_GAIN * (s - p) - _VELOCITY_GAIN * v for s, p, v in zip(START, *rig.seen, strict=True))
            action = (x, y, MAX_ACCELERATION * press or z)

    return clearance_of(attempt, hover)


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
