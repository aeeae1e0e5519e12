"""The whole aircraft: the firmware's cascade and mixer, four lagging motors, and a rigid body with drag.

    velocity loop -> attitude loop -> rate loop -> mixer -> motors -> body

rotors.py has the part from the attitude loop to the motors.
"""

from math import cos, inf, pi, sin, tau
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.rotations import yawed
from srlf_cli.geometry.vectors import ZERO, Vec, add, clamp, subtract
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.vehicle.rotors import Rotors
from srlf_cli.sim.vehicle.velocity_loop import VelocityLoop
from srlf_cli.specs.airframes import FULL_COMMAND, GRAVITY

_HALF: Final = STEP / 2
_PREDICTED_LATE: Final = 0.5  # of a STEP's swing; the Kalman filter predicts from a late attitude


@mypyc_attr(serializable=True)
class Quadrotor:
    """One aircraft, on floats. Positive pitch accelerates it forwards and positive roll rightwards."""

    def __init__(
        self, airframe: VehicleParameters, position: Vec, yaw: float = 0.0, floor: float = -inf, hovering: bool = False
    ) -> None:
        """It starts with the motors stopped, or in a trimmed hover."""
        self.x, self.y, self.z = position
        self.vx = self.vy = self.vz = 0.0
        self.yaw, self.floor = yaw, floor  # the height of its centre when it stands on the ground
        self.airframe, spec = airframe, airframe.spec
        hover = spec.hover_command(airframe.mass)
        if airframe.thrust_base is None:
            airframe.thrust_base = hover
        self.roll = self.pitch = 0.0
        self.command = self.thrust = hovering * hover  # the firmware's thrust command, and what the motors have reached
        self.unfelt = ZERO  # m/s^2 of wind and drag across the thrust, which the on-board estimator does not predict
        self.force = (0.0, 0.0, GRAVITY)  # m/s^2 that an exact accelerometer would read, in the world's axes
        self.heading_error = 0.0  # rad; its own heading less the true one
        self.impact = 0.0  # m/s at which it has struck the floor in the last step
        self.up = (0.0, 0.0, 1.0)  # the thrust's direction
        self._rotors = Rotors(airframe, self.thrust)
        self.misses_setpoints = False  # its velocity loop has just run when each arrives, so that it waits a whole STEP
        self._setpoint = ZERO  # the last
        self.loop = VelocityLoop(airframe, clamp)
        self.loop.integrals = (0.0, 0.0, hovering * (hover - airframe.thrust_base))

    @property
    def position(self) -> Vec:
        return (self.x, self.y, self.z)

    @property
    def velocity(self) -> Vec:
        return (self.vx, self.vy, self.vz)

    def as_believed(self, vector: Vec) -> Vec:
        """In the world's axes as it has them."""
        return yawed(vector, self.heading_error) if self.heading_error else vector

    def clear_integrators(self) -> None:
        """The firmware does so whenever the kind of setpoint changes."""
        self.loop.integrals = ZERO
        self._rotors.clear_integrators()

    def accelerate(self, acceleration: Vec, yaw_rate: float) -> None:
        """One STEP as the paper's double integrator."""
        if self._advance(*acceleration):
            self.yaw += STEP * yaw_rate
        self.yaw = (self.yaw + pi) % tau - pi

    def step(
        self,
        setpoint: Vec,
        yaw_rate: float,
        disturbance: Vec = ZERO,
        velocity_error: Vec = ZERO,
        level: bool = False,
        tilt_error: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """Advance one STEP under a world-frame velocity setpoint.

        The errors are the on-board estimate minus the truth; `tilt_error` is that of `up`, in x and y. `level` is the
        firmware's answer to missing setpoints: no tilt and no turn, with the vertical loop still running.
        """
        seen = add(self.velocity, velocity_error)
        error = self._in_body_frame(setpoint, seen)
        self.loop.integrate(error)
        # The velocity loop is not in step with the radio, so on average a new setpoint waits for half a STEP.
        first = second = self._demand(error, level, tilt_error)
        if setpoint != self._setpoint:
            first = self._demand(self._in_body_frame(self._setpoint, seen), level, tilt_error)
            second = first if self.misses_setpoints else second
        self._setpoint, self.command = setpoint, second[2]
        thrust, self.roll, self.pitch, self.yaw = self._rotors.turn(
            (self.roll, self.pitch, self.yaw), (first, second), 0.0 if level else yaw_rate, self.z > self.floor
        )
        self._move(thrust, disturbance)

    def step_unpowered(self, disturbance: Vec = ZERO) -> None:
        """Advance one STEP with the motors off."""
        self.command, self._setpoint = 0.0, ZERO
        self.clear_integrators()
        self._move(self._rotors.coast() * self.thrust, disturbance)

    def _in_body_frame(self, setpoint: Vec, seen: Vec) -> Vec:
        """The velocity's error forwards, to the left and up."""
        return yawed(subtract(setpoint, seen), -self.yaw - self.heading_error)

    def _demand(self, error: Vec, level: bool, tilt_error: tuple[float, float]) -> Vec:
        """The true roll and pitch that the velocity loop asks for, and its thrust command."""
        roll, pitch, command = self.loop.demand(error)
        forward, left, _ = yawed((tilt_error[0], tilt_error[1], 0.0), -self.yaw - self.heading_error)
        return (left, -forward, command) if level else (roll + left, pitch - forward, command)

    def _move(self, thrust: float, disturbance: Vec) -> None:
        spec, vx, vy, vz = self.airframe.spec, self.vx, self.vy, self.vz
        east, north, cos_roll = cos(self.yaw), sin(self.yaw), cos(self.roll)
        forward, left = cos_roll * sin(self.pitch), -sin(self.roll)
        up_x, up_y, up_z = self.up  # the step's first, since the inner loops' integration runs ahead of the body
        self.up = (east * forward - north * left, north * forward + east * left, cos_roll * cos(self.pitch))
        swing_x, swing_y = self.up[0] - up_x, self.up[1] - up_y
        across, along = spec.drag
        x, y, z = disturbance[0] - across * vx, disturbance[1] - across * vy, disturbance[2] - across * vz
        felt = x * up_x + y * up_y + z * up_z
        lift = thrust * spec.full_thrust / (FULL_COMMAND * float(self.airframe.mass))
        lift -= (along - across) * (vx * up_x + vy * up_y + vz * up_z)
        ax, ay, az = x + lift * up_x, y + lift * up_y, z + lift * up_z - GRAVITY
        self.thrust = thrust
        if self._advance(ax, ay, az):
            late, self.force = (
                _PREDICTED_LATE * lift,
                (x + lift * self.up[0], y + lift * self.up[1], z + lift * self.up[2]),
            )
            believed = self.as_believed((lift * up_x, lift * up_y, 0.0))
            x += lift * up_x - believed[0] - felt * up_x + late * swing_x
            y += lift * up_y - believed[1] - felt * up_y + late * swing_y
            self.unfelt = (x, y, z - felt * up_z)
        else:
            self.unfelt = ZERO

    def _advance(self, ax: float, ay: float, az: float) -> bool:
        """Whether it is in the air. The floor stops it dead."""
        height = self.z + STEP * (self.vz + _HALF * az)
        if not height > self.floor:
            self.impact, self.force = -self.vz, (0.0, 0.0, GRAVITY)
            self.z, self.vx, self.vy, self.vz = self.floor, 0.0, 0.0, 0.0
            return False
        self.impact, self.force = 0.0, (ax, ay, az + GRAVITY)
        self.x += STEP * (self.vx + _HALF * ax)
        self.y += STEP * (self.vy + _HALF * ay)
        self.z, self.vx, self.vy, self.vz = height, self.vx + STEP * ax, self.vy + STEP * ay, self.vz + STEP * az
        return True
