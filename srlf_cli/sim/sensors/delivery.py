"""When the frames of a simulated stream are captured, when they arrive, and what is wrong with them."""

import math
from collections.abc import Iterator
from itertools import count
from random import Random
from typing import NamedTuple

from srlf_cli.geometry.rotations import Quaternion
from srlf_cli.geometry.vectors import ZERO, Vec
from srlf_cli.specs.positioning import MOCAP, Stream

BURST_SPACING = 0.0005  # s between frames that leave a queue together

_SPAN = 20.0  # s after which a made-up stream repeats
_LEAST_STALL = 3  # periods; a shorter wait is jitter


class Frame(NamedTuple):
    arrival: float
    capture: float
    shift: Vec = ZERO  # added to the position
    turn: Quaternion | None = None  # of the orientation, about the body's axes
    instead: Vec | None = None  # streamed in place of the position
    is_repeat: bool = False


class Delivery(NamedTuple):
    stream: Stream  # what preflight would measure; its noise is the cameras'
    frames: tuple[Frame, ...]  # in order of arrival
    span: float  # s after which they repeat

    def forever(self) -> Iterator[Frame]:
        for lap in count():
            start = lap * self.span
            for frame in self.frames:
                yield frame._replace(arrival=start + frame.arrival, capture=start + frame.capture) if lap else frame


def deliver(stream: Stream, stall_every: float = 2.0, queues: bool = True, uneven: bool = False) -> Delivery:
    """Frames at that rate, with a stall every so many seconds. Those in it are queued, or else lost.

    `uneven` spaces the captures by a half to one and a half periods, and delays each by up to 5 ms.
    """
    random, period = Random(0), 1 / stream.rate
    stall = stream.stall - period if stream.stall >= _LEAST_STALL * period else 0.0
    frames: list[Frame] = []
    capture = arrival = 0.0
    while (capture := capture + period * (random.uniform(0.5, 1.5) if uneven else 1.0)) < _SPAN:
        wait = stall_every * math.ceil(capture / stall_every - 1e-9) - capture  # until the next stall ends
        is_stalled = 1e-9 < wait <= stall + 1e-9
        if queues or not is_stalled:
            due = capture + wait * is_stalled + uneven * random.uniform(0.0, 0.005)
            arrival = max(due, arrival + BURST_SPACING)
            frames.append(Frame(arrival, capture))
    return Delivery(stream, tuple(frames), max(capture - period, arrival))


def delivery_of(stream: Stream | None) -> Delivery | None:
    """None for the simulator's own stream: a frame every step."""
    return None if stream is None or stream == MOCAP.stream else deliver(stream)


def delivery_kinds(worst: Stream = MOCAP.worst_stream) -> dict[str, Delivery]:
    """One of each kind of stream that preflight passes. The first four are as real labs have recorded them."""
    noise = MOCAP.stream.noise
    return {
        "uneven": deliver(Stream(noise, 55.0, 0.04), uneven=True),
        "bursty": deliver(Stream(noise, 100.0, 0.09), stall_every=0.09),
        "stalling": deliver(Stream(noise, 37.0, 0.13), uneven=True),
        "dropping": deliver(Stream(noise, 100.0, 0.13), queues=False),
        "noisy and slow": deliver(Stream(worst.noise, worst.rate, 1 / worst.rate)),
        "worst": deliver(worst),
    }
