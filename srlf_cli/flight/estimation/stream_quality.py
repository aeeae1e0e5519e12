"""Measuring a stream of poses: for preflight, for `srlf doctor`, and for a recording."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from srlf_cli.flight.backend import Pose
from srlf_cli.specs.positioning import TWO_STATIONS_VARIANCE, Stream

WINDOW = 1.5  # s for which a stream is watched before a flight


def measure_timing(arrivals: Sequence[float], began: float, ended: float) -> tuple[float, float]:
    """The rate in Hz, and the longest wait in s, over that span."""
    times = [began, *arrivals, ended]
    return len(arrivals) / (ended - began), max(later - earlier for earlier, later in pairwise(times))


def measure_jitter(arrivals: Sequence[float]) -> float:
    """Seconds by which nine spacings in ten differ from the usual one at most."""
    spacings = np.diff(arrivals)
    return float(np.percentile(np.abs(spacings - np.median(spacings)), 90)) if len(spacings) else 0.0


def measure_noise(at_rest: Sequence[Pose]) -> float:
    """One standard deviation in m, on the noisiest axis."""
    return float(np.std([pose.position for pose in at_rest], axis=0).max()) if at_rest else 0.0


def measure_stream(at_rest: Sequence[Pose], began: float, ended: float) -> Stream:
    rate, stall = measure_timing([pose.time for pose in at_rest], began, ended)
    vague = sum(sum(pose.report.variances) > TWO_STATIONS_VARIANCE for pose in at_rest if pose.report)
    return Stream(round(measure_noise(at_rest), 6), round(rate, 1), round(stall, 3), vague > len(at_rest) / 2)


def describe_timing(stream: Stream) -> str:
    return f"{stream.rate:.0f} Hz, longest stall {1000 * stream.stall:.0f} ms"


def no_better_than(stream: Stream, assumed: Stream) -> Stream:
    """A moment at rest can show that a stream is worse than was assumed, but not that it is better."""
    stall = stream.stall if stream.stall > 2.5 / assumed.rate else assumed.stall
    return Stream(max(stream.noise, assumed.noise), min(stream.rate, assumed.rate), stall, stream.one_station)


def no_worse_than(stream: Stream, worst: Stream) -> Stream:
    noise, stall = min(stream.noise, worst.noise), min(stream.stall, worst.stall)
    return Stream(noise, max(stream.rate, worst.rate), stall, stream.one_station)
