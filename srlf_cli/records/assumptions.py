"""Whether what the filter assumes of the air, the poses and the motors held in a flight."""

import math
from collections.abc import Collection
from typing import Any

from srlf_cli.arena.schema import Arena
from srlf_cli.flight.record import Outcome, Phase, Record
from srlf_cli.records.results import INCOMPLETE
from srlf_cli.specs.airframes import FULL_COMMAND

_CLEAR_OF_GROUND = (Phase.APPROACH, Phase.TRACK, Phase.HOLD)  # the ground's own disturbance is no disturbance
_MODEL_ERROR, _MODEL_ERROR_SHARE = 0.25, 0.15  # m/s^2, and of the bound; what is observed holds the model's own error
_CEILING = 0.999 * FULL_COMMAND
_LONGEST_AT_CEILING = 0.5  # s; a hard climb touches the ceiling, but only an aircraft short of thrust stays there

# What an event shows not to have held.
_BROKEN_BY = {
    "link": ("link_silent", "link_error", "link_failing"),
    "position": ("shadow_long", "position_uncertain", "station_moved", "heading_wrong", "estimate_mismatch"),
    "aircraft": ("thrust_mismatch", "no_lift_off", "tumbled", "locked", "fell"),
    "obstacle": ("obstacle_gone", "cornered", "landing_stuck"),
    "pace": ("overrun", "tick_failed"),
}


def disturbance_limit(disturbance: float) -> float:
    """The largest observed disturbance, in m/s^2, that a disturbance within that bound explains."""
    return (1 + _MODEL_ERROR_SHARE) * disturbance + _MODEL_ERROR


class Assumptions:
    """Takes a flight tick by tick, in constant memory."""

    def __init__(self, arena: Arena | None) -> None:
        self._disturbance = arena.safety.disturbance if arena else math.nan
        self._age_limit = arena.source.worst_stream.stall if arena else math.nan
        self._largest = self._use = self._needed = self._age = self._longest_spell = -math.inf
        self._at_ceiling = self._spell = 0.0

    def add(self, record: Record, dt: float) -> None:
        if record.push > self._largest and record.phase in _CLEAR_OF_GROUND:
            self._largest = record.push
        if record.tube_use > self._use:
            self._use = record.tube_use
        if record.disturbance_needed > self._needed:
            self._needed = record.disturbance_needed
        if record.pose_age > self._age:
            self._age = record.pose_age
        if record.thrust >= _CEILING:
            self._at_ceiling, self._spell = self._at_ceiling + dt, self._spell + dt
            self._longest_spell = max(self._longest_spell, self._spell)
        elif record.thrust < _CEILING:
            self._spell, self._longest_spell = 0.0, max(self._longest_spell, 0.0)

    def figures(self, events: Collection[str], outcome: str | None, lost_margin: bool) -> dict[str, Any]:
        """As the fields of Summary. `events` has the names of those that the flight raised."""
        extremes = (self._largest, self._age, self._longest_spell, self._use, self._needed)
        disturbance, age, spell, use, needed = (x if x > -math.inf else math.nan for x in extremes)
        excesses = {
            "push": disturbance - disturbance_limit(self._disturbance),
            "pose_age": age - self._age_limit,
            "thrust": spell - _LONGEST_AT_CEILING,
        }
        # A log of the filter before the tube has no use of it to give, and is judged as it was.
        broken = (("tube",) if use > 1 else ()) + tuple(name for name, excess in excesses.items() if excess > 0)
        broken += tuple(name for name, signs in _BROKEN_BY.items() if any(sign in events for sign in signs))
        if lost_margin and not broken and outcome != Outcome.MOTORS_CUT and not math.isnan(use):
            broken = ("margin",)  # the robust filter keeps it whenever they hold
        is_unknown = any(map(math.isnan, excesses.values())) or outcome in (INCOMPLETE, Outcome.MOTORS_CUT)
        return {
            "tube_use": use,
            "disturbance_needed": needed,
            "max_push": disturbance,
            "disturbance": self._disturbance,
            "max_pose_age": age,
            "pose_age_limit": self._age_limit,
            "thrust_ceiling_s": math.nan if math.isnan(spell) else self._at_ceiling,
            "assumptions_held": False if broken else None if is_unknown else True,
            "assumptions_broken": broken,
        }
