import contextlib
import math

import numpy as np
import pytest

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.flight.settings import FlightSettings
from srlf_cli.flight.timed_policy import TimedPolicy
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.interfaces import preset
from srlf_cli.policy.loaded import load_policy
from srlf_cli.policy.stepping import Stepper
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.simulate import simulate
from tests.support.flights import BOUNDS
from tests.support.interfaces import affine_policy, described, hovering_policy, seen

ACCELERATION = "action: {type: acceleration}"


def ticks(policy, states):
    actions, memory = [], None
    for state in states:
        state.memory = memory
        actions.append(policy.act(state))
        memory = state.memory
    return np.array(actions)


def counting_policy(tmp_path):
    """A hover whose yaw rate is a thousandth of the steps that it has taken."""
    return load_policy(
        hovering_policy(tmp_path / "a.onnx", "srlf", state=("h_in", "h_out"), state_weights=[0, 0, 0, 1e-3])
    )


def counts(policy, *faults):
    arena = Arena.model_validate({"bounds": BOUNDS, "reference": {"type": "hover", "position": [0, 0, 0.5]}})
    plan = FlightPlan(Room(arena), Plant(), detour=False)
    records = simulate(plan, policy, FlightSettings(duration=5, faults=faults))
    return [(record.t, round(1000 * record.policy_yaw_rate)) for record in records if record.phase == "track"]


@pytest.mark.parametrize("rate", [5, 20, 30, 62.5, 100])
def test_a_recurrent_state_advances_at_the_policys_own_rate(tmp_path, rate):
    path = affine_policy(tmp_path / "a.onnx", {"obs": np.zeros((1, 3))}, [0, 0, 0], ("s", "next"), [1, 0, 0])
    policy = load_policy(
        path, interface=described(f"rate: {rate}\nobservation: [yaw]\nmemory: {{s: next}}\n{ACCELERATION}")
    )
    assert ticks(policy, [seen() for _ in range(41)])[:, 0].tolist() == [rate * tick // 20 for tick in range(41)]


@pytest.mark.parametrize("rate", [10, 30, 100])
def test_half_a_second_of_history_is_half_a_second(tmp_path, rate):
    frames = rate // 2 + 1
    weights = np.zeros((frames, 3))
    weights[[0, -1], 0] = -1, 1
    text = f"rate: {rate}\nstack: {frames}\nobservation: [{{term: position, pick: 0}}]\n{ACCELERATION}"
    policy = load_policy(affine_policy(tmp_path / "a.onnx", {"obs": weights}, [0, 0, 0]), interface=described(text))
    travelled = ticks(policy, [seen((tick / 20, 0, 1)) for tick in range(30)])[:, 0]
    assert travelled[10:] == pytest.approx(0.5, abs=1e-6)


def test_memory_begins_with_tracking_and_no_flight_inherits_anothers(tmp_path):
    policy = counting_policy(tmp_path)
    first = counts(policy)
    assert [count for _, count in first] == list(range(len(first)))
    with contextlib.closing(TimedPolicy(policy, 10)) as timed:
        assert counts(timed) == first


def test_memory_begins_afresh_after_a_hold(tmp_path):
    policy = counting_policy(tmp_path)
    held = counts(policy, f"pose_gap@{counts(policy)[20][0]}")
    resumed = next(index for index in range(1, len(held)) if held[index][0] - held[index - 1][0] > 0.06)
    assert [count for _, count in held] == [*range(resumed), *range(len(held) - resumed)]


def test_a_state_that_is_not_paired_is_refused(tmp_path):
    path = hovering_policy(tmp_path / "a.onnx", "srlf", state=("s", "next"), state_weights=[0, 0, 0, 0])
    with pytest.raises(InputError, match="under `memory`"):
        load_policy(path)


@pytest.mark.parametrize(
    ("action", "outputs", "expected"),
    [
        ("type: acceleration, frame: heading, offset: [0, 0, -9.81]", (1, 0, 10.81), (0, 1, 1)),
        ("type: velocity, scale: 2, clip: 0.25, velocity_gain: 3", (1, 0, -0.1), (1.2, 0, -0.6)),
        ("type: position, relative: true, position_gain: 2, velocity_gain: 3", (0.1, 0.2, 0), (0.3, 1.2, 0)),
        ("type: position, reach: 0.5, position_gain: 2, velocity_gain: 3", (0, 0, 9), (-0.3, 0, 3)),
        ("type: attitude, outputs: [pitch, roll, thrust], mass: 2", (0.1, 0, 20), (0, 0.998334, 0.140042)),
        ("type: velocity", (30.1, 40, 0), (3, 4, 0)),
    ],
)
def test_every_action_becomes_an_acceleration(tmp_path, action, outputs, expected):
    path = affine_policy(tmp_path / "a.onnx", {"obs": np.zeros((1, 3))}, outputs)
    policy = load_policy(path, interface=described(f"observation: [yaw]\naction: {{{action}}}"))
    facing_y = seen(velocity=(0.1, 0, 0), orientation=(0, 0, math.sqrt(0.5), math.sqrt(0.5)))
    assert policy.act(facing_y)[:3] == pytest.approx(expected, abs=1e-5)


def test_a_clip_does_not_hide_an_infinite_output(tmp_path):
    policy = load_policy(hovering_policy(tmp_path / "a.onnx", "rotorpy-vel"), interface="rotorpy-vel")
    with np.errstate(over="ignore"):
        assert math.isnan(policy.act(seen((1e39, 0, 0)))[0])


def test_a_jump_in_the_references_yaw_is_turned_through_at_a_pace_that_the_drone_can_keep(tmp_path):
    policy = load_policy(hovering_policy(tmp_path / "a.onnx", "rotorpy-vel"), interface="rotorpy-vel")
    yaw, memory, shown = 0.0, None, []
    for tick in range(100):
        state = seen(
            orientation=(0, 0, math.sin(yaw / 2), math.cos(yaw / 2)), reference=(0, 0, 1, 0, 0, 0, 3 * (tick > 0))
        )
        state.memory = memory
        yaw, memory = yaw + 0.05 * policy.act(state)[3], state.memory
        shown.append(memory.view.yaw)
    assert yaw == pytest.approx(3, abs=0.01)
    assert np.abs(shown).max() < 0.05


def test_the_short_cut_for_srlfs_own_layout_acts_as_its_preset_does():
    policy = load_policy("sppof.onnx")
    state = seen((0.1, 0.2, 0.9), (0.3, 0, 0.1), (0, 0, 0.6, 0.8), reference=(0, 0, 1, 0.2, 0.1, 0, 0.5))
    assert Stepper(preset("srlf")).act(state, policy.network) == pytest.approx(policy.act(state))
