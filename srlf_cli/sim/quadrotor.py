"""The whole aircraft: the firmware's cascade and mixer, four lagging motors, and a rigid body with drag.

    velocity loop -> attitude loop -> rate loop -> mixer -> motors -> body

rotors.py has the part from the attitude loop to the motors.
"""

from math import cos, inf, pi, sin, tau
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.vectors import ZERO, Vec
from srlf_cli.safety.plant import THRUST_SCALE
from srlf_cli.sim.aircraft import STEP, Airframe
from srlf_cli.sim.rotors import GYRO_DELAY, Rotors
from srlf_cli.specs.airframes import FULL_COMMAND, GRAVITY

_HALF: Final = STEP / 2
_PREDICTED_LATE: Final = 0.25 + GYRO_DELAY / STEP  # swings; the Kalman filter predicts from a step's first attitude


@mypyc_attr(serializable=True)
class Quadrotor:
    """One aircraft, on floats. Positive pitch accelerates it forwards and positive roll rightwards."""

    def __init__(
        self,
        airframe: Airframe,
        position: Vec,
        yaw: float = 0.0,
        floor: float = -inf,
        hovering: bool = False,
        draught: float = 0.0,
    ) -> None:
        """It starts with the motors stopped, or in a hover that is trimmed for a vertical push of `draught` m/s^2."""
        self.x, self.y, self.z = position
        self.vx = self.vy = self.vz = 0.0
        self.yaw, self.floor = yaw, floor  # the height of its centre when it stands on the ground
        self.airframe, spec = airframe, airframe.spec
        hover = spec.hover_command(airframe.mass)
        if airframe.thrust_base is None:
            airframe.thrust_base = hover
        hover *= 1 - draught / GRAVITY
        self.roll = self.pitch = 0.0
        self.command = self.thrust = hovering * hover  # the firmware's thrust command, and what the motors have reached
        self.unfelt = ZERO  # m/s^2 of wind and drag across the thrust, which the on-board estimator does not predict
        self.across = ZERO  # the same as an accelerometer reads it, without the error of that prediction
        self.up = (0.0, 0.0, 1.0)  # the thrust's direction
        self._rotors = Rotors(airframe, self.thrust)
        self.forward_integral = self.left_integral = 0.0
        self.thrust_trim: float = hovering * (hover - airframe.thrust_base)  # the vertical loop's integral term

    @property
    def position(self) -> Vec:
        return (self.x, self.y, self.z)

    @property
    def velocity(self) -> Vec:
        return (self.vx, self.vy, self.vz)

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
        frame, gains, east, north = self.airframe, self.airframe.gains, cos(self.yaw), sin(self.yaw)
        error_x = setpoint[0] - self.vx - velocity_error[0]
        error_y = setpoint[1] - self.vy - velocity_error[1]
        error_z = setpoint[2] - self.vz - velocity_error[2]
        forward, left = east * error_x + north * error_y, east * error_y - north * error_x
        self.forward_integral += STEP * forward
        self.left_integral += STEP * left
        self.thrust_trim += STEP * THRUST_SCALE * gains.z_ki * error_z

        limit, delivered = gains.tilt_limit_deg, 0.0 if level else float(frame.response) * pi / 180
        pitch = gains.xy_kp * forward + gains.xy_ki * self.forward_integral
        roll = -gains.xy_kp * left - gains.xy_ki * self.left_integral
        pitch = delivered * (limit if pitch > limit else -limit if pitch < -limit else pitch)
        roll = delivered * (limit if roll > limit else -limit if roll < -limit else roll)
        command = float(frame.thrust_base) + THRUST_SCALE * gains.z_kp * error_z + self.thrust_trim
        least = gains.thrust_min
        self.command = FULL_COMMAND if command > FULL_COMMAND else least if command < least else command
        pitch -= east * tilt_error[0] + north * tilt_error[1]
        roll += east * tilt_error[1] - north * tilt_error[0]
        attitude, goal = (self.roll, self.pitch, self.yaw), (roll, pitch, 0.0 if level else yaw_rate)
        thrust, self.roll, self.pitch, self.yaw = self._rotors.turn(attitude, goal, self.command, self.z > self.floor)
        self._move(thrust, disturbance)

    def step_unpowered(self, disturbance: Vec = ZERO) -> None:
        """Advance one STEP with the motors off. The firmware clears its integrators meanwhile."""
        self.command = self.forward_integral = self.left_integral = self.thrust_trim = 0.0
        self._move(self._rotors.coast() * self.thrust, disturbance)

    def _move(self, thrust: float, push: Vec) -> None:
        spec, vx, vy, vz = self.airframe.spec, self.vx, self.vy, self.vz
        east, north, cos_roll = cos(self.yaw), sin(self.yaw), cos(self.roll)
        forward, left, up_z = cos_roll * sin(self.pitch), -sin(self.roll), cos_roll * cos(self.pitch)
        before, self.up = self.up, (east * forward - north * left, north * forward + east * left, up_z)
        swing_x, swing_y = self.up[0] - before[0], self.up[1] - before[1]
        # In mid-step. That is a quarter of the swing, as the inner loops' integration runs a quarter of a step ahead.
        up_x, up_y, up_z = before[0] + swing_x / 4, before[1] + swing_y / 4, before[2] + (up_z - before[2]) / 4
        across, along = spec.drag
        x, y, z = push[0] - across * vx, push[1] - across * vy, push[2] - across * vz
        felt = x * up_x + y * up_y + z * up_z
        lift = thrust * spec.full_thrust / (FULL_COMMAND * float(self.airframe.mass))
        lift -= (along - across) * (vx * up_x + vy * up_y + vz * up_z)
        ax, ay, az = x + lift * up_x, y + lift * up_y, z + lift * up_z - GRAVITY
        self.thrust = thrust
        if self._advance(ax, ay, az):
            late = _PREDICTED_LATE * lift
            self.across = x, y, z = (x - felt * up_x, y - felt * up_y, z - felt * up_z)
            self.unfelt = (x + late * swing_x, y + late * swing_y, z)
        else:
            self.unfelt = self.across = ZERO

    def _advance(self, ax: float, ay: float, az: float) -> bool:
        """Whether it is in the air. The floor stops it dead."""
        height = self.z + STEP * (self.vz + _HALF * az)
        if not height > self.floor:
            self.z, self.vx, self.vy, self.vz = self.floor, 0.0, 0.0, 0.0
            return False
        self.x += STEP * (self.vx + _HALF * ax)
        self.y += STEP * (self.vy + _HALF * ay)
        self.z, self.vx, self.vy, self.vz = height, self.vx + STEP * ax, self.vy + STEP * ay, self.vz + STEP * az
        return True
