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
        1.08, 0.59, 0.9, push=0.46, wind=0.05, swing=0.35, late_swing=0.18, softness=2.25, stiffening=0.49, retreat=1.21
    ),
    above=Feedback(1.1, 1.08, 0.63, push=1.17, wind=0.42, credit=0.32, softness=1.43, stiffening=0.21, retreat=1.01),
    below=Feedback(1.55, 1.15, 0.61, push=1.15, wind=0.51, softness=1.4, stiffening=0.31, retreat=0.44),
    lags=(0.95, 0.59),
    quickness=(0.95, 0.23),
    settling=0.66,
    reserve=Sides(1.16, 1.85, 0.88),
    cushion=Sides(0.024, 0.039, 0.07),
    haste=Sides(0.72, 1.41, 2.04),
    swing=(5.1, 3.57),
    echo=(-0.32, -0.01),
    slopes=Slopes(softness=0.38, command=1.05),
    corner=0.23,
    turn=3.0,
    caution=0.39,
    leeway=0.052,
    calming=Calming(0.83, softness=0.03, command=0.17),
    in_calm=Sides(0.06, 0.0, 0.0),
)

# The same, with a delay that is known to be short and lift to spare.
CALIBRATED = Weights(
    beside=Feedback(
        0.55,
        0.46,
        0.64,
        push=0.28,
        wind=-0.12,
        swing=0.11,
        late_swing=0.07,
        softness=10.48,
        stiffening=2.72,
        retreat=0.47,
    ),
    above=Feedback(2.39, 2.5, 1.44, push=4.5, wind=-0.87, credit=0.17, softness=8.69, stiffening=0.59, retreat=0.99),
    below=Feedback(1.54, 1.56, 0.66, push=1.14, wind=0.8, softness=1.1, stiffening=0.19, retreat=0.67),
    lags=(0.98, 0.59),
    quickness=(0.75, 0.22),
    settling=0.59,
    reserve=Sides(1.38, 2.57, 0.16),
    cushion=Sides(0.007, 0.033, 0.091),
    haste=Sides(0.44, 0.32, 1.28),
    swing=(2.89, 4.9),
    echo=(-0.09, 0.01),
    # Under an edge, a crosswind can use up the soft lean's share of the standoff before an updraught comes.
    slopes=Slopes(edge=(0.0, 0.81), softness=0.29, command=0.23),
    corner=0.21,
    turn=2.98,
    caution=0.49,
    leeway=0.047,
    calming=Calming(2.04, softness=0.21, command=0.15),
    in_calm=Sides(0.02, 0.0, -0.05),
)

# For a clean stream in a room with long slopes, whatever the aircraft.
SLOPED = CLEAN._replace(
    cushion=Sides(0.22, 0.066, 0.1),
    slopes=Slopes(standoff=(0.36, 3.65), power=1.2, softness=0.13, command=0.93, braking=(0.8, 0.9)),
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
    beside=Feedback(1.0, 0.48, 0.5, push=0.2, wind=-0.18, swing=0.21, late_swing=0.04, softness=1.87, retreat=1.3),
    above=Feedback(1.23, 0.63, 0.82, push=1.56, wind=-0.08, credit=0.13, softness=1.1, stiffening=0.07, retreat=1.12),
    below=Feedback(1.82, 1.61, 0.75, push=2.03, wind=0.02, softness=1.12, stiffening=0.14),
    lags=(0.71, 0.57),
    quickness=(0.49, 0.15),
    settling=0.5,
    reserve=Sides(1.65, 1.8, 1.16),
    cushion=Sides(0.068, 0.046, 0.063),
    haste=Sides(1.03, 0.77, 0.98),
    swing=(2.27, 3.2),
    echo=(0.17, 0.32),
    slopes=Slopes(standoff=(0.35, 0.51), power=1.5, command=0.42, braking=(0.8, 0.9)),
    corner=0.31,
    turn=3.0,
    caution=0.07,
    leeway=0.107,
    calming=Calming(1.23, softness=0.04, command=0.04),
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
