"""Noticing in flight that a calibrated aircraft is not in its band.

A wind can pass for a change of mass, and a gusty one for a change of response, so the watch speaks only on proof:

    mass             the vertical loop carries more, or less, than the band and the strongest covered draught explain
    response, delay  the sideways acceleration follows the commands closely, but too weakly, too strongly or too late

The second is a least-squares fit over the last few seconds,  acceleration = response (asked - delay d/dt asked).
Sideways vectors are complex numbers here, x + iy.
"""

import math

from srlf_cli.safety.band import Band
from srlf_cli.safety.effort import lean_share
from srlf_cli.safety.plant import THRUST_SCALE, TICK, Plant
from srlf_cli.safety.predictor import Predictor
from srlf_cli.specs.airframes import AIRFRAMES, ATTITUDE_GAINS, GRAVITY

_WEIGHING_TICKS = 200  # after them the trim is no measure: it drifts with the bias of the on-board velocity
_WEIGHING_SHARE = TICK / 1.5
_GENTLE = 1.5  # m/s^2 of command; beyond it the motors' limits and the lean take lift too
_LOAD_SLACK = 0.3  # m/s^2

_LEAN_SHARE = -math.expm1(-TICK * ATTITUDE_GAINS[0])
# The fit's pass band leaves out the estimate's noise and a steady wind.
_SMOOTHING, _STEADY, _MEMORY = TICK / 0.125, TICK / 0.5, TICK / 4.0
_SETTLING_TICKS = 60
_TICKS_A_FIT = 5
_LEAST_MOTION = 0.2  # m/s^2 rms
_MOST_UNEXPLAINED = 0.18  # of the acceleration, rms
_RESPONSE_SLACK = (0.86, 1.33)  # motor lag, inertia and the on-board estimator move an aircraft's reading this far


class _BandPass:
    def __init__(self) -> None:
        self._once = self._twice = self._steady = 0j

    def __call__(self, value: complex) -> complex:
        self._once += _SMOOTHING * (value - self._once)
        self._twice += _SMOOTHING * (self._once - self._twice)
        self._steady += _STEADY * (self._twice - self._steady)
        return self._twice - self._steady


class BandWatch:
    """One instance serves one flight. A tick that it misses spoils the fit for a while, which only silences it."""

    def __init__(self, band: Band, mass: float, bound: float, plant: Plant) -> None:
        """`mass` is the declared one, and `bound` the disturbance's in m/s^2."""
        self._band, self._mass, self._ticks = band, mass, 0
        self._loads = [GRAVITY * (edge / mass - 1) for edge in band.mass]
        self._load, self._load_slack = 0.0, bound + _LOAD_SLACK
        hover = AIRFRAMES[plant.airframe].hover_command(mass)
        self._trim_gain = GRAVITY * THRUST_SCALE * plant.gains.z_kp * plant.lead_z / hover
        self._lead, self._tilt_gain = plant.lead_xy, GRAVITY * math.radians(plant.gains.xy_kp * plant.lead_xy)
        self._most_lean = GRAVITY * math.radians(plant.gains.tilt_limit_deg)
        self._velocity: complex | None = None
        self._lean = self._asked = 0j
        self._pass_asked, self._pass_felt = _BandPass(), _BandPass()
        self._moments: tuple[float, ...] = (0.0,) * 6  # mean products, as `_fit` names them

    def check(self, memory: Predictor, trim: float) -> str:
        """The cause, or nothing. `trim` is the command, in m/s^2, that the firmware's vertical integrator adds."""
        if memory.command is None:
            return ""
        self._ticks += 1
        is_weighing, trim = self._ticks <= _WEIGHING_TICKS, self._trim_gain * trim
        if is_weighing and math.hypot(*memory.command) < _GENTLE and (cause := self._weigh(trim - memory.wind[2])):
            return cause
        self._follow(memory, lean_share(memory.thrust) * complex(*memory.command[:2]))
        return self._fit(memory) if self._ticks >= _SETTLING_TICKS and self._ticks % _TICKS_A_FIT == 0 else ""

    def _weigh(self, load: float) -> str:
        self._load += _WEIGHING_SHARE * (load - self._load)
        if self._loads[0] - self._load_slack <= self._load <= self._loads[1] + self._load_slack:
            return ""
        return f"its mass seems to be {1000 * self._mass * (1 + load / GRAVITY):.0f} g, not {1000 * self._mass:.0f} g"

    def _follow(self, memory: Predictor, command: complex) -> None:
        velocity = complex(*memory.velocity[:2])
        earlier, self._velocity = velocity if self._velocity is None else self._velocity, velocity
        change = velocity - earlier
        # The setpoint stands for a tick, so the speed gained meanwhile comes off the velocity loop's error.
        lean = self._tilt_gain * (command - change / 2 / self._lead)
        if abs(lean) > self._most_lean:
            lean *= self._most_lean / abs(lean)
        self._lean += _LEAN_SHARE * (lean - self._lean)
        before, self._asked = self._asked, self._pass_asked(self._lean * (1 + memory.thrust[2] / GRAVITY))
        asked, fall = (before + self._asked) / 2, (before - self._asked) / TICK
        felt = self._pass_felt(change / TICK + memory.tuning.drag * (earlier + velocity) / 2)
        pairs = ((asked, asked), (asked, fall), (fall, fall), (asked, felt), (fall, felt), (felt, felt))
        self._moments = tuple(
            mean + _MEMORY * (a.real * b.real + a.imag * b.imag - mean)
            for mean, (a, b) in zip(self._moments, pairs, strict=True)
        )

    def _fit(self, memory: Predictor) -> str:
        asked, asked_fall, fall, asked_felt, fall_felt, felt = self._moments
        determinant = asked * fall - asked_fall * asked_fall
        if asked < _LEAST_MOTION**2 or determinant <= 0:
            return ""
        in_step = (asked_felt * fall - fall_felt * asked_fall) / determinant
        behind = (fall_felt * asked - asked_felt * asked_fall) / determinant
        if in_step <= 0 or felt - in_step * asked_felt - behind * fall_felt > _MOST_UNEXPLAINED**2 * felt:
            return ""
        response, rate = math.sqrt(felt / asked), math.sqrt(fall / asked)
        delay, allowed = math.atan(rate * behind / in_step) / rate, memory.tuning.delay
        least, most = self._band.response
        if delay > allowed:
            return f"its delay seems to be at least {1000 * (self._band.delay[1] + delay - allowed):.0f} ms"
        if not _RESPONSE_SLACK[0] * least <= response <= _RESPONSE_SLACK[1] * most:
            return f"its response seems to be {response:.2f}, not {least:.2f} to {most:.2f}"
        return ""
