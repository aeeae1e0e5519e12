"""The firmware's velocity PID, for one aircraft on floats or for a batch on arrays."""

import math
from collections.abc import Callable

from mypy_extensions import mypyc_attr

from srlf_cli.sim.vehicle.parameters import STEP, Batched, Triple, VehicleParameters
from srlf_cli.sim.vehicle.rotors import LARGEST_EFFORT
from srlf_cli.specs.airframes import FULL_COMMAND
from srlf_cli.specs.control import THRUST_SCALE


@mypyc_attr(serializable=True)
class VelocityLoop:
    """An error is the setpoint less the estimated velocity: forwards, to the left and up."""

    def __init__(self, airframe: VehicleParameters, clip: Callable[[Batched, float, float], Batched]) -> None:
        self._airframe, self._clip = airframe, clip
        self.integrals: Triple = (0.0, 0.0, 0.0)  # m, m, and the vertical one as a thrust command

    def integrate(self, error: Triple) -> None:
        forward, left, trim = self.integrals
        gain = STEP * THRUST_SCALE * self._airframe.gains.z_ki
        self.integrals = (forward + STEP * error[0], left + STEP * error[1], trim + gain * error[2])

    def demand(self, error: Triple) -> Triple:
        """The roll and pitch that the aircraft delivers of it, and the thrust command."""
        airframe, gains, clip = self._airframe, self._airframe.gains, self._clip
        forward, left, trim = self.integrals
        limit, delivered = gains.tilt_limit_deg, airframe.response * math.pi / 180
        correction = clip(THRUST_SCALE * gains.z_kp * error[2] + trim, -LARGEST_EFFORT, LARGEST_EFFORT)
        return (
            -delivered * clip(gains.xy_kp * error[1] + gains.xy_ki * left, -limit, limit),
            delivered * clip(gains.xy_kp * error[0] + gains.xy_ki * forward, -limit, limit),
            clip(airframe.thrust_base + correction, gains.thrust_min, FULL_COMMAND),
        )
