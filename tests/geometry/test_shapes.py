import math

import numpy as np
import pytest

from benchmarks.judge import clearances, distance_to
from benchmarks.random_rooms import random_arena
from srlf_cli.arena.room import MovingObstacle, Room
from tests.support.rooms import box, capsule, cylinder, gate, line, room_with, sphere

SOLIDS = [sphere((0.2, 0, 1), 0.3), cylinder((0, 0.1, 1), 0.3, 0.8), box((0, 0, 0.9), (1, 0.4, 0.6), yaw_deg=30)]
TILT = {"yaw_deg": 40, "pitch_deg": -25, "roll_deg": 70}
SOLIDS += [cylinder((0, 0.1, 1), 0.3, 0.8, **TILT), box((0, 0, 0.9), (1, 0.4, 0.6), **TILT)]
SOLIDS += [capsule((-0.3, 0.2, 0.6), (0.4, -0.1, 1.3), 0.2), capsule((0, 0, 1), (0, 0, 1), 0.3)]
POINTS = np.random.default_rng(0).uniform((-0.8, -0.8, 0.2), (0.8, 0.8, 1.8), (400, 3))


@pytest.mark.parametrize("spec", SOLIDS, ids=lambda spec: spec["shape"])
def test_distances_agree_with_independent_geometry(spec):
    room = room_with(spec)
    _, center, shape = room.static[0]
    expected = distance_to(room.arena.obstacles[0], POINTS)
    one_by_one = np.array([shape.signed_distance(*point)[0] for point in POINTS - center])
    assert 0 < (expected < 0).sum() < len(POINTS)
    assert ((one_by_one < 0) == (expected < 0)).all()
    assert one_by_one[expected > 0] == pytest.approx(expected[expected > 0])
    assert shape.distances(POINTS - center) == pytest.approx(one_by_one)
    assert np.linalg.norm((POINTS - center)[expected < 0], axis=1).max() <= shape.reach


@pytest.mark.parametrize("spec", SOLIDS, ids=lambda spec: spec["shape"])
def test_the_normal_is_the_gradient_of_the_distance(spec):
    _, center, shape = room_with(spec).static[0]
    for point in POINTS - center:
        gradient = (shape.distances(point + 1e-7 * np.eye(3)) - shape.distances(point - 1e-7 * np.eye(3))) / 2e-7
        assert shape.signed_distance(*point)[1:] == pytest.approx(gradient, abs=1e-5)
    assert math.hypot(*shape.signed_distance(0.0, 0.0, 0.0)[1:]) == pytest.approx(1)


def test_a_box_turns_anticlockwise_with_its_yaw():
    room = room_with(box((0, 0, 1), (2, 0.1, 0.1), yaw_deg=45))
    assert room.nearest((0.5, 0.5, 1))[0] < 0
    assert room.nearest((0.5, -0.5, 1))[0] == pytest.approx(math.sqrt(0.5) - 0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_neighbour_cache_misses_nothing(seed):
    arena, _ = random_arena(seed)
    points = np.random.default_rng(seed).uniform(arena.bounds.min, arena.bounds.max, (500, 3))
    expected, room = clearances(arena, points, True), Room(arena)
    found = np.array([room.clearance(tuple(point))[0] for point in points.tolist()])
    outside = expected > -arena.drone.radius
    assert found[outside] == pytest.approx(expected[outside])


def test_the_floor_counts_only_when_asked():
    room = room_with()
    assert room.clearance((0, 0, 0.1)) == (pytest.approx(0.03), "floor")
    assert room.clearance((0, 0, 0.1), floor=False) == (pytest.approx(1.83), "ceiling")


def test_a_moving_obstacle_is_where_its_script_or_its_caller_puts_it():
    room = room_with(sphere((1, 1, 1), max_speed=1, motion=line((5, 5, 5), (4, 5, 5), 0.5), motion_start=2))
    assert room.scripted_obstacle(0, 1.9) == MovingObstacle(0, (1, 1, 1))
    assert room.scripted_obstacle(0, 3.2).velocity == pytest.approx((-0.5, 0, 0))
    assert room.scripted_obstacle(0, 60).center == pytest.approx((0, 1, 1))
    assert room.nearest((0, 0, 1), [MovingObstacle(0, (0.5, 0, 1), growth=0.1)])[:2] == (pytest.approx(0.3), "sphere 1")


def test_pitch_dips_the_front_and_roll_lifts_the_left():
    assert room_with(box((0, 0, 1), (2, 0.1, 0.1), pitch_deg=45)).nearest((0.5, 0, 0.5))[0] < 0
    assert room_with(box((0, 0, 1), (0.1, 2, 0.1), roll_deg=45)).nearest((0, 0.5, 1.5))[0] < 0


@pytest.mark.parametrize("turn", [{}, {"yaw_deg": 90, "depth": 0.3}, TILT], ids=["plain", "deep", "tilted"])
def test_a_gates_bars_agree_with_independent_geometry(turn):
    room = room_with(gate((0, 0, 1), (0.5, 0.3), bar=0.2, **turn))
    expected = distance_to(room.arena.obstacles[0], POINTS)
    found = np.min([solid.shape.distances(POINTS - solid.center) for solid in room.static], axis=0)
    assert (expected < 0).any()
    assert np.maximum(found, 0) == pytest.approx(np.maximum(expected, 0))
    assert room.nearest((0, 0, 1))[:2] == (pytest.approx(0.15), "gate 1")


def test_a_gate_is_flown_along_x_and_closed_if_it_moves():
    assert room_with(gate((0, 0, 1), (0.5, 0.3))).nearest((0, 0.27, 1))[0] < 0
    room = room_with(gate((0, 0, 1), body="hoop", max_speed=0.5))
    assert room.nearest((0, 0, 1), room.scripted_obstacles(0))[0] < 0


def test_a_drone_stands_on_the_highest_level_top_or_the_one_that_its_height_picks():
    shelves = [box((1, 0, height), (0.6, 0.6, 0.02), name=f"at {height}") for height in (0.4, 1.2, 1.9)]
    room = room_with(*shelves, sphere((0, 0, 1), 0.3), box((-1, 0, 0.3), (0.6, 0.6, 0.1), pitch_deg=20))
    assert room.surface_under((1, 0))[:2] == ("at 1.2", pytest.approx(1.21))
    assert [room.surface_under((1, 0, z)).name for z in (0, 0.4, 0.44, 1.2)] == ["floor", "at 0.4", "at 0.4", "at 1.2"]
    assert {room.surface_under(spot).name for spot in ((0, 0), (-1, 0), (1.35, 0))} == {"floor"}


def test_a_stand_is_left_out_with_the_floor_but_only_from_above():
    room = room_with(box((0, 0, 0.35), (1, 1, 0.7), name="table"))
    surface = room.surface_under((0, 0))
    for point, name in (((0, 0, 0.73), "ceiling"), ((0.55, 0, 0.73), "table"), ((0, 0, 0.6), "table")):
        assert room.nearest(point, floor=False, surface=surface)[1] == name
        judged = clearances(room.arena, np.array([point], dtype=float), False, start=(0, 0, 0.73))[0]
        assert (judged > 1) == (name == "ceiling")
    assert room.nearest((0, 0, 0.73), surface=surface)[1] == "table"
