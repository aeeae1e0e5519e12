"""Capture times are known here, so each recovered one is held against the truth."""

from itertools import pairwise
from random import Random

import pytest

from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.capture import CaptureClock
from srlf_cli.flight.estimation.pose_feed import PoseFeed
from srlf_cli.geometry.rotations import UPRIGHT, quaternion_from, tilt_of, yaw_of


def pose(arrival, capture, stamp=None):
    """Flying at 1 m/s, so that x is the capture time."""
    return Pose(arrival, (capture, 0.5, 1.0), UPRIGHT, stamp=stamp)


def stream(rate, stalls=(), lost=(), jitter=0.0, stamps=None, seconds=4):
    """Frames captured in a stall (from, to) leave together at its end; those in a `lost` span never do."""
    random, arrival = Random(0), 0.0
    for capture in (index / rate for index in range(1, seconds * rate)):
        if not any(start <= capture < end for start, end in lost):
            due = next((end for start, end in stalls if start <= capture < end), capture)
            arrival = max(due + random.uniform(0, jitter), arrival + 0.001)
            yield pose(arrival, capture, stamps and stamps(capture))


def errors(poses):
    """By how much each pose passes for fresher than it is, once the rate has had a second to show."""
    clock = CaptureClock()
    timed = [each for arrived in poses for each in clock.add(arrived)] + clock.settle(99)
    return [each.time - each.position[0] for each in timed if each.position[0] > 1]


@pytest.mark.parametrize("rate", [30, 60, 100, 240])
@pytest.mark.parametrize("stall", [0.05, 0.12, 0.3, 1.0])
def test_a_burst_is_spread_back_over_its_stall(rate, stall):
    found = errors(stream(rate, [(2, 2 + stall)]))
    assert len(found) == 3 * rate - 1
    assert max(map(abs, found)) < 0.008 + min(stall * 0.1, 1 / rate)


@pytest.mark.parametrize("rate", [60, 100])
@pytest.mark.parametrize("kept", [0.012, 0.04])
def test_a_queue_that_lost_its_newest_frames_does_not_pass_for_fresh(rate, kept):
    """The frames after it come a little later, as they would if the pause had ended between two captures."""
    found = errors(stream(rate, [(2, 2.12)], lost=[(2 + kept, 2.135)]))
    assert max(map(abs, found)) < 0.01


@pytest.mark.parametrize("frames", [2, 5, 9, 20])
def test_a_stream_of_nothing_but_bursts_is_timed_by_its_rate(frames):
    stalls = [(start / 100, (start + frames) / 100) for start in range(0, 400, frames)]
    found = errors(stream(100, stalls))[:-frames]
    assert len(found) > 250
    assert max(found) - min(found) < 0.003


def test_a_frame_after_lost_ones_is_fresh():
    assert max(map(abs, errors(stream(100, lost=[(2, 2.3)])))) < 1e-6


def test_of_a_burst_that_lacks_frames_only_the_last_is_used():
    found = errors(stream(100, [(2, 2.12)], lost=[(2.075, 2.115)]))
    assert max(map(abs, found)) < 0.003


def test_jitter_is_not_taken_for_uneven_capture():
    found = errors(stream(100, jitter=0.004))
    spread = sorted(abs(later - earlier) for earlier, later in pairwise(found))
    assert spread[len(spread) // 2] < 0.0005  # the arrivals' own median is 1.2 ms


@pytest.mark.parametrize("stamps", [lambda t: t + 7200, lambda t: 1.7e9 + t * 1.0002, lambda t: 5 + t * 0.9998])
def test_stamps_on_any_clock_show_a_stream_that_has_fallen_behind(stamps):
    late = [each._replace(time=each.time + 0.2 * (each.time > 2)) for each in stream(100, stamps=stamps)]
    assert max(map(abs, errors(late))) < 0.003


@pytest.mark.parametrize("stamps", [lambda t: 1.0, lambda t: t - 3600 * (t > 2), lambda t: t + 3600 * (t > 2)])
def test_stamps_that_stand_still_or_are_reset_cost_no_pose(stamps):
    found = errors(stream(100, stamps=stamps))
    assert len(found) >= 298
    assert max(map(abs, found)) < 0.002


def test_only_the_present_goes_to_the_aircraft():
    feed, forwarded = PoseFeed(), []
    for arrived in stream(100, [(2, 2.2)], stamps=lambda t: t):
        feed.put(arrived)
        if fresh := feed.for_aircraft(arrived.time):
            forwarded.append(arrived.time - fresh.position[0])
    assert 380 < len(forwarded) < 395
    assert max(map(abs, forwarded)) < 0.013


def test_the_head_of_a_burst_is_not_fresh_because_its_tail_was_rejected():
    feed = PoseFeed()
    for arrived in stream(100, [(2, 2.1)]):
        feed.put(arrived._replace(position=(0, 0, 0)) if 2.05 < arrived.position[0] < 2.2 else arrived)
        assert all(each.time - each.position[0] < 0.01 for each in feed.take())


def test_a_resting_lean_is_taken_out_at_every_heading():
    feed = PoseFeed()
    assert feed.level([quaternion_from(0.04, -0.03, 2.0)] * 9 + [(1, 0, 0, 0)]) == pytest.approx(0.05, abs=1e-3)
    feed.put(Pose(0.0, (1, 2, 3), quaternion_from(0.04, -0.03, -1.0)))
    (levelled,) = feed.take()
    assert (tilt_of(levelled.orientation), yaw_of(levelled.orientation)) == pytest.approx((0, -1.0), abs=1e-6)
