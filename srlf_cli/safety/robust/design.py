"""The tracking law's gains for one axis, and the worst errors that they leave over the covered range.

The sum of the absolute values of a response to a pulse of wind, its l1 norm, is the most that any bounded wind can
cause. The gains are those with the least such error, among those that ask no more of the aircraft than it has.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from srlf_cli.geometry.vectors import Array
from srlf_cli.safety.robust.law import Gains
from srlf_cli.safety.robust.linear import Axis, Signals, Z
from srlf_cli.safety.robust.nominal import BRAKING
from srlf_cli.specs.attitude_loop import Spectrum
from srlf_cli.specs.control import TICK
from srlf_cli.specs.positioning import TILT_LEARNING

SETTLED = 40  # ticks in which the loop's answer to a manoeuvre dies away

# Settings of the search. They decide how quickly it converges, and the tube is computed for whatever it finds.
_FIRST_GUESS = np.array([3.0, 2.5, 0.15, 0.0, 0.0])  # gentle enough to be stable far beyond the covered range
_SCALES = np.array([10.0, 5.0, 0.3, 1.0, 1.0])
_SHARPNESS, _PENALTY, _UNSTABLE = 24, 30.0, 1e3

_SPEEDS = np.linspace(0.0, 1.5, 8) ** 1.5  # m/s, of the stops that are tried; from more, drag helps enough
_BACK = 1 / Z  # one tick
_DIFFERENCE = (1 - _BACK) / TICK


class Budget(NamedTuple):
    """The most that a wind of 1 m/s^2 and the noise may make the firmware ask for, in m/s^2."""

    demand: float
    change: float  # in one tick


class Design(NamedTuple):
    gains: Gains
    wind_error: float  # m for each m/s^2 of wind; infinite if no gains were found that are stable
    wind_speed: float  # m/s of that error's rate, likewise
    noise_error: float  # m, one standard deviation
    worst_wind: list[int]  # its sign at each tick, up to the one at which that error is reached
    speed_error: float  # m for each m/s of the nominal speed
    manoeuvre_error: float  # m for each m/s^2 of the command's acceleration
    pulses: Array  # the error and the demand, after a pulse of wind and after one of cut; by corner and by tick
    axis: Axis

    @property
    def reversal(self) -> Array:
        """The error and the demand, by corner and by tick, after a lasting wind of 1 m/s^2 has turned to -1."""
        steps: Array = self.pulses[0].sum(axis=-1, keepdims=True) - 2 * np.cumsum(self.pulses[0], axis=-1)
        return steps[..., : 2 * SETTLED]

    def stop_errors(self, wind: float, settlings: Array, share: float, thrust: Array, slide: float) -> Array:
        """For each settling time, how far past the end of a stop it goes if a lasting wind turns right round meanwhile.

        This is what the l1 norm leaves out: what a limit cuts from the demand pushes like more wind. `share` is the
        cosine from the way of the stop to this axis, along which the wind blows. At each tick the limit is `thrust`
        times its usual size, less the drag of a slide along the surface at `slide` m/s.
        """
        ticks, limits, cut_pulses = len(thrust), self.axis.limits[:, None, None], self.pulses[1, :, :, None, None]
        speed, settling = np.meshgrid(_SPEEDS, settlings)
        states = wind * self.reversal[:, :, None, None] + 0 * speed[..., None]  # also by settling time and by speed
        for tick in range(ticks):
            braking = speed / (settling + TICK / 2 + speed / BRAKING)
            states[0, ..., tick] += speed * (settling + speed / (2 * BRAKING)) / share  # the nominal's way to its stop
            states[0, ..., tick] -= share * braking * self.manoeuvre_error
            cut = states[1, ..., tick] + share * (braking - self.axis.drag * speed) - thrust[tick] * limits
            cut += self.axis.drag * slide
            if cut.max() > 0:
                states[..., tick:] += np.maximum(cut, 0.0)[..., None] * cut_pulses[..., : ticks - tick]
            speed = speed - TICK * braking
        errors: Array = -share * states[0].min(axis=(0, 2, 3))
        return errors


def design(axis: Axis, budget: Budget, lag: float) -> Design:
    """`lag` is the nominal state's behind the command, in s."""
    found = minimize(lambda x: _cost(axis, x * _SCALES, budget), _FIRST_GUESS / _SCALES, method="BFGS", tol=1e-4)
    # Rounded, so that a processor that rounds differently finds the same ones, and can verify a log.
    feedback = (found.x.round(2) * _SCALES).round(3)
    pulses, noise = _closed_loop(axis, feedback, [axis.wind, axis.cut])
    error, demand = pulses[0]
    forward, per_speed, per_acceleration = _feedforward(axis.command, feedback, lag)
    from_wind = float(_l1(error).max()) if _is_stable(error) and _is_stable(demand) else math.inf
    rate = float(_l1(np.diff(error) / TICK).max())
    gains = Gains(*feedback.tolist(), *forward.tolist())
    worst_wind = np.where(error[_l1(error).argmax(), ::-1] < 0, -1, 1).tolist()
    from_noise = float(_deviation(axis, noise[0]).max())
    return Design(gains, from_wind, rate, from_noise, worst_wind, per_speed, per_acceleration, pulses, axis)


def _cost(axis: Axis, feedback: Array, budget: Budget) -> float:
    ((error, demand),), noise = _closed_loop(axis, feedback, [axis.wind])
    if not (_is_stable(error) and _is_stable(demand)):
        return _UNSTABLE
    from_wind = _l1(np.array([error, demand, demand - np.roll(demand, 1, axis=1)]), softening=1e-4)
    from_noise = 2 * _deviation(axis, np.array([*noise, noise[1] * (1 - _BACK)]))
    worst, *used = np.linalg.norm(from_wind + from_noise, _SHARPNESS, axis=1)  # a smooth maximum over the corners
    return float(np.log(worst) + _PENALTY * (np.log(np.maximum(np.divide(used, budget), 1.0)) ** 2).sum())


def _closed_loop(axis: Axis, feedback: Array, inputs: list[Signals]) -> tuple[Array, Spectrum]:
    """Position and demand: after a pulse of each input, and as responses to the seen velocity's noise."""
    (_, on_rate, memory), command = _law(feedback), axis.command
    closed = np.array([command.position, command.demand]) / (memory + _answer(feedback, command))
    responses = [np.array([each.position, each.demand]) - closed * _answer(feedback, each) for each in inputs]
    return np.fft.irfft(responses), closed * on_rate


def _feedforward(aircraft: Signals, feedback: Array, lag: float) -> tuple[Array, float, float]:
    """The gains with the least squared error over all corners, and the speed's and the manoeuvre's errors."""
    on_error, on_rate, memory = _law(feedback)
    closed = aircraft.position / (memory + _answer(feedback, aircraft))
    # For each m/s of the command's velocity. The law compares with the nominal state of a tick ago.
    velocity = 1 / (1 + lag * _DIFFERENCE)
    position, lasting = velocity * (1 + _BACK) / (2 * _DIFFERENCE), velocity * _BACK / (1 + TILT_LEARNING * _DIFFERENCE)
    error = _BACK * (closed * (on_error * position + on_rate * velocity) - position)
    parts = closed * memory * np.array([velocity, lasting, _DIFFERENCE * velocity, _DIFFERENCE])[:, None]
    weight = 1 / np.abs(_DIFFERENCE + 1 / TILT_LEARNING)  # for each m/s^2 instead, which cannot last for ever
    columns, target = (weight * parts).reshape(len(parts), -1).T, -(weight * error).ravel()
    gains = np.linalg.lstsq(np.vstack([columns.real, columns.imag]), np.append(target.real, target.imag), 1e-6)[0]
    gains = gains.round(3)
    # After a step of speed, what is left once the loop has settled is put down to the speed.
    early, late = np.split(np.cumsum(np.fft.irfft(error + np.tensordot(gains, parts, 1)), axis=1), [SETTLED], axis=1)
    per_speed = np.abs(late[:, 0]) + _l1(np.diff(late))
    return gains, float(per_speed.max()), TICK * float(_l1(early - late[:, :1]).max())


def _law(feedback: Array) -> tuple[float, Spectrum, Spectrum]:
    """Its numerators for the error and for the rate, and their denominator."""
    error, rate, change, last, earlier = feedback
    return error, rate + change * _DIFFERENCE, 1 + (last + earlier * _BACK) * _BACK


def _answer(feedback: Array, signals: Signals) -> Spectrum:
    on_error, on_rate, _ = _law(feedback)
    answer: Spectrum = on_error * signals.seen_position + on_rate * signals.seen_velocity
    return answer


def _is_stable(pulses: Array) -> bool:
    """The Fourier transform puts an unstable pole's part before the pulse, which is at the end of the array."""
    return bool((np.ptp(pulses[:, -32:], axis=1) < 0.05 * np.abs(pulses).max(axis=1)).all())


def _deviation(axis: Axis, from_noise: Spectrum) -> Array:
    deviations: Array = np.sqrt((np.abs(from_noise) ** 2 * axis.noise).mean(axis=-1) + 1e-12)
    return deviations


def _l1(pulses: Array, softening: float = 0.0) -> Array:
    sums: Array = (np.sqrt(pulses * pulses + softening**2) - softening).sum(axis=-1)
    return sums
