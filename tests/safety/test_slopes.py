"""Surfaces that are neither level nor upright, and gaps that taper."""

import math

import numpy as np
import pytest

from benchmarks.adversary import START
from benchmarks.cases import CASES
from benchmarks.turbulence import duct
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.arena.vectors import ZERO
from srlf_cli.safety.barriers import Constraints
from srlf_cli.safety.check import quick_check
from srlf_cli.safety.envelope import build_envelope
from srlf_cli.safety.equations import Motion
from srlf_cli.safety.interface import Status
from srlf_cli.safety.plan import FlightPlan
from srlf_cli.safety.plant import Plant
from srlf_cli.safety.predictor import Predictor
from srlf_cli.safety.robust import RobustFilter

BRUSHED, BOUNDS = CASES["brushed"], {"min": (-2, -2, 0), "max": (2, 2, 2)}
ENVELOPE = build_envelope(Arena(bounds=BOUNDS), Plant())
MEASURED = {"calibrated": True, "response": 0.9, "delay": 0.03}


def surface_at(degrees, room=0.0, velocity=ZERO, memory=None):
    """Its normal rises by that angle from x, and the drone is `room` beyond its standoff."""
    normal = (math.cos(math.radians(degrees)), 0.0, math.sin(math.radians(degrees)))
    braking = (ENVELOPE.braking, ENVELOPE.descent_braking, ENVELOPE.climb_braking)
    motion = Motion(ENVELOPE.standoff, ENVELOPE.keep, braking, velocity, memory or Predictor(ENVELOPE.tuning), 0.0)
    return motion.surface(ENVELOPE.keep + ENVELOPE.standoff.at(*normal) + room, *normal, 0.0)


@pytest.mark.parametrize("degrees", range(0, 91, 15))
def test_parallel_surfaces_have_parallel_rows(degrees):
    assert surface_at(degrees).row[:3] == pytest.approx(np.negative(surface_at(degrees + 180).row[:3]))


@pytest.mark.parametrize(("degrees", "aim"), [(80, (0, 0, -1)), (-80, (0, 0, 1)), (4, (-1, 0, 0)), (-4, (-1, 0, 0))])
def test_a_gentle_slope_is_left_to_the_lift_and_a_nearly_upright_wall_to_the_lean(degrees, aim):
    assert surface_at(degrees).row[:3] == pytest.approx(aim)


@pytest.mark.parametrize(
    ("keys", "has_slopes"),
    [
        ({"shape": "box", "size": (1, 1, 1), "yaw_deg": 30, "pitch_deg": -90}, False),
        ({"shape": "box", "size": (1, 1, 1), "roll_deg": 5}, True),
        ({"shape": "gate", "opening": (1, 1), "pitch_deg": 20}, True),
        ({"shape": "cylinder", "radius": 0.5, "height": 1}, False),
        ({"shape": "cylinder", "radius": 0.5, "height": 1, "pitch_deg": 90}, True),
        ({"shape": "sphere", "radius": 0.3}, False),
        ({"shape": "sphere", "radius": 0.4}, True),
    ],
)
def test_only_a_long_slope_changes_the_standoffs_and_calibration_then_does_not(keys, has_slopes):
    room = {"bounds": BOUNDS, "obstacles": [keys | {"center": (0, 0, 1)}]}
    standoff, calibrated = (build_envelope(Arena(**room, drone=drone), Plant()).standoff for drone in ({}, MEASURED))
    for normal in ((0.8, 0, 0.6), (0.8, 0, -0.6)):
        assert (standoff.at(*normal) > ENVELOPE.standoff.at(*normal) + 0.02) is has_slopes
        assert (calibrated.at(*normal) == pytest.approx(standoff.at(*normal))) is has_slopes
    assert (standoff.at(1, 0, 0) == ENVELOPE.standoff.at(1, 0, 0)) is not has_slopes


def test_speed_along_a_surface_lets_no_wind_make_room_at_it():
    memory = Predictor(ENVELOPE.tuning)
    memory.wind = (1.0, 0.0, 0.0)
    assert surface_at(-80, -0.05, (0.0, 2.5, 0.0), memory).row[3] <= surface_at(-80, -0.05, ZERO, memory).row[3] < 0


def command_in_a_taper(spare, speed):
    """In a gust across a slot that narrows by 4 degrees along y."""
    safety_filter = RobustFilter(Room(duct(BRUSHED, 0.0, [spare, spare, 1, 1], taper=math.radians(4))), Plant())
    for sideways in (0.0, 0.15, 0.3):
        result = safety_filter.apply(START, (sideways, speed, 0.0), ZERO)
    return result.acceleration


def test_a_gust_across_a_tapering_slot_causes_little_lean_along_it():
    across, along, _ = command_in_a_taper(0.01, 0.0)
    assert across < -1
    assert abs(along) < 0.35


def test_a_drone_that_runs_into_a_tapering_slot_is_braked():
    assert command_in_a_taper(0.01, 1.0)[1] < -1


def test_a_corner_allows_less_speed_than_a_wall_that_faces_the_same_way():
    room = Room(Arena(bounds=BOUNDS))
    constraints = Constraints(room, ENVELOPE, (1.4, 1.4, 1.0), (0.2, 0.2, 0.0), Predictor(ENVELOPE.tuning))
    constraints.add_walls(floor=True)
    constraints.add_corners()
    plane = (0.5 * math.sqrt(2) + ENVELOPE.keep, -math.sqrt(0.5), -math.sqrt(0.5), 0.0)
    wall, oncoming = (
        constraints.motion.surface(*plane, share * math.hypot(0.2, 0.2)) for share in (0.0, ENVELOPE.tuning.corner)
    )
    assert constraints.rows[-1] == pytest.approx(oncoming.row)
    assert constraints.rows[-1][3] < wall.row[3]


def test_a_far_wall_counts_as_near_once_a_stop_would_end_at_it():
    def wall_gap(speed):
        constraints = Constraints(Room(Arena(bounds=BOUNDS)), ENVELOPE, (0.8, 0.0, 1.0), (speed, 0.0, 0.0), memory)
        constraints.add_walls(floor=True)
        return constraints.wall_gap

    memory = Predictor(ENVELOPE.tuning)
    assert wall_gap(0.9) < 0 < 0.5 < wall_gap(0.3)


def test_the_policy_gets_no_lean_while_the_floor_calls_for_a_hard_climb():
    height = ENVELOPE.keep + ENVELOPE.standoff.above
    resting, sinking = (
        RobustFilter(Room(Arena(bounds=BOUNDS)), Plant()).apply((0, 0, height), (0, 0, -speed), (1.5, 0, 0))
        for speed in (0.0, 0.35)
    )
    assert resting.acceleration[0] == pytest.approx(1.5)
    assert sinking.acceleration[0] == pytest.approx(0, abs=0.02)
    assert sinking.acceleration[2] > 2


@pytest.mark.parametrize(("height", "lean"), [(1.0, -1 / 0.3), (0.25, -0.2)])
def test_with_the_action_set_aside_it_turns_slowly_only_where_lift_is_short(height, lean):
    safety_filter = RobustFilter(Room(Arena(bounds={"min": (-9, -9, 0), "max": (9, 9, 3)})), Plant())
    safety_filter.apply((0, 0, height), (1.0, 0, 0), ZERO)
    result = safety_filter.apply((0, 0, height), (1.0, 0, 0), (math.nan, 0, 0))
    assert result.status is Status.BAD_INPUT
    assert result.acceleration[0] == pytest.approx(max(lean, -3.0), abs=0.06)


@pytest.mark.parametrize("change", [{"delay": 0.04}, {"mass": 0.034}])
def test_a_late_or_heavy_calibrated_aircraft_keeps_the_standoffs_of_its_type(change):
    standoff = build_envelope(Arena(bounds=BOUNDS, drone=MEASURED | change), Plant()).standoff
    for normal in ((0.6, 0.8, 0), (0, 0, 1)):
        assert standoff.at(*normal) == pytest.approx(ENVELOPE.standoff.at(*normal))


@pytest.mark.parametrize(
    ("change", "warns"),
    [({"mass": 0.035}, False), ({"mass": 0.0355}, True), ({"delay": 0.05}, False), ({"delay": 0.055}, True)],
)
def test_a_band_that_reaches_beyond_the_covered_range_is_warned_of(change, warns):
    arena = Arena(bounds=BOUNDS, drone=MEASURED | change, reference={"type": "hover", "position": (0, 0, 1)})
    findings = quick_check(FlightPlan(Room(arena), Plant(), detour=False)).findings
    assert ("aircraft_not_covered" in [finding.code for finding in findings]) is warns
