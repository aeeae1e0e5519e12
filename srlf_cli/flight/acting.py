"""Asking an untrusted policy for an action."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from srlf_cli.arena.references import Target
from srlf_cli.arena.room import Room
from srlf_cli.arena.tasks import Task
from srlf_cli.files.errors import InputError
from srlf_cli.flight.failsafes.events import Alarms, describe_error
from srlf_cli.flight.inputs import Inputs
from srlf_cli.geometry.vectors import Vec, clamp
from srlf_cli.policy.observation import Observation, Policy, PolicyAction, PolicyLateError, Scene
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE


@dataclass
class Episode:
    """An unbroken run of ticks under the policy. A hold ends one: what it remembered is no longer the recent past."""

    foresee: Callable[[float], Target]
    room: Room
    task: Task | None
    memory: object = None

    def observe(self, inputs: Inputs, target: Target) -> Observation:
        state = (*inputs.position, *inputs.velocity, inputs.yaw)
        observation = Observation((*state, *target.position, *target.velocity, target.yaw))
        observation.orientation, observation.rates = inputs.orientation, inputs.rates
        observation.foresee, observation.memory = self.foresee, self.memory
        course = (self.task.gates, self.task.passed) if self.task else ((), 0)
        observation.scene = Scene(self.room, inputs.moving_obstacles, *course)
        return observation


def ask_policy(
    policy: Policy, inputs: Inputs, target: Target, notes: Alarms, episode: Episode
) -> tuple[Vec, float] | None:
    """Acceleration and yaw rate within the action box; or None, with the reason added to `notes`."""
    observation = episode.observe(inputs, target)
    try:
        x, y, z, yaw_rate = map(float, policy.act(observation))
    except PolicyLateError:
        notes["policy_late"] = ""
        return None
    except Exception as error:  # whatever a policy does, the drone must still be landed
        notes["policy_failed"] = (
            str(error)[:200] if isinstance(error, InputError) else f"the policy raised {describe_error(error)}"
        )
        return None
    if not all(map(math.isfinite, (x, y, z, yaw_rate))):
        notes["policy_failed"] = f"the policy returned {x:.3g} {y:.3g} {z:.3g} {yaw_rate:.3g}"
        return None
    episode.memory = observation.memory
    if observation.is_unanswered:
        notes["policy_slow"] = ""
    return boxed((x, y, z, yaw_rate))


def boxed(action: PolicyAction) -> tuple[Vec, float]:
    (x, y, z, yaw_rate), most = action, MAX_ACCELERATION
    acceleration = (clamp(x, -most, most), clamp(y, -most, most), clamp(z, -most, most))
    return acceleration, clamp(yaw_rate, -MAX_YAW_RATE, MAX_YAW_RATE)
