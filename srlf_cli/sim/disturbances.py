"""Unknown accelerations on the simulated aircraft. Each stays within the bound on every axis."""

import math
from collections.abc import Callable
from random import Random

from srlf_cli.flight.settings import DisturbanceName
from srlf_cli.geometry.vectors import ZERO, Vec, clamp, interpolate
from srlf_cli.safety.robust.linear import WIND_LAG
from srlf_cli.sim.vehicle.parameters import STEP
from srlf_cli.specs.control import TICK

# Called once a STEP with the unit vector away from the nearest surface; gives m/s^2.
Disturbance = Callable[[Vec], Vec]

_STEPS_PER_TICK = round(TICK / STEP)
_LAG_SHARE = -math.expm1(-STEP / WIND_LAG)
_FAN_STEADY, _FAN_GUST = 0.6, 0.25  # shares of the bound
_GUST_MEMORY = math.exp(-TICK / 1.0)  # gusts last about a second


def build_disturbance(name: DisturbanceName, bound: float, random: Random) -> Disturbance:
    match name:
        case "none":
            return lambda away: ZERO
        case "uniform":
            return _EachTick(lambda: _uniform(bound, random))
        case "fan":
            return _EachTick(_Fan(bound, random).blow)
        case "worst":
            return Lagged(lambda away: (_against(away[0], bound), _against(away[1], bound), _against(away[2], bound)))


def _uniform(bound: float, random: Random) -> Vec:
    return (random.uniform(-bound, bound), random.uniform(-bound, bound), random.uniform(-bound, bound))


def _against(component: float, bound: float) -> float:
    return -math.copysign(bound, component) if abs(component) > 1e-9 else 0.0


class Lagged:
    """Air takes time to change, so the filter covers a wind that comes through this lag."""

    def __init__(self, sudden: Disturbance) -> None:
        self._sudden, self._disturbance = sudden, ZERO

    def __call__(self, away: Vec) -> Vec:
        self._disturbance = interpolate(self._disturbance, self._sudden(away), _LAG_SHARE)
        return self._disturbance


class _EachTick:
    def __init__(self, draw: Callable[[], Vec]) -> None:
        self._draw, self._steps, self._disturbance = draw, 0, ZERO

    def __call__(self, away: Vec) -> Vec:
        if self._steps % _STEPS_PER_TICK == 0:
            self._disturbance = self._draw()
        self._steps += 1
        return self._disturbance


class _Fan:
    """A steady horizontal wind from a random side, with gusts on every axis."""

    def __init__(self, bound: float, random: Random) -> None:
        heading = random.uniform(-math.pi, math.pi)
        self._bound, self._random = bound, random
        self._steady = (_FAN_STEADY * math.cos(heading), _FAN_STEADY * math.sin(heading), 0.0)
        self._gusts = [0.0, 0.0, 0.0]

    def blow(self) -> Vec:
        fresh = _FAN_GUST * math.sqrt(1 - _GUST_MEMORY**2)
        self._gusts = [_GUST_MEMORY * gust + self._random.gauss(0.0, fresh) for gust in self._gusts]
        x, y, z = (self._bound * clamp(a + b, -1.0, 1.0) for a, b in zip(self._steady, self._gusts, strict=True))
        return (x, y, z)
