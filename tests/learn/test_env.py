import math

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.learn.env import TrackingEnv, TrackingVectorEnv, episode_totals
from tests.support.flights import TABLE_ROOM


def fly_episode(env, pilot):
    observation, _ = env.reset(seed=0)
    for _ in range(env.task.ticks):
        observation, _, terminated, truncated, info = env.step(pilot(observation))
    assert truncated.all()
    assert not terminated.any()
    return episode_totals(info)


def follow(observation):
    error = observation[:, 7:14] - observation[:, :7]
    return np.column_stack([error[:, :3] + 0.7 * error[:, 3:6], 4 * np.sin(error[:, 6])])


def ram(observation):
    return 10 * (np.array([1.0, 0.0, 1.0, 0.0]) - observation[:, :4]) * [1, 1, 1, 0]


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.filterwarnings("error")
def test_passes_gymnasiums_checker(preset, filtered):
    env = gymnasium.make("srlf/Tracking-v0", preset=preset, filtered=filtered).unwrapped
    check_env(env)
    assert env.observation_space.shape == (14,)


def test_gymnasiums_vector_wrappers_accept_it():
    env = gymnasium.wrappers.vector.DictInfoToList(gymnasium.make_vec("srlf/Tracking-v0", 3))
    env.reset(seed=0)
    steps = [env.step(np.zeros((3, 4))) for _ in range(env.unwrapped.task.ticks)]
    assert all(env.observation_space.contains(step[0]) for step in steps)
    assert steps[-1][4][1]["final_info"]["return"] == pytest.approx(sum(step[1][1] for step in steps))


def test_the_paper_preset_has_its_dynamics_reward_and_length():
    env = TrackingEnv("paper")
    start, _ = env.reset(seed=0)
    seen, reward, *_ = env.step(np.array([1.0, 1.0, 0.0, -1.0]))
    assert seen[3:6] == pytest.approx([0.05 * 5 / math.sqrt(2)] * 2 + [0])  # limited to a norm of 5
    assert seen[6] - start[6] == pytest.approx(-0.05 * math.pi / 3, abs=1e-6)
    assert seen[7:10] == pytest.approx([math.sin(math.tau * 0.05 / 25), math.sin(2 * math.tau * 0.05 / 25) / 2, 1])
    assert reward == pytest.approx(math.exp(-1.8 * (math.dist(seen[:3], seen[7:10]) ** 2 + (seen[6] - seen[13]) ** 2)))
    assert [env.step(np.zeros(4))[3] for _ in range(499)] == [False] * 498 + [True]


def test_following_the_figure_8_unfiltered_hits_each_sphere_once():
    for totals in fly_episode(TrackingVectorEnv(2, "paper"), follow):
        assert (totals["collisions"], totals["wall_collisions"]) == (3, 0)
        assert totals["return"] > 470  # so the yaw error was wrapped where the heading crosses pi


@pytest.mark.parametrize(("preset", "filtered"), [("default", False), ("default", True), ("paper", True)])
def test_ramming_a_sphere_collides_only_without_the_filter(preset, filtered):
    totals = fly_episode(TrackingVectorEnv(6, preset, filtered=filtered), ram)
    assert (sum(each["collisions"] + each["wall_collisions"] for each in totals) == 0) == filtered


def test_the_filter_limits_the_yaw_rate_in_training_as_in_flight():
    turned = {}
    for filtered in (False, True):
        env = TrackingVectorEnv(4, filtered=filtered)
        start, _ = env.reset(seed=0)
        end = [env.step(np.tile([0.0, 0.0, 0.0, 1.0], (4, 1)))[0] for _ in range(8)][-1]
        turned[filtered] = np.sin(end[:, 6] - start[:, 6])
    assert (turned[True] < 0.6 * turned[False]).all()


def test_episodes_start_clear_of_everything_and_from_near_to_far():
    env = TrackingVectorEnv(500)
    observation, _ = env.reset(seed=0)
    errors = np.linalg.norm(observation[:, :3] - observation[:, 7:10], axis=1)
    assert env.task.room.distances(observation[:, :3].astype(float)).min() > 0.07 + 0.25
    assert errors.min() < 0.02
    assert errors.max() > 1.0


def test_refuses_arenas_that_it_cannot_train_in():
    with pytest.raises(InputError, match="moving obstacles"):
        TrackingVectorEnv(arena=Arena.model_validate(TABLE_ROOM))
    with pytest.raises(InputError, match="too tight"):
        TrackingVectorEnv(arena=Arena.model_validate({"bounds": {"min": [0, 0, 0], "max": [2, 2, 0.5]}})).reset()
