import math

import numpy as np
import pytest

from benchmarks.judge import distance_to
from srlf_cli.arena.room import MovingObstacle
from srlf_cli.arena.tasks import Task
from srlf_cli.files.errors import InputError
from srlf_cli.geometry.rotations import quaternion_from
from srlf_cli.policy.interfaces import preset
from srlf_cli.policy.observation import Scene
from srlf_cli.policy.stepping import Stepper
from tests.support.interfaces import described, seen
from tests.support.rooms import box, cylinder, room_with, sphere
from tests.support.tasks import COURSE

FACING_Y = quaternion_from(0, 0, math.pi / 2)


def observed(interface, room, moving=(), passed=0, **state):
    if isinstance(interface, str):
        interface = described(f"observation: [{interface}]\naction: {{type: acceleration}}")
    observation, task = seen(**state), Task.of(room.arena)
    observation.scene = Scene(room, moving, task.gates if task else (), passed)
    arrays, _ = next(Stepper(interface).steps(observation))
    return arrays[0] if len(arrays) == 1 else dict(zip(interface.inputs, arrays, strict=True))


def test_obstacles_come_nearest_first_with_those_that_move_and_then_padding():
    room = room_with(cylinder((1, 0, 1), 0.2, 2), sphere((9, 9, 9), max_speed=1, body="ball"))
    term = "{term: obstacles, count: 3, fields: [center, nearest, distance, radius, velocity]}"
    rows = observed(term, room, (MovingObstacle(1, (0, -0.5, 1), (0.3, 0, 0)),)).reshape(3, -1)
    assert rows[0] == pytest.approx([0, -0.5, 0, 0, -0.4, 0, 0.4, 0.1, 0.3, 0, 0])
    assert rows[1] == pytest.approx([1, 0, 0, 0.8, 0, 0, 0.8, 0.2, 0, 0, 0])
    assert rows[2] == pytest.approx([0, 0, 0, 0, 0, 0, 4, 0, 0, 0, 0])


def test_the_nearest_of_many_are_those_of_an_independent_distance():
    random = np.random.default_rng(0)
    room = room_with(
        *(box(random.uniform(-2, 2, 3).tolist(), random.uniform(0.05, 1, 3).tolist(), pitch_deg=20) for _ in range(60))
    )
    for place in random.uniform(-2, 2, (20, 3)):
        expected = sorted(float(distance_to(each, place[None])[0]) for each in room.arena.obstacles)[:4]
        found = observed("{term: obstacles, count: 4, fields: distance}", room, position=place.tolist())
        assert np.maximum(found, 0) == pytest.approx(np.maximum(expected, 0))


def test_ranges_turn_with_the_drone_and_stop_at_walls_obstacles_or_their_reach():
    room = room_with(cylinder((0.1, 1, 1), 0.2, 2), box((-1, 0, 1), (0.4, 0.4, 0.4), yaw_deg=45))
    found = observed(
        "{term: ranges, directions: 4, frame: heading, reach: 1.9}", room, position=(0, 0, 1), orientation=FACING_Y
    )
    assert found == pytest.approx([1 - math.sqrt(0.03), 1 - 0.2 * math.sqrt(2), 1.9, 1.9], abs=1e-3)
    assert observed("{term: ranges, directions: [[0, 0, -2], [1, 0, 1]]}", room) == pytest.approx([1, math.sqrt(2)])


def test_gates_are_the_next_ones_of_the_course():
    room = room_with(*COURSE["obstacles"], **{key: COURSE[key] for key in ("drone", "reference")})
    first, second = observed("{term: gates, count: 2, fields: [center, normal]}", room).reshape(2, 6)
    assert (first, second) == (pytest.approx([-0.5, -0.8, 0, 1, 0, 0]), pytest.approx([0.8, 0.6, 0.2, 0, 1, 0]))
    corners = observed("{term: gates, fields: corners, frame: body}", room, passed=1, orientation=FACING_Y)
    assert corners == pytest.approx([0.6, -0.5, 0.5, 0.6, -1.1, 0.5, 0.6, -1.1, -0.1, 0.6, -0.5, -0.1])


def test_the_racing_preset_has_the_gates_and_the_poles_tops_in_the_worlds_axes():
    room = room_with(
        *COURSE["obstacles"],
        cylinder((0, 0.75, 0.775), 0.015, 1.55),
        **{key: COURSE[key] for key in ("drone", "reference")},
    )
    inputs = observed(preset("lsy-attitude"), room, passed=1)
    assert inputs["gates_pos"][:6] == pytest.approx([-0.5, -0.8, 1, 0.8, 0.6, 1.2])
    assert inputs["gates_quat"][4:8] == pytest.approx(FACING_Y)
    assert (inputs["obstacles_pos"][:3], inputs["target_gate"]) == (pytest.approx([0, 0.75, 1.55]), 1)
    assert observed(preset("lsy-state"), room, passed=2)["target_gate"] == -1


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("obstacles", "obstacles needs its fields"),
        ("{term: gates, fields: [centre]}", "Did you mean 'center'"),
        ("{term: ranges, directions: [[0, 0, 0]]}", "points somewhere"),
    ],
)
def test_a_term_that_is_not_whole_is_refused(term, words):
    with pytest.raises(InputError, match=words):
        observed(term, room_with())
