"""The tube is watched in flight, and the summary says what it saw."""

import math

import numpy as np
import pytest

from benchmarks.agility import CALIBRATED
from benchmarks.hostile import hostile_policy
from benchmarks.judge import fly_and_judge
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.records.summary import summarise
from srlf_cli.sim.disturbances import Lagged
from srlf_cli.sim.vehicle.parameters import VehicleParameters
from srlf_cli.views.summary import assumptions_verdict
from tests.support.flights import Constant, Follower
from tests.support.rooms import hover, plan_with

WEAK = VehicleParameters(0.033, 0.7)
AT_A_WALL = Constant(5, 0, 0, 0)


def flight(policy, wind=None, airframe=WEAK, delay=0.06, faults=(), **keys):
    plan = plan_with(reference=hover((0, 0, 1)), **keys)
    records, _, clearances = fly_and_judge(
        plan, policy, FlightSettings(duration=14, faults=faults), airframe, delay, wind
    )
    return summarise(records, arena=plan.room.arena), clearances.min(), records


def rising(top, seconds):
    """Along x, after the take-off."""
    steps = iter(range(10**6))
    return Lagged(lambda _: (top * np.clip((next(steps) / 100 - 6) / seconds, 0, 1), 0.0, 0.0))


@pytest.mark.parametrize("name", ["ram", "bang-bang", "shaking"])
def test_a_policys_own_manoeuvres_raise_no_alarm(name):
    summary, _, _ = flight(hostile_policy(name, plan_with().room.arena, 1), safety={"disturbance": 0.25})
    assert 0.1 < summary.tube_use < 1
    assert (summary.events, summary.assumptions_broken[:1] != ("tube",)) == ((), True)


def test_past_the_tube_it_is_widened_and_the_summary_says_that_the_margin_was_not_assured():
    class LateCharge(Follower):
        ticks = 0

        def act(self, observation):
            self.ticks += 1
            return (5, 0, 0, 0) if self.ticks > 100 else super().act(observation)

    summary, clearance, _ = flight(LateCharge(), rising(0.9, 2), safety={"disturbance": 0.4})
    assert 1 < summary.tube_use < 2
    assert (summary.outcome, set(summary.event_counts), summary.assumptions_held) == ("completed", {"tube_left"}, False)
    assert "as far from its nominal path" in assumptions_verdict(summary).text
    assert clearance >= 0.03


def test_it_lands_as_soon_as_the_tube_is_left_into_the_margin():
    summary, clearance, _ = flight(AT_A_WALL, rising(1.1, 8), safety={"disturbance": 0.4})
    assert (summary.outcome, "tube_lost" in summary.event_counts) == ("failsafe", True)
    assert 0.02 < clearance < 0.03


def test_when_widening_is_not_enough_it_lands():
    summary, _, records = flight(Follower(), rising(1.6, 1), safety={"disturbance": 0.25})
    assert (summary.outcome, "tube_lost" in summary.event_counts) == ("failsafe", True)
    assert records[-1].true_z < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("wind", [0.4, 0.7])
def test_the_disturbance_that_it_names_covers_the_same_flight_again(wind):
    needed = flight(AT_A_WALL, rising(wind, 0.1), safety={"disturbance": 0.3})[0].disturbance_needed
    assert wind < needed < 1.6 * wind
    summary, clearance, _ = flight(AT_A_WALL, rising(wind, 0.1), safety={"disturbance": needed})
    assert (summary.tube_use < 0.8, clearance >= 0.03) == (True, True)


def test_a_calibrated_aircraft_that_is_not_as_declared_gets_the_tube_of_its_whole_type():
    summary, _, records = flight(Follower(), rising(1.2, 0.1), drone=CALIBRATED | {"response": 1.0, "delay": 0.01})
    assert "out_of_band" in summary.event_counts
    assert summary.outcome == "completed"
    assert [each for each in records if each.phase == "track"][-1].tube_use < 0.8


def test_it_gives_no_figure_for_a_stretch_that_it_did_not_see():
    _, _, records = flight(Follower(), faults=("pose_gap@8",))
    blind = [each for each in records if each.pose_age > 0.1]
    assert blind
    assert all(math.isnan(each.tube_use) for each in blind)
