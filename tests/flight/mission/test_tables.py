"""Taking off from a table or a shelf, and landing back on it."""

import math

import pytest

from benchmarks.judge import fly_and_judge
from srlf_cli.checks.arena import quick_check
from srlf_cli.flight.mission import landing
from srlf_cli.flight.settings import FlightSettings
from tests.support.flights import Constant, Follower
from tests.support.rooms import box, cylinder, line, plan_with

TABLE = box((-1, 0, 0.36), (0.8, 0.8, 0.72), name="table")
AWAY = line((-1, 0, 1.3), (1, 0, 1.3), 0.5)


def fly(plan, policy=None, **settings):
    """The last record, and where the drone first and last stood."""
    records, points, clearances = fly_and_judge(plan, policy or Follower(), FlightSettings(**settings))
    assert clearances.min() >= 0.03
    assert min(record.true_clearance for record in records) >= 0.03
    return records[-1], points[0], points[-1]


@pytest.mark.parametrize("disturbance", ["none", "fan", "worst"])
def test_it_takes_off_from_a_table_and_lands_back_on_it(disturbance):
    plan = plan_with(TABLE, drone={"start": (-1, 0)}, reference=AWAY)
    assert not quick_check(plan).findings
    last, first_place, last_place = fly(plan, disturbance=disturbance)
    assert (last.outcome, last.arrived) == ("completed", "true")
    assert first_place == pytest.approx((-1, 0, 0.75), abs=0.005)
    assert math.dist(first_place, last_place) < 0.15
    assert last_place[2] == pytest.approx(0.75, abs=0.02)


def test_a_height_picks_a_shelf_and_the_way_back_goes_round_the_one_above():
    shelves = [box((-1.2, 0, height), (0.7, 1, 0.02)) for height in (0.3, 1.12)]
    plan = plan_with(*shelves, drone={"start": (-1.2, 0, 0.3)}, reference=line((0.5, 0, 1), (-1.2, 0, 1.6), 0.6))
    assert not quick_check(plan).errors
    _, first_place, last_place = fly(plan)
    assert (first_place[2], last_place[2]) == pytest.approx((0.34, 0.34), abs=0.02)


def test_from_the_rim_it_lands_further_in():
    _, _, last_place = fly(plan_with(TABLE, drone={"start": (-0.65, 0)}, reference=AWAY))
    assert last_place[2] > 0.7
    assert last_place[0] < -0.7


def test_from_a_top_too_small_to_land_on_it_lands_on_the_floor_with_a_warning():
    plan = plan_with(cylinder((-1, 0, 0.3), 0.06, 0.6), drone={"start": (-1, 0)}, reference=AWAY)
    assert [finding.code for finding in quick_check(plan).findings] == ["small_stand"]
    assert fly(plan)[2][2] < 0.05


@pytest.mark.parametrize(
    ("fault", "height"), [("battery_low@0", 0.75), ("pose_lost@1.5", 0.75), ("policy_nan@7", 0.03)]
)
def test_a_failsafe_lands_on_what_is_nearest(fault, height):
    last, _, last_place = fly(plan_with(TABLE, drone={"start": (-1, 0)}, reference=AWAY), faults=(fault,))
    assert last.outcome == "failsafe"
    assert last_place[2] == pytest.approx(height, abs=0.03)


def test_the_table_is_an_obstacle_again_while_the_policy_flies():
    fly(plan_with(TABLE, drone={"start": (-1, 0)}, reference=AWAY), Constant(0, 0, -5, 0), duration=3.0)


def test_a_way_back_that_takes_too_long_ends_on_the_floor_and_not_in_a_cut(monkeypatch):
    monkeypatch.setattr(landing, "_LONGEST_RETURN", 1.5)
    last, _, last_place = fly(plan_with(TABLE, drone={"start": (-1, 0)}, reference=AWAY))
    assert (last.outcome, last_place[2]) == ("completed", pytest.approx(0.03, abs=0.02))
