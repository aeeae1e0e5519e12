"""Any arena, task and interface as a Gymnasium environment, on the aircraft and the filter that `fly --sim` has."""

import itertools
import math
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Dict

from srlf_cli.arena.load import load_arena
from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.arena.tasks import Task, hand_over_point
from srlf_cli.flight.acting import Episode, boxed
from srlf_cli.flight.mission.progress import Progress, TaskProgress
from srlf_cli.flight.settings import DisturbanceName
from srlf_cli.geometry.vectors import Array
from srlf_cli.planning.plan import FlightPlan
from srlf_cli.policy.description import Interface
from srlf_cli.policy.interfaces import NATIVE, load_interface, preset
from srlf_cli.policy.scale import NORMALIZED
from srlf_cli.policy.stepping import Stepper
from srlf_cli.safety.interface import FilterName, Status
from srlf_cli.safety.plant import Plant
from srlf_cli.sim.harness import Harness
from srlf_cli.sim.world import declared_airframe, drawn_aircraft
from srlf_cli.specs.control import MAX_ACCELERATION, TICK

_FAR = 1e6  # more than any term reaches in an episode
_BONUS = 10.0


class State(NamedTuple):
    """What a reward is given after each tick. It is the truth, in SI units and the world's axes."""

    time: float
    position: Array
    velocity: Array
    reference_position: Array
    reference_velocity: Array
    action: Array  # the acceleration that the policy asked for
    progress: float  # m by which the tick brought the drone nearer to the reference, as that stood before it
    clearance: float  # the least in the tick; below 0 is a collision
    intervened: bool  # the filter changed the action for safety
    gates_passed: int
    success: bool


def task_reward(state: State) -> float:
    """For a goal or a course: the way made good, and a bonus for success."""
    return state.progress + _BONUS * (state.success - (state.clearance < 0))


def tracking_reward(state: State) -> float:
    return math.exp(-4 * math.dist(state.position, state.reference_position)) - _BONUS * (state.clearance < 0)


class FlightEnv(gymnasium.Env[Any, Any]):
    """An episode begins in a hover, where srlf would hand over. It ends on success, a collision or the time limit.

    `arena` may be a function that draws one for each episode from the environment's generator.
    """

    def __init__(
        self,
        arena: Arena | str | Path | Callable[[np.random.Generator], Arena] = "lab.yaml",
        interface: Interface | str | Path = NATIVE,
        reward: Callable[[State], float] | None = None,
        filtered: bool = True,
        disturbance: DisturbanceName = "uniform",
        vary_aircraft: bool = True,
    ) -> None:
        self._arena = load_arena(arena) if isinstance(arena, str | Path) else arena
        self._reward, self._filtered, self._air, self._varies = reward, filtered, disturbance, vary_aircraft
        interface = interface if isinstance(interface, Interface) else load_interface(interface)
        if interface.action == preset(NATIVE).action:  # `srlf export` takes a box of [-1, 1] for this scale
            action = interface.action.model_copy(update={"clip": (-1.0, 1.0), "scale": NORMALIZED})
            interface = interface.model_copy(update={"action": action})
        self._stepper = Stepper(interface)
        self._plan: FlightPlan | None = None
        spaces: dict[str, Any] = {name: Box(-_FAR, _FAR, (size,)) for name, size in interface.sizes.items()}
        self._names, self.observation_space = list(spaces), Dict(spaces) if interface.inputs else spaces[""]
        low, high = interface.action.clip or (-MAX_ACCELERATION, MAX_ACCELERATION)
        self.action_space = Box(low, high, (len(interface.action.outputs),))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        self._earned, self._is_terminated, self._is_truncated = 0.0, False, False
        self._info: dict[str, Any] = {}
        self._episode = self._fly(self._arena if isinstance(self._arena, Arena) else self._arena(self.np_random))
        return self._as_space(next(self._episode)[0]), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """One of the policy's own steps, as in flight. One that ends no tick earns nothing."""
        outputs = np.asarray(action, dtype=float).ravel()
        if not np.isfinite(outputs).all():
            raise ValueError("An action is NaN: training has diverged.")
        self._earned = 0.0
        observation = self._as_space(self._episode.send((outputs, ()))[0])
        return observation, self._earned, self._is_terminated, self._is_truncated, dict(self._info)

    def _fly(self, arena: Arena) -> Generator[Any, Any, None]:
        room, task, seed = Room(arena), Task.of(arena), int(self.np_random.integers(2**31))
        plant = Plant(mass=arena.drone.mass).on(arena)
        progress = TaskProgress(task, None) if task else Progress(self._plan_for(room, plant), None)
        start = progress.ahead(0.0)._replace(position=hand_over_point(room, task)) if task else progress.ahead(0.0)
        vehicle = (
            drawn_aircraft(arena.drone, plant, seed)
            if self._varies
            else (declared_airframe(arena.drone, plant), arena.drone.delay)
        )
        name: FilterName = "robust" if self._filtered else "none"
        harness = Harness(room, plant, *vehicle, start.position, start.yaw, None, seed, name, self._air)
        episode, reward = (
            Episode(progress.ahead, room, task),
            self._reward or (task_reward if task else tracking_reward),
        )
        target, _ = progress.advance(harness.inputs, 0.0)
        for tick in itertools.count(1):
            seen, before, aim = episode.observe(harness.inputs, target), harness.aircraft.position, target.position
            action, yaw_rate = boxed((yield from self._stepper.steps(seen)))
            if self._is_terminated or self._is_truncated:  # a slow policy's last command was still being held
                continue
            episode.memory, status = seen.memory, harness.tick(action, yaw_rate).status
            target, _ = progress.advance(harness.inputs, TICK)
            position, clearance = harness.aircraft.position, harness.world.truth().clearance
            clearance = min(clearance, position[2] - arena.bounds.min[2] - arena.drone.radius)
            vectors = (position, harness.aircraft.velocity, target.position, target.velocity, action)
            outcome = (task.passed, task.is_achieved) if task else (0, False)
            gain, intervened = (
                math.dist(before, aim) - math.dist(position, aim),
                status not in (Status.PASS, Status.LIMIT),
            )
            state = State._make((tick * TICK, *map(np.array, vectors), gain, clearance, intervened, *outcome))
            self._earned += float(reward(state))
            self._is_terminated, self._is_truncated = state.success or clearance < 0, progress.is_done
            self._info = {
                "is_success": state.success,
                "clearance": clearance,
                "cost": float(clearance < arena.safety.margin),
            }

    def _plan_for(self, room: Room, plant: Plant) -> FlightPlan:
        if self._plan is None or self._plan.room.arena is not room.arena:
            self._plan = FlightPlan(room, plant, detour=self._filtered)
        return self._plan

    def _as_space(self, arrays: list[Array]) -> Any:
        parts = {name: array.astype(np.float32) for name, array in zip(self._names, arrays, strict=True)}
        return parts.get("", parts)
