"""The robust filter's free choices. They scale with the reaction time, and are the same for every airframe.

Each set is the one under which the worst wind and policy did least harm, over the aircraft and streams that use it.
The weights depend on each other, so a change to any needs benchmarks.turbulence, .edges and .adversary again.
"""

from typing import NamedTuple

from srlf_cli.safety.tuning import Feedback, Sides, Slopes


class Weights(NamedTuple):
    beside: Feedback  # a surface; for a reaction time of one second
    above: Feedback
    below: Feedback
    lags: tuple[float, float]  # shares of the lean's lag, and of the motors'
    quickness: tuple[float, float]  # across and upright, on a perfect stream
    settling: float  # share of the reaction time, across
    reserve: Sides
    cushion: Sides  # m
    haste: Sides
    swing: tuple[float, float]  # m/s^2
    echo: tuple[float, float]
    slopes: Slopes
    corner: float = 0.25
    turn: float = 3.0  # m/s^2
    caution: float = 0.0


# For a clean stream.
CLEAN = Weights(
    beside=Feedback(
        0.92, 0.54, 0.97, push=0.56, wind=-0.3, swing=0.41, late_swing=0.27, softness=2.58, stiffening=0.3, retreat=0.66
    ),
    above=Feedback(0.96, 1.24, 0.84, push=2.01, wind=0.3, credit=0.09, softness=1.48, stiffening=0.41, retreat=0.97),
    below=Feedback(0.79, 1.48, 0.65, push=1.7, wind=0.05, softness=1.27, stiffening=0.4, retreat=0.8),
    lags=(0.9, 0.85),
    quickness=(0.64, 0.23),
    settling=0.66,
    reserve=Sides(1.07, 1.44, 0.55),
    cushion=Sides(0.037, 0.065, 0.084),
    haste=Sides(0.427, 0.941, 1.149),
    swing=(1.8, 3.59),
    echo=(-0.47, -0.14),
    slopes=Slopes(softness=0.35, command=0.9),
    corner=0.3,
    turn=2.8,
    caution=0.3,
)

# The same, with a delay that is known to be short and lift to spare.
CALIBRATED = Weights(
    beside=Feedback(
        0.78, 0.64, 0.95, push=0.5, wind=0.02, swing=0.2, late_swing=0.22, softness=16.96, stiffening=1.76, retreat=0.51
    ),
    above=Feedback(1.58, 2.22, 1.4, push=2.64, wind=-0.61, credit=0.1, softness=4.36, stiffening=0.56, retreat=0.83),
    below=Feedback(1.23, 1.57, 0.54, push=1.3, wind=0.57, softness=1.63, stiffening=0.04, retreat=1.15),
    lags=(0.78, 0.69),
    quickness=(0.9, 0.28),
    settling=0.59,
    reserve=Sides(1.32, 2.49, 0.05),
    cushion=Sides(0.013, 0.017, 0.069),
    haste=Sides(0.156, 0.211, 0.423),
    swing=(2.99, 5.0),
    echo=(-0.33, -0.02),
    # Under an edge, a crosswind can use up the soft lean's share of the standoff before an updraught comes.
    slopes=Slopes(edge=(0.0, 0.6), softness=0.4, command=0.4),
    corner=0.13,
    turn=2.98,
    caution=0.8,
)

# For a clean stream in a room with long slopes, whatever the aircraft.
SLOPED = CLEAN._replace(
    cushion=Sides(0.08, 0.085, 0.1),
    slopes=Slopes(standoff=(1.0, 1.1), power=1.2, softness=0.35, command=0.9, braking=(0.8, 0.9)),
)

# For a noisy, slow or bunched stream.
POOR = Weights(
    beside=Feedback(0.74, 0.4, 0.74, push=0.4, wind=-0.22, swing=0.21, late_swing=0.24, softness=1.69),
    above=Feedback(1.17, 1.29, 0.76, push=1.9, credit=0.06, softness=1.09),
    below=Feedback(1.38, 1.47, 0.7, push=1.74, softness=0.92),
    lags=(0.69, 0.67),
    quickness=(0.44, 0.14),
    settling=0.5,
    reserve=Sides(1.38, 1.56, 1.03),
    cushion=Sides(0.067, 0.045, 0.06),
    haste=Sides(0.76, 0.78, 0.76),
    swing=(2.15, 3.2),
    echo=(-0.1, -0.07),
    slopes=Slopes(standoff=(0.3, 0.5), power=1.5, softness=0.3, command=0.4),
    corner=0.35,
)

# For a velocity that the aircraft estimates itself.
ON_BOARD = Weights(
    beside=Feedback(0.62, 0.46, 0.42, push=0.6, wind=-0.26, swing=-0.08, late_swing=0.34, softness=2.54),
    above=Feedback(1.11, 1.75, 0.8, push=1.92, credit=0.28, softness=0.4),
    below=Feedback(1.07, 2.08, 0.88, push=1.83, softness=0.41),
    lags=(0.53, 0.76),
    quickness=(0.43, 0.41),
    settling=0.5,
    # The estimate's jump at the end of a shadow jolts the attitude loop, which takes lift.
    reserve=Sides(1.53, 2.9, 1.3),
    cushion=Sides(0.0, 0.25, 0.0),
    haste=Sides(0.865, 0.9, 1.0),
    swing=(2.68, 3.2),
    echo=(-0.57, 0.97),
    slopes=Slopes(standoff=(0.05, 0.3), power=4.0, command=0.4),
)
