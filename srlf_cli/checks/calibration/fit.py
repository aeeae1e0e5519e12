"""Fitting the whole aircraft to a flight: the response and delay under which it moves as the drone did.

The logged setpoints are flown again on the model, on-board estimator included. Motor lag and inertia are fitted too.
A flight cannot tell those two apart, so what is reported is the attitude loop's resonance, which they decide together.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.estimation.estimator import Estimator
from srlf_cli.flight.record import Phase, Record
from srlf_cli.geometry.rotations import quaternion_from, up_of
from srlf_cli.geometry.vectors import ZERO, Array, add
from srlf_cli.safety.robust.uncertainty import DELAY_TOLERANCE, RESONANCE_TOLERANCE, RESPONSE_TOLERANCE
from srlf_cli.sim.vehicle.kalman import STOCK_PARAMETERS, OnboardEstimate
from srlf_cli.sim.vehicle.parameters import STEP, VehicleParameters
from srlf_cli.sim.vehicle.quadrotor import Quadrotor
from srlf_cli.specs.airframes import (
    AIRFRAMES,
    BRUSHED,
    MAX_DELAY,
    MAX_RESONANCE,
    RESPONSE_RANGE,
    AirframeName,
    AirframeSpec,
)
from srlf_cli.specs.attitude_loop import Body, resonance
from srlf_cli.specs.control import TICK, VelocityGains
from srlf_cli.specs.positioning import MOCAP, PositionSource

MAX_FIT_ERROR = 0.2  # share of the motion left unexplained, beyond which the figures mean little

_RESPONSES, _DELAYS = (0.3, 1.5), (0.0, 0.2)  # searched
_BEYOND = (0.8, 1.2)  # times the ends of the airframe's ranges of motor lag and inertia, likewise
_SWEEPS = {"locSrv.extPosStdDev": 0.002}  # two base stations weigh about as much as a position with this deviation
_SETTLING_TICKS = 30  # the model starts at rest, which the drone was not
_LEAST_SPEED = 0.04  # m/s rms
_TEST_STEP = 0.5  # m/s
_PIECES = 8  # of the flight, each long enough for its errors to be independent of the others'
_DEVIATIONS = 2.5  # standard errors that must fit within the uncertainty range's tolerance
_AGE_SHARE = 0.3  # of the poses' mean age, counted as an error in the delay
_FIRST_GUESS = (0.5, 0.15, 0.5, 0.5)  # shares of the ranges of response, delay, motor lag and inertia
_OUTLIER = 0.1  # m/s^2 of misfit beyond which a tick counts for less
_TILT_WEIGHT = 5.0  # m/s of velocity that a radian of tilt counts as
# How far a measurement may stray over a range's edge and still count as on it.
_MASS_SLACK, _RESPONSE_SLACK, _DELAY_SLACK, _RESONANCE_SLACK = 0.0005, 0.03, 0.005, 0.1


@dataclass(frozen=True)
class Calibration:
    mass: float  # kg that the hover thrust carries on a stock airframe
    response: float
    delay: float  # s
    hover_thrust: float  # the firmware's command, 0-65535
    response_time: float  # s from sending a velocity step until mocap sees 63 % of it; the delay is part of it
    fit_error: float  # rms of the velocity that the model leaves unexplained, over the rms velocity
    airframe: AirframeName = "brushed"
    response_error: float = 0.0  # one standard error
    delay_error: float = 0.0  # s, likewise
    resonance: float = 1.0  # the attitude loop's largest gain above 2 Hz
    resonance_error: float = 0.0

    @property
    def arena_keys(self) -> dict[str, float]:
        figures = (("mass", 4), ("response", 2), ("delay", 3), ("resonance", 2))
        return {key: round(getattr(self, key), digits) for key, digits in figures}

    @property
    def is_precise(self) -> bool:
        """The aircraft can be trusted to lie in the range that `drone.calibrated` puts round these figures."""
        errors = (self.response_error, self.delay_error, self.resonance_error)
        return bool(
            _DEVIATIONS * np.divide(errors, (RESPONSE_TOLERANCE, DELAY_TOLERANCE, RESONANCE_TOLERANCE)).max() <= 1
        )

    def outside_range(self) -> list[str]:
        """Each way in which the aircraft is beyond what the robust filter covers, with what to try."""
        masses = AIRFRAMES[self.airframe].mass_range
        delay_slack = max(_DELAY_SLACK, self.delay_error)  # the wait for a burst of poses is no fault of the link
        ranges = (
            ("mass", masses, _MASS_SLACK, "Check drone.airframe, the payload, the propellers and the battery."),
            ("response", RESPONSE_RANGE, _RESPONSE_SLACK, "Check the motors, the propellers and the stored gains."),
            ("delay", (0.0, MAX_DELAY), delay_slack, "Check the radio, and any mocap server's cable and smoothing."),
            ("resonance", (0.0, MAX_RESONANCE), _RESONANCE_SLACK, "Check the motors, and move any load to the middle."),
        )
        return [
            f"{key} {value:g} is outside {low:g} to {high:g}. {advice}"
            for key, (low, high), slack, advice in ranges
            if not low - slack <= (value := self.arena_keys[key]) <= high + slack
        ]


def fit_aircraft(
    records: Sequence[Record],
    thrusts: Sequence[float],
    gains: VelocityGains,
    spec: AirframeSpec = BRUSHED,
    source: PositionSource = MOCAP,
) -> Calibration:
    """`thrusts` holds the firmware's thrust command at each record. Raises FlightError if the drone hardly moved."""
    tracking = [index for index, record in enumerate(records) if record.phase == Phase.TRACK]
    flown = slice(tracking[0], tracking[-1] + 1) if tracking else slice(0)
    motion = _detrended(np.array([_motion(record) for record in records[flown]]).reshape(-1, 4))
    measured, tilts = motion[:, :2], motion[:, 2:]
    if len(measured) < _SETTLING_TICKS or (speed := float(np.sqrt(np.mean(measured**2)))) < _LEAST_SPEED:
        raise FlightError("The drone moved too little to be measured. Give it more room or less wind, and try again.")
    replay = _Replay(records[flown], source)
    low, high = np.array(
        [_RESPONSES, _DELAYS, *(np.multiply(each, _BEYOND) for each in (spec.motor_lag_range, spec.inertia_range))]
    ).T

    def fly(shares: Array) -> tuple[Array, float]:
        response, delay, lag, inertia = (low + shares * (high - low)).tolist()
        return replay.fly(VehicleParameters(spec.mass, response, None, gains, lag, inertia, spec), delay)

    def misfit(shares: Array) -> Array:
        model = _detrended(fly(shares)[0])
        errors = np.diff(model[:, :2] - measured, axis=0) / TICK
        # The resonance shows in the tilt alone, and under Lighthouse so does the delay. The tilt's size is left free.
        tilt = model[:, 2:] * np.sum(model[:, 2:] * tilts) / np.sum(model[:, 2:] ** 2)
        return np.hstack([errors, _TILT_WEIGHT * np.diff(tilt - tilts, axis=0) / TICK]).ravel()

    def resonance_at(shares: Array) -> float:
        return resonance(spec, Body(*(low + shares * (high - low))[2:]))

    fit = least_squares(misfit, _FIRST_GUESS, bounds=(0, 1), loss="soft_l1", f_scale=_OUTLIER, ftol=1e-3, max_nfev=20)
    response, delay = (low + fit.x * (high - low))[:2].tolist()
    slopes = np.vstack([np.diag(high - low)[:2], approx_fprime(fit.x, resonance_at, 0.01)])
    response_error, delay_error, resonance_error = _standard_errors(fit.jac, fit.fun, slopes).tolist()
    # The model's poses come evenly and at once, so the wait for late ones reads as delay.
    delay_error = math.hypot(delay_error, _AGE_SHARE * float(np.mean([record.pose_age for record in records[flown]])))
    model, effort = fly(fit.x)
    thrust = float(np.mean(thrusts[flown][_SETTLING_TICKS:])) / effort
    fit_error = float(np.sqrt(np.mean((_detrended(model)[:, :2] - measured) ** 2))) / speed
    mass, response_time = thrust / spec.hover_command(1.0), delay + rise_time(response, gains, spec)
    figures = (response_error, delay_error, resonance_at(fit.x), resonance_error)
    return Calibration(mass, response, delay, thrust, response_time, fit_error, spec.name, *figures)


def rise_time(response: float, gains: VelocityGains, spec: AirframeSpec = BRUSHED) -> float:
    """Seconds that the model takes to reach 63 % of a horizontal velocity step."""
    aircraft = Quadrotor(VehicleParameters(spec.mass, response, gains=gains, spec=spec), ZERO, hovering=True)
    goal = _TEST_STEP * (1 - math.exp(-1))
    for step in range(round(10 / STEP)):
        before = aircraft.vx
        aircraft.step((_TEST_STEP, 0.0, 0.0), 0.0)
        if aircraft.vx >= goal:
            return float(STEP * (step + (goal - before) / (aircraft.vx - before)))
    return math.inf


class _Replay:
    """A flight's sideways setpoints, to be flown again. Seen from the host, all the delay is on the way out."""

    def __init__(self, records: Sequence[Record], source: PositionSource) -> None:
        table = np.array([(record.t, record.cmd_vx, record.cmd_vy) for record in records])
        self._times, self._yaw, self._on_board = table[:, 0] - table[0, 0], records[0].yaw, source.on_board
        self._sums = np.vstack([np.zeros(2), np.cumsum(table[:-1, 1:] * np.diff(self._times)[:, None], axis=0)])
        self._steps = np.arange(0.0, self._times[-1] + 2 * STEP, STEP)
        self._parameters = STOCK_PARAMETERS | dict(source.parameters) | (_SWEEPS if source.on_board else {})

    def fly(self, airframe: VehicleParameters, delay: float) -> tuple[Array, float]:
        """Each tick's `_motion`, and the mean thrust command as a share of a hover's."""
        # Ticks need not fall on steps, so each step gets the mean of the setpoints that were in force during it.
        held = np.diff([np.interp(self._steps - delay, self._times, sums) for sums in self._sums.T]).T / STEP
        aircraft, host = Quadrotor(airframe, ZERO, self._yaw, hovering=True), Estimator(0.0, ZERO)
        estimate = OnboardEstimate(ZERO, self._parameters)
        steps_late, share = divmod(0.0 if self._on_board else delay / STEP, 1.0)
        poses = [(0.0, 0.0, 0.0, 0.0, 0.0, self._yaw)] * (int(steps_late) + 1)
        seen, commands = [(0.0, 0.0, 0.0, 0.0)], []
        for step, (vx, vy) in enumerate(held.tolist(), 1):
            aircraft.step((vx, vy, 0.0), 0.0, ZERO, estimate.velocity_error, False, estimate.tilt_error)
            estimate.step(True, False, aircraft.unfelt)
            poses.append((*aircraft.position, aircraft.roll, aircraft.pitch, aircraft.yaw))
            x, y, z, *angles = (
                new + share * (old - new) for old, new in zip(poses[step - 1], poses[step], strict=True)
            )
            orientation = None if self._on_board else quaternion_from(*angles)
            estimate.receive_pose((x, y, z), aircraft.position, orientation, aircraft.up)
            if self._on_board:
                velocity = add(aircraft.velocity, estimate.velocity_error)
            else:
                host.update(step * STEP, aircraft.position)
                velocity = host.at(step * STEP)[1]
            seen.append((*velocity[:2], *aircraft.up[:2]))
            commands.append(aircraft.command)
        motion = np.array([np.interp(self._times, self._steps, axis) for axis in np.array(seen).T]).T
        return motion, float(np.mean(commands)) / airframe.spec.hover_command(airframe.mass)


def _motion(record: Record) -> tuple[float, float, float, float]:
    """The velocity and the direction of the thrust, each in x and y."""
    x, y, _ = up_of((record.qx, record.qy, record.qz, record.qw))
    return record.vx, record.vy, x, y


def _detrended(velocities: Array) -> Array:
    """Less their straight-line trend: a steady wind and the trim that answers it."""
    velocities = velocities[_SETTLING_TICKS:]
    if len(velocities) < 2:
        return velocities
    ramp = np.linspace(-1.0, 1.0, len(velocities))[:, None]
    manoeuvre: Array = velocities - velocities.mean(axis=0) - ramp * (ramp * velocities).sum(axis=0) / (ramp**2).sum()
    return manoeuvre


def _standard_errors(jacobian: Array, residuals: Array, slopes: Array) -> Array:
    """Of figures with those slopes. From how the pieces of the flight disagree, as one tick is much like the next."""
    pulls = np.array([piece.sum(axis=0) for piece in np.array_split(jacobian * residuals[:, None], _PIECES)])
    shifts = pulls @ np.linalg.pinv(jacobian.T @ jacobian) @ slopes.T
    errors: Array = np.sqrt(_PIECES * shifts.var(axis=0, ddof=1))
    return errors
