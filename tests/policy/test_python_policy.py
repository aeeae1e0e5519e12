import json
import time

import pytest
from typer.testing import CliRunner

from srlf_cli.commands.app import app
from srlf_cli.files.errors import InputError
from srlf_cli.flight.timed_policy import UnawaitedPolicy
from srlf_cli.policy.loaded import load_policy
from srlf_cli.policy.observation import PolicyLateError
from tests.support.interfaces import described, seen
from tests.support.python_policies import PID, turning_bad, written

COUNTER = """
class Counter:
    def reset(self):
        self.count = 0

    def act(self, state):
        self.count += 1
        return self.count, state.time, 0, 0.5

counter = Counter()
"""


def srlf(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def fly(policy, folder):
    result = srlf("fly", "--sim", "--fast", "--json", "--duration", 3, "--policy", policy, "--log", folder / "run.csv")
    return json.loads(result.stdout)


def test_a_function_of_the_state_gives_an_acceleration(tmp_path):
    policy = load_policy(written(tmp_path, PID))
    assert policy.act(seen(position=(0.1, 0, 1), velocity=(0, 0.2, 0))) == pytest.approx((-0.6, -0.7, 0, 0))


@pytest.mark.parametrize("name", ["Counter", "counter"])
def test_a_class_or_an_instance_is_reset_before_each_episode(tmp_path, name):
    policy = load_policy(f"{written(tmp_path, COUNTER)}:{name}")
    for _ in range(2):
        observation = seen()
        assert [policy.act(observation) for _ in range(2)] == [(1, 0, 0, 0.5), (2, 0.05, 0, 0.5)]


def test_with_an_interface_it_takes_the_observation_and_gives_raw_outputs(tmp_path):
    interface = described("observation: [position_error]\naction: {type: velocity, outputs: [x, y], scale: 2}")
    policy = load_policy(written(tmp_path, "def act(observation):\n    return observation[:2]"), interface=interface)
    assert policy.act(seen(position=(0.1, 0, 0.9)))[:3] == pytest.approx((-0.8, 0, 0.8))  # the height is held for it


@pytest.mark.slow
def test_a_torch_policy_needs_no_export(tmp_path):
    text = "import torch\nnet = torch.nn.Linear(14, 4)\n"
    text += "def act(observation):\n    return net(torch.from_numpy(observation)) * 0 + 1"
    assert load_policy(written(tmp_path, text), interface="srlf").act(seen()) == (1, 1, 1, 1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param("def act(state:", "SyntaxError", id="syntax"),
        pytest.param("import no_such_module", r"No module named 'no_such_module' \(line 1\)", id="import"),
        pytest.param("def policy(state): ...", "defines no `act`", id="no act"),
        pytest.param("def act(state): ...", "returned None", id="no return"),
        pytest.param("def act(state): return [0] * 5", "returns 5 numbers", id="size"),
        pytest.param("import os\nos._exit(3)", "ended, with code 3", id="exit"),
        pytest.param("import random\ndef act(state): return random.random(), 0, 0", "Define `reset", id="hidden state"),
    ],
)
def test_one_that_cannot_fly_is_refused_with_the_cause(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load_policy(written(tmp_path, text))


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        pytest.param("1 / 0", "ZeroDivisionError: division by zero (line 4)", id="raises"),
        pytest.param("import os; os.abort()", "its process has ended", id="crashes"),
        pytest.param("10 ** 10 ** 10", "has not answered in 1 s", id="holds the lock", marks=pytest.mark.slow),
    ],
)
def test_one_that_fails_in_flight_lands_the_drone(tmp_path, statement, words):
    summary = fly(written(tmp_path, turning_bad(statement)), tmp_path)
    assert (summary["outcome"], summary["collisions"]) == ("failsafe", 0)
    assert words in summary["events"][0]["message"]
    assert srlf("replay", tmp_path / "run.csv", "--verify").exit_code == 0


def test_what_it_prints_is_shown_afterwards_and_inert(tmp_path, caplog):
    policy = load_policy(
        written(tmp_path, PID.replace("    return", "    print('x' * 100_000 + '\\n\\x1b[2Jhello')\n    return"))
    )
    assert policy.act(seen()) == (0, 0, 0, 0)
    policy.network.close()
    assert caplog.text.rstrip().endswith(r"\x1b[2Jhello")


def test_verify_runs_code_only_when_asked_to(tmp_path):
    path, marker = written(tmp_path, f"open({str(tmp_path / 'ran')!r}, 'w')\n{PID}"), tmp_path / "ran"
    assert fly(f"{path}:act", tmp_path)["ok"]
    marker.unlink()
    verified = json.loads(srlf("replay", tmp_path / "run.csv", "--verify", "--json").stdout)["verification"]
    assert (verified["agrees"], verified["policy"], marker.exists()) == (True, None, False)
    written(tmp_path, PID.replace("6 *", "5 *"))
    again = json.loads(srlf("replay", tmp_path / "run.csv", "--verify", "--json", "--policy", path).stdout)
    assert (again["verification"]["agrees"], again["verification"]["policy_changed"]) == (False, True)


@pytest.mark.slow
def test_a_crash_in_one_flight_of_a_campaign_does_not_reach_the_next(tmp_path):
    policy = written(tmp_path, turning_bad("import os; os.abort()"))
    result = srlf("evaluate", "--policy", policy, "--seeds", 2, "--json")
    first, second = (flight["duration"] for flight in json.loads(result.stdout)["flights"])
    assert second == pytest.approx(first, abs=0.5)


def test_an_answer_that_is_late_is_flown_at_the_next_tick_and_never_waited_for():
    class Sleepy:
        def act(self, observation):
            time.sleep(observation[0])
            observation.memory = count = (observation.memory or 0) + 1
            return (count, 0, 0, 0)

    def act(seconds):
        observation = seen(position=(seconds, 0, 1))
        observation.memory = act.memory
        action, act.memory = policy.act(observation)[0], observation.memory
        return action, observation.is_unanswered

    policy, act.memory = UnawaitedPolicy(Sleepy(), 0.2), None
    assert (act(0), act(0.6)) == ((1, False), (1, True))
    with pytest.raises(PolicyLateError):
        act(0)
    time.sleep(0.6)
    assert act(0) == (3, False)
