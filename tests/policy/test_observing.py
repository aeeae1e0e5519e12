from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from srlf_cli.policy.commanding import Commander
from srlf_cli.policy.interfaces import preset
from srlf_cli.policy.observing import Observer
from srlf_cli.policy.view import view_of
from tests.support.interfaces import described, seen

STEPS = yaml.safe_load((Path(__file__).parents[1] / "fixtures" / "stacks" / "steps.yaml").read_text())
ATTITUDE = Rotation.from_euler("xyz", (0.2, -0.3, 2.0))
HEADING = Rotation.from_euler("z", 2.0)
QUATERNION = tuple(ATTITUDE.as_quat(canonical=True))
STATE = seen((1, 2, 3), (0.1, 0.2, 0.3), QUATERNION, (0.4, 0.5, 0.6), (2, 2, 1, 0.5, 0, 0, -2.0))


def observed(terms, *states, more="", heading=0.0):
    interface = described(f"observation: [{terms}]\naction: {{type: velocity}}\n{more}")
    observer = Observer(interface)
    history = observer.blank
    for step, state in enumerate(states or [STATE], start=1):
        view = view_of(state, interface, heading, 0.0)
        (numbers,), history = observer.observe(view, lambda seconds: (seconds, 0, 0), history)
        history = history.with_action(np.full(3, step))
    assert len(numbers) == interface.sizes[""]
    return numbers


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.parametrize("shift", [(0, 0, 0), (1.5, -0.5, 0.7)])
def test_a_preset_observes_and_commands_as_its_stack_does_wherever_the_reference_is(name, shift):
    interface = preset(name)
    observer, commander = Observer(interface), Commander(interface.action)
    history = observer.blank
    for step in STEPS[name]:
        position, velocity, orientation, rates = map(tuple, np.split(step["state"], [3, 6, 10]))
        state = seen(
            np.add(position, shift), velocity, orientation, rates, (*np.add(interface.goal, shift), 0, 0, 0, 0)
        )
        view = view_of(state, interface, 0.0, 0.0)
        (numbers,), history = observer.observe(view, None, history)
        assert numbers == pytest.approx(step["observation"], abs=1e-5)
        action = commander.clipped(np.array(step["action"]))
        assert commander.command(action, view).vector == pytest.approx(step["command"], abs=1e-5)
        history = history.with_action(action)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("{term: quaternion, order: wxyz}", ATTITUDE.as_quat(canonical=True, scalar_first=True)),
        ("euler", (0.2, -0.3, 2.0)),
        ("matrix", ATTITUDE.as_matrix().ravel()),
        ("{term: gravity, frame: body}", ATTITUDE.inv().apply((0, 0, -1))),
        ("{term: velocity, frame: body}", ATTITUDE.inv().apply((0.1, 0.2, 0.3))),
        ("{term: rates, frame: world}", ATTITUDE.apply((0.4, 0.5, 0.6))),
        ("{term: position_error, frame: heading}", HEADING.inv().apply((1, 0, -2))),
        ("velocity_error, yaw_error", (0.4, -0.2, -0.3, 2 * np.pi - 4)),
        ("{term: points_ahead, count: 2, spacing: 0.5, start: 0.25}", (1.25, 0, -2, 1.75, 0, -2)),
        ("{term: position, scale: [1, -2, 1], offset: 0.5, clip: 3}", (1.5, -3, 3)),
        ("{term: position, pick: [2, 0]}, {term: constant, value: [7, 8]}", (3, 1, 7, 8)),
    ],
)
def test_each_term_is_what_scipy_and_arithmetic_give(term, expected):
    assert observed(term) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("terms", "more", "expected"),
    [
        ("{term: position, pick: [0, 1]}", "stack: 3", (0, 0, 1, -1, 2, -2)),
        ("{term: position, pick: [0, 1]}", "stack: 3\npadding: first", (1, -1, 1, -1, 2, -2)),
        ("{term: position, pick: 0, stack: 3}, {term: position, pick: 1}", "", (0, 1, 2, -2)),
        ("{term: past_actions, count: 2}", "", (0, 0, 0, 1, 1, 1)),
        ("{term: past_actions, count: 2, order: newest_first}", "", (1, 1, 1, 0, 0, 0)),
    ],
)
def test_histories_are_in_the_order_described(terms, more, expected):
    assert observed(terms, seen((1, -1, 0)), seen((2, -2, 0)), more=more) == pytest.approx(expected)


def test_a_policy_with_a_goal_sees_no_heading_but_the_true_direction_of_its_thrust():
    numbers = observed("matrix, {term: rates, frame: world}, velocity", more="goal: [0, 0, 0]", heading=2.0)
    assert numbers[:9] == pytest.approx((ATTITUDE * HEADING.inv()).as_matrix().ravel())
    assert numbers[2:9:3] == pytest.approx(ATTITUDE.apply((0, 0, 1)))
    assert numbers[9:] == pytest.approx((*ATTITUDE.apply((0.4, 0.5, 0.6)), -0.4, 0.2, 0.3))


def test_both_signs_of_a_quaternion_look_alike():
    flipped = seen(orientation=tuple(-each for each in QUATERNION))
    assert observed("{term: quaternion, order: xyzw}", flipped) == pytest.approx(QUATERNION)
