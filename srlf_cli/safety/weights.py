"""The robust filter's free choices. They scale with the reaction time, and are the same for every airframe.

Each set is the one under which the worst wind and policy did least harm, over the aircraft and streams that use it.
The weights depend on each other, so a change to any needs benchmarks.turbulence, .edges and .adversary again.
"""

from typing import NamedTuple

from srlf_cli.safety.rows import LEEWAY
from srlf_cli.safety.tuning import Calming, Feedback, Sides, Slopes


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
    braking: float = 1.0  # share of that planned sideways, in a room with no long slopes
    corner: float = 0.25
    turn: float = 3.0  # m/s^2
    caution: float = 0.0
    leeway: float = LEEWAY  # m
    calming: Calming = Calming()
    # m more cushion for each m/s^2 that the disturbance is under 1. A late aircraft swings in a slot even then.
    in_calm: Sides = Sides(0.0, 0.0, 0.0)


# For a clean stream.
CLEAN = Weights(
    beside=Feedback(
        1.04,
        0.71,
        0.8,
        push=0.33,
        wind=0.05,
        swing=0.36,
        late_swing=0.22,
        credit=0.05,
        softness=2.04,
        stiffening=0.5,
        retreat=1.27,
    ),
    above=Feedback(0.97, 0.87, 0.56, push=0.87, wind=0.47, credit=0.35, softness=1.7, stiffening=0.21, retreat=1.02),
    below=Feedback(1.64, 1.16, 0.57, push=1.17, wind=0.52, credit=0.02, softness=1.47, stiffening=0.33, retreat=0.44),
    lags=(0.92, 0.61),
    quickness=(0.8, 0.2),
    settling=0.69,
    reserve=Sides(1.15, 1.84, 0.92),
    cushion=Sides(0.022, 0.043, 0.075),
    haste=Sides(0.69, 1.45, 2.15),
    swing=(4.91, 3.62),
    echo=(-0.31, 0.0),
    slopes=Slopes(softness=0.36, command=1.05),
    corner=0.23,
    caution=0.33,
    leeway=0.057,
    calming=Calming(0.81, softness=0.03, command=0.19),
    in_calm=Sides(0.1, 0.0, 0.0),
)

# The same, with a delay that is known to be short and lift to spare.
CALIBRATED = Weights(
    beside=Feedback(
        0.5,
        0.5,
        0.65,
        push=0.3,
        wind=-0.04,
        swing=0.13,
        late_swing=0.12,
        softness=10.38,
        stiffening=2.78,
        retreat=0.45,
    ),
    above=Feedback(2.11, 2.49, 1.64, push=4.41, wind=-0.88, credit=0.16, softness=8.61, stiffening=0.57, retreat=1.01),
    below=Feedback(1.57, 1.52, 0.67, push=1.18, wind=0.8, credit=0.02, softness=1.1, stiffening=0.18, retreat=0.64),
    lags=(0.67, 0.59),
    quickness=(0.75, 0.23),
    settling=0.58,
    reserve=Sides(1.39, 2.95, 0.16),
    cushion=Sides(0.008, 0.054, 0.091),
    haste=Sides(0.43, 0.33, 1.35),
    swing=(3.26, 4.8),
    echo=(-0.09, 0.02),
    # Under an edge, a crosswind can use up the soft lean's share of the standoff before an updraught comes.
    slopes=Slopes(edge=(0.0, 0.82), softness=0.3, command=0.24),
    braking=0.89,
    corner=0.3,
    turn=2.89,
    caution=0.45,
    leeway=0.055,
    calming=Calming(2.05, softness=0.22, command=0.15),
    in_calm=Sides(0.014, -0.06, -0.054),
)

# For a clean stream in a room with long slopes, whatever the aircraft.
SLOPED = CLEAN._replace(
    cushion=Sides(0.232, 0.064, 0.101),
    slopes=Slopes(standoff=(0.38, 3.9), power=1.2, softness=0.14, command=0.87, braking=(0.91, 0.9)),
)

# For a stream whose stalls are worse than its noise.
BUNCHED = Weights(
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

# For a noisy or slow stream.
POOR = Weights(
    beside=Feedback(
        0.97,
        0.49,
        0.5,
        push=0.22,
        wind=-0.15,
        swing=0.21,
        late_swing=0.07,
        credit=0.01,
        softness=2.02,
        stiffening=0.03,
        retreat=1.3,
    ),
    above=Feedback(1.09, 0.81, 0.57, push=1.49, wind=-0.08, credit=0.13, softness=1.23, stiffening=0.03, retreat=1.12),
    below=Feedback(2.13, 1.56, 0.61, push=2.08, wind=0.02, credit=0.01, stiffening=0.14, retreat=0.98),
    lags=(0.61, 0.48),
    quickness=(0.58, 0.08),
    settling=0.42,
    reserve=Sides(1.73, 1.78, 1.2),
    cushion=Sides(0.069, 0.052, 0.058),
    haste=Sides(1.09, 0.88, 0.89),
    swing=(2.29, 3.2),
    echo=(0.16, 0.31),
    slopes=Slopes(standoff=(1.27, 1.69), power=0.63, softness=0.02, command=0.43, braking=(0.48, 0.87)),
    corner=0.3,
    turn=2.98,
    caution=0.05,
    leeway=0.109,
    calming=Calming(1.24, softness=0.04, command=0.04),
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
    in_calm=Sides(0.0, 0.3, 0.0),  # that jolt does not shrink with the wind
)
