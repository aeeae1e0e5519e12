"""One aircraft's numbers, and the reduced models that training and calibration step in batches.

The equations are written per component, so that the same lines step one aircraft on floats or a batch on numpy arrays.
The reduced Crazyflie has no mixer and knows its true velocity, so it cannot judge safety: quadrotor.py does that.
"""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Final, TypeAlias

import numpy as np

from srlf_cli.safety.plant import FLOWN_GAINS, FULL_COMMAND, GRAVITY, THRUST_SCALE, VelocityGains
from srlf_cli.specs.airframes import BRUSHED, AirframeSpec

Lanes: TypeAlias = Any  # a float, or an array with one entry an aircraft
Triple: TypeAlias = tuple[Lanes, Lanes, Lanes]

STEP: Final = 0.01  # s; the rate of the firmware's velocity loop

# Fitted to velocity steps of the firmware's PID controller on a rigid-body Crazyflie 2.1.
_RATE_LAG = 0.025  # s
_ATTITUDE_LAG = 0.15  # s
_YAW_LAGS = (0.1, 0.1)  # s

_RATE_SHARE, _ATTITUDE_SHARE, _YAW_DEMAND_SHARE, _YAW_SHARE = (
    -math.expm1(-STEP / lag) for lag in (_RATE_LAG, _ATTITUDE_LAG, *_YAW_LAGS)
)

_ON_FLOATS = SimpleNamespace(sin=math.sin, cos=math.cos, maximum=max, minimum=min)


@dataclass
class Airframe:
    mass: Lanes = 0.033  # kg
    response: Lanes = 1.0  # share of the tilt demand delivered; recorded real flights fit 0.7
    thrust_base: Lanes = None  # the firmware's hover thrust command; default: exact for `mass`
    gains: VelocityGains = FLOWN_GAINS
    motor_lag: float | None = None  # s; default: the type's
    inertia: float | None = None  # kg m^2 in roll and in pitch; default: the type's
    spec: AirframeSpec = BRUSHED


class RigidBody:
    """Position, velocity and heading above a floor. On its own, the paper's double integrator."""

    def __init__(self, position: Triple, yaw: Lanes = 0.0, floor: float = -math.inf) -> None:
        """Arrays in `position` make a batch."""
        self.x, self.y, self.z = position
        self.floor = floor  # height of the aircraft's centre when it stands on the ground
        self._math: Any = np if isinstance(self.x, np.ndarray) else _ON_FLOATS
        self.vx, self.vy, self.vz = self._zeros(), self._zeros(), self._zeros()
        self.yaw = yaw + self._zeros()

    @property
    def position(self) -> Triple:
        return (self.x, self.y, self.z)

    @property
    def velocity(self) -> Triple:
        return (self.vx, self.vy, self.vz)

    def accelerate(self, acceleration: Triple, yaw_rate: Lanes, seconds: float = STEP) -> None:
        """Exact for a constant acceleration. The floor stops the aircraft dead."""
        ax, ay, az = acceleration
        height = self.z + seconds * (self.vz + seconds / 2 * az)
        airborne = height > self.floor
        self.x = self.x + airborne * seconds * (self.vx + seconds / 2 * ax)
        self.y = self.y + airborne * seconds * (self.vy + seconds / 2 * ay)
        self.z = self._math.maximum(height, self.floor)
        self.vx = airborne * (self.vx + seconds * ax)
        self.vy = airborne * (self.vy + seconds * ay)
        self.vz = airborne * (self.vz + seconds * az)
        self.yaw = (self.yaw + airborne * seconds * yaw_rate + math.pi) % math.tau - math.pi

    def _zeros(self) -> Lanes:
        return 0.0 * abs(self.x)


class Crazyflie(RigidBody):
    """The firmware's velocity loop, with tilt, thrust and yaw rate following through lags."""

    def __init__(
        self, airframe: Airframe, position: Triple, yaw: Lanes = 0.0, floor: float = -math.inf, hovering: bool = False
    ) -> None:
        """It starts with the motors stopped, or in trimmed hover."""
        super().__init__(position, yaw, floor)
        self.airframe = airframe
        hover = airframe.spec.hover_command(airframe.mass)
        if airframe.thrust_base is None:
            airframe.thrust_base = hover
        self._motor_share = -math.expm1(-STEP / (airframe.motor_lag or airframe.spec.motor_lag))
        zeros = self._zeros
        self.pitch, self.roll = zeros(), zeros()  # rad; positive pitch accelerates forwards, positive roll rightwards
        self.pitch_demand, self.roll_demand = zeros(), zeros()
        self.yaw_rate, self.yaw_rate_demand = zeros(), zeros()
        self.forward_integral, self.left_integral = zeros(), zeros()
        self.command = hovering * hover + zeros()  # the firmware's thrust command
        self.thrust = self.command + zeros()  # what the motors have reached, in the same unit
        self.thrust_trim = hovering * (self.command - airframe.thrust_base)  # the vertical loop's integral term

    def step(
        self,
        setpoint: Triple,
        yaw_rate: Lanes,
        disturbance: Triple = (0.0, 0.0, 0.0),
        velocity_error: Triple = (0.0, 0.0, 0.0),
        level: bool = False,
    ) -> None:
        """Advance one STEP under the velocity loop.

        `velocity_error` is the on-board estimate minus the truth. `level` is the firmware's answer to missing
        setpoints: no tilt and no turn, with the vertical loop still running.
        """
        m, frame, gains = self._math, self.airframe, self.airframe.gains
        cos, sin = m.cos(self.yaw), m.sin(self.yaw)
        error_x = setpoint[0] - self.vx - velocity_error[0]
        error_y = setpoint[1] - self.vy - velocity_error[1]
        error_z = setpoint[2] - self.vz - velocity_error[2]
        forward, left = cos * error_x + sin * error_y, cos * error_y - sin * error_x
        self.forward_integral = self.forward_integral + STEP * forward
        self.left_integral = self.left_integral + STEP * left
        self.thrust_trim = self.thrust_trim + STEP * THRUST_SCALE * gains.z_ki * error_z

        limit, delivered = gains.tilt_limit_deg, frame.response * (0.0 if level else math.pi / 180)
        pitch = m.minimum(m.maximum(gains.xy_kp * forward + gains.xy_ki * self.forward_integral, -limit), limit)
        roll = -m.minimum(m.maximum(gains.xy_kp * left + gains.xy_ki * self.left_integral, -limit), limit)
        command = frame.thrust_base + THRUST_SCALE * gains.z_kp * error_z + self.thrust_trim
        self.command = m.minimum(m.maximum(command, gains.thrust_min), FULL_COMMAND)
        self._move(delivered * pitch, delivered * roll, 0.0 if level else yaw_rate, disturbance, cos, sin)

    def step_unpowered(self, disturbance: Triple = (0.0, 0.0, 0.0)) -> None:
        """Advance one STEP with the motors off. The firmware clears its integrators meanwhile."""
        zeros = self._zeros
        self.command, self.thrust_trim = zeros(), zeros()
        self.forward_integral, self.left_integral = zeros(), zeros()
        self._move(0.0, 0.0, 0.0, disturbance, self._math.cos(self.yaw), self._math.sin(self.yaw))

    def _move(self, pitch: Lanes, roll: Lanes, yaw_rate: Lanes, push: Triple, cos: Lanes, sin: Lanes) -> None:
        m = self._math
        self.pitch_demand = self.pitch_demand + _RATE_SHARE * (pitch - self.pitch_demand)
        self.roll_demand = self.roll_demand + _RATE_SHARE * (roll - self.roll_demand)
        self.pitch = self.pitch + _ATTITUDE_SHARE * (self.pitch_demand - self.pitch)
        self.roll = self.roll + _ATTITUDE_SHARE * (self.roll_demand - self.roll)
        self.thrust = self.thrust + self._motor_share * (self.command - self.thrust)
        self.yaw_rate_demand = self.yaw_rate_demand + _YAW_DEMAND_SHARE * (yaw_rate - self.yaw_rate_demand)
        self.yaw_rate = self.yaw_rate + _YAW_SHARE * (self.yaw_rate_demand - self.yaw_rate)

        spec = self.airframe.spec
        lift = self.thrust * (spec.full_thrust / FULL_COMMAND) / self.airframe.mass
        upright = lift * m.cos(self.roll)
        forward, left = upright * m.sin(self.pitch), -lift * m.sin(self.roll)
        acceleration = (
            cos * forward - sin * left - spec.drag[0] * self.vx + push[0],
            sin * forward + cos * left - spec.drag[0] * self.vy + push[1],
            upright * m.cos(self.pitch) - GRAVITY - spec.drag[1] * self.vz + push[2],
        )
        self.accelerate(acceleration, self.yaw_rate)
