"""Random arenas that are awkward on purpose: corners, slots, thin sheets and clutter, or tilted and round things."""

import math
from random import Random

from srlf_cli.arena.schema import Arena


def _box(center, size, yaw_deg=0.0):
    return {"shape": "box", "center": center, "size": size, "yaw_deg": yaw_deg}


def _spot(random, room):
    return (random.uniform(-0.4, 0.4) * room[0], random.uniform(-0.4, 0.4) * room[1])


def corner(random, room):
    """Two panels that meet at 20 to 120 degrees."""
    x, y = _spot(random, room)
    first, length = random.uniform(0, 360), random.uniform(0.8, 1.8)
    panels = []
    for yaw in (first, first + random.uniform(20, 120)):
        middle = (x + length / 2 * math.cos(math.radians(yaw)), y + length / 2 * math.sin(math.radians(yaw)))
        panels.append(_box((*middle, room[2] / 2), (length, 0.05, room[2]), yaw))
    return panels


def slot(random, room):
    """Two parallel panels 0.2 to 1 m apart, upright or lying flat."""
    x, y = _spot(random, room)
    yaw, half = random.uniform(0, 180), random.uniform(0.2, 1.0) / 2 + 0.05
    length = random.uniform(0.5, 1.8)
    if random.random() < 0.25:
        return [_box((x, y, room[2] / 2 + side * half), (length, 0.8, 0.1), yaw) for side in (-1, 1)]
    across = (-half * math.sin(math.radians(yaw)), half * math.cos(math.radians(yaw)))
    centers = [(x + side * across[0], y + side * across[1], room[2] / 2) for side in (-1, 1)]
    return [_box(center, (length, 0.1, room[2]), yaw) for center in centers]


def sheets(random, room):
    """Upright and flat sheets 2 mm thick."""

    def size():
        wide, high = random.uniform(0.4, 1.6), random.uniform(0.4, 1.5)
        return (wide, high, 0.002) if random.random() < 0.3 else (wide, 0.002, high)

    heights = [random.uniform(0.3, 0.7) * room[2] for _ in range(random.randint(1, 3))]
    return [_box((*_spot(random, room), height), size(), random.uniform(0, 180)) for height in heights]


def clutter(random, room):
    """6 to 16 spheres, poles and boxes."""
    obstacles = []
    for _ in range(random.randint(6, 16)):
        center = (*_spot(random, room), random.uniform(0.15, 0.85) * room[2])
        sphere = {"shape": "sphere", "center": center, "radius": random.uniform(0.02, 0.25)}
        pole = {"shape": "cylinder", "center": center, "radius": random.uniform(0.01, 0.1), "height": room[2]}
        box = _box(center, [random.uniform(0.1, 0.6) for _ in range(3)], random.uniform(0, 90))
        obstacles.append(random.choice([sphere, pole, box]))
    return obstacles


def ramps(random, room):
    """One or two boards across most of the room, 3 to 40 degrees from level, that close in on its floor or ceiling."""

    def board():
        center = (*_spot(random, room), random.choice([0.15, 0.5, 0.85]) * room[2])
        size = (random.uniform(0.5, 1) * room[0], random.uniform(0.4, 1) * room[1], random.choice([0.002, 0.1]))
        return _box(center, size, random.uniform(0, 360)) | {"pitch_deg": random.uniform(3, 40)}

    return [board() for _ in range(random.randint(1, 2))]


def groove(random, room):
    """Two panels, each up to 40 degrees from upright, that close in on each other above or below."""
    (x, y), yaw, half = _spot(random, room), random.uniform(0, 180), random.uniform(0.25, 0.6)
    across, sign = (half * math.cos(math.radians(yaw)), half * math.sin(math.radians(yaw))), random.choice([-1, 1])
    return [
        _box((x + side * across[0], y + side * across[1], room[2] / 2), (0.05, random.uniform(1, 2), room[2]), yaw)
        | {"pitch_deg": sign * side * 40 * random.random() ** 2}
        for side in (-1, 1)
    ]


def boulders(random, room):
    """Two to four large balls and lying drums, which curve towards the floor, the ceiling and each other."""

    def boulder():
        center, radius = (*_spot(random, room), random.uniform(0.2, 0.8) * room[2]), random.uniform(0.2, 0.7)
        drum = {"shape": "cylinder", "height": random.uniform(1, 2.5), "pitch_deg": random.uniform(60, 90)}
        shape = random.choice([{"shape": "sphere"}, drum | {"yaw_deg": random.uniform(0, 180)}])
        return shape | {"center": center, "radius": radius}

    return [boulder() for _ in range(random.randint(2, 4))]


def jumble(random, room):
    """4 to 8 gates, rods and boxes at any tilt."""

    def thing():
        center = (*_spot(random, room), random.uniform(0.2, 0.8) * room[2])
        turned = {"center": center} | {key: random.uniform(-90, 90) for key in ("roll_deg", "pitch_deg", "yaw_deg")}
        gate = turned | {"shape": "gate", "opening": (random.uniform(0.3, 1), random.uniform(0.3, 1))}
        box = turned | {"shape": "box", "size": [random.uniform(0.1, 1) for _ in range(3)]}
        rod = {"shape": "capsule", "ends": (center, (*_spot(random, room), 0)), "radius": random.uniform(0.01, 0.1)}
        return random.choice([gate, box, rod])

    return [thing() for _ in range(random.randint(4, 8))]


KINDS = (corner, slot, sheets, clutter)
TILTED = (ramps, groove, boulders, jumble)


def random_arena(seed, kinds=KINDS):
    """The arena and the name of its kind. `drone` and `safety` keep their defaults."""
    random = Random(f"room {seed}")
    room = (random.uniform(3, 6), random.uniform(2.5, 5), random.uniform(1.6, 3))
    kind = kinds[seed % len(kinds)]
    points = [(*_spot(random, room), random.uniform(0.35, 0.7) * room[2]) for _ in range(3)]
    arena = {
        "bounds": {"min": (-room[0] / 2, -room[1] / 2, 0), "max": (room[0] / 2, room[1] / 2, room[2])},
        "reference": {"type": "waypoints", "points": points, "speed": 0.4},
        "obstacles": kind(random, room),
    }
    return Arena.model_validate(arena), kind.__name__
