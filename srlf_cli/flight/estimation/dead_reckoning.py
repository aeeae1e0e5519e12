"""The drone's state from its IMU, once poses have stopped.

The accelerometer gives the thrust, and across it the wind less the drag. If the wind stays as it was, the drag shows
the velocity, which bounds the drift. So a Kalman filter is run for each of a few kinds of air, and each counts by how
well it has foretold the accelerometer. They learn the IMU's errors from the last seconds of poses.

A level vector is a complex number here, so that to turn it is to multiply it.
"""

import cmath
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from srlf_cli.flight.backend import Inertial
from srlf_cli.geometry.rotations import across_thrust, up_of, yaw_of
from srlf_cli.geometry.vectors import Array, Vec
from srlf_cli.specs.airframes import GRAVITY
from srlf_cli.specs.positioning import ACCELEROMETER_BIAS, INERTIAL_PERIOD, VIBRATION

MEMORY = 4.0  # s of flight that are learned from

# The state: position, velocity, the error of the acceleration that the thrust seems to give, the wind, the
# accelerometer's bias in the body's axes, and the seconds by which poses trail the reports.
_POSITION, _VELOCITY, _ERROR, _WIND, _BIAS, _LAG = range(6)
_LEVEL_DEVIATIONS = np.array([0.1, 0.5, 0.2, 1.0, ACCELEROMETER_BIAS, 0.02])  # at first
_UPRIGHT_DEVIATIONS = np.array([0.1, 0.5, 0.05, 0.0, 0.0, 0.02])  # upwards, the thrust's part has the wind in it
_GUSTINESS = np.array([1e-5, 3e-3, 1e-1, 3.0])  # (m/s^2)^2 by which the wind's variance grows in a second
_WANDER = 0.003  # likewise for the error, which is mostly the aircraft's idea of its tilt
_SAMPLING = 0.05  # m/s^2 by which a report misses the mean since the last, sideways
_POSE_DEVIATION = 0.003  # m
_SWITCHING = 1e-4  # the chance that the air turns into another kind between two reports
_BLENDING = 0.5  # s over which a correction reaches the state; at once, its noise would shake the aircraft
_STRIKE = 0.3  # m/s of descent that no thrust ends between two reports
_LONGEST_STEP = 0.1  # s; over a longer gap in the reports, the aircraft's own velocity says more


class _Filters:
    """Interacting multiple models: Kalman filters that differ only in how fast the wind changes."""

    def __init__(self, position: complex, deviations: Array, gustiness: Array, drag: float, noise: float) -> None:
        """`noise` is that of the accelerations that they are given."""
        self._drag, self._noise, self._gustiness = drag, noise, gustiness
        self._states = np.zeros((len(gustiness), 6), complex)
        self._states[:, _POSITION] = position
        self._covariances = np.tile(np.diag(deviations**2 + 0j), (len(gustiness), 1, 1))
        self._weights = np.full(len(gustiness), 1 / len(gustiness))
        self._switching = _SWITCHING + (1 - len(gustiness) * _SWITCHING) * np.eye(len(gustiness))

    @property
    def state(self) -> NDArray[np.complex128]:
        state: NDArray[np.complex128] = self._weights @ self._states
        return state

    def predict(self, dt: float, acceleration: complex) -> None:
        rates = np.zeros((6, 6))
        rates[_VELOCITY, _VELOCITY:_BIAS] = -self._drag, -1.0, 1.0
        rates[_POSITION] = dt / 2 * rates[_VELOCITY]
        rates[_POSITION, _VELOCITY] += 1
        step = np.eye(6) + dt * rates
        self._states = self._states @ step.T
        self._states[:, :_ERROR] += dt * dt / 2 * acceleration, dt * acceleration
        self._covariances = step @ self._covariances @ step.T
        self._covariances[:, _VELOCITY, _VELOCITY] += self._noise**2 * INERTIAL_PERIOD * dt
        self._covariances[:, _WIND, _WIND] += self._gustiness * dt

    def doubt_error(self, variance: float) -> None:
        self._covariances[:, _ERROR, _ERROR] += variance

    def see(self, position: complex, velocity: complex) -> None:
        self._correct(np.array([1, 0, 0, 0, 0, -velocity]), position, _POSE_DEVIATION)

    def feel(self, disturbance: complex, yaw: float) -> None:
        fit = self._correct(np.array([0, -self._drag, 0, 1, cmath.rect(1, yaw), 0]), disturbance, VIBRATION)
        weights = self._weights * np.exp(fit - fit.max())
        mixing = self._switching * (weights / weights.sum())
        self._weights = mixing.sum(axis=1)
        mixing /= self._weights[:, None]
        self._states, self._covariances = mixing @ self._states, np.tensordot(mixing, self._covariances, 1)

    def bound_wind(self, most: float) -> None:
        """What would be a stronger wind on either axis is drag, so an error of the IMU cannot speed it up for ever."""
        winds = self._states[:, _WIND]
        excess = winds - (np.clip(winds.real, -most, most) + 1j * np.clip(winds.imag, -most, most))
        self._states -= self._covariances[:, :, _WIND] * (excess / self._covariances[:, _WIND, _WIND])[:, None]

    def _correct(self, row: NDArray[np.complex128], value: complex, deviation: float) -> Array:
        """Returns the log-likelihoods."""
        columns = self._covariances @ row.conj()
        variances, surprises = (columns @ row).real + deviation**2, value - self._states @ row
        gains = columns / variances[:, None]
        self._states += gains * surprises[:, None]
        self._covariances -= gains[:, :, None] * columns.conj()[:, None]
        fit: Array = -(np.abs(surprises) ** 2) / (2 * variances) - np.log(variances)
        return fit


class DeadReckoning:
    def __init__(
        self, path: Array, reports: Iterable[Inertial], drag: float, drift: float, settled: float, most_wind: float
    ) -> None:
        """`path` has a row of time, position and velocity for each pose, up to the last that may be believed.

        After that the IMU may be out by `drift` m/s^2 more. From the time `settled`, no measurement moves the
        aircraft's own estimate.
        """
        self._path, self._drag, self._drift, self._settled = path, drag, drift, settled
        self._most_wind = most_wind  # m/s^2 on each axis
        self._level = _Filters(complex(*path[0, 1:3]), _LEVEL_DEVIATIONS, _GUSTINESS, drag, _SAMPLING)
        self._upright = _Filters(path[0, 3], _UPRIGHT_DEVIATIONS, np.zeros(1), 0.0, VIBRATION)
        self.last: Inertial | None = None
        self._is_blind = False
        self._withheld = np.zeros(2, complex)  # of the corrections to the level position and velocity
        self.has_struck = False  # something below; from then on the level motion is not that of free flight
        for report in reports:
            if report.time >= path[0, 0]:
                self.add(report)

    @property
    def state(self) -> tuple[Vec, Vec]:
        """Position and velocity at the time of `last`."""
        position, velocity = (self._level.state[:2] - self._withheld).tolist()
        height, climb = self._upright.state[:2].real.tolist()
        return (position.real, position.imag, height), (velocity.real, velocity.imag, climb)

    def add(self, report: Inertial) -> None:
        disturbance, is_seen = across_thrust(report.orientation, report.force), report.time <= self._path[-1, 0]
        if not (is_seen or self._is_blind):
            self._is_blind = True
            self._level.doubt_error(self._drift**2)
            wind = self._level.state[_WIND]
            self._most_wind = max(self._most_wind, abs(wind.real), abs(wind.imag))
        if self.last is not None and (dt := report.stamp - self.last.stamp) > 0:
            self._predict(self.last, report, dt, disturbance[2])
        climb_drag = self._drag * report.velocity[2] * complex(*up_of(report.orientation)[:2])  # its part across a tilt
        before = self._level.state[:2]
        self._level.feel(complex(*disturbance[:2]) - climb_drag, yaw_of(report.orientation))
        if not is_seen:
            self._level.bound_wind(self._most_wind)
        self._withheld += (not is_seen) * (self._level.state[:2] - before)
        if is_seen:
            x, y, z, vx, vy, vz = (float(np.interp(report.time, self._path[:, 0], each)) for each in self._path.T[1:])
            self._level.see(complex(x, y), complex(vx, vy))
            self._upright.see(z, vz)
        self.last = report

    def _predict(self, last: Inertial, report: Inertial, dt: float, disturbance_z: float) -> None:
        """The aircraft's own velocity misses no jolt, such as the floor's. But measurements move it too."""
        own = [(now - before) / dt for now, before in zip(report.velocity, last.velocity, strict=True)]
        is_gap = dt > _LONGEST_STEP
        thrust = complex(*own[:2]) if is_gap else (_thrust(last) + _thrust(report)) / 2
        climb = (
            own[2] + disturbance_z
            if is_gap or report.time > self._settled
            else (last.force[2] + report.force[2]) / 2 - GRAVITY
        )
        if not is_gap and report.time > self._settled and own[2] * dt > _STRIKE:
            self.has_struck = True
        self._level.predict(dt, thrust)
        self._level.doubt_error(_WANDER * dt)
        self._withheld = (self._withheld + np.array([dt * self._withheld[1], 0])) * np.exp(-dt / _BLENDING)
        self._upright.predict(dt, climb)


def _thrust(report: Inertial) -> complex:
    return complex(*report.force[:2]) - complex(*across_thrust(report.orientation, report.force)[:2])
