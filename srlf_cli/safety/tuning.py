"""The filter's model of the aircraft and its sensing. envelope.py derives the values."""

from typing import Final, NamedTuple

BRAKING_WEIGHT: Final = 0.7  # 1 would be exact for a pure delay; a lag begins to answer sooner
LOW_SWING: Final = 2.1  # m/s^2


class AxisModel(NamedTuple):
    """The look-ahead velocity on one axis is  v + pending a + command u,  and `observed` w if that is towards."""

    pending: float  # s; weight of the acceleration a that earlier commands have built up
    observed: float  # s; weight of the acceleration w that they do not explain
    command: float  # s; weight of this tick's command u
    gain: float  # acceleration that a held command of 1 m/s^2 builds up on the weakest aircraft
    lag: float  # s
    settling: float  # s
    quickness: float  # share of a tick's surprise that is taken for a push
    softness: float = 1.0  # inside the standoff, T is this many times longer
    credit: float = 0.0  # share of `observed` that counts when w is away from the surface

    @property
    def reaction(self) -> float:
        return self.pending + self.command


class Tuning(NamedTuple):
    horizontal: AxisModel
    vertical: AxisModel
    drag: float  # 1/s
    velocity_share: float  # of a tick's surprise in the velocity that is believed; less for a noisy stream
    allowance: float  # m, for the position's noise and error
    usual_age: float  # s; a pose up to this old is allowed for in the reaction time
    reserve: tuple[float, float, float]  # on the standoff beside a surface, above one and below one
    shadow: float = 0.0  # s
    delay: float = 0.0  # s; the band's longest, and the sensing's
    ringing: float = 0.0  # rad/s, of the slowest covered body
    swing: float = LOW_SWING  # m/s^2 of ringing allowed at a wall, where a surface below may call for all the lift
    echo: tuple[float, float] = (0.0, 0.0)  # shares of the ripple at that pace that a setpoint gets, as in Ripple.echo
