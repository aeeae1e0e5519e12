"""What every safety filter takes and returns."""

from collections.abc import Sequence
from enum import StrEnum
from typing import Literal, NamedTuple, Protocol

from srlf_cli.arena.room import Mover
from srlf_cli.arena.vectors import Vec

FilterName = Literal["robust", "paper", "none"]


class Status(StrEnum):
    """What the filter did: the log's `filter` column."""

    PASS = "pass"  # the action went through untouched
    LIMIT = "limit"  # only cut down to the aircraft's input or speed limits
    ACTIVE = "active"  # changed to keep clear of a surface
    STRAINED = "strained"  # the limits allow the margin to be kept but not the standoff: the action was set aside
    INFEASIBLE = "infeasible"  # no command met the margin's constraints: the least violation was flown
    INSIDE = "inside"  # already inside the margin: escaping
    BAD_INPUT = "bad_input"  # the state or the action was not finite: braking
    SOLVER_FAILED = "solver_failed"  # no usable answer from the solver: braking
    INTERRUPTED = "interrupted"  # the solver swallowed a Ctrl-C, which the caller must act on: braking

    @property
    def is_fallback(self) -> bool:
        return self not in (Status.PASS, Status.LIMIT, Status.ACTIVE)


class Filtered(NamedTuple):
    acceleration: Vec  # m/s^2; always finite and within the limits
    setpoint: Vec  # m/s; the world-frame velocity setpoint that realises it, always finite
    status: Status
    barrier: float  # least barrier value; NaN where there is none


class SafetyFilter(Protocol):
    """One instance serves one flight: it may remember the commands it has returned."""

    @property
    def push(self) -> float:
        """The largest part, on any axis, of the lasting acceleration that no command explains; NaN if not observed."""

    @property
    def out_of_band(self) -> str:
        """What has shown that the aircraft is not as calibrated; empty while nothing has."""

    def turn(self, yaw_rate: float) -> float:
        """The yaw rate to send in place of this one. Call it once a tick, after `apply`."""

    def apply(
        self,
        position: Vec,
        velocity: Vec,
        action: Vec,
        movers: Sequence[Mover] = (),
        floor: bool = True,
        yaw: float | None = None,
        support: int | None = None,
        age: float = 0.0,
    ) -> Filtered:
        """Call once a tick and fly the result.

        `floor=False` lifts the floor's barrier for take-off and landing. With `yaw`, the heading in radians, the
        robust filter also undoes the firmware's horizontal integrator. `support` lifts one solid's barrier likewise:
        the index in `Room.static` of what the drone takes off from or lands on. `age` is the seconds since the
        newest pose behind the state was captured.
        """

    def reset(self) -> None:
        """Forget the past, for a new flight or episode."""
