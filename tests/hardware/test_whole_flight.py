"""`srlf fly` as a real process against the emulator, judged by the emulator's true state."""

import json
import math

import numpy as np
import pytest

from srlf_cli.checks.calibration.fit import rise_time
from srlf_cli.specs.control import VelocityGains
from tests.support.lab import Lab, room
from tests.support.lab_flight import Flight, assert_landed, lab_flags, run_srlf

pytestmark = pytest.mark.realtime


def true_tracking(lab, rows):
    """The true state at each tracking tick, beside that tick's row."""
    began = lab.powered[0].t
    return [(lab.states[round((began + float(row["t"])) * 100)], row) for row in rows if row["phase"] == "track"]


@pytest.mark.parametrize(
    ("protocol", "mocap"),
    [(12, {}), (8, {"units": "mm", "client": "builtin"}), (12, {"type": "optitrack", "up": "y"})],
    ids=["vrpn", "old firmware, millimetres, builtin client", "natnet, y up"],
)
def test_it_takes_off_follows_the_circle_anticlockwise_and_lands(tmp_path, protocol, mocap):
    with Lab(room(mocap=mocap), protocol=protocol, yaw=1.0) as lab, Flight(lab, tmp_path, "--duration", "4") as flight:
        assert flight.finish() == 0, flight.output
        assert_landed(lab)
    tracked = true_tracking(lab, flight.rows())
    seconds = np.array([float(row["t"]) - float(tracked[0][1]["t"]) for _, row in tracked])
    angle = math.tau * seconds / 12
    circle = np.stack([0.4 + 0.5 * np.cos(angle), -0.4 + 0.5 * np.sin(angle), 0.6 + 0 * angle], axis=1)
    errors = np.linalg.norm([(state.x, state.y, state.z) for state, _ in tracked] - circle, axis=1)
    assert seconds[-1] > 3.8
    assert np.sqrt(np.mean(errors**2)) < 0.07
    # The nose follows the heading from +y through the seam at 180 degrees. The policy trails it, as it does in --sim.
    yaw = np.unwrap([state.yaw for state, _ in tracked])
    assert yaw[-1] > math.pi
    assert np.polyfit(seconds[-30:], yaw[-30:], 1)[0] == pytest.approx(math.tau / 12, rel=0.1)
    assert lab.crazyflie.complaints == []
    verified = run_srlf("replay", str(flight.log), "--verify", folder=tmp_path)
    assert verified.returncode == 0, verified.stdout + verified.stderr


WAND = {"name": "wand", "shape": "sphere", "radius": 0.1, "body": "wand", "max_speed": 0.5}
HOVER = {"type": "hover", "position": [0.9, -0.4, 0.8]}


def test_a_hovering_drone_gives_way_to_a_tracked_obstacle_and_lands_when_that_is_lost(tmp_path):
    sweep = {"type": "waypoints", "points": [[0, 0, 0], [0, -1.5, 0]], "speed": 0.4}
    moving = WAND | {"center": [0.92, 0.5, 0.8], "motion": sweep, "motion_start": 3.2}
    lab = Lab(room(reference=HOVER, obstacles=[moving]))
    lab.room = room(reference=HOVER, obstacles=[WAND | {"center": [-1, 1, 1]}])  # srlf learns its place from mocap only
    with lab, Flight(lab, tmp_path, "--duration", "15") as flight:
        flight.reach("track")
        lab.run_for(9.7 - lab.world.flight_time)
        lab.inject("obstacle_lost")
        assert flight.finish() == 1, flight.output
        assert_landed(lab)
    hovering = [state for state, _ in true_tracking(lab, flight.rows())]
    assert max(math.dist((state.x, state.y, state.z), HOVER["position"]) for state in hovering) > 0.17
    assert {"obstacle_lost", "obstacle_gone"} <= flight.events()


@pytest.mark.parametrize(
    ("mass", "response", "delay"), [(0.028, 1.0, 0.02), (0.036, 0.7, 0.05)], ids=["light and fast", "heavy and slow"]
)
def test_calibrate_recovers_the_emulated_aircraft(tmp_path, mass, response, delay):
    with Lab(mass=mass, response=response, delay=delay) as lab:
        done = run_srlf("calibrate", *lab_flags(lab, tmp_path), "--yes", "--json", folder=tmp_path)
        found = json.loads(done.stdout)
        assert_landed(lab)
    assert found["response_time"] == pytest.approx(delay + rise_time(response, VelocityGains()), rel=0.15)
    assert found["mass"] == pytest.approx(mass, abs=0.001)
