"""The filter's model of the aircraft and its sensing. envelope.py derives the values."""

import math
from typing import Final, NamedTuple

from srlf_cli.safety.rows import LEEWAY

BRAKING_WEIGHT: Final = 0.7  # 1 would be exact for a pure delay; a lag begins to answer sooner


class AxisModel(NamedTuple):
    pending: float  # s for which earlier commands decide the acceleration
    command: float  # s; the rest of the reaction time
    gain: float  # acceleration that a held command of 1 m/s^2 builds up on the weakest aircraft
    lag: float  # s
    settling: float  # s
    quickness: float  # share of a tick's surprise that is taken for a push

    @property
    def reaction(self) -> float:
        return self.pending + self.command


class Feedback(NamedTuple):
    """The weights in a row on one side of a surface, in seconds unless they are shares. equations.py has the row."""

    damping: float  # of the velocity
    thrust: float  # of the acceleration that earlier commands have built up
    command: float  # of the acceleration that this tick's would
    push: float = 0.0  # of the acceleration that they do not explain
    wind: float = 0.0  # of its lasting part
    swing: float = 0.0  # of the slowest body's ringing, as it is
    late_swing: float = 0.0  # and as it was a quarter of a period ago
    credit: float = 0.0  # share of `push` that counts when it is away from the surface
    softness: float = 1.0  # inside the standoff, T is this many times longer
    stiffening: float = 0.0  # what is asked there grows by this share for each standoff of depth
    retreat: float = 1.0  # share of `damping` that counts for a speed away from the surface

    def stretched(self, reaction: float) -> "Feedback":
        """These weights are for a reaction time of one second."""
        scaled = Feedback(*(reaction * weight for weight in self))
        return scaled._replace(
            credit=self.credit, softness=self.softness, stiffening=self.stiffening, retreat=self.retreat
        )


class Sides(NamedTuple):
    """A value for each kind of place at a surface."""

    beside: float
    above: float
    below: float


class Slopes(NamedTuple):
    """For surfaces that are neither level nor upright, where lean and lift take from each other."""

    standoff: tuple[float, float] = (0.0, 0.0)  # factors on what a long one adds to it, above and below
    edge: tuple[float, float] = (0.0, 0.0)  # the same for the plane that stands in for an edge, in a room with none
    power: float = 0.0  # below one, that goes with this power of the normal's level part
    softness: float = 0.0  # share that is added to the lean's, above one at 45 degrees
    command: float = 0.0  # likewise to the weight of its command
    braking: tuple[float, float] = (1.0, 1.0)  # shares of that planned sideways and for a climb, among long ones


class Calming(NamedTuple):
    """How much more gently a lean is asked for, once the commands have kept a slow body ringing for a while."""

    beyond: float = 0.0  # m/s^2 of ringing that is free
    softness: float = 0.0  # share that is added to the lean's, for each m/s^2 more
    command: float = 0.0  # likewise to the weight of its command


class Tuning(NamedTuple):
    horizontal: AxisModel
    vertical: AxisModel
    drag: float  # 1/s
    velocity_share: float  # of a tick's surprise in the velocity that is believed; less for a noisy stream
    allowance: float  # m, for the position's noise and error
    usual_age: float  # s; a pose up to this old is allowed for in the reaction time
    beside: Feedback
    above: Feedback
    below: Feedback
    reserve: Sides  # factors on the standoff
    cushion: Sides = Sides(0.0, 0.0, 0.0)  # m added to it, for what the axes take from each other even in still air
    haste: Sides = Sides(1.0, 1.0, 1.0)  # factors on T in a row
    shadow: float = 0.0  # s
    delay: float = 0.0  # s; the band's longest, and the sensing's
    ringing: float = 0.0  # rad/s, of the slowest covered body
    swing: tuple[float, float] = (0.0, 0.0)  # m/s^2 of ringing allowed at a wall: just over a surface, and clear of any
    echo: tuple[float, float] = (0.0, 0.0)  # shares of the ripple at that pace that a setpoint gets, as in Ripple.echo
    slopes: Slopes = Slopes()
    corner: float = 0.25  # share of the speed into a corner that is counted twice, as its two sides share one lean
    turn: float = math.inf  # m/s^2 by which the lean may change in a tick, just over a surface
    caution: float = 0.0  # share of the ringing that is no longer allowed during the hardest climb
    leans: bool = False  # a sideways command is slow and takes lift, as on any model but the ideal one
    leeway: float = LEEWAY  # m
    calming: Calming = Calming()
