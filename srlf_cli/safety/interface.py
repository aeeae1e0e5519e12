"""What every safety filter takes and returns."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import Literal, NamedTuple, Protocol

from srlf_cli.arena.room import MovingObstacle
from srlf_cli.geometry.vectors import Vec

FilterName = Literal["robust", "paper", "none"]

SAFETY_FACTOR = 1.5  # on the errors that were seen, for `disturbance_needed` and for widening the tube
LOST = 2.0  # the use of the tube at which widening it is not enough


class Status(StrEnum):
    """What the filter did: the log's `filter` column."""

    PASS = "pass"  # the action went through untouched
    LIMIT = "limit"  # only cut down to the aircraft's input or speed limits
    ACTIVE = "active"  # changed to keep clear of a surface
    STRAINED = "strained"  # a moving obstacle's constraint had to give way
    INFEASIBLE = "infeasible"  # too fast or too near to stop short of the margin: braking as hard as it may
    INSIDE = "inside"  # already inside the margin: escaping
    BAD_INPUT = "bad_input"  # the state or the action was not finite: braking
    SOLVER_FAILED = "solver_failed"  # no usable answer from the solver: braking
    INTERRUPTED = "interrupted"  # the solver swallowed a Ctrl-C, which the caller must act on

    @property
    def is_fallback(self) -> bool:
        return self not in _NORMAL


_NORMAL = (Status.PASS, Status.LIMIT, Status.ACTIVE)


class Filtered(NamedTuple):
    acceleration: Vec  # m/s^2; always finite and within the limits
    setpoint: Vec  # m/s; the world-frame velocity setpoint that realises it, always finite
    status: Status
    barrier: float  # least barrier value; NaN where there is none


class Watch(NamedTuple):
    """What the filter made of its latest measurement. NaN marks what it did not see."""

    push: float = math.nan  # m/s^2; the largest part, on any axis, of the lasting acceleration that no command explains
    tube_use: float = math.nan  # the distance from the nominal state, as a share of the tube
    disturbance_needed: float = math.nan  # the `safety.disturbance` that covers that distance, with a factor of safety
    is_lost: bool = False  # widening the tube is not enough
    out_of_band: str = ""  # what has shown that the aircraft is not as calibrated


class SafetyFilter(Protocol):
    """One instance serves one flight: it may remember the commands it has returned."""

    @property
    def watch(self) -> Watch: ...

    @property
    def nominal(self) -> tuple[Vec, Vec] | None:
        """The position and velocity that the barrier acts on, if they are not the measured ones."""

    def turn(self, yaw_rate: float) -> float:
        """The yaw rate to send in place of this one. Call it once a tick, after `apply`."""

    def apply(
        self,
        position: Vec,
        velocity: Vec,
        action: Vec,
        moving_obstacles: Sequence[MovingObstacle] = (),
        floor: bool = True,
        support: int | None = None,
        age: float = 0.0,
        uncertainty: float = 0.0,
        is_nominal: bool = False,
    ) -> Filtered:
        """Call once a tick and fly the result.

        `floor=False` lifts the floor's barrier for take-off and landing. `support` lifts one solid's barrier
        likewise: the index in `Room.static` of what the drone takes off from or lands on. `age` is the seconds since
        the newest pose behind the state was captured, and `uncertainty` the metres by which that may be out beyond
        the usual. With `is_nominal` the action is the acceleration of `nominal`, and not the aircraft's.
        """

    def reset(self) -> None:
        """Forget the past, for a new flight or episode."""
