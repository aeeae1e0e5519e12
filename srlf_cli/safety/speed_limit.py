"""`safety.max_speed`, as a limit on what the policy may ask for."""

import math

from srlf_cli.arena.vectors import Vec
from srlf_cli.safety.envelope import Envelope
from srlf_cli.safety.predictor import Predictor

_EASING = 0.1  # s per m/s^2 of lean: half the time that undoing it takes at the sustained rate of turning


def within_speed_limit(envelope: Envelope, memory: Predictor, velocity: Vec, wish: Vec) -> Vec:
    """The nearest wish that leads to no more than `max_speed`."""
    across, upright, drag = envelope.tuning[:3]
    (vx, vy, vz), (ax, ay, az), (wx, wy, wz) = velocity, memory.thrust, memory.wind
    lead = across.pending + (_EASING * math.hypot(ax, ay) if envelope.band else 0.0)
    horizon = 2 * across.command
    ahead_x = vx + lead * ax + (lead + horizon) * (wx - drag * vx)
    ahead_y = vy + lead * ay + (lead + horizon) * (wy - drag * vy)
    ahead_z = vz + upright.pending * az + (upright.pending + horizon) * (wz - drag * vz)
    speed, (x, y, z) = math.hypot(ahead_x, ahead_y, ahead_z), wish
    if speed + horizon * math.hypot(x, y, z) <= envelope.max_speed:
        return wish
    to_x, to_y, to_z = ahead_x + horizon * x, ahead_y + horizon * y, ahead_z + horizon * z
    reached = math.hypot(to_x, to_y, to_z)
    if reached <= envelope.max_speed:
        return wish
    cut = (1 - envelope.max_speed / reached) / horizon
    return (x - cut * to_x, y - cut * to_y, z - cut * to_z)
