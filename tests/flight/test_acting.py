import contextlib
import threading
import time

import pytest

from srlf_cli.flight.timed_policy import TimedPolicy
from srlf_cli.policy.observation import PolicyLateError


class Gated:
    def __init__(self):
        self.gate = threading.Event()

    def act(self, observation):
        self.gate.wait()
        return (1 / observation[0], 0.0, 0.0, 0.0)


def test_a_policy_that_hangs_is_late_and_its_old_answer_is_never_flown():
    policy = Gated()
    with contextlib.closing(TimedPolicy(policy, 0.3)) as timed:
        for _ in range(3):
            with pytest.raises(PolicyLateError):
                timed.act([1.0])
        policy.gate.set()
        for _ in range(500):
            with contextlib.suppress(PolicyLateError):
                answer = timed.act([4.0])
                break
            time.sleep(0.01)
    assert answer[0] == 0.25


def test_what_the_policy_raises_reaches_the_caller():
    policy = Gated()
    policy.gate.set()
    with contextlib.closing(TimedPolicy(policy, 10)) as timed, pytest.raises(ZeroDivisionError):
        timed.act([0.0])
