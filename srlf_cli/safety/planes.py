"""Choosing the plane that stands in for a convex solid."""

from collections.abc import Iterator, Sequence
from typing import Final

from srlf_cli.arena.room import Mover, Room
from srlf_cli.arena.shapes import Probe, Shape
from srlf_cli.arena.vectors import Vec, subtract
from srlf_cli.safety.envelope import Envelope
from srlf_cli.safety.equations import Standoff

ROUNDEST: Final = 0.15  # m; about the radius of the roundest part of a solid that is worth a second look
SQUEEZE: Final = 0.02  # m by which the two planes of a gap may overlap in their standoffs, as curved sides make them

_NEAR: Final = 0.3  # m beyond the largest standoff; further out the choice makes no difference to a command


def roomiest_plane(shape: Shape, x: float, y: float, z: float, envelope: Envelope) -> Probe:
    return roomiest(shape, x, y, z, envelope.standoff, envelope.keep)


def roomiest(shape: Shape, x: float, y: float, z: float, standoff: Standoff, keep: float) -> Probe:
    """The point's distance from a tangent plane of the solid, and that plane's normal.

    Any tangent plane has the whole solid behind it, so any is safe. The standoff is largest on a diagonal, so a plane
    turned towards an axis can leave more room than the nearest one. The best lies where the box of positions that the
    disturbance can reach would first touch the solid.
    """
    nearest = distance, out_x, out_y, out_z = shape.probe(x, y, z)
    if not keep < distance < keep + standoff.largest + _NEAR:
        return nearest
    lever, wide, high = distance + min(shape.reach, ROUNDEST), standoff.horizontal, standoff.vertical
    shift_x = min(max(lever * out_x, -wide), wide)
    shift_y = min(max(lever * out_y, -wide), wide)
    shift_z = min(max(lever * out_z, -high), high)
    shifted, turned_x, turned_y, turned_z = shape.probe(x - shift_x, y - shift_y, z - shift_z)
    turned = shifted + turned_x * shift_x + turned_y * shift_y + turned_z * shift_z
    roomier = turned - standoff.at(turned_x, turned_y, turned_z) > distance - standoff.at(out_x, out_y, out_z)
    return (turned, turned_x, turned_y, turned_z) if roomier and turned > keep else nearest


def planes_near(
    room: Room, envelope: Envelope, point: Vec, within: float, movers: Sequence[Mover] = ()
) -> Iterator[Probe]:
    """The roomiest plane of every obstacle that could lie less than `within` beyond its standoff."""
    reach = envelope.keep + envelope.standoff.largest + within
    for bound, index in zip(*room.neighbours(point), strict=True):
        if bound > reach:
            break
        solid = room.static[index]
        yield roomiest_plane(solid.shape, *subtract(point, solid.center), envelope)
    for mover in movers:
        probe = roomiest_plane(room.solids[mover.obstacle].shape, *subtract(point, mover.center), envelope)
        yield (probe[0] - mover.growth, *probe[1:])
