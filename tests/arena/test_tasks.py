import math

import numpy as np
import pytest
from pydantic import ValidationError

from srlf_cli.arena.schema import Arena
from srlf_cli.arena.tasks import Task
from tests.support.tasks import COURSE, GOAL

FIRST, SECOND = [(-1, -0.8, 1), (0, -0.8, 1)], [(0.8, 0, 1.2), (0.8, 1, 1.2)]


def passed(points, **keys):
    task = Task.of(Arena(**COURSE | {"reference": COURSE["reference"] | keys}))
    for point in points:
        task.follow(point)
    return task.passed, task.is_achieved


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        pytest.param(FIRST + SECOND, (2, True), id="in order"),
        pytest.param([(-1, 0, 1), *SECOND, (-1, 0, 1), *FIRST], (1, False), id="out of order"),
        pytest.param(FIRST[::-1], (0, False), id="backwards"),
        pytest.param([(-1, -0.8, 1.4), (0, -0.8, 1.4)], (0, False), id="over the top"),
        pytest.param([(-1, -0.8, 1), (-0.49, -0.8, 1), (-1, -0.8, 1)], (0, False), id="touching the plane"),
        pytest.param([(-1, -0.8, 1.6), (0, -0.8, 1.6), (-1, -0.8, 1.6), *FIRST], (1, False), id="at a second try"),
    ],
)
def test_a_gate_counts_when_the_path_goes_through_its_opening_forwards_and_in_turn(points, expected):
    assert passed(points) == expected


def test_laps_repeat_the_gates():
    lap = [*FIRST, *SECOND, (-1, 1, 1.2)]
    assert (passed(lap, laps=2), passed(lap * 2, laps=2)) == ((2, False), (4, True))


def test_the_target_is_just_past_the_next_gate():
    task = Task.of(Arena(**COURSE))
    for point in FIRST:
        task.follow(point)
    assert np.array(task.target.position) == pytest.approx((0.8, 0.85, 1.2))


def test_a_goal_once_reached_stays_reached():
    task = Task.of(Arena(**GOAL))
    for x, is_achieved in ((0.79, False), (0.81, True), (math.pi, True)):
        task.follow((x, 0, 1))
        assert task.is_achieved == is_achieved


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (GOAL | {"drone": {}}, "a goal begins above drone.start"),
        (COURSE | {"reference": {"type": "course", "gates": ["frist"]}}, "Did you mean 'first'"),
        (COURSE | {"obstacles": COURSE["obstacles"] * 2}, "2 fixed gates are named 'first'"),
    ],
    ids=["no start", "mistyped gate", "two of a name"],
)
def test_a_task_that_is_not_whole_is_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        Arena(**keys)
