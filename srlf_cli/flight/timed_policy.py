"""Keeping a slow policy from holding up a real flight's setpoints."""

import copy
import queue
import threading
from collections.abc import Sequence

from srlf_cli.policy.observation import Observation, Policy, PolicyAction, PolicyLateError

_NO_ACTION: PolicyAction = (0.0, 0.0, 0.0, 0.0)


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


class UnawaitedPolicy(TimedPolicy):
    """For a policy in another process, whose answer the scheduler may delay at any time.

    An answer that is not there in `seconds` is taken at the next tick, and the last one is flown meanwhile. Only one
    that misses a whole tick is late.
    """

    _question: Observation | None = None
    _action = _NO_ACTION

    def act(self, observation: Sequence[float]) -> PolicyAction:
        assert isinstance(observation, Observation)
        if self._is_overdue and not self._take_answer(0.0):
            raise PolicyLateError
        is_first, question = observation.memory is None, copy.copy(observation)
        question.memory = None if is_first or self._question is None else self._question.memory
        self._action = _NO_ACTION if is_first else self._action
        self._question, observation.memory = question, True
        self._questions.put(question)
        observation.is_unanswered = not self._take_answer(self._seconds)
        return self._action

    def _take_answer(self, seconds: float) -> bool:
        try:
            answer, self._is_overdue = self._answers.get(timeout=seconds), False
        except queue.Empty:
            self._is_overdue = True
            return False
        if isinstance(answer, Exception):
            raise answer
        self._action = answer
        return True
