"""Whole flights on streams that are late, bursty or wrong for a moment, judged by the true state."""

import functools
import math
from random import Random

import pytest

from srlf_cli.flight.errors import FlightError
from srlf_cli.flight.rerun import rerun
from srlf_cli.geometry.rotations import quaternion_from
from srlf_cli.sim.sensors.delivery import Delivery, Frame, deliver, delivery_kinds
from srlf_cli.specs.positioning import Stream
from tests.support.flights import BOUNDS, OPEN_ROOM, Follower, exactly, fly

BALL = {"shape": "sphere", "center": [0, 0.6, 1], "radius": 0.1}
ROOM = OPEN_ROOM | {"obstacles": [BALL]}
PHASES = ("takeoff", "approach", "track", "land")
WARM_UP = 0.6  # s from the stream's start to the first tick


@functools.cache
def span_of(phase):
    records = fly(ROOM).during(phase)
    return records[0].t, records[-1].t


def with_spells(start, *spells):
    """100 Hz. Each spell is its seconds, and what it does to a frame: None loses it, and "queue" holds it up."""
    frames, arrival = [], 0.0
    for capture in (index / 100 for index in range(1, 3000)):
        due, changes, end = capture, {}, WARM_UP + start
        for seconds, effect in spells:
            end += seconds
            if end - seconds <= capture < end:
                due, changes = (end, {}) if effect == "queue" else (due, effect)
        if changes is not None:
            arrival = max(due, arrival + 0.001)
            frames.append(Frame(arrival, capture, **changes))
    return Delivery(Stream(), tuple(frames), 30.0)


def any_glitch(random):
    angle = random.choice([0.6, 0.96, math.pi / 2, math.pi])
    turn = quaternion_from(*random.choice([(angle, 0, 0), (0, angle, 0), (0, 0, angle)]))
    shift = tuple(random.choice([-1, 1]) * random.uniform(0.1, 0.6) for _ in range(3))
    mark = random.choice([(0.0,) * 3, (math.nan,) * 3, (9999.999,) * 3])
    return random.choice([{"turn": turn}, {"turn": turn}, {"shift": shift}, {"instead": mark}, {"is_repeat": True}])


def assert_flown_out(flown):
    flown.assert_landed_safely()
    assert (flown.outcome, set(flown.events) - {"pose_gap"}) == ("completed", set())


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize("seed", range(8))
def test_a_gap_or_a_stall_and_a_glitch_pass_in_either_order(phase, seed):
    random = Random(f"{phase} {seed}")
    spells = [
        (random.uniform(0.05, 0.3), None if seed & 2 else "queue"),
        (random.uniform(0.01, 0.05), any_glitch(random)),
    ]
    delivery = with_spells(random.uniform(*span_of(phase)), *spells[:: 1 if seed & 1 else -1])
    assert_flown_out(fly(ROOM, delivery=delivery, seed=seed))


@pytest.mark.slow
@pytest.mark.parametrize("frames", [2, 3, 5, 7, 9, 12])
def test_bursts_of_any_length_are_flown_as_an_even_stream_is(frames):
    flown = fly(ROOM, delivery=deliver(Stream(stall=max(frames, 3) / 100), stall_every=frames / 100))
    assert_flown_out(flown)
    assert max(math.dist((r.x, r.y, r.z), (r.true_x, r.true_y, r.true_z)) for r in flown.during("track")) < 0.04


@pytest.mark.parametrize("kind", ["uneven", "stalling", "dropping"])
def test_the_streams_of_real_labs_are_flown(kind):
    assert_flown_out(fly(ROOM, delivery=delivery_kinds()[kind]))


def test_the_tick_knows_the_age_of_its_newest_pose_through_a_stall():
    flown = fly(ROOM, faults=("pose_stall@6",))
    ages = [record.pose_age for record in flown.records if 5.94 < record.t < 6.36]
    assert ages[:7] == pytest.approx([0, 0.01, 0.06, 0.11, 0.16, 0.21, 0.26], abs=1e-3)
    assert ages[-1] < 0.011
    assert exactly(rerun(flown.records, flown.plan, Follower(), flown.settings)) == exactly(flown.records)


def test_an_orientation_that_stays_wrong_ends_in_a_landing_on_good_positions():
    flown = fly(ROOM, faults=("pose_flip@3",))
    flown.assert_landed_safely()
    assert list(flown.events) == ["attitude_lost", "attitude_gap"]
    assert max(record.pose_age for record in flown.records) < 0.02
    assert abs(math.remainder(flown.records[-1].yaw - flown.world.aircraft.yaw, math.tau)) < 0.1


def test_no_upside_down_tracker_cuts_the_motors():
    flown = fly(ROOM, delivery=with_spells(5, (0.3, None), (20, {"turn": (1, 0, 0, 0)})))
    flown.assert_landed_safely()
    assert flown.outcome == "failsafe"


def test_a_real_tumble_is_cut_on_the_poses_alone():
    high = {"bounds": BOUNDS, "reference": {"type": "hover", "position": [0, 0, 1.4]}}
    flown = fly(high, faults=("telemetry_lost@6", "tumble@6"))
    assert "falling" in flown.events["tumbled"].event
    assert flown.records[-1].t < 6.45


def test_a_tracker_that_comes_back_far_outside_does_not_cut_the_motors():
    near_wall = {"bounds": BOUNDS, "reference": {"type": "hover", "position": [1.6, 0, 1.4]}}
    flown = fly(near_wall, delivery=with_spells(6, (1.5, None), (0.4, {"shift": (0.95, 0, 0.4)})))
    assert "far_outside" not in flown.events


def test_a_body_defined_off_level_drifts_no_further_without_poses():
    def end(*faults):
        return fly(faults=("pose_lost@7", *faults)).world.aircraft.position

    assert math.dist(end("pose_tilted@0"), end()) < 0.03
    assert math.dist(end("pose_tilted@0.01"), end()) > 0.06  # the same tilt, too late to be measured


def test_a_lean_too_large_to_be_that_starts_no_motor():
    with pytest.raises(FlightError, match="tilted by 20 deg"):
        fly(delivery=with_spells(-1, (9, {"turn": quaternion_from(0.35, 0, 0)})))


def test_the_tick_is_given_the_attitude_its_rates_and_the_thrust():
    last = fly(duration=6.0, policy=Turning()).during("track")[-1]
    assert (last.rate_z, 2 * math.atan2(last.qz, last.qw)) == pytest.approx((0.5, last.yaw), abs=0.03)
    assert last.thrust == pytest.approx(0.033 * 9.81 / 0.48 * 65535, rel=0.03)


class Turning(Follower):
    def act(self, observation):
        return (*super().act(observation)[:3], 0.5)
