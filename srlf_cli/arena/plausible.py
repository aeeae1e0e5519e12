"""Catching an arena written in the wrong unit.

An obstacle at [1000, 0, 1000] is valid geometry, but the real one stands at [1, 0, 1] and the filter would not know.
"""

import math
from collections.abc import Iterator, Sequence

from srlf_cli.arena.schema import Arena, Bounds
from srlf_cli.files.document import Place
from srlf_cli.files.fields import Section

LONGEST_ROOM = 100.0  # m

_LEAST_SLACK = 10.0  # m by which a size may exceed the room's, or a position lie outside it
_POSITION_KEYS = ("center", "position", "start")
_POSITION_LISTS = ("points", "ends")
_SIZE_KEYS = ("radius", "height", "size", "amplitude", "opening", "bar", "depth")
_SPEED_KEYS = ("speed", "max_speed")
_FASTEST = 30.0  # m/s
_WIDEST_DRONE = 1.0  # m
_WIDEST_MARGIN = 2.0  # m
_HEAVIEST_DRONE = 5.0  # kg

Problems = Iterator[tuple[Place, str]]


def implausible_values(arena: Arena) -> Problems:
    bounds = arena.bounds
    side = max(high - low for low, high in zip(bounds.min, bounds.max, strict=True))
    yield from _over(("bounds",), side, LONGEST_ROOM, "a side of ")
    yield from _over(("safety", "margin"), arena.safety.margin, _WIDEST_MARGIN)
    yield from _over(("drone", "radius"), arena.drone.radius, _WIDEST_DRONE)
    if arena.drone.mass > _HEAVIEST_DRONE:
        yield ("drone", "mass"), f"{arena.drone.mass:g} looks like grams. Give kilograms: {arena.drone.mass / 1000:g}."
    for place, section in _sections(arena):
        for key, value in section:
            if value is not None and (*place, key) != ("drone", "radius"):
                yield from _value_problems((*place, key), value, bounds)


def stray_position(position: Sequence[float], bounds: Bounds) -> str | None:
    """What is wrong with a position far outside the room, if it is. A motion may be written about the origin."""
    beyond = max(max(low - at, at - high) for at, low, high in zip(position, bounds.min, bounds.max, strict=False))
    if min(beyond, math.hypot(*position)) <= _LEAST_SLACK:
        return None
    written, metres = (", ".join(f"{at / divisor:g}" for at in position) for divisor in (1, 1000))
    return f"[{written}] is {beyond:g} m outside the bounds and looks like millimetres. Give metres: [{metres}]."


def _sections(arena: Arena) -> Iterator[tuple[Place, Section]]:
    yield ("drone",), arena.drone
    yield ("safety",), arena.safety
    if arena.reference:
        yield ("reference",), arena.reference
    for index, obstacle in enumerate(arena.obstacles):
        yield ("obstacles", index), obstacle
        if obstacle.motion:
            yield ("obstacles", index, "motion"), obstacle.motion


def _value_problems(place: Place, value: object, bounds: Bounds) -> Problems:
    key = place[-1]
    if key in _SPEED_KEYS and isinstance(value, float) and value > _FASTEST:
        yield place, f"{value:g} looks like millimetres a second. Give metres a second: {value / 1000:g}."
    elif key in _SIZE_KEYS and isinstance(value, float | tuple):
        largest = max(value) if isinstance(value, tuple) else value
        yield from _over(place, largest, math.dist(bounds.min, bounds.max) + _LEAST_SLACK)
    elif key in (*_POSITION_KEYS, *_POSITION_LISTS) and isinstance(value, tuple):
        for index, position in enumerate(value if key in _POSITION_LISTS else [value]):
            if problem := stray_position(position, bounds):
                yield (*place, index) if key in _POSITION_LISTS else place, problem


def _over(place: Place, length: float, limit: float, what: str = "") -> Problems:
    if length > limit:
        advice = f"Give metres: {length:g} mm is {length / 1000:g}."
        yield place, f"{what}{length:g} is over {limit:.3g} m and looks like millimetres or centimetres. {advice}"
