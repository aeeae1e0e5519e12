"""The firmware's attitude and rate loops, its mixer, and the four lagging motors that turn the body.

Turning takes lift. Where one motor would pass its ceiling, the mixer takes the excess from all four.
"""

from math import cos, degrees, expm1, pi, radians, sin, sqrt, tau
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import Vec, clamp
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.specs.airframes import (
    ATTITUDE_AGE,
    ATTITUDE_GAINS,
    FULL_COMMAND,
    GYRO_DELAY,
    HEADING_GAINS,
    YAW_RATE_GAINS,
)

# The inner loops' step, in s. The firmware's is 2 ms, which gives the same flight to a few per cent.
_HALF: Final = STEP / 2

# The firmware's gains and limits, with its degrees turned into radians.
_ATTITUDE_P: Final = ATTITUDE_GAINS[0]
_ATTITUDE_I: Final = ATTITUDE_GAINS[1]
_HEADING_P: Final = HEADING_GAINS[0]
_HEADING_I: Final = HEADING_GAINS[1]
_HEADING_D: Final = HEADING_GAINS[2]
_TURN_P: Final = degrees(YAW_RATE_GAINS[0])
_TURN_I: Final = degrees(YAW_RATE_GAINS[1])
_ATTITUDE_WINDUP: Final = radians(20.0)
_RATE_WINDUP: Final = radians(33.3)
_STALE: Final = GYRO_DELAY / _HALF  # the share of the step before in the derivative that the rate loop sees
LARGEST_EFFORT: Final = 32767.0  # a loop's output has 16 bits
_STEEPEST: Final = 0.05  # the least cosine of the pitch that the Euler rates divide by
_NONE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # not Final, which mypyc miscompiles for a tuple of floats


@mypyc_attr(serializable=True)
class Rotors:
    def __init__(self, airframe: VehicleParameters, thrust: float) -> None:
        """`thrust` is each motor's, in command units."""
        spec = airframe.spec
        self._rates = _NONE  # about x, y and z; the angular accelerations about x and y, now and a step ago
        self._integrals = _NONE  # of the roll, pitch and heading errors, of the three rates', and the heading's
        self._speeds = (sqrt(thrust), sqrt(thrust), sqrt(thrust), sqrt(thrust))  # a thrust is a speed squared
        newtons, inertia = spec.full_thrust / 4 / FULL_COMMAND, airframe.inertia or spec.inertia
        self._idle = spec.idle_command
        self._body = (
            -expm1(-_HALF / (airframe.motor_lag or spec.motor_lag)),
            newtons * spec.arm / sqrt(2) / inertia,
            newtons * spec.torque_arm / spec.yaw_inertia,
            spec.yaw_inertia / inertia - 1,
            degrees(spec.rate_gains[0]),
            degrees(spec.rate_gains[1]),
            degrees(spec.rate_gains[2]),
        )

    def clear_integrators(self) -> None:
        self._integrals = _NONE

    def coast(self) -> float:
        """A STEP with the motors off. Returns the share of the thrust that is left."""
        kept = (1 - self._body[0]) ** 2
        one, two, three, four = self._speeds
        self._speeds = (kept * one, kept * two, kept * three, kept * four)
        self._rates = _NONE
        return kept * kept

    def turn(
        self, attitude: Vec, demands: tuple[Vec, Vec], yaw_rate: float, airborne: bool
    ) -> tuple[float, float, float, float]:
        """A STEP, with a roll, a pitch and a thrust command for each half. Returns the mean thrust and the attitude."""
        share, tilting, turning, gyroscopic, rate_p, rate_i, rate_d = self._body
        roll, pitch, yaw = attitude
        idle = self._idle
        p, q, r, p_dot, q_dot, p_dot_before, q_dot_before = self._rates
        one, two, three, four = self._speeds
        roll_sum, pitch_sum, heading_sum, p_sum, q_sum, r_sum, heading_error = self._integrals
        sin_roll, cos_roll, sin_pitch, cos_pitch = sin(roll), cos(roll), sin(pitch), cos(pitch)
        secant = 1 / (cos_pitch if abs(cos_pitch) > _STEEPEST else _STEEPEST)
        seen_roll, seen_pitch = roll - ATTITUDE_AGE * p, pitch - ATTITUDE_AGE * q
        total = turned = 0.0
        for half in range(2):
            roll_goal, pitch_goal, command = demands[1] if half else demands[0]
            roll_error, pitch_error = roll_goal - seen_roll, pitch_goal - seen_pitch
            heading_rate = (q * sin_roll + r * cos_roll) * secant
            heading_error += _HALF * (yaw_rate - heading_rate)
            roll_sum += _HALF * roll_error
            pitch_sum += _HALF * pitch_error
            heading_sum += _HALF * heading_error
            p_error = _ATTITUDE_P * roll_error + _ATTITUDE_I * roll_sum - p + GYRO_DELAY * p_dot
            q_error = _ATTITUDE_P * pitch_error + _ATTITUDE_I * pitch_sum - q + GYRO_DELAY * q_dot
            r_error = _HEADING_P * heading_error + _HEADING_I * heading_sum - _HEADING_D * heading_rate - r
            p_sum += _HALF * p_error
            q_sum += _HALF * q_error
            r_sum += _HALF * r_error
            about_x = rate_p * p_error + rate_i * p_sum - rate_d * (p_dot + _STALE * (p_dot_before - p_dot))
            about_y = rate_p * q_error + rate_i * q_sum - rate_d * (q_dot + _STALE * (q_dot_before - q_dot))
            about_z = _TURN_P * r_error + _TURN_I * r_sum
            if about_x * about_x + about_y * about_y + about_z * about_z > LARGEST_EFFORT * LARGEST_EFFORT:
                about_x, about_y = (
                    clamp(about_x, -LARGEST_EFFORT, LARGEST_EFFORT),
                    clamp(about_y, -LARGEST_EFFORT, LARGEST_EFFORT),
                )
                about_z = clamp(about_z, -LARGEST_EFFORT, LARGEST_EFFORT)

            across, along = (about_x + about_y) / 2, (about_x - about_y) / 2
            # The heading is estimated at a fifth of its loop's rate, so the derivative comes in kicks.
            odd, even, ripple = abs(across) - about_z, abs(along) + about_z, _TURN_P * _HEADING_D * heading_rate
            base = 0.8 * _capped(command, odd, even, ripple) + 0.2 * _capped(command, odd, even, -4 * ripple)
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

        if (
            roll_sum * roll_sum + pitch_sum * pitch_sum + p_sum * p_sum + q_sum * q_sum
            > _ATTITUDE_WINDUP * _ATTITUDE_WINDUP
        ):
            roll_sum, pitch_sum = (
                clamp(roll_sum, -_ATTITUDE_WINDUP, _ATTITUDE_WINDUP),
                clamp(pitch_sum, -_ATTITUDE_WINDUP, _ATTITUDE_WINDUP),
            )
            p_sum, q_sum = clamp(p_sum, -_RATE_WINDUP, _RATE_WINDUP), clamp(q_sum, -_RATE_WINDUP, _RATE_WINDUP)
        self._speeds = (one, two, three, four)
        if not airborne:  # the ground holds it level, and its loops have nothing to wind up on
            self._rates = _NONE
            return total / 8, 0.0, 0.0, yaw
        self._rates = (p, q, r, p_dot, q_dot, p_dot_before, q_dot_before)
        self._integrals = (roll_sum, pitch_sum, heading_sum, p_sum, q_sum, r_sum, heading_error)
        return total / 8, roll, pitch, (yaw + turned + pi) % tau - pi


def _capped(command: float, odd: float, even: float, about_z: float) -> float:
    """What the mixer leaves of a thrust command, if the odd and the even motors need that much on top of it."""
    return min(command, FULL_COMMAND - max(odd - about_z, even + about_z))
