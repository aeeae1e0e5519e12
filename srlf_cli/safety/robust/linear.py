"""The aircraft near a hover, one axis at a time, as frequency responses sampled at the tick.

Each response has a row for every corner of the covered range and a column for every frequency of `Z`. The input is the
acceleration that the filter commands, so the velocity setpoint, the firmware's loops, both estimators and all delays
are inside. Time is the host's: every delay is counted on the way out, which shifts a path in time and not in space.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from srlf_cli.geometry.vectors import Array
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.uncertainty import UncertaintyRange
from srlf_cli.specs.airframes import AIRFRAMES, FULL_COMMAND, GRAVITY, SETPOINT_WAIT
from srlf_cli.specs.attitude_loop import Spectrum, attitude_loop, corner_bodies
from srlf_cli.specs.control import MAX_COMMAND, THRUST_SCALE, TICK
from srlf_cli.specs.positioning import ESTIMATOR_BANDWIDTH, TILT_FORGETTING, TILT_LEARNING, PositionSource

WIND_LAG = 0.15  # s; recorded air, a fan's included, changes more slowly than a wind behind this lag can
TICKS = 256  # of a pulse response; the slowest mode has died away by then

_FREQUENCIES = np.maximum(np.fft.rfftfreq(TICKS, TICK), 1e-5)  # Hz; at 0 the integrators are infinite
_S: Spectrum = 2j * np.pi * (_FREQUENCIES + np.arange(-3, 4)[:, None] / TICK)  # each frequency and its aliases
Z: Spectrum = np.exp(_S[3] * TICK)
_POLE = ESTIMATOR_BANDWIDTH / (_S + ESTIMATOR_BANDWIDTH)
_ESTIMATOR = np.array([1 - (1 - _POLE) ** 3, _S * _POLE**2 * (3 - 2 * _POLE)])  # the host's position and velocity


class Signals(NamedTuple):
    position: Spectrum  # the true one
    seen_position: Spectrum
    seen_velocity: Spectrum
    demand: Spectrum  # the acceleration that the firmware asks of the tilt or the thrust


class Axis(NamedTuple):
    command: Signals  # per m/s^2 of command
    wind: Signals  # per m/s^2 of a wind that is held for a tick
    cut: Signals  # per m/s^2 that a limit takes from the demand
    limits: Array  # at each corner, the most that the demand gets, in m/s^2
    drag: float  # 1/s
    noise: Array  # the power spectrum of the seen velocity's noise, (m/s)^2


def ideal_axis() -> Axis:
    """A point mass whose state is known."""
    z = Z[None]
    velocity, position = TICK / (z - 1), TICK**2 * (z + 1) / (2 * (z - 1) ** 2)
    command, wind = (Signals(position, position, velocity, share * z**0) for share in (1, 0))
    return Axis(command, wind, wind, np.array([math.inf]), 0.0, 0 * _FREQUENCIES)


def crazyflie_axis(plant: Plant, covered: UncertaintyRange, source: PositionSource, is_vertical: bool) -> Axis:
    spec, gains, stream, s = AIRFRAMES[plant.airframe], plant.gains, plant.stream or source.stream, _S
    actuators: list[Spectrum]
    if is_vertical:
        thrust = THRUST_SCALE * spec.full_thrust / FULL_COMMAND * (gains.z_kp + gains.z_ki / s)
        loops, limits = [thrust / mass for mass in covered.mass], [spec.lift(mass) for mass in covered.mass]
        actuators = [1 / (1 + lag * s) for lag in spec.motor_lag_range]
    else:
        degree = [response * GRAVITY * math.radians(1) for response in covered.response]
        loops = [each * (gains.xy_kp + gains.xy_ki / s) for each in degree]
        limits = [each * min(gains.tilt_limit_deg, gains.xy_kp * plant.lead_xy * MAX_COMMAND) for each in degree]
        actuators = [attitude_loop(spec, body, s) for body in corner_bodies(spec, covered.resonance)]
    delays = (covered.delay[0], covered.delay[1] + source.mean_wait(stream))
    corners = np.array([_corner(plant, source, is_vertical, *each) for each in product(loops, actuators, delays)])
    setpoint, *others = (Signals(*each) for each in corners.transpose(1, 2, 0, 3))
    # The setpoint is the seen velocity plus a multiple of the command, which closes a loop.
    closed, lead = [each / (1 - setpoint.seen_velocity) for each in setpoint], plant.leads[2 * is_vertical]
    wind, cut = (
        Signals(*(a + b * other.seen_velocity for a, b in zip(other, closed, strict=True))) for other in others
    )
    noise = stream.noise**2 / (stream.rate * TICK) * (np.abs(_ESTIMATOR[1]) ** 2).sum(axis=0)
    # Through a stall the seen velocity misses what 1 m/s^2 adds, and then jumps. A law that answered would shake.
    noise += source.mean_wait(stream) ** 2 / 3  # the variance of that sawtooth; its mean is in the delays
    return Axis(
        Signals(*(lead * each for each in closed)),
        wind,
        cut,
        np.repeat(limits, len(corners) // len(limits)),
        spec.drag[is_vertical],
        noise,
    )


def _corner(
    plant: Plant, source: PositionSource, is_vertical: bool, loop: Spectrum, actuator: Spectrum, delay: float
) -> Spectrum:
    """The `Signals` from a velocity setpoint, from a wind, and from a cut in the demand.

    The on-board Kalman filter takes each pose for the present. Sideways it predicts from the tilt alone, so it learns
    of wind and drag through the poses, and takes their lasting part for a tilt unless an orientation says otherwise.
    """
    s, drag = _S, AIRFRAMES[plant.airframe].drag[is_vertical]
    stream, zero = plant.stream or source.stream, 0 * s
    lag, forgetting = source.onboard_lag(stream), plant.oriented * TILT_FORGETTING
    learning = (not is_vertical) / (TILT_LEARNING * (s + forgetting))
    late, found = np.exp(-s * delay * (not source.on_board)), []
    inputs = np.eye(3)[:, :, None, None] * [np.exp(-s * (delay + SETPOINT_WAIT)), 1 / (1 + WIND_LAG * s), s**0]
    for setpoint, wind, cut in inputs:
        # Each pair stands for  first + second * velocity,  until the balance of forces gives the velocity.
        effort = np.array([-wind, s + drag])
        predicted = np.array([zero, s]) if is_vertical else effort
        surprise = (np.array([zero, late * s]) - predicted) / (lag * s * (1 + lag * s / 4) + 1 + learning)
        estimate = (predicted + surprise * (1 + learning)) / s
        demand = loop * (np.array([setpoint, zero]) - estimate)
        balance = actuator * (demand - learning * surprise - np.array([cut, zero])) - effort
        velocity = -balance[0] / balance[1]
        reported = estimate[0] + estimate[1] * velocity
        seen = (velocity / s, reported) if source.on_board else _ESTIMATOR * velocity / s
        found.append([velocity / s, *seen, demand[0] + demand[1] * velocity])
    sampled: Spectrum = (np.array(found) * (1 - 1 / Z) / (s * TICK)).sum(axis=2)  # behind a zero-order hold
    return sampled
