"""What the robust filter may count on, derived from the airframe, the position source and the arena."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from srlf_cli.arena.schema import Arena, Box, Cylinder, Gate, ObstacleSpec, Turned
from srlf_cli.arena.vectors import add
from srlf_cli.safety.band import Band, covered_band, widened
from srlf_cli.safety.equations import Standoff
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import MAX_ACCELERATION, TICK, Plant, VelocityGains
from srlf_cli.safety.tuning import AxisModel, Feedback, Sides, Tuning
from srlf_cli.safety.weights import BUNCHED, CALIBRATED, CLEAN, ON_BOARD, POOR, SLOPED, Weights
from srlf_cli.specs.airframes import ATTITUDE_GAINS, FULL_COMMAND, GRAVITY, MAX_DELAY, RESPONSE_RANGE, AirframeSpec
from srlf_cli.specs.positioning import ESTIMATOR_BANDWIDTH, MOCAP

LEAST_BRAKING = 0.25  # m/s^2 that must be left after the disturbance; with less, the arena check refuses

_PENDING_SHARE = 0.62  # of the reaction time across
_VERTICAL_SETTLING = 0.75  # likewise, upright
_CLEAN_SHARE = 0.9  # the least Tuning.velocity_share that is neither POOR nor BUNCHED
_BRISK_DELAY = 0.04  # s; the longest of a band that counts as quick
_AMPLE_LIFT = 2.3  # m/s^2 beyond a hover that CALIBRATED needs; a brushed aircraft of 34 g has it
_DESCENT_SHARE = 0.65  # of the planned upward braking: a gust may cost lift all the way down
_PLANNED_SHARE = 0.8  # of the spare acceleration, for braking from speed
_TURNING_SHARE = 0.14  # of the full thrust, lost to leaning and turning within the limits of reserve.py
_RINGING_SHARE = 0.4  # of the spare lift, lost for a second or so while a slow body rings at full thrust
_LEAST_DISTURBANCE = 0.05 * GRAVITY  # the model's own errors push this hard even in still air
_LONG_CURVE = 0.3  # m of radius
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
        held = authorities = _directions(*limits.cylinder[:3], 0.0)
    else:
        bound, band, limits = max(bound, _LEAST_DISTURBANCE), covered_band(arena.drone), _limits(plant)
        tuning, spec = _tuning(arena, band, plant, bound), arena.drone.spec
        held = authorities = _authorities(spec, band, plant.gains, limits)
        if _weights(arena, band, tuning.velocity_share) is not CALIBRATED:
            # The other weights bear neither narrower standoffs nor harder braking sideways than the whole type has.
            held = _authorities(spec, widened(band, spec), plant.gains, limits)
            authorities = (held[0], *authorities[1:])
    sideways, up, down = (authority.braking(bound) for authority in authorities)
    beside, above, below = (max(authority.spare(bound), LEAST_BRAKING) for authority in held)
    return Envelope(
        tuning=tuning,
        limits=limits,
        authorities=authorities,
        can_brake=min(sideways, up, down) >= LEAST_BRAKING,
        braking=max(LEAST_BRAKING, tuning.slopes.braking[0] * sideways),
        hardest_braking=max(min(authority.spare(bound) for authority in authorities), LEAST_BRAKING),
        keep=arena.drone.radius + arena.safety.margin,
        standoff=Standoff(tuning, bound, (beside, max(above * (1 - _RINGING_SHARE), LEAST_BRAKING), below)),
        max_speed=arena.safety.max_speed,
        band=band,
        bound=bound,
        descent_braking=max(LEAST_BRAKING, up if band is None else _DESCENT_SHARE * up),
        # Sideways acceleration is lift times tilt, so stopping a climb takes from it.
        climb_braking=max(
            LEAST_BRAKING, down if band is None else tuning.slopes.braking[1] * min(down, _TURNING_SHARE * GRAVITY)
        ),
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
    bunched_share = (best.rate * bunch) ** -0.25
    is_bunched, share = bunched_share < share, min(share, bunched_share)
    waiting = max((usual_age - 1 / best.rate) / 2, bunch - period)
    sensing = 1 / ESTIMATOR_BANDWIDTH + TICK * (1 / share - 1) + waiting
    weights = _weights(arena, band, share, is_bunched)
    # Scaled to a shorter delay than they were chosen for, the weights would be too keen for a slow body.
    delay = max(band.delay[1], _BRISK_DELAY if weights is CALIBRATED else MAX_DELAY)
    dead, tilt_lag, motor_lag = sensing + delay + TICK / 2, 1 / ATTITUDE_GAINS[0], spec.motor_lag_range[1]
    across, upright = dead + TICK + tilt_lag, dead + motor_lag  # a lean takes a tick more, for the limit on turning
    # The loop's gain is as high as the strongest covered aircraft bears, so a narrow band does not lower it.
    response = min(band.response[0], RESPONSE_RANGE[0] / RESPONSE_RANGE[1] * band.response[1])
    gain = GRAVITY * math.radians(plant.gains.xy_kp * plant.lead_xy) * response
    slopes = weights.slopes
    if not any(map(_has_slopes, arena.obstacles)):
        slopes = slopes._replace(standoff=slopes.edge, braking=(weights.braking, 1.0))
    lifting = 2 * TICK / share  # a row is met over some ticks, not one
    return Tuning(
        horizontal=AxisModel(
            pending=_PENDING_SHARE * across,
            command=(1 - _PENDING_SHARE) * across,
            gain=gain,
            lag=weights.lags[0] * tilt_lag,
            settling=weights.settling * across,
            quickness=weights.quickness[0] * share,
        ),
        vertical=AxisModel(
            pending=upright - lifting,
            command=lifting,
            gain=1.0,
            lag=weights.lags[1] * motor_lag,
            settling=_VERTICAL_SETTLING * upright,
            quickness=weights.quickness[1] * share,
        ),
        drag=spec.drag[0],
        velocity_share=share,
        allowance=source.error + _NOISE_DEVIATIONS * (noise + best.noise) + 0.003,
        usual_age=usual_age + 1 / best.rate,
        beside=weights.beside.stretched(across),
        above=weights.above.stretched(upright),
        below=weights.below.stretched(upright),
        reserve=weights.reserve,
        haste=weights.haste,
        cushion=Sides(*add(weights.cushion, weights.in_calm, max(1 - bound, 0.0))),
        shadow=source.shadow,
        delay=sensing + band.delay[1],
        ringing=spec.ringing_frequency,
        swing=weights.swing,
        echo=weights.echo,
        slopes=slopes,
        corner=weights.corner,
        turn=weights.turn,
        caution=weights.caution,
        leeway=weights.leeway,
        calming=weights.calming,
        leans=True,
    )


def _weights(arena: Arena, band: Band, share: float, is_bunched: bool = False) -> Weights:
    if arena.source.on_board:
        return ON_BOARD
    if share < _CLEAN_SHARE:
        return BUNCHED if is_bunched else POOR
    if any(map(_has_slopes, arena.obstacles)):
        return SLOPED
    is_brisk = round(band.delay[1], 4) <= _BRISK_DELAY
    return CALIBRATED if is_brisk and _lift(arena.drone.spec, band) >= _AMPLE_LIFT else CLEAN


def _has_slopes(obstacle: ObstacleSpec) -> bool:
    """Long enough to slide along. The drone soon leaves an edge or a small ball behind, whatever plane stood for it."""
    if isinstance(obstacle, Turned) and (obstacle.pitch_deg % 90 or obstacle.roll_deg % 90):
        return True
    if isinstance(obstacle, Cylinder) and not (obstacle.pitch_deg % 180 or obstacle.roll_deg % 180):
        return False
    return not isinstance(obstacle, Box | Gate) and obstacle.radius > _LONG_CURVE


_IDEAL_AXIS = AxisModel(0.0, 1.2 * TICK, 1.0, 1e-3, 3 * TICK, 0.5)
_IDEAL_ROW = Feedback(damping=0.5, thrust=0.0, command=1.0).stretched(_IDEAL_AXIS.reaction)
_IDEAL = Tuning(
    horizontal=_IDEAL_AXIS,
    vertical=_IDEAL_AXIS,
    drag=0.0,
    velocity_share=1.0,
    allowance=0.003,
    usual_age=TICK,
    beside=_IDEAL_ROW,
    above=_IDEAL_ROW,
    below=_IDEAL_ROW,
    reserve=Sides(1.2, 1.2, 1.0),
)


def _limits(plant: Plant) -> Limits:
    # A larger command only saturates the firmware: its stock tilt limit is reached at 0.8 m/s of velocity error.
    horizontal = 3.3 * min(plant.gains.tilt_limit_deg / VelocityGains.tilt_limit_deg, 1.0)
    vertical = math.sqrt(MAX_ACCELERATION**2 - 3.3**2) - 1e-6
    return Limits(horizontal, vertical, vertical, turn=3.0)


def _authorities(spec: AirframeSpec, band: Band, gains: VelocityGains, limits: Limits) -> tuple[Authority, ...]:
    lean = math.tan(min(band.response[0], 1.0) * math.radians(min(gains.tilt_limit_deg, VelocityGains.tilt_limit_deg)))
    down = GRAVITY - spec.full_thrust * gains.thrust_min / FULL_COMMAND / band.mass[0]
    return _directions(GRAVITY * lean, min(_lift(spec, band), limits.up), min(down, limits.down), lean)


def _lift(spec: AirframeSpec, band: Band) -> float:
    """m/s^2 beyond a hover, on the heaviest aircraft."""
    return (1 - _TURNING_SHARE) * spec.full_thrust / band.mass[1] - GRAVITY


def _directions(sideways: float, up: float, down: float, lean: float) -> tuple[Authority, ...]:
    # An updraught counts sideways too: it lowers the lift, and with it what a tilt can do.
    horizontal = Authority("horizontal", sideways, math.sqrt(2) + lean)
    return (horizontal, Authority("upward", up, 1.0), Authority("downward", down, 1.0))
