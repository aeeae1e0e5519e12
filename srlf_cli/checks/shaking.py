"""A policy that shakes the aircraft, as a half-trained one does."""

import math
from collections.abc import Sequence
from random import Random

from srlf_cli.policy.observation import Policy, PolicyAction
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE

_HOLDS = (
    1,
    1,
    2,
    3,
    3,
    4,
    6,
    9,
    12,
)  # ticks between flips; a slow body's attitude loop resonates at 3, its heading at 9
_SPELL = (20, 60)  # ticks


class Shaking:
    """Adds a full command, which flips at one pace and along one line after another, to what `policy` asks for."""

    def __init__(self, policy: Policy, random: Random) -> None:
        self._policy, self._random = policy, random
        self._ticks_left = 0

    def act(self, observation: Sequence[float]) -> PolicyAction:
        random = self._random
        if self._ticks_left == 0:
            self._ticks_left, self._hold = random.randint(*_SPELL), random.choice(_HOLDS)
            # Along a diagonal of the body, one motor has to serve both axes.
            heading = observation[6] + math.pi / 4 + random.choice([0.0, random.uniform(0.0, math.pi)])
            x, y, z = math.cos(heading), math.sin(heading), random.choice([0.0, 0.0, 1.0])
            self._shake = (
                MAX_ACCELERATION * x,
                MAX_ACCELERATION * y,
                MAX_ACCELERATION * z,
                random.choice([0.0, 2 * MAX_YAW_RATE]),
            )
        self._ticks_left -= 1
        sign = (-1) ** (self._ticks_left // self._hold)
        x, y, z, yaw_rate = (
            asked + sign * shake for asked, shake in zip(self._policy.act(observation), self._shake, strict=True)
        )
        return (x, y, z, yaw_rate)
