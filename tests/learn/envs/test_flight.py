import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from srlf_cli.api import Arena
from srlf_cli.policy.loaded import load_policy
from srlf_cli.policy.scale import NORMALIZED
from tests.support.interfaces import described
from tests.support.tasks import COURSE, GOAL

PLANAR = described("observation: [position_error]\naction: {type: velocity, outputs: [x, y], clip: 1}")


def make(**options):
    return gymnasium.make("srlf_cli.learn.env:srlf/Flight-v0", **options).unwrapped


def episode(env, act, seed=0):
    """Its rewards, whether it ended before its time limit, and the last info."""
    observation, _ = env.reset(seed=seed)
    rewards, is_over = [], False
    while not is_over:
        observation, reward, terminated, truncated, info = env.step(act(observation))
        rewards, is_over = [*rewards, reward], terminated or truncated
    return rewards, terminated, info


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"arena": Arena(**COURSE), "interface": "lsy-attitude"},
        {"arena": lambda _: Arena(**GOAL), "interface": "pybullet-drones-vel"},
    ],
    ids=["a path", "a course and named inputs", "drawn arenas and a history"],
)
def test_it_passes_gymnasiums_checker(options):
    check_env(make(**options), skip_render_check=True)


def test_the_shipped_policy_tracks_in_it_as_it_does_in_flight():
    policy, errors = load_policy("sppof.onnx"), []

    def reward(state):
        errors.append(np.linalg.norm(state.position - state.reference_position))
        return 1.0

    rewards, terminated, _ = episode(make(reward=reward), lambda seen: np.divide(policy.act(seen.tolist()), NORMALIZED))
    assert (sum(rewards), terminated) == (len(errors), False)
    assert len(errors) >= 500
    assert np.sqrt(np.mean(np.square(errors))) < 0.1


@pytest.mark.parametrize("filtered", [True, False])
def test_a_charge_at_a_pole_collides_only_without_the_filter(filtered):
    head_on = Arena(**GOAL | {"drone": {"start": (-0.9, 0)}, "reference": GOAL["reference"] | {"timeout": 4}})
    env = make(arena=head_on, interface=PLANAR, filtered=filtered, disturbance="none")
    _, terminated, info = episode(env, lambda _: (1.0, 0.0))
    assert (info["clearance"] < 0, terminated) == (not filtered, not filtered)


def test_reaching_the_goal_ends_the_episode_with_the_way_made_good_and_a_bonus():
    rewards, terminated, info = episode(
        make(arena=Arena(**GOAL | {"obstacles": []}), interface=PLANAR), lambda seen: seen[:2]
    )
    assert (terminated, info["is_success"], sum(rewards)) == (True, True, pytest.approx(10 + 1.7, abs=0.06))


@pytest.mark.parametrize(("rate", "steps"), [(10, 10), (40, 39)])
def test_a_step_is_one_of_the_policys_own(rate, steps):
    text = f"rate: {rate}\nobservation: [past_actions]\naction: {{type: velocity}}"
    arena = Arena(**GOAL | {"reference": GOAL["reference"] | {"timeout": 1}})
    assert len(episode(make(arena=arena, interface=described(text)), lambda _: (0, 0, 0))[0]) == steps
