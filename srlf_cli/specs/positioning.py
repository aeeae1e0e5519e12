"""The position sources. The filter, the simulator, the emulator and preflight read their numbers here."""

import math
from dataclasses import dataclass, replace
from typing import Final, Literal

SourceName = Literal["mocap", "lighthouse"]

ESTIMATOR_BANDWIDTH = 30.0  # rad/s, of the estimator that turns positions into a velocity
# s in which the on-board Kalman filter takes a lasting wind for a tilt. It is the ratio of kalman.pNAcc_xy, as srlf
# sets it, to gravity times the gyro's noise.
TILT_LEARNING: Final = 3.0
TILT_FORGETTING = 1.2  # 1/s at which forwarded orientations undo that, in the firmware's code as in the model
ONE_STATION_BANDWIDTH = 1.3  # rad/s at which that filter follows along the line of sight of a station 4 m away
TWO_STATIONS_VARIANCE = 2e-4  # m^2 of x and y that a sweep leaves at most, if two stations are in view
INERTIAL_PERIOD = 0.02  # s between the aircraft's reports of its own motion
# m/s^2, one standard deviation, of the accelerometer's bias across the thrust and its noise in flight, as in Bitcraze's
# positioning data set.
ACCELEROMETER_BIAS, VIBRATION = 0.1, 0.19

# Settings of the on-board Kalman filter that a user may have stored, and that srlf's picture of it relies on.
STOCK_ESTIMATOR = {
    **dict.fromkeys((f"kalman.{name}" for name in ("dragB_x", "dragB_y", "dragB_z", "pNVel", "pNPos", "pNAtt")), 0.0),
    "kalman.mNGyro_rollpitch": 0.1,
}

_ORIENTATION = "locSrv.extQuatStdDev"


@dataclass(frozen=True)
class Stream:
    """How good a stream of positions is. Before a real flight it is measured."""

    noise: float = 0.0003  # m, one standard deviation per axis
    rate: float = 100.0  # Hz
    stall: float = 0.0  # s; the longest wait between two frames
    one_station: bool = False  # Lighthouse has only one base station in view


@dataclass(frozen=True)
class PositionSource:
    name: SourceName
    on_board: bool  # the aircraft estimates its own state, so it can land without the host
    stream: Stream  # what is assumed until it has been measured
    worst_stream: Stream  # the worst that preflight passes
    catching_up: float  # s by which the on-board filter's velocity trails a disturbance, on the usual stream
    error: float  # m by which a position can be off for longer than an estimator averages
    dark: float  # the share of the time for which it goes on by its IMU alone
    drift: float  # m/s^2 by which that IMU may be out meanwhile
    hold_after: float  # s without a position
    land_after: float  # s without a position
    parameters: tuple[tuple[str, float], ...]  # of the on-board Kalman filter; the margin relies on them

    def on(self, stream: Stream | None) -> "PositionSource":
        """With the parameters for that stream: fewer orientations each count for more, so a second's count the same."""
        share = math.sqrt(1 / (self.stream.rate * self.spacing(stream or self.stream)))
        scaled = (
            (name, round(value * min(share, 1.0), 4) if name == _ORIENTATION else value)
            for name, value in self.parameters
        )
        return replace(self, parameters=tuple(scaled))

    def spacing(self, stream: Stream) -> float:
        """Seconds between arrivals. A stall that is too short for a hold may come again and again, as bursts do."""
        return max(min(stream.stall, self.hold_after), 1 / stream.rate)

    def mean_wait(self, stream: Stream) -> float:
        """Seconds by which the newest pose is older, on average, than on the usual stream."""
        return max(self.spacing(stream) - 1 / self.stream.rate, 0.0) / 2

    def onboard_lag(self, stream: Stream) -> float:
        """`catching_up` on that stream."""
        return self.catching_up + (0.0 if self.on_board else self.mean_wait(stream))


def one_station_error(disturbance: float) -> float:
    """The metres by which a lasting level wind within that bound puts the estimate out, along the line of sight."""
    return math.sqrt(2) * disturbance / ONE_STATION_BANDWIDTH**2


MOCAP = PositionSource(
    name="mocap",
    on_board=False,
    stream=Stream(),
    worst_stream=Stream(noise=0.002, rate=30.0, stall=0.25),
    catching_up=0.065,
    error=0.0,
    dark=0.0,
    drift=0.0,
    hold_after=0.1,
    land_after=0.5,
    parameters=(
        ("locSrv.extPosStdDev", 0.001),
        (_ORIENTATION, 0.05),  # the stock 0.0045 trusts a small marker cluster too much
        # In flight the filter predicts from thrust alone, so it learns of a sideways push only through poses.
        ("kalman.pNAcc_xy", 3.0),
        ("kalman.pNAcc_z", 3.0),  # while it tilts, part of that disturbance is vertical
    ),
)

# Bitcraze's positioning data set has a mean error of 1.7 cm, occlusions of up to 0.83 s, and 20 cm at the end of one.
LIGHTHOUSE = PositionSource(
    name="lighthouse",
    on_board=True,
    stream=Stream(noise=0.001, rate=100.0),
    worst_stream=Stream(noise=0.002, rate=30.0, stall=0.25),
    catching_up=0.135,  # on the line between two stations that are 4 m away
    error=0.1,
    dark=0.25,
    drift=0.35,
    hold_after=0.25,
    land_after=1.0,
    parameters=(("kalman.pNAcc_xy", 3.0), ("kalman.pNAcc_z", 3.0)),
)

SOURCES: dict[SourceName, PositionSource] = {source.name: source for source in (MOCAP, LIGHTHOUSE)}
