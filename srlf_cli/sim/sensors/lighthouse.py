"""Simulated Lighthouse: what two V2 base stations tell the on-board filter, and when they cannot.

A station measures two angles to each of the deck's four sensors, so alone it says little about its own distance. The
bias and the occlusions follow two flights of Bitcraze's positioning data set (lh2_kalman_flight 00 and 01).
"""

import math
from collections.abc import Set
from random import Random

import numpy as np

from srlf_cli.arena.schema import Bounds
from srlf_cli.geometry.vectors import ZERO, Array, Vec, add, as_vec, limit_norm, scale, subtract
from srlf_cli.sim.vehicle.kalman import OnboardEstimate
from srlf_cli.sim.vehicle.parameters import STEP
from srlf_cli.specs.airframes import GRAVITY

LONGEST_OCCLUSION = 0.84  # s
DRIFT = 0.22  # m/s^2, one standard deviation per level axis, that the IMU is out by in an occlusion

_SENSORS = np.array([(x, y, 0.0) for x in (-0.015, 0.015) for y in (-0.0075, 0.0075)])  # m, on the deck
_ANGLE_DEVIATION = 0.001  # rad that the firmware assumes
_SLANT = math.tan(math.radians(30))  # of the two planes of light
_MOST_FRAMES = 50.0  # a second; each station sends as many, and the firmware drops the excess at random
_FARTHEST, _OVERHEAD = 4.0, 0.5  # m from a drone, since a larger hall has more stations; and above the bounds
_LEAST_VARIANCE = 1e-6  # the firmware's floor

_SWEEP_NOISE = 0.0005  # m
_BIAS = 0.01  # m, one standard deviation per axis; it changes as the drone moves between the stations
_BIAS_LAG, _BIAS_SMOOTHING = 1.2, 0.2  # s
_OCCLUSIONS_PER_SECOND = 0.55
_SHORTEST_OCCLUSION, _MEAN_EXTRA = 0.1, 0.125  # s
_STATUS_STEPS = 20  # for which the firmware gathers the stations that it reports as seen
_BLINDING = frozenset(("shadow", "shadow_long", "no_geometry"))
_KNOCK: Vec = (0.3, 0.0, 0.0)

# The state is position, velocity, and the tilt towards x and y.
_TRANSITION = np.eye(8) + STEP * np.diag([1.0, 1.0, 1.0, GRAVITY, GRAVITY], 3)
_DIAGONAL = np.diag_indices(8)


class BaseStations:
    """They stand over opposite corners. `variances` are the on-board filter's, which depend on that geometry."""

    def __init__(self, bounds: Bounds, random: Random) -> None:
        self._random, top = random, bounds.max[2] + _OVERHEAD
        self.origins: list[Vec] = [(corner[0], corner[1], top) for corner in (bounds.min, bounds.max)]
        self._wander = self._bias = self._noise(_BIAS)
        self._occlusion_left, self._drift = 0.0, ZERO
        self._steps = self._gathered = 0
        self.seen = 0  # a bit for each station, as the firmware reports it: up to 0.4 s late
        self.in_view, self.muted = True, False
        self.occlusions_per_second = _OCCLUSIONS_PER_SECOND
        self.reset()

    @property
    def variances(self) -> Vec:
        return as_vec(self._covariance.diagonal())

    def reset(self) -> None:
        self._covariance: Array = np.diag([1.0] * 3 + [1e-4] * 5)

    def cast_occlusion(self, seconds: float, drift: Vec) -> None:
        """`drift` is what the IMU is out by meanwhile, in m/s^2."""
        self._occlusion_left, self._drift = seconds, drift

    def sweep(self, estimate: OnboardEstimate, position: Vec, airborne: bool, faults: Set[str]) -> None:
        """Call once a step, in which one station's frame is due. A standing drone keeps its view, and its bias."""
        if airborne:
            self._move_on()
        self._occlusion_left, self._steps = self._occlusion_left - STEP, self._steps + 1
        self.in_view = self._occlusion_left <= 0 and _BLINDING.isdisjoint(faults)
        estimate.drift = self._drift if airborne and not self.in_view else ZERO
        self._predict(estimate)
        visible, station = self.in_view * (1 if "station_hidden" in faults else 2), self._steps % 2
        self._gathered |= (station < visible) << station
        if self._steps % _STATUS_STEPS == 0:
            self.seen, self._gathered = self._gathered, 0
        if station < visible and not self.muted and self._is_kept(visible):
            offset = add(self._bias, self._noise(_SWEEP_NOISE))
            if station == 0 and "station_moved" in faults:
                offset = add(offset, _KNOCK)
            self._measure(estimate, limit_norm(subtract(position, self.origins[station]), _FARTHEST), offset)

    def _is_kept(self, visible: int) -> bool:
        return self._random.random() * visible / (2 * STEP) < _MOST_FRAMES

    def _predict(self, estimate: OnboardEstimate) -> None:
        self._covariance = _TRANSITION @ self._covariance @ _TRANSITION.T
        self._covariance[_DIAGONAL] += estimate.process_noise

    def _measure(self, estimate: OnboardEstimate, ray: Vec, offset: Vec) -> None:
        """`ray` is from the station to the drone, which the station takes to be `offset` from where it is."""
        rays = _SENSORS + ray
        squares = (rays * rays).sum(axis=1)[:, None]
        across = rays[:, (1, 0, 2)] * (-1.0, 1.0, 0.0) / np.hypot(rays[:, :1], rays[:, 1:2])
        upright = np.array([0.0, 0.0, 1.0]) - rays * rays[:, 2:] / squares
        upright *= _SLANT / np.linalg.norm(upright, axis=1)[:, None]
        gradients = np.vstack([across, upright]) / math.hypot(*ray) / _ANGLE_DEVIATION
        information, covariance = 2 * gradients.T @ gradients, self._covariance
        gain = covariance[:, :3] @ np.linalg.solve(np.eye(3) + information @ covariance[:3, :3], information)
        covariance = covariance - gain @ covariance[:3]
        covariance[_DIAGONAL] = np.maximum(covariance.diagonal(), _LEAST_VARIANCE)
        self._covariance = (covariance + covariance.T) / 2
        estimate.correct((gain @ subtract(offset, estimate.position_error)).tolist())

    def _move_on(self) -> None:
        random, kick = self._random, self._noise(_BIAS * math.sqrt(2 * STEP / _BIAS_LAG))
        self._wander = add(scale(self._wander, 1 - STEP / _BIAS_LAG), kick)
        self._bias = add(self._bias, subtract(self._wander, self._bias), STEP / _BIAS_SMOOTHING)
        if self.in_view and random.random() < self.occlusions_per_second * STEP:
            seconds = min(_SHORTEST_OCCLUSION + random.expovariate(1 / _MEAN_EXTRA), LONGEST_OCCLUSION)
            self.cast_occlusion(seconds, (random.gauss(0, DRIFT), random.gauss(0, DRIFT), 0.0))

    def _noise(self, size: float) -> Vec:
        gauss = self._random.gauss
        return (gauss(0, size), gauss(0, size), gauss(0, size))
