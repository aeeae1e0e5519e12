"""The position sources. The filter, the simulator, the emulator and preflight read their numbers here."""

from dataclasses import dataclass
from typing import Literal

SourceName = Literal["mocap", "lighthouse"]

ESTIMATOR_BANDWIDTH = 30.0  # rad/s, of the estimator that turns positions into a velocity
ACCELEROMETER_PERIOD = 0.02  # s between its reports under Lighthouse


@dataclass(frozen=True)
class Stream:
    """How good a stream of positions is. Before a real flight it is measured."""

    noise: float = 0.0003  # m, one standard deviation per axis
    rate: float = 100.0  # Hz
    stall: float = 0.0  # s; the longest wait between two frames


@dataclass(frozen=True)
class PositionSource:
    name: SourceName
    on_board: bool  # the aircraft estimates its own state, so it can land without the host
    stream: Stream  # what is assumed until it has been measured
    worst_stream: Stream  # the worst that preflight passes
    error: float  # m by which a position can be off for longer than an estimator averages
    shadow: float  # s for which it may go on by its IMU, blind to a sideways push, within the standoff
    hold_after: float  # s without a position
    land_after: float  # s without a position
    parameters: tuple[tuple[str, float], ...]  # of the on-board Kalman filter; the margin relies on them


MOCAP = PositionSource(
    name="mocap",
    on_board=False,
    stream=Stream(),
    worst_stream=Stream(noise=0.002, rate=30.0, stall=0.25),
    error=0.0,
    shadow=0.0,
    hold_after=0.1,
    land_after=0.5,
    parameters=(
        ("locSrv.extPosStdDev", 0.001),
        ("locSrv.extQuatStdDev", 0.05),  # the stock 0.0045 trusts a small marker cluster too much
        # In flight the filter predicts from thrust alone, so it learns of a sideways push only through poses.
        ("kalman.pNAcc_xy", 3.0),
        ("kalman.pNAcc_z", 3.0),  # while it leans, part of that push is vertical
    ),
)

# Bitcraze's positioning data set has a mean error of 1.7 cm, shadows of up to 0.83 s, and 20 cm at the end of one.
LIGHTHOUSE = PositionSource(
    name="lighthouse",
    on_board=True,
    stream=Stream(noise=0.001, rate=100.0),
    worst_stream=Stream(noise=0.002, rate=30.0, stall=0.25),
    error=0.1,
    shadow=0.6,
    hold_after=0.25,
    land_after=1.0,
    parameters=(("kalman.pNAcc_xy", 3.0), ("kalman.pNAcc_z", 3.0)),
)

SOURCES: dict[SourceName, PositionSource] = {source.name: source for source in (MOCAP, LIGHTHOUSE)}
