"""Random arenas whose reference must get past something: gates, slots, and walls with a long way round."""

import math
from random import Random

from srlf_cli.arena.schema import Arena


def _box(center, size, yaw_deg=0.0):
    return {"shape": "box", "center": center, "size": size, "yaw_deg": yaw_deg}


def _ends(random, room):
    return [(side * (room[0] / 2 - 0.6), random.uniform(-0.3, 0.3) * room[1], _level(random, room)) for side in (-1, 1)]


def _level(random, room):
    return random.uniform(0.35, 0.65) * room[2]


def gates(random, room):
    """One to three gates on stands, 0.35 to 0.9 m wide, turned by up to 60 degrees. A waypoint lies in each."""
    count, (start, end) = random.randint(1, 3), _ends(random, room)
    points, obstacles = [], []
    for index in range(count):
        x = start[0] + (end[0] - start[0]) * (index + 1) / (count + 1)
        center, size = (x, random.uniform(-0.2, 0.2) * room[1], _level(random, room)), random.uniform(0.35, 0.9)
        frame = {"opening": (size * random.uniform(1, 1.2), size), "bar": random.uniform(0.02, 0.15), "depth": 0.04}
        tilt = random.uniform(-30, 30) if random.random() < 0.2 else 0.0
        yaw = random.choice([0.0, random.uniform(-60, 60)])
        obstacles.append({"shape": "gate", "center": center, "yaw_deg": yaw, "pitch_deg": tilt, **frame})
        foot = center[2] - size / 2 - frame["bar"]
        if not tilt and foot > 0.05:
            obstacles.append({"shape": "capsule", "ends": ((*center[:2], 0), (*center[:2], foot)), "radius": 0.015})
        points.append(tuple(at + random.uniform(-0.08, 0.08) for at in center))
    return [start, *points, end], obstacles


def slot(random, room):
    """A wall across the room, up to 0.8 m thick and at any angle up to 35 degrees, with one slot of 0.3 to 0.9 m."""
    yaw, width, thickness = random.uniform(-35, 35), random.uniform(0.3, 0.9), random.choice([0.002, 0.1, 0.4, 0.8])
    along = (-math.sin(math.radians(yaw)), math.cos(math.radians(yaw)))
    start, end = _ends(random, room)
    if random.random() < 0.25:
        middle = _level(random, room)
        sheets = [(0, 0, middle + side * (width + room[2]) / 2) for side in (-1, 1)]
        return [start, end], [_box(center, (thickness, 2 * room[1], room[2]), yaw) for center in sheets]
    middle = random.choice([(start[1] + end[1]) / 2, random.uniform(-0.25, 0.25) * room[1]])
    shifts = [middle + side * (width + 2 * room[1]) / 2 for side in (-1, 1)]
    size = (thickness, 2 * room[1], room[2])
    return [start, end], [_box((shift * along[0], shift * along[1], room[2] / 2), size, yaw) for shift in shifts]


def long_detour(random, room):
    """A block of most of the room's width, a cup that opens towards the start, or two walls from opposite sides."""
    passage, high = random.uniform(0.4, 1.3), room[2]
    wide, side = room[1] - passage, random.choice([-1, 1])
    match random.choice(["block", "cup", "zigzag"]):
        case "block":
            obstacles = [_box((0, side * passage / 2, high / 2), (random.uniform(0.2, room[0] - 2.6), wide, high))]
        case "cup":
            wide = room[1] - 2 * min(passage, 0.3 * room[1])
            obstacles = [_box((0.5, 0, high / 2), (0.05, wide, high))]
            obstacles += [_box((0, each * wide / 2, high / 2), (1.0, 0.05, high)) for each in (-1, 1)]
        case _:
            apart = random.uniform(0.3, 0.7)
            obstacles = [
                _box((each * apart, each * side * passage / 2, high / 2), (0.05, wide, high)) for each in (-1, 1)
            ]
    return _ends(random, room), obstacles


KINDS = (gates, slot, long_detour)


def random_course(seed):
    """The arena and the name of its kind. A third are calibrated, and a fifth start from a table."""
    random = Random(f"course {seed}")
    room = (random.uniform(4.5, 7), random.uniform(3, 5), random.uniform(2, 3))
    kind = KINDS[seed % len(KINDS)]
    points, obstacles = kind(random, room)
    drone = {"calibrated": True, "response": 0.9} if random.random() < 1 / 3 else {}
    if random.random() < 0.2:
        height = random.uniform(0.2, 0.4)
        obstacles.append(_box((*points[0][:2], height / 2), (0.6, 0.6, height)))
        drone["start"] = points[0][:2]
    arena = {
        "bounds": {"min": (-room[0] / 2, -room[1] / 2, 0), "max": (room[0] / 2, room[1] / 2, room[2])},
        "drone": drone,
        "safety": {"disturbance": random.choice([0.5, 1.0, 1.0])},
        "reference": {"type": "waypoints", "points": points, "speed": random.uniform(0.3, 0.9)},
        "obstacles": obstacles,
    }
    return Arena.model_validate(arena), kind.__name__
