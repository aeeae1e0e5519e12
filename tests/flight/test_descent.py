import math

import pytest

from srlf_cli.arena.room import Room
from srlf_cli.arena.schema import Arena
from srlf_cli.arena.vectors import ZERO
from srlf_cli.flight.descent import Descent
from srlf_cli.flight.inputs import Inputs
from srlf_cli.safety.plant import TICK

ROOM = Room(Arena.model_validate({"bounds": {"min": [-2, -2, 0], "max": [2, 2, 2]}}))


def at(height):
    return Inputs(0.0, (0.0, 0.0, height), ZERO, 0.0, (), 0.0, 0.0, 4.0, 50.0, {})


@pytest.mark.parametrize(("bobbing", "seconds"), [(0.0, 1.5), (0.01, 1.5), (0.08, 11.0)])
def test_a_stalled_descent_is_over_when_the_drone_lies_still_and_not_while_gusts_hold_it_up(bobbing, seconds):
    descent, ticks = Descent(ROOM, ZERO, 0.0, 0.0, at(1.0)), 0
    while not descent.is_down and ticks < 400:
        descent.watch(at(0.15 + bobbing * math.cos(math.pi * ticks * TICK)), TICK, -0.3)
        ticks += 1
    assert ticks * TICK == pytest.approx(seconds, abs=0.4)
