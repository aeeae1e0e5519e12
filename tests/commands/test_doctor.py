import math
import re
import socket

import pytest
import yaml

from srlf_cli.arena.load import load_arena
from srlf_cli.sim.sensors.recorded_stream import load_recording
from tests.support.lab import ROOM, Lab, room, silent_port
from tests.support.lab_flight import lab_flags, run_srlf, write_arena

pytestmark = pytest.mark.realtime


def doctor(lab, folder, *flags):
    done = run_srlf("doctor", *lab_flags(lab, folder), *flags, folder=folder)
    assert not lab.powered
    return done.returncode, " ".join(done.stdout.split())


def test_a_healthy_y_up_lab_passes_with_the_tilt_test_and_a_policy(tmp_path):
    with Lab(room(mocap={"up": "y"})) as lab:
        code, said = doctor(lab, tmp_path, "--tilt", "--policy", "sppof.onnx")
    assert code == 0, said
    for line in ("ok body 'cf1' at (0.", "round trip", "ok estimator", "ok tilt test", "ok arena", "ok rehearsal"):
        assert line in said


def test_the_tilt_test_finds_a_body_defined_sideways(tmp_path):
    with Lab(body_yaw=-math.pi / 2) as lab:
        code, said = doctor(lab, tmp_path, "--tilt")
    assert code == 1
    assert "fail tilt test the rigid body's x axis points 90 deg right of the nose" in said


def test_the_aircraft_is_still_examined_without_mocap(tmp_path):
    with Lab() as lab, silent_port(socket.SOCK_STREAM) as port:
        code, said = doctor(lab, tmp_path, "--mocap-host", f"tcp://127.0.0.1:{port}")
    assert (code, "fail mocap No poses" in said, "ok battery" in said) == (1, True, True)


def test_another_airframe_is_left_as_it_was_found(tmp_path):
    lab = Lab()
    lab.crazyflie.device = "Crazyflie 2.1 Brushless"
    before = dict(lab.crazyflie.parameters.values)
    with lab:
        code, said = doctor(lab, tmp_path)
    assert (code, "fail firmware" in said) == (1, True)
    assert lab.crazyflie.parameters.values == before


def test_mocap_is_still_examined_without_a_radio(tmp_path):
    with Lab() as lab:
        code, said = doctor(lab, tmp_path, "--uri", "radio://99/80/2M")
    assert (code, "ok pose noise" in said, "fail Crazyradio" in said) == (1, True, True)


def test_it_reports_on_the_stream_and_saves_a_recording_that_flies(tmp_path):
    lab = Lab()
    lab.inject("pose_tilted")
    with lab:
        code, said = doctor(lab, tmp_path, "--save-poses", "poses.csv", "--seconds", "1")
    assert code == 0, said
    for words in ("Hz, jitter", "longest stall", "resting tilt 3.0 deg", "ok recording"):
        assert words in said
    # The true noise is 0.3 mm, and this is a sample's on the noisiest of three axes.
    assert float(re.search(r"pose noise ([\d.]+) mm", said)[1]) == pytest.approx(0.32, abs=0.05)
    assert 30 < load_recording(tmp_path / "poses.csv").stream.rate < 130
    again = run_srlf("doctor", "--save-poses", "poses.csv", folder=tmp_path)
    assert (again.returncode, "name a new file" in again.stderr) == (2, True)


def test_lighthouse_is_examined_with_no_mocap_section(tmp_path):
    with Lab(room(positioning="lighthouse") | {"mocap": None}) as lab:
        code, said = doctor(lab, tmp_path)
    assert (code, "ok base stations" in said, "ok start" in said) == (0, True, True), said


def test_the_obstacles_that_it_prints_load_as_an_arena(tmp_path):
    wand = {"shape": "sphere", "center": [-1, 0.5, 1.2], "radius": 0.1, "body": "no: [red]", "max_speed": 0.5}
    with Lab(room(mocap={"units": "mm", "up": "y"}, obstacles=[wand])) as lab:
        done = run_srlf("doctor", *lab_flags(lab, tmp_path), "--obstacles", folder=tmp_path)
    (obstacle,) = load_arena(write_arena(tmp_path, ROOM | yaml.safe_load(done.stdout))).obstacles
    assert obstacle.name == "no: [red]"
    assert obstacle.center == pytest.approx((-1, 0.5, 1.2), abs=0.003)
