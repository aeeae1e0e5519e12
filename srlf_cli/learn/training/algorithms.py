"""Each system's algorithm and its settings, chosen for one CPU core: many environments, and few large updates."""

import math
from pathlib import Path
from typing import Any

from stable_baselines3 import PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.buffers import NStepReplayBuffer
from stable_baselines3.common.utils import LinearSchedule

from srlf_cli.learn.env import TrackingVectorEnv
from srlf_cli.learn.envs.presets import TASKS
from srlf_cli.learn.envs.vec_env import Sb3VecEnv
from srlf_cli.learn.lagrangian import Lagrangian, PpoLag, SacLag
from srlf_cli.learn.networks import PpoNetworks, SacNetworks
from srlf_cli.learn.sac import NearbyReplayBuffer, PatientSac
from srlf_cli.learn.systems import Algorithm, Preset, Run

_BATCH_SIZES: dict[Preset, int] = {"default": 100, "paper": 16}
_REWARD_SCALE = 0.04  # keeps values near 1, the scale that a fresh critic starts at
_RETURN_TICKS = 4  # SAC looks this far ahead, as an action takes that long to move the lagging aircraft
_REACH: dict[Preset, float] = {"default": math.inf, "paper": 0.7}  # m; short of the walls, floor and ceiling


def _falling(rate: float) -> LinearSchedule:
    """So that the last policy is a settled one."""
    return LinearSchedule(rate, rate / 50, end_fraction=1.0)


_SAC = {"buffer_size": 300_000, "learning_starts": 0, "tau": 0.02, "ent_coef": "auto_0.001"}
_SETTINGS: dict[tuple[Preset, Algorithm], dict[str, Any]] = {
    ("default", "ppo"): {
        "learning_rate": _falling(1e-3),
        "gamma": 0.96,
        "gae_lambda": 0.85,
        "n_epochs": 4,
        "batch_size": 1000,
    },
    ("default", "sac"): {
        "learning_rate": _falling(2e-3),
        "gamma": 0.96,
        "batch_size": 512,
        "target_entropy": -6.0,
        **_SAC,
    },
    ("paper", "ppo"): {
        "learning_rate": _falling(2e-3),
        "gamma": 0.97,
        "gae_lambda": 0.92,
        "n_epochs": 6,
        "batch_size": 1000,
    },
    ("paper", "sac"): {
        "learning_rate": _falling(2e-3),
        "gamma": 0.97,
        "batch_size": 256,
        "train_freq": 5,
        "target_entropy": -2.0,
        **_SAC,
    },
}


def new_model(run: Run) -> BaseAlgorithm:
    located = run.preset == "paper" or run.system.safety == "lagrangian"
    settings = dict(_SETTINGS[run.preset, run.system.algorithm])
    if run.system.algorithm == "ppo":
        settings |= {"policy": PpoNetworks, "n_steps": TASKS[run.preset].ticks}
    else:
        buffer, options = (
            (NearbyReplayBuffer, {"reach": _REACH[run.preset]})
            if located
            else (NStepReplayBuffer, {"n_steps": _RETURN_TICKS, "gamma": settings["gamma"]})
        )
        settings |= {"policy": SacNetworks, "replay_buffer_class": buffer, "replay_buffer_kwargs": options}
    model = _algorithm(run)(
        env=_environment(run), policy_kwargs={"located": located}, seed=run.seed, device="cpu", **settings
    )
    if isinstance(model, Lagrangian):
        model.cost_scale = _REWARD_SCALE
    return model


def load_model(run: Run, path: Path) -> BaseAlgorithm:
    model = _algorithm(run).load(path, _environment(run), device="cpu")
    model.set_random_seed((run.seed + model.num_timesteps) % 2**32)  # or it would see its first episodes again
    return model


def _algorithm(run: Run) -> type[PPO] | type[SAC]:
    if run.system.safety == "lagrangian":
        return PpoLag if run.system.algorithm == "ppo" else SacLag
    return PPO if run.system.algorithm == "ppo" else PatientSac


def _environment(run: Run) -> Sb3VecEnv:
    safety = run.system.safety
    arena = run.arena.model_copy(update={"obstacles": ()}) if safety == "post" else run.arena
    privileged = run.preset == "default"  # the paper's ideal model hides nothing
    env = TrackingVectorEnv(_BATCH_SIZES[run.preset], run.preset, arena, safety == "learning", privileged)
    return Sb3VecEnv(env, _REWARD_SCALE)
