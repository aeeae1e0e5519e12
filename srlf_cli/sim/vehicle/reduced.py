"""The reduced models that training steps in batches, in the open air.

The reduced Crazyflie has no mixer and knows its true velocity, so it cannot judge safety: quadrotor.py does that.
"""

import math

import numpy as np

from srlf_cli.sim.vehicle.parameters import STEP, Batched, Triple, VehicleParameters
from srlf_cli.sim.vehicle.velocity_loop import VelocityLoop
from srlf_cli.specs.airframes import FULL_COMMAND, GRAVITY

# Fitted to velocity steps of the firmware's PID controller on a rigid-body Crazyflie 2.1.
_RATE_LAG = 0.025  # s
_ATTITUDE_LAG = 0.15  # s
_YAW_LAGS = (0.1, 0.1)  # s

_RATE_SHARE, _ATTITUDE_SHARE, _YAW_DEMAND_SHARE, _YAW_SHARE = (
    -math.expm1(-STEP / lag) for lag in (_RATE_LAG, _ATTITUDE_LAG, *_YAW_LAGS)
)


def wrap_angles(angles: Batched) -> Batched:
    """As `wrap_angle`, which takes only floats once it is compiled."""
    return (angles + math.pi) % math.tau - math.pi


class RigidBody:
    """Position, velocity and heading. On its own, the paper's double integrator."""

    def __init__(self, position: Triple, yaw: Batched = 0.0) -> None:
        self.x, self.y, self.z = position
        self.vx = self.vy = self.vz = np.zeros_like(self.x)
        self.yaw = yaw + self.vx

    @property
    def position(self) -> Triple:
        return (self.x, self.y, self.z)

    @property
    def velocity(self) -> Triple:
        return (self.vx, self.vy, self.vz)

    def accelerate(self, acceleration: Triple, yaw_rate: Batched, seconds: float = STEP) -> None:
        """Exact for a constant acceleration."""
        axes = list(zip(self.position, self.velocity, acceleration, strict=True))
        self.x, self.y, self.z = (place + seconds * (speed + seconds / 2 * gain) for place, speed, gain in axes)
        self.vx, self.vy, self.vz = (speed + seconds * gain for _, speed, gain in axes)
        self.yaw = wrap_angles(self.yaw + seconds * yaw_rate)


class Crazyflie(RigidBody):
    """The firmware's velocity loop, with tilt, thrust and yaw rate following through lags."""

    def __init__(self, airframe: VehicleParameters, position: Triple, yaw: Batched = 0.0) -> None:
        """It starts in a trimmed hover."""
        super().__init__(position, yaw)
        self.airframe, zeros, hover = airframe, self.vx, airframe.spec.hover_command(airframe.mass)
        if airframe.thrust_base is None:
            airframe.thrust_base = hover
        self._motor_share = -math.expm1(-STEP / (airframe.motor_lag or airframe.spec.motor_lag))
        self.pitch = self.roll = zeros  # rad; positive pitch accelerates forwards, positive roll rightwards
        self.pitch_demand = self.roll_demand = self.yaw_rate = self.yaw_rate_demand = zeros
        self.command = self.thrust = hover + zeros  # the firmware's thrust command, and what the motors have reached
        self.loop = VelocityLoop(airframe, np.clip)
        self.loop.integrals = (0.0, 0.0, self.command - airframe.thrust_base)

    def step(self, setpoint: Triple, yaw_rate: Batched, disturbance: Triple = (0.0, 0.0, 0.0)) -> None:
        """Advance one STEP under a world-frame velocity setpoint."""
        cos, sin = np.cos(self.yaw), np.sin(self.yaw)
        x, y = setpoint[0] - self.vx, setpoint[1] - self.vy
        error = (cos * x + sin * y, cos * y - sin * x, setpoint[2] - self.vz)
        self.loop.integrate(error)
        roll, pitch, self.command = self.loop.demand(error)
        self.pitch_demand = self.pitch_demand + _RATE_SHARE * (pitch - self.pitch_demand)
        self.roll_demand = self.roll_demand + _RATE_SHARE * (roll - self.roll_demand)
        self.pitch = self.pitch + _ATTITUDE_SHARE * (self.pitch_demand - self.pitch)
        self.roll = self.roll + _ATTITUDE_SHARE * (self.roll_demand - self.roll)
        self.thrust = self.thrust + self._motor_share * (self.command - self.thrust)
        self.yaw_rate_demand = self.yaw_rate_demand + _YAW_DEMAND_SHARE * (yaw_rate - self.yaw_rate_demand)
        self.yaw_rate = self.yaw_rate + _YAW_SHARE * (self.yaw_rate_demand - self.yaw_rate)

        spec = self.airframe.spec
        lift = self.thrust * (spec.full_thrust / FULL_COMMAND) / self.airframe.mass
        upright = lift * np.cos(self.roll)
        forward, left = upright * np.sin(self.pitch), -lift * np.sin(self.roll)
        acceleration = (
            cos * forward - sin * left - spec.drag[0] * self.vx + disturbance[0],
            sin * forward + cos * left - spec.drag[0] * self.vy + disturbance[1],
            upright * np.cos(self.pitch) - GRAVITY - spec.drag[1] * self.vz + disturbance[2],
        )
        self.accelerate(acceleration, self.yaw_rate)
