"""Arenas with a goal or a course."""

from tests.support.rooms import BOUNDS, cylinder, gate

GOAL = {
    "bounds": BOUNDS,
    "drone": {"start": (-0.9, -0.1)},
    "reference": {"type": "goal", "position": (0.9, 0, 1)},
    "obstacles": [cylinder((0, 0, 1), 0.05, 2, name="pole")],
}
COURSE = {
    "bounds": BOUNDS,
    "drone": {"start": (-1.5, -0.8)},
    "safety": {"disturbance": 0.5},
    "reference": {"type": "course", "gates": ["first", "second"], "timeout": 25},
    "obstacles": [
        gate((-0.5, -0.8, 1), (0.6, 0.6), name="first"),
        gate((0.8, 0.6, 1.2), (0.6, 0.6), name="second", yaw_deg=90),
    ],
}
