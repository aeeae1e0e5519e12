"""What SAC needs to learn these tasks in a few thousand updates."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import SAC
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.utils import update_learning_rate
from torch import Tensor

_ACTOR_SHARE = 0.25  # of the critics' learning rate
_WARM_UP = 0.2  # of the run


class PatientSac(SAC):
    """The actor learns more slowly than the critics, and hardly at all at first.

    Following critics that still know nothing drives it to the ends of its tanh, where no gradient brings it back.
    """

    def _update_learning_rate(self, optimizers: list[torch.optim.Optimizer] | torch.optim.Optimizer) -> None:
        super()._update_learning_rate(optimizers)
        remaining = self._current_progress_remaining
        share = _ACTOR_SHARE * min(1.0, (1 - remaining) / _WARM_UP) ** 2
        update_learning_rate(self.actor.optimizer, share * self.lr_schedule(remaining))


class NearbyReplayBuffer(ReplayBuffer):
    """Keeps only transitions that begin within `reach` metres of the reference, and counts leaving it as the end.

    For most of an episode of the paper's task an untrained policy is hundreds of metres off, where every reward is
    zero, or pinned to a wall by the filter, where no action matters. With those steps in the buffer, a batch holds next
    to nothing to learn from. It keeps costs too.
    """

    def __init__(self, *args: Any, reach: float, **kwargs: Any) -> None:
        kwargs["n_envs"] = 1  # environments add different numbers of rows, so all share one column
        super().__init__(*args, **kwargs)
        self.reach, self.costs = reach, np.zeros_like(self.rewards)

    def add(self, *transition: Any) -> None:
        seen, following, actions, rewards, _, infos = transition
        kept = self._is_near(seen)
        rows = (self.pos + np.arange(kept.sum())) % self.buffer_size
        costs = np.array([info["cost"] for info in infos])
        values = (seen, actions, rewards, costs, following, ~self._is_near(following))
        for column, value in zip(self._columns(), values, strict=True):
            column[rows, 0] = value[kept]
        self.full = self.full or self.pos + len(rows) >= self.buffer_size
        self.pos = (self.pos + len(rows)) % self.buffer_size

    def sample_with_costs(self, size: int) -> list[Tensor]:
        """Observations, actions, rewards, costs, next observations, and 1 where nothing follows."""
        rows = np.random.randint(self.size(), size=size)
        return [torch.from_numpy(column[rows].reshape(size, -1)) for column in self._columns()]

    def _columns(self) -> tuple[np.ndarray, ...]:
        return (self.observations, self.actions, self.rewards, self.costs, self.next_observations, self.dones)

    def _is_near(self, observations: np.ndarray) -> np.ndarray:
        return np.asarray(np.linalg.norm(observations[:, :3] - observations[:, 7:10], axis=1) < self.reach)
