"""Small arenas for the tests of geometry and safety."""

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.safety.plant import Plant

BOUNDS = {"min": (-2, -2, 0), "max": (2, 2, 2)}


def room_with(*obstacles, **keys):
    return Room(Arena.model_validate({"bounds": BOUNDS, "obstacles": obstacles, **keys}))


def plan_with(*obstacles, **keys):
    return FlightPlan(room_with(*obstacles, **keys), Plant(mass=keys.get("drone", {}).get("mass", 0.033)), detour=True)


def sphere(center, radius=0.1, **keys):
    return {"shape": "sphere", "center": center, "radius": radius, **keys}


def box(center, size, **keys):
    return {"shape": "box", "center": center, "size": size, **keys}


def cylinder(center, radius, height, **keys):
    return {"shape": "cylinder", "center": center, "radius": radius, "height": height, **keys}


def gate(center, opening=(0.6, 0.6), **keys):
    return {"shape": "gate", "center": center, "opening": opening, **keys}


def capsule(first, second, radius=0.01, **keys):
    return {"shape": "capsule", "ends": (first, second), "radius": radius, **keys}


def line(start, end, speed=0.3):
    return {"type": "waypoints", "points": [start, end], "speed": speed}


def hover(position):
    return {"type": "hover", "position": position}
