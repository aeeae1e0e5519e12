"""What a back end supplies: a clock, poses, telemetry and a place to send setpoints.

Everything here is in SI units and radians, in a right-handed world with z up. Times are seconds on the back end's
own monotonic clock.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

from srlf_cli.geometry.rotations import Quaternion
from srlf_cli.geometry.vectors import ZERO, Vec
from srlf_cli.safety.plant import Plant


class Inertial(NamedTuple):
    """The aircraft's report of its own motion, in the world's axes as it has them."""

    time: float  # when it arrived
    stamp: float  # on the aircraft's clock
    velocity: Vec
    orientation: Quaternion
    force: Vec  # m/s^2 that the accelerometer reads: gravity's 9.81 upwards, at rest


class Report(NamedTuple):
    """What comes with a pose that the aircraft estimates itself."""

    variances: tuple[float, float]  # m^2, of x and of y
    felt: Inertial | None  # the latest
    sees_stations: bool = True  # as the firmware has it, up to 0.4 s late


class Pose(NamedTuple):
    time: float  # when it arrived; in Senses, when it was captured
    position: Vec
    orientation: Quaternion
    velocity: Vec | None = None  # given where the state is exact, or is the aircraft's own estimate
    stamp: float | None = None  # when it was captured by the sender's clock, if the sender says
    oriented: bool = True  # False if only the position may be believed
    report: Report | None = None
    missed: Vec = ZERO  # m/s of `velocity` that the aircraft does not know of


class Telemetry(NamedTuple):
    """The aircraft's latest report of itself."""

    time: float  # when it arrived
    position: Vec  # the on-board estimate
    yaw: float
    vbat: float  # V
    thrust: float  # the firmware's thrust command, 0-65535
    can_fly: bool
    flying: bool
    tumbled: bool
    locked: bool


class Senses(NamedTuple):
    time: float
    poses: tuple[Pose, ...]  # the drone's poses that passed the pose guard since the last call, oldest first
    pose_fault: str  # why the guard last rejected a pose; empty once one has passed
    bodies: Mapping[str, Pose]  # the latest pose of each mocap body that an obstacle follows; not yet guarded
    telemetry: Telemetry | None
    link_error: str  # empty while the link has reported none
    occlusion: float = 0.0  # s for which poses that the aircraft estimates itself have rested on its IMU alone
    inertial: tuple[Inertial, ...] = ()  # since the last call, oldest first
    uncertainty: float = 0.0  # m by which such poses may be out beyond the usual, with one station in view


class Setpoint(NamedTuple):
    velocity: Vec
    yaw_rate: float  # rad/s, anticlockwise from above
    acceleration: Vec  # what `velocity` stands for; the ideal model flies this


class Truth(NamedTuple):
    """What only a simulator knows. It goes to the log and never into a command."""

    position: Vec
    clearance: float  # least on the true path since the last tick; the floor counts only at the end of a fall
    floor_clearance: float  # the same for the floor
    nearest: str  # the surface that `clearance` is from
    fall: float  # the clearance, below 0, if to stop the motors now would be a fall; else infinite


class Backend(Protocol):
    """No method may block without a limit, and only `wait_until` and `stop_motors` for more than a few ms."""

    @property
    def plant(self) -> Plant: ...

    def now(self) -> float: ...

    def wait_until(self, time: float) -> None: ...

    def sense(self) -> Senses: ...

    def truth(self) -> Truth | None: ...

    def send(self, setpoint: Setpoint) -> None: ...

    def ignore_stations(self) -> None:
        """Have the aircraft go on without Lighthouse, if its firmware can. Safe to call at every tick."""

    def stop_motors(self) -> None:
        """Motors off at once, then whatever leaves the aircraft unlocked. Bounded in time; safe to call twice."""
