import math

import pytest

from srlf_cli.flight.backend import Pose
from srlf_cli.flight.estimation.pose_guard import AttitudeGuard, PoseGuard
from srlf_cli.geometry.rotations import quaternion_from, tilt_of, yaw_of


def pose(time, x=None, y=0.0, yaw=0.0):
    """Flying along x at 1.5 m/s, unless told otherwise."""
    return Pose(time, (1.5 * time if x is None else x, y, 1.0), quaternion_from(0.0, 0.0, yaw))


@pytest.fixture
def guard():
    guard = PoseGuard()
    assert all(guard.accept(pose(index / 100)) for index in range(101))
    return guard


def test_one_repeat_is_dropped_but_is_no_fault(guard):
    assert not guard.accept(pose(1.01, x=1.5))
    assert guard.fault == ""
    assert guard.accept(pose(1.02))


def test_many_repeats_are_a_frozen_tracker(guard):
    assert not any(guard.accept(pose(1 + index / 100, x=1.5)) for index in range(1, 10))
    assert guard.fault == "frozen"


@pytest.mark.parametrize(
    ("position", "fault"),
    [
        ((math.nan, 0, 1), "not finite"),
        ((1.5, math.inf, 1), "not finite"),
        ((0, 0, 0), "marked as unseen"),
        ((9999.999, -9999.999, 9999.999), "marked as unseen"),
        ((9.999999, 9.999999, 9.999999), "marked as unseen"),
        ((1.5, 0, 9999999), "marked as unseen"),
    ],
)
def test_a_position_that_is_none_is_rejected_even_as_the_first(guard, position, fault):
    for each in (guard, PoseGuard()):
        assert not each.accept(pose(1.01)._replace(position=position))
        assert each.fault == fault


def test_a_stream_that_broke_away_stays_rejected_however_smooth(guard):
    assert not any(guard.accept(pose(1 + index / 100, y=0.3)) for index in range(1, 300))
    assert guard.fault == "jumping"
    assert sum(guard.accept(pose(4 + index / 100)) for index in range(30)) >= 10
    assert guard.fault == ""


@pytest.mark.parametrize("frames", [1, 5, 30])
def test_bad_first_poses_do_not_latch(frames):
    guard = PoseGuard()
    passed = [guard.accept(pose(index / 100, y=2.0 * (index < frames))) for index in range(100)]
    assert all(passed[2 * frames + 8 :])


@pytest.mark.parametrize("offset", [0.15, 0.3, 0.6, 2.0])
def test_a_brief_jump_after_a_gap_is_not_believed(guard, offset):
    assert not any(guard.accept(pose(1.3 + index / 100, y=offset)) for index in range(4))
    assert guard.accept(pose(1.34))


def test_a_jump_that_was_believed_is_undone_when_the_tracker_is_right_again(guard):
    assert [guard.accept(pose(1.3 + index / 100, y=0.4)) for index in range(50)][-1]
    assert [guard.accept(pose(1.8 + index / 100)) for index in range(25)][-1]


def test_a_wrong_orientation_keeps_its_position(guard):
    assert guard.accept(pose(1.01, yaw=math.pi))
    assert guard.accept(pose(1.02)._replace(orientation=(0, 0, 0, 0)))


@pytest.mark.parametrize("wrong", [(0, 0, math.pi), (0, 0, math.pi / 2), (math.pi, 0, 0), (0, 0.96, 0), (0.6, 0, 0)])
@pytest.mark.parametrize("gap", [0.0, 0.3])
def test_a_wrong_orientation_is_rejected_for_as_long_as_it_lasts(wrong, gap):
    guard, level = AttitudeGuard(), quaternion_from(0.02, 0, 0)
    assert all(guard.accept(index / 100, level) for index in range(100))
    assert not any(guard.accept(1 + gap + index / 100, quaternion_from(*wrong)) for index in range(200))
    assert guard.accept(3.4, level)


def test_a_burst_after_a_stall_passes(guard):
    assert guard.accept(pose(1.08, x=1.515))
    assert guard.accept(pose(1.081))


def test_poses_pass_again_after_a_gap(guard):
    assert guard.accept(pose(1.4))


def test_either_sign_of_a_quaternion_is_the_same_attitude():
    guard = AttitudeGuard()
    assert all(guard.accept(index / 100, (0, 0, 0, (-1) ** index)) for index in range(9))


def test_angles_come_back_from_a_quaternion():
    assert quaternion_from(0, 0, math.pi / 2) == pytest.approx((0, 0, math.sqrt(0.5), math.sqrt(0.5)))
    assert yaw_of(quaternion_from(0.2, -0.3, 2.5)) == pytest.approx(2.5)
    assert tilt_of(quaternion_from(0.2, -0.3, 2.5)) == pytest.approx(math.acos(math.cos(0.2) * math.cos(0.3)))
