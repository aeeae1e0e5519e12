"""The convex shapes that an arena's obstacles stand for."""

import math

from srlf_cli.arena.schema import Box, Capsule, Cylinder, Gate, ObstacleSpec, Sphere, Turned
from srlf_cli.geometry.shapes import Axes, BoxShape, CapsuleShape, CylinderShape, Shape, SphereShape, TiltedShape
from srlf_cli.geometry.vectors import Vec, add, scale, subtract


def axes_of(spec: Turned) -> Axes:
    yaw, pitch, roll = math.radians(spec.yaw_deg), math.radians(spec.pitch_deg), math.radians(spec.roll_deg)
    ahead, left, up = (math.cos(yaw), math.sin(yaw), 0.0), (-math.sin(yaw), math.cos(yaw), 0.0), (0.0, 0.0, 1.0)
    ahead, up = _turned_pair(ahead, up, -pitch)
    left, up = _turned_pair(left, up, roll)
    return ahead, left, up


def build_shape(spec: ObstacleSpec) -> Shape:
    """The obstacle as one convex solid, which closes a gate."""
    if isinstance(spec, Sphere):
        return SphereShape(spec.radius)
    if isinstance(spec, Capsule):
        return CapsuleShape(subtract(spec.ends[1], spec.center), spec.radius)
    if isinstance(spec, Gate):
        width, height = spec.opening
        return build_shape(_box_turned_like(spec, spec.center, width + 2 * spec.bar, height + 2 * spec.bar))
    if spec.pitch_deg or spec.roll_deg:
        upright = spec.model_copy(update={"yaw_deg": 0.0, "pitch_deg": 0.0, "roll_deg": 0.0})
        return TiltedShape(build_shape(upright), axes_of(spec))
    if isinstance(spec, Cylinder):
        return CylinderShape(spec.radius, spec.height)
    return BoxShape(spec.size, math.radians(spec.yaw_deg))


def gate_bars(gate: Gate) -> list[Box]:
    """Top, bottom, left and right. Each runs the frame's whole length, so that no seam lies on its surface."""
    (_, left, up), (width, height), bar = axes_of(gate), gate.opening, gate.bar
    level = [(add(gate.center, up, side * (height + bar) / 2), width + 2 * bar, bar) for side in (1, -1)]
    upright = [(add(gate.center, left, side * (width + bar) / 2), bar, height + 2 * bar) for side in (1, -1)]
    return [_box_turned_like(gate, *part) for part in level + upright]


def _box_turned_like(gate: Gate, center: Vec, width: float, height: float) -> Box:
    size = (gate.depth or gate.bar, width, height)
    return Box.model_construct(
        center=center, size=size, yaw_deg=gate.yaw_deg, pitch_deg=gate.pitch_deg, roll_deg=gate.roll_deg
    )


def _turned_pair(first: Vec, second: Vec, angle: float) -> tuple[Vec, Vec]:
    """Both turned in their plane, the first towards the second."""
    cos, sin = math.cos(angle), math.sin(angle)
    return add(scale(first, cos), second, sin), add(scale(second, cos), first, -sin)
