"""The built-in controller that flies every phase but `track`. Its action is filtered like the policy's."""

from srlf_cli.arena.references import Target
from srlf_cli.geometry.vectors import Vec, clamp, limit_norm, wrap_angle
from srlf_cli.specs.control import MAX_YAW_RATE

# The filter limits how fast the tilt and the yaw rate change, and sharper gains swing against those limits.
_XY_POSITION_GAIN, _XY_VELOCITY_GAIN, _XY_INTEGRAL_GAIN = 4.0, 3.0, 2.0
_YAW_GAIN = 1.6
_Z_POSITION_GAIN, _Z_VELOCITY_GAIN = 8.0, 5.0  # the firmware's own integrator trims the height
_MAX_ERROR = 0.4  # m; bounds the speed at which it closes a large error
_MAX_TRIM = 1.2  # m/s^2
_MAX_ACTION = 3.0  # m/s^2


class Tracker:
    def __init__(self) -> None:
        self._trim_x = self._trim_y = 0.0  # the acceleration that a steady wind calls for

    def steer(
        self, position: Vec, velocity: Vec, yaw: float, target: Target, trim_dt: float, unwind_dt: float = 0.0
    ) -> tuple[Vec, float]:
        """Acceleration and yaw rate. `trim_dt` is the time over which to learn the wind: 0 when errors are not wind.

        Over `unwind_dt` it may only forget. A trim for a wind that has turned would hold the drone against a surface,
        where the filter acts all the time and so nothing is learned.
        """
        goal, goal_velocity = target.position, target.velocity
        x, y, z = limit_norm((goal[0] - position[0], goal[1] - position[1], goal[2] - position[2]), _MAX_ERROR)
        self._trim_x = _trimmed(self._trim_x, x, trim_dt, unwind_dt)
        self._trim_y = _trimmed(self._trim_y, y, trim_dt, unwind_dt)
        action = (
            _XY_POSITION_GAIN * x + _XY_VELOCITY_GAIN * (goal_velocity[0] - velocity[0]) + self._trim_x,
            _XY_POSITION_GAIN * y + _XY_VELOCITY_GAIN * (goal_velocity[1] - velocity[1]) + self._trim_y,
            _Z_POSITION_GAIN * z + _Z_VELOCITY_GAIN * (goal_velocity[2] - velocity[2]),
        )
        return limit_norm(action, _MAX_ACTION), clamp(
            _YAW_GAIN * wrap_angle(target.yaw - yaw), -MAX_YAW_RATE, MAX_YAW_RATE
        )


def _trimmed(trim: float, error: float, learning: float, unwinding: float) -> float:
    rate = _XY_INTEGRAL_GAIN * error
    if rate * trim < 0:
        trim += clamp(rate * unwinding, -abs(trim), abs(trim))
    return clamp(trim + rate * learning, -_MAX_TRIM, _MAX_TRIM)
