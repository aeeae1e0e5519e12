"""The robust filter's free choices. They scale with the reaction time, and are the same for every airframe.

Each set is the one under which the worst wind and policy did least harm, over the aircraft and streams that use it.
The weights depend on each other, so a change to any needs benchmarks.turbulence and benchmarks.adversary again.
"""

from typing import NamedTuple

from srlf_cli.safety.tuning import Feedback, Sides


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
    swing: float  # m/s^2
    echo: tuple[float, float]
    slope: tuple[float, float]  # above and below
    lift_alone: tuple[float, float] = (0.33, 0.33)  # likewise


# For a clean stream.
CLEAN = Weights(
    beside=Feedback(0.92, 0.78, 0.83, push=0.47, wind=-0.3, swing=0.18, late_swing=0.37, softness=1.49),
    above=Feedback(1.5, 1.63, 0.96, push=2.51, credit=0.11, softness=1.1),
    below=Feedback(1.18, 1.56, 0.67, push=1.75, softness=0.82),
    lags=(0.86, 0.72),
    quickness=(0.61, 0.17),
    settling=0.5,
    reserve=Sides(1.28, 1.59, 0.57),
    cushion=Sides(0.031, 0.046, 0.08),
    haste=Sides(0.513, 0.81, 0.96),
    swing=2.69,
    echo=(-0.42, -0.1),
    slope=(0.4, 0.6),
)

# The same, with a delay that is known to be short and lift to spare.
CALIBRATED = Weights(
    beside=Feedback(0.91, 0.6, 1.27, push=0.53, wind=-0.07, swing=0.48, late_swing=0.35, softness=3.04),
    above=Feedback(1.35, 2.23, 1.52, push=3.93, credit=0.21, softness=2.0),
    below=Feedback(1.14, 1.37, 0.52, push=1.24, softness=1.13),
    lags=(1.48, 0.65),
    quickness=(0.82, 0.26),
    settling=1.05,
    reserve=Sides(0.96, 2.02, 0.18),
    cushion=Sides(0.027, 0.02, 0.086),
    haste=Sides(0.2, 0.53, 1.03),
    swing=2.25,
    echo=(-0.48, -0.1),
    slope=(1.15, 0.9),
    lift_alone=(0.33, 0.58),  # at its speeds, a lean under a slope would fling the drone at the next wall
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
    swing=2.15,
    echo=(-0.1, -0.07),
    slope=(0.05, 0.3),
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
    swing=2.68,
    echo=(-0.57, 0.97),
    slope=(0.05, 0.3),
)
