"""What the controller knows of the aircraft, and how an acceleration becomes a velocity setpoint."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final, Literal

from srlf_cli.arena.schema import Arena
from srlf_cli.arena.vectors import Vec
from srlf_cli.specs import airframes
from srlf_cli.specs.airframes import AIRFRAMES, BRUSHED, AirframeName
from srlf_cli.specs.positioning import Stream

TICK: Final = 0.05  # s
GRAVITY = airframes.GRAVITY
MAX_ACCELERATION: Final = 5.0  # m/s^2: the policy's action box per axis, and the limit on a command's norm
MAX_COMMAND = MAX_ACCELERATION / math.sqrt(2)  # m/s^2 that the robust filter has sideways and vertically at once
MAX_YAW_RATE = math.pi / 3  # rad/s

FULL_COMMAND = airframes.FULL_COMMAND
THRUST_SCALE = 1000.0  # thrust command per unit of the vertical velocity loop's output

# Released names. Code that serves every airframe reads the arena's `drone.spec`.
FULL_THRUST, MASS_RANGE = BRUSHED.full_thrust, BRUSHED.mass_range
RESPONSE_RANGE, MAX_DELAY = airframes.RESPONSE_RANGE, airframes.MAX_DELAY

Model = Literal["crazyflie", "ideal"]


@dataclass(frozen=True)
class VelocityGains:
    """The firmware's velocity loop. The defaults are stock; a real aircraft's are read when it connects."""

    xy_kp: float = 25.0  # degrees of tilt per m/s
    xy_ki: float = 1.0
    z_kp: float = 25.0  # THRUST_SCALE per m/s
    z_ki: float = 15.0
    tilt_limit_deg: float = 20.0  # per body axis
    thrust_min: float = 20000.0


# srlf switches the horizontal integrators off. They gather the error of the aircraft's own velocity, which a wind or a
# tilted IMU biases, so within minutes they hold a lean that the host cannot know of and that adds to the next gust.
FLOWN_GAINS: Final = VelocityGains(xy_ki=0.0)


@dataclass(frozen=True)
class Plant:
    model: Model = "crazyflie"
    mass: float = 0.033  # kg, as declared
    gains: VelocityGains = FLOWN_GAINS
    stream: Stream | None = None  # as measured; None is what the arena's position source assumes
    airframe: AirframeName = "brushed"
    oriented: bool = True  # the on-board estimator is given orientations as well as positions

    def on(self, arena: Arena) -> "Plant":
        """With that arena's airframe, and with orientations only if it forwards them."""
        forwards = not arena.source.on_board and (arena.mocap is None or arena.mocap.forward != "position")
        return replace(self, airframe=arena.drone.airframe, oriented=self.oriented and forwards)

    @cached_property
    def lead_xy(self) -> float:
        """Seconds of acceleration added to the velocity. The stock loop realises a command best with 0.3 s."""
        return 0.3 * VelocityGains.xy_kp / self.gains.xy_kp

    @cached_property
    def lead_z(self) -> float:
        """Likewise 0.2 s on the brushed airframe, and less where a count of thrust gives more acceleration."""
        spec = AIRFRAMES[self.airframe]
        briskness = (spec.full_thrust / spec.mass) / (BRUSHED.full_thrust / BRUSHED.mass)
        return 0.2 * VelocityGains.z_kp / self.gains.z_kp / briskness

    @property
    def leads(self) -> Vec:
        return (self.lead_xy, self.lead_xy, self.lead_z)

    def velocity_setpoint(self, velocity: Vec, acceleration: Vec) -> Vec:
        """v + lead * a. A lead of one tick would give a fifth of the command, and integrating it oscillates."""
        lead_xy = self.lead_xy
        return (
            velocity[0] + lead_xy * acceleration[0],
            velocity[1] + lead_xy * acceleration[1],
            velocity[2] + self.lead_z * acceleration[2],
        )


def hover_command(mass: float) -> float:
    """The firmware's thrust command that carries `mass` kg on the brushed airframe."""
    return BRUSHED.hover_command(mass)
