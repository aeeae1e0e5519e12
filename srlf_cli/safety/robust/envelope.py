"""What the robust filter may count on, computed from the airframe, the position source and the arena."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.schema import Arena
from srlf_cli.geometry.vectors import Vec, as_vec, clamp
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.design import Budget, Design, design
from srlf_cli.safety.robust.linear import crazyflie_axis, ideal_axis
from srlf_cli.safety.robust.nominal import BRAKING, Dynamics
from srlf_cli.safety.robust.planes import ROUNDING
from srlf_cli.safety.robust.tube import Tube
from srlf_cli.safety.robust.uncertainty import UncertaintyRange, covered_band
from srlf_cli.specs.airframes import AIRFRAMES, ATTITUDE_GAINS, FULL_COMMAND, GRAVITY, YAW_RATE_SHARE
from srlf_cli.specs.control import MAX_COMMAND, TICK, VelocityGains
from srlf_cli.specs.positioning import TILT_LEARNING, PositionSource, one_station_error

LEAST_BRAKING = 0.6  # m/s^2 that must be left after the disturbance; with less, the arena check refuses
LEAST_DISTURBANCE = 0.25  # m/s^2; the model's own errors push this hard even in still air
STILL_AIR = 0.5  # m/s^2 that cover recorded flights in a room with no fan

_SMOOTHING = 0.15  # s; it takes a sudden stop of the lead down to a third at the attitude loop's resonance
_SETTLINGS = np.linspace(1.0, TICK, 10)  # s to choose from; with more, a drone would crawl up to a surface
_SLIDE = 0.1  # m/s along an upright surface that the tube allows for; drag takes tilt, so a faster slide needs room
_MOST_ACTION = 2.5  # m/s^2; just short of the firmware's tilt limit
_MANOEUVRE_SHARE = 0.15  # of the room beyond the standoff, for a harder manoeuvre's error, which outlasts that room
_JOLT = 6.0  # the lift that jolts take, over resonance, time without poses and wind; measured on the aircraft model
_DEVIATIONS = 3.0  # of a noise, that count as its bound
# The demand stays within the firmware's tilt limit, and sideways its changes stay within what a resonant body bears.
_BUDGETS = (Budget(demand=3.4, change=1.4), Budget(demand=3.4, change=2.0))
_IDEAL_BUDGET = Budget(demand=2.0, change=2.0)  # what an action of 4.5 m/s^2 at right angles leaves of the limit

Designs = tuple[Design, Design]  # sideways and vertical


class Authority(NamedTuple):
    """What the weakest covered aircraft can sustain in one direction, and the disturbance against it there."""

    direction: str
    acceleration: float  # m/s^2
    exposure: float  # how much of it the disturbance takes, per unit of the per-axis bound

    @property
    def largest_disturbance(self) -> float:
        return (self.acceleration - LEAST_BRAKING) / self.exposure


@dataclass(frozen=True)
class Envelope:
    designs: Designs
    dynamics: Dynamics
    tube: Tube
    unseen: float  # m of the tube's ball that are for errors which no measurement shows
    one_station: float  # m of those that are for one base station's error
    limits: Limits  # on the command
    action_limits: Limits
    authorities: tuple[Authority, ...]  # horizontal, upward, downward
    keep: float  # m; the drone's radius and the margin
    bound: float  # m/s^2 of disturbance on each axis
    source: PositionSource
    usual_age: float  # s of a pose, that the tube allows for

    @property
    def is_stable(self) -> bool:
        return all(math.isfinite(each.wind_error) for each in self.designs)

    @property
    def largest_disturbance(self) -> float:
        return min(each.largest_disturbance for each in self.authorities)

    @property
    def can_brake(self) -> bool:
        return self.is_stable and self.bound <= self.largest_disturbance

    @functools.cached_property
    def agility(self) -> float:
        """The m/s^2 that the nominal state may add to its braking for each m of room beyond the standoff."""
        return _MANOEUVRE_SHARE / max(*(each.manoeuvre_error for each in self.designs), ROUNDING)

    @functools.cached_property
    def spare_yaw_rate(self) -> float:
        """The rad/s that the weakest aircraft can pay for with the lift that a downdraught and a stop leave it."""
        lift = self.authorities[1].acceleration
        return (lift - self.bound - BRAKING) / (YAW_RATE_SHARE * (GRAVITY + lift))

    def lateness(self, age: float) -> float:
        """The metres by which a pose of that age widens the tube. Once poses are given up, only landing helps."""
        if not self.usual_age < age <= self.source.land_after:
            return 0.0
        growth = functools.partial(_blind_error, self.designs[0], self.source, self.bound)
        return growth(age) - growth(self.usual_age)


def build_envelope(arena: Arena, plant: Plant) -> Envelope:
    bound, keep = max(arena.safety.disturbance, LEAST_DISTURBANCE), arena.drone.radius + arena.safety.margin
    return _envelope(plant.on(arena), covered_band(arena.drone), arena.source, bound, keep, arena.safety.max_speed)


@functools.lru_cache(maxsize=64)
def _envelope(
    plant: Plant, covered: UncertaintyRange, source: PositionSource, bound: float, keep: float, speed: float
) -> Envelope:
    is_real, stream, (lag, designs) = (
        plant.model != "ideal",
        plant.stream or source.stream,
        _designs(plant, covered, source),
    )
    limits, action_limits, authorities = _limits(plant, covered, source)
    slides = np.geomspace(_SLIDE, max(speed, _SLIDE), 8).tolist()
    (side, down, up), settlings, rooms = (1.0, 1.0, 1.0), (1.0, 1.0, 1.0), slides  # if the check will refuse it
    if all(math.isfinite(each.wind_error) for each in designs):
        most = max(min(each.largest_disturbance for each in authorities), LEAST_DISTURBANCE)
        (side, down, up), settlings, rooms = _worst_errors(designs, min(bound, most), source, covered, plant, slides)
    # The error of a manoeuvre lies along it, and the noise and the source's own errors have no direction.
    rounded = min(each.manoeuvre_error for each in designs) * BRAKING
    stall = max(stream.stall - source.spacing(stream), 0.0)
    vague = one_station_error(bound) if is_real and source.on_board and stream.one_station else 0.0
    unseen = vague + is_real * (source.error + _blind_error(designs[0], source, bound, stall))
    ball = rounded + unseen + _DEVIATIONS * max(each.noise_error for each in designs) + ROUNDING
    tube = Tube(*(round(size, 4) for size in (side - rounded, down - rounded, up - rounded, ball)))
    dynamics = Dynamics(_SMOOTHING * is_real, lag, settlings, speed, slides, rooms)
    usual_age = max(stream.stall, source.spacing(stream)) + 1 / source.stream.rate
    return Envelope(
        designs, dynamics, tube, unseen, vague, limits, action_limits, authorities, keep, bound, source, usual_age
    )


@functools.lru_cache(maxsize=64)
def _designs(plant: Plant, covered: UncertaintyRange, source: PositionSource) -> tuple[float, Designs]:
    """The nominal state's lag behind the command, and the laws. They do not depend on the disturbance."""
    if plant.model == "ideal":
        return 0.0, (ideal := design(ideal_axis(), _IDEAL_BUDGET, 0.0), ideal)
    lag = 1 / ATTITUDE_GAINS[0] + sum(covered.delay) / 2
    sideways, vertical = (design(crazyflie_axis(plant, covered, source, up), _BUDGETS[up], lag) for up in (False, True))
    return lag, (sideways, vertical)


def _worst_errors(
    designs: Designs, bound: float, source: PositionSource, covered: UncertaintyRange, plant: Plant, slides: list[float]
) -> tuple[Vec, Vec, list[float]]:
    """Of wind and braking together: sideways, downwards and upwards. And the least `Dynamics.settlings` under which an
    aircraft at its limits stays within them, and the room that it needs beyond them for each of the `slides`.
    """
    (sideways, vertical), diagonal, coupling = designs, math.sqrt(2), (plant.model != "ideal") / GRAVITY
    # A tilt's push goes with the thrust, which an updraught lowers. So do the law's answer and a nominal descent.
    thrust = 1 - coupling * (bound * np.maximum(vertical.reversal[1].max(axis=0), 1.0) + BRAKING)
    wind = bound / (1 - coupling * bound)
    # The tilt's limit is on each axis of the body, and a wind along both of the room's can lie along one of those.
    level = diagonal * bound + source.dark * source.drift
    straight, oblique = (sideways.stop_errors(level, _SETTLINGS, each, thrust, _SLIDE) for each in (1 / diagonal, 1.0))
    # Until the on-board estimator has learned the new wind, the end of each gap jolts it, which costs lift.
    blind = source.hold_after if source.on_board else 2 * source.mean_wait(plant.stream or source.stream)
    jolts = _JOLT * covered.resonance * blind * bound * np.exp(-TICK * np.arange(len(thrust)) / TILT_LEARNING)
    # So does the tilt with which it answers a sideways wind that turns at the same time.
    tilted = coupling * (level * np.maximum(sideways.reversal[1].max(axis=0), 1.0)) ** 2 / 2
    lift = 1 - (jolts + tilted) / max(vertical.axis.limits.min(), LEAST_BRAKING)
    descent, braked = vertical.stop_errors(wind, _SETTLINGS, 1.0, lift, 0.0), sideways.manoeuvre_error * BRAKING
    side = max(sideways.wind_error * wind + braked, straight[0], (oblique[0] - braked) / diagonal + braked)
    # The law makes up for the lift that a lasting tilt takes, but that and the loss may each come at the wrong time.
    up = vertical.wind_error * (wind + coupling * level**2) + vertical.manoeuvre_error * BRAKING
    down = max(up, descent[0])
    stops = ((side, straight), (diagonal * (side - braked) + braked, oblique), (down, descent))
    settlings = [np.interp(most + ROUNDING, np.maximum.accumulate(errors), _SETTLINGS) for most, errors in stops]
    sliding = np.array([sideways.stop_errors(level, np.array(settlings[1:2]), 1.0, thrust, each)[0] for each in slides])
    rooms = np.maximum(sliding - max(sliding[0], stops[1][0]), 0.0)
    return as_vec((side, down, up)), as_vec(np.round(settlings, 2)), np.round(rooms, 4).tolist()


def _limits(
    plant: Plant, covered: UncertaintyRange, source: PositionSource
) -> tuple[Limits, Limits, tuple[Authority, ...]]:
    sideways = up = down = MAX_COMMAND
    limits, action, tilt, winds = Limits(), Limits(), 0.0, 1
    if plant.model != "ideal":
        spec, gains = AIRFRAMES[plant.airframe], plant.gains
        share = min(gains.tilt_limit_deg / VelocityGains.tilt_limit_deg, 1.0)
        tilt = math.tan(min(covered.response[0], 1.0) * share * math.radians(VelocityGains.tilt_limit_deg))
        sideways, up = GRAVITY * tilt, spec.lift(covered.mass[1])
        down = GRAVITY - spec.full_thrust * gains.thrust_min / FULL_COMMAND / covered.mass[0]
        limits = Limits(MAX_COMMAND, MAX_COMMAND, MAX_COMMAND)
        # An on-board estimate takes a lasting wind for a tilt, and occlusions keep it from unlearning that.
        winds += source.on_board
        action = Limits(*(clamp(each, LEAST_BRAKING, _MOST_ACTION) for each in (share * _MOST_ACTION, up, down)))
    # An updraught counts sideways too: it lowers the thrust, and with it what a tilt can do.
    horizontal = Authority("horizontal", sideways, winds * math.sqrt(2) + tilt)
    return limits, action, (horizontal, Authority("upward", up, 1.0), Authority("downward", down, 1.0))


def _blind_error(law: Design, source: PositionSource, bound: float, seconds: float) -> float:
    """What so long without a measurement adds: the IMU's drift, or else the error's own speed and a wind's turn."""
    return source.drift * seconds**2 / 2 if source.on_board else bound * seconds * (law.wind_speed + seconds)
