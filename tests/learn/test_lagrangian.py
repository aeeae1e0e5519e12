import numpy as np
import pytest
import torch
from gymnasium.spaces import Box

from srlf_cli.learn.lagrangian import COST_LIMIT, cost_advantages
from srlf_cli.learn.sac import NearbyReplayBuffer
from srlf_cli.learn.systems import plan_runs
from srlf_cli.learn.training.algorithms import new_model


def model(name):
    torch.set_num_threads(1)
    return new_model(plan_runs(name, "paper", [0])[0])


def test_undamped_advantages_are_the_cost_to_come_less_the_value():
    costs, values = np.array([[0.0], [1.0], [2.0]]), np.array([[0.3], [0.2], [0.1]])
    assert cost_advantages(costs, values, 0.5, 1.0) + values == pytest.approx(np.array([[1.0], [2.0], [2.0]]))


def test_the_multiplier_follows_the_excess_cost_and_never_goes_negative():
    lagrangian, seen = model("sac_lag"), []
    for cost in (0, COST_LIMIT + 50, COST_LIMIT, 0):
        lagrangian._update_info_buffer([{"totals": {"cost": cost}}])
        seen.append(lagrangian.multiplier)
    assert seen[0] == 0 < seen[3] < seen[2] == seen[1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ppo_lag", "sac_lag"])
def test_a_priced_cost_turns_the_policy_away_from_costly_actions(name, monkeypatch):
    lagrangian = model(name)
    step = lagrangian.env.step

    def charge_for_turning_left(actions):
        observations, rewards, dones, infos = step(actions)
        for info, action in zip(infos, actions, strict=True):
            info["cost"] = float(action[3] > 0)
        return observations, 0 * rewards, dones, infos

    monkeypatch.setattr(lagrangian.env, "step", charge_for_turning_left)
    lagrangian.multiplier = 10.0
    starts = lagrangian.env.reset()
    untrained = lagrangian.predict(starts, deterministic=True)[0][:, 3]
    lagrangian.learn(16_000)
    assert lagrangian.predict(starts, deterministic=True)[0][:, 3].max() < -5 * np.abs(untrained).max()


def test_replay_drops_what_starts_out_of_reach_and_ends_what_leaves_it():
    buffer = NearbyReplayBuffer(3, Box(-9, 9, (14,)), Box(-1, 1, (4,)), device="cpu", n_envs=3, reach=2.0)
    seen, following = np.zeros((2, 3, 14))
    seen[:, 0], following[:, 0] = (0.0, 1.9, 2.5), (0.1, 2.1, 2.6)
    for _ in range(2):
        buffer.add(seen, following, np.zeros((3, 4)), np.arange(3), np.zeros(3), [{"cost": c} for c in (5, 6, 7)])
    _, _, rewards, costs, _, ended = buffer.sample_with_costs(50)
    assert set(map(tuple, torch.hstack([rewards, costs, ended]).tolist())) == {(0, 5, 0), (1, 6, 1)}
    assert (buffer.full, buffer.pos) == (True, 1)
