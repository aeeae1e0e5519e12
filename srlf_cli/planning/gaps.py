"""How wide a gap must be for the drone to fly through it."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

from srlf_cli.arena.schema import Arena, changed
from srlf_cli.geometry.vectors import Vec
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust.envelope import LEAST_DISTURBANCE, Envelope, build_envelope

LEAST_STANDOFF = 0.04  # m beyond the margin that a route keeps even in still air
GAP_SLACK = 0.004  # m beyond the standoff; at the standoff itself the filter allows no speed towards a gap's edges

_WILDEST = 5.0  # m/s^2 of disturbance, far more than any aircraft bears
_ROUNDING = 0.003  # m a side, for the tolerance with which a path is checked


class Gap(NamedTuple):
    width: float  # m
    normal: Vec  # across it


def room_needed(envelope: Envelope, normal: Vec) -> float:
    """From the drone's centre to a surface with this normal, on any way that srlf plans."""
    return envelope.keep + max(envelope.tube.at(*normal) + GAP_SLACK, LEAST_STANDOFF)


def most_room_needed(envelope: Envelope) -> float:
    return envelope.keep + max(envelope.tube.largest + GAP_SLACK, LEAST_STANDOFF)


def width_needed(envelope: Envelope, normal: Vec) -> float:
    x, y, z = normal
    return room_needed(envelope, (x, y, z)) + room_needed(envelope, (-x, -y, -z)) + 2 * _ROUNDING


def admits(envelope: Envelope, gaps: Sequence[Gap]) -> bool:
    return all(gap.width >= width_needed(envelope, gap.normal) for gap in gaps)


def calmer_air(arena: Arena, plant: Plant, gaps: Sequence[Gap]) -> float | None:
    """The largest disturbance, in twentieths and up to the arena's, at which the drone fits all of these gaps."""

    def is_closed(bound: float) -> bool:
        return not admits(build_envelope(changed(arena, "safety", disturbance=bound), plant), gaps)

    most = min(arena.safety.disturbance, _WILDEST)
    bounds = [*(step / 20 for step in range(round(20 * LEAST_DISTURBANCE), math.ceil(20 * most))), most]
    fitting = bisect.bisect_left(bounds, True, key=is_closed)
    return bounds[fitting - 1] if fitting else None
