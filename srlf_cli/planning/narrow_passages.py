"""Places where two surfaces meet or nearly meet: gaps, slots and corners."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from srlf_cli.arena.room import Room, Solid, Wall
from srlf_cli.files.messages import spell
from srlf_cli.geometry.shapes import SignedDistance
from srlf_cli.geometry.vectors import Vec, add, subtract
from srlf_cli.planning.gaps import Gap, width_needed
from srlf_cli.safety.robust.envelope import Envelope

_PROJECTIONS = 40
_SETTLED = 1e-4  # m
_TOUCHING = 0.01  # m
_SAME_OPENING = 0.1  # m between the middles of two gaps
_MOST_NEIGHBOURS = 16  # of one solid; in thicker clutter the farther ones lie behind these
_FILLED = 0.5  # a third surface within this share of half the width makes two others no gap of their own


Surface = Callable[[Vec], SignedDistance]


class NarrowPassage(NamedTuple):
    width: float  # m; 0 where the two touch
    names: tuple[str, str]
    middle: Vec
    normal: Vec  # across the gap

    def __str__(self) -> str:
        first, second = self.names
        where = f"in {first}" if first == second else f"between {first} and {second}"
        return f"{self.width:.2f} m gap {where} at {spell(self.middle)}"


def find_narrow_passages(room: Room, widest: float) -> list[NarrowPassage]:
    """Between two static obstacles, or one and a wall, narrowest first."""
    passages = []
    for solid, other in _close_pairs(room, widest):
        start = solid.center if isinstance(other, Wall) else other.center
        passage = _closest_approach(_surface(solid), _surface(other), start, (solid.name, other.name))
        is_filled = passage.width > _TOUCHING and room.nearest(passage.middle)[0] < _FILLED * passage.width / 2
        if passage.width < widest and not is_filled:
            passages.append(passage)
    return sorted(set(passages))


def too_narrow(passages: list[NarrowPassage], envelope: Envelope) -> list[NarrowPassage]:
    """The widest first."""
    return [
        passage for passage in reversed(passages) if _TOUCHING < passage.width < width_needed(envelope, passage.normal)
    ]


def gaps_at(passage: NarrowPassage, passages: list[NarrowPassage]) -> list[Gap]:
    """With the others that bound the same opening, as the sill and the lintel do with the posts."""
    return [
        Gap(each.width, each.normal) for each in passages if math.dist(each.middle, passage.middle) <= _SAME_OPENING
    ]


def _close_pairs(room: Room, widest: float) -> Iterator[tuple[Solid, Solid | Wall]]:
    centers = np.array([solid.center for solid in room.static]).reshape(-1, 3)
    reaches = np.array([solid.shape.reach for solid in room.static])
    pairs: set[tuple[int, int]] = set()
    for index, solid in enumerate(room.static):
        for wall in room.walls:
            if wall.signed_distance(solid.center)[0] - solid.shape.reach < widest:
                yield solid, wall
        apart = np.sqrt(np.square(centers - solid.center).sum(axis=1)) - reaches - solid.shape.reach
        close = np.flatnonzero(apart < widest)
        if len(close) > _MOST_NEIGHBOURS:
            close = close[np.argpartition(apart[close], _MOST_NEIGHBOURS)[:_MOST_NEIGHBOURS]]
        pairs |= {(min(index, other), max(index, other)) for other in close.tolist() if other != index}
    yield from ((room.static[first], room.static[second]) for first, second in pairs)


def _surface(thing: Solid | Wall) -> Surface:
    if isinstance(thing, Wall):
        return thing.signed_distance
    return lambda point: thing.shape.signed_distance(*subtract(point, thing.center))


def _closest_approach(first: Surface, second: Surface, start: Vec, names: tuple[str, str]) -> NarrowPassage:
    """Projecting on two convex solids in turn converges to their closest points."""
    on_first = on_second = start
    normal: Vec = (0.0, 0.0, 1.0)
    for _ in range(_PROJECTIONS):
        earlier = on_second
        sdf = first(on_second)
        on_first = add(on_second, sdf[1:], -max(sdf[0], 0.0))
        sdf = second(on_first)
        on_second, normal = add(on_first, sdf[1:], -max(sdf[0], 0.0)), sdf[1:]
        if math.dist(earlier, on_second) < _SETTLED:
            break
    return NarrowPassage(
        math.dist(on_first, on_second), names, add(on_first, subtract(on_second, on_first), 0.5), normal
    )
