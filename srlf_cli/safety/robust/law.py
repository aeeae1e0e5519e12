"""The linear law that holds the aircraft near the nominal state."""

from typing import Final, NamedTuple

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import Vec, interpolate, norm, part, scale, squared, subtract
from srlf_cli.safety.robust.nominal import Nominal
from srlf_cli.specs.airframes import GRAVITY
from srlf_cli.specs.control import TICK
from srlf_cli.specs.positioning import TILT_LEARNING

_LASTING: Final = TICK / (TICK + TILT_LEARNING)


class Gains(NamedTuple):
    # Feedback: on the error, its rate, that rate's rate, and the law's own last two answers.
    error: float
    rate: float
    change: float
    last: float
    earlier: float
    # Feedforward. It is for drag, less the part that the on-board estimator has learned, and for the nominal motion.
    velocity: float
    lasting_velocity: float
    acceleration: float
    command: float


@mypyc_attr(serializable=True)
class _Axis:
    """Its output is `offset + slope * w`, where w is the lead's acceleration in the coming tick."""

    def __init__(self, gains: Gains, nominal: Nominal, index: int) -> None:
        self.gains, self._nominal, self._index = gains, nominal, index
        self.feedback = self._earlier = self._rate = self._lasting_velocity = self.offset = self.slope = 0.0

    def observe(self, error: float, rate: float) -> None:
        gains, nominal, index = self.gains, self._nominal, self._index
        answer = gains.error * error + gains.rate * rate + gains.change * (rate - self._rate) / TICK
        answer += gains.last * self.feedback + gains.earlier * self._earlier
        self._rate, self.feedback, self._earlier = rate, -answer, self.feedback
        # The feedforward is on the chain as it will be after this tick.
        first, second = nominal.shares
        velocity = part(nominal.state.velocity, index)
        self._lasting_velocity += _LASTING * (velocity - self._lasting_velocity)
        speed = (1 - first) * part(nominal.command.velocity, index) + first * part(nominal.lead.velocity, index)
        command = (1 - first) * part(nominal.command.acceleration, index)
        self.offset = self.feedback + gains.lasting_velocity * self._lasting_velocity + gains.command * command
        self.offset += gains.velocity * ((1 - second) * velocity + second * speed)
        self.offset += gains.acceleration * ((1 - second) * part(nominal.state.acceleration, index) + second * command)
        self.slope = first * (second * (gains.velocity * TICK + gains.acceleration) + gains.command)

    def steady(self) -> float:
        drag = self.gains.velocity * part(self._nominal.state.velocity, self._index)
        return self.feedback + drag + self.gains.lasting_velocity * self._lasting_velocity

    def scale(self, factor: float) -> None:
        self.offset, self.slope = factor * self.offset, factor * self.slope


@mypyc_attr(serializable=True)
class Tracker:
    def __init__(self, nominal: Nominal, sideways: Gains, vertical: Gains, tilts: bool) -> None:
        self.nominal, self._tilts = nominal, tilts
        self._x, self._y, self._z = (
            _Axis(sideways, nominal, 0),
            _Axis(sideways, nominal, 1),
            _Axis(vertical, nominal, 2),
        )
        self.error: Vec = (0.0, 0.0, 0.0)  # the measured position less the nominal one
        self.rate: Vec = (0.0, 0.0, 0.0)
        self.surprise: Vec = (0.0, 0.0, 0.0)  # m/s^2 of that rate's change which the feedback does not explain
        self.jolt = 0.0  # m that this change covers in a tick
        self._felt: Vec = (0.0, 0.0, 0.0)  # the acceleration that the commands have built up

    @property
    def demand(self) -> Vec:
        """The command under which the nominal velocity stays as it is."""
        return (self._x.steady(), self._y.steady(), self._z.steady())

    def retune(self, sideways: Gains, vertical: Gains) -> None:
        self._x.gains, self._y.gains, self._z.gains = sideways, sideways, vertical

    def observe(self, position: Vec, velocity: Vec) -> None:
        state, x, y, z = self.nominal.state, self._x, self._y, self._z
        earlier, self.error, self.rate = (
            self.rate,
            subtract(position, state.position),
            subtract(velocity, state.velocity),
        )
        change = subtract(self.rate, earlier)
        self.surprise, self.jolt = (
            subtract(scale(change, 1 / TICK), (x.feedback, y.feedback, z.feedback)),
            TICK * norm(change),
        )
        x.observe(self.error[0], self.rate[0])
        y.observe(self.error[1], self.rate[1])
        z.observe(self.error[2], self.rate[2])
        if self._tilts:  # the firmware allows neither for the lift that a tilt takes, nor for the thrust behind a tilt
            z.offset += (squared(self._felt[0]) + squared(self._felt[1])) / (2 * GRAVITY)
            for axis in (x, y):
                axis.scale(GRAVITY / (GRAVITY + min(self._felt[2], 0.0)))

    def lead_acceleration_for(self, command: Vec) -> Vec:
        x, y, z = self._x, self._y, self._z
        return ((command[0] - x.offset) / x.slope, (command[1] - y.offset) / y.slope, (command[2] - z.offset) / z.slope)

    def advance(self, stop: Vec) -> Vec:
        """Moves the nominal stopping point there, and returns the command."""
        self.nominal.advance(stop)
        (w_x, w_y, w_z), x, y, z = self.nominal.lead.acceleration, self._x, self._y, self._z
        return (x.offset + x.slope * w_x, y.offset + y.slope * w_y, z.offset + z.slope * w_z)

    def remember(self, command: Vec) -> None:
        """What was flown, as far as the aircraft can follow it."""
        self._felt = interpolate(self._felt, command, self.nominal.shares[1])
