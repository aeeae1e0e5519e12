import math
import random

import pytest

from srlf_cli.flight.estimation.estimator import Estimator


def circling(time):
    """1 m/s round a circle of 0.5 m."""
    position = (0.5 * math.cos(2 * time), 0.5 * math.sin(2 * time), 1.0)
    return position, (-math.sin(2 * time), math.cos(2 * time), 0.0)


@pytest.mark.parametrize(
    ("rate", "jitter", "limit"), [(100, 0, 0.02), (360, 0, 0.02), (30, 0, 0.04), (100, 0.004, 0.06)]
)
def test_velocity_is_close_at_any_pose_rate(rate, jitter, limit):
    chance, estimator, errors = random.Random(0), Estimator(0.0, circling(0.0)[0]), []
    for index in range(1, 5 * rate):
        time = index / rate
        estimator.update(time + chance.uniform(0, jitter), tuple(chance.gauss(x, 0.0003) for x in circling(time)[0]))
        errors.append(math.dist(estimator.at(time + 0.005)[1], circling(time + 0.005)[1]))
    assert math.sqrt(sum(error**2 for error in errors[rate:]) / len(errors[rate:])) < limit


def test_a_steady_acceleration_is_followed_without_lag():
    estimator = Estimator(0.0, (0.0, 0.0, 0.0))
    for index in range(1, 101):
        estimator.update(index / 100, (0.0, 0.0, (index / 100) ** 2))
    position, velocity = estimator.at(1.02)
    assert (position[2], velocity[2]) == pytest.approx((1.02**2, 2.04), abs=1e-6)


def test_it_is_linear_however_violent_the_motion():
    gentle, violent = Estimator(0.0, (0.0, 0.0, 0.0)), Estimator(0.0, (0.0, 0.0, 0.0))
    for index in range(1, 60):
        gentle.update(index / 100, (0.001 * math.sin(index / 5), 0.0, 0.0))
        violent.update(index / 100, (0.1 * math.sin(index / 5), 0.0, 0.0))
    assert violent.at(0.6)[1][0] == pytest.approx(100 * gentle.at(0.6)[1][0])


def test_poses_that_arrive_together_do_not_blow_it_up():
    estimator = Estimator(0.0, (0.0, 0.0, 0.0))
    for index in range(1, 301):
        estimator.update(math.ceil(index / 3) * 0.03 + 1e-5 * ((index - 1) % 3), (0.005 * index, 0.0, 0.0))
    assert estimator.at(3.0)[1][0] == pytest.approx(0.5, abs=0.05)
