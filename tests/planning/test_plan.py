"""The detour and the routes."""

from itertools import pairwise

import numpy as np
import pytest

from benchmarks.judge import clearances, fly_and_judge
from srlf_cli.arena.room import MovingObstacle
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.policy.loaded import load_policy
from tests.support.rooms import box, cylinder, hover, line, plan_with, sphere

ACROSS = line((-1.5, 0, 1), (1.5, 0, 1))
CIRCLE = {"type": "circle", "center": (0, 0, 1), "radius": 1, "period": 20}
IN_THE_WAY = {
    "sphere met head-on": ([sphere((0, 0, 1), 0.2)], ACROSS),
    "pole": ([cylinder((0, 0, 1), 0.05, 2)], ACROSS),
    "flat face": ([box((0, 0, 1), (0.3, 1.2, 2))], ACROSS),
    "thin sheet, fast": ([box((0, 0, 1), (0.002, 0.6, 0.6))], line((-1.5, 0, 1), (1.5, 0, 1), 0.7)),
    "doorway off to one side": ([box((0, -0.8, 1), (0.1, 2.4, 2)), box((0, 1.55, 1), (0.1, 0.9, 2))], ACROSS),
    "cup": ([box((0.3, 0, 1), (0.1, 1, 2)), box((0, 0.5, 1), (0.7, 0.1, 2)), box((0, -0.5, 1), (0.7, 0.1, 2))], ACROSS),
    "two in a row on a lap": ([sphere((0, 1, 1)), sphere((-0.45, 0.9, 1))], CIRCLE),
    "just before a lap's end": ([sphere((0.9, -0.45, 1))], CIRCLE),
    "on a waypoint": ([sphere((0, 1, 1))], {**ACROSS, "points": [(-1, 0, 1), (0, 1, 1), (1, 0, 1)]}),
}


def along(corners):
    return np.vstack([np.linspace(a, b, 200) for a, b in pairwise(corners)])


@pytest.mark.slow
@pytest.mark.parametrize("case", IN_THE_WAY)
def test_the_detour_is_clear_and_smooth_and_can_be_flown(case):
    obstacles, reference = IN_THE_WAY[case]
    plan = plan_with(*obstacles, reference=reference)
    times = np.arange(0, plan.target.span + 1, 0.02)
    path = plan.target.positions(times)
    assert clearances(plan.room.arena, plan.reference.positions(times), True).min() < 0
    assert clearances(plan.room.arena, path, True).min() >= 0.03
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() / 0.02 < 1.0

    records, _, flown = fly_and_judge(plan, load_policy("sppof.onnx"), FlightSettings(disturbance="uniform"))
    last = [record for record in records if record.phase == "track"][-1]
    assert records[-1].outcome == "completed"
    assert flown.min() >= 0.03
    assert np.linalg.norm(np.subtract((last.x, last.y, last.z), (last.target_x, last.target_y, last.target_z))) < 0.2


def test_the_detour_leaves_the_rest_of_the_reference_alone():
    plan = plan_with(sphere((-1, 0, 1)), reference=CIRCLE)
    times = np.arange(0, 4, 0.1)
    assert plan.target.positions(times) == pytest.approx(plan.reference.positions(times), abs=0.005)


def test_a_lap_that_hugs_a_pole_is_widened_all_round():
    plan = plan_with(cylinder((0, 0, 1), 0.15, 2), reference=CIRCLE | {"radius": 0.3})
    times = np.arange(0, 20, 0.1)
    path = plan.target.positions(times)
    assert np.linalg.norm(path - plan.reference.positions(times), axis=1).max() < plan.passable_width / 2 - 0.15
    assert np.hypot(path[:, 0], path[:, 1]).min() > 0.35


def test_a_clear_reference_gets_no_detour():
    plan = plan_with(sphere((0, 0, 1)), reference=CIRCLE)
    assert plan.target is plan.reference


def test_a_route_finds_a_75_cm_doorway_and_none_through_a_wall():
    plan = plan_with(box((0, -0.875, 1), (0.1, 2.25, 2)), box((0, 1.5, 1), (0.1, 1, 2)))
    route = plan.route((-1, -1, 1), (1, -1, 1))
    assert (route[0], route[-1]) == ((-1, -1, 1), (1, -1, 1))
    assert clearances(plan.room.arena, along(route), True).min() > 0.1
    assert plan_with(box((0, 0, 1), (0.002, 4, 2))).route((-1, -1, 1), (1, -1, 1)) is None


def test_it_takes_off_and_lands_beside_a_table_under_the_hover_point():
    plan = plan_with(box((0, 0, 0.25), (1, 1, 0.5)), reference=hover((0, 0, 1)))
    records, points, flown = fly_and_judge(plan, load_policy("sppof.onnx"), FlightSettings(duration=1))
    assert records[-1].outcome == "completed"
    assert flown.min() >= 0.03
    assert points[-1, 2] < 0.05
    assert plan.takeoff_point((0, 0, 0)) is None


def test_a_landing_avoids_a_moving_obstacle_that_stands_below():
    plan = plan_with(sphere((1, 1, 1), 0.2, body="cart", max_speed=0.3))
    assert plan.landing_route((0, 0, 1)) == [(0, 0, 1)]
    spot = plan.landing_route((0, 0, 1), [MovingObstacle(0, (0, 0, 0.2))])[-1]
    assert np.hypot(spot[0], spot[1]) > 0.2 + 0.095 + 0.1
