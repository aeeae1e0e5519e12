"""The reduced models that training steps in batches.

The equations are written per component, so that the same lines step one aircraft on floats or a batch on numpy arrays.
The reduced Crazyflie has no mixer and knows its true velocity, so it cannot judge safety: quadrotor.py does that.
"""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from srlf_cli.geometry.vectors import clamp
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

_ON_FLOATS = SimpleNamespace(sin=math.sin, cos=math.cos, maximum=max, clip=clamp)


class RigidBody:
    """Position, velocity and heading above a floor. On its own, the paper's double integrator."""

    def __init__(self, position: Triple, yaw: Batched = 0.0, floor: float = -math.inf) -> None:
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

    def accelerate(self, acceleration: Triple, yaw_rate: Batched, seconds: float = STEP) -> None:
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

    def _zeros(self) -> Batched:
        return 0.0 * abs(self.x)


class Crazyflie(RigidBody):
    """The firmware's velocity loop, with tilt, thrust and yaw rate following through lags."""

    def __init__(
        self,
        airframe: VehicleParameters,
        position: Triple,
        yaw: Batched = 0.0,
        floor: float = -math.inf,
        hovering: bool = False,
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
        self.command = hovering * hover + zeros()  # the firmware's thrust command
        self.thrust = self.command + zeros()  # what the motors have reached, in the same unit
        self.loop = VelocityLoop(airframe, self._math.clip)
        self.loop.integrals = (0.0, 0.0, hovering * (self.command - airframe.thrust_base))

    def step(self, setpoint: Triple, yaw_rate: Batched, disturbance: Triple = (0.0, 0.0, 0.0)) -> None:
        """Advance one STEP under a world-frame velocity setpoint."""
        cos, sin = self._math.cos(self.yaw), self._math.sin(self.yaw)
        x, y = setpoint[0] - self.vx, setpoint[1] - self.vy
        error = (cos * x + sin * y, cos * y - sin * x, setpoint[2] - self.vz)
        self.loop.integrate(error)
        roll, pitch, self.command = self.loop.demand(error)
        self._move(pitch, roll, yaw_rate, disturbance, cos, sin)

    def _move(
        self, pitch: Batched, roll: Batched, yaw_rate: Batched, disturbance: Triple, cos: Batched, sin: Batched
    ) -> None:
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
            cos * forward - sin * left - spec.drag[0] * self.vx + disturbance[0],
            sin * forward + cos * left - spec.drag[0] * self.vy + disturbance[1],
            upright * m.cos(self.pitch) - GRAVITY - spec.drag[1] * self.vz + disturbance[2],
        )
        self.accelerate(acceleration, self.yaw_rate)
