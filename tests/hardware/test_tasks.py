"""Tasks and Python policies, through real cflib against the emulator."""

import numpy as np
import pytest

from tests.support.interfaces import affine_policy
from tests.support.lab import Lab, room
from tests.support.lab_flight import Flight, assert_landed
from tests.support.python_policies import PID, turning_bad, written

pytestmark = pytest.mark.realtime

GOAL = room(reference={"type": "goal", "position": [-0.3, 0.1, 0.7]})


def planar_policy(folder):
    interface = "observation: [{term: position_error, pick: [0, 1]}, {term: obstacles, fields: distance}]\n"
    interface += "action: {type: velocity, outputs: [x, y], clip: 0.6}"
    return affine_policy(folder / "a.onnx", {"obs": 1.5 * np.eye(3, 2)}, [0, 0], metadata={"interface": interface})


@pytest.mark.parametrize("policy", [lambda folder: written(folder, PID), planar_policy], ids=["Python", "planar ONNX"])
def test_a_policy_reaches_its_goal(tmp_path, policy):
    with Lab(GOAL) as lab, Flight(lab, tmp_path, "--policy", policy(tmp_path)) as flight:
        assert flight.finish() == 0, flight.output
        assert_landed(lab)
    assert min(np.linalg.norm([state.x + 0.3, state.y - 0.1, state.z - 0.7]) for state in lab.states) < 0.1


def test_a_python_policy_that_spins_for_ever_is_not_waited_for(tmp_path):
    trigger = tmp_path / "spin"  # it would fail its rehearsals if it spun in those too
    text = "import os\n" + turning_bad(f"while os.path.exists({str(trigger)!r}): pass")
    with Lab(room()) as lab, Flight(lab, tmp_path, "--policy", written(tmp_path, text)) as flight:
        flight.reach("track")
        trigger.touch()
        assert flight.finish() == 1, flight.output
        assert_landed(lab)
    assert "policy_stalled" in flight.events()
