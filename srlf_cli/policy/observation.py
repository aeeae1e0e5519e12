"""What a flight shows a policy, and what it expects back."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from srlf_cli.arena.references import Target
from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.arena.tasks import GateFrame
from srlf_cli.geometry.rotations import Quaternion
from srlf_cli.geometry.vectors import Vec, add

PolicyAction = tuple[float, float, float, float]


class Scene(NamedTuple):
    room: Room
    moving: tuple[MovingObstacle, ...]
    gates: tuple[GateFrame, ...]  # of a course, in order
    passed: int  # of those


class Observation(tuple[float, ...]):
    """The paper's 14 numbers, with what else a policy's interface may ask for.

    A policy keeps nothing between calls. One that remembers reads `memory` and puts the next there, and the flight
    takes that over only from an answer that it flies. A late answer, a rehearsal or another flight cannot disturb it.
    """

    orientation: Quaternion = (math.nan,) * 4  # NaN where it is not known
    rates: Vec = (math.nan,) * 3
    foresee: Callable[[float], Target] | None = None
    scene: Scene | None = None  # None stands for empty space
    memory: object = None  # None at the start
    is_unanswered = False  # set if the action that comes back is an earlier one

    def ahead(self, seconds: float) -> Target:
        """The reference so many seconds from now."""
        if self.foresee is not None:
            return self.foresee(seconds)
        velocity = (self[10], self[11], self[12])
        return Target(add((self[7], self[8], self[9]), velocity, seconds), velocity, self[13])


class Policy(Protocol):
    def act(self, observation: Sequence[float]) -> PolicyAction:
        """The paper's 14 observations to acceleration (m/s^2) and yaw rate (rad/s), not yet clipped."""


class PolicyLateError(TimeoutError):
    """The policy has not answered in time. It may yet."""
