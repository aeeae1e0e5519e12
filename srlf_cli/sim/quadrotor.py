"""The whole aircraft: the firmware's cascade and mixer, four lagging motors, and a rigid body with drag.

    velocity loop -> attitude loop -> rate loop -> mixer -> motors -> body

Turning takes lift. Where one motor would pass its ceiling, the mixer takes the excess from all four.
"""

from math import cos, degrees, expm1, inf, pi, radians, sin, sqrt, tau

from srlf_cli.arena.vectors import ZERO, Vec
from srlf_cli.safety.plant import THRUST_SCALE
from srlf_cli.sim.aircraft import STEP, Airframe, RigidBody
from srlf_cli.specs.airframes import ATTITUDE_GAINS, FULL_COMMAND, GRAVITY

_HALF = STEP / 2  # s; the inner loops' step. The firmware's is 2 ms, which gives the same flight to a few per cent

# The firmware's gains and limits, with its degrees turned into radians.
_ATTITUDE_P, _ATTITUDE_I = ATTITUDE_GAINS
_HEADING_P, _HEADING_I, _HEADING_D = 6.0, 1.0, 0.35
_TURN_P, _TURN_I = degrees(120.0), degrees(16.7)
_ATTITUDE_WINDUP, _RATE_WINDUP = radians(20.0), radians(33.3)
_GYRO_DELAY = sqrt(2) / (tau * 80.0)  # s, of its 80 Hz filter. It decides how much height a shaken aircraft loses
_STALE = _GYRO_DELAY / _HALF  # the share of the step before in the derivative that the rate loop sees
_PREDICTED_LATE = 0.25 + _GYRO_DELAY / STEP  # swings; the Kalman filter predicts from the attitude at a step's start
_LARGEST_EFFORT = 32767.0  # a loop's output has 16 bits
_STEEPEST = 0.05  # the least cosine of the pitch that the Euler rates divide by


class Quadrotor(RigidBody):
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
        super().__init__(position, yaw, floor)
        self.airframe, spec = airframe, airframe.spec
        hover = spec.hover_command(airframe.mass)
        if airframe.thrust_base is None:
            airframe.thrust_base = hover
        hover *= 1 - draught / GRAVITY
        self.roll = self.pitch = 0.0
        self.command = self.thrust = hovering * hover  # the firmware's thrust command, and what the motors have reached
        self.unfelt = ZERO  # m/s^2 of wind and drag across the thrust, which the on-board estimator does not predict
        self.up = (0.0, 0.0, 1.0)  # the thrust's direction
        self._rates = (0.0,) * 7  # about x, y and z; the angular accelerations about x and y, now and a step ago
        self._speeds = (sqrt(self.thrust),) * 4  # a motor's thrust, in command units, is its speed squared
        self._clear_loops()
        self.thrust_trim = hovering * (hover - airframe.thrust_base)  # the vertical loop's integral term
        newtons, inertia = spec.full_thrust / 4 / FULL_COMMAND, airframe.inertia or spec.inertia
        self._body = (
            -expm1(-_HALF / (airframe.motor_lag or spec.motor_lag)),
            newtons * spec.arm / sqrt(2) / inertia,
            newtons * spec.torque_arm / spec.yaw_inertia,
            spec.yaw_inertia / inertia - 1,
            *map(degrees, spec.rate_gains),
        )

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

        limit, delivered = gains.tilt_limit_deg, 0.0 if level else frame.response * pi / 180
        pitch = gains.xy_kp * forward + gains.xy_ki * self.forward_integral
        roll = -gains.xy_kp * left - gains.xy_ki * self.left_integral
        pitch = delivered * (limit if pitch > limit else -limit if pitch < -limit else pitch)
        roll = delivered * (limit if roll > limit else -limit if roll < -limit else roll)
        command = frame.thrust_base + THRUST_SCALE * gains.z_kp * error_z + self.thrust_trim
        least = gains.thrust_min
        self.command = FULL_COMMAND if command > FULL_COMMAND else least if command < least else command
        pitch -= east * tilt_error[0] + north * tilt_error[1]
        roll += east * tilt_error[1] - north * tilt_error[0]
        self._move(self._turn(roll, pitch, 0.0 if level else yaw_rate), disturbance)

    def step_unpowered(self, disturbance: Vec = ZERO) -> None:
        """Advance one STEP with the motors off. The firmware clears its integrators meanwhile."""
        self._clear_loops()
        kept = (1 - self._body[0]) ** 2
        one, two, three, four = self._speeds
        self._speeds = (kept * one, kept * two, kept * three, kept * four)
        self.command, self._rates = 0.0, (0.0,) * 7
        self._move(kept * kept * self.thrust, disturbance)

    def _clear_loops(self) -> None:
        self.forward_integral = self.left_integral = self.thrust_trim = 0.0
        self._integrals = (0.0,) * 7  # of the roll, pitch and heading errors, of the three rates', and the heading's

    def _turn(self, roll_goal: float, pitch_goal: float, yaw_rate: float) -> float:
        """Run the inner loops, the mixer and the motors for a STEP. Returns the motors' mean thrust over it.

        This is most of a simulation's time, so it works on local names and calls little.
        """
        share, tilting, turning, gyroscopic, rate_p, rate_i, rate_d = self._body
        roll, pitch, command, idle = self.roll, self.pitch, self.command, self.airframe.spec.idle_command
        p, q, r, p_dot, q_dot, p_dot_before, q_dot_before = self._rates
        one, two, three, four = self._speeds
        roll_sum, pitch_sum, heading_sum, p_sum, q_sum, r_sum, heading_error = self._integrals
        sin_roll, cos_roll, sin_pitch, cos_pitch = sin(roll), cos(roll), sin(pitch), cos(pitch)
        secant = 1 / (cos_pitch if abs(cos_pitch) > _STEEPEST else _STEEPEST)
        # The Kalman filter gives a new attitude once a STEP, from the late gyro.
        roll_error, pitch_error = roll_goal - roll + _GYRO_DELAY * p, pitch_goal - pitch + _GYRO_DELAY * q
        total = turned = 0.0
        for _ in (0, 1):
            heading_rate = (q * sin_roll + r * cos_roll) * secant
            heading_error += _HALF * (yaw_rate - heading_rate)
            roll_sum += _HALF * roll_error
            pitch_sum += _HALF * pitch_error
            heading_sum += _HALF * heading_error
            p_error = _ATTITUDE_P * roll_error + _ATTITUDE_I * roll_sum - p + _GYRO_DELAY * p_dot
            q_error = _ATTITUDE_P * pitch_error + _ATTITUDE_I * pitch_sum - q + _GYRO_DELAY * q_dot
            r_error = _HEADING_P * heading_error + _HEADING_I * heading_sum - _HEADING_D * heading_rate - r
            p_sum += _HALF * p_error
            q_sum += _HALF * q_error
            r_sum += _HALF * r_error
            about_x = rate_p * p_error + rate_i * p_sum - rate_d * (p_dot + _STALE * (p_dot_before - p_dot))
            about_y = rate_p * q_error + rate_i * q_sum - rate_d * (q_dot + _STALE * (q_dot_before - q_dot))
            about_z = _TURN_P * r_error + _TURN_I * r_sum
            if about_x * about_x + about_y * about_y + about_z * about_z > _LARGEST_EFFORT**2:
                about_x, about_y, about_z = (_within(each, _LARGEST_EFFORT) for each in (about_x, about_y, about_z))

            across, along = (about_x + about_y) / 2, (about_x - about_y) / 2
            odd, even = abs(across) - about_z, abs(along) + about_z
            ceiling = FULL_COMMAND - (odd if odd > even else even)
            base = command if command < ceiling else ceiling
            asked = base - across - about_z
            one += share * (sqrt(asked if asked > idle else idle) - one)
            asked = base - along + about_z
            two += share * (sqrt(asked if asked > idle else idle) - two)
            asked = base + across - about_z
            three += share * (sqrt(asked if asked > idle else idle) - three)
            asked = base + along + about_z
            four += share * (sqrt(asked if asked > idle else idle) - four)

            f1, f2, f3, f4 = one * one, two * two, three * three, four * four
            total += f1 + f2 + f3 + f4
            p_dot_before, q_dot_before = p_dot, q_dot
            p_dot = tilting * (f3 + f4 - f1 - f2) - gyroscopic * q * r
            q_dot = tilting * (f2 + f3 - f1 - f4) + gyroscopic * p * r
            p += _HALF * p_dot
            q += _HALF * q_dot
            r += _HALF * turning * (f2 + f4 - f1 - f3)
            roll += _HALF * (p + heading_rate * sin_pitch)
            pitch += _HALF * (q * cos_roll - r * sin_roll)
            turned += _HALF * heading_rate

        if roll_sum * roll_sum + pitch_sum * pitch_sum + p_sum * p_sum + q_sum * q_sum > _ATTITUDE_WINDUP**2:
            roll_sum, pitch_sum = _within(roll_sum, _ATTITUDE_WINDUP), _within(pitch_sum, _ATTITUDE_WINDUP)
            p_sum, q_sum = _within(p_sum, _RATE_WINDUP), _within(q_sum, _RATE_WINDUP)
        self._speeds = (one, two, three, four)
        if self.z > self.floor:  # the ground holds it level, and its loops have nothing to wind up on
            self._rates = (p, q, r, p_dot, q_dot, p_dot_before, q_dot_before)
            self._integrals = (roll_sum, pitch_sum, heading_sum, p_sum, q_sum, r_sum, heading_error)
            self.roll, self.pitch, self.yaw = roll, pitch, (self.yaw + turned + pi) % tau - pi
        else:
            self._rates, self.roll, self.pitch = (0.0,) * 7, 0.0, 0.0
        return total / 8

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
        lift = thrust * spec.full_thrust / (FULL_COMMAND * self.airframe.mass)
        lift -= (along - across) * (vx * up_x + vy * up_y + vz * up_z)
        ax, ay, az = x + lift * up_x, y + lift * up_y, z + lift * up_z - GRAVITY
        self.thrust = thrust
        height = self.z + STEP * (vz + _HALF * az)
        if height > self.floor:
            self.x += STEP * (vx + _HALF * ax)
            self.y += STEP * (vy + _HALF * ay)
            self.z, self.vx, self.vy, self.vz = height, vx + STEP * ax, vy + STEP * ay, vz + STEP * az
            late = _PREDICTED_LATE * lift
            self.unfelt = (x - felt * up_x + late * swing_x, y - felt * up_y + late * swing_y, z - felt * up_z)
        else:
            self.z, self.vx, self.vy, self.vz, self.unfelt = self.floor, 0.0, 0.0, 0.0, ZERO


def _within(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value
