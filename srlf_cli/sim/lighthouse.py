"""Simulated Lighthouse: what the base stations tell the on-board filter, and when they cannot.

The numbers follow two flights of Bitcraze's positioning data set (lh2_kalman_flight 00 and 01, 183 s against mocap).
"""

import math
from collections.abc import Set
from random import Random

from srlf_cli.arena.vectors import ZERO, Vec, add, scale, subtract
from srlf_cli.flight.attitude import inverse, to_world
from srlf_cli.flight.backend import Quaternion
from srlf_cli.sim.aircraft import STEP
from srlf_cli.sim.kalman import OnboardEstimate
from srlf_cli.specs.positioning import ACCELEROMETER_PERIOD

# The on-board filter weighs a step's sweeps as it would a position with this deviation.
SWEEP_PARAMETERS = {"locSrv.extPosStdDev": 0.002}
LONGEST_SHADOW = 0.84  # s

_SWEEP_NOISE = 0.0005  # m
_BIAS = 0.01  # m, one standard deviation per axis; it changes as the drone moves between the stations
_BIAS_LAG, _BIAS_SMOOTHING = 1.2, 0.2  # s
_SHADOWS_PER_SECOND = 0.55
_SHORTEST_SHADOW, _MEAN_EXTRA = 0.1, 0.125  # s
DRIFT = 0.22  # m/s^2, one standard deviation per level axis, that the IMU is out by in a shadow
_SIDEWAYS_BIAS, _VIBRATION = 0.1, 0.19  # m/s^2, one standard deviation
_STATUS_LAG = 0.3  # s
_BLINDING = frozenset(("shadow", "shadow_long", "no_geometry"))
_KNOCK: Vec = (0.3, 0.0, 0.0)


class Accelerometer:
    """Across the thrust, as the aircraft reports it."""

    def __init__(self, random: Random) -> None:
        self._gauss, self._steps = random.gauss, 0
        self.reading = self._bias = (random.gauss(0, _SIDEWAYS_BIAS), random.gauss(0, _SIDEWAYS_BIAS))

    def step(self, across: Vec, orientation: Quaternion, airborne: bool) -> None:
        """`across` is in the world's axes, in m/s^2."""
        self._steps += 1
        if self._steps % round(ACCELEROMETER_PERIOD / STEP) == 0:
            (x, y, _), noise = to_world(inverse(orientation), across), _VIBRATION * airborne
            self.reading = (self._gauss(x + self._bias[0], noise), self._gauss(y + self._bias[1], noise))


class BaseStations:
    def __init__(self, random: Random) -> None:
        self._random = random
        self._wander = self._bias = self._noise(_BIAS)
        self._shadow_left = 0.0
        self._drift = ZERO
        self.in_view, self.muted = True, False
        self._unseen_for = 0.0
        self.shadows_per_second = _SHADOWS_PER_SECOND

    @property
    def seem_in_view(self) -> bool:
        """As the firmware reports it."""
        return self._unseen_for < _STATUS_LAG

    def cast_shadow(self, seconds: float, drift: Vec) -> None:
        """`drift` is what the IMU is out by meanwhile, in m/s^2."""
        self._shadow_left, self._drift = seconds, drift

    def sweep(self, estimate: OnboardEstimate, position: Vec, airborne: bool, faults: Set[str]) -> None:
        """Call once a step. A standing drone keeps its view of the stations, and its bias."""
        if airborne:
            self._move_on()
        self._shadow_left -= STEP
        self.in_view = self._shadow_left <= 0 and _BLINDING.isdisjoint(faults)
        self._unseen_for = 0.0 if self.in_view else self._unseen_for + STEP
        if self.in_view and not self.muted:
            bias = add(self._bias, _KNOCK) if "station_moved" in faults else self._bias
            estimate.receive_pose(add(add(position, bias), self._noise(_SWEEP_NOISE)), position)
        elif airborne:
            estimate.velocity_error = add(estimate.velocity_error, self._drift, STEP)

    def _move_on(self) -> None:
        random, kick = self._random, self._noise(_BIAS * math.sqrt(2 * STEP / _BIAS_LAG))
        self._wander = add(scale(self._wander, 1 - STEP / _BIAS_LAG), kick)
        self._bias = add(self._bias, subtract(self._wander, self._bias), STEP / _BIAS_SMOOTHING)
        if self.in_view and random.random() < self.shadows_per_second * STEP:
            seconds = min(_SHORTEST_SHADOW + random.expovariate(1 / _MEAN_EXTRA), LONGEST_SHADOW)
            self.cast_shadow(seconds, (random.gauss(0, DRIFT), random.gauss(0, DRIFT), 0.0))

    def _noise(self, size: float) -> Vec:
        gauss = self._random.gauss
        return (gauss(0, size), gauss(0, size), gauss(0, size))
