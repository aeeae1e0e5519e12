"""Watching that the aircraft stays in its tube, and widening the tube when it does not.

The error that the nominal state's own manoeuvres cause is allowed on top of the tube, since the barrier permits those
only where there is room for it. Whatever the error, a measured position inside the margin is outside the tube.
"""

import math
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import ZERO, interpolate, part
from srlf_cli.safety.interface import LOST, SAFETY_FACTOR, Watch
from srlf_cli.safety.robust.design import SETTLED
from srlf_cli.safety.robust.envelope import LEAST_DISTURBANCE, Envelope
from srlf_cli.safety.robust.law import Gains, Tracker
from srlf_cli.specs.control import TICK

_NARROWING: Final = math.exp(
    -TICK / 10.0
)  # a widened tube shrinks back over 10 s, or it could bar the way to a landing
_DISTURBANCE_SHARE: Final = TICK / 0.5  # slow enough to average out what a manoeuvre leaves unexplained
_FADING: Final = math.exp(-2 / SETTLED)  # of the error that a manoeuvre or a late pose has caused


@mypyc_attr(serializable=True)
class Monitor:
    def __init__(self, planned: Envelope, whole_range: Envelope | None) -> None:
        """A calibrated aircraft that leaves its tube is given `whole_range` for the rest of the flight."""
        self._envelope, self._planned, self._whole_range = planned, planned, whole_range
        self._allowances, self._excess, self._disturbance = [0.0, 0.0, 0.0], 0.0, ZERO
        self.watch = Watch()
        self.widening = 0.0  # m by which the tube is now wider than was planned

    @property
    def gains(self) -> tuple[Gains, Gains]:
        return self._envelope.designs[0].gains, self._envelope.designs[1].gains

    def lose_sight(self) -> None:
        self.watch = Watch(self.watch.push, out_of_band=self.watch.out_of_band)

    def observe(self, tracker: Tracker, age: float, uncertainty: float, intrusion: float, is_airborne: bool) -> None:
        """`intrusion` is the share of the nearest fixed surface's standoff that the measured position has taken."""
        envelope, tube, error, command = self._envelope, self._envelope.tube, tracker.error, tracker.nominal.command
        late, use, needed, excess = envelope.lateness(age) + uncertainty, intrusion, 0.0, 0.0
        (sideways, vertical), ball = envelope.designs, tube.ball - envelope.unseen
        for axis in range(3):
            law, distance = sideways if axis < 2 else vertical, abs(part(error, axis))
            size = ball + (tube.side if axis < 2 else tube.down if error[2] < 0 else tube.up)
            caused = law.speed_error * abs(part(command.velocity, axis))
            caused += law.manoeuvre_error * abs(part(command.acceleration, axis))
            allowance = self._allowances[axis] = max(late + caused, _FADING * self._allowances[axis])
            if axis < 2 or is_airborne:  # the ground pushes as no wind does
                use, needed = (
                    max(use, distance / (size + allowance)),
                    max(needed, (distance - allowance) / law.wind_error),
                )
                excess = max(excess, SAFETY_FACTOR * distance - size - allowance)
        if is_airborne:
            self._disturbance = interpolate(self._disturbance, tracker.surprise, _DISTURBANCE_SHARE)
        needed, is_lost = max(SAFETY_FACTOR * needed, LEAST_DISTURBANCE), use > LOST or intrusion > 1
        x, y, z = self._disturbance
        self.watch = Watch(max(max(abs(x), abs(y)), abs(z)), use, needed, is_lost, self.watch.out_of_band)
        self._excess *= _NARROWING
        if age > envelope.source.hold_after:  # the error is a guess
            self.lose_sight()
        elif use > 1 and self._whole_range is not None and envelope is self._planned:
            self._envelope = self._whole_range
            self.watch = self.watch._replace(out_of_band="it has left the tube that its calibration gives")
        elif use > 1:
            self._excess = max(self._excess, min(excess, LOST * tube.largest))
        unplanned = late - min(uncertainty, envelope.one_station)
        self.widening = self._excess + unplanned + (self._envelope.tube.at(1, 0, 0) - self._planned.tube.at(1, 0, 0))
