"""The control loop's period and limits, and the gains of the firmware's velocity loop."""

import math
from dataclasses import dataclass
from typing import Final, Literal

from srlf_cli.specs.airframes import FULL_COMMAND
from srlf_cli.specs.positioning import PositionSource

TICK: Final = 0.05  # s
MAX_ACCELERATION: Final = 5.0  # m/s^2: the policy's action box per axis, and the limit on a command's norm
MAX_COMMAND = MAX_ACCELERATION / math.sqrt(2)  # m/s^2 that the robust filter has sideways and vertically at once
MAX_YAW_RATE = math.pi / 3  # rad/s
THRUST_SCALE: Final = 1000.0  # thrust command per unit of the vertical velocity loop's output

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
# tilted IMU biases, so within minutes they hold a tilt that the host cannot know of and that adds to the next gust.
FLOWN_GAINS: Final = VelocityGains(xy_ki=0.0)


def flight_parameters(
    hover_command: float, source: PositionSource, xy_ki: float = FLOWN_GAINS.xy_ki
) -> dict[str, float]:
    """What the margin needs set on the aircraft. The stock thrust base costs a 32 g one half a metre of height."""
    return {
        "stabilizer.controller": 1,  # PID; the others ignore or misread velocity setpoints
        "stabilizer.estimator": 2,  # Kalman; the default ignores poses
        "posCtlPid.thrustBase": round(min(hover_command, FULL_COMMAND)),
        "velCtlPid.vxKi": xy_ki,
        "velCtlPid.vyKi": xy_ki,
        **dict(source.parameters),
    }
