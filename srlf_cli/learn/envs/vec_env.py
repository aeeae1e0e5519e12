"""TrackingVectorEnv in the form that Stable-Baselines3 expects."""

from typing import Any

import numpy as np
from gymnasium import Wrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from srlf_cli.learn.env import Floats, TrackingVectorEnv, episode_totals


class Sb3VecEnv(VecEnv):
    """Each info has the step's `cost` and, as an episode ends, its `totals`."""

    def __init__(self, env: TrackingVectorEnv, reward_scale: float = 1.0) -> None:
        self._env, self._reward_scale = env, reward_scale
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> Floats:
        observation, _ = self._env.reset(seed=self._seeds[0])
        self._reset_seeds()
        return observation

    def step_async(self, actions: Floats) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, reward, _, truncated, info = self._env.step(self._actions)
        infos: list[dict[str, Any]] = [{"cost": cost} for cost in info["cost"].tolist()]
        if truncated.any():
            for each, last, totals in zip(infos, info["final_obs"], episode_totals(info), strict=True):
                each |= {"terminal_observation": last, "TimeLimit.truncated": True, "totals": totals}
        return observation, (self._reward_scale * reward).astype(np.float32), truncated, infos

    def close(self) -> None:
        self._env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self._env, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        setattr(self._env, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        return [getattr(self._env, method_name)(*args, **kwargs)] * len(list(self._get_indices(indices)))

    def env_is_wrapped(
        self, wrapper_class: type[Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
