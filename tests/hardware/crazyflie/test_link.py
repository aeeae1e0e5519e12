"""The link and the uplink, through unmodified cflib."""

import socket
import time

import pytest

from srlf_cli.flight.backend import Pose, Setpoint
from srlf_cli.flight.errors import FlightError
from srlf_cli.hardware.crazyflie.aircraft import Aircraft
from srlf_cli.hardware.crazyflie.link import Link
from srlf_cli.hardware.crazyflie.onboard import configure
from srlf_cli.hardware.waits import now
from tests.support.lab import Lab, silent_port

pytestmark = pytest.mark.realtime

STANDING = ((0.9, -0.4, 0.03), (0.0, 0.0, 0.0, 1.0))


def test_a_silent_far_end_is_given_up():
    with silent_port(socket.SOCK_DGRAM) as port, pytest.raises(FlightError, match="No Crazyflie answers"):
        Link(f"udp://127.0.0.1:{port}").__enter__()


def test_a_parameter_that_does_not_stick_is_refused():
    with Lab() as lab, Link(lab.emulator.uri) as link:
        honest = lab.crazyflie.answer
        lab.crazyflie.answer = lambda packet: packet[:3] + b"\2" if packet[0] == 0x2E else honest(packet)
        with pytest.raises(FlightError, match=r"keeps stabilizer\.controller at 2"):
            configure(link, 0.033)


def test_a_write_that_is_never_confirmed_is_given_up():
    with Lab() as lab, Link(lab.emulator.uri) as link:
        lab.inject("link_lost")
        with pytest.raises(FlightError, match=r"Could not set stabilizer\.controller"):
            configure(link, 0.033)


def test_gains_that_cannot_fly_are_refused():
    lab = Lab()
    lab.crazyflie.parameters.values["velCtlPid.vyKp"] = 0
    with lab, pytest.raises(FlightError, match="stored gains"):
        Aircraft(lab.emulator.uri).__enter__()


def test_poses_are_forwarded_at_100_hz_at_most_and_never_stale():
    with Lab() as lab, Aircraft(lab.emulator.uri) as aircraft:
        aircraft.uplink.send_pose(Pose(now() - 0.2, *STANDING), with_attitude=True)
        lab.run_for(0.1)
        assert lab.crazyflie.full_poses == 0
        began = now()
        while now() - began < 1:
            aircraft.uplink.send_pose(Pose(now(), *STANDING), with_attitude=True)
            time.sleep(0.002)
        seconds = now() - began
        lab.run_for(0.1)
        assert 30 < lab.crazyflie.full_poses <= 100 * seconds + 2


def test_a_deadlocked_cflib_holds_up_neither_the_loop_nor_the_exit():
    with Lab() as lab:
        with lab.preflight() as (backend, _):
            backend.arm()
            backend.aircraft.link.cf._send_lock.acquire()  # what a send error or a Ctrl-C inside cflib leaves behind
            began = now()
            for _ in range(20):
                backend.send(Setpoint((0.0, 0.0, 0.0), 0.0, (0.0, 0.0, 0.0)))
                backend.sense()
            assert now() - began < 1
        assert now() - began < 10
