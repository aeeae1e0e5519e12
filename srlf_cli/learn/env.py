"""The tracking task in batches, and the ids of the Gymnasium environments. They need no torch."""

import signal
from typing import Any, TypeAlias

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.files.errors import InputError
from srlf_cli.geometry.vectors import Array
from srlf_cli.learn.envs.batches import HIDDEN_SIZE
from srlf_cli.learn.envs.contacts import Contacts
from srlf_cli.learn.envs.presets import TASKS
from srlf_cli.learn.systems import PRESET_ARENAS, Preset
from srlf_cli.policy.scale import ACTION, NORMALIZED, OBSERVATION
from srlf_cli.safety.filters import build_filter
from srlf_cli.safety.interface import Status
from srlf_cli.sim.vehicle.reduced import wrap_angles
from srlf_cli.specs.control import MAX_ACCELERATION

Floats: TypeAlias = NDArray[np.float32]
Flags: TypeAlias = NDArray[np.bool_]
Info: TypeAlias = dict[str, Any]

_PRIVILEGED_SIZE = HIDDEN_SIZE + 2 * len(ACTION)
_FAR = 1e4  # m or m/s; more than an episode at full acceleration reaches


class TrackingVectorEnv(VectorEnv[Floats, Floats, NDArray[Any]]):
    """Many aircraft stepped at once. Actions lie in [-1, 1]; all episodes are cut off together, and none ends early.

    `filtered` puts the preset's safety filter between action and aircraft. `privileged` appends what a critic may
    know and a policy may not: the aircraft's hidden state, the last action and the reference's next derivative.
    """

    metadata = {"autoreset_mode": AutoresetMode.SAME_STEP, "render_modes": []}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        preset: Preset = "default",
        arena: Arena | str | None = None,
        filtered: bool = False,
        privileged: bool = False,
    ) -> None:
        room = Room(arena if isinstance(arena, Arena) else load_arena(arena or PRESET_ARENAS[preset]))
        if room.moving:
            raise InputError("Training does not simulate moving obstacles. Use an arena with static ones only.")
        self.num_envs, self.task, self._privileged = num_envs, TASKS[preset](room), privileged
        self._filters = [build_filter(self.task.filter, room, self.task.plant) for _ in range(num_envs * filtered)]
        self.single_observation_space = Box(-_FAR, _FAR, (len(OBSERVATION) + privileged * _PRIVILEGED_SIZE,))
        self.single_action_space = Box(-1.0, 1.0, (len(ACTION),))
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        super().reset(seed=seed)
        self._course, self._aircraft = self.task.begin(self.np_random, self.num_envs)
        self._contacts = Contacts(self.task.room, self.num_envs)
        self._tick, self._action = 0, np.zeros((self.num_envs, len(ACTION)))
        self._returns, self._squared_errors = np.zeros((2, self.num_envs))
        for safety_filter in self._filters:
            safety_filter.reset()
        return self._observe(), {}

    def step(self, actions: Floats) -> tuple[Floats, Array, Flags, Flags, Info]:
        """`info` has each environment's `cost` and, as episodes end, `final_obs` and their totals in `final_info`."""
        action = np.clip(actions, -1.0, 1.0) * np.array(NORMALIZED)
        if not np.isfinite(action).all():
            raise ValueError("An action is NaN: training has diverged.")
        path = self._aircraft.fly(*self._command(action[:, :3]), self._turn(action[:, 3]))
        self._tick += 1
        error = self._aircraft.true_state() - self._reference()
        error[:, 6] = wrap_angles(error[:, 6])
        reward = self.task.reward(error, action, action - self._action)
        self._action = action
        self._returns += reward
        self._squared_errors += (error[:, :3] ** 2).sum(axis=1)

        observation, over = self._observe(), self._tick == self.task.ticks
        info: Info = {"cost": self._contacts.follow(path)}
        if over:
            totals = {"return": self._returns, "rms_error": np.sqrt(self._squared_errors / self._tick)}
            info |= {"final_obs": observation, "final_info": _masked(totals | self._contacts.totals())}
            observation, _ = self.reset()
        return observation, reward, np.zeros(self.num_envs, dtype=bool), np.full(self.num_envs, over), _masked(info)

    def _command(self, wanted: Array) -> tuple[Array, Array]:
        """The acceleration to fly and the velocity setpoint for it."""
        if not self._filters:
            length = np.linalg.norm(wanted, axis=1, keepdims=True)
            limited = wanted * (MAX_ACCELERATION / np.maximum(length, MAX_ACCELERATION))
            setpoint = self.task.plant.velocity_setpoint(tuple(self._sensed[:, 3:6].T), tuple(limited.T))
            return limited, np.array(setpoint).T
        batch = zip(self._filters, self._sensed.tolist(), wanted.tolist(), strict=True)
        answers = [each.apply(tuple(state[:3]), tuple(state[3:6]), tuple(action)) for each, state, action in batch]
        if any(answer.status is Status.INTERRUPTED for answer in answers):
            signal.raise_signal(signal.SIGINT)  # the solver took it for itself
        return np.array([answer.acceleration for answer in answers]), np.array([answer.setpoint for answer in answers])

    def _turn(self, wanted: Array) -> Array:
        if not self._filters:
            return wanted
        return np.array([each.turn(rate) for each, rate in zip(self._filters, wanted.tolist(), strict=True)])

    def _reference(self) -> Array:
        pose, rate = self._course.pose[self._tick], self._course.rate[self._tick]
        return np.concatenate([pose[:, :3], rate[:, :3], wrap_angles(pose[:, 3:])], axis=1)

    def _observe(self) -> Floats:
        self._sensed = self._aircraft.sensed_state()
        parts = [self._sensed, self._reference()]
        if self._privileged:
            coming = [2 * self._course.acceleration[self._tick, :, :3], self._course.rate[self._tick, :, 3:]]
            parts += [self._aircraft.hidden_state(), self._action / 2, *coming]
        return np.concatenate(parts, axis=1, dtype=np.float32)


class TrackingEnv(gymnasium.Env[Floats, Floats]):
    """One environment of TrackingVectorEnv, which is far faster for each step taken."""

    def __init__(self, preset: Preset = "default", arena: Arena | str | None = None, filtered: bool = False) -> None:
        self._batch = TrackingVectorEnv(1, preset, arena, filtered)
        self.observation_space = self._batch.single_observation_space
        self.action_space = self._batch.single_action_space

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        super().reset(seed=seed)
        self._batch.np_random = self.np_random
        return self._batch.reset()[0][0], {}

    def step(self, action: Floats) -> tuple[Floats, float, bool, bool, Info]:
        observation, reward, _, truncated, info = self._batch.step(np.asarray(action)[None])
        own: Info = {"cost": float(info["cost"][0])}
        if truncated[0]:
            observation, own["totals"] = info["final_obs"], episode_totals(info)[0]
        return observation[0], float(reward[0]), False, bool(truncated[0]), own


def episode_totals(info: Info) -> list[dict[str, float]]:
    """The figures of each environment's episode, from the info of its last step."""
    totals = {key: values.tolist() for key, values in info["final_info"].items() if not key.startswith("_")}
    return [dict(zip(totals, row, strict=True)) for row in zip(*totals.values(), strict=True)]


def _masked(info: Info) -> Info:
    """Gymnasium marks the environments that have each key under `_key`. Here that is all of them."""
    return info | {f"_{key}": np.ones(len(info["cost"]), dtype=bool) for key in info}


gymnasium.register("srlf/Tracking-v0", f"{__name__}:TrackingEnv", vector_entry_point=f"{__name__}:TrackingVectorEnv")
gymnasium.register("srlf/Flight-v0", "srlf_cli.learn.envs.flight:FlightEnv")
