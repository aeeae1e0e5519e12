"""PPO-Lag and SAC-Lag: no filter, but a critic of the cost and a multiplier that learns what the cost must weigh.

maximise  (return - multiplier * cost) / (1 + multiplier)      multiplier += rate * (cost an episode - limit)
"""

import copy
from typing import Any

import numpy as np
import torch
from gymnasium import Space
from gymnasium.spaces import Box
from stable_baselines3 import PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import polyak_update
from torch import Tensor, nn
from torch.nn.functional import mse_loss

from srlf_cli.learn.networks import Errors, perceptron
from srlf_cli.learn.sac import NearbyReplayBuffer, PatientSac

COST_LIMIT = 1.0  # ticks an episode within an obstacle's margin
MULTIPLIER_RATE = 0.001


class CostCritic(nn.Module):
    """The discounted cost to come from a state, or with `actions` > 0 from a state and an action."""

    def __init__(self, observation_space: Space[Any], actions: int = 0) -> None:
        super().__init__()
        self.errors = Errors(observation_space, located=True, privileged=True)
        self.layers = perceptron(self.errors.features_dim + actions, 1)

    def forward(self, observations: Tensor, *actions: Tensor) -> Tensor:
        cost: Tensor = self.layers(torch.cat([self.errors(observations), *actions], dim=1))
        return cost


class Lagrangian(BaseAlgorithm):
    """What both algorithms share. Steps' infos must hold `cost`, and episodes' last infos `totals`."""

    multiplier = 0.0
    cost_scale = 1.0  # that of the rewards, so that the multiplier is a price in unscaled reward

    def _build_cost_critic(self, actions: int) -> None:
        self.cost_critic = CostCritic(self.observation_space, actions)
        self.cost_optimizer = torch.optim.Adam(self.cost_critic.parameters(), fused=True)

    def _update_info_buffer(self, infos: list[dict[str, Any]], dones: np.ndarray | None = None) -> None:
        if costs := [info["totals"]["cost"] for info in infos if "totals" in info]:
            self.multiplier = max(0.0, self.multiplier + MULTIPLIER_RATE * (float(np.mean(costs)) - COST_LIMIT))

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        modules, variables = super()._get_torch_save_params()
        return [*modules, "cost_critic", "cost_optimizer"], variables


class PpoLag(Lagrangian, PPO):
    def _setup_model(self) -> None:
        super()._setup_model()
        self._build_cost_critic(actions=0)
        self._costs = np.zeros((self.n_steps, self.n_envs), dtype=np.float32)

    def _excluded_save_params(self) -> list[str]:
        return [*super()._excluded_save_params(), "_costs"]

    def _update_info_buffer(self, infos: list[dict[str, Any]], dones: np.ndarray | None = None) -> None:
        super()._update_info_buffer(infos, dones)
        self._costs[self.rollout_buffer.pos] = [self.cost_scale * info["cost"] for info in infos]

    def train(self) -> None:
        """A rollout is one episode in each environment. PPO then runs unchanged, on the combined advantages."""
        buffer = self.rollout_buffer
        observations = torch.from_numpy(buffer.observations).flatten(0, 1)
        with torch.no_grad():
            values = self.cost_critic(observations).numpy().reshape(self._costs.shape)
        advantages = cost_advantages(self._costs, values, self.gamma, self.gae_lambda)
        buffer.advantages = (buffer.advantages - self.multiplier * advantages) / (1 + self.multiplier)
        super().train()

        targets = torch.from_numpy(advantages + values).reshape(-1, 1)
        self._update_learning_rate(self.cost_optimizer)
        for _ in range(self.n_epochs):
            for batch in torch.split(torch.randperm(len(targets)), self.batch_size):
                _descend(self.cost_optimizer, mse_loss(self.cost_critic(observations[batch]), targets[batch]))


def cost_advantages(costs: np.ndarray, values: np.ndarray, gamma: float, gae_lambda: float) -> np.ndarray:
    """Generalised advantage estimates for (ticks, batch) whole episodes, after which no cost is left to come."""
    advantages = np.zeros_like(costs)
    next_value = next_advantage = np.zeros_like(costs[0])
    for tick in reversed(range(len(costs))):
        advantages[tick] = costs[tick] + gamma * next_value - values[tick] + gamma * gae_lambda * next_advantage
        next_value, next_advantage = values[tick], advantages[tick]
    return advantages


class SacLag(Lagrangian, PatientSac):
    replay_buffer: NearbyReplayBuffer

    def _setup_model(self) -> None:
        super()._setup_model()
        assert isinstance(self.action_space, Box)
        self._build_cost_critic(actions=self.action_space.shape[0])
        self.cost_target = copy.deepcopy(self.cost_critic)

    def _get_torch_save_params(self) -> tuple[list[str], list[str]]:
        modules, variables = super()._get_torch_save_params()
        return [*modules, "cost_target"], variables

    def train(self, gradient_steps: int, batch_size: int = 64) -> None:
        assert self.ent_coef_optimizer is not None
        self._update_learning_rate(
            [self.actor.optimizer, self.critic.optimizer, self.cost_optimizer, self.ent_coef_optimizer]
        )
        for _ in range(gradient_steps):
            batch = self.replay_buffer.sample_with_costs(batch_size)
            self._fit_critics(batch)
            self._improve_actor(batch[0], self.ent_coef_optimizer)
            polyak_update(self.critic.parameters(), self.critic_target.parameters(), self.tau)
            polyak_update(self.cost_critic.parameters(), self.cost_target.parameters(), self.tau)

    def _fit_critics(self, batch: list[Tensor]) -> None:
        seen, actions, rewards, costs, following, ended = batch
        discount = self.gamma * (1 - ended)
        with torch.no_grad():
            next_actions, log_density = self.actor.action_log_prob(following)
            next_value = torch.minimum(*self.critic_target(following, next_actions))
            target = rewards + discount * (next_value - self._temperature() * log_density[:, None])
            cost_target = self.cost_scale * costs + discount * self.cost_target(following, next_actions)
        first, second = self.critic(seen, actions)
        _descend(self.critic.optimizer, (mse_loss(first, target) + mse_loss(second, target)) / 2)
        _descend(self.cost_optimizer, mse_loss(self.cost_critic(seen, actions), cost_target))

    def _improve_actor(self, seen: Tensor, temperature_optimizer: torch.optim.Optimizer) -> None:
        actions, log_density = self.actor.action_log_prob(seen)
        value = torch.minimum(*self.critic(seen, actions)) - self._temperature() * log_density[:, None]
        priced = value - self.multiplier * self.cost_critic(seen, actions)
        _descend(self.actor.optimizer, -priced.mean() / (1 + self.multiplier))
        assert self.log_ent_coef is not None
        shortfall = (log_density.detach() + float(self.target_entropy)).mean()
        _descend(temperature_optimizer, -self.log_ent_coef * shortfall)

    def _temperature(self) -> Tensor:
        assert self.log_ent_coef is not None
        return self.log_ent_coef.detach().exp()


def _descend(optimizer: torch.optim.Optimizer, loss: Tensor) -> None:
    optimizer.zero_grad()
    torch.autograd.backward(loss, inputs=[each for group in optimizer.param_groups for each in group["params"]])
    optimizer.step()
