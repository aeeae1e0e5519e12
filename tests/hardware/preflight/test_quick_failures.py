"""What is missing or wrong before a flight gives a short message and the right exit code, and starts no motor."""

import socket

import pytest

from tests.support.lab import Lab, room, silent_port
from tests.support.lab_flight import lab_flags, run_srlf

pytestmark = pytest.mark.realtime


def refusal(lab, folder, *flags, believed_room=None, answer="y\n"):
    done = run_srlf(
        "fly", *lab_flags(lab, folder, believed_room), "--duration", "1", *flags, folder=folder, answer=answer
    )
    assert lab.crazyflie.setpoints == 0
    assert not list(folder.rglob("*.csv"))
    assert len(done.stderr) < 400
    return done.returncode, done.stderr


def test_no_radio(tmp_path):
    with Lab() as lab:
        # No computer has a hundredth dongle, so this cannot reach a real aircraft.
        code, message = refusal(lab, tmp_path, "--uri", "radio://99/80/2M/E7E7E7E7E7")
    assert (code, "No Crazyradio found" in message) == (1, True)


def test_a_cable(tmp_path):
    with Lab() as lab:
        code, message = refusal(lab, tmp_path, "--uri", "usb://99")
    assert (code, "is a cable" in message) == (2, True)


def test_a_tracked_obstacle_under_lighthouse(tmp_path):
    wand = {"name": "wand", "shape": "sphere", "center": [-1, 1, 1], "radius": 0.1, "body": "wand", "max_speed": 0.5}
    with Lab() as lab:
        code, message = refusal(lab, tmp_path, believed_room=room(positioning="lighthouse", obstacles=[wand]))
    assert (code, "tracked obstacles need mocap" in message) == (1, True)


def test_no_mocap_server(tmp_path):
    with Lab() as lab, silent_port(socket.SOCK_STREAM) as port:
        code, message = refusal(lab, tmp_path, "--mocap-host", f"tcp://127.0.0.1:{port}")
    assert (code, f"No poses from the vrpn mocap server at tcp://127.0.0.1:{port}" in message) == (1, True)


def test_a_wrong_body_name_lists_the_names_seen(tmp_path):
    wand = {"shape": "sphere", "center": [-1, 1, 1], "radius": 0.1, "body": "wand", "max_speed": 0.5}
    with Lab(room(mocap={"body": "Crazyflie"}, obstacles=[wand])) as lab:
        code, message = refusal(lab, tmp_path, believed_room=room())
    assert (code, "no body named 'cf1'. Bodies seen: 'Crazyflie', 'wand'." in message) == (1, True)


def test_a_failed_check(tmp_path):
    with Lab() as lab:
        lab.inject("battery_low")
        code, message = refusal(lab, tmp_path, "--yes")
    assert (code, "battery: 3.50 V" in message) == (1, True)


def test_no_confirmation(tmp_path):
    with Lab() as lab:
        code, message = refusal(lab, tmp_path, answer="n\n")
    assert (code, "Not confirmed" in message) == (1, True)
