"""Clearance along a flight's true path, by geometry that shares no code with the filter's."""

import numpy as np
from scipy.spatial.transform import Rotation

from srlf_cli.sim.simulate import build_world, simulate_in

_LEG_LENGTH = 0.06  # m below its centre within which a drone has what it stands on


def _in_own_frame(obstacle, points):
    angles = [getattr(obstacle, key, 0.0) for key in ("roll_deg", "pitch_deg", "yaw_deg")]
    return Rotation.from_euler("xyz", angles, degrees=True).apply(points - obstacle.center, inverse=True)


def _nearest_on_frame(gate, local):
    """The nearest point of the whole slab, moved out to the nearer rim if it lies in the hole."""
    hole = np.array(gate.opening) / 2
    outer = np.array([(gate.depth or gate.bar) / 2, *(hole + gate.bar)])
    closest = np.clip(local, -outer, outer)
    to_rim = hole - np.abs(closest[:, 1:])
    rows = np.flatnonzero((to_rim > 0).all(axis=1))
    side = to_rim[rows].argmin(axis=1)
    closest[rows, side + 1] = np.copysign(hole[side], closest[rows, side + 1])
    return closest


def _nearest_on_rod(capsule, local):
    first, second = np.array(capsule.ends) - capsule.center
    rod = second - first
    on_axis = first + np.clip((local - first) @ rod / max(rod @ rod, 1e-30), 0, 1)[:, None] * rod
    return on_axis + _within_radius(local - on_axis, capsule.radius)


def _within_radius(vectors, radius):
    return vectors * (radius / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), radius))


def distance_to(obstacle, points):
    """From each point to the nearest point of the solid; a token negative distance inside it."""
    local = _in_own_frame(obstacle, points)
    if obstacle.shape == "box":
        closest = np.clip(local, -np.array(obstacle.size) / 2, np.array(obstacle.size) / 2)
    elif obstacle.shape == "gate":
        closest = _nearest_on_frame(obstacle, local)
    elif obstacle.shape == "capsule":
        closest = _nearest_on_rod(obstacle, local)
    elif obstacle.shape == "cylinder":
        heights = np.clip(local[:, 2], -obstacle.height / 2, obstacle.height / 2)
        closest = np.column_stack([_within_radius(local[:, :2], obstacle.radius), heights])
    else:
        closest = _within_radius(local, obstacle.radius)
    distances = np.linalg.norm(local - closest, axis=1)
    return np.where(distances > 1e-12, distances, -1e-6)


def crossings(gate, points):
    """Where a dense path crosses the gate's plane inside its hole, as distances across and up from the middle."""
    local = _in_own_frame(gate, points)
    at_plane = local[1:][(local[1:, 0] > 0) != (local[:-1, 0] > 0), 1:]
    return at_plane[(np.abs(at_plane) < np.array(gate.opening) / 2).all(axis=1)]


def goes_through(gate, points):
    return len(crossings(gate, points)) > 0


def _over_its_stand(obstacle, points, start):
    """The points straight above the obstacle, if the drone started on top of it."""
    legs = distance_to(obstacle, np.linspace(start, np.subtract(start, (0.0, 0.0, _LEG_LENGTH)), 60))
    if legs[0] < 0 or legs.min() > 1e-3:
        return np.zeros(len(points), dtype=bool)
    at_middle = np.column_stack([points[:, :2], np.full(len(points), obstacle.center[2])])
    return (distance_to(obstacle, at_middle) < 0) & (points[:, 2] >= start[2] - 1e-3)


def clearances(arena, points, floor_counts, start=None):
    """Static obstacles and walls. A table that the drone stood on at `start` counts as the floor does, from above."""
    above, below = points - arena.bounds.min, np.array(arena.bounds.max) - points
    above[:, 2] = np.where(floor_counts, above[:, 2], np.inf)
    solids = []
    for obstacle in arena.obstacles:
        if not obstacle.moves:
            is_floor = start is not None and _over_its_stand(obstacle, points, start)
            solids.append(np.where(is_floor & ~np.asarray(floor_counts), np.inf, distance_to(obstacle, points)))
    return np.column_stack([above, below, *solids]).min(axis=1) - arena.drone.radius


def fly_and_judge(plan, policy, settings, airframe=None, delay=None, disturbance=None):
    """The records, and the true positions and clearances at every 10 ms step. The floor counts while tracking."""
    world = build_world(plan, settings, airframe, delay)
    world.disturbance = disturbance or world.disturbance
    return judge_in(world, plan, policy, settings)


def judge_in(world, plan, policy, settings):
    """As `fly_and_judge`, in a world that the caller has built."""
    path, start = [], world.aircraft.position
    world.after_step = lambda: path.append((world.flight_time, *world.aircraft.position))
    records = simulate_in(world, plan, policy, settings)
    times, points = np.array(path)[:, 0], np.array(path)[:, 1:]
    tracking = [record.t for record in records if record.phase == "track"] or [np.inf]
    floor_counts = (times >= tracking[0]) & (times <= tracking[-1])
    return records, points, clearances(plan.room.arena, points, floor_counts, start)
