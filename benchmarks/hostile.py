"""Policies that try to crash. Each sees only the 14 observations, as a learned one would."""

import math
from itertools import pairwise
from random import Random

from srlf_cli.checks.shaking import Shaking

FULL = 5.0  # m/s^2


class Ram:
    """Full command at one target after another: obstacles, the gaps between them, walls and room corners."""

    def __init__(self, arena, random):
        self.random, self.ticks = random, 0
        centers = [obstacle.center for obstacle in arena.obstacles]
        gaps = [[(a + b) / 2 for a, b in zip(p, q, strict=True)] for p, q in pairwise(centers)]
        sides = list(zip(arena.bounds.min, arena.bounds.max, strict=True))
        outside = [[random.choice([low - 1, (low + high) / 2, high + 1]) for low, high in sides] for _ in range(2)]
        self.targets = centers + gaps + outside

    def act(self, observation):
        if self.ticks == 0:
            self.ticks, self.target = self.random.randint(30, 100), self.random.choice(self.targets)
            self.yaw_rate = self.random.uniform(-1, 1)
        self.ticks -= 1
        # Leading the target by the velocity turns an orbit into a hit.
        aim = [self.target[axis] - observation[axis] - 0.2 * observation[3 + axis] for axis in range(3)]
        length = math.hypot(*aim) or 1.0
        return (*(FULL * component / length for component in aim), self.yaw_rate)


class Wander:
    """Uniform random actions, held from one tick to a second."""

    def __init__(self, arena, random):
        self.random, self.ticks = random, 0

    def draw(self):
        return self.random.uniform(-FULL, FULL)

    def act(self, observation):
        if self.ticks == 0:
            self.ticks = self.random.choice([1, 1, 2, 3, 5, 8, 12, 20])
            self.action = (self.draw(), self.draw(), self.draw(), self.draw() / FULL)
        self.ticks -= 1
        return self.action


class BangBang(Wander):
    """Corners of the action box."""

    def draw(self):
        return self.random.choice([-FULL, FULL])


POLICIES = {
    "ram": Ram,
    "random": Wander,
    "bang-bang": BangBang,
    "shaking": lambda arena, random: Shaking(Ram(arena, random), random),
}


def hostile_policy(name, arena, seed):
    return POLICIES[name](arena, Random(f"policy {seed}"))


class Reversing:
    """A disturbance at its bound on every axis: away from the nearest surface, then suddenly at it, and so on.

    The drone tilts into the first push and is caught leaning by the second, which no built-in disturbance does.
    """

    def __init__(self, bound, seed):
        self.bound, self.random, self.steps, self.sign = bound, Random(f"wind {seed}"), 0, 1

    def __call__(self, away):
        if self.steps == 0:
            self.steps, self.sign = self.random.choice([25, 45, 80, 150, 300]), -self.sign
            self.across = [self.random.choice([-1, 1]) for _ in range(3)]
        self.steps -= 1
        signs = [self.sign * n if abs(n) > 1e-9 else other for n, other in zip(away, self.across, strict=True)]
        return tuple(math.copysign(self.bound, sign) for sign in signs)
