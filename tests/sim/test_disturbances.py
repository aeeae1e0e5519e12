from random import Random

import numpy as np
import pytest

from srlf_cli.sim.disturbances import build_disturbance


def pushes(name):
    disturbance = build_disturbance(name, 0.5, Random(0))
    return np.array([disturbance((0.6, -0.8, 0.0)) for _ in range(20_000)])


@pytest.mark.parametrize("name", ["uniform", "fan", "worst"])
def test_it_uses_its_bound_and_stays_within_it(name):
    assert 0.49 < np.abs(pushes(name)).max() <= 0.5


def test_uniform_is_redrawn_each_tick():
    assert np.flatnonzero(np.diff(pushes("uniform")[:16, 0])).tolist() == [4, 9, 14]


def test_the_fan_blows_one_way():
    assert np.linalg.norm(pushes("fan").mean(axis=0)) == pytest.approx(0.3, abs=0.04)


def test_worst_pushes_at_the_nearest_surface_with_the_whole_bound():
    assert pushes("worst")[-1] == pytest.approx([-0.5, 0.5, 0.0])
