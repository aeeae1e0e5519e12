"""Spinning the motors up to a thrust that lifts no aircraft of the declared airframe.

At its declared hover thrust, one with far stronger motors would leap further than the firmware can brake it. Here it
rises by a few centimetres, from where the motors may be stopped.
"""

import math

from srlf_cli.arena.schema import Arena
from srlf_cli.flight.failsafes.thrust_check import least_hover_share
from srlf_cli.flight.inputs import Inputs
from srlf_cli.safety.plant import Plant
from srlf_cli.specs.control import THRUST_SCALE, TICK

SPOOL_UP_SECONDS = 0.7

_RAMP = 0.3  # s
_FIRST_SHARE, _MOST_SHARE = 0.5, 0.75  # of the declared hover thrust; more could lift a drone in its ground effect
_RISEN, _RISING = 0.02, 0.03  # m; m/s
_NEGLIGIBLE = 0.001  # m/s


class SpoolUp:
    def __init__(self, arena: Arena, plant: Plant, start_height: float) -> None:
        self._gains, self._ground = plant.gains, start_height
        self._hover = arena.drone.spec.hover_command(plant.mass) / THRUST_SCALE
        self._share = min(least_hover_share(arena, plant.mass), _MOST_SHARE)
        self._elapsed = SPOOL_UP_SECONDS if plant.model == "ideal" else 0.0
        self._integral = 0.0  # m of `offset` that the firmware's integrator has gathered
        self.offset = 0.0  # m/s to add to the vertical setpoint

    @property
    def is_over(self) -> bool:
        return self._elapsed > SPOOL_UP_SECONDS - TICK / 2

    def advance(self, dt: float) -> None:
        """The offset holds the thrust down, and afterwards cancels what it has left in the integrator."""
        self._elapsed, self._integral = self._elapsed + dt, self._integral + self.offset * dt
        share = _FIRST_SHARE + (self._share - _FIRST_SHARE) * min(self._elapsed / _RAMP, 1.0)
        withheld = 0.0 if self.is_over else (1 - share) * self._hover
        offset = -(withheld + self._gains.z_ki * self._integral) / self._gains.z_kp
        self.offset = offset if abs(offset) > _NEGLIGIBLE else 0.0

    def finding(self, inputs: Inputs) -> str:
        """The least thrust that explains a lift, as a multiple of what was declared."""
        has_risen = inputs.position[2] - self._ground > _RISEN and inputs.velocity[2] > _RISING
        is_evidence = has_risen and not (self.is_over or inputs.is_blind)
        return f"over {math.floor(10 / self._share) / 10:.1f}" if is_evidence else ""
