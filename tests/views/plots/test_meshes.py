import math

import numpy as np
import pytest

from srlf_cli.arena.schema import Arena, Bounds, Box, Cylinder, Sphere
from srlf_cli.views.plots.meshes import bodies, outline, triangles

CENTER = (1.0, -0.5, 1.0)


@pytest.mark.parametrize(
    ("obstacle", "surface", "shadow"),
    [
        (Sphere(center=CENTER, radius=0.5), math.pi, math.pi / 4),
        (Cylinder(center=CENTER, radius=0.5, height=2), 2.5 * math.pi, math.pi / 4),
        (Box(center=CENTER, size=(1, 2, 3), yaw_deg=30), 22, 2),
        (Box(center=CENTER, size=(1, 0.001, 2)), 4, 0.001),
    ],
)
def test_the_mesh_and_the_outline_have_the_size_of_the_solid(obstacle, surface, shadow):
    arena = Arena(bounds=Bounds(min=(-3, -3, -3), max=(3, 3, 3)), obstacles=(obstacle,))
    (body,) = bodies([arena, arena])
    a, b, c = body.vertices[triangles(body.vertices)].swapaxes(0, 1)
    x, y = outline(body.vertices).T
    assert np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2 == pytest.approx(surface, rel=0.02)
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(shadow, rel=0.02)
    assert (body.vertices.min(axis=0) + body.vertices.max(axis=0)) / 2 == pytest.approx(CENTER)
