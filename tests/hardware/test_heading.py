"""A rigid body that is defined askew, with no tilt test, through unmodified cflib.

Set SRLF_EVERY_PHASE=1 to try every 30 degrees.
"""

import math
import os
import re

import pytest

from tests.support.lab import Lab, room
from tests.support.lab_flight import Flight, assert_landed, lab_flags, run_srlf

pytestmark = pytest.mark.realtime

ANGLES = [each for each in range(-150, 181, 30) if each] if os.environ.get("SRLF_EVERY_PHASE") else [180, -30]
HOVER = room(reference={"type": "hover", "position": [0.9, -0.4, 0.8]}, safety={"max_speed": 0.8})


def assert_came_straight_down(lab):
    assert_landed(lab)
    assert max(math.hypot(state.x - 0.9, state.y + 0.4) for state in lab.powered) < 0.5


@pytest.mark.parametrize("degrees", ANGLES)
def test_fly_comes_down_at_once_and_names_the_angle(tmp_path, degrees):
    with Lab(HOVER, body_yaw=math.radians(degrees)) as lab, Flight(lab, tmp_path) as flight:
        assert flight.finish() == 1, flight.output
        assert_came_straight_down(lab)
    size, side = re.search(r"about (\d+) degrees (left|right) of the nose", flight.log.read_text()).groups()
    assert abs(math.remainder(int(size) * (1 if side == "left" else -1) - degrees, 360)) <= 15


def test_ten_degrees_still_fly(tmp_path):
    with Lab(HOVER, body_yaw=math.radians(10)) as lab, Flight(lab, tmp_path, "--duration", "1") as flight:
        assert flight.finish() == 0, flight.output


def test_calibrate_finds_it_too(tmp_path):
    with Lab(HOVER, body_yaw=math.radians(90)) as lab:
        done = run_srlf("calibrate", *lab_flags(lab, tmp_path), "--yes", folder=tmp_path)
        assert_came_straight_down(lab)
    assert (done.returncode, "Define the body again" in " ".join(done.stdout.split())) == (1, True)
