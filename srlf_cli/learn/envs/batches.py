"""A batch of simulated aircraft for one episode. Arrays are (batch, ...), and a state is position, velocity, yaw."""

from abc import ABC, abstractmethod

import numpy as np

from srlf_cli.geometry.vectors import Array
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.vehicle.reduced import Crazyflie, RigidBody
from srlf_cli.specs.airframes import BRUSHED, MAX_DELAY, RESPONSE_RANGE, AirframeSpec
from srlf_cli.specs.control import TICK
from srlf_cli.specs.positioning import MOCAP, PositionSource

SUBSTEPS = round(TICK / STEP)
HIDDEN_SIZE = 12

_VELOCITY_NOISE = (0.002, 0.015)  # m/s
_VELOCITY_LAG = 4  # STEPs at most by which a velocity worked out from poses trails them
_RADIO_SHARE = 2 / 3  # of the delay, on average; the rest is the age of the pose
_YAW_NOISE = 0.003  # rad
_GUSTY_SHARE, _WINDY_SHARE = 0.4, 0.2  # of the environments; the rest fly in still air
_WIND_SHARE = 0.5  # of the disturbance bound


class Batch(ABC):
    body: RigidBody

    def true_state(self) -> Array:
        return np.array([*self.body.position, *self.body.velocity, self.body.yaw]).T

    @abstractmethod
    def sensed_state(self) -> Array:
        """What the policy and the filter are told."""

    @abstractmethod
    def hidden_state(self) -> Array:
        """(batch, HIDDEN_SIZE) numbers of about unit size that shape the future but that no sensor gives."""

    @abstractmethod
    def fly(self, acceleration: Array, setpoint: Array, yaw_rate: Array) -> Array:
        """One tick under a command, given in both forms. Returns the (SUBSTEPS, batch, 3) true positions passed."""


class IdealBatch(Batch):
    """The paper's double integrator: exact state and still air."""

    def __init__(self, position: Array, yaw: Array) -> None:
        self.body = RigidBody(tuple(position.T), yaw)

    def sensed_state(self) -> Array:
        return self.true_state()

    def hidden_state(self) -> Array:
        return np.zeros((len(self.body.x), HIDDEN_SIZE))

    def fly(self, acceleration: Array, setpoint: Array, yaw_rate: Array) -> Array:
        start, times = self.true_state(), STEP * np.arange(1, SUBSTEPS + 1)[:, None, None]
        self.body.accelerate(tuple(acceleration.T), yaw_rate, TICK)
        return start[:, :3] + times * (start[:, 3:6] + times / 2 * acceleration)


class RandomBatch(Batch):
    """Hovering Crazyflies from the whole range that the robust filter covers, each with its own sensors and air."""

    body: Crazyflie

    def __init__(
        self,
        rng: np.random.Generator,
        position: Array,
        yaw: Array,
        plant: Plant,
        disturbance: float,
        spec: AirframeSpec = BRUSHED,
        source: PositionSource = MOCAP,
    ) -> None:
        batch_size = len(position)
        self._rng = rng
        mass, response = rng.uniform(*spec.mass_range, batch_size), _towards_the_ends(rng, RESPONSE_RANGE, batch_size)
        motor_lag = rng.uniform(*spec.motor_lag_range)  # the model takes one for all environments
        airframe = VehicleParameters(mass, response, spec.hover_command(plant.mass), plant.gains, motor_lag, spec=spec)
        self.body = Crazyflie(airframe, tuple(position.T), yaw)

        longest = round(MAX_DELAY / STEP)
        delay = _towards_the_ends(rng, (0, longest), batch_size).round().astype(int)  # in STEPs, as are its two parts
        self._radio_delay = np.minimum(rng.binomial(delay, _RADIO_SHARE), SUBSTEPS)
        self._ages = np.repeat((delay - self._radio_delay)[:, None], 7, axis=1)
        self._ages[:, 3:6] += rng.integers(0, _VELOCITY_LAG + 1, (batch_size, 1))
        self._history = [self.true_state()] * (longest + _VELOCITY_LAG + 1)  # newest first
        self._sent = np.zeros((4, batch_size))  # the last setpoint and yaw rate
        self._noise = np.tile([source.stream.noise] * 6 + [_YAW_NOISE], (batch_size, 1))
        self._noise[:, 3:6] = rng.uniform(*_VELOCITY_NOISE, (batch_size, 1))

        air = rng.random((batch_size, 1))
        self._gusts = disturbance * (air < _GUSTY_SHARE)
        self._wind = disturbance * _WIND_SHARE * (air > 1 - _WINDY_SHARE) * rng.uniform(-1, 1, (batch_size, 3))
        self._traits = np.column_stack(
            [
                _centred(mass, spec.mass_range),
                _centred(response, RESPONSE_RANGE),
                _centred(delay.astype(float), (0, longest)),
            ]
        )
        self._disturbance = np.zeros((batch_size, 3))

    def sensed_state(self) -> Array:
        delayed: Array = np.take_along_axis(np.array(self._history), self._ages[None], axis=0)[0]
        noise: Array = self._noise * self._rng.normal(size=self._noise.shape)
        return delayed + noise

    def hidden_state(self) -> Array:
        own_acceleration = (self._history[0][:, 3:6] - self._history[1][:, 3:6]) / STEP - self._disturbance + self._wind
        gusty = self._gusts > 0
        return np.column_stack(
            [own_acceleration, 3 * self._wind, self._traits, gusty, self.body.yaw_rate, self.body.yaw_rate_demand]
        )

    def fly(self, acceleration: Array, setpoint: Array, yaw_rate: Array) -> Array:
        self._disturbance = self._wind + self._gusts * self._rng.uniform(-1, 1, self._wind.shape)
        earlier, self._sent = self._sent, np.vstack([setpoint.T, yaw_rate])
        wind_x, wind_y, wind_z = self._disturbance.T.copy()
        for substep in range(SUBSTEPS):
            x, y, z, turn = np.where(substep < self._radio_delay, earlier, self._sent)
            self.body.step((x, y, z), turn, (wind_x, wind_y, wind_z))
            self._history = [self.true_state(), *self._history[:-1]]
        return np.array(self._history[SUBSTEPS - 1 :: -1])[:, :, :3]


def _towards_the_ends(rng: np.random.Generator, limits: tuple[float, float], batch_size: int) -> Array:
    """Drawn evenly, the quick aircraft on a slow link is so rare that a policy lets it oscillate."""
    return limits[0] + (limits[1] - limits[0]) * rng.beta(0.5, 0.3, batch_size)


def _centred(values: Array, limits: tuple[float, float]) -> Array:
    return 2 * (values - limits[0]) / (limits[1] - limits[0]) - 1
