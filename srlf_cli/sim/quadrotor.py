"""The whole aircraft: the firmware's cascade and mixer, four lagging motors, and a rigid body with drag.

    velocity loop -> attitude loop -> rate loop -> mixer -> motors -> body

rotors.py has the part from the attitude loop to the motors.
"""

from math import cos, inf, pi, sin, tau
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.arena.vectors import ZERO, Vec
from srlf_cli.safety.algebra import plus
from srlf_cli.safety.plant import THRUST_SCALE
from srlf_cli.sim.aircraft import STEP, Airframe
from srlf_cli.sim.rotors import LARGEST_EFFORT, Rotors, within
from srlf_cli.specs.airframes import FULL_COMMAND, GRAVITY

_HALF: Final = STEP / 2
_PREDICTED_LATE: Final = 0.5  # of a STEP's swing; the Kalman filter predicts from a late attitude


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
        self.force = (0.0, 0.0, GRAVITY)  # m/s^2 that an exact accelerometer would read, in the world's axes
        self.heading_error = 0.0  # rad; its own heading less the true one
        self.impact = 0.0  # m/s at which it has struck the floor in the last step
        self.up = (0.0, 0.0, 1.0)  # the thrust's direction
        self._rotors = Rotors(airframe, self.thrust)
        self.misses_setpoints = False  # its velocity loop has just run when each arrives, so that it waits a whole STEP
        self._setpoint = ZERO  # the last
        self.forward_integral = self.left_integral = 0.0
        self.thrust_trim: float = hovering * (hover - airframe.thrust_base)  # the vertical loop's integral term

    @property
    def position(self) -> Vec:
        return (self.x, self.y, self.z)

    @property
    def velocity(self) -> Vec:
        return (self.vx, self.vy, self.vz)

    def as_believed(self, vector: Vec) -> Vec:
        """In the world's axes as it has them."""
        if not self.heading_error:
            return vector
        east, north = cos(self.heading_error), sin(self.heading_error)
        return (east * vector[0] - north * vector[1], north * vector[0] + east * vector[1], vector[2])

    def clear_integrators(self) -> None:
        """The firmware does so whenever the kind of setpoint changes."""
        self.forward_integral = self.left_integral = self.thrust_trim = 0.0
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
        seen = plus(self.velocity, velocity_error)
        forward, left, up = self._in_body_frame(setpoint, seen)
        self.forward_integral += STEP * forward
        self.left_integral += STEP * left
        self.thrust_trim += STEP * THRUST_SCALE * self.airframe.gains.z_ki * up
        # The velocity loop is not in step with the radio, so on average a new setpoint waits for half a STEP.
        first = self._demand(self._in_body_frame(self._setpoint, seen), level, tilt_error)
        second = first if self.misses_setpoints else self._demand((forward, left, up), level, tilt_error)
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
        heading = self.yaw + self.heading_error
        x, y, east, north = setpoint[0] - seen[0], setpoint[1] - seen[1], cos(heading), sin(heading)
        return (east * x + north * y, east * y - north * x, setpoint[2] - seen[2])

    def _demand(self, error: Vec, level: bool, tilt_error: tuple[float, float]) -> Vec:
        """The true roll and pitch that the velocity loop asks for, and its thrust command."""
        heading = self.yaw + self.heading_error
        frame, gains, east, north = self.airframe, self.airframe.gains, cos(heading), sin(heading)
        limit, delivered = gains.tilt_limit_deg, 0.0 if level else float(frame.response) * pi / 180
        pitch = delivered * within(gains.xy_kp * error[0] + gains.xy_ki * self.forward_integral, limit)
        roll = -delivered * within(gains.xy_kp * error[1] + gains.xy_ki * self.left_integral, limit)
        correction = within(THRUST_SCALE * gains.z_kp * error[2] + self.thrust_trim, LARGEST_EFFORT)
        return (
            roll + east * tilt_error[1] - north * tilt_error[0],
            pitch - east * tilt_error[0] - north * tilt_error[1],
            min(max(float(frame.thrust_base) + correction, gains.thrust_min), FULL_COMMAND),
        )

    def _move(self, thrust: float, push: Vec) -> None:
        spec, vx, vy, vz = self.airframe.spec, self.vx, self.vy, self.vz
        east, north, cos_roll = cos(self.yaw), sin(self.yaw), cos(self.roll)
        forward, left = cos_roll * sin(self.pitch), -sin(self.roll)
        up_x, up_y, up_z = self.up  # the step's first, since the inner loops' integration runs ahead of the body
        self.up = (east * forward - north * left, north * forward + east * left, cos_roll * cos(self.pitch))
        swing_x, swing_y = self.up[0] - up_x, self.up[1] - up_y
        across, along = spec.drag
        x, y, z = push[0] - across * vx, push[1] - across * vy, push[2] - across * vz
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
