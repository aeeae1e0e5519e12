"""The firmware's closed attitude loop on an airframe, and the bodies whose resonance the robust filter covers."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from srlf_cli.specs.airframes import ATTITUDE_AGE, ATTITUDE_GAINS, FULL_COMMAND, GYRO_DELAY, AirframeSpec

Spectrum = NDArray[np.inexact[Any]]

_RESONANT: Spectrum = 2j * np.pi * np.linspace(2.0, 8.0, 241)  # from 2 Hz; below that the loop only follows


class Body(NamedTuple):
    motor_lag: float  # s
    inertia: float  # kg m^2


def attitude_loop(spec: AirframeSpec, body: Body, s: Spectrum) -> Spectrum:
    """Tilt over the tilt that is asked for, at these values of the Laplace variable."""
    torque = math.degrees(spec.full_thrust / FULL_COMMAND * spec.arm / math.sqrt(8))
    rate, (p, i, d) = torque / (body.inertia * s * (1 + body.motor_lag * s)), spec.rate_gains
    rate_loop = rate * (p + i / s) / (1 + rate * (p + i / s + d * s) * np.exp(-GYRO_DELAY * s))
    loop = rate_loop * (ATTITUDE_GAINS[0] + ATTITUDE_GAINS[1] / s) / s
    response: Spectrum = loop / (1 + loop * np.exp(-ATTITUDE_AGE * s))
    return response


def resonance(spec: AirframeSpec, body: Body) -> float:
    """The loop's largest gain above 2 Hz."""
    return float(np.abs(attitude_loop(spec, body, _RESONANT)).max())


def calmed(spec: AirframeSpec, body: Body, towards: Body, most: float) -> Body:
    """The first body on the straight way to `towards` whose resonance is at most `most`."""
    if resonance(spec, body) <= most:
        return body
    near, far = np.array(body), np.array(towards)
    for _ in range(14):
        middle = (near + far) / 2
        near, far = (middle, far) if resonance(spec, Body(*middle)) > most else (near, middle)
    return Body(*far.tolist())


@functools.cache
def corner_bodies(spec: AirframeSpec, most: float) -> tuple[Body, ...]:
    """The quickest, and those with the slowest motors and the largest inertia that resonate no more than `most`."""
    (quick, slow), (light, heavy) = spec.motor_lag_range, spec.inertia_range
    quickest, slowest = Body(quick, light), Body(slow, heavy)
    edges = (calmed(spec, edge, quickest, most) for edge in (Body(slow, light), Body(quick, heavy)))
    return (quickest, *(calmed(spec, slowest, edge, most) for edge in edges))
