"""Asking an untrusted policy for an action."""

import math
import queue
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from srlf_cli.arena.references import Target
from srlf_cli.flight.failsafes.events import Alarms, describe_error
from srlf_cli.flight.inputs import Inputs
from srlf_cli.geometry.vectors import Vec, clamp
from srlf_cli.policy.observation import Observation, Policy, PolicyAction, PolicyLateError
from srlf_cli.specs.control import MAX_ACCELERATION, MAX_YAW_RATE


@dataclass
class Episode:
    """An unbroken run of ticks under the policy. A hold ends one: what it remembered is no longer the recent past."""

    foresee: Callable[[float], Target] | None = None
    memory: object = None


def ask_policy(
    policy: Policy, inputs: Inputs, target: Target, notes: Alarms, episode: Episode | None = None
) -> tuple[Vec, float] | None:
    """Acceleration and yaw rate within the action box; or None, with the reason added to `notes`."""
    episode = episode or Episode()
    state = (*inputs.position, *inputs.velocity, inputs.yaw)
    observation = Observation((*state, *target.position, *target.velocity, target.yaw))
    observation.orientation, observation.rates = inputs.orientation, inputs.rates
    observation.foresee, observation.memory = episode.foresee, episode.memory
    try:
        x, y, z, yaw_rate = map(float, policy.act(observation))
    except PolicyLateError:
        notes["policy_late"] = ""
        return None
    except Exception as error:  # whatever a policy does, the drone must still be landed
        notes["policy_failed"] = f"the policy raised {describe_error(error)}"
        return None
    if not all(map(math.isfinite, (x, y, z, yaw_rate))):
        notes["policy_failed"] = f"the policy returned {x:.3g} {y:.3g} {z:.3g} {yaw_rate:.3g}"
        return None
    episode.memory, box = observation.memory, MAX_ACCELERATION
    action = (clamp(x, -box, box), clamp(y, -box, box), clamp(z, -box, box))
    return action, clamp(yaw_rate, -MAX_YAW_RATE, MAX_YAW_RATE)


class TimedPolicy:
    """Runs a policy on a thread of its own, so that one that hangs cannot hold up the setpoints."""

    def __init__(self, policy: Policy, seconds: float) -> None:
        self._policy, self._seconds = policy, seconds
        self._questions: queue.SimpleQueue[Sequence[float] | None] = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[PolicyAction | Exception] = queue.SimpleQueue()
        self._is_overdue = False
        threading.Thread(target=self._serve, name="srlf-policy", daemon=True).start()

    def act(self, observation: Sequence[float]) -> PolicyAction:
        """Raises PolicyLateError, or whatever the policy raised."""
        try:
            if self._is_overdue:
                self._answers.get_nowait()  # it answers an old observation, so it is dropped
            self._is_overdue = True
            self._questions.put(observation)
            answer = self._answers.get(timeout=self._seconds)
        except queue.Empty:
            raise PolicyLateError from None
        self._is_overdue = False
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        self._questions.put(None)

    def _serve(self) -> None:
        while (observation := self._questions.get()) is not None:
            try:
                self._answers.put(self._policy.act(observation))
            except Exception as error:  # handed to the caller
                self._answers.put(error)
