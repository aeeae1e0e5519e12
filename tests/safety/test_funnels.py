"""Gaps that narrow until the drone does not fit, and those that only seem to."""

import math
import re

import numpy as np
import pytest

from benchmarks.adversary import START
from benchmarks.cases import CASES, aircraft_at
from benchmarks.judge import clearances
from benchmarks.turbulence import MARGIN, duct
from srlf_cli.arena.room import Room
from srlf_cli.arena.vectors import ZERO
from srlf_cli.safety.check import quick_check
from srlf_cli.safety.funnels import funnel_of
from srlf_cli.safety.interface import Status
from srlf_cli.safety.passage import width_needed
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.robust import RobustFilter
from srlf_cli.sim.rig import Rig
from tests.safety.test_arrival import flown
from tests.support.rooms import box, hover, line, plan_with, sphere

AHEAD, UP, DOWN = (0.0, 1.0, 0.0), (0.0, 0.0, 1.0), (0.0, 0.0, -1.0)
LONG_ROOM = {"min": (-5, -2, 0), "max": (5, 2, 3)}


def charged(case, arena, way, start=START, seconds=14):
    """The weakest aircraft at full command, with the wind behind it. Gives its least clearance and last speed."""
    rig = Rig(Room(arena), case.plant, *aircraft_at(arena.drone, (1, 0, 1, 1, 1)), start)
    for tick in range(round(20 * seconds)):
        rig.tick(tuple(5 * min(tick, 1) * part for part in way), wind=way)
    return clearances(arena, np.array(rig.path), True).min(), math.hypot(*rig.aircraft.velocity)


@pytest.mark.parametrize("name", ["brushed", "calibrated", "noisy_stream"])
@pytest.mark.parametrize("floor_share", [0.0, 0.5, 1.0], ids=["roof", "both", "ramp"])
@pytest.mark.parametrize("degrees", [5, 15, 28])
def test_a_charge_stops_where_a_floor_and_a_roof_close_in(name, floor_share, degrees):
    shape = {"closing": math.radians(degrees), "towards": math.pi / 2, "floor_share": floor_share}
    arena = duct(CASES[name], 0.0, [2, 2, degrees / 40, degrees / 40], **shape)
    clearance, speed = charged(CASES[name], arena, AHEAD)
    assert clearance >= MARGIN
    assert speed < 0.15


@pytest.mark.parametrize(("degrees", "way"), [(5, DOWN), (20, DOWN), (-5, UP), (-20, UP)])
def test_a_climb_or_a_descent_stops_where_two_walls_close_in(degrees, way):
    spare = abs(degrees) / 50
    arena = duct(CASES["brushed"], 0.0, [spare, spare, 7, 7], vee=math.radians(degrees))
    clearance, speed = charged(CASES["brushed"], arena, way, seconds=20)
    assert clearance >= MARGIN
    assert speed < 0.15


def test_a_charge_at_3_m_s_stops_under_a_long_roof():
    roof = box((0, 0, 1.5), (26, 6, 0.1), pitch_deg=7)
    keys = {"bounds": {"min": (-14, -3, 0), "max": (14, 3, 4)}, "obstacles": [roof], "safety": {"max_speed": 3}}
    assert charged(CASES["brushed"], CASES["brushed"].arena(keys), (1.0, 0.0, 0.0), (-12, 0, 0.6), 25)[0] >= MARGIN


def test_a_charge_stops_before_the_low_gap_under_a_large_ball():
    arena = CASES["brushed"].arena({"bounds": LONG_ROOM, "obstacles": [sphere((1, 0, 3.25), 3)]})
    assert charged(CASES["brushed"], arena, (1.0, 0.0, 0.0), (-4, 0, 0.5), 8)[0] >= MARGIN


def test_three_planes_make_a_funnel_that_no_two_of_them_do():
    rise = math.radians(10)
    walls = [(side * math.sqrt(0.75), 0.0, -0.5) for side in (-1, 1)]
    ramp = (0.0, -math.sin(rise), math.cos(rise))
    assert abs(funnel_of([walls[0], ramp]).inward[1]) < 0.2
    funnel = funnel_of([*walls, ramp])
    # Along it, all three come nearer equally fast.
    assert np.array([*walls, ramp]) @ funnel.inward == pytest.approx([-funnel.taper / 2] * 3)
    assert funnel.inward[1] > 0.99


@pytest.mark.parametrize("normals", [[UP, DOWN], [UP, AHEAD], [UP, AHEAD, (1.0, 0.0, 0.0)], [UP, DOWN, AHEAD]])
def test_parallel_planes_and_square_corners_make_none(normals):
    assert funnel_of(normals) is None


@pytest.mark.parametrize("degrees", [10, 30, 60])
def test_a_ceiling_over_a_wedge_of_walls_is_no_third_side(degrees):
    half = math.radians(degrees) / 2
    walls = [(side * math.cos(half), -math.sin(half), 0.0) for side in (-1, 1)]
    assert funnel_of(walls).inward == pytest.approx(AHEAD)
    assert funnel_of([*walls, DOWN]) is None


def test_a_charge_into_a_slender_wedge_stops_with_width_to_spare():
    case = CASES["brushed"]
    arena = duct(case, 0.0, [0.4, 0.4, 2, 2], taper=math.radians(8))
    rig = Rig(Room(arena), case.plant, *aircraft_at(arena.drone, (1, 0, 1, 1, 1)), START)
    for tick in range(500):
        rig.tick((0.0, 5.0 * min(tick, 1), 0.0))
    place, envelope = np.array([rig.aircraft.position]), rig.filter.envelope
    walls = (arena.model_copy(update={"obstacles": (wall,)}) for wall in arena.obstacles[:2])
    width = sum(clearances(wall, place, True)[0] + arena.drone.radius for wall in walls)
    assert 0.35 < width - width_needed(envelope, (1.0, 0.0, 0.0)) < 0.5


def roof(low_end):
    """It slopes down along x for 3 m, to that height above the floor."""
    pitch = math.radians(15)
    return box((0, 0, low_end + 1.5 * math.sin(pitch)), (3, 4, 0.002), pitch_deg=15, name="roof")


@pytest.mark.parametrize(("low_end", "status"), [(0.3, Status.ACTIVE), (1.0, Status.PASS)])
def test_a_roof_that_ends_before_it_is_too_low_does_not_brake_the_drone(low_end, status):
    room = plan_with(roof(low_end), bounds=LONG_ROOM).room
    assert RobustFilter(room, Plant()).apply((-1.2, 0, 0.47), (0.45, 0, 0), (1.0, 0, 0)).status is status


def test_a_gap_that_narrows_overhead_holds_back_a_climb_but_not_a_take_off():
    room = Room(duct(CASES["brushed"], 0.0, [0, 0, 2, 2], vee=math.radians(-20)))
    higher, climb = (0.0, 0.0, START[2] + 0.1), (0.0, 0.0, 1.0)
    flying, leaving = (RobustFilter(room, Plant()).apply(higher, ZERO, climb, floor=floor) for floor in (True, False))
    assert flying.acceleration[2] < 0
    assert leaving.acceleration[2] > 0.5


def test_a_path_under_a_roof_that_stays_high_enough_is_accepted_and_flown():
    plan = plan_with(roof(1.1), bounds=LONG_ROOM, reference=line((-2.5, 0, 0.5), (2.5, 0, 0.5), 0.5))
    assert not quick_check(plan).errors
    assert flown(plan, disturbance="uniform")[:, 2].max() < 0.7


def test_a_hover_too_deep_under_a_roof_is_told_where_to_be():
    (finding,) = quick_check(plan_with(roof(0.3), bounds=LONG_ROOM, reference=hover((-1.1, 0, 0.47)))).errors
    assert (finding.code, finding.obstacles) == ("narrowing_gap", ("roof",))
    moved = [float(part) for part in re.search(r"to \[(.*)\]", finding.fix)[1].split(",")]
    plan = plan_with(roof(0.3), bounds=LONG_ROOM, reference=hover(moved))
    assert not quick_check(plan).errors
    assert RobustFilter(plan.room, Plant()).apply(tuple(moved), ZERO, ZERO).acceleration == pytest.approx(
        ZERO, abs=0.05
    )
