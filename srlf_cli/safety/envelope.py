"""What the robust filter may count on, derived from the airframe, the position source and the arena."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from srlf_cli.arena.schema import Arena
from srlf_cli.safety.band import Band, covered_band
from srlf_cli.safety.equations import Standoff
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import MAX_ACCELERATION, TICK, Plant, VelocityGains
from srlf_cli.safety.tuning import LOW_SWING, AxisModel, Tuning
from srlf_cli.specs.airframes import ATTITUDE_GAINS, FULL_COMMAND, GRAVITY, MAX_DELAY, RESPONSE_RANGE, AirframeSpec
from srlf_cli.specs.positioning import ESTIMATOR_BANDWIDTH, MOCAP

LEAST_BRAKING = 0.25  # m/s^2 that must be left after the disturbance; with less, the arena check refuses


class _Leaning(NamedTuple):
    """The horizontal weights of AxisModel: shares of the reaction time, of the lean's lag, and of a tick's surprise."""

    pending: float
    observed: float
    command: float
    lag: float
    settling: float
    quickness: float
    softness: float
    credit: float
    reserve: float


# The design's free choices. They have no unit, and are the same for every airframe.
_WIDE = _Leaning(0.62, 0.31, 0.38, 0.5, 0.5, 0.41, 1.44, 0.04, 1.53)
# With a calibrated aircraft's short reaction, those would ask for more turning than a slot over a table allows.
_NARROW = _Leaning(0.66, 0.36, 0.535, 0.455, 1.05, 0.43, 0.69, 0.1, 0.84)
_RESERVE_ABOVE = 1.35  # a wind that reverses finds the drone short of lift
_RESERVE_BELOW, _RESERVE_BELOW_IN_CALM = 1.05, 0.37  # the second is added in the share that is the model's own error
_DELAYS = (MAX_DELAY, 0.04)  # s; the longest of a band, from the one set of weights to the other
_MOST_SWING, _LIFTS = 2.44, (1.66, 2.3)  # m/s^2; more lift to spare bears more ringing
_PLANNED_SHARE = 0.8  # of the spare acceleration, for braking from speed
_TURNING_SHARE = 0.14  # of the full thrust, lost to leaning and turning within the limits of reserve.py
_RINGING_SHARE = 0.4  # of the spare lift, lost for a second or so while a slow body rings at full thrust
_ECHO_GAIN, _ECHO_NOW, _ECHO_AHEAD = 1.4, 0.55, 0.7
_LEAST_DISTURBANCE = 0.05 * GRAVITY  # the model's own errors push this hard even in still air
_NOISE_DEVIATIONS = 5.0
_JITTER_SPEED = 0.5  # m/s at which an error in a frame's time is counted as one in its place


class Authority(NamedTuple):
    """What the weakest covered aircraft can sustain in one direction, and the disturbance against it there."""

    direction: str
    acceleration: float  # m/s^2
    exposure: float  # how much of it the disturbance takes, per unit of the per-axis bound

    def spare(self, disturbance: float) -> float:
        return self.acceleration - self.exposure * disturbance

    def braking(self, disturbance: float) -> float:
        return _PLANNED_SHARE * self.spare(disturbance)

    @property
    def largest_disturbance(self) -> float:
        return (self.acceleration - LEAST_BRAKING / _PLANNED_SHARE) / self.exposure


@dataclass(frozen=True)
class Envelope:
    tuning: Tuning
    limits: Limits
    authorities: tuple[Authority, ...]  # horizontal, upward, downward
    can_brake: bool  # the disturbance leaves at least LEAST_BRAKING
    braking: float  # m/s^2 planned for braking sideways
    hardest_braking: float  # m/s^2; all that the disturbance leaves in the weakest direction
    keep: float  # m; the drone's radius and the margin
    standoff: Standoff
    max_speed: float
    band: Band | None = None  # None for the ideal model
    bound: float = 0.0  # m/s^2; D
    descent_braking: float = LEAST_BRAKING  # m/s^2 planned for stopping a descent
    climb_braking: float = LEAST_BRAKING


def build_envelope(arena: Arena, plant: Plant) -> Envelope:
    plant, bound, band = plant.on(arena), arena.safety.disturbance, None
    if plant.model == "ideal":
        tuning, limits = _IDEAL, Limits()
        authorities = _directions(*limits.cylinder[:3], 0.0)
    else:
        bound, band, limits = max(bound, _LEAST_DISTURBANCE), covered_band(arena.drone), _limits(plant)
        tuning = _tuning(arena, band, plant, bound)
        authorities = _authorities(arena.drone.spec, band, plant.gains, limits)
    sideways, up, down = (authority.braking(bound) for authority in authorities)
    beside, above, below = (max(authority.spare(bound), LEAST_BRAKING) for authority in authorities)
    return Envelope(
        tuning=tuning,
        limits=limits,
        authorities=authorities,
        can_brake=min(sideways, up, down) >= LEAST_BRAKING,
        braking=max(LEAST_BRAKING, sideways),
        hardest_braking=min(beside, above, below),
        keep=arena.drone.radius + arena.safety.margin,
        standoff=Standoff(tuning, bound, (beside, max(above * (1 - _RINGING_SHARE), LEAST_BRAKING), below)),
        max_speed=arena.safety.max_speed,
        band=band,
        bound=bound,
        descent_braking=max(LEAST_BRAKING, up),
        # Sideways acceleration is lift times tilt, so stopping a climb takes from it.
        climb_braking=max(LEAST_BRAKING, down if band is None else min(down, _TURNING_SHARE * GRAVITY)),
    )


def _tuning(arena: Arena, band: Band, plant: Plant, bound: float) -> Tuning:
    spec, source, stream = arena.drone.spec, arena.source, plant.stream or arena.source.stream
    period, best = 1 / stream.rate, MOCAP.stream
    jitter = max(period - 1 / best.rate, 0.0) / math.sqrt(12)
    noise = math.hypot(stream.noise, _JITTER_SPEED * jitter)
    # A velocity's noise grows with the position's, and with the bandwidth to the power of 1.5.
    share = min(best.noise / max(noise * math.sqrt(best.rate * period), best.noise), 1.0) ** (1 / 3)
    # A stall too short for a hold may come again and again. The aircraft then gets one pose a bunch, and the bandwidth
    # of its Kalman filter goes with the fourth root of their rate.
    usual_age, bunch = max(stream.stall, period), max(min(stream.stall, source.hold_after), period)
    share = min(share, (best.rate * bunch) ** -0.25)
    waiting = max((usual_age - 1 / best.rate) / 2, bunch - period)
    sensing = 1 / ESTIMATOR_BANDWIDTH + TICK * (1 / share - 1) + waiting
    dead, tilt_lag, motor_lag = sensing + band.delay[1] + TICK / 2, 1 / ATTITUDE_GAINS[0], spec.motor_lag_range[1]
    across, upright = dead + TICK + tilt_lag, dead + motor_lag  # a lean takes a tick more, for the limit on turning
    # The loop's gain is as high as the strongest covered aircraft bears, so a narrow band does not lower it.
    response = min(band.response[0], RESPONSE_RANGE[0] / RESPONSE_RANGE[1] * band.response[1])
    gain = GRAVITY * math.radians(plant.gains.xy_kp * plant.lead_xy) * response
    brisk = 0.0 if source.on_board else _progress(band.delay[1], *_DELAYS)
    weights = _Leaning(*(slow + brisk * (quick - slow) for slow, quick in zip(_WIDE, _NARROW, strict=True)))
    lifting = 2 * TICK / share  # a row is met over some ticks, not one
    return Tuning(
        # A slow body's attitude loop rings. Answering a push sooner or harder than this keeps it ringing.
        horizontal=AxisModel(
            pending=weights.pending * across,
            observed=weights.observed * across,
            command=weights.command * across,
            gain=gain,
            lag=weights.lag * tilt_lag,
            settling=weights.settling * across,
            quickness=weights.quickness * share,
            softness=weights.softness,
            credit=weights.credit,
        ),
        # Between a floor and a ceiling, a keener loop than this swings from one limit of thrust to the other.
        vertical=AxisModel(
            pending=1.3 * (upright - lifting),
            observed=0.96 * upright,
            command=0.95 * lifting,
            gain=1.0,
            lag=0.8 * motor_lag,
            settling=0.75 * upright,
            quickness=min(share * share / 2, 0.2),
            credit=0.2,
        ),
        drag=spec.drag[0],
        velocity_share=share,
        allowance=source.error + _NOISE_DEVIATIONS * (noise + best.noise) + 0.003,
        usual_age=usual_age + 1 / best.rate,
        reserve=(weights.reserve, _RESERVE_ABOVE, _RESERVE_BELOW + _RESERVE_BELOW_IN_CALM * _LEAST_DISTURBANCE / bound),
        shadow=source.shadow,
        delay=sensing + band.delay[1],
        ringing=spec.ringing_frequency,
        swing=LOW_SWING + brisk * _progress(_lift(spec, band), *_LIFTS) * (_MOST_SWING - LOW_SWING),
        # Smoothing takes the ripple out of the setpoint. A velocity that comes from the aircraft is only late.
        echo=(0.0, _ECHO_AHEAD) if source.on_board else (min(_ECHO_GAIN * (1 - share), _ECHO_NOW), 0.0),
    )


_IDEAL_AXIS = AxisModel(0.0, 0.0, 1.2 * TICK, 1.0, 1e-3, 3 * TICK, 0.5)
_IDEAL = Tuning(
    _IDEAL_AXIS, _IDEAL_AXIS, drag=0.0, velocity_share=1.0, allowance=0.003, usual_age=TICK, reserve=(1.2, 1.2, 1.0)
)


def _limits(plant: Plant) -> Limits:
    # A larger command only saturates the firmware: its stock tilt limit is reached at 0.8 m/s of velocity error.
    horizontal = 3.3 * min(plant.gains.tilt_limit_deg / VelocityGains.tilt_limit_deg, 1.0)
    vertical = math.sqrt(MAX_ACCELERATION**2 - 3.3**2) - 1e-6
    return Limits(horizontal, vertical, vertical, turn=2.0)


def _authorities(spec: AirframeSpec, band: Band, gains: VelocityGains, limits: Limits) -> tuple[Authority, ...]:
    lean = math.tan(min(band.response[0], 1.0) * math.radians(min(gains.tilt_limit_deg, VelocityGains.tilt_limit_deg)))
    down = GRAVITY - spec.full_thrust * gains.thrust_min / FULL_COMMAND / band.mass[0]
    return _directions(GRAVITY * lean, min(_lift(spec, band), limits.up), min(down, limits.down), lean)


def _progress(value: float, start: float, end: float) -> float:
    return min(max((value - start) / (end - start), 0.0), 1.0)


def _lift(spec: AirframeSpec, band: Band) -> float:
    """m/s^2 beyond a hover, on the heaviest aircraft."""
    return (1 - _TURNING_SHARE) * spec.full_thrust / band.mass[1] - GRAVITY


def _directions(sideways: float, up: float, down: float, lean: float) -> tuple[Authority, ...]:
    # An updraught counts sideways too: it lowers the lift, and with it what a tilt can do.
    horizontal = Authority("horizontal", sideways, math.sqrt(2) + lean)
    return (horizontal, Authority("upward", up, 1.0), Authority("downward", down, 1.0))
