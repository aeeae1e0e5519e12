"""Places where two surfaces meet or nearly meet: gaps, slots and corners."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.room import Room, Solid, Wall
from srlf_cli.arena.shapes import Probe
from srlf_cli.arena.vectors import Vec, add, subtract
from srlf_cli.safety.envelope import Envelope
from srlf_cli.safety.findings import Finding, at_least, spell
from srlf_cli.safety.passage import Gap, width_needed

_PROJECTIONS = 40
_SETTLED = 1e-4  # m
_TOUCHING = 0.01  # m
_SAME_OPENING = 0.1  # m between the middles of two gaps
_FILLED = 0.5  # a third surface within this share of half the width makes two others no gap of their own
_LISTED_GAPS = 8

Surface = Callable[[Vec], Probe]


class Pinch(NamedTuple):
    width: float  # m; 0 where the two touch
    names: tuple[str, str]
    middle: Vec
    normal: Vec  # across the gap

    def __str__(self) -> str:
        first, second = self.names
        where = f"in {first}" if first == second else f"between {first} and {second}"
        return f"{self.width:.2f} m gap {where} at {spell(self.middle)}"


def find_pinches(room: Room, widest: float) -> list[Pinch]:
    """Between two static obstacles, or one and a wall, narrowest first."""
    pinches = []
    for solid, other in _close_pairs(room, widest):
        start = solid.center if isinstance(other, Wall) else other.center
        pinch = _closest_approach(_surface(solid), _surface(other), start, (solid.name, other.name))
        is_filled = pinch.width > _TOUCHING and room.nearest(pinch.middle)[0] < _FILLED * pinch.width / 2
        if pinch.width < widest and not is_filled:
            pinches.append(pinch)
    return sorted(set(pinches))


def narrow_gaps(pinches: list[Pinch], envelope: Envelope) -> Iterator[Finding]:
    """Warnings for openings that the filter will not let the drone enter, the widest first."""
    narrow = too_narrow(pinches, envelope)
    for pinch in narrow[:_LISTED_GAPS]:
        fix = f"To fly through it, widen it to {at_least(width_needed(envelope, pinch.normal))} m."
        message = f"The {pinch} is too narrow to enter."
        yield Finding("warning", "narrow_gap", "derived", message, fix, pinch.names, pinch.middle)
    if rest := narrow[_LISTED_GAPS:]:
        message = f"{len(rest)} more gaps, none wider than {rest[0].width:.2f} m, are too narrow to enter."
        widest = max(width_needed(envelope, pinch.normal) for pinch in rest)
        yield Finding(
            "warning", "narrow_gap", "derived", message, f"A width of {at_least(widest)} m would open any of them."
        )


def too_narrow(pinches: list[Pinch], envelope: Envelope) -> list[Pinch]:
    """The widest first."""
    return [pinch for pinch in reversed(pinches) if _TOUCHING < pinch.width < width_needed(envelope, pinch.normal)]


def gaps_at(pinch: Pinch, pinches: list[Pinch]) -> list[Gap]:
    """With the others that bound the same opening, as the sill and the lintel do with the posts."""
    return [Gap(each.width, each.normal) for each in pinches if math.dist(each.middle, pinch.middle) <= _SAME_OPENING]


def _close_pairs(room: Room, widest: float) -> Iterator[tuple[Solid, Solid | Wall]]:
    centers = np.array([solid.center for solid in room.static]).reshape(-1, 3)
    reaches = np.array([solid.shape.reach for solid in room.static])
    for index, solid in enumerate(room.static):
        for wall in room.walls:
            if wall.probe(solid.center)[0] - solid.shape.reach < widest:
                yield solid, wall
        apart = np.linalg.norm(centers[:index] - solid.center, axis=1) - reaches[:index] - solid.shape.reach
        for other in np.flatnonzero(apart < widest).tolist():
            yield room.static[other], solid


def _surface(thing: Solid | Wall) -> Surface:
    if isinstance(thing, Wall):
        return thing.probe
    return lambda point: thing.shape.probe(*subtract(point, thing.center))


def _closest_approach(first: Surface, second: Surface, start: Vec, names: tuple[str, str]) -> Pinch:
    """Projecting on two convex solids in turn converges to their closest points."""
    on_first = on_second = start
    normal: Vec = (0.0, 0.0, 1.0)
    for _ in range(_PROJECTIONS):
        earlier = on_second
        probe = first(on_second)
        on_first = add(on_second, probe[1:], -max(probe[0], 0.0))
        probe = second(on_first)
        on_second, normal = add(on_first, probe[1:], -max(probe[0], 0.0)), probe[1:]
        if math.dist(earlier, on_second) < _SETTLED:
            break
    return Pinch(math.dist(on_first, on_second), names, add(on_first, subtract(on_second, on_first), 0.5), normal)
