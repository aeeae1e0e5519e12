"""Timing a policy in its arena, before any flight."""

import statistics
import time
from typing import NamedTuple

from srlf_cli.arena.room import Room
from srlf_cli.arena.tasks import Task
from srlf_cli.checks.findings import Finding
from srlf_cli.files.errors import InputError
from srlf_cli.policy.base import LoadedPolicy
from srlf_cli.policy.observation import Observation, Policy, Scene
from srlf_cli.policy.watchdog import CALL_LIMIT, FLIGHT_LIMIT

_CALLS, _LEAST_CALLS, _PATIENCE = 9, 3, 0.3  # s


class PolicySpeed(NamedTuple):
    seconds: float  # for a tick's steps, at the median

    def __str__(self) -> str:
        limits = f"a real flight allows {1000 * FLIGHT_LIMIT:g} ms, and any call is stopped after {CALL_LIMIT:g} s"
        return f"answers in {1000 * self.seconds:.2f} ms; {limits}"

    @property
    def findings(self) -> list[Finding]:
        if self.seconds <= FLIGHT_LIMIT:
            return []
        message = f"The policy takes {1000 * self.seconds:.0f} ms a call, over the limit of {1000 * FLIGHT_LIMIT:g} ms."
        return [Finding("error", "policy_too_slow", "sampled", message, "Use a smaller one, or a faster computer.")]


def time_policy(policy: Policy, room: Room) -> PolicySpeed:
    """Raises InputError if it cannot fly in that room at all."""
    task, start = Task.of(room.arena), room.reference.at(0.0)
    gates, memory, seconds = task.gates if task else (), None, list[float]()
    if not gates and isinstance(policy, LoadedPolicy) and policy.interface_text and policy.interface.has_term("gates"):
        raise InputError("The policy observes gates, so it needs a course: `reference: {type: course, gates: [...]}`.")
    while len(seconds) < (_CALLS if sum(seconds) < _PATIENCE else _LEAST_CALLS):
        seen, began = Observation((*start.position, *start.velocity, start.yaw) * 2), time.perf_counter()
        seen.scene, seen.memory = Scene(room, room.scripted_obstacles(0.0), gates, 0), memory
        policy.act(seen)
        memory = seen.memory
        seconds.append(time.perf_counter() - began)
    return PolicySpeed(statistics.median(seconds))
