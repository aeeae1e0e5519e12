"""The terms that show a policy the room: obstacles, ranges and gates."""

import math
from collections.abc import Iterator, Sequence

from srlf_cli.arena.room import MovingObstacle, Room
from srlf_cli.arena.tasks import GateFrame
from srlf_cli.geometry.rotations import Quaternion, quaternion_of_axes
from srlf_cli.geometry.shapes import Shape
from srlf_cli.geometry.vectors import ZERO, Vec, add, dot, norm, scale, subtract
from srlf_cli.policy.description import FIELD_SIZES, Term
from srlf_cli.policy.view import View

Body = tuple[Vec, Shape, Vec]  # centre, shape and velocity

_RAY_STEPS, _HIT = 30, 1e-4  # m


def obstacles(term: Term, view: View) -> list[float]:
    """Where the room has fewer than `count`, the rest are zeros at a distance of `reach`."""
    scene, numbers = view.scene, list[float]()
    bodies = [] if scene is None else _listed(scene.room, scene.moving) if term.order == "listed" else _near(term, view)
    for center, shape, velocity in bodies[: term.count]:
        distance, x, y, z = shape.signed_distance(*subtract(view.place, center))
        fields: dict[str, Sequence[float]] = {
            "center": view.into(term.frame, subtract(center, view.place)),
            "nearest": view.into(term.frame, scale((x, y, z), -distance)),
            "distance": (distance,),
            "radius": (getattr(shape, "radius", shape.reach),),
            "velocity": view.into(term.frame, velocity),
            "position": center,
        }
        if "top" in term.fields:
            fields["top"] = add(center, (0.0, 0.0, shape.half_extent((0.0, 0.0, 1.0))))
        numbers += [number for name in term.fields for number in fields[name]]
    absent = [term.reach * (name == "distance") for name in term.fields for _ in range(FIELD_SIZES["obstacles"][name])]
    return numbers + absent * (term.count - len(numbers) // len(absent))


def ranges(term: Term, view: View) -> list[float]:
    """From the drone's centre, to walls and obstacles alike."""
    if view.scene is None:
        return [term.reach] * len(term.directions)
    room, place = view.scene.room, view.place
    bodies = [((each.x, each.y, each.z), each.shape, ZERO) for each in room.near.within(*place, term.reach)]
    bodies += _moving(room, view.scene.moving)
    found = []
    for direction in term.directions:
        ray, least = view.out_of(term.frame, scale(direction, 1 / norm(direction))), term.reach
        for wall in room.walls:
            if (approach := -dot(ray, wall.normal)) > 0:
                least = min(least, wall.signed_distance(place)[0] / approach)
        for center, shape, _ in bodies:
            least = _first_hit(shape, subtract(place, center), ray, least)
        found.append(max(least, 0.0))
    return found


def gates(term: Term, view: View) -> list[float]:
    """Past the end of the course its last gate is repeated. Without a course they are zeros."""
    if view.scene is None or not (course := view.scene.gates):
        return [0.0] * term.whole_size(0)
    first = 0 if term.order == "listed" else view.scene.passed
    chosen = (course[min(index, len(course) - 1)] for index in range(first, first + term.count))
    return [number for gate in chosen for name in term.fields for number in _gate_field(name, gate, term, view)]


def _gate_field(name: str, gate: GateFrame, term: Term, view: View) -> Vec | Quaternion | list[float]:
    if name in ("center", "corners"):
        points = [gate.center] if name == "center" else gate.corners()
        return [number for point in points for number in view.into(term.frame, subtract(point, view.place))]
    if name == "normal":
        return view.into(term.frame, gate.axes[0])
    return gate.center if name == "position" else quaternion_of_axes(*gate.axes)


def _moving(room: Room, moving: Sequence[MovingObstacle]) -> Iterator[Body]:
    return ((each.center, room.solids[each.obstacle].shape, each.velocity) for each in moving)


def _listed(room: Room, moving: Sequence[MovingObstacle]) -> list[Body]:
    """In the arena's order, and without its gates."""
    now = {each.obstacle: each for each in moving}
    return [
        (now[index].center, solid.shape, now[index].velocity) if index in now else (solid.center, solid.shape, ZERO)
        for index, solid in enumerate(room.solids)
        if room.arena.obstacles[index].shape != "gate"
    ]


def _near(term: Term, view: View) -> list[Body]:
    """Nearest first. A gate is its four bars."""
    assert view.scene is not None
    room, place = view.scene.room, view.place

    def with_distance(body: Body) -> tuple[float, Body]:
        return body[1].signed_distance(*subtract(place, body[0]))[0], body

    found = [with_distance(body) for body in _moving(room, view.scene.moving)]
    for bound, index in room.near.outwards(*place):
        found.sort(key=lambda each: each[0])
        if len(found) >= term.count and bound > found[term.count - 1][0]:
            break
        found.append(with_distance((room.static[index].center, room.static[index].shape, ZERO)))
    return [body for _, body in sorted(found, key=lambda each: each[0])]


def _first_hit(shape: Shape, start: Vec, ray: Vec, limit: float) -> float:
    """A convex solid lies behind each of its tangent planes, so the ray can skip from one plane to the next."""
    travelled = 0.0
    for _ in range(_RAY_STEPS):
        distance, x, y, z = shape.signed_distance(*add(start, ray, travelled))
        if distance < _HIT:
            break
        approach = -dot(ray, (x, y, z))
        travelled += distance / approach if approach > 0 else math.inf
        if travelled >= limit:
            return limit
    return travelled
