from random import Random

import pytest

from srlf_cli.flight.backend import Pose
from srlf_cli.hardware.preflight.pose_checks import check_noise, check_rate


def poses(times, noise=0.0):
    gauss = Random(0).gauss
    return [Pose(time, (gauss(1, noise), 0.0, 0.03), (0.0, 0.0, 0.0, 1.0)) for time in times]


@pytest.mark.parametrize(("rate", "verdict"), [(95, "ok"), (50, "warn"), (20, "fail"), (0, "fail")])
def test_pose_rate_verdicts(rate, verdict):
    assert check_rate(poses(step / rate for step in range(rate)), 1.0, "cf1").verdict == verdict


def test_one_long_gap_warns_at_a_good_rate():
    check = check_rate(poses(step / 200 for step in range(200) if not 50 < step < 90), 1.0, "cf1")
    assert (check.verdict, "200 ms" in check.detail) == ("warn", True)


def test_a_stall_longer_than_the_filter_covers_is_refused_even_at_the_end_of_the_sample():
    assert check_rate(poses(step / 200 for step in range(140)), 1.0, "cf1").failed


@pytest.mark.parametrize(("noise", "verdict"), [(0.0003, "ok"), (0.0015, "warn"), (0.003, "fail")])
def test_pose_noise_verdicts(noise, verdict):
    assert check_noise(poses(range(100), noise)).verdict == verdict
