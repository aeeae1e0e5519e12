"""Knowing that a landing drone is down: something other than its motors holds it up."""

from srlf_cli.flight.failsafes.events import LINK_SILENT
from srlf_cli.flight.inputs import Inputs
from srlf_cli.geometry.vectors import norm

_AT_GROUND, _NEAR_GROUND = 0.015, 0.3  # m
_STILL, _SLIDING = 0.1, 0.3  # m/s
_PRESSING = -1.0  # m/s^2; in the air the firmware's integrator soon turns that into a descent, whatever the wind
# s of stillness that are proof. The last is longer than the firmware flies on without a link.
_WHERE_EXPECTED, _UNDER_COMMAND, _ANYWHERE = 0.15, 0.8, 3.0
_FRESH = 0.2  # s since a report
# Dead reckoning may miss the floor, above all with no reports. It is down once it seems this far below that.
_DEPTH_SHARE, _DEPTH = 0.4, 0.7  # of the height at which poses were lost; m
_DRIFT, _MOST_DRIFT = 0.05, 1.5  # m/s^2; m
_UNFELT = 3.0  # m more while there are reports, which would tell of a touchdown


class Touchdown:
    def __init__(self, height: float, least_thrust: float) -> None:
        """`height` is above the floor, here and below."""
        self._seen_at, self._climb, self._still_for = height, 0.0, 0.0
        self._idle, self._idle_for = 1.05 * least_thrust, 0.0
        self.is_certain = True  # it was seen or felt to stand

    def is_down(self, inputs: Inputs, dt: float, height: float, ground: float, command: float) -> bool:
        """`ground` is the height of what it is expected to stand on, and `command` the last vertical acceleration."""
        climb, is_seen = inputs.velocity[2], not inputs.is_blind
        is_at_ground = is_seen and height - ground < _AT_GROUND
        # Without poses the velocity drifts, so only its change tells. In the air that goes with the command.
        is_still = abs(climb) < _STILL if is_seen else abs(climb - self._climb) < _STILL * command / _PRESSING
        is_still &= climb < _SLIDING + 2 * _DRIFT * inputs.pose_age
        is_still &= is_at_ground or (command < _PRESSING and not (is_seen and norm(inputs.velocity) > _SLIDING))
        self._still_for, self._climb = (self._still_for + dt, self._climb) if is_still else (0.0, climb)
        self._seen_at = height if is_seen else self._seen_at
        drift = 0.0 if is_seen else min(_DRIFT * inputs.pose_age**2, _MOST_DRIFT)
        is_likely = inputs.link_age < _FRESH and height - ground <= _NEAR_GROUND + drift
        proof = _WHERE_EXPECTED if is_at_ground else _UNDER_COMMAND if is_likely else _ANYWHERE
        if "link_error" in inputs.notes and inputs.link_age < _ANYWHERE:  # its last setpoint may yet lift it
            proof = _ANYWHERE
        depth = _DEPTH + _DEPTH_SHARE * max(self._seen_at, 0.0) + drift
        depth += _UNFELT * (inputs.link_age <= LINK_SILENT)
        # However far the estimate has drifted, no aircraft stays up on its least thrust.
        is_idling = not is_seen and inputs.link_age < _FRESH and inputs.thrust < self._idle
        self._idle_for = self._idle_for + dt if is_idling else 0.0
        stands = max(self._still_for - proof, self._idle_for - _ANYWHERE) >= -1e-6
        self.is_certain = is_seen or stands
        return stands or (not is_seen and height < -depth)
