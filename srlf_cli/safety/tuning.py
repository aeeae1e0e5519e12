"""The filter's model of the aircraft and its sensing. envelope.py derives the values."""

from typing import Final, NamedTuple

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

    def stretched(self, reaction: float) -> "Feedback":
        """These weights are for a reaction time of one second."""
        scaled = Feedback(*(reaction * weight for weight in self))
        return scaled._replace(credit=self.credit, softness=self.softness)


class Sides(NamedTuple):
    """A value for each kind of place at a surface."""

    beside: float
    above: float
    below: float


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
    swing: float = 0.0  # m/s^2 of ringing allowed at a wall, where a surface below may call for all the lift
    echo: tuple[float, float] = (0.0, 0.0)  # shares of the ripple at that pace that a setpoint gets, as in Ripple.echo
    slope: tuple[float, float] = (0.0, 0.0)  # factors on what a slope adds to the standoff, above it and below
    lift_alone: tuple[float, float] = (0.0, 0.0)  # tangents of the steepest slopes that get no lean: likewise
    leans: bool = False  # a sideways command is slow and takes lift, as on any model but the ideal one
