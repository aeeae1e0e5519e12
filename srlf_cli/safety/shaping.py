"""What a policy may ask for, so that the tracking law has tilt and thrust in reserve.

Turning takes lift: the mixer serves the attitude and heading loops first. So an action may not make the attitude loop
resonate, and the yaw rate changes only so fast. Near a surface these limits shrink by what the law is using. A smooth
action of moderate size is left as it is.
"""

import cmath
import math

from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.limits import Limits
from srlf_cli.safety.plant import MAX_YAW_RATE, TICK

_OPEN = 0.3  # m beyond the standoff, in which the barrier would have time to act before the reserve is needed
_LEAST_SHARE = 0.1  # of the limits, so that a turn can always be ended
_MOST_RINGING = 0.9  # m/s^2, as the one step of the action that would excite the resonance as much
_RINGING_DECAY = 3.0  # 1/s, of the least damped covered body
_YAW_ACCELERATION = 2.0  # rad/s^2; it takes under a tenth of the thrust


class Shaper:
    def __init__(self, limits: Limits, frequency: float | None) -> None:
        """`frequency` is the attitude loop's resonance in rad/s, or None for a point mass."""
        self._limits, self._frequency = limits, frequency
        self._turn = cmath.exp(complex(-_RINGING_DECAY, frequency or 0.0) * TICK)
        self._last: Vec | None = None
        self._ringing = (0j, 0j)  # on x and on y:  next = turn (now + change of action)
        self._yaw_rate, self._share = 0.0, 1.0

    def shape(self, action: Vec, demand: Vec, room: float) -> Vec:
        """`demand` is what the tracking law needs now, and `room` how far the nominal state is beyond its standoff."""
        load = (demand[0] ** 2 + demand[1] ** 2 + max(demand[2], 0.0) ** 2) / self._limits.horizontal**2
        self._share = max(1 - load * min(max(1 - room / _OPEN, 0.0), 1.0), _LEAST_SHARE)
        action = self._limits.clip(action, self._share)
        if self._frequency is None:
            return action
        (last_x, last_y, _), (on_x, on_y) = self._last or action, self._ringing
        x, y = action[0] - last_x, action[1] - last_y
        squared, along = x * x + y * y, on_x.real * x + on_y.real * y
        spare = max((self._share * _MOST_RINGING) ** 2 - abs(on_x) ** 2 - abs(on_y) ** 2, 0.0)
        if squared > 0 and squared + 2 * along > spare:
            share = (math.sqrt(along * along + squared * spare) - along) / squared
            x, y = share * x, share * y
            action = (last_x + x, last_y + y, action[2])
        self._last, self._ringing = action, (self._turn * (on_x + x), self._turn * (on_y + y))
        return action

    def turn(self, yaw_rate: float) -> float:
        if self._frequency is None:
            return yaw_rate
        wanted = 0.0 if math.isnan(yaw_rate) else min(max(yaw_rate, -MAX_YAW_RATE), MAX_YAW_RATE)
        most = self._share * _YAW_ACCELERATION * TICK
        self._yaw_rate = min(max(wanted, self._yaw_rate - most), self._yaw_rate + most)
        return self._yaw_rate
