"""What a policy may ask for, so that the tracking law has tilt and thrust in reserve.

Turning takes lift: the mixer serves the attitude and heading loops first. So an action may not make the attitude loop
resonate, and the yaw rate changes only so fast. Near a surface these limits shrink by what the law is using, and just
above one the yaw rate is no more than the spare lift pays for. A smooth action of moderate size is left as it is.
"""

import cmath
import math
from typing import Final

from mypy_extensions import mypyc_attr

from srlf_cli.geometry.vectors import Vec, clamp, squared
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.envelope import Envelope
from srlf_cli.specs.airframes import AIRFRAMES
from srlf_cli.specs.control import MAX_YAW_RATE, TICK

_OPEN: Final = 0.3  # m beyond the standoff, in which the barrier would have time to act before the reserve is needed
_LEAST_SHARE: Final = 0.1  # of the limits, so that a turn can always be ended
_MOST_RESONANCE: Final = 0.9  # m/s^2, as the one step of the action that would excite the resonance as much
_RESONANCE_DECAY: Final = 3.0  # 1/s, of the least damped covered body
_TRIM_MEMORY: Final = 20.0  # s; the aircraft's own velocity is biased, so a copy of its integrator drifts
_YAW_ACCELERATION: Final = 2.0  # rad/s^2; it takes under a tenth of the thrust


@mypyc_attr(serializable=True)
class Shaper:
    def __init__(self, envelope: Envelope, plant: Plant) -> None:
        self._limits, self._lift = envelope.action_limits, envelope.authorities[1].acceleration
        self._spare_yaw_rate, self._is_ideal = envelope.spare_yaw_rate, plant.model == "ideal"
        self._turn = cmath.exp(complex(-_RESONANCE_DECAY, AIRFRAMES[plant.airframe].resonance_frequency) * TICK)
        self._winding, self._trim = plant.gains.z_ki / plant.gains.z_kp, 0.0  # 1/s; m/s^2 in the vertical integrator
        self._last: Vec | None = None
        self._resonance = (0j, 0j)  # on x and on y:  next = turn (now + change of action)
        self._yaw_rate, self._share = 0.0, 1.0

    def shape(self, action: Vec, demand: Vec, room: float) -> Vec:
        """`demand` is what the tracking law needs now, and `room` how far the nominal state is beyond its standoff."""
        load = (squared(demand[0]) + squared(demand[1]) + squared(max(demand[2], 0.0))) / squared(
            self._limits.horizontal
        )
        self._share = max(1 - load * clamp(1 - room / _OPEN, 0.0, 1.0), _LEAST_SHARE)
        action = self._limits.clip(action, self._share)
        if self._is_ideal:
            return action
        # The firmware has no anti-windup: a climb that it cannot give would be paid back as an overshoot.
        if action[2] > (spare_lift := max(self._lift - self._trim, 0.0)):
            action = (action[0], action[1], spare_lift)
        (last_x, last_y, _), (on_x, on_y) = self._last or action, self._resonance
        x, y = action[0] - last_x, action[1] - last_y
        size, along = x * x + y * y, on_x.real * x + on_y.real * y
        spare = max(squared(self._share * _MOST_RESONANCE) - squared(abs(on_x)) - squared(abs(on_y)), 0.0)
        if size > 0 and size + 2 * along > spare:
            share = (math.sqrt(along * along + size * spare) - along) / size
            x, y = share * x, share * y
            action = (last_x + x, last_y + y, action[2])
        self._last, self._resonance = action, (self._turn * (on_x + x), self._turn * (on_y + y))
        return action

    def remember(self, command: Vec) -> None:
        self._trim += TICK * (self._winding * command[2] - self._trim / _TRIM_MEMORY)

    def turn(self, yaw_rate: float, below: float) -> float:
        """`below` is how far the nominal state could sink before it reached a standoff."""
        if self._is_ideal:
            return yaw_rate
        fastest = clamp(self._spare_yaw_rate, MAX_YAW_RATE * max(below / _OPEN, _LEAST_SHARE), MAX_YAW_RATE)
        wanted = 0.0 if math.isnan(yaw_rate) else clamp(yaw_rate, -fastest, fastest)
        most = self._share * _YAW_ACCELERATION * TICK
        self._yaw_rate = clamp(wanted, self._yaw_rate - most, self._yaw_rate + most)
        return self._yaw_rate
