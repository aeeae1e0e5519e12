import math

import pytest

from srlf_cli.flight.inputs import Inputs
from srlf_cli.flight.mission.touchdown import Touchdown
from srlf_cli.specs.control import TICK

CASES = {
    "on the floor": ({"height": 0.0, "command": 0.0}, 0.15),
    "on a mat": ({"height": 0.1}, 0.8),
    "on something unlisted": ({"height": 1.0}, 3.0),
    "with no reports, so perhaps with no link": ({"height": 0.1, "link_age": 1.0}, 3.0),
    "blind, with a velocity that has drifted": ({"height": 0.6, "pose_age": 3.0, "velocity": (0, 0, -0.4)}, 0.85),
    "blind, with less drift": ({"height": 0.6, "pose_age": 3.0, "velocity": (0, 0, -0.3)}, 0.8),
    "blind, and far below the floor": ({"height": -5.0, "pose_age": 3.0, "command": 0.0}, 0.05),
    "blind, on its least thrust": ({"height": 0.0, "pose_age": 3.0, "command": 0.0, "thrust": 20000.0}, 3.0),
    "blind, and climbing": ({"height": 0.2, "pose_age": 3.0, "velocity": (0, 0, 1)}, math.inf),
    "hovering": ({"height": 0.1, "command": 0.0}, math.inf),
    "sinking": ({"height": 0.0, "velocity": (0, 0, -0.3)}, math.inf),
    "dragged along": ({"height": 0.2, "velocity": (1, 0, 0)}, math.inf),
    "blind, and sinking as it is told": ({"height": 0.0, "pose_age": 3.0, "command": 0.0}, math.inf),
}


def seconds_until_down(height, command=-3.0, velocity=(0, 0, 0), pose_age=0.0, link_age=0.0, thrust=30000.0):
    inputs, touchdown = (
        Inputs(0.0, (0, 0, height), velocity, 0.0, (), pose_age, link_age, 4.0, 50.0, {}, thrust=thrust),
        Touchdown(1.0, 20000.0),
    )
    ticks = (tick for tick in range(1, 1200) if touchdown.is_down(inputs, TICK, height, 0.0, command))
    return TICK * next(ticks, math.inf)


@pytest.mark.parametrize("case", CASES)
def test_the_less_likely_a_touchdown_the_more_proof_it_takes(case):
    keys, seconds = CASES[case]
    assert seconds_until_down(**keys) == pytest.approx(seconds)
